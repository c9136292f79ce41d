"""Binned kernel sums, against the kernel matrix."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from ssq_lib.numerics.binning import Grid

rng = np.random.default_rng(0)
POINTS = rng.normal(size=(400, 2)) * [2, 1]
NEW = rng.normal(size=(50, 2))
VALUES = rng.uniform(size=400)


def kernel_matrix(rows, points):
    return np.exp(-cdist(rows, points, "sqeuclidean") / 2)


@pytest.mark.parametrize("r", [1, 2])
def test_sums_at_new_points(r):
    grid = Grid(POINTS[:, :r], margin=3)
    expected = kernel_matrix(NEW[:, :r], POINTS[:, :r]) @ VALUES
    np.testing.assert_allclose(grid.read(grid.sums(VALUES), NEW[:, :r]), expected, rtol=0.02)


@pytest.mark.parametrize("r", [1, 2])
def test_a_points_own_value_is_left_out_exactly(r):
    grid = Grid(POINTS[:, :r])
    changed = VALUES.copy()
    changed[0] += 100
    assert grid.sums_without_self(changed)[0] == pytest.approx(grid.sums_without_self(VALUES)[0])

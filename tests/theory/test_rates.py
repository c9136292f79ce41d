import numpy as np
import pytest
from scipy import stats

from ssq_lib.theory import rates

DRAWS = np.random.default_rng(0).exponential(size=(3, 50))


def test_summaries_run_along_the_last_axis():
    np.testing.assert_allclose(rates.mean(DRAWS), [DRAWS.mean(axis=1), stats.sem(DRAWS, axis=1)])


def test_root_mean_square():
    # The squares 1 and 49 have mean 25 and standard error 24.
    assert rates.root_mean_square([1, -7]) == pytest.approx((5, 24 / 10))
    assert rates.root_mean_square([0, 0]) == (0, 0)

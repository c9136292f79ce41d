"""Standardising, whitening and the robust spread."""

import numpy as np
import pytest
from sklearn.preprocessing import scale

from ssq_lib.numerics.scaling import robust_spread, standardize, whitener

X = np.random.default_rng(0).normal(size=(50, 3)) * [1, 1e6, 1e-6] + 5


def test_a_matrix_or_a_vector_is_standardised():
    np.testing.assert_allclose(standardize(X)[0], scale(X), atol=1e-7)
    np.testing.assert_allclose(standardize(X[:, 0])[0], scale(X[:, 0]))


def test_a_constant_column_becomes_zero_despite_rounding():
    Z, _, weight = standardize(np.full((30, 2), 0.1))
    assert not Z.any() and not weight.any()


def test_whitening_drops_a_redundant_column():
    Z = standardize(np.column_stack([X, 2 * X[:, 0]]))[0]
    np.testing.assert_allclose(
        np.cov((Z @ whitener(Z.T @ Z / len(Z))).T, ddof=0), np.eye(3), atol=1e-9
    )


def test_the_robust_spread_survives_a_wild_value_and_ties():
    assert robust_spread(np.array([0, 1, 2, 3, 1e9])) == pytest.approx(2 / 1.349)
    assert robust_spread(np.array([0.0] * 20 + [1])) == 0.5
    assert robust_spread(np.full(5, 0.1)) == 0

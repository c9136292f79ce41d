"""Each way of finding directions, against its definition."""

from functools import partial

import numpy as np
import plain
import pytest
from sklearn.decomposition import PCA
from sklearn.preprocessing import scale

from ssq_lib.imputers import directions
from ssq_lib.numerics.lasso import choose_penalty
from ssq_lib.numerics.scaling import standardize
from ssq_lib.theory import by_hand

X, y, U = plain.linear_data(0, n=300, p=5)
X, U = (Z @ np.triu(np.ones((5, 5))) * [1, 10, 1, 0.1, 1] + 3 for Z in (X, U))


def estimate(method, X, y):
    everything = np.ones((1, len(y)), dtype=bool)
    rule = partial(choose_penalty, rng=np.random.default_rng(0))
    return directions.estimate_directions(method, X, y, everything, len(y), rule)[0]


def assert_same_up_to_sign(first, second):
    signs = np.sign((first * second).sum(axis=0))
    np.testing.assert_allclose(first * signs, second, atol=1e-8)


def test_least_squares():
    np.testing.assert_allclose(estimate("ols", X, y), by_hand.least_squares(X, y))


def test_sliced_inverse_regression():
    assert_same_up_to_sign(estimate("sir", X, y), by_hand.sliced_inverse_regression(X, y, 60))


def test_principal_components_use_all_rows():
    everyone = np.vstack([X, U])
    index = everyone @ directions.principal_components(X, np.array_split(U, 3))
    assert_same_up_to_sign(index - index.mean(axis=0), scale(PCA(2).fit_transform(scale(everyone))))


@pytest.mark.parametrize("p", [10, 100])
def test_pseudo_responses(p):
    X, y, _ = plain.linear_data(1, n=80, p=p)
    rows = np.arange(80) >= 20
    Z = np.vstack([X[~rows], standardize(X[rows])[0]])  # the rows left out must not matter
    expected, kept = by_hand.pseudo_responses(X[rows], y[rows], 4)
    responses, allowed = directions.pseudo_responses(Z, y, 4, rows)
    assert_same_up_to_sign(responses[rows], expected)
    assert set(np.flatnonzero(allowed)) == set(kept)


@pytest.mark.parametrize("method", ["lasso", "lasso_sir"])
def test_sparse_directions_are_found_among_more_columns_than_rows(method):
    X, y, U = plain.linear_data(2, n=300, p=400, q=3)
    P = estimate(method, X, y)
    assert abs(np.corrcoef(U @ P[:, 0], U[:, :3].sum(axis=1))[0, 1]) > 0.95
    # KS1 smooths on the fitted values, KS2 on indices of unit variance.
    expected = pytest.approx(np.sqrt(3), rel=0.2) if method == "lasso" else pytest.approx(1)
    assert (X @ P[:, 0]).std() == expected


def test_two_slices_identify_one_direction():
    assert estimate("lasso_sir", X[:100], y[:100]).any(axis=0).tolist() == [True, False]

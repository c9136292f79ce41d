"""The binned smoother and its bandwidth search, against dense ones."""

import numpy as np
import plain
import pytest
from statsmodels.nonparametric.kernel_regression import KernelReg

import ssq_lib as ssq
from ssq_lib.imputers.smoother import choose_bandwidth, log_likelihood, smooth
from ssq_lib.numerics.search import climb
from ssq_lib.theory import by_hand

X, y, U = plain.linear_data(0, n=300, N=200, p=3)
below = (y < 0).astype(float)
WIDTHS = np.array([0.4, 0.7, 0.9])


# statsmodels 0.15 asks for a seed that 0.14 refuses. With given bandwidths, neither draws anything.
@pytest.mark.filterwarnings("ignore:.*entropy initialized:FutureWarning")
@pytest.mark.parametrize("r", [1, 2, 3])
def test_the_imputer_agrees_with_statsmodels(r):
    P = np.array([[1, 1, 0], [1, -1, 0], [1, 0, 1.0]])[:, :r]
    fit = ssq.KernelImputer(P, WIDTHS[:r]).fit(X, y, 0.0, np.random.default_rng(0))
    expected = KernelReg(below, X @ P, "c" * r, "lc", WIDTHS[:r]).fit(U @ P)[0]
    assert np.abs(fit(U) - expected).mean() < 0.0005
    assert np.abs(fit(U) - expected).max() < 0.01


def test_a_skewed_index_is_smoothed_as_well():
    index, new = np.exp(1.2 * X[:, :1]), np.exp(1.2 * U[:, :1])
    expected = by_hand.smoother(index, below, np.eye(1), WIDTHS[:1])(new)
    gap = smooth(index, below, WIDTHS[:1])(new) - expected
    assert np.abs(gap).mean() < 0.001


@pytest.mark.parametrize("r", [1, 2, 3])
def test_the_likelihood_is_the_plain_one(r):
    fast = log_likelihood(X[:, :r] / WIDTHS[:r], below)
    slow = by_hand.smoother_log_likelihood(X[:, :r], below, WIDTHS[:r])
    assert fast == pytest.approx(slow, rel=0.001)


@pytest.mark.parametrize("columns", [[0], [0, 1]])
def test_the_search_reaches_the_plain_maximum(columns):
    index = X[:, columns]
    found, best = choose_bandwidth(index, below), by_hand.smoother_bandwidth(index, below)
    np.testing.assert_allclose(found, best, rtol=0.05)


def test_a_useless_direction_is_switched_off():
    # Each row has a twin that differs only in the second direction, so using it hides the twin.
    index = np.column_stack([np.tile(X[:, 0], 2), np.repeat([0, 1], 300)])
    assert choose_bandwidth(index, np.tile(below, 2))[1] > 100


def test_climbing_finds_a_peak_and_respects_its_bounds():
    assert climb(lambda x: -((x - 1.3) ** 2), -2, 0.5, -5, 5) == pytest.approx(1.3)
    assert climb(lambda x: -((x + 1.3) ** 2), 2, 0.5, -5, 5) == pytest.approx(-1.3)
    assert climb(lambda x: x, 0, 0.5, -5, 2) == 2


@pytest.mark.parametrize(
    "arguments, error, message",
    [
        (["ridge"], ValueError, "'ridge' is unknown"),
        ([[[np.nan]]], ValueError, "finite p × r matrix"),
        (["ols", [1, 2]], ValueError, "each of the 1 direction"),
        (["sir", [1, 0]], ValueError, "positive"),
        (["ols", "wide"], TypeError, "bandwidth must hold real numbers"),
    ],
)
def test_bad_options_are_named(arguments, error, message):
    with pytest.raises(error, match=message):
        ssq.KernelImputer(*arguments)

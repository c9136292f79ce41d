"""The paper's estimator, written as its formulas read and with no thought for speed.

Nothing here calls the rest of the library. The theory checks and the tests compare the library
with it on the same data, and ``benchmarks/speed.py`` times the two.
``X`` is n × p, ``index`` is n × r, and directions are the columns of a p × r matrix.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.linalg import eigh
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from ssq_lib._types import Array

# The library rounds the index to a grid with four nodes to a bandwidth, and interpolates twice.
# That changes a kernel weight u bandwidths away by a share of at most |u² − 1| / 96 for each
# direction, and |u² − 1| is about 1 on average.
BINNING_ERROR = 1 / 96

# The library tries bandwidths a factor 2^(1/4) apart, so the nearest is within this, in log₂.
SEARCH_ERROR = 1 / 8

PRIOR_WEIGHT = 1e-8  # given to the guess 1/2, so that an isolated row is not predicted by 0/0
LEAST_EXPONENT = -600  # exp(−600) is still above 0, so no weighted mean is 0/0

Predictor = Callable[[Array], Array]


def one_step(
    y: Array, labeled: Array, unlabeled: Array, tau: float, start: float, density: float
) -> tuple[float, float]:
    """The estimate and its standard error, from each row's imputed P(Y < start | X).

    θ̂ = start + [E_n{φ̂ − ψ} − E_{n+N}{φ̂}] / f̂
    σ̂² = (1 − ν) var_n{ψ − φ̂} + ν var_n{ψ}
    """
    n = len(y)
    psi = (y < start) - tau
    phi = labeled - tau
    phi_of_all_rows = np.concatenate([labeled, unlabeled]) - tau
    nu = n / len(phi_of_all_rows)

    estimate = start + (np.mean(phi - psi) - phi_of_all_rows.mean()) / density
    variance = (1 - nu) * np.var(psi - phi) + nu * np.var(psi)
    return estimate, np.sqrt(variance / n) / density


def cross_fit(
    fit: Callable[[Array, Array], Predictor], X: Array, y: Array, X_unlabeled: Array, folds: Array
) -> tuple[Array, Array]:
    """A labeled row gets the fit that left its fold out; an unlabeled row, the mean of the fits.

    ``fit`` is called on each fold's training rows, in the order of the folds.
    """
    labeled = np.empty(len(X))
    unlabeled = []
    for k in np.unique(folds):
        held_out = folds == k
        predict = fit(X[~held_out], y[~held_out])
        labeled[held_out] = predict(X[held_out])
        unlabeled.append(predict(X_unlabeled))
    return labeled, np.mean(unlabeled, axis=0)


def kernel(u: Array | float) -> Array:
    """The Gaussian kernel."""
    return np.exp(-np.square(u) / 2) / np.sqrt(2 * np.pi)


def kernel_weights(points: Array, index: Array, bandwidth: Array | float) -> Array:
    """exp(−‖(point − index) / h‖² / 2), with a row for each point and a column for each row."""
    exponents = cdist(points / bandwidth, index / bandwidth, "sqeuclidean") / -2
    return np.exp(np.maximum(exponents, LEAST_EXPONENT))


def smoother(X: Array, values: Array, P: Array, bandwidth: Array | float) -> Predictor:
    """The Nadaraya–Watson smoother on the index PᵀX: Σ Kᵢ valuesᵢ / Σ Kᵢ at each new row."""

    def predict(new: Array) -> Array:
        weights = kernel_weights(new @ P, X @ P, bandwidth)
        return weights @ values / weights.sum(axis=1)

    return predict


def kernel_density(y: Array, theta: float, bandwidth: float) -> float:
    """f̂(θ) = E_n{K((Y − θ) / h)} / h."""
    return kernel((y - theta) / bandwidth).mean() / bandwidth


def density_bandwidth(y: Array) -> float:
    """The bandwidth at which the other labels give each label the highest density."""
    column = y[:, None]

    def log_likelihood(bandwidth: Array) -> float:
        weights = kernel_weights(column, column, bandwidth)
        np.fill_diagonal(weights, 0)
        return np.log(weights.sum(axis=1) / bandwidth).sum()

    return _best_bandwidth(log_likelihood, column)[0]


def smoother_log_likelihood(index: Array, below: Array, bandwidth: Array) -> float:
    """How well the other rows predict each row's indicator."""
    weights = kernel_weights(index, index, bandwidth)
    np.fill_diagonal(weights, 0)
    agreeing = np.where(below, weights @ below, weights @ (1 - below))
    return np.log((agreeing + PRIOR_WEIGHT / 2) / (weights.sum(axis=1) + PRIOR_WEIGHT)).sum()


def smoother_bandwidth(index: Array, below: Array) -> Array:
    """The bandwidths that maximise that likelihood."""
    return _best_bandwidth(partial(smoother_log_likelihood, index, below), index)


def _best_bandwidth(log_likelihood: Callable[[Array], float], index: Array) -> Array:
    """Maximise over log h, starting from the rule of thumb."""
    n, r = index.shape
    start = np.log(index.std(axis=0) * n ** (-1 / (4 + r)))
    options = {
        "initial_simplex": np.vstack([start, start - np.eye(r) / 2]),
        "xatol": 0.01,  # in log h, so one per cent
        "fatol": np.inf,
    }
    best = minimize(
        lambda log_h: -log_likelihood(np.exp(log_h)), start, method="Nelder-Mead", options=options
    )
    return np.exp(best.x)


def least_squares(X: Array, y: Array) -> Array:
    """The slopes of the least-squares fit with an intercept, as one direction."""
    slopes = np.linalg.lstsq(X - X.mean(axis=0), y, rcond=None)[0]
    return slopes[:, None]


def slice_means(X: Array, slice_of: Array) -> Array:
    """Replace each row of the centred X by the mean of its slice: an estimate of E(X | Y)."""
    centred = X - X.mean(axis=0)
    means = np.empty_like(centred)
    for label in np.unique(slice_of):
        means[slice_of == label] = centred[slice_of == label].mean(axis=0)
    return means


def sliced_inverse_regression(X: Array, y: Array, slices: int) -> Array:
    """The two leading solutions v of cov{E(X | Y)} v = λ cov(X) v, with vᵀX of variance 1."""
    inner_edges = np.linspace(y.min(), y.max(), slices + 1)[1:-1]
    means = slice_means(X, np.digitize(y, inner_edges))
    _, vectors = eigh(np.cov(means.T, bias=True), np.cov(X.T, bias=True))
    return vectors[:, [-1, -2]]


def pseudo_responses(X: Array, y: Array, slices: int) -> tuple[Array, Array]:
    """Lasso-SIR's two responses, n × 2, and the columns that its lasso may use.

    The slices are of equal size. If p > n, only the n columns whose slice means vary most stay.
    """
    n = len(y)
    ranks = np.argsort(np.argsort(y))
    means = slice_means(X / X.std(axis=0), ranks * slices // n)

    kept = np.argsort(-means.var(axis=0))[:n]
    values, vectors = eigh(np.cov(means[:, kept].T, bias=True))
    with np.errstate(divide="ignore", invalid="ignore"):  # two slices leave one eigenvalue of 0
        return means[:, kept] @ vectors[:, [-1, -2]] / values[[-1, -2]], kept


def principal_components(X: Array) -> Array:
    """The two leading axes of the correlation matrix, scaled to give indices of variance 1."""
    _, vectors = eigh(np.corrcoef(X.T))
    directions = vectors[:, [-1, -2]] / X.std(axis=0)[:, None]
    return directions / (X @ directions).std(axis=0)

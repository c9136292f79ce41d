"""Directions P that reduce many covariates to an index Pᵀx of one or two numbers.

``X`` is the n × p matrix of covariates, and ``Z`` is ``X`` standardised. The directions are the
columns of a p × r matrix. Each method finds them for ``Z``; multiplying by the ``weight`` of
``standardize`` then gives directions for ``X``.

References
----------
Chakrabortty, Dai and Carroll (2022), arXiv:2201.10208, Sections 4 and 5.
Li (1991). Sliced inverse regression for dimension reduction. Journal of the American Statistical
Association. As cited by the paper.
Lin, Zhao and Liu (2019). Sparse sliced inverse regression via lasso. Journal of the American
Statistical Association 114, 1726–1739. As cited by the paper.
"""

import math
from collections.abc import Callable, Iterable
from itertools import chain

import numpy as np
from scipy import sparse

from ssq_lib._types import Array
from ssq_lib.numerics.lasso import fit_lassos
from ssq_lib.numerics.scaling import RANK_TOLERANCE, inverse_spread, standardize, whitener

# These three are the paper's choices.
DIRECTIONS = 2  # r, for sliced inverse regression; principal components follow it
ROWS_PER_SLICE = 5  # on average, in slices of equal width
ROWS_PER_LASSO_SLICE = 75  # in slices of equal size; a mean of many covariates needs many rows

FEWEST_SLICES = 2  # one slice has no other to differ from
EDGE_TOLERANCE = 1e-9  # of a slice's width: a label on an edge goes up, in any units of y

PenaltyRule = Callable[[Array, Array], float]  # from Z and a response to λ


def estimate_directions(
    method: str, X: Array, y: Array, subsets: Array, n_labeled: int, rule: PenaltyRule
) -> Array:
    """P for each of K subsets of the rows, in the units of ``X``: an array of shape (K, p, r).

    ``subsets`` is Boolean and K × n. The first must hold every row: penalties are chosen on it, and
    shared. The size of the whole labeled sample sets the number of slices, also inside a fold.
    """
    if method == "pca":
        return np.array([principal_components(X[rows], []) for rows in subsets])
    if method == "ols":
        return np.array([least_squares(X[rows], y[rows]) for rows in subsets])
    if method == "sir":
        slices = max(FEWEST_SLICES, math.ceil(n_labeled / ROWS_PER_SLICE))
        return np.array([sliced_inverse_regression(X[rows], y[rows], slices) for rows in subsets])

    Z, _, weight = standardize(X)
    if method == "lasso":
        allowed = np.ones((len(subsets), X.shape[1]), dtype=bool)
        responses = np.broadcast_to(y, subsets.shape)
        slopes = _standardized_lasso(Z, responses, subsets, allowed, rule)  # (K, p)
        spread_of_y = responses.std(axis=1, where=subsets, keepdims=True)
        return (slopes * spread_of_y * weight)[:, :, None]
    slices = max(FEWEST_SLICES, math.ceil(n_labeled / ROWS_PER_LASSO_SLICE))
    return lasso_sir(Z, y, subsets, slices, rule) * weight[:, None]


def least_squares(X: Array, y: Array) -> Array:
    """The slopes cov(X)⁻¹ cov(X, y), as a p × 1 matrix.

    If columns are redundant, this is the solution with the shortest standardised slopes.
    """
    Z, _, weight = standardize(X)
    W = whitener(Z.T @ Z / len(Z))  # WWᵀ inverts the covariance of Z

    cross_products = Z.T @ (y - y.mean())
    slopes = W @ (W.T @ cross_products) / len(Z)
    return (slopes * weight)[:, None]


def sliced_inverse_regression(X: Array, y: Array, slices: int) -> Array:
    """The two directions along which the mean of X varies most over equal-width slices of y.

    They are the leading solutions v of cov{E(X | slice)} v = λ cov(X) v, scaled so that each
    index has variance 1. The result is p × 2.
    """
    Z, _, weight = standardize(X)

    position = (y - y.min()) / (np.ptp(y) or 1.0) * slices  # from 0 to slices
    slice_of_row = (position + EDGE_TOLERANCE).astype(int)
    slice_of_row = np.minimum(slice_of_row, slices - 1)  # the largest y closes the last slice
    means, shares, _ = _slice_means(Z, slice_of_row, np.arange(len(Z)))

    # After whitening cov(X) is the identity, which leaves an ordinary eigenvalue problem.
    W = whitener(Z.T @ Z / len(Z))
    axes, _ = _leading_axes(means @ W, shares)
    return _padded(W @ axes) * weight[:, None]


def lasso_sir(Z: Array, y: Array, subsets: Array, slices: int, rule: PenaltyRule) -> Array:
    """Sparse sliced inverse regression in each subset: an array of shape (K, p, 2).

    Each direction is the lasso's slopes for one of the two ``pseudo_responses``, scaled so that
    its index has variance 1.
    """
    by_subset = [pseudo_responses(Z, y, slices, rows) for rows in subsets]
    responses, allowed = map(np.array, zip(*by_subset, strict=True))  # (K, n, 2) and (K, p)

    directions = np.empty((*allowed.shape, DIRECTIONS))
    for j in range(DIRECTIONS):
        slopes = _standardized_lasso(Z, responses[:, :, j], subsets, allowed, rule)  # (K, p)
        indices = slopes @ Z.T  # (K, n)
        for k, rows in enumerate(subsets):
            _, _, index_weight = standardize(indices[k, rows])
            directions[k, :, j] = slopes[k] * index_weight
    return directions


def pseudo_responses(Z: Array, y: Array, slices: int, rows: Array) -> tuple[Array, Array]:
    """The two responses of Lin, Zhao and Liu's lasso, from the Boolean ``rows`` alone.

    Cut the rows by y into slices of equal size. Let v be a leading eigenvector of the covariance
    of the slice means of Z, with eigenvalue λ. A row's response is (its slice's mean)ᵀv / λ. Its
    covariance with Z is v, so regressing it on Z estimates the direction cov(Z)⁻¹v.

    Returns
    -------
    responses : array of shape (n, 2)
        Zero outside ``rows``, and for a direction that the slices do not identify.
    allowed : Boolean array of shape (p,)
        The columns that the lasso may use. If they outnumber the rows, only as many as there are
        rows: those whose slice means vary most.
    """
    count = rows.sum()
    slice_of_row = _ranks(y[rows]) * slices // count
    means, shares, slice_of_row = _slice_means(Z, slice_of_row, np.flatnonzero(rows))

    variance_of_means = shares @ means**2  # (p,)
    allowed = _ranks(-variance_of_means) < count
    means = means[:, allowed]

    axes, eigenvalues = _leading_axes(means, shares)
    response_of_slice = means @ axes / eigenvalues
    responses = np.zeros((len(y), DIRECTIONS))
    responses[rows, : len(eigenvalues)] = response_of_slice[slice_of_row]
    return responses, allowed


def principal_components(X: Array, unlabeled: Iterable[Array]) -> Array:
    """The two leading axes of the correlation matrix of all rows, labeled or not.

    ``unlabeled`` yields chunks of rows. The result is p × 2, in the units of ``X``, and each
    index has variance 1.
    """
    # Add up one chunk at a time. Measuring from the labeled mean keeps the sums accurate.
    labeled_mean = X.mean(axis=0)
    count = 0
    total = np.zeros(X.shape[1])
    products = np.zeros((X.shape[1], X.shape[1]))
    for chunk in chain([X], unlabeled):
        centred = chunk - labeled_mean
        count += len(chunk)
        total += centred.sum(axis=0)
        products += centred.T @ centred
    covariance = products / count - np.outer(total, total) / count**2

    weight = inverse_spread(np.diag(covariance), labeled_mean)
    W = whitener(covariance * np.outer(weight, weight))  # the leading axes come last
    return _padded(_signed(W[:, ::-1][:, :DIRECTIONS])) * weight[:, None]


def _standardized_lasso(
    Z: Array, responses: Array, subsets: Array, allowed: Array, rule: PenaltyRule
) -> Array:
    """The K × p slopes of the K × n ``responses``, each standardised within its subset.

    Standardising leaves the penalty without units, so the one chosen on the first subset suits all.
    """
    targets = np.zeros(subsets.shape)
    for k, rows in enumerate(subsets):
        targets[k, rows], _, _ = standardize(responses[k, rows])

    penalty = rule(Z[:, allowed[0]], targets[0])
    _, slopes = fit_lassos(Z, targets, subsets, penalty, allowed=allowed)
    return slopes


def _slice_means(Z: Array, slice_of_row: Array, rows: Array) -> tuple[Array, Array, Array]:
    """Average Z within each of the H slices that hold some of the numbered ``rows``.

    Returns the H × p means, less their overall mean; each slice's share of the rows; and
    ``slice_of_row`` renumbered from 0 to H − 1.
    """
    _, slice_of_row, counts = np.unique(slice_of_row, return_inverse=True, return_counts=True)
    shares = counts / len(rows)

    # Entry (h, i) of this sparse matrix is 1 / (the size of slice h) if row i lies in slice h.
    entries = 1 / counts[slice_of_row]
    averaging = sparse.csr_array((entries, (slice_of_row, rows)), shape=(len(counts), len(Z)))
    means = averaging @ Z
    return means - shares @ means, shares, slice_of_row


def _leading_axes(means: Array, shares: Array) -> tuple[Array, Array]:
    """At most two eigenvectors, and their eigenvalues, of the covariance of the slice means."""
    # The covariance is AAᵀ for this p × H matrix A, whose singular values are quicker to find.
    A = means.T * np.sqrt(shares)
    axes, singular_values, _ = np.linalg.svd(A, full_matrices=False)
    eigenvalues = singular_values**2

    rank = min(DIRECTIONS, int(np.sum(eigenvalues > RANK_TOLERANCE)))
    return _signed(axes[:, :rank]), eigenvalues[:rank]


def _ranks(values: Array) -> Array:
    """0 for the smallest value, 1 for the next, and so on. Ties keep their order."""
    return np.argsort(np.argsort(values, kind="stable"))


def _signed(axes: Array) -> Array:
    """An eigenvector's sign is arbitrary; fix it, so that every machine bins the same index."""
    reference = np.sqrt(np.arange(1, len(axes) + 1))  # irregular, so no axis is square to it
    return axes * np.sign(reference @ axes)


def _padded(directions: Array) -> Array:
    """Add zeros for each direction that the data do not identify. The smoother ignores them."""
    missing = DIRECTIONS - directions.shape[1]
    return np.pad(directions, [(0, 0), (0, missing)])

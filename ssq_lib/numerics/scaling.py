"""Putting numbers on a common scale: standard units, normal scores and fenced values."""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtri

from ssq_lib._types import Array

# Double precision holds 16 digits. Values that differ by less than these shares of their size
# differ by rounding alone. A mean gets more room, because a long sum gathers errors.
ROUNDING_OF_A_MEAN = 1e-13
ROUNDING_OF_A_VALUE = 1e-14

NORMAL_IQR = 1.349  # the interquartile range of a normal law, in standard deviations
RANK_TOLERANCE = 1e-10  # a smaller variance, among standardised columns, is a rounded zero

# How far the fences stand beyond the second smallest and second largest values, as a share of the
# range between the two. A working choice: it leaves an ordinary extreme alone and stops a wild one.
FENCE_MARGIN = 0.25


def standardize(X: Array) -> tuple[Array, Array, Array]:
    """Give each column of the n × p matrix ``X`` (or one vector) mean 0 and variance 1.

    Returns ``Z``, ``mean`` and ``weight``, where Z = (X − mean) × weight. The same formula puts
    new rows on this scale. A constant column becomes all zeros.
    """
    mean = X.mean(axis=0)
    Z = X - mean

    sum_of_squares = np.einsum("i...,i...->...", Z, Z)  # (Z**2).sum(axis=0), without a copy
    weight = inverse_spread(sum_of_squares / len(X), mean)
    Z *= weight
    return Z, mean, weight


def inverse_spread(variance: Array, mean: Array) -> Array:
    """One over each column's standard deviation; 0 for a constant column."""
    spread = np.sqrt(np.maximum(variance, 0))
    varies = spread > ROUNDING_OF_A_MEAN * np.abs(mean)
    return np.divide(1, spread, out=np.zeros_like(spread), where=varies)


def whitener(covariance: Array) -> Array:
    """W = VΛ^(−1/2), given the p × p covariance VΛVᵀ of some standardised columns Z.

    The columns of Z @ W are uncorrelated, with variance 1. Eigenvalues of zero, which come from
    redundant columns, are left out, so WWᵀ is the pseudo-inverse of the covariance.
    """
    variances, axes = np.linalg.eigh(covariance)
    keep = variances > RANK_TOLERANCE
    return axes[:, keep] / np.sqrt(variances[keep])


def robust_spread(values: Array) -> float:
    """A standard deviation that one wild value cannot inflate; 0 only for a constant.

    It is min(interquartile range / 1.349, standard deviation). For normal data both estimate σ.
    """
    # If one value fills the middle half, count each distinct value once.
    for arrange in (np.sort, np.unique):
        ordered = arrange(values)
        quarter = len(ordered) // 4
        upper_quartile = ordered[-1 - quarter]
        interquartile_range = upper_quartile - ordered[quarter]
        if interquartile_range > ROUNDING_OF_A_VALUE * abs(upper_quartile):
            return float(min(interquartile_range / NORMAL_IQR, ordered.std()))
    return 0.0


def normal_score_map(values: Array) -> Callable[[Array], Array]:
    """The increasing map that sends the i-th smallest of n values to Φ⁻¹{(i − 1/2) / n}.

    Tied values share their mean rank. The map is linear between the values it was made from,
    and constant beyond them.
    """
    distinct, counts = np.unique(values, return_counts=True)
    mid_ranks = np.cumsum(counts) - counts / 2
    scores = ndtri(mid_ranks / len(values))
    return lambda new: np.interp(new, distinct, scores)


def normal_scores(values: Array) -> Array:
    """The normal score of each of ``values`` among them all: (n,)."""
    return normal_score_map(values)(values)


def fences(values: Array) -> tuple[Array, Array]:
    """Limits a little beyond the second smallest and second largest value of each column.

    Clipping to them is a mild winsorising: it can move only the smallest and the largest value.
    """
    ordered = np.sort(values, axis=0)
    low = ordered[1]
    high = ordered[-2]
    margin = FENCE_MARGIN * (high - low)
    return low - margin, high + margin


def fence_map(values: Array) -> Callable[[Array], Array]:
    """The linear map that sends the fences of ``values`` to −1 and 1, constant beyond them."""
    ends = np.array(fences(values))
    return lambda new: np.interp(new, ends, [-1, 1])

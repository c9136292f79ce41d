"""The Nadaraya–Watson smoother with a Gaussian kernel, and its leave-one-out bandwidths.

Row i has an index sᵢ of r numbers and a value vᵢ. With one bandwidth hⱼ for each of the r
directions, the smoother at s is the weighted mean

    m̂(s) = Σᵢ wᵢ vᵢ / Σᵢ wᵢ,   where   wᵢ = exp{−Σⱼ (sⱼ − sᵢⱼ)² / (2hⱼ²)}.

Below, ``index`` is the n × r matrix of the sᵢ, and ``points`` is the same matrix measured in
bandwidths from its median.

References
----------
Chakrabortty, Dai and Carroll (2022), arXiv:2201.10208, Section 4.
"""

from functools import cache, partial

import numpy as np
from scipy.spatial.distance import cdist
from sklearn.utils import gen_batches

from ssq_lib._types import Array
from ssq_lib.inputs.models import Predictor
from ssq_lib.numerics.binning import MAX_AXES, Grid
from ssq_lib.numerics.scaling import robust_spread
from ssq_lib.numerics.search import SCORE_TOLERANCE, climb

BLOCK_ENTRIES = 2**19  # without a grid, the kernel matrix is built 4 MB at a time
MARGIN = 8  # bandwidths beyond the data; further out the smoother hardly changes, and is held
PRIOR_WEIGHT = 1e-8  # given to the guess 1/2, so that an isolated row is not predicted by 0/0

# The search works with log₂(bandwidth / robust standard deviation of the index).
SWITCHED_OFF = 10  # so wide that the smoother ignores this direction
WIDEST = 4  # any wider is as good as switched off
SCAN_START = 1  # two standard deviations, which is already nearly flat
NARROWEST = -6  # 1/64 of a standard deviation, where the grid just holds two on either side
CLEARLY_WORSE = 2  # a fall in the log-likelihood that ends the scan; a smaller dip may be noise
REFINING_STEPS = (0.5, 0.25)  # two rounds, since one direction's best depends on the other's


def smooth(index: Array, values: Array, bandwidth: Array) -> Predictor:
    """Return m̂, as a function from an m × r matrix of new indices to m weighted means."""
    middle = np.median(index, axis=0)

    def in_bandwidths(rows: Array) -> Array:
        return (rows - middle) / bandwidth

    points = in_bandwidths(index)
    if index.shape[1] > MAX_AXES:
        with_ones = np.column_stack([values, np.ones(len(values))])  # to divide Σ wᵢ vᵢ by Σ wᵢ
        return lambda new: np.divide(*_dense_sums(in_bandwidths(new), points, with_ones))

    grid = Grid(points, MARGIN)
    means_at_nodes = grid.sums(values) / grid.sums(1.0)
    return lambda new: grid.read(means_at_nodes, in_bandwidths(new))


def log_likelihood(points: Array, below: Array, flip: float = 0) -> float:
    """The leave-one-out log-likelihood of the n indicators ``below``, at the n × r ``points``.

    This is Σ log aᵢ, where aᵢ is the probability that the smoother without row i gives to that
    row's indicator. In the authors' program a neighbour counts for the opposite side with a weight
    λ, which is ``flip``. Their criterion is therefore Σ log{(1 − λ) aᵢ + λ (1 − aᵢ)}.
    """
    # The kernel weight that each row gets from the other rows with indicator 1, and with 0.
    if points.shape[1] > MAX_AXES:
        indicators = np.column_stack([below, 1 - below])
        from_ones, from_zeros = _dense_sums(points, points, indicators) - indicators.T
    else:
        grid = Grid(points)
        from_ones = grid.sums_without_self(below)
        from_zeros = grid.sums_without_self(1 - below)

    agreeing = np.where(below > 0, from_ones, from_zeros)
    a = (agreeing + PRIOR_WEIGHT / 2) / (from_ones + from_zeros + PRIOR_WEIGHT)
    return float(np.log((1 - flip) * a + flip * (1 - a)).sum())


def in_spreads(index: Array) -> tuple[Array, Array]:
    """``index`` in robust standard deviations from its median, and those r deviations."""
    spread = np.array([robust_spread(column) or 1.0 for column in index.T])
    scaled = (index - np.median(index, axis=0)) / spread
    return np.asfortranarray(scaled), spread  # stored by column, as the grid reads it


def choose_bandwidth(index: Array, below: Array) -> Array:
    """One bandwidth for each column of ``index``, maximising the leave-one-out likelihood.

    The search changes one direction at a time. It starts with all of them switched off, scans
    each coarsely, and then refines those that proved useful.
    """
    r = index.shape[1]
    scaled, spread = in_spreads(index)
    best = [float(SWITCHED_OFF)] * r

    @cache
    def score(log_widths: tuple[float, ...]) -> float:
        return log_likelihood(scaled / np.exp2(log_widths), below)

    def score_along(axis: int, log_width: float) -> float:
        """The score of the best bandwidths so far, with one of them changed."""
        trial = best.copy()
        trial[axis] = log_width
        return score(tuple(trial))

    # Halve a bandwidth until the fit is clearly past its best; the score may have two peaks.
    for axis in range(r):
        for log_width in range(SCAN_START, NARROWEST - 1, -1):
            gain = score_along(axis, log_width) - score(tuple(best))
            if gain > SCORE_TOLERANCE:
                best[axis] = log_width
            elif gain < -CLEARLY_WORSE:
                break

    for step in REFINING_STEPS:
        for axis in range(r):
            if best[axis] < SWITCHED_OFF:
                best[axis] = climb(partial(score_along, axis), best[axis], step, NARROWEST, WIDEST)

    return spread * np.exp2(best)


def _dense_sums(rows: Array, points: Array, values: Array) -> Array:
    """Σᵢ wᵢ vᵢ from its definition, for each of c columns of ``values`` at m ``rows``: (c, m).

    The nearest point gets weight 1, to avoid 0/0. That common factor cancels in a mean, and at one
    of the points themselves it changes nothing.
    """
    sums = []
    for block in gen_batches(len(rows), max(1, BLOCK_ENTRIES // len(points))):
        exponents = cdist(rows[block], points, "sqeuclidean") / -2
        exponents -= exponents.max(axis=1, keepdims=True)
        sums.append(np.exp(exponents) @ values)
    return np.concatenate(sums).T

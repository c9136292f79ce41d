"""The paper's estimate of the density f of Y, by a Gaussian kernel."""

import numpy as np

from ssq_lib._types import Array
from ssq_lib.numerics.binning import Grid
from ssq_lib.numerics.scaling import robust_spread
from ssq_lib.numerics.search import climb

FAR = 12  # robust standard deviations from the median, beyond which a label is an outlier
RULE_OF_THUMB = 1.06  # × n^(−1/5) standard deviations: the best bandwidth for a normal density

# The search is over log₂ of the bandwidth, from a quarter of the rule of thumb to eight times it.
# The extra 0.01 keeps rounding error from cutting off the last step.
SEARCH_STEP = 0.25
MOST_HALVINGS = 2.01
MOST_DOUBLINGS = 3.01

LEAST_KERNEL_SUM = 1e-9  # a binned sum below this is rounding error


def kernel_density(y: Array, theta: float, bandwidth: float) -> float:
    """f̂(θ) = E_n{K((Y − θ) / b)} / b for the Gaussian kernel K; infinite if ``y`` is constant.

    b is ``bandwidth``, or the distance from θ to the nearest label if that is larger.
    """
    if bandwidth == 0:
        return np.inf
    distance = np.abs(y - theta)
    bandwidth = max(bandwidth, distance.min())  # in a gap between labels f̂ must not vanish
    kernel = np.exp(-((distance / bandwidth) ** 2) / 2)
    return float(kernel.mean() / bandwidth / np.sqrt(2 * np.pi))


def density_bandwidth(y: Array) -> float:
    """The bandwidth with the highest leave-one-out likelihood, guarded at both ends.

    The criterion is Σ_i log f̂_{−i}(Y_i), where f̂_{−i} is the kernel density without label i. The
    search climbs from the rule of thumb to a local peak, which may lie between two of its steps.

    Left alone, the criterion is dragged to zero by ties and to infinity by one far label. So
    far labels do not vote, the search stays near the rule of thumb, and the result is at least
    half the usual gap between distinct values.
    """
    spread = robust_spread(y)
    if spread == 0:
        return 0.0
    z = np.sort(y - np.median(y)) / spread

    gaps = np.diff(z)
    ordinary_gaps = gaps[(gaps > 0) & (gaps <= FAR)]
    half_gap = float(np.median(ordinary_gaps)) / 2 if len(ordinary_gaps) else 0.0

    if max(-z[0], z[-1]) > FAR:
        z = z[np.abs(z) <= max(FAR, np.median(np.abs(z)))]  # at least half of the labels vote
    gaps = np.concatenate([[np.inf], np.diff(z), [np.inf]])
    to_nearest_squared = np.minimum(gaps[:-1], gaps[1:]) ** 2

    def log_likelihood(log_bandwidth: float) -> float:
        bandwidth = 2**log_bandwidth
        sums = Grid(z[:, None] / bandwidth).sums_without_self(1.0)

        # An isolated label's sum is lost to rounding; its nearest neighbour is nearly all of it.
        log_sums = to_nearest_squared * (-0.5 / bandwidth**2)
        np.log(sums, out=log_sums, where=sums > LEAST_KERNEL_SUM)
        return float(log_sums.sum() - len(z) * np.log(bandwidth))

    start = np.log2(RULE_OF_THUMB * len(y) ** -0.2)
    best = climb(log_likelihood, start, SEARCH_STEP, start - MOST_HALVINGS, start + MOST_DOUBLINGS)
    return spread * max(half_gap, 2**best)

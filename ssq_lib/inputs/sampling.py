"""From a checked design to each row's share in the two means that every estimator takes.

Row i has the sampling weight w and was labeled with probability π. A mean over all the rows gives
it the share b ∝ w, and a mean over the labeled rows gives it the share a ∝ w / π. In a simple
random sample b = 1 / (n + N) and a = 1 / n. Chapter 15 derives them.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from uuid import UUID, uuid4

import numpy as np

from ssq_lib._types import Array
from ssq_lib.inputs.strata import Clusters, expected_labels, looks_random, unreached_strata
from ssq_lib.warnings import ExtremeWeightsWarning, warn

# A weight is huge if it is more than HUGE_RATIO times the median, and HUGE_SHARE of the total.
HUGE_RATIO = 12
HUGE_SHARE = 0.05


@dataclass(frozen=True, eq=False)
class Sampling:
    """How the n labels, and all n + N rows, stand for the population. Labeled rows come first.

    Attributes
    ----------
    label_weights, row_weights : (n,) and (n + N,), in proportion to a and b. The largest of each
        is 1, so equal weights are exactly 1 and add up exactly.
    probabilities : (n + N,) each row's π, scaled to add up to n
    clusters : None if the rows are independent
    matched : (H,) how far each stratum's labels were reweighted to stand for exactly its rows,
        from 0 to 1. That much of the stratum's mean adds nothing to the variance.
    pooled : the same rows without that reweighting, if the labels look random across the strata
    is_unreached : (n + N,) whether a row is in a stratum for which no label stands, if any is
    is_estimated : whether π comes from a classifier
    call : marks the results of one call, even if they are saved apart. It affects no estimate.
    """

    label_weights: Array
    row_weights: Array
    probabilities: Array
    clusters: Clusters | None = None
    matched: Array | None = None
    pooled: "Sampling | None" = None
    is_unreached: Array | None = None
    is_estimated: bool = False
    call: UUID = field(default_factory=uuid4)

    @cached_property
    def a(self) -> Array:
        """Each label's share in a mean over the labeled rows: (n,)."""
        return self.label_weights / self.label_weights.sum()

    @cached_property
    def b(self) -> Array:
        """Each row's share in a mean over all the rows: (n + N,)."""
        if self.has_equal_shares:
            return np.broadcast_to(1 / len(self.row_weights), len(self.row_weights))
        return self.row_weights / self.row_weights.sum()

    @cached_property
    def has_equal_shares(self) -> bool:
        """Whether all the rows have one weight, and one probability of a label."""
        return self.row_weights.min() == 1 and np.ptp(self.probabilities) == 0

    @cached_property
    def shared_clusters(self) -> Clusters | None:
        """The clusters, unless each is a single row, as it is with strata alone."""
        is_shared = self.clusters is not None and np.bincount(self.clusters.of_row).max() > 1
        return self.clusters if is_shared else None

    @property
    def is_plain(self) -> bool:
        """Whether the labels are a simple random sample of a simple random sample."""
        return self.clusters is None and self.has_equal_shares


def describe_sampling(
    n: int,
    N: int,
    weights: Array | None = None,
    probabilities: Array | None = None,
    clusters: Clusters | None = None,
) -> Sampling:
    """The shares of n labeled rows and then N others. What is None is the same for all rows."""
    ones = np.broadcast_to(1.0, n + N)  # they take no memory
    weights = ones if weights is None else weights / weights.max()
    if probabilities is None:
        probabilities = np.broadcast_to(n / (n + N), n + N)
    else:
        probabilities = probabilities * n / probabilities.sum()

    label_weights = weights[:n] / probabilities[:n]
    sampling = Sampling(label_weights / label_weights.max(), weights, probabilities, clusters)
    if clusters is not None and len(clusters.names) > 1 and N > 0:
        sampling = _by_stratum(sampling, clusters)

    _warn_about_huge_weights(sampling)
    return sampling


def _by_stratum(pooled: Sampling, clusters: Clusters) -> Sampling:
    """Let each stratum's labels stand for its rows, whatever the other strata hold."""
    n = len(pooled.a)
    H = len(clusters.names)
    observed = clusters.labeled_in_stratum(n)
    expected = expected_labels(clusters, pooled.probabilities, n)

    # If the labels fell at random, a stratum that got some also stands for those like it that
    # got none. So it counts 1 / reached times.
    is_random = looks_random(observed, expected)
    reached = np.ones(H)
    if is_random and np.any((observed == 0) & (expected > 0)):
        reached = -np.expm1(-expected)

    stratum = clusters.stratum[clusters.of_row]
    is_unreached = unreached_strata(clusters, observed, expected, is_random)
    if is_unreached.any():
        pooled = replace(pooled, is_unreached=is_unreached[stratum])

    of_label = stratum[:n]
    stratum_weight = np.bincount(stratum, pooled.b, H)[of_label] / reached[of_label]
    label_weights = pooled.a * stratum_weight / np.bincount(of_label, pooled.a, H)[of_label]

    # A stratum's probabilities now add up to its own number of labels.
    labels = np.bincount(of_label, minlength=H)[stratum]
    rate = labels * reached[stratum] / np.bincount(stratum, pooled.probabilities, H)[stratum]
    return replace(
        pooled,
        label_weights=label_weights / label_weights.max(),
        probabilities=pooled.probabilities * np.where(labels > 0, rate, 1),
        matched=(1 - np.sqrt(1 - reached)) * (observed > 1),  # one label shows no spread
        pooled=pooled if is_random else None,
    )


def _warn_about_huge_weights(sampling: Sampling) -> None:
    if sampling.has_equal_shares:
        return
    for shares, kind in [(sampling.a, "labeled rows"), (sampling.b, "rows")]:
        if shares.max() > max(HUGE_SHARE, HUGE_RATIO * np.median(shares)):
            warn(
                f"One of the {len(shares):,} {kind} has {shares.max():.0%} of their total weight, "
                f"and {shares.max() / np.median(shares):,.0f} times the median. A few huge weights "
                "make the estimate unstable and the interval wide. Check the largest weights and "
                "the smallest chances, or label more rows like these.",
                ExtremeWeightsWarning,
            )
            return

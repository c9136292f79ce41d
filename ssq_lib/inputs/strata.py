"""Strata and clusters: which rows were drawn together, and how the labels fell among the strata."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import chdtrc, gammainc, pdtr

from ssq_lib._types import Array
from ssq_lib.warnings import FewClustersWarning, FewLabelsWarning, short_list, warn

FEW_CLUSTERS = 15  # with fewer, a variance between clusters is rough
FALSE_ALARMS = 0.0005  # of each of the two tests of random labeling
BY_CHANCE = 0.01  # labeling that misses some strata less often than this was not random there
SELDOM = 0.1  # if random labeling misses so large a stratum less often, no other stands for it


@dataclass(frozen=True)
class Clusters:
    """The C clusters of the design, in H strata. With strata alone, each row is a cluster.

    A cluster counts even if all its rows have weight 0, since it might have held others.

    Attributes
    ----------
    of_row : (n + N,) each row's cluster, labeled rows first
    stratum : (C,) each cluster's stratum
    names : the H strata
    drawn_by_stratum : whether each stratum's number of clusters was fixed in advance. If not,
        the strata concern the labeling only.
    """

    of_row: Array
    stratum: Array
    names: list[object]
    drawn_by_stratum: bool

    def labeled_in_stratum(self, n: int) -> Array:
        """The number of clusters in each stratum that hold one of the n labels: (H,)."""
        return np.bincount(self.stratum[np.unique(self.of_row[:n])], minlength=len(self.names))


def find_clusters(
    strata: pd.Series | None, clusters: pd.Series | None, rows: Array, n: int, drawn: bool
) -> Clusters | None:
    """Number the strata and clusters, for the given ``rows``, of which the first n are labeled.

    One name in two strata is two clusters. Returns None if the rows are independent after all.
    """
    given = strata if strata is not None else clusters
    if given is None:
        return None

    # Number them from the labeled rows on, so that one table and two give the same folds.
    order = np.append(rows, np.delete(np.arange(len(given)), rows))
    stratum_of_row, names = pd.factorize(
        np.zeros(len(order)) if strata is None else strata.take(order)
    )

    of_row = np.arange(len(given))
    if clusters is not None:
        within_stratum = pd.factorize(clusters.take(order))[0]
        of_row = pd.factorize(stratum_of_row * len(given) + within_stratum)[0]
        _check_labeled_clusters(of_row, n)

    stratum = np.empty(of_row.max() + 1, dtype=int)
    stratum[of_row] = stratum_of_row
    if len(names) == 1 and len(stratum) == len(given):
        return None
    return Clusters(of_row[: len(rows)], stratum, names.tolist(), drawn)


def expected_labels(clusters: Clusters, probabilities: Array, n: int) -> Array:
    """How many of the labeled clusters each stratum would get, had the labeling ignored strata."""
    C = len(clusters.stratum)
    rows = np.bincount(clusters.of_row, minlength=C)
    mean_probability = np.bincount(clusters.of_row, probabilities, C) / np.maximum(rows, 1)
    expected = np.bincount(clusters.stratum, mean_probability)
    return expected * clusters.labeled_in_stratum(n).sum() / expected.sum()


def looks_random(observed: Array, expected: Array) -> bool:
    """Whether the strata's counts of labels could be Poisson, with the ``expected`` means."""
    # One stratum may be far off.
    too_few = pdtr(observed, expected)
    too_many = gammainc(observed[observed > 0], expected[observed > 0])
    one_stratum = 2 * len(observed) * min(too_few.min(), too_many.min())

    # Or many may be a little off. This is Pearson's statistic, with 1 added below so that a tiny
    # stratum cannot decide. We compare it with a chi-squared law of the same mean and variance.
    statistic = np.sum((observed - expected) ** 2 / (expected + 1))
    mean = np.sum(expected / (expected + 1))
    variance = np.sum((2 * expected**2 + expected) / (expected + 1) ** 2)
    scale = variance / (2 * mean)
    many_strata = chdtrc(mean / scale, statistic / scale)
    return bool(min(one_stratum, many_strata) > FALSE_ALARMS)


def unreached_strata(
    clusters: Clusters, observed: Array, expected: Array, is_random: bool
) -> Array:
    """Which strata have no label, when chance hardly explains that: (H,). They must be small."""
    is_unreached = (observed == 0) & (expected > 0)
    if is_random:  # how many strata as large as each would random labeling miss, on average?
        sizes = np.sort(expected)
        missed = np.cumsum(np.exp(-sizes[::-1]))[::-1]
        is_unreached &= missed[np.searchsorted(sizes, expected * (1 - 1e-9))] < SELDOM
    unlabeled = np.flatnonzero(is_unreached)
    if len(unlabeled) == 0:
        return is_unreached

    largest_first = unlabeled[np.argsort(-expected[unlabeled], kind="stable")]
    names = short_list([repr(clusters.names[h]) for h in largest_first], 5)
    cause = f"No row is labeled in {'stratum' if len(unlabeled) == 1 else 'the strata'} {names}"
    missing = expected[unlabeled].sum()
    if not is_random and np.exp(-missing) < BY_CHANCE:
        raise ValueError(
            f"{cause}, where random labeling would have put about {missing:.0f} labels. Nothing "
            "can speak for those rows. Label some, merge them with a similar stratum, or give them "
            "weight 0. If they were labeled with a small chance, give it as label_probability."
        )
    warn(
        f"{cause}. The estimate lets the other strata speak for those rows, and the interval is "
        "wider, to hold whatever their responses are. Label some to narrow it.",
        FewLabelsWarning,
    )
    return is_unreached


def _check_labeled_clusters(of_row: Array, n: int) -> None:
    count = len(np.unique(of_row[:n]))
    if count == 1:
        which = "rows" if np.ptp(of_row) == 0 else "labels"
        raise ValueError(
            f"All the {which} are in one cluster, which cannot show how clusters vary."
        )
    if count < FEW_CLUSTERS:
        warn(
            f"Only {count} clusters have labels. With fewer than {FEW_CLUSTERS} the variance is "
            "rough, and the interval is wide to allow for that. Label rows in more clusters.",
            FewClustersWarning,
        )

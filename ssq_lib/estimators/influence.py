"""What each independent unit adds to the error of F̂. Its variance is the sum of their squares.

With the shares a and b of ``inputs/sampling.py``, an indicator ψ and its imputation φ::

    F̂ = Σ a (ψ − φ) + Σ b φ

Both sums run over a domain: the rows of one group, or all of them. Chapter 15 derives the
influences. Below, T thresholds are handled at once, with a column for each. Where a design leaves a
choice of the shares a, ``weighted_rows`` takes the one with the smaller error.
"""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ssq_lib._types import Array
from ssq_lib.inputs.sample import Labels
from ssq_lib.inputs.sampling import Sampling
from ssq_lib.inputs.strata import Clusters
from ssq_lib.learner.conditional_cdf import ConditionalCDF
from ssq_lib.numerics.scaling import normal_scores

NO_IMPUTER = np.zeros((0, 0))
MOST_CELLS = 1_000_000  # of a table of clusters × thresholds; with strata alone, a row is a cluster
TINY = 1e-12  # keeps a share from being exactly 0 or 1, and a constant φ̂ from dividing by zero


class Group(NamedTuple):
    """A group's number, and the positions of its rows."""

    number: int
    rows: Array | slice


EVERYONE = Group(0, slice(None))


class Domain:
    """The rows of one ``group`` of a sample, as part of its whole design.

    Attributes
    ----------
    labels, rows : the positions of the domain's m labels, and of all its rows
    a : (m,) each label's share among the domain's labels
    labeled_share : (m,) each label's ν = b / a, which is about its probability of a label
    """

    def __init__(self, sampling: Sampling, group: Group = EVERYONE) -> None:
        n = len(sampling.a)
        self.sampling = sampling
        self.number = group.number
        self.rows = rows = group.rows
        self.labels = np.arange(n) if isinstance(rows, slice) else rows[rows < n]
        self.weights = sampling.label_weights[self.labels]
        self.a = self.weights / self.weights.sum()

        b = sampling.b[rows]
        self.n_rows = len(b)
        self.size = b.sum()  # the domain's share of the population
        self.labeled_share = np.minimum(sampling.b[self.labels] / self.size / self.a, 1)

    def within(self, group: Group) -> "Domain":
        """One group of this domain of all the rows. What depends only on the design is shared."""
        part = Domain(self.sampling, group)
        if self.sampling.clusters is not None:
            part._clusters = self._clusters
        return part

    @cached_property
    def unit_of_label(self) -> Array:
        """Each label's cluster; without clusters, each label is a unit of its own."""
        clusters = self.sampling.clusters
        return self.labels if clusters is None else clusters.of_row[self.labels]

    @cached_property
    def unit_shares(self) -> Array:
        """The total of a in each unit, up to the last one that has a label."""
        return np.bincount(self.unit_of_label, self.a)

    @cached_property
    def unreached_share(self) -> float:
        """The share of the domain that lies in strata for which no label stands."""
        if self.sampling.is_unreached is None:
            return 0.0
        return self.sampling.b[self.rows] @ self.sampling.is_unreached[self.rows] / self.size

    @cached_property
    def kish_size(self) -> float:
        """What the labels are worth if the rows of a cluster are all alike: 1 / Σ share²."""
        return float(1 / (self.unit_shares @ self.unit_shares))

    @cached_property
    def degrees_of_freedom(self) -> float:
        """Those of the variance: Kish's count of the labeled units, less the means fitted."""
        if self.sampling.is_plain:
            return len(self.a) - 1
        units = np.flatnonzero(self.unit_shares)
        kept = 1 - 1 / len(units)
        if self.sampling.clusters is not None:
            lost = self._clusters.means_fitted[self.sampling.clusters.stratum[units]]
            kept = min(kept, 1 - lost.mean())
        return max(self.kish_size * kept, 1.0)

    def influence(self, psi: Array, phi: Array = NO_IMPUTER, bins: Array | None = None) -> Array:
        """Each unit's influence: units × T. The units are the same in every domain.

        ``psi`` is m × T. ``phi`` is B × T, and row i of the sample has ``phi[bins[i]]``. Without
        ``bins`` there is no imputer.
        """
        if self.sampling.clusters is None:
            return self.among_rows(psi, phi, bins)
        return self._among_clusters(psi, phi, bins)

    def variance(self, psi: Array, phi: Array, bins: Array | None) -> Array:
        """That of F̂ at each threshold. With many clusters it takes a few thresholds at a time."""
        clusters = self.sampling.clusters
        step = max(MOST_CELLS // (1 if clusters is None else len(clusters.stratum)), 1)
        parts = [slice(start, start + step) for start in range(0, psi.shape[1], step)]
        return np.hstack(
            [sum_of_squares(self.influence(psi[:, t], phi[:, t], bins)) for t in parts]
        )

    def among_rows(self, psi: Array, phi: Array, bins: Array | None) -> Array:
        """The influences if rows are independent. Each label has two, one for each phase::

            Σ a² ν ψ² + Σ a² (1 − ν)(ψ − φ)²,    with ψ and ψ − φ centred

        The first is the luck of drawing the rows, and the second that of labeling them. In a
        simple random sample this is {ν var(ψ) + (1 − ν) var(ψ − φ)} / n, as in chapter 3.
        """
        n = len(self.sampling.a)
        residual = psi if bins is None else psi - phi[bins[self.labels]]
        a = self.a * (1 - 1 / len(self.a)) / (1 - self.a)  # as the jackknife; 1 if all are equal

        influence = np.zeros((2, n, psi.shape[1]))
        phases = [(psi, self.labeled_share), (residual, 1 - self.labeled_share)]
        for phase, (values, part) in enumerate(phases):
            influence[phase, self.labels] = (a * np.sqrt(part))[:, None] * self._centered(values)
        return influence.reshape(2 * n, -1)

    def labeling_errors(self, values: Array) -> Array:
        """What each labeled unit adds to Σ (a − b) × values, for m × T values at the labels."""
        centered = self._centered(values)
        weights = self.a * np.sqrt(1 - self.labeled_share)
        clusters = self.sampling.clusters
        if clusters is None:
            return weights[:, None] * centered

        stratum = clusters.stratum[self.unit_of_label]
        centered -= self._stratum_means(centered)[stratum]
        units, unit = np.unique(self.unit_of_label, return_inverse=True)
        return _sums(unit, weights, centered, len(units))

    def _among_clusters(self, psi: Array, phi: Array, bins: Array | None) -> Array:
        """Each cluster's total of a e + b φ + (b − a) ē, less its stratum's mean total.

        Here e = ψ − φ and φ are centred, and ē is the mean of e in the row's stratum. That last
        term is there because a stratum's labels are reweighted to stand for its rows.
        """
        clusters = self._clusters
        C = len(clusters.stratum)
        residual = self._centered(psi if bins is None else psi - phi[bins[self.labels]])

        influence = _sums(self.unit_of_label, self.a, residual, C)
        if bins is not None:
            b = self.sampling.b[self.rows] / self.size
            table = _totals(clusters.of_row[self.rows], bins[self.rows], b, (C, len(phi)))
            influence += table @ (phi - np.bincount(bins[self.rows], b, len(phi)) @ phi)
        if self.sampling.matched is not None:
            excess = clusters.excess / self.sampling.a[self.labels].sum()
            influence -= excess[:, None] * self._stratum_means(residual)[clusters.stratum]
        if clusters.stratum_mean is not None:
            influence -= (clusters.stratum_mean @ influence)[clusters.stratum]

        # A large cluster pulls the domain's mean towards itself, and so hides its own error.
        units = np.flatnonzero(self.unit_shares)
        inflation = clusters.inflation.copy()
        inflation[units] *= _jackknife(self.unit_shares[units], len(units))
        influence *= inflation[:, None]
        return influence

    def _centered(self, values: Array) -> Array:
        return values - self.a @ values

    def _stratum_means(self, values: Array) -> Array:
        """The mean over each stratum's labels, as far as it was matched: H × T.

        A label outside the domain has the value 0.
        """
        clusters = self._clusters
        stratum = clusters.stratum[self.unit_of_label]
        shares = clusters.share_in_stratum[self.labels]
        return _sums(stratum, shares, values, len(clusters.means_fitted))

    @cached_property
    def _clusters(self) -> "_ClusterTerms":
        assert self.sampling.clusters is not None
        return _ClusterTerms(self.sampling, self.sampling.clusters)


class _ClusterTerms:
    """What the influences need to know of the C clusters and H strata, whatever the domain.

    Attributes
    ----------
    share_in_stratum : (n,) each label's share among its stratum's, times ``Sampling.matched``
    excess : (C,) each cluster's total of a − b, which adds up to 0 in a stratum with labels
    stratum_mean : H × C, which averages each stratum's clusters, if they were drawn by stratum
    inflation : (C,) what makes up for fitting the strata's means
    means_fitted : (H,) the share of a degree of freedom that each of a stratum's clusters loses
    """

    def __init__(self, sampling: Sampling, clusters: Clusters) -> None:
        self.of_row = clusters.of_row
        self.stratum = stratum = clusters.stratum
        n, C, H = len(sampling.a), len(stratum), len(clusters.names)
        a = np.bincount(self.of_row[:n], sampling.a, C)
        b = np.bincount(self.of_row, sampling.b, C)
        stratum_a = np.bincount(stratum, a).clip(min=1e-300)[stratum]
        stratum_b = np.bincount(stratum, b).clip(min=1e-300)[stratum]
        b *= stratum_a / stratum_b
        self.excess = a - b

        matched = np.zeros(H) if sampling.matched is None else sampling.matched
        self.share_in_stratum = sampling.a * (matched[stratum] / stratum_a)[self.of_row[:n]]

        # Drawing c clusters in a stratum fits a mean to them. A lone one keeps its whole total.
        self.stratum_mean = None
        self.means_fitted = np.zeros(H)
        if clusters.drawn_by_stratum and H > 1:
            drawn = np.bincount(stratum)
            self.means_fitted = (drawn > 1) / drawn
            self.stratum_mean = _totals(stratum, np.arange(C), self.means_fitted[stratum]).tocsr()
        self.inflation = 1 / np.sqrt(1 - self.means_fitted[stratum])

        # Reweighting fits a mean to its labeled clusters, in so far as they stand for others.
        labeled = clusters.labeled_in_stratum(n)
        fitted = np.flatnonzero((a > 0) & (matched[stratum] > 0))
        for_others = matched[stratum[fitted]] * np.maximum(self.excess[fitted] / a[fitted], 0)
        jackknife = _jackknife(a[fitted] / stratum_a[fitted], labeled[stratum[fitted]])
        self.inflation[fitted] += for_others * (jackknife - self.inflation[fitted])
        self.means_fitted = np.maximum(self.means_fitted, matched / np.maximum(labeled, 1))


def weighted_rows(sample: Labels, imputation: ConditionalCDF | None = None) -> Domain:
    """All the rows, under the design's own weights or better ones.

    When random labels fall into many small strata, reweighting each adds noise. Not reweighting
    risks a bias, which the gap between the two weighted means of the residuals estimates. We pool
    the strata only if that gap, squared, is less than the variance that pooling saves.
    """
    sampling = sample.sampling
    if sampling.is_estimated and imputation is not None:
        return Domain(_balanced(sampling, imputation.bins))
    if sampling.pooled is None:
        return Domain(sampling)

    residuals = normal_scores(sample.y)
    if imputation is not None:
        residuals -= imputation.law.centers[imputation.law.bin_of]
    reweighted, pooled = Domain(sampling), Domain(sampling.pooled)
    gap = (reweighted.a - pooled.a) @ residuals
    saved = sum_of_squares(reweighted.influence(residuals[:, None]))
    saved -= sum_of_squares(pooled.influence(residuals[:, None]))
    return pooled if gap**2 < saved[0] else reweighted


def _balanced(sampling: Sampling, bins: Array) -> Sampling:
    """Correct estimated propensities, so that the labels match all the rows in their predictions.

    The bias of F̂ is a product of the errors of the propensities and of the imputer. If the first
    are wrong, the second's fitting error reaches F̂ in full, and no residual shows it. So we smooth
    the labels' share of each bin, over the rows' share, and multiply the propensities by that.
    """
    n = len(sampling.a)
    labels = np.bincount(bins[:n], sampling.a, bins.max() + 1)
    rows = np.bincount(bins, sampling.b)

    position = np.arange(len(rows))
    spread = np.sqrt(rows @ (position - rows @ position) ** 2)
    bandwidth = max(spread * n**-0.2, TINY)
    kernel = np.exp(-0.5 * ((position[:, None] - position) / bandwidth) ** 2)

    half_a_label = sampling.a @ sampling.a / 2  # with few rows near, the ratio stays near 1
    ratio = ((kernel @ labels + half_a_label) / (kernel @ rows + half_a_label))[bins]
    label_weights = sampling.label_weights / ratio[:n]
    return replace(
        sampling,
        label_weights=label_weights / label_weights.max(),
        probabilities=sampling.probabilities * ratio,
        pooled=None,
    )


def sum_of_squares(influence: Array) -> Array:
    """The variance at each threshold."""
    return np.einsum("ij,ij->j", influence, influence)


def _jackknife(share: Array, count: Array | int) -> Array:
    """What leaving out one of ``count`` units does to its influence, if it has this share."""
    return np.sqrt(1 - 1 / count) / (1 - share)


def _sums(index: Array, weights: Array, values: Array, count: int) -> Array:
    """The weighted sum of the rows of ``values`` that have each index below ``count``."""
    T = values.shape[1]
    cells = T * index[:, None].astype(int) + np.arange(T)
    return np.bincount(cells.ravel(), (weights[:, None] * values).ravel(), count * T).reshape(-1, T)


def _totals(
    rows: Array, columns: Array, values: Array, shape: tuple[int, int] | None = None
) -> sparse.coo_array:
    """A table whose cell (r, c) adds up the ``values`` that have that row and that column."""
    return sparse.coo_array((values, (rows, columns)), shape=shape)

"""The multiplier λ that the imputer deserves, and how precise that makes F̂; see chapter 13.

Precision is an effective sample size, n_eff = var(ψ) / var(F̂), where ψ is I(Y ≤ θ). In a simple
random sample λ = cov(ψ, φ̂) / var(φ̂), kept in [0, 1], and::

    n_eff = n / {ν + (1 − ν) ρ},    ν = n / (n + N),    ρ = var(ψ − λφ̂) / var(ψ)

The labels alone can by luck show too small a variance. So it gets three allowances: for labels
that predict each other, for rows that the labels missed, and for half an unseen label.

References
----------
λ is the slope of the regression estimator of survey sampling. It is called power tuning by
Angelopoulos, Duchi and Zrnic, "PPI++", arXiv:2311.01453.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from ssq_lib._types import Array
from ssq_lib.estimators.influence import TINY, Domain, sum_of_squares
from ssq_lib.inputs.sampling import Sampling
from ssq_lib.learner.conditional_cdf import ConditionalCDF, ResidualLaw
from ssq_lib.numerics.scaling import normal_scores

# Variances are found at a few steps, the knots, and averaged over nearby ones with a Gaussian
# kernel. Its bandwidth, in normal scores, is POOLING × n^(−1/5): the usual rule of thumb.
POOLING = 0.9
KNOTS_PER_BANDWIDTH = 1.5
MOST_KNOTS = 41  # or n^(1/4) if that is more. Each costs memory, but their gaps must tend to 0.

LEAST_RHO = 0.02  # interpolating leaves about this share of the variance, however good the imputer

# Where k labels of some kind are expected, a 95% test is not surprised by none until k = 1.96².
MISSED_LABELS = 4


class FixedImputation:
    """The paper's φ̂, in the form of a ``ConditionalCDF``. It is the same at every threshold.

    Each label has a bin of its own. The unlabeled rows count by their mean, and share one.
    """

    likeness = 0.0  # it takes no clusters

    def __init__(self, phi: Array, phi_unlabeled: Array, fit_variance: float) -> None:
        n, N = len(phi), len(phi_unlabeled)
        self.bins = np.arange(n)
        self.totals = np.append(np.ones(n), N)[None] / (n + N)
        self._phi = np.append(phi, phi_unlabeled.mean())[None]
        self._fit_variance = fit_variance

    def __call__(self, label_cdf: Array, labels: Array) -> Array:
        """φ̂ in each bin, as one row that serves for all the thresholds."""
        return self._phi

    def fit_variance(self, phi: Array, bins: Array) -> Array:
        """How much a row's φ̂ would vary if the labels were drawn again, on average."""
        return np.full((len(phi), len(bins)), self._fit_variance)


Imputation = ConditionalCDF | FixedImputation


class ECDF:
    """The empirical distribution function of a domain's labels ``y``, with D − 1 inner steps.

    Attributes
    ----------
    values, counts, up_to : (D,) the sorted distinct labels, their counts, and the running total
    heights : (D − 1,) Σ a I(Y ≤ θ), from each value up to the next
    unweighted : (D − 1,) the same with equal shares
    """

    def __init__(self, y: Array, domain: Domain) -> None:
        self.y = y[domain.labels]
        self.values, self.counts = np.unique(self.y, return_counts=True)
        totals = self.up_to = self.counts.cumsum()
        if not domain.sampling.is_plain:
            totals = np.bincount(np.searchsorted(self.values, self.y), domain.weights).cumsum()
        self.heights = np.clip(totals[:-1] / totals[-1], TINY, 1 - TINY)
        self.unweighted = self.up_to[:-1] / len(self.y)

    @cached_property
    def scores(self) -> Array:
        """The normal scores of the heights: (D − 1,)."""
        return ndtri(self.heights)

    def knots(self, count: int) -> Array:
        """At most ``count`` steps, about evenly spaced in normal scores."""
        evenly_spaced = np.linspace(self.scores[0], self.scores[-1], count)
        return np.unique(np.searchsorted(self.scores, evenly_spaced))

    def between(self, knots: Array, at_knots: Array) -> Array:
        """Interpolate from the knots to every step."""
        return np.interp(self.scores, self.scores[knots], np.broadcast_to(at_knots, len(knots)))

    def indicators(self, steps: Array) -> Array:
        """ψ for each label, on each of T steps: m × T."""
        return (self.y[:, None] <= self.values[steps]).astype(float)


class Precision:
    """λ and the effective sample size, on each step of the ECDF.

    Attributes
    ----------
    multiplier, sizes : (D − 1,) λ and n_eff
    test_sizes : n_eff for asking whether F̂ is too low, and whether it is too high. They differ
        from ``sizes`` only if the rows have unequal shares.
    """

    def __init__(
        self, ecdf: ECDF, domain: Domain, imputation: Imputation | None, model: "RowModel | None"
    ) -> None:
        # The labels alone, in a simple random sample, are worth exactly their number.
        self.multiplier = np.zeros(len(ecdf.heights))
        self.sizes = np.full(len(ecdf.heights), float(len(ecdf.y)))
        self.test_sizes = [self.sizes, self.sizes]
        if len(ecdf.heights) == 0 or (imputation is None and domain.sampling.is_plain):
            return

        knots = self._choose_knots(ecdf, domain, imputation)
        psi = ecdf.indicators(knots)

        # What the labels show. From here on, every variance is over var(ψ), and so is 1 / n_eff.
        multiplier = from_fitting = of_wrong_cluster = np.zeros(len(knots))
        phi, bins = np.zeros((len(knots), 1)), None
        if imputation is not None:
            phi, bins = imputation(ecdf.unweighted[knots], domain.labels), imputation.bins
            multiplier, from_fitting, of_wrong_cluster = self._weigh(domain, psi, phi, imputation)
        multiplied = phi.T * multiplier

        # Unequal shares can make the variance change quickly with θ. A model of the rows tells
        # how, so we pool the ratio to that shape. With equal shares there is no such model.
        least = LEAST_RHO * (domain.a @ domain.a)
        shape: Array | float = 1
        if model is not None:
            rows, labels = model.of_domain(domain, ecdf.unweighted[knots])
            shape = np.maximum(rows.variance(multiplier), least)
        seen = shape * self._pooled(domain.variance(psi, multiplied, bins) / shape)

        # The first allowance is for fitting the imputer.
        if isinstance(imputation, ConditionalCDF) and imputation.bins_by_fit is not None:
            from_fitting += self._pooled(_among_fits(domain, phi, imputation.bins_by_fit))
        variance = seen + multiplier**2 * from_fitting

        # The second is what a model expects of all the rows, beyond what the labels show. Both
        # sides of that comparison take the rows as independent. Clusters then multiply the gap.
        shown, design_effect, clusters = seen, 1.0, domain.sampling.clusters
        if clusters is not None:
            among_rows = sum_of_squares(domain.among_rows(psi, multiplied, bins))
            shown = shape * self._pooled(among_rows / shape)
            design_effect = max(seen.sum() / shown.sum(), 1)
        expected = np.zeros(len(knots))
        if model is not None:  # scaled down, if it expects more of the labels than they show
            of_labels = self._var_psi @ labels.variance(multiplier) + TINY**2
            expected += shape * min(self._var_psi @ shown / of_labels, 1)
        elif not isinstance(imputation, FixedImputation | None):  # equal shares: φ̂ is the model
            b, m = imputation.totals[domain.number] / domain.size, len(domain.a)
            expected += AllRows(phi, b, b * domain.labeled_share[0] / m, b / m).variance(multiplier)
        variance += design_effect * np.maximum(expected - shown, 0)
        variance = np.maximum(variance, multiplier**2 * least)

        # The third is for a tail, where the variance rests on few labels. We add half an unseen
        # one, on the wrong side of θ. It brings the like rows of its cluster, as many as anywhere.
        is_clustered = domain.sampling.shared_clusters is not None
        with_its_cluster = max(seen.max(), of_wrong_cluster.max()) if is_clustered else 0.0
        share = max(design_effect / len(domain.a), with_its_cluster)
        variance = (self._var_psi * variance + share**2 / 2) / (self._var_psi + share / 2)

        self.multiplier = ecdf.between(knots, multiplier)
        self.sizes = 1 / ecdf.between(knots, variance)
        self.test_sizes = [self.sizes, self.sizes]

        # Under unequal shares, a few heavy labels that we missed could outweigh all of that.
        if model is not None:
            heavy = np.maximum(rows.shares_of_a_surprise(), with_its_cluster)  # 2 × T
            missed = MISSED_LABELS * heavy**2 / (self._var_psi + MISSED_LABELS * heavy)
            self.test_sizes = [1 / ecdf.between(knots, np.maximum(variance, v)) for v in missed]

    def _choose_knots(self, ecdf: ECDF, domain: Domain, imputation: Imputation | None) -> Array:
        """The T steps at which variances are found. This also prepares ``_pooled``."""
        bandwidth = POOLING * domain.kish_size**-0.2
        if isinstance(imputation, FixedImputation):  # its ρ changes quickly with θ
            bandwidth /= 2
        count = 2 + int(KNOTS_PER_BANDWIDTH * np.ptp(ecdf.scores) / bandwidth)
        knots = ecdf.knots(min(count, max(MOST_KNOTS, int(len(ecdf.y) ** 0.25))))

        scores = ecdf.scores[knots]
        self._kernel = np.exp(-0.5 * ((scores[:, None] - scores) / bandwidth) ** 2)  # T × T
        self._var_psi = ecdf.heights[knots] * (1 - ecdf.heights[knots])
        return knots

    def _pooled(self, variance: Array) -> Array:
        """One knot's variance is noisy, but its ratio to var(ψ) changes slowly. Average that."""
        return self._kernel @ (variance / self._var_psi) / self._kernel.sum(axis=1)

    def _weigh(
        self, domain: Domain, psi: Array, phi: Array, imputation: Imputation
    ) -> tuple[Array, Array, Array]:
        """At each knot: λ, the variance that fitting φ̂ adds, and a mispredicted cluster's share."""
        labeled_bins = imputation.bins[domain.labels]
        errors = domain.labeling_errors(np.hstack([psi, phi.T[labeled_bins]]))
        psi_errors, phi_errors = errors[:, : psi.shape[1]], errors[:, psi.shape[1] :]

        # A label helps to predict those of other folds, and they help to predict it. So their
        # residuals are correlated, which adds at most Σ (a − b)² var(φ̂). The other labels of a
        # cluster add to that, as far as the fit's errors in them are alike.
        excess = domain.a * (1 - domain.labeled_share)
        others = np.bincount(domain.unit_of_label, excess)[domain.unit_of_label] - excess
        by_bin = np.bincount(labeled_bins, excess * (excess + imputation.likeness * others))
        used = np.flatnonzero(by_bin)
        at_most = self._pooled(imputation.fit_variance(phi, used) @ by_bin[used])

        # That bound is reached if the residuals are the fit's own errors, and not if they are
        # noise. So it counts in full from half the residual variance up. A working choice.
        residual = self._pooled(sum_of_squares(psi_errors - phi_errors)) + TINY**2
        from_fitting = at_most * np.minimum(2 * at_most / residual, 1) ** 2

        # Errors that whole clusters share show in too few of them to tell one θ from another. As
        # far as they are shared, take the most at any θ, and fit one λ to all θ together.
        from_fitting += imputation.likeness * (from_fitting.max() - from_fitting)
        covariance = self._pooled((psi_errors * phi_errors).sum(axis=0))
        variance = self._pooled(sum_of_squares(phi_errors)) + from_fitting
        for moment in (covariance, variance):
            moment += imputation.likeness * (np.average(moment, weights=self._var_psi) - moment)

        # The imputer is no help with a cluster that it gets wrong as a whole, so ψ sets that share.
        of_wrong_cluster = imputation.likeness * self._pooled(sum_of_squares(psi_errors))
        return np.clip(covariance / (variance + TINY**2), 0, 1), from_fitting, of_wrong_cluster


class AllRows(NamedTuple):
    """What a model of Pr(Y ≤ θ), ``phi`` (T × B), expects of all a domain's rows.

    Here a = b / π is the share that a row would have if it were labeled. The other fields are the
    sums of b, b² and b a over the rows of each bin, and the part of the model's variation that is
    ``known`` to the imputer.
    """

    phi: Array
    b: Array
    b_squared: Array
    b_a: Array
    known: float = 1

    def variance(self, multiplier: Array) -> Array:
        """That of F̂, over var(ψ), if the model is right and gets the multiplier λ.

        It is Σ b² E(ψ − φ̄)² + Σ b (a − b) {φ(1 − φ) + (1 − λ)²(φ − φ̄)²}, but λ acts only on
        the known part of that last term.
        """
        overall = self.phi @ self.b
        doubt = self.phi * (1 - self.phi)
        explained = (self.phi - overall[:, None]) ** 2
        left = 1 - self.known + self.known * (1 - multiplier[:, None]) ** 2
        residual = doubt + left * explained
        variance = (doubt + explained) @ self.b_squared + residual @ (self.b_a - self.b_squared)
        return variance / (overall * (1 - overall) + TINY)

    def shares_of_a_surprise(self) -> tuple[Array, Array]:
        """The share of an unseen label that would show F̂ to be too low, and too high.

        The test must not trust the model: rows that it is sure of may have few labels, of great
        weight. F̂ is too low if the labels lack a row that the model puts above θ and is really
        below. It is also too low if the sample itself lacks one of the heavy rows below θ.
        """
        overall = self.phi @ self.b
        below = self.phi + TINY
        above = 1 - self.phi + TINY

        def mean(total: Array, side: Array) -> Array:
            return side @ total / (side @ self.b)

        too_low = np.maximum(mean(self.b_a, above), mean(self.b_squared, below) * (1 - overall))
        too_high = np.maximum(mean(self.b_a, below), mean(self.b_squared, above) * overall)
        return too_low, too_high


class RowModel:
    """A model of the labels ``y`` under unequal shares. All the groups of a sample share it.

    The heavy rows may differ in ways that no covariate shows. So it predicts the labels from the
    logarithm of a, and from the imputer's bin if there is one.
    """

    def __init__(self, y: Array, sampling: Sampling, imputation: Imputation | None) -> None:
        n = len(y)
        a = np.clip(sampling.b / sampling.probabilities, sampling.b, 1)
        imputed = np.zeros(len(a)) if imputation is None else imputation.bins
        predictors = np.column_stack([np.log(a), imputed])
        predictors -= predictors[:n].mean(axis=0)
        prediction = predictors @ np.linalg.lstsq(predictors[:n], normal_scores(y), 1e-9)[0]

        self._law = ResidualLaw(prediction[:n], y)
        self._bins = self._law.bins(prediction).astype(np.uint8)
        (total, shared), (_, own) = np.cov(prediction, imputed)
        self._known = shared**2 / (total * own + TINY)

    def of_domain(self, domain: Domain, label_cdf: Array) -> tuple[AllRows, AllRows]:
        """What it expects of the domain's rows, and of its labels as they stand for those rows.

        The thresholds have the shares ``label_cdf`` of the domain's labels below them.
        """
        phi = self._law.cdf(label_cdf, self._bins[domain.labels])

        def expected_of(rows: Array | slice, counts_for: Array, b: Array, a: Array) -> AllRows:
            bins, B = self._bins[rows], phi.shape[1]
            of_b, of_b_squared, of_b_a = (np.bincount(bins, counts_for * x, B) for x in (1, b, a))
            return AllRows(phi, of_b, of_b_squared, of_b_a, self._known)

        b = domain.sampling.b[domain.rows] / domain.size
        a = np.clip(b / domain.sampling.probabilities[domain.rows], b, 1)
        labels = expected_of(domain.labels, domain.a, domain.a * domain.labeled_share, domain.a)
        return expected_of(domain.rows, b, b, a), labels


def _among_fits(domain: Domain, phi: Array, bins_by_fit: Array) -> Array:
    """The jackknife variance of Σ (b − a) φ̂ among the K fits, at each threshold.

    Estimated propensities may be wrong. Then the imputer's fitting error does not cancel from
    that sum, and no residual shows it. K fits give only K − 1 degrees of freedom, so we widen it.
    """
    K, B = len(bins_by_fit), phi.shape[1]
    b = domain.sampling.b[domain.rows] / domain.size
    gaps = [
        np.bincount(bins[domain.rows], b, B) - np.bincount(bins[domain.labels], domain.a, B)
        for bins in bins_by_fit
    ]
    widening = (stdtrit(max(K - 1, 4), 0.975) / ndtri(0.975)) ** 2
    return widening * (K - 1) * np.var(gaps @ phi.T, axis=0)

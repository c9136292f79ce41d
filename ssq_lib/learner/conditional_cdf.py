"""The cross-fitted φ̂(X, θ) = Pr(Y ≤ θ | X), for every row, as chapter 13 derives it.

A learner predicts the response's normal score, Φ⁻¹{(rank − ½) / n}, once for each fold left out.
The residual law turns one prediction into a probability at every threshold θ. Predictions are
rounded to B bins, so φ̂ at T thresholds is a T × B table, and a row is known by its bin.
"""

import numpy as np
from scipy.special import expit

from ssq_lib._types import Array
from ssq_lib.inputs.sample import Sample
from ssq_lib.learner.default import DefaultLearner
from ssq_lib.learner.user_model import UserModel
from ssq_lib.numerics.scaling import fences, normal_scores
from ssq_lib.numerics.training import FoldFits, held_out, training_mask

# A prediction is a normal score, so one even grid, centred at the mean prediction, suits every
# sample. A row moves the bins only through that mean. 1 score in 2,000 lies beyond this grid, and
# joins the outermost bin.
BIN_WIDTH = 1 / 32
BIN_GRID = np.arange(-3.5, 3.5 + BIN_WIDTH, BIN_WIDTH)

# Both bandwidths are multiplied by n^(−1/5), the usual rate for a kernel smoother. The
# multipliers are working choices.
BANDWIDTH_EXPONENT = -0.2
SPREAD_BANDWIDTH = 0.5  # in ranks of the prediction, from 0 to 1
LAW_BANDWIDTH = 0.6  # in standardised residuals
# In normal scores, about a bin's width. It keeps a perfect prediction from dividing by zero.
LEAST_SPREAD = 0.03

# The remaining constants only set the fineness of tables that are interpolated.
LAW_QUANTILES = 50  # stand for the n residuals, so that the table's cost does not grow with n
LAW_GRID = np.linspace(-12, 12, 193)  # in steps of 1/8; a normal residual of 12 is 9.6 sd
THRESHOLDS = 200
THRESHOLD_REACH = 6  # spreads beyond the outermost bins, where the probabilities are near 0 and 1


def fit_conditional_cdf(sample: Sample) -> "ConditionalCDF | None":
    """Cross-fit the sample's learner. Returns None if nothing predicts the held-out labels."""
    data, y = sample.covariates, sample.y
    low, high = fences(y)  # the limits for outliers
    if low == high:  # all labels are equal, but for the smallest and the largest
        return None

    training = training_mask(sample.fold_of)
    fits: FoldFits
    if sample.learner is None:
        fits = DefaultLearner(data.encoded.labeled, data.encoded.reference(), y, training)
    else:
        fits = UserModel(sample.learner, data.labeled, y, training, sample.rng)
    return ConditionalCDF(fits, sample) if fits.fitted.any() else None  # useless fits predict 0


class ConditionalCDF:
    """φ̂ for every row of a sample, from K ``fits``. It keeps one byte a row, and not the fits.

    Attributes
    ----------
    law : the residual law, which gives φ̂ in each bin
    bins : (n + N,) each row's bin, by a fit that left out its cluster's fold
    totals : groups × B, the sum of the shares b over each group's rows in each bin
    bins_by_fit : K × (n + N), each row's bin by every fit; kept only if π was estimated
    likeness : the correlation of the fit's errors in two rows of one cluster
    """

    def __init__(self, fits: FoldFits, sample: Sample) -> None:
        n = len(sample.y)
        K = len(fits.fitted)
        b = sample.sampling.b
        self.law = ResidualLaw(held_out(fits.fitted, training_mask(sample.fold_of)), sample.y)
        B = len(self.law.centers)

        group = np.broadcast_to(0, len(b)) if sample.groups is None else sample.groups.codes
        cells = B * (int(group.max()) + 1)

        def tally(rows: slice, bins: Array) -> Array:
            return np.bincount(B * group[rows].astype(int) + bins, b[rows], cells).reshape(-1, B)

        self.bins = np.empty(len(b), dtype=np.min_scalar_type(B))
        self.bins[:n] = self.law.bin_of
        self.totals = tally(slice(n), self.law.bin_of)
        pairs = np.zeros(B * B)
        kept = [self.law.bins(fits.fitted)] if sample.sampling.is_estimated else []

        clusters = sample.sampling.shared_clusters
        fold_of_cluster = None if clusters is None else _fold_of_cluster(clusters.of_row, sample)
        self.likeness = 0.0 if clusters is None else _likeness(fits.fitted, clusters.of_row[:n])
        fold_shares = np.bincount(sample.fold_of, sample.sampling.a)
        rows = slice(n)
        for chunk in sample.covariates.unlabeled():
            by_fit = self.law.bins(fits.predict(chunk))  # K × rows
            rows = slice(rows.stop, rows.stop + by_fit.shape[1])

            # Any fit may predict a row that is in no cluster, so its total averages them all.
            if fold_of_cluster is None:
                fold = sample.fold_of[np.arange(rows.start, rows.stop) % n]
                self.totals += sum(fold_shares[k] * tally(rows, by_fit[k]) for k in range(K))
            else:
                fold = fold_of_cluster[rows]
                self.totals += tally(rows, by_fit[fold, np.arange(len(fold))])
            self.bins[rows] = by_fit[fold, np.arange(len(fold))]
            if kept:
                kept.append(by_fit.astype(self.bins.dtype))

            # How often does one fit put a row in bin i, and the next fit in bin j?
            pairs += np.bincount((B * by_fit + np.roll(by_fit, 1, axis=0)).ravel(), minlength=B * B)

        pairs = pairs.reshape(B, B) + pairs.reshape(B, B).T
        self._other_fit = pairs / np.maximum(pairs.sum(axis=0), 1)  # column j: Pr(i | j)
        self._jackknife = np.where(pairs.any(axis=0), (K - 1) / 2, 0)  # 0 in an empty bin
        self.bins_by_fit = (
            np.hstack(kept, dtype=self.bins.dtype, casting="unsafe") if kept else None
        )

    def __call__(self, label_cdf: Array, labels: Array) -> Array:
        """φ̂ in each bin, at T thresholds. Each is given by the height of these labels' ECDF."""
        return self.law.cdf(label_cdf, self.bins[labels])

    def fit_variance(self, phi: Array, bins: Array) -> Array:
        """How much φ̂ in these m ``bins`` would vary if the labels were drawn again: T × m.

        Two fits differ by one fold of K, so by the jackknife the variance is (K − 1) / 2 times
        their mean squared difference.
        """
        own, other_fit = phi[:, bins], self._other_fit[:, bins]
        squared_difference = own**2 - 2 * own * (phi @ other_fit) + phi**2 @ other_fit
        return self._jackknife[bins] * np.maximum(squared_difference, 0)


class ResidualLaw:
    """A location-scale model for the response's normal score S, given its prediction μ:

        S = μ + constant + σ(μ) ε,    so    Pr(S ≤ t | μ) = G{(t − constant − μ) / σ(μ)}.

    The spread σ is a kernel regression of the absolute residuals on the rank of μ, so it is a mean
    absolute error, not a standard deviation. The law G of ε is a smoothed distribution function of
    the standardised residuals. The model may be wrong: that costs ``quantile`` precision, but not
    validity.

    Predictions are rounded to B = 225 bins, so that any number of rows is summarised by B counts.

    Attributes
    ----------
    centers : (B,) the prediction that stands for each bin
    bin_of : (n,) the bin of each labeled row
    """

    def __init__(self, held_out_prediction: Array, y: Array) -> None:
        self.centers = held_out_prediction.mean() + BIN_GRID  # the blend has no intercept
        self.bin_of = self.bins(held_out_prediction)
        counts = np.bincount(self.bin_of, minlength=len(self.centers))

        residuals = normal_scores(y) - held_out_prediction
        residuals -= np.median(residuals)
        self._spread = _local_spread(residuals, self.bin_of, counts)  # σ: (B,)
        self._law = _smoothed_law(residuals / self._spread[self.bin_of])  # G on LAW_GRID

        reach = THRESHOLD_REACH * self._spread.max()
        self._grid = np.linspace(self.centers[0] - reach, self.centers[-1] + reach, THRESHOLDS)
        self._on_grid = self._below(self._grid)

    def bins(self, predictions: Array) -> Array:
        """The bin of each prediction, in an array of the same shape."""
        steps = (predictions - self.centers[0]) / BIN_WIDTH
        return np.clip(np.rint(steps), 0, len(self.centers) - 1).astype(np.intp)

    def cdf(self, label_cdf: Array, labeled_bins: Array) -> Array:
        """Pr(Y ≤ θ | bin), for each of T thresholds θ: T × B.

        A threshold is given by the share of some labels up to it, and those labels by their bins.
        It is represented by the t at which the model's probabilities average to that share over
        them. This absorbs the model's constant, or a group's own, and copes with ties.
        """
        average = self._on_grid @ np.bincount(labeled_bins, minlength=len(self.centers))
        return self._below(np.interp(label_cdf, average / len(labeled_bins), self._grid))

    def _below(self, thresholds: Array) -> Array:
        """G{(t − μ) / σ(μ)}, with a row for each threshold t and a column for each bin."""
        standardized = (thresholds[:, None] - self.centers) / self._spread
        return np.interp(standardized, LAW_GRID, self._law)


def _local_spread(residuals: Array, bin_of: Array, counts: Array) -> Array:
    """The mean absolute residual near each bin, by a Nadaraya–Watson smoother on ranks: (B,)."""
    n = len(residuals)
    ranks = (np.cumsum(counts) - counts / 2) / n  # (B,)
    bandwidth = SPREAD_BANDWIDTH * n**BANDWIDTH_EXPONENT
    kernel = np.exp(-0.5 * ((ranks[:, None] - ranks) / bandwidth) ** 2)  # (B, B)

    totals = np.bincount(bin_of, weights=np.abs(residuals), minlength=len(counts))
    return np.maximum(kernel @ totals / (kernel @ counts), LEAST_SPREAD)


def _smoothed_law(standardized: Array) -> Array:
    """The residuals' distribution function on ``LAW_GRID``, each step made a logistic curve."""
    levels = (np.arange(LAW_QUANTILES) + 0.5) / LAW_QUANTILES
    quantiles = np.quantile(standardized, levels)
    bandwidth = LAW_BANDWIDTH * len(standardized) ** BANDWIDTH_EXPONENT
    return expit((LAW_GRID[:, None] - quantiles) / bandwidth).mean(axis=1)


def _fold_of_cluster(cluster: Array, sample: Sample) -> Array:
    """For each row, the fold that holds its cluster's labels, or any fold if it has none."""
    fold = np.resize(sample.fold_of, int(cluster.max()) + 1)
    fold[cluster[: len(sample.y)]] = sample.fold_of
    return fold[cluster]


def _likeness(fitted: Array, cluster: Array) -> float:
    """How far the K fits disagree in the same way about two labels of one cluster: 0 to 1."""
    own = fitted - fitted.mean(axis=0)  # K × n
    others = np.array([np.bincount(cluster, each)[cluster] for each in own]) - own
    if_alike = (own**2).sum(axis=0) @ (np.bincount(cluster)[cluster] - 1)
    return float(np.clip((own * others).sum() / if_alike, 0, 1)) if if_alike > 0 else 0.0

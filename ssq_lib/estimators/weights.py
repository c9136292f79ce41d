"""The labels' final weights, where a design leaves a choice that the data can settle."""

from dataclasses import replace

import numpy as np

from ssq_lib._types import Array
from ssq_lib.estimators.influence import TINY, Domain, sum_of_squares
from ssq_lib.inputs.sample import Labels
from ssq_lib.inputs.sampling import Sampling
from ssq_lib.learner.conditional_cdf import ConditionalCDF
from ssq_lib.numerics.scaling import normal_scores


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

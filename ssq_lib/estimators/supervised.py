"""The sample quantile: the estimator that uses the labels alone."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ssq_lib._types import Array
from ssq_lib.estimators.corrected_cdf import CorrectedCDF
from ssq_lib.estimators.density import density_bandwidth, kernel_density
from ssq_lib.estimators.groups import for_each_group
from ssq_lib.estimators.influence import EVERYONE, Group, weighted_rows
from ssq_lib.estimators.result import QuantileResult
from ssq_lib.inputs.design import Design
from ssq_lib.inputs.sample import read_labels
from ssq_lib.warnings import TiesWarning, keeps_warnings, warn


@keeps_warnings
def sample_quantile(
    y: ArrayLike, tau: ArrayLike = 0.5, *, by: Any = None, design: Design | None = None
) -> Any:
    """The sample quantile, with the same kind of interval as the other estimators.

    Parameters
    ----------
    y : array of shape (n,)
        The labels; at least ten.
    tau : float or sequence of float
        The level τ, strictly between 0 and 1.
    by : array, optional
        Each row's group. A group is a domain of the whole design.
    design : Design, optional
        Its fields have one entry for each entry of ``y``. With ``by`` or ``design``, a missing
        value of ``y`` marks an unlabeled row.

    Returns
    -------
    QuantileResult, or with ``by`` a GroupResults
        The estimate interpolates between order statistics, as ``numpy.quantile`` does, and the
        standard error is the paper's √(τ(1 − τ) / n) / f̂. Under a design or a heavy tie the
        estimate is the least label whose share reaches τ, as in R's ``svyquantile``.

    Examples
    --------
    >>> import ssq_lib as ssq
    >>> round(ssq.sample_quantile(ssq.load_nhefs()["wt82"]).estimate, 2)
    72.12
    """
    sample = read_labels(y, tau, design, by)
    curve = CorrectedCDF(sample.y, weighted_rows(sample))

    def estimate(group: Group) -> QuantileResult:
        if curve.domain.sampling.is_plain:
            return papers_sample_quantile(curve.within(group), sample.levels)
        return labels_alone(curve, sample.levels, group)

    return for_each_group(sample, tau, estimate)


def labels_alone(curve: CorrectedCDF, levels: Array, group: Group = EVERYONE) -> QuantileResult:
    """A group's sample quantile, from the ``curve`` of all the labels."""
    part = curve.within(group)
    return QuantileResult._read(
        part, levels, part.sample_quantile(levels), method="Sample quantile"
    )


def papers_sample_quantile(
    curve: CorrectedCDF, levels: Array, density: Array | None = None
) -> QuantileResult:
    """The sample quantile of random labels, with the standard error from a kernel or given f̂."""
    y = curve.y
    estimate = curve.sample_quantile(levels)

    tied = estimate[curve.heaviness_at(levels) >= 1]
    if len(tied) and len(curve.values) > 1:
        warn(
            f"y has heavy ties: {np.sum(y == tied[0])} of {len(y)} labels equal {tied[0]:.15g}. "
            "The standard error assumes a density, and means little here. Go by the interval.",
            TiesWarning,
        )

    bandwidth = None
    if density is None:
        bandwidth = density_bandwidth(y)
        density = np.array([kernel_density(y, theta, bandwidth) for theta in estimate])
    return QuantileResult(
        method="Sample quantile",
        tau=levels,
        estimate=estimate,
        standard_error=np.sqrt(levels * (1 - levels) / len(y)) / density,
        effective_sample_size=np.full(len(levels), float(len(y))),
        n_labeled=len(y),
        density=density,
        density_bandwidth=bandwidth,
        _curves=(curve,),
    )

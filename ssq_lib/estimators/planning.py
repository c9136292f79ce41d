"""What unlabeled rows will be worth: from a model before any pilot, or from a pilot fit."""

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri, owens_t

from ssq_lib._types import Array
from ssq_lib.estimators.corrected_cdf import CorrectedCDF, normal_density, slope_window
from ssq_lib.estimators.influence import TINY
from ssq_lib.estimators.result import QuantileResult
from ssq_lib.inputs.checks import (
    MIN_LABELS,
    as_floats,
    check_confidence,
    check_per_level,
    fewest_labels,
)
from ssq_lib.warnings import FewLabelsWarning, OutOfReachWarning, TiesWarning, warn

RANGE = ndtri(0.9)  # in standard errors: low and high should hold the true count 4 times in 5
PRIOR_PAIRS = 10  # so many ordered pairs of labels count as much as the guess of a correlation of ½
FEWEST_BEYOND = 5  # with fewer labels beyond the quantile, the pilot's density is a guess


def expected_efficiency(
    correlation: ArrayLike, tau: ArrayLike = 0.5, labeled_share: ArrayLike = 0.1
) -> Any:
    """The sample quantile's variance over the semi-supervised one, 1 / {ν + (1 − ν) ρ}.

    The response and its prediction are taken to be bivariate normal with this ``correlation``,
    perhaps after an increasing transformation of each. ``labeled_share`` is ν = n / (n + N).
    Arrays broadcast. The answer is for large n: a learner fitted to few labels gains less.

    Examples
    --------
    >>> import ssq_lib as ssq
    >>> ssq.expected_efficiency(correlation=[0.5, 0.8, 0.95], tau=0.5, labeled_share=0.1).round(2)
    array([1.17, 1.66, 2.82])
    """
    r = as_floats(correlation, "correlation")
    level = as_floats(tau, "tau")
    nu = as_floats(labeled_share, "labeled_share")
    for name, values, is_allowed, allowed in [
        ("correlation", r, np.abs(r) <= 1, "from -1 to 1"),
        ("tau", level, (level > 0) & (level < 1), "strictly between 0 and 1"),
        ("labeled_share", nu, (nu > 0) & (nu <= 1), "above 0 and at most 1, as n / (n + N) is"),
    ]:
        if not is_allowed.all():
            raise ValueError(f"{name} must be {allowed}; got {values[~is_allowed][0]:g}.")

    efficiency = 1 / (nu + (1 - nu) * unexplained_share(r, level))
    return efficiency if efficiency.ndim else float(efficiency)


def unexplained_share(r: Array | float, tau: Array | float) -> Any:
    """ρ = E{φ(1 − φ)} / {τ(1 − τ)} in the bivariate normal model, where φ = Pr(Y ≤ θ | X).

    Two responses that share one X have correlation r². The mean is the probability that the first
    is below the quantile and the second above it, which Owen's T function gives.
    """
    return 2 * owens_t(ndtri(tau), np.sqrt((1 - r**2) / (1 + r**2))) / (tau * (1 - tau))


def labels_needed(
    pilot: QuantileResult,
    width: float | list[float],
    *,
    confidence_level: float = 0.95,
    total_rows: float | None = None,
) -> pd.DataFrame:
    """The number of labels at which the interval is expected to have a given width.

    With m labels among M rows the variance is ρ V(m) + (1 − ρ) V(M). Here V(m) is the variance of
    the sample quantile of m labels, and ρ is the share of the variance of ψ that the covariates
    leave unexplained. The pilot supplies both, and this solves for m.

    Parameters
    ----------
    pilot : QuantileResult
        A fit by any of the estimators, or one group of it. Further labels are taken to come from
        the same design, and the same group.
    width : float, or one for each level
        The wanted distance from the interval's low end to its high end, in the units of ``y``.
    confidence_level : float
        The interval's level.
    total_rows : float, optional
        M, the labeled and unlabeled rows together; it may be ``numpy.inf``. By default new labels
        come out of the pilot's unlabeled rows, so M is the pilot's n + N (unlimited if N = 0).

    Returns
    -------
    DataFrame
        A row for each level, indexed by ``tau``. ``labels`` is the count, the pilot's included,
        when the unlabeled rows are used; it is infinite if labeling all M rows is not enough.
        ``labels_alone`` is the count for the sample quantile. Each has a rough 80% range, ``_low``
        and ``_high``, for the pilot's sampling error. The width itself varies from sample to
        sample, so with the right count it is met about half the time.

    Examples
    --------
    >>> import ssq_lib as ssq
    >>> cohort = ssq.load_nhefs().sample(frac=1, random_state=0)
    >>> X, y = cohort.drop(columns="wt82"), cohort["wt82"]
    >>> pilot = ssq.quantile(X[:100], y[:100], X[100:], rng=0)
    >>> plan = ssq.labels_needed(pilot, width=4.0).loc[0.5]
    >>> bool(plan["labels"] < plan["labels_alone"])
    True
    """
    if not isinstance(pilot, QuantileResult):
        kind = type(pilot).__name__
        raise TypeError(
            f"pilot must be the result of an estimator, or one group of it; got {kind}."
        )
    pilot._require_labels()
    check_confidence(confidence_level)
    levels = np.atleast_1d(pilot.tau)
    widths = check_per_level(width, "width", len(levels), positive=True)
    total = _check_total(total_rows, pilot)
    n = pilot.n_labeled
    curve = pilot.supervised._curves[0]
    rows = curve.domain.n_rows

    # The interval's width follows the slope of the labels' quantile function, for any estimator.
    error = curve.standard_error(levels)
    if not error.all():
        tau = levels[error.argmin()]
        raise ValueError(
            f"pilot has a standard error of 0 at tau={tau:g}, because the labels there are tied. "
            "A plan needs a response without heavy ties at the quantile."
        )

    # Below, the unit of variance is V(n), that of the pilot's sample quantile.
    size = curve.effective_size(levels)
    wanted = (widths / (2 * ndtri((1 + confidence_level) / 2) * error)) ** 2
    full = _variance_if_all_labeled(curve, levels, size)  # V(M)
    rho = np.ones(len(levels))
    shared = np.zeros(len(levels))
    if rows > n:
        # A pilot of n labels cannot show a ρ below 1 / n.
        rho = np.maximum((size / pilot.effective_sample_size - full) / (1 - full), 1 / n)

        # V(m) = shared + (1 − shared) n / m. More labels in the same clusters leave the first part.
        shared = np.maximum(full - n / rows, 0) / (1 - n / rows)

    def solve(variance: Array, rho: Array | float) -> Array:
        """The m at which ρ V(m) + (1 − ρ) V(M) is this variance; infinite if there is none."""
        left = variance - (rho * shared + (1 - rho) * full) * rows / total
        never = np.full(len(levels), np.inf)
        return np.divide(rho * (1 - shared) * n, left, out=never, where=left > 0)

    # Plan at the pilot's values, and again with both moved down, and up, by their sampling error.
    alone_error = 2 * _slope_error(curve, levels, size)
    rho_error = _rho_error(rho, levels, size)
    joint_error = np.hypot(alone_error, rho_error)
    with_unlabeled = {}
    without = {}
    for suffix, z in [("", 0), ("_low", -RANGE), ("_high", RANGE)]:
        # The sum of the two logarithms moves by z × joint_error. Their errors are taken to be
        # independent, and each logarithm moves in proportion to its variance.
        moved = wanted / np.exp(z * alone_error**2 / joint_error)
        moved_rho = np.minimum(rho * np.exp(z * rho_error**2 / joint_error), np.maximum(rho, 1))
        with_unlabeled[f"labels{suffix}"] = solve(moved, moved_rho)
        without[f"labels_alone{suffix}"] = solve(wanted / np.exp(z * alone_error), rho=1)

    # A count is a whole number, enough to give an interval at all, and no more than the rows.
    columns = with_unlabeled | without
    fewest = np.maximum(fewest_labels(levels, confidence_level), MIN_LABELS)
    counts = np.ceil(np.maximum(list(columns.values()), fewest).round(6))
    counts[:3][counts[:3] > total] = np.inf  # the labels alone may come from further rows
    plan = pd.DataFrame(counts.T, pd.Index(levels, name="tau"), list(columns))

    narrowest = widths * np.sqrt(full * rows / total / wanted)  # if every row were labeled
    _warn_about_plan(plan, pilot, narrowest, total)
    return plan


def _check_total(total_rows: float | None, pilot: QuantileResult) -> float:
    if total_rows is None:
        return pilot.n_labeled + pilot.n_unlabeled if pilot.n_unlabeled else np.inf
    if not isinstance(total_rows, Real) or not total_rows >= pilot.n_labeled:
        raise ValueError(
            "total_rows counts labeled and unlabeled rows together, so it must be at least the "
            f"pilot's {pilot.n_labeled} labels; got {total_rows!r}."
        )
    return total_rows


def _variance_if_all_labeled(curve: CorrectedCDF, levels: Array, size: Array) -> Array:
    """V(M) / V(n). It is ν if the labels are a random sample of the rows, or of whole clusters."""
    domain = curve.domain
    psi = curve.y[:, None] <= curve.solve(levels)
    squares = (domain.a[:, None] * (psi - domain.a @ psi)) ** 2 + TINY**2
    nu = domain.labeled_share @ squares / squares.sum(axis=0)
    clusters = domain.sampling.shared_clusters
    if clusters is None:
        return nu

    # Part of V(n) comes from single rows. The rest is from pairs of rows in one cluster, of which
    # the pilot may have few, or none.
    own = squares.sum(axis=0) / (levels * (1 - levels)) * size
    typical_share = domain.a @ domain.a
    prior = PRIOR_PAIRS * typical_share**2
    labeled_pairs = 1 / domain.kish_size - typical_share
    correlation = np.clip(((1 - own) / size + prior / 2) / (labeled_pairs + prior), 0, 1)

    b = domain.sampling.b[domain.rows] / domain.size
    pairs = np.sum(np.bincount(clusters.of_row[domain.rows], b) ** 2) - b @ b
    return np.minimum(nu * own + correlation * pairs * size, 1 - TINY)


def _slope_error(curve: CorrectedCDF, levels: Array, size: Array) -> Array:
    """The standard error of log(1 / f̂), which is the difference of two sample quantiles.

    In normal scores their errors are those of normal order statistics. Each is then multiplied by
    the slope of the quantile function Q at its own end of the window. The slopes differ if the
    response is skewed, and then it matters too where the window happens to fall.
    """
    ends = slope_window(levels, size)
    low, high = ndtr(ends)

    # Q″ / Q′, from three quantiles that are far enough apart to show it.
    left, middle, right = (curve.solve(ndtr(ndtri(levels) / 2 + step)) for step in (-1, 0, 1))
    bend = 2 * (left - 2 * middle + right) / np.where(right > left, right - left, 1)

    at_low, at_high = np.exp(bend * (ends - ends.mean(axis=0))) / normal_density(ends)
    variance = at_low**2 * low * (1 - low) + at_high**2 * high * (1 - high)
    covariance = at_low * at_high * low * (1 - high)
    return np.sqrt((variance - 2 * covariance) / size) / (ends[1] - ends[0])


def _rho_error(rho: Array, levels: Array, size: Array) -> Array:
    """A rough standard error of log ρ.

    ρ is a mean of n squared residuals, whose fourth moment is about half their second when the
    covariates predict well. That second moment is ρ τ(1 − τ), so log ρ has a variance of about
    1 / {2 ρ n τ(1 − τ)}. The factor 1 − ρ takes this to 0 when they predict nothing.
    """
    return np.sqrt(np.maximum(1 - rho, 0) / (2 * rho * size * levels * (1 - levels)))


def _warn_about_plan(
    plan: pd.DataFrame, pilot: QuantileResult, narrowest: Array, total: float
) -> None:
    low, high = pilot._ends(0.95)
    for j, tau in enumerate(plan.index):
        if low[j] == high[j]:
            warn(
                f"The pilot's interval at tau={tau:g} is the single value "
                f"{low[j]:.15g}, because of ties in the labels. It is already as "
                "narrow as it can be. Disregard the plan, which assumes a response without ties.",
                TiesWarning,
            )
        elif np.isinf(plan["labels"].iloc[j]):
            warn(
                f"The width is out of reach at tau={tau:g}: labeling all {total:,.0f} rows would "
                f"give about {narrowest[j]:.3g}. Collect more rows, or accept a wider interval.",
                OutOfReachWarning,
            )

        beyond = pilot.n_labeled * min(tau, 1 - tau)
        if beyond < FEWEST_BEYOND:
            warn(
                f"The pilot has only about {beyond:.1f} labels beyond tau={tau:g}, so the plan may "
                "be far out, even beyond its range. Label more rows and plan again.",
                FewLabelsWarning,
            )

"""The results that are read from a ``CorrectedCDF``: quantiles, and shares."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import compress
from numbers import Real
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from ssq_lib._types import Array
from ssq_lib.estimators.corrected_cdf import CorrectedCDF
from ssq_lib.estimators.display import ConfidenceInterval, Ends, Estimate
from ssq_lib.inputs.checks import as_vector, check_confidence, fewest_labels
from ssq_lib.warnings import FewLabelsWarning, kept_warnings, warn

BAND_DRAWS = 20_000  # the band's coverage then has a simulation error of about 0.0015
HALVINGS = 24  # they find a share to seven decimal places
SAME_LEVEL = 1e-12  # 0.1 + 0.2 and 0.3 are one level
AMPLE_BEYOND = 25  # so many random labels beyond a quantile bound it, and we need not look

# The fields that have one entry for each level.
PER_LEVEL = (
    "tau",
    "estimate",
    "standard_error",
    "effective_sample_size",
    "initial",
    "density",
    "imputed",
    "imputed_unlabeled",
    "bandwidths",
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class QuantileResult(Estimate):
    """An estimate of one or several quantiles. It cannot be changed.

    With one level the fields are as listed. With a sequence of levels each field that
    depends on the level gains a first axis. A piece that an estimator does not use is None.

    Attributes
    ----------
    tau : float
        The level τ.
    estimate, standard_error : float
        The estimated quantile and its standard error.
    effective_sample_size : float
        How many random labels the sample quantile would need to be as precise.
    method : str
        The estimator, in words.
    n_labeled, n_unlabeled : int
        The paper's n and N.
    group : object
        The group's name, if the estimator was given ``by``.
    warnings : tuple of str
        What the estimator warned of. The printed result repeats it.
    initial : float
        The value at which the imputer was fitted, θ̂_init.
    density, density_bandwidth : float
        The estimated density of Y there, f̂, and its bandwidth.
    imputed, imputed_unlabeled : ndarray of shape (n,) and (N,)
        The cross-fitted φ̂ of each labeled and each unlabeled row.
    bandwidths : ndarray of shape (K, r)
        A kernel imputer's bandwidths, for each fold and direction.
    folds : ndarray of shape (n,)
        The fold of each labeled row, numbered from 0.
    """

    tau: Any
    estimate: Any
    standard_error: Any
    effective_sample_size: Any
    method: str
    n_labeled: int
    n_unlabeled: int = 0
    group: Any = None
    warnings: tuple[str, ...] = ()
    initial: Any = None
    density: Any = None
    density_bandwidth: float | None = None
    imputed: Array | None = None
    imputed_unlabeled: Array | None = None
    bandwidths: Array | None = None
    folds: Array | None = None
    # It makes the result from the labels alone, at all the fitted levels, when that is first read.
    _supervised: Callable[[], "QuantileResult"] | None = None
    # One F̂, or in ``one_step_quantile`` one for each level. A group with too few labels has none.
    _curves: tuple[CorrectedCDF, ...] = ()

    @classmethod
    def _read(cls, curve: CorrectedCDF, levels: Array, estimate: Array, **fields: Any) -> Self:
        """The ``estimate`` at each level, with the precision that ``curve`` gives it."""
        return cls(
            tau=levels,
            estimate=estimate,
            standard_error=curve.standard_error(levels),
            effective_sample_size=curve.effective_size(levels),
            n_labeled=len(curve.y),
            _curves=(curve,),
            **fields,
        )

    @cached_property
    def supervised(self) -> "QuantileResult":
        """The result from the labels alone."""
        if self._supervised is None:
            return self
        alone = replace(self._supervised(), group=self.group, warnings=self.warnings)
        return alone if np.ndim(self.tau) else alone.at(self.tau)

    def confidence_interval(
        self, confidence_level: float = 0.95, method: Literal["test", "wald"] = "test"
    ) -> ConfidenceInterval:
        """A two-sided interval for each quantile, as the named pair ``(low, high)``.

        By default it holds the estimate, and the values that a binomial test accepts. It need not
        be symmetric, and an end is infinite if the labels cannot bound it. ``method="wald"`` gives
        the paper's estimate ± z × standard error, which covers too seldom in skewed or tied tails.
        """
        check_confidence(confidence_level)
        if method == "test":
            return self._interval(confidence_level)  # ``_ends``, below, as a named pair
        if method != "wald":
            raise ValueError(f"method={method!r} is unknown; use 'test' or 'wald'.")
        margin = float(ndtri((1 + confidence_level) / 2)) * self.standard_error
        return ConfidenceInterval(self.estimate - margin, self.estimate + margin)

    def confidence_band(self, confidence_level: float = 0.95) -> ConfidenceInterval:
        """Intervals that cover the quantiles at all the levels ``tau`` at once.

        Each is ``confidence_interval`` at a higher confidence level, which comes from the largest
        of correlated normal errors.
        """
        check_confidence(confidence_level)
        if self._curves and np.size(self.tau) > 1:
            influence = self._influence()
            confidence_level = level_for_each(influence.T @ influence, confidence_level)
        return self._interval(confidence_level)

    def at(self, tau: float) -> "QuantileResult":
        """The result at one of the fitted levels."""
        levels = np.atleast_1d(self.tau)
        is_level = np.abs(levels - tau) < SAME_LEVEL if isinstance(tau, Real) else False
        if not np.any(is_level):
            raise ValueError(
                f"tau={tau!r} is not one of the fitted levels, {levels.tolist()}. Give one of "
                "them, or fit again with this one among them."
            )
        if np.ndim(self.tau) == 0:
            return self

        j = int(np.argmax(is_level))
        changes: dict[str, Any] = {}
        for name in PER_LEVEL:
            values = getattr(self, name)
            if values is not None:
                changes[name] = values[j] if np.ndim(values[j]) > 0 else float(values[j])
        if len(self._curves) > 1:
            changes["_curves"] = (self._curves[j],)
        return replace(self, **changes)

    def cdf(self, value: ArrayLike) -> "ShareResult":
        """The share of the population whose response is at or below each value."""
        values = as_vector(value if np.ndim(value) else [value], "value")  # type: ignore[arg-type]
        if len(values) == 0 or not np.isfinite(values).all():
            raise ValueError(f"value must be a finite number, or several; got {value!r}.")
        self._require_labels()
        return ShareResult(values if np.ndim(value) else float(values[0]), self, self.warnings)

    def to_frame(self, confidence_level: float = 0.95) -> pd.DataFrame:
        """A table with one row for each level."""
        return self._frame(confidence_level, tau=self.tau).assign(
            n_labeled=self.n_labeled,
            n_unlabeled=self.n_unlabeled,
            effective_sample_size=self.effective_sample_size,
        )

    def _ends(self, confidence_level: Any) -> Ends:
        """The test's interval at each level, stretched if need be to hold the estimate."""
        levels = np.atleast_1d(self.tau)
        if not self._curves:
            return np.full(len(levels), -np.inf), np.full(len(levels), np.inf)
        asked = np.array(np.broadcast_arrays(levels, confidence_level))  # 2 × L
        pairs = zip(self._curves, np.hsplit(asked, len(self._curves)), strict=True)
        low, high = np.hstack([curve.interval(*part) for curve, part in pairs])
        return np.minimum(low, self.estimate), np.maximum(high, self.estimate)

    def _influence(self) -> Array:
        """Each unit's standardised influence at each level: units × L."""
        parts = np.split(np.atleast_1d(self.estimate), len(self._curves))
        pairs = zip(self._curves, parts, strict=True)
        return np.hstack([curve.standardized_influence(part) for curve, part in pairs])

    def _require_labels(self) -> None:
        if not self._curves:
            raise ValueError(f"This group has no estimate. {self.warnings[-1]}")

    def _title(self) -> str:
        what = self.method if self.group is None else f"{self.method}, group {self.group}"
        return f"{what}: {self.n_labeled:,} labeled and {self.n_unlabeled:,} unlabeled rows"


@dataclass(frozen=True, eq=False, repr=False)
class ShareResult(Estimate):
    """The share at or below a ``value``, read from a ``fit``. Several values give arrays.

    Its interval holds the levels τ whose quantile's interval holds the value.
    """

    value: Any
    fit: QuantileResult
    warnings: tuple[str, ...]

    @property
    def estimate(self) -> Any:
        """F̂ at the value, after its heights are sorted so that it increases."""
        return self._for_each_value(_share)

    @property
    def standard_error(self) -> Any:
        """That of a share among the effective number of labels. The interval does not use it."""

        def error(curve: CorrectedCDF, value: float) -> float:
            share = _share(curve, value)
            return np.sqrt(share * (1 - share) / curve.effective_size(np.array([share]))[0])

        return self._for_each_value(error)

    @property
    def supervised(self) -> "ShareResult":
        """The share from the labels alone."""
        return ShareResult(self.value, self.fit.supervised, self.warnings)

    def _ends(self, confidence_level: float) -> Ends:
        def end(farthest: float, curve: CorrectedCDF, value: float) -> float:
            def holds_the_value(tau: float) -> bool:
                low, high = curve.interval(np.array([tau]), confidence_level)
                return high[0] > value if farthest == 0 else low[0] <= value

            share = _share(curve, value)
            return share if share == farthest else boundary(holds_the_value, share, farthest)

        return self._for_each_value(partial(end, 0)), self._for_each_value(partial(end, 1))

    def to_frame(self, confidence_level: float = 0.95) -> pd.DataFrame:
        """A table with one row for each value."""
        return self._frame(confidence_level, value=self.value)

    def _for_each_value(self, read: Callable[[CorrectedCDF, float], float]) -> Any:
        """``one_step_quantile`` has an F̂ for each level. Read the one fitted nearest the value."""
        curves = self.fit._curves
        fitted_at = np.atleast_1d(self.fit.estimate)[: len(curves)]
        values = np.atleast_1d(self.value)
        found = [read(curves[np.abs(fitted_at - value).argmin()], value) for value in values]
        return np.array(found, dtype=float) if np.ndim(self.value) else float(found[0])

    def _title(self) -> str:
        return f"Share at or below each value, from {self.fit.n_labeled:,} labels"


def finished(result: QuantileResult, tau: ArrayLike, group: Any = None) -> QuantileResult:
    """Explain any infinite end, attach the warnings, and drop the axis of a single level."""
    n = result.n_labeled
    is_ample = n * np.minimum(result.tau, 1 - result.tau).min() >= AMPLE_BEYOND
    if result._curves and not (is_ample and result._curves[0].domain.sampling.is_plain):
        where = "" if group is None else f" in the group {group!r}"
        for level, *ends in zip(result.tau, *result._ends(0.95), strict=True):
            if side := " or ".join(compress(["below", "above"], np.isinf(ends))):
                needed = fewest_labels(level, 0.95)
                cause = f"that takes {needed:.0f}. Label more rows"
                if n >= needed:
                    cause = (
                        f"that takes {needed:.0f} random ones, and in this sample those {side} it "
                        "are worth fewer. Label more rows on that side"
                    )
                warn(
                    f"Too few labels for tau={level:.15g}{where}: {n} cannot bound the quantile "
                    f"from {side} with 95% confidence; {cause}, or ask for a level nearer to 0.5.",
                    FewLabelsWarning,
                )

    result = replace(result, group=group, warnings=kept_warnings())
    return result if np.ndim(tau) else result.at(result.tau[0])


def level_for_each(correlation: Array, confidence_level: float) -> float:
    """The confidence level that each interval needs, for all to cover at once.

    Only the entries of ``correlation`` off its diagonal are read.
    """
    count = len(correlation)
    correlation = np.where(np.eye(count), 1, correlation)

    # Simulate the errors, in standard errors, and see how large the largest tends to be.
    rng = np.random.default_rng(0)  # so that a result always gives the same band
    errors = np.linalg.cholesky(correlation) @ rng.standard_normal((count, BAND_DRAWS))
    critical_value = np.quantile(np.abs(errors).max(axis=0), confidence_level)
    if_independent = confidence_level ** (1 / count)  # Šidák's rule, which is always enough
    return float(np.clip(2 * ndtr(critical_value) - 1, confidence_level, if_independent))


def boundary(holds: Callable, inside: Any, outside: Any) -> Any:
    """Where ``holds`` stops being true, between ``inside`` and ``outside``. It errs outwards."""
    for _ in range(HALVINGS):
        middle = (inside + outside) / 2
        is_inside = holds(middle)
        inside, outside = np.where(is_inside, middle, inside), np.where(is_inside, outside, middle)
    return outside


def _share(curve: CorrectedCDF, value: float) -> float:
    heights = np.concatenate([[0], np.sort(curve.heights), [1]])
    return heights[np.searchsorted(curve.values, value, side="right")]

"""The difference and the ratio of two quantiles, as chapter 17 derives them.

θ₁ − θ₂ is lowest when θ₁ is at the low end of its interval, and θ₂ at the high end of its own. If
both ends lie z′ standard errors out, that reaches z′ (s₁ + s₂), where the difference needs only
z s. So each quantile's interval is taken at the lower confidence level that has::

    z′ = z s / (s₁ + s₂),    where s² = s₁² + s₂² − 2 r s₁ s₂

Here r is the correlation of the two errors. Two like, independent groups need 83% intervals. Only
the ratio of s₁ to s₂ is used, so the contrast keeps the skew of the two tests.
"""

import operator
from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from scipy.linalg import block_diag
from scipy.special import ndtr, stdtr, stdtrit

from ssq_lib._types import Array
from ssq_lib.estimators.display import ConfidenceInterval, Ends, Estimate
from ssq_lib.estimators.influence import TINY
from ssq_lib.estimators.result import SAME_LEVEL, QuantileResult, boundary, level_for_each
from ssq_lib.inputs.checks import check_confidence
from ssq_lib.warnings import OverlapWarning, keeps_warnings, kept_warnings, warn

FEWEST_DISTINCT = 10  # two independent samples of fewer distinct values may well be identical
LARGEST_Z = 8.0  # so the least p-value is about 1e-15; a confidence level rounds to 1 soon after


def quantile_difference(first: QuantileResult, second: QuantileResult) -> "DifferenceResult":
    """One quantile minus another, with an interval, a band over the levels, and a p-value.

    Parameters
    ----------
    first, second : QuantileResult
        Two groups from one call with ``by``, or two levels of one fit, from ``at``. The interval
        allows for all that they share. Results from different calls must have the same levels,
        and are taken as independent: they must share no row, and must not be paired.

    Returns
    -------
    DifferenceResult
        ``first`` minus ``second``. Its interval keeps the asymmetry of theirs.

    Examples
    --------
    >>> import ssq_lib as ssq
    >>> cohort = ssq.load_nhefs()
    >>> fits = ssq.sample_quantile(cohort["wt82"], [0.25, 0.5, 0.75], by=cohort["sex"])
    >>> men, women = fits[0], fits[1]
    >>> ssq.quantile_difference(men, women).estimate.round(1)
    array([13.2, 14.5, 14.5])
    >>> round(ssq.quantile_difference(women.at(0.75), women.at(0.25)).estimate, 1)
    16.3
    """
    return DifferenceResult(first, second, _check_pair(first, second))


def quantile_ratio(first: QuantileResult, second: QuantileResult) -> "RatioResult":
    """One quantile over another. It takes the same pairs as ``quantile_difference``.

    The 95% interval of ``second`` must not hold zero.

    Examples
    --------
    >>> import ssq_lib as ssq
    >>> fit = ssq.sample_quantile(ssq.load_nhefs()["wt82"], [0.1, 0.9])
    >>> round(ssq.quantile_ratio(fit.at(0.9), fit.at(0.1)).estimate, 1)
    1.7
    """
    warnings = _check_pair(first, second)
    for tau, low, high in zip(np.atleast_1d(second.tau), *second._ends(0.95), strict=True):
        if low <= 0 <= high:
            raise ValueError(
                f"The denominator may be zero: at tau={tau:.15g} its 95% interval runs from "
                f"{low:.4g} to {high:.4g}. Use quantile_difference, or another level."
            )
    return RatioResult(first, second, warnings)


@dataclass(frozen=True, eq=False, repr=False)
class Contrast(Estimate):
    """What a difference and a ratio share. With a sequence of levels, each number is an array."""

    first: QuantileResult
    second: QuantileResult
    warnings: tuple[str, ...] = ()

    _word: ClassVar[str]
    _apply: ClassVar[Any]  # the operation

    @abstractmethod
    def _slopes(self) -> tuple[Any, Any]:
        """The operation's derivatives in the two quantiles."""

    @property
    def tau(self) -> Any:
        """The level τ of ``first``."""
        return self.first.tau

    @property
    def estimate(self) -> Any:
        """The difference, or the ratio, of the two estimates."""
        return self._apply(self.first.estimate, self.second.estimate)

    @property
    def standard_error(self) -> Any:
        """From the two standard errors and their correlation, by the delta method."""
        return self._shaped(np.sqrt(np.diag(self._covariance)))

    @property
    def supervised(self) -> Self:
        """The same from the labels alone."""
        if self.first.supervised is self.first and self.second.supervised is self.second:
            return self
        return type(self)(self.first.supervised, self.second.supervised, self.warnings)

    @cached_property
    def pvalue(self) -> Any:
        """The two-sided p-value for equal quantiles: the least α whose interval rules that out."""
        if_equal = self._apply(1, 1)

        def allows_equality(z: Array) -> Array:
            low, high = self._ends(2 * ndtr(z) - 1)
            return (low <= if_equal) & (if_equal <= high)

        return self._shaped(2 * ndtr(-boundary(allows_equality, LARGEST_Z, 0)))

    def confidence_band(self, confidence_level: float = 0.95) -> ConfidenceInterval:
        """Intervals that cover at all the levels ``tau`` at once."""
        check_confidence(confidence_level)
        spread = np.sqrt(np.diag(self._covariance)).clip(min=1e-300)  # it is 0 inside heavy ties
        correlation = self._covariance / spread / spread[:, None]
        return self._interval(level_for_each(correlation, confidence_level))

    def to_frame(self, confidence_level: float = 0.95) -> pd.DataFrame:
        """A table with one row for each level. Two levels are ``first_tau`` and ``second_tau``."""
        keys = {"tau": self.tau}
        if not _same_levels(self.first, self.second):
            keys = {"first_tau": self.first.tau, "second_tau": self.second.tau}
        return self._frame(confidence_level, **keys).assign(pvalue=self.pvalue)

    @cached_property
    def _errors(self) -> Array:
        """s₁ and s₂, each times the contrast's slope in its quantile: 2 × L."""
        one, two = self._slopes()
        return np.vstack([one * self.first.standard_error, two * self.second.standard_error])

    @cached_property
    def _covariance(self) -> Array:
        """That of the estimates at the L levels: L × L."""
        parts = [self.first._influence(), self.second._influence()]
        if _from_one_call(self.first, self.second):
            parts = [np.hstack(parts)]
        correlation = block_diag(*(part.T @ part for part in parts))  # 2L × 2L
        np.fill_diagonal(correlation, 1)

        weights = np.hstack([np.diag(errors) for errors in self._errors])  # L × 2L
        return weights @ correlation @ weights.T

    @cached_property
    def _degrees_of_freedom(self) -> float:
        """Those of z and z′. Where both variances rest on the same few units, these are t values.

        Each interval allows for its own few units, which is enough if it shares none of them.
        """
        domains = [each._curves[0].domain for each in (self.first, self.second)]
        beyond_plain = max(1 / each.degrees_of_freedom - 1 / (len(each.a) - 1) for each in domains)
        one, two = (each.unit_shares * np.sqrt(each.kish_size) for each in domains)  # of length 1
        overlap = one[: len(two)] @ two[: len(one)] * _from_one_call(self.first, self.second)
        return 1 / max(overlap * beyond_plain, TINY)

    def _ends(self, confidence_level: Any) -> Ends:
        """The least and the greatest contrast of the two quantiles' ends, each z′ errors out."""
        first, second = self.first, self.second
        total = np.abs(self._errors).sum(axis=0)
        part = np.divide(self.standard_error, total, out=np.ones(len(total)), where=total > 0)

        # On tied labels an end moves in jumps, and one jump can carry the whole error. So z′ rises
        # with the ties, and is z for a heavy one. The cube is a working choice.
        ties = np.maximum(*(each._curves[0].heaviness_at(each.tau) for each in (first, second)))
        part += (1 - part) * np.minimum(ties, 1) ** 3

        z = stdtrit(self._degrees_of_freedom, (1 + confidence_level) / 2)
        each = 2 * stdtr(self._degrees_of_freedom, part * z) - 1
        return self._extremes(first._ends(each), second._ends(each))

    def _extremes(self, first: Ends, second: Ends) -> Ends:
        with np.errstate(divide="ignore", invalid="ignore"):  # ∞ − ∞ and ∞ / ∞ are passed over
            corners = [self._apply(*corner) for corner in product(first, second)]
        return np.nanmin(corners, axis=0), np.nanmax(corners, axis=0)

    def _title(self) -> str:
        first, second = self.first, self.second
        if not _from_one_call(first, second):
            names = f"First {self._word} second"
        elif first.group != second.group:
            names = f"Group {first.group} {self._word} group {second.group}"
        else:
            return f"One quantile {self._word} another: {first.n_labeled:,} labels"
        return f"{names}: {first.n_labeled:,} and {second.n_labeled:,} labels"


class DifferenceResult(Contrast):
    """``first`` minus ``second``. With a sequence of levels, each number becomes an array."""

    _word = "minus"
    _apply = staticmethod(operator.sub)

    def _slopes(self) -> tuple[Any, Any]:
        return 1, -1


class RatioResult(Contrast):
    """``first`` over ``second``. With a sequence of levels, each number becomes an array."""

    _word = "over"
    _apply = staticmethod(operator.truediv)

    def _slopes(self) -> tuple[Any, Any]:
        return 1 / self.second.estimate, -self.estimate / self.second.estimate

    def _extremes(self, first: Ends, second: Ends) -> Ends:
        low, high = super()._extremes(first, second)
        may_be_zero = (second[0] <= 0) & (second[1] >= 0)  # as it may be at more than 95%
        return np.where(may_be_zero, -np.inf, low), np.where(may_be_zero, np.inf, high)


def _from_one_call(first: QuantileResult, second: QuantileResult) -> bool:
    """Whether both are domains of one sample."""
    return first._curves[0].domain.sampling.call == second._curves[0].domain.sampling.call


def _same_levels(first: QuantileResult, second: QuantileResult) -> bool:
    same_shape = np.shape(first.tau) == np.shape(second.tau)
    return same_shape and np.allclose(first.tau, second.tau, rtol=0, atol=SAME_LEVEL)


@keeps_warnings
def _check_pair(first: QuantileResult, second: QuantileResult) -> tuple[str, ...]:
    """Refuse a pair whose covariance is unknown or meaningless, and gather their warnings."""
    for name, result in [("first", first), ("second", second)]:
        if not isinstance(result, QuantileResult):
            raise TypeError(
                f"{name} must be a result of quantile, one_step_quantile or sample_quantile, or "
                f"one group's, as in fits[name]; got {type(result).__name__}."
            )
        result._require_labels()

    same_levels = _same_levels(first, second)
    from_one_call = _from_one_call(first, second)
    if not (same_levels or from_one_call and np.ndim(first.tau) == np.ndim(second.tau) == 0):
        raise ValueError(
            f"The levels do not match: first has tau={np.asarray(first.tau).tolist()} and second "
            f"has tau={np.asarray(second.tau).tolist()}. Fit both with the same tau. To compare "
            "two levels, fit them in one call, and take each with .at(tau)."
        )

    if same_levels and from_one_call and first.group == second.group:
        raise ValueError(
            "first and second are the same result, or estimate one quantile from the same labels; "
            "give two groups, or two levels."
        )
    one, two = first._curves[0], second._curves[0]
    is_varied = not from_one_call and len(one.values) >= FEWEST_DISTINCT
    if is_varied and np.array_equal(np.sort(one.y), np.sort(two.y)):
        warn(
            "first and second were fitted to the same labels. Results from different calls must "
            "come from independent samples. To compare groups, fit them in one call with by=.",
            OverlapWarning,
        )
    return tuple(dict.fromkeys(first.warnings + second.warnings + kept_warnings()))

"""What ``quantile_regression`` returns."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri, stdtrit

from ssq_lib._types import Array
from ssq_lib.estimators.display import NUMBERS, Ends, Estimate

FARTHEST = 2.4  # in normal scores; beyond it the draws are too few, and the interval is stretched


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RegressionResult(Estimate):
    """The d coefficients of a quantile regression, at one level or several. It cannot be changed.

    With a sequence of levels, ``estimate``, ``standard_error`` and the ends of the intervals have
    one row for each level.

    Attributes
    ----------
    tau : float
        The level τ.
    names : tuple of str
        ``"intercept"``, and then the columns in the order of ``on``. A category is named as in
        ``"sex[male]"``.
    estimate : ndarray of shape (d,)
        The coefficients.
    method : str
        The estimator, in words.
    n_labeled, n_unlabeled : int
        The paper's n and N.
    warnings : tuple of str
        What the estimator warned of. The printed result repeats it.
    """

    tau: Any
    names: tuple[str, ...]
    estimate: Array
    method: str
    n_labeled: int
    n_unlabeled: int
    warnings: tuple[str, ...] = ()
    _draws: Array  # (B, d) or (B, levels, d): the solutions of the perturbed equation
    _linear_share: Array  # like ``estimate``: the draws' share of variance that is not roughness
    _degrees_of_freedom: Array  # (d,)
    _rounding: Array  # (d,): how far floating-point error may have moved a coefficient
    _fit_supervised: Callable[[], "RegressionResult"] | None = None

    @cached_property
    def supervised(self) -> "RegressionResult":
        """The ordinary quantile regression on the labels alone, with the same kind of interval."""
        if self._fit_supervised is None:
            return self
        return replace(self._fit_supervised(), warnings=self.warnings)

    @property
    def standard_error(self) -> Array:
        """The width of the 95% interval, over 2 × 1.96. It is 0 deep inside a heavy tie."""
        low, high = self._percentiles(0.025)
        width = high - low
        return np.where(width > self._rounding, width, 0) / (2 * ndtri(0.975))

    def _ends(self, confidence_level: float) -> Ends:
        """With ties the truth is often an end itself, and rounding error must not exclude it."""
        low, high = self._percentiles((1 - confidence_level) / 2)
        return low - self._rounding, high + self._rounding

    def _percentiles(self, tail: float) -> Ends:
        """The draws whose normal scores are ±z, where z is Student's t times the linear share.

        A plane jumps from label to label, and that roughness is no error of the estimate. It
        spreads the draws out, while averaging over it steadies their centre. The factor allows for
        both. We chose its form by simulation; with one coefficient it is 1.
        """
        z = -stdtrit(np.maximum(self._degrees_of_freedom, 1), tail) * self._linear_share
        reached = np.minimum(z, FARTHEST)
        ordered = np.sort(self._draws, axis=0)
        k = (ndtr(-reached) * len(ordered)).astype(int)[None]
        low = np.minimum(np.take_along_axis(ordered, k, axis=0)[0], self.estimate)
        high = np.maximum(np.take_along_axis(ordered, -1 - k, axis=0)[0], self.estimate)

        stretch = np.maximum(z / FARTHEST, 1)
        low = self.estimate - stretch * (self.estimate - low)
        high = self.estimate + stretch * (high - self.estimate)
        is_one_cluster = self._degrees_of_freedom < 1  # which shows no spread
        return np.where(is_one_cluster, -np.inf, low), np.where(is_one_cluster, np.inf, high)

    def to_frame(self, confidence_level: float = 0.95) -> pd.DataFrame:
        """A table with one row for each level and coefficient."""
        tau = np.repeat(self.tau, len(self.names))
        frame = self._frame(confidence_level, tau=tau, coefficient=self.names * np.size(self.tau))
        return frame.assign(n_labeled=self.n_labeled, n_unlabeled=self.n_unlabeled)

    def _table(self, confidence_level: float = 0.95) -> pd.DataFrame:
        """Without a standard error, nothing says how many digits count. Rounding error does not."""
        table = super()._table(confidence_level)
        frame = self.to_frame(confidence_level)[list(NUMBERS)]
        for i, rounding in enumerate(np.tile(self._rounding, np.size(self.tau))):
            if not 0 < frame["standard_error"][i] < np.inf:
                decimals = -int(np.log10(rounding)) - 2
                table.iloc[i, 2:] = [f"{round(number, decimals):z.6g}" for number in frame.iloc[i]]
        return table

    def _title(self) -> str:
        return f"{self.method}: {self.n_labeled:,} labeled and {self.n_unlabeled:,} unlabeled rows"

"""What all results share: an interval, a table, and how that is shown."""

import textwrap
from abc import ABC, abstractmethod
from html import escape
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ssq_lib._types import Array
from ssq_lib.inputs.checks import check_confidence

ERROR_DIGITS = 3  # significant digits of a standard error; other numbers stop at the same place
MOST_DECIMALS = 10
NUMBERS = ("estimate", "standard_error", "low", "high")

Ends = tuple[Array, Array]  # the low and the high ends of several intervals


class ConfidenceInterval(NamedTuple):
    """The two ends of an interval: numbers, or arrays with one entry for each level."""

    low: Any
    high: Any


def rounded(number: float, standard_error: float) -> str:
    """``number`` as text, to the decimal places that its standard error supports."""
    if 0 < standard_error < np.inf:
        first_digit = int(np.floor(np.log10(standard_error)))  # −2 for 0.034
        decimals = max(0, ERROR_DIGITS - 1 - first_digit)
        if decimals <= MOST_DECIMALS:
            return f"{number:z.{decimals}f}"
    return f"{number:z.15g}"  # all its digits, as for a tied value


class ShownAsTable(ABC):
    """A result that prints as a title, its table, and its warnings."""

    warnings: tuple[str, ...]

    @abstractmethod
    def to_frame(self, confidence_level: float = 0.95) -> pd.DataFrame:
        """The result as a table."""

    @abstractmethod
    def _title(self) -> str:
        """What the table holds."""

    def _table(self, confidence_level: float = 0.95) -> pd.DataFrame:
        """The table, with its numbers as text."""
        frame = self.to_frame(confidence_level)
        percent = f"{100 * confidence_level:g}%"
        headings = ["estimate", "std. error", f"{percent} low", f"{percent} high"]

        table = frame.loc[:, : frame.columns[frame.columns.get_loc("estimate") - 1]].copy()
        for name in table.select_dtypes(float):
            table[name] = table[name].map("{:.15g}".format)

        # A share of 0 or 1 has no standard error, but its interval shows how precise it is.
        error = frame["standard_error"]
        error = error.where(error > 0, frame["high"] - frame["low"])
        for name, heading in zip(NUMBERS, headings, strict=True):
            table[heading] = list(map(rounded, frame[name], error))
        if "pvalue" in frame:
            table["p-value"] = [f"{p:.3f}" if p >= 0.001 else "<0.001" for p in frame["pvalue"]]
        if "group" in frame:
            table["labels"] = frame["n_labeled"]
        if "effective_sample_size" in frame:
            table["effective n"] = frame["effective_sample_size"].map("{:.0f}".format)
        return table

    def to_text(self, confidence_level: float = 0.95) -> str:
        """The title and the table, as they are printed, without the warnings."""
        return f"{self._title()}\n{self._table(confidence_level).to_string(index=False)}"

    def __repr__(self) -> str:
        notes = [textwrap.fill(f"Warning: {message}", 79) for message in self.warnings]
        return "\n".join([self.to_text(), *notes])

    def _repr_html_(self) -> str:
        """The same for a notebook, with all the text escaped."""
        caption = f"<caption>{escape(self._title())}</caption>"
        table = self._table().to_html(index=False, border=0)
        notes = [f"<p><strong>Warning:</strong> {escape(text)}</p>" for text in self.warnings]
        return "\n".join([table.replace("<thead>", f"{caption}\n  <thead>", 1), *notes])


class Estimate(ShownAsTable):
    """A result that has an ``estimate``, a ``standard_error``, and an interval of that shape."""

    estimate: Any
    standard_error: Any

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    @abstractmethod
    def _ends(self, confidence_level: Any) -> Ends:
        """The interval for each estimate."""

    def confidence_interval(self, confidence_level: float = 0.95) -> ConfidenceInterval:
        """A two-sided interval for each estimate, as the named pair ``(low, high)``.

        It need not be symmetric. An end is infinite where the labels are too few to give a bound.
        """
        check_confidence(confidence_level)
        return self._interval(confidence_level)

    def _interval(self, confidence_level: float) -> ConfidenceInterval:
        return ConfidenceInterval(*map(self._shaped, self._ends(confidence_level)))

    def _shaped(self, values: Any) -> Any:
        """An array if the estimate is one, and otherwise a float."""
        return values if np.ndim(self.estimate) else float(np.squeeze(values))

    def _frame(self, confidence_level: float, **keys: Any) -> pd.DataFrame:
        """The columns that all results share, after the ``keys`` that say what each row is."""
        numbers = (self.estimate, self.standard_error, *self.confidence_interval(confidence_level))
        return pd.DataFrame(keys | dict(zip(NUMBERS, map(np.ravel, numbers), strict=True)))

"""From columns of any kind to a matrix of numbers, treating labeled and unlabeled rows alike.

Cross-fitting needs a held-out row to be predicted just as an unlabeled row would be. If the
categories were chosen from the labeled rows, a held-out row would help to keep its own category,
and an unlabeled row could not. With many rare categories that biases the estimate. So every choice
here is made from reference rows, which are drawn from all rows without regard to their labels.

Text is always examined through its distinct values, and never cell by cell.
"""

import re
import unicodedata
from collections import Counter
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ssq_lib._types import Array
from ssq_lib.warnings import MixedColumnWarning, TextColumnWarning, warn

Frame: TypeAlias = pd.DataFrame | Array  # as ``Table.as_frame`` gives it

MAX_CATEGORIES = 50  # indicators for one column

# Text is taken for numbers, or suspected of being dates or amounts, if this share of it looks so
# and it has many different values. As categories, a few values lose little.
MOSTLY = 0.8
MANY_VALUES = 10
DATE_OR_AMOUNT = re.compile(
    r"""[^\w<>]* ([A-Z]{3}\s)? \d (?!\d*\s?[-–]\s?\d{1,3}$)   # $1,200, 2024-01-31; not 18-24
    | (?i: .* \b (jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec) [a-z]* \W+ \d )   # Jan 31
    """,
    re.VERBOSE,
)


class Encoding:
    """The rule that turns rows into numbers. It never sees a label.

    - A date or a duration becomes a number of seconds.
    - A missing number becomes its column's median, and the column gains an indicator of that.
    - Text becomes one indicator for each of its 50 commonest categories.

    An indicator is made only if at least two reference rows have it, and a random sample of n
    labels is expected to hold one of them. The numbers come first, then the indicators of missing
    values, and then those of categories.

    ``labeled`` and ``unlabeled`` are the reference rows of each table, and ``names`` their columns.
    """

    def __init__(self, labeled: Frame, unlabeled: Frame, names: list[Any], n: int) -> None:
        self._names = names
        self.is_plain = isinstance(labeled, np.ndarray) and isinstance(unlabeled, np.ndarray)
        rows = len(labeled) + len(unlabeled)
        fewest = max(2, rows / n)

        self._kinds = ["number"] * len(names)
        self._texts: dict[int, Counter[Any]] = {}  # the values of each column that has no dtype
        self._categories: dict[int, dict[str, str]] = {}
        for j in range(0 if self.is_plain else len(names)):
            parts = [_column(labeled, j), _column(unlabeled, j)]
            self._kinds[j], counts = examine(parts, names[j])
            if counts and not isinstance(parts[0].dtype, pd.CategoricalDtype):
                self._texts[j] = counts
            if self._kinds[j] == "text":
                self._categories[j] = commonest_categories(counts, fewest, MAX_CATEGORIES)
        self._numeric = [j for j, kind in enumerate(self._kinds) if kind != "text"]

        self._reference = [self._numbers(labeled, "X"), self._numbers(unlabeled, "X_unlabeled")]
        missing = sum(np.isnan(part).sum(axis=0) for part in self._reference)
        self._flagged = np.flatnonzero((missing >= fewest) & (missing < rows))

    def read(self, frame: Frame, table_name: str) -> Array:
        """One number for each cell: the numeric columns, then each category's place, or −1."""
        numbers = self._numbers(frame, table_name)
        places = []
        for j, categories in self._categories.items():
            place = {key: k for k, key in enumerate(categories)}
            codes, values = distinct(_column(frame, j), self._names[j])
            found = [place.get(category_key(value), -1) for value in values]
            places.append(np.array(found, dtype=np.int8)[codes])
        return np.vstack([numbers.T, *places]).T if places else numbers

    def expand(self, cells: Array, table_name: str) -> Array:
        """From m rows that were read to an m × p matrix of finite numbers."""
        numbers, places = np.hsplit(cells, [len(self._numeric)])
        indicators = [np.isnan(numbers[:, self._flagged]).T]
        for place, categories in zip(places.T, self._categories.values(), strict=True):
            indicators.append(place == np.arange(len(categories), dtype=float)[:, None])

        if not np.isfinite(numbers).all():
            self._refuse_infinities(numbers, table_name)
            numbers = np.where(np.isnan(numbers), self._medians, numbers)
        if any(len(block) for block in indicators):
            return np.vstack([numbers.T, *indicators]).T  # a column at a time, which is quicker
        return numbers if self._numeric else np.zeros((len(cells), 1))  # a learner needs a column

    def describe(self, column: int) -> tuple[Any, str | None]:
        """The user's column behind an encoded one, and what it indicates, if it is an indicator."""
        sources: list[tuple[int, str | None]] = [(j, None) for j in self._numeric]
        sources += [(self._numeric[k], "missing") for k in self._flagged]
        for j, categories in self._categories.items():
            sources += [(j, repr(text) if text else "missing") for text in categories.values()]

        j, indicated = sources[column] if sources else (0, None)
        return self._names[j], indicated

    def share_missing_if_unlabeled(self, column: int) -> float:
        """How much of an encoded numeric column was missing in the unlabeled reference rows."""
        return float(np.isnan(self._reference[1][:, column]).mean())

    def warn_about_text(self) -> None:
        """Warn of text that probably means something other than what it is taken for."""
        for j, counts in self._texts.items():
            name = self._names[j]
            is_text = self._kinds[j] == "text"
            values = [value for value in counts if value is not None]
            if is_text and len(values) > MANY_VALUES:
                alike = [value for value in values if DATE_OR_AMOUNT.match(str(value).strip())]
                if len(alike) > MOSTLY * len(values):
                    warn(
                        f"The column {name!r} seems to hold dates or amounts as text, such as "
                        f"{alike[0]!r}, so each value is taken as a category and little is learned "
                        "from it. Convert it with pandas.to_datetime or pandas.to_numeric; or, if "
                        "categories are meant, give it the dtype 'category'.",
                        TextColumnWarning,
                    )
                    continue

            words, share_of_numbers = _words_among_numbers(counts)
            if words and share_of_numbers > 0.5:
                taken = "each value is taken as a category" if is_text else "that text is missing"
                warn(
                    f"The column {name!r} mixes numbers with text such as {str(words[0])!r}, so "
                    f"{taken}. If categories are meant, give it the dtype 'category'; if not, "
                    "correct the text or make it NaN.",
                    MixedColumnWarning,
                )

    def _numbers(self, frame: Frame, table_name: str) -> Array:
        """The columns that are not text, as floats with NaN where a value is missing."""
        if isinstance(frame, np.ndarray) and set(self._kinds) == {"number"}:
            return np.asarray(frame, dtype=float)

        numbers = np.empty((len(frame), len(self._numeric)), order="F")
        for k, j in enumerate(self._numeric):
            # Only a dtype in X can insist on numbers. Where we chose them, a word is missing.
            refused_in = None if j in self._texts else table_name
            column = _column(frame, j)
            numbers[:, k] = as_numbers(column, self._kinds[j], self._names[j], refused_in)
        return numbers

    @cached_property
    def _medians(self) -> Array:
        return pd.DataFrame(np.vstack(self._reference)).median().fillna(0).to_numpy()

    def _refuse_infinities(self, numbers: Array, table_name: str) -> None:
        infinite = np.flatnonzero(np.isinf(numbers).any(axis=0))
        if len(infinite):
            name = self._names[self._numeric[infinite[0]]]
            raise ValueError(
                f"{table_name} has an infinite value in column {name!r}; covariates must be "
                "finite, or NaN where missing."
            )


def examine(parts: list[pd.Series], name: Any) -> tuple[str, Counter[Any]]:
    """Whether a column holds a ``"number"``, ``"date"`` or ``"text"``, and its values' counts.

    The dtype of the first part decides if it can. Only otherwise are the values counted.
    """
    first = parts[0]
    if first.dtype.kind == "f" and first.array.isna().all():  # pandas' dtype for an empty column
        first = parts[-1]
    if first.dtype.kind in "biufcmM":
        return ("date" if first.dtype.kind == "M" else "number"), Counter()
    inferred = pd.api.types.infer_dtype(first, skipna=True)
    if inferred in ("date", "datetime", "datetime64", "period"):
        return "date", Counter()
    if inferred == "timedelta":
        return "number", Counter()

    counts = count_values(parts, name)
    if inferred == "categorical":
        return "text", counts
    words, share = _words_among_numbers(counts)
    has_many_numbers = len(counts) - (None in counts) - len(words) > MANY_VALUES
    return ("number" if share == 1 or (share > MOSTLY and has_many_numbers) else "text"), counts


def distinct(column: pd.Series, name: Any) -> tuple[Array, list[Any]]:
    """Each row's place among the column's values, and those values. Missing or blank is None."""
    try:
        codes, found = column.array.factorize()
    except TypeError as error:
        raise TypeError(
            f"The column {name!r} must hold one number or word a cell ({error})."
        ) from None

    values = [None if str(value).strip() == "" else value for value in found.to_numpy(object)]
    if len(codes) and codes.min() < 0:
        return codes + 1, [None, *values]
    return codes, values


def count_values(parts: list[pd.Series], name: Any) -> Counter[Any]:
    """How many rows of all the parts have each value."""
    counts: Counter[Any] = Counter()
    for part in parts:
        codes, values = distinct(part, name)
        for value, count in zip(values, np.bincount(codes).tolist(), strict=True):
            counts[value] += count
    return counts


def spelling(value: Any) -> str:
    """A category as text, so that 1, 1.0 and "1" agree across two tables; missing is ""."""
    return "" if value is None else str(value).strip().removesuffix(".0")


def category_key(value: Any) -> str:
    """What the spellings of one category share: "PORTO" is "Porto", and so is "Ｐｏｒｔｏ"."""
    return unicodedata.normalize("NFKC", spelling(value)).casefold()


def commonest_categories(
    counts: Counter[Any], fewest: float = 0, most: int | None = None
) -> dict[str, str]:
    """Each category's key and usual spelling. Ties go by the alphabet, not by the rows' order."""
    totals: Counter[str] = Counter()
    usual: dict[str, str] = {}
    for value in sorted(counts, key=lambda value: (-counts[value], spelling(value))):
        key = category_key(value)
        totals[key] += counts[value]
        usual.setdefault(key, spelling(value))

    frequent = [key for key, total in totals.items() if total >= fewest]
    frequent.sort(key=lambda key: (-totals[key], usual[key]))
    return {key: usual[key] for key in frequent[:most]}


def as_numbers(column: pd.Series, kind: str, name: Any, refused_in: str | None) -> Array:
    """Floats, with dates and durations in seconds.

    Any other value is refused as a fault of the table ``refused_in``, or is NaN if that is None.
    """
    if kind == "number" and column.dtype.kind in "biuf":
        return column.to_numpy(dtype=float, na_value=np.nan)

    codes: slice | Array = slice(None)
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.to_timestamp()
    if column.dtype.kind not in "mM":
        codes, values = distinct(column, name)
        column = pd.Series(values, dtype=object)

    if kind == "date":
        dates = pd.to_datetime(column, errors="coerce", utc=True, format="ISO8601")
        numbers = (dates - pd.Timestamp(0, tz="UTC").as_unit("s")).dt.total_seconds()
    elif column.dtype.kind == "m" or pd.api.types.infer_dtype(column) == "timedelta":
        numbers = pd.to_timedelta(column).dt.total_seconds()
    else:
        numbers = pd.to_numeric(column.astype(object), errors="coerce")

    stray = column if numbers.dtype.kind == "c" else column[numbers.isna() & column.notna()]
    if len(stray) and refused_in is not None:
        raise ValueError(
            f"{refused_in} has {str(stray.iloc[0])!r} in the "
            f"{'date' if kind == 'date' else 'numeric'} column {name!r}; correct it, make it "
            "NaN, or give the column the dtype 'category'."
        )
    return numbers.to_numpy(dtype=float, na_value=np.nan)[codes]


def _words_among_numbers(counts: Counter[Any]) -> tuple[list[Any], float]:
    """The values that are not numbers, and the share of the filled cells that are."""
    values = np.fromiter((value for value in counts if value is not None), dtype=object)
    words = values[pd.isna(pd.to_numeric(values, errors="coerce"))].tolist()
    filled = counts.total() - counts[None]
    return words, (filled - sum(counts[word] for word in words)) / max(filled, 1)


def _column(frame: Frame, j: int) -> pd.Series:
    return pd.Series(frame[:, j]) if isinstance(frame, np.ndarray) else frame[j]

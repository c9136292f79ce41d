"""Text that is written in several ways and means one thing."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import timedelta
from numbers import Real
from typing import Any

import pandas as pd

from ssq_lib._types import Array
from ssq_lib.warnings import short_list

# In lower case. Not "-" or "none", which may mean zero, nor a spreadsheet error such as #DIV/0!.
MISSING = frozenset({"", ".", "na", "n/a", "#n/a", "<na>", "nan", "-nan", "nat", "null", "\\n"})
ZERO_WIDTH_SPACE = "\u200b"
MOST_LISTED = 20  # of names, values or lines in one message

# A spreadsheet runs a cell that starts with one of these signs, unless an apostrophe precedes it.
FORMULA_SIGN = r"[=+\-@＝＋－＠]"
GUARD = re.compile(rf"(?<![^;,\s])'(?={FORMULA_SIGN})")


@dataclass(frozen=True)
class Labeled:
    """A number to which Stata gave a label, such as 0 for "none" or 9 for "refused"."""

    number: float
    label: str

    def __str__(self) -> str:
        return self.label


def tidy(text: str) -> str:
    """One spelling for text that looks the same: accents composed, spaces plain and single.

    An apostrophe that only keeps a spreadsheet from seeing a formula is no part of the text.
    """
    composed = unicodedata.normalize("NFC", GUARD.sub("", text) if "'" in text else text)
    return " ".join(composed.replace(ZERO_WIDTH_SPACE, "").split())


def as_text(value: Any) -> str:
    """A stored cell as text: nothing as "", 7.0 as "7", and a duration as its seconds."""
    if isinstance(value, str):
        return value
    if pd.isna(value) is True:
        return ""
    if isinstance(value, timedelta):
        value = value.total_seconds()
    return str(value).removesuffix(".0") if isinstance(value, Real) else str(value)


def as_numbers(marks: Iterable[Any]) -> Array:
    """Marks as numbers, so that -999 also finds -999.0. A word is NaN, which equals nothing."""
    return pd.to_numeric(pd.Series(list(marks), dtype=object), errors="coerce").to_numpy(float)


def listed(names: Iterable[object], most: int = MOST_LISTED) -> str:
    """Names in quotes, or numbers, cut short if there are many."""
    return short_list([repr(name) for name in names], most)

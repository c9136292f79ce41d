"""From the table's place in a file to typed columns. pandas parses those that are plain."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from ssq_lib._types import Array
from ssq_lib.files.dates import ORDERS, look_like_dates, read_both_ways
from ssq_lib.files.layout import Sheet
from ssq_lib.files.numbers import censored_range, marks_that_read, place_beyond_limits, read_cell
from ssq_lib.files.request import Request
from ssq_lib.files.spelling import Labeled, as_numbers, as_text, listed, tidy
from ssq_lib.files.text import parse
from ssq_lib.warnings import (
    DecimalMarkWarning,
    DetectionLimitWarning,
    DroppedLimitWarning,
    NonDetectWarning,
    TextColumnWarning,
    UnitWarning,
)

SAMPLE = 500  # a column's type is decided from this many cells, evenly spread
MOST_QUOTED = 8  # different cells that one message quotes
QUOTED_LENGTH = 60
LIMIT_SIGN = re.compile("[<>≤≥]")
PLAIN_ZERO = re.compile(r"(?i)none|never|nothing|zero|nil|0\b.*")  # labels that only spell out 0
BOOLEANS = {"true": True, "false": False}


@dataclass
class Column:
    """One column of the file, and the values that are read from it.

    If pandas could not parse it, it is held as its distinct ``texts`` and each row's ``codes``.
    Masks run over those texts.
    """

    request: Request
    position: int
    name: str
    kind: str | None  # "number", "date" or "text"; None leaves it to the cells
    parts: list[str]  # that it plays in a command, such as "weights"
    is_asked: bool  # the user named it, so it is kept whatever it holds
    is_unnamed: bool  # the header has an empty cell above it

    values: Any = None
    measured: Any = None  # the values of a column of numbers, with NaN for those beyond a limit
    limits: dict[str, float] | None = None
    mark: str = ""  # the decimal mark of a column of numbers
    texts: list[str] = field(default_factory=list)
    in_doubt: Array = field(default_factory=lambda: np.array(False))  # cells such as 1,234

    @property
    def in_design(self) -> bool:
        """Then no number means "unknown": 99 may be a true weight, or a cluster."""
        return any(part != "response" for part in self.parts)

    def read(self, cells: pd.Series) -> None:
        """Find the values. Numbers that were left as text wait for ``finish_numbers``."""
        stored = cells.dtype.kind
        if stored == "M" and self.kind in (None, "date"):
            self.values = pd.to_datetime(cells, utc=True).dt.tz_localize(None).array
            return
        if stored in "iuf" and self.kind in (None, "number") and not np.isinf(cells).any():
            # Codes are compared in the stored precision: 99.9 is another number in 32 bits.
            precision = np.float32 if str(cells.dtype).lower() == "float32" else float
            values = self._without_codes(cells.to_numpy(precision, na_value=np.nan))
            self.values = self.measured = np.asarray(values, float)
            self.kind = "number"
            return

        self.lines = cells.index
        self.codes, distinct = pd.factorize(cells, use_na_sentinel=False)
        originals = list(distinct.array if stored == "f" else distinct.tolist())
        self.texts = [tidy(as_text(value)) for value in originals]
        self.present = ~self.mask(self.request.is_missing)
        if self.in_design:
            self.present |= np.isfinite(as_numbers(self.texts))

        if self.kind == "number" or (self.kind is None and self._mostly_numbers()):
            self._read_numbers(originals)
            self.kind = "number"
        else:
            self.values = self._dates_booleans_or_categories()

    def mask(self, test: Callable[[str], Any]) -> Array:
        """Which of the distinct texts pass a test."""
        return np.array([bool(test(text)) for text in self.texts])

    def _mostly_numbers(self) -> bool:
        """Whether half of the filled cells are numbers, or most of the distinct ones."""

        def share(codes: Array) -> float:
            sample = codes[:: 1 + len(codes) // SAMPLE]
            return sum(bool(marks_that_read(self.texts[code])) for code in sample) / len(sample)

        filled = self.codes[self.present[self.codes]]
        return len(filled) == 0 or share(filled) >= 0.5 or share(np.flatnonzero(self.present)) > 0.5

    def _dates_booleans_or_categories(self) -> Any:
        filled = list(compress(self.texts, self.present))
        sample = filled[:: 1 + len(filled) // SAMPLE]
        if self.kind == "date" or (not self.kind and look_like_dates(sample, self.request.dates)):
            dates, in_doubt = read_both_ways(self.texts, self.request.dates)
            if in_doubt.any():
                self.request.refuse(
                    f"{self._quote(in_doubt)}, and no date shows whether the day or the month "
                    f"comes first; pass {self.request.option('dates', *ORDERS)}."
                )
            unread = dates.isna().to_numpy() & self.present
            if self.kind == "date" or not unread.any():
                self._refuse(unread, "a date")
                return dates.where(self.present).to_numpy()[self.codes]
            message = f"{self._quote(unread)}, which is no date, so that column is taken as text."
            self.request.warn(message, TextColumnWarning)

        if self.kind is None and all(text.lower() in BOOLEANS for text in filled):
            truth = pd.array([BOOLEANS.get(text.lower()) for text in self.texts], dtype="boolean")
            truth[~self.present] = pd.NA
            return truth.to_numpy(bool)[self.codes] if self.present.all() else truth[self.codes]

        texts = np.where(self.present, np.array(self.texts, dtype=object), np.nan)
        merged, names = pd.factorize(texts)  # tidying may have made two texts equal
        return pd.Categorical.from_codes(merged[self.codes], names)

    def _read_numbers(self, originals: list[Any]) -> None:
        """Read each cell under both decimal marks, and see if only one of them fits."""
        cells = map(read_cell, originals, self.texts)
        point, comma, units, sides = map(np.array, zip(*cells, strict=True))
        is_number = np.isfinite(point) | np.isfinite(comma)
        self._check_meanings(originals, sides, is_number)
        is_number &= self.present

        # A cell such as "ND" is placed by the column's numbers, so there must be some.
        self.sides = sides * (self.present & is_number.any())
        advice = "A value beyond a limit is not unknown: write it like <0.5 or >100."
        if self.kind is None:
            advice += f" For categories, pass {self.request.option('categorical', [self.name])}."
        self._refuse(~is_number & (self.sides == 0), "a number", advice)

        # A currency sign may be left out of some cells, but % or a duration changes the value.
        if used := [str(unit) for unit in units[is_number] if unit]:
            allowed = sorted({"%", "h:mm:ss"}.intersection(used))[:1] or [used[0], ""]
            self._refuse(is_number & ~np.isin(units, allowed), f"in {allowed[0]}, as others are")
        if "h:mm:ss" in used:
            self.request.warn(f"the durations in {self.name!r} are read in seconds.", UnitWarning)

        point[~is_number] = comma[~is_number] = np.nan
        self.by_mark = {".": point, ",": comma}
        self.in_doubt = abs(point - comma) > 0
        unread = {mark: is_number & ~np.isfinite(self.by_mark[mark]) for mark in ".,"}
        if self.request.decimal or unread["."].any() or unread[","].any():
            self.mark = self.request.decimal or min(".,", key=lambda mark: unread[mark].sum())
            self._refuse(unread[self.mark], f"a number with the decimal mark {self.mark!r}")

    def finish_numbers(self, shown: set[str], separator: str) -> None:
        """Decide the decimal mark: the column's own, or the one that the others have ``shown``."""
        if not self.mark and len(shown) == 1:
            (self.mark,) = shown
        elif not self.mark and self.in_doubt.any():
            # 1.234 is nearly always a decimal between commas, and often not between semicolons.
            must_ask = separator == ";" or "," in "".join(compress(self.texts, self.in_doubt))
            if must_ask or shown or separator != ",":
                self.request.warn(
                    f"{self._quote(self.in_doubt)}, and the file does not show whether that mark "
                    f"is a decimal one{'' if must_ask else '. It is read as a decimal'}; pass "
                    f"{self.request.option('decimal', '.', ',')}.",
                    DecimalMarkWarning,
                    stop=must_ask,
                )
        self.mark = self.mark or "."
        if not self.texts:
            return

        values = self.by_mark[self.mark]
        values = np.where(self.sides, values, self._without_codes(values))[self.codes]
        sides = self.sides[self.codes]
        self.values = self.measured = np.where(sides, np.nan, values)
        if sides.any() and not np.isnan(values).all():
            like: Any = self.request.like
            had_limits = like is not None and self.name in like.attrs.get("limits", ())
            earlier = like[self.name].to_numpy(float) if had_limits else None
            self.values, self.limits = place_beyond_limits(values, sides, earlier)
            self.request.warn(
                f"column {self.name!r} has {self.limits['count']} value(s) beyond a detection "
                "limit, each kept as a number just past its limit. Of an estimate or an end of an "
                f"interval {censored_range(self.limits)}, only that side is known.",
                DetectionLimitWarning,
            )

    def _without_codes(self, values: Array) -> Array:
        if self.in_design or not self.request.missing:
            return values
        codes = as_numbers(self.request.missing).astype(values.dtype)
        return np.where(np.isin(values, codes), np.nan, values)

    def _check_meanings(self, originals: list[Any], sides: Array, is_number: Array) -> None:
        """Report the cells of which only the user knows whether they are values."""
        # "<LOD" can mean only one thing, but "ND" may be short for "not determined".
        words = self.present & ~is_number & (sides != 0) & self.mask(lambda t: t[:1].isalpha())
        if words.any():
            flag = self.request.option("missing", list(compress(self.texts, words)))
            message = f"{self._quote(words)}, which is taken for a value beyond all the others."
            self.request.warn(f"{message} If it means 'unknown', pass {flag}.", NonDetectWarning)

        if (dropped := ~self.present & is_number & (sides != 0)).any():
            self.request.warn(
                f"{self._quote(dropped)}, which was declared missing. That removes one end of the "
                "distribution and biases every quantile; such a value is read without any option.",
                DroppedLimitWarning,
            )

        # A 9 may be labeled "refused", or "nine or so".
        settled = as_numbers(self.request.missing + self.request.real)
        unsettled = sorted(
            (int(value.number), value.label)
            for value in compress(originals, self.present & (sides == 0))
            if isinstance(value, Labeled) and value.number not in settled
            if value.number != 0 or not PLAIN_ZERO.fullmatch(value.label)
        )
        if unsettled:
            self.request.refuse(
                f"column {self.name!r} has labeled values: {listed(unsettled)}. Give each number "
                "to real= (--real) if it is a real value, or to missing= (--missing) if it means "
                "'unknown'."
            )

    def _refuse(self, mask: Array, wanted: str, advice: str = "") -> None:
        """Report every filled cell under the mask, with the options that would settle it."""
        mask = mask & self.present
        if not mask.any():
            return
        texts = list(dict.fromkeys(text[:QUOTED_LENGTH] for text in compress(self.texts, mask)))
        lines = self.lines[mask[self.codes]].tolist()

        message = f"{self._quote(mask)}, which is not {wanted}."
        if len(lines) > 1:
            message += f" Line {listed(lines, MOST_QUOTED)} has {listed(texts, MOST_QUOTED)}."
        message += " Correct it"

        # Never advise dropping real values: "€7", "<5 mg", or many cells in an unknown form.
        are_real = any(marks_that_read(text) or LIMIT_SIGN.search(text) for text in texts)
        if len(texts) <= MOST_QUOTED and not are_real:
            message += f", or pass {self.request.option('missing', texts)} if it means 'unknown'"
            if len(lines) <= MOST_QUOTED:
                message += f", or {self.request.option('skip', lines)} if the line is not data"
        self.request.refuse(f"{message}. {advice}".strip())

    def _quote(self, mask: Array) -> str:
        """The line and the text of the first cell under the mask."""
        row = mask[self.codes].argmax()
        text = self.texts[self.codes[row]][:QUOTED_LENGTH]
        return f"line {self.lines[row]} has {text!r} in column {self.name!r}"


def read_columns(sheet: Sheet, columns: list[Column], request: Request) -> None:
    """Parse the table once, and give each column its values."""
    width = len(sheet.names)
    shown: set[str] = set()
    if sheet.frame is not None:
        frame = sheet.frame.iloc[sheet.lines - 1].set_axis(range(width), axis=1)
    elif sheet.title or not sheet.separator.isascii():  # pandas' parser takes one byte
        frame = pd.DataFrame((sheet.values(line) + [None] * width)[:width] for line in sheet.lines)
    else:
        texts = {column.position for column in columns if column.kind in ("text", "date")}
        frame, shown = parse(sheet, {column.position for column in columns}, texts, request)

    frame.index = pd.Index(sheet.lines)
    for column in columns:
        column.read(frame.pop(column.position))

    shown = {request.decimal} if request.decimal else shown | {c.mark for c in columns if c.mark}
    for column in columns:
        if column.kind == "number":
            column.finish_numbers(shown, sheet.separator)

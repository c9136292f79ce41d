"""Numbers as people write them: either decimal mark, thousands, signs, units and limits.

A value beyond a limit is still a label. A quantile θ depends on a label Y only through I(Y ≤ θ),
and for ``<0.5`` that is known at every θ ≥ 0.5. So the cell is held as the number just below 0.5.

With several limits, every indicator is known only from the highest lower limit to the lowest upper
one. Outside that stretch lies the censored range, even where it holds measured values.
"""

import re
from datetime import timedelta
from math import isfinite
from typing import Any

import numpy as np

from ssq_lib._types import Array
from ssq_lib.files.spelling import Labeled

TO_ASCII = str.maketrans("−–－．，’\xa0\u202f\u2009", "---.,'   ")
UNIT = re.compile(r"^(?P<sign>[-+(]?) ?(?P<before>[$€£¥₹]) ?| ?(?P<after>[$€£¥₹%])(?=\)?$)")
PATTERNS = {
    mark: re.compile(
        rf"[-+]?(?=[{mark}]?\d)"
        # Groups of three, or of two and then three as in India, all with the same separator.
        rf"(\d*|[1-9]\d{{0,2}}(?P<gap>[{other} '])((\d{{3}}(?P=gap))*|(\d\d(?P=gap))+)\d{{3}})"
        rf"([{mark}]\d*)?(?(gap)|([eE][-+]?\d+)?)"  # groups take no exponent
    )
    for mark, other in (".,", ",.")
}
POINT_AND_EXPONENT = re.compile(r"[-+]?\d\.\d+[eE][-+]?\d+")  # the same in every country
DURATION = re.compile(r"(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?)")

BELOW = -1
ABOVE = 1
Limits = dict[str, float]  # the censored range, "below" and "above", and the "count" of its cells

# The group holds the limit, or its name as in "<LOD". Surveys label an end value "89 or older".
LIMITS = [
    (BELOW, re.compile(r"(?i)(?:<=?|=<|[≤＜]|(?:less than|lt|below|under) )\s*(.+)")),
    (ABOVE, re.compile(r"(?i)(?:>=?|=>|[≥＞]|(?:more than|greater than|gt|above|over) )\s*(.+)")),
    (BELOW, re.compile(r"(?i)(\d[\d.,]*) (?:or|and) (?:less|fewer|under|below|younger)")),
    (ABOVE, re.compile(r"(?i)(\d[\d.,]*)(?: ?\+| (?:or|and) (?:more|over|above|older))")),
]
BRACKETED = re.compile(r"(.+?) ?\([<>]? ?(\d[\d.,]*)\)")  # "ND (<0.5)" and "<LOQ (0.5)"

# "ND" is also written "n.d.", so these are matched to a cell's letters alone.
WORDS = {
    BELOW: re.compile(r"nd|bdl|bl?l[oq]?[dq]|bql|no[nt]detect(s|ed|able)?|undetect(ed|able)|trace"),
    ABOVE: re.compile(r"adl|alo?q|aql|tntc"),
}
LIMIT_NAME = re.compile(r"[lu]?lo?[dqr]|[mip]?[dqr]l|mrl|.*(limit|detection|range).*")
NOT_LETTERS = re.compile(r"[\s./_-]")


def read_cell(value: Any, text: str) -> tuple[float, float, str, int]:
    """A cell's value under each decimal mark, or NaN; its unit; and its side of a limit, or 0.

    >>> read_cell(None, "< 1,234")
    (1234.0, 1.234, '', -1)
    """
    if found := DURATION.fullmatch(text):
        value = timedelta(hours=int(found[1]), minutes=int(found[2]), seconds=float(found[3]))
    if isinstance(value, timedelta):
        return value.total_seconds(), value.total_seconds(), "h:mm:ss", 0
    if POINT_AND_EXPONENT.fullmatch(text):
        value = float(text)
    if isinstance(value, float | np.floating):
        return float(value), float(value), "", 0

    side, limit = split_limit(text)
    if isinstance(value, Labeled) and not side:
        return value.number, value.number, "", 0
    if side and limit and not marks_that_read(limit):  # such as "<5 mg"
        return np.nan, np.nan, "", 0
    return *_read_number(limit), side


def marks_that_read(text: str) -> str:
    """The decimal marks under which the text is a plain number: ".", ",", both or neither."""
    point, comma, _ = _read_number(text)
    return "." * isfinite(point) + "," * isfinite(comma)


def split_limit(text: str) -> tuple[int, str]:
    """A cell's side, and its limit if it states one. An ordinary cell comes back whole."""
    if text[:1].isdigit() and text[-1].isdigit():  # usual, and quick to see
        return 0, text
    if found := BRACKETED.fullmatch(text):
        side, _ = split_limit(found[1])
        return side, found[2] if side else text

    letters = NOT_LETTERS.sub("", text.lower())
    for side, pattern in WORDS.items():
        if pattern.fullmatch(letters):
            return side, ""
    for side, pattern in LIMITS:
        if found := pattern.fullmatch(text):
            is_named = LIMIT_NAME.fullmatch(NOT_LETTERS.sub("", found[1].lower()))
            return side, "" if is_named else found[1]
    return 0, text


def _read_number(text: str) -> tuple[float, float, str]:
    text = text.translate(TO_ASCII)
    unit = ""
    if found := UNIT.search(text):
        unit = found["before"] or found["after"]
        text = text[: found.start()] + (found["sign"] or "") + text[found.end() :]

    # Accountants write −7 as (7) or 7-.
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    elif text.endswith("-"):
        text = "-" + text[:-1]

    values = []
    for mark, pattern in PATTERNS.items():
        found = pattern.fullmatch(text)
        plain = text.replace(found["gap"] or "", "").replace(mark, ".") if found else "nan"
        values.append(float(plain) / (100 if unit == "%" else 1))
    return values[0], values[1], unit


def place_beyond_limits(values: Array, sides: Array, earlier: Array | None) -> tuple[Array, Limits]:
    """Move each censored value just past its limit, and find the censored range.

    ``values`` holds the limit where ``sides`` is not 0, or NaN if the cell does not state one.
    Such a cell goes past all the others. If the column was read from an ``earlier`` file too, it
    goes where it went there, so that labeled and unlabeled rows are treated alike.
    """
    known = values[~np.isnan(values)]
    measured = values[(sides == 0) & ~np.isnan(values)]
    placed = values.copy()
    edges = {}

    for side in (BELOW, ABOVE):
        # Multiplying by the side turns "below" into "above", so one rule serves both.
        stated = (sides == side) & ~np.isnan(values)
        unstated = (sides == side) & np.isnan(values)
        placed[stated] = np.nextafter(values[stated], side * np.inf)
        innermost = np.min(side * values[stated], initial=np.inf)

        if unstated.any():
            past_all = np.nextafter(np.max(side * known), np.inf)
            placed[unstated] = side * (past_all if earlier is None else np.nanmax(side * earlier))
            # The unstated limit could lie as far in as the outermost measurement.
            innermost = min(innermost, np.max(side * (measured if len(measured) else known)))
        edges[side] = float(side * innermost)

    return placed, {"below": edges[BELOW], "above": edges[ABOVE], "count": int(np.abs(sides).sum())}


def censored_range(limits: Limits) -> str:
    """The range in words, such as "below 0.5 or above 100"."""
    words = [word for word in ("below", "above") if np.isfinite(limits[word])]
    return " or ".join(f"{word} {limits[word]:.10g}" for word in words)

"""Dates and times as people write them. pandas reads them, in the formats listed here."""

import re

import numpy as np
import pandas as pd

from ssq_lib._types import Array

# Text without a year, three fields, a month's name or a clock is not worth a try.
MAY_BE_DATE = re.compile(
    r"(?i)\d{4}|\d[-/.]\d+[-/.]\d\d|\d:\d\d|[a-z]{3}-\d\d|\d.*[a-z]{3}.*\d\d|\d,? \d\d"
)
TIME = re.compile(r"(?:^|[ Tt:])(\d\d?:\d\d.*)")
# A day is cut down to its fields, so that one format serves 31-Jan-24 and 31jan24.
FIELD = re.compile(r"[^\W\d]+|\d+")
FILLER = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th)\b|(?<=sep)t\b")
ORDERS = {"dmy": ["%d %m %Y", "%d %m %y"], "mdy": ["%m %d %Y", "%m %d %y"]}
NAMED = ["%Y %b %d", "%d %b %Y", "%d %b %y", "%b %d %Y", "%b %d %y", "%b %Y", "%b %y"]
FORMATS = ["%Y %m %d", "%Y %m", "%Y m %m", "%m %Y", *NAMED, *(f.replace("b", "B") for f in NAMED)]
QUARTER = re.compile(r"(\d{4}) q ([1-4])|q ([1-4]) (\d{4})")
FIRST_YEAR = 1930  # as in Excel, the two-digit years run from 1930 to 2029
EPOCH = "1970-01-01"
DOTTED_TIME = re.compile(r"([01]?\d|2[0-3])(\.[0-5]\d){2}")  # 08.10.00 is hardly 8 October 2000
DAY_OR_MONTH_FIRST = re.compile(r"\b\d\d?[-/.]\d\d?[-/.]\d")
NEARLY_ALL = 0.8


def look_like_dates(texts: list[str], order: str | None) -> bool:
    """Whether nearly all the texts are dates."""
    if not order and all(map(DOTTED_TIME.fullmatch, texts)):
        return False
    if np.mean([bool(MAY_BE_DATE.search(text)) for text in texts]) <= NEARLY_ALL:
        return False
    return any(read_dates(texts, order).notna().mean() > NEARLY_ALL for order in ORDERS)


def read_both_ways(texts: list[str], order: str | None) -> tuple[pd.Series, Array]:
    """The dates, in the order of day and month that reads more of them; and those in doubt."""
    day_first = month_first = read_dates(texts, order or "dmy")
    if not order and any(map(DAY_OR_MONTH_FIRST.search, texts)):
        month_first = read_dates(texts, "mdy")

    differ = ((day_first != month_first) & day_first.notna()).to_numpy()
    is_tie = day_first.count() == month_first.count()
    return max(day_first, month_first, key=pd.Series.count), differ & is_tie


def read_dates(texts: list[str], order: str) -> pd.Series:
    """The dates, in UTC if they state a time zone; NaT for text that is not a date.

    A month or a quarter is its first day, and a time with no date falls on 1 January 1970.

    >>> read_dates(["31jan24", "2024Q2", "2:30 PM", "north"], "dmy").astype(str).tolist()[:3]
    ['2024-01-31 00:00:00', '2024-04-01 00:00:00', '1970-01-01 14:30:00']
    """
    parts = [TIME.split(text or "no date") for text in texts]
    codes, written_days = pd.factorize(pd.Index([part[0] for part in parts]))
    clocks = [f"{EPOCH} {part[1] if len(part) > 1 else '00:00'}" for part in parts]
    times = pd.to_datetime(clocks, format="mixed", errors="coerce", utc=True)

    fields = pd.Series([_fields(text or EPOCH) for text in written_days])
    days = pd.Series(pd.NaT, fields.index, "M8[us]")
    for form in [*ORDERS[order], *FORMATS]:
        if days.isna().any():
            found = pd.to_datetime(fields[days.isna()], format=form, errors="coerce").dropna()
            if "%y" in form:
                found[found.dt.year >= FIRST_YEAR + 100] -= pd.DateOffset(years=100)
            days[found.index] = found

    dates = pd.DatetimeIndex(days)[codes] + (times - pd.Timestamp(EPOCH, tz="UTC"))
    return pd.Series(dates.as_unit("us"))


def _fields(text: str) -> str:
    fields = " ".join(FIELD.findall(FILLER.sub("", text.lower())))
    if quarter := QUARTER.fullmatch(fields):
        return f"{quarter[1] or quarter[4]} {3 * int(quarter[2] or quarter[3]) - 2}"
    return fields

"""From the bytes of a text file to its rows, and from the rows of its table to a DataFrame."""

import csv
import io
import re
import warnings
from collections import Counter
from itertools import compress, islice, repeat, zip_longest
from typing import Any

import charset_normalizer
import numpy as np
import pandas as pd

from ssq_lib.files.layout import HEAD_ROWS, Sheet
from ssq_lib.files.numbers import marks_that_read, split_limit
from ssq_lib.files.request import Request
from ssq_lib.files.spelling import MISSING, as_numbers
from ssq_lib.warnings import FileEncodingWarning

# In order of preference. The last decodes any bytes at all.
ENCODINGS = ["utf_32", "utf_16", "utf_16_le", "utf_16_be", "utf_8", "cp1252", "latin_1"]
ANY_MESS = 100  # a table is no prose, so no decoding is refused for looking odd
# Line ends; then a byte-order mark, a zero byte, and DOS's end of file.
CLEANING = {"\r\n": "\n", "\r": "\n", "\ufeff": "", "\0": "", "\x1a": ""}
CONTROL = re.compile(r"[\x01-\x08\x0e-\x19]")
XLS_OR_PDF = (b"\xd0\xcf\x11\xe0", b"%PDF")  # a locked workbook opens as an old one does
MOST_CONTROLS = 15  # in a thousand characters: text has next to none, and random bytes have 80
BLANK = ' \t"\xa0\u202f\u3000'  # besides the separator, all that an empty row may hold
DECLARED_SEPARATOR = re.compile(r'"?sep=(.)"?')  # Excel's first line
LONE_NUMBER = re.compile(r"([<>]?-?[\d.]+(,\d+)?)?\s*")
BLOCK_ROWS = 1000  # pandas is handed this many at once
SPACED_SHARE = 0.9  # spaces also part words, so they must split nearly every line alike
USUAL_MISSING = {*MISSING, *(mark.upper() for mark in MISSING), "NaN"}
TRIAL_ROWS = 30  # the decimal mark that pandas is given is taken from these
NO_MARK = "\x1f"  # with this for a mark, pandas parses whole numbers and leaves 1.234 as text

# Before version 3.1, pandas misses a number's last bit unless it is asked not to.
EVERY_DIGIT = {"float_precision": "round_trip"} if pd.__version__ < "3.1" else {}


def read_text(data: bytes, request: Request) -> Sheet:
    """The rows of a CSV or TSV file."""
    text = _decode(data, request)
    for old, new in CLEANING.items():
        text = text.replace(old, new) if old[0] in text else text
    if data.startswith(XLS_OR_PDF) or len(CONTROL.findall(text[:1000])) > MOST_CONTROLS:
        raise ValueError("the file is not text, but perhaps an old .xls; save it as CSV or xlsx.")
    lines = text.split("\n")
    if text.endswith("\n"):
        lines.pop()

    separator = request.separator
    if declared := DECLARED_SEPARATOR.fullmatch(lines[0]):
        lines[0] = ""
        separator = separator or declared[1]
    return _into_rows(lines, separator or _find_separator(lines[:HEAD_ROWS]), request)


def _decode(data: bytes, request: Request) -> str:
    if encoding := request.encoding:
        try:
            return data.decode(encoding)
        except (LookupError, UnicodeError) as error:
            raise ValueError(f"the file is not in the encoding {encoding!r} ({error}).") from None

    # ``best()`` ranks them as prose, and a lone "≤" can then put UTF-8 below cp1252.
    matches = charset_normalizer.from_bytes(
        data, cp_isolation=ENCODINGS, threshold=ANY_MESS, preemptive_behaviour=False
    )
    with_lines = [match for match in matches if re.search("[\r\n]", str(match))] or [matches[0]]
    best = min(with_lines, key=lambda match: ENCODINGS.index(match.encoding))
    if not best.encoding.startswith("utf"):
        request.warn(
            "the file is not UTF-8, so it is read as Western European text. Numbers are "
            f"unaffected; if names look wrong, pass, say, {request.option('encoding', 'cp1251')}.",
            FileEncodingWarning,
        )
    return str(best)


def _find_separator(head: list[str]) -> str:
    """The separator that gives the most rows of one length. ``csv.Sniffer`` fails on titles.

    A comma loses a tie, since it may be a decimal mark, and a space is the last resort.
    """

    def regular_rows(separator: str) -> int:
        rows = csv.reader(head, delimiter=separator, skipinitialspace=True)
        widths = Counter(len(row) for row in rows if "".join(row).strip())
        width = max(widths, key=lambda width: (widths[width], width), default=0)
        return widths[width] if width > 1 else 0

    if "," not in head[0] and all(map(LONE_NUMBER.fullmatch, head[1:])):
        return ";"  # one name above one column, perhaps with decimal commas
    try:
        if regular_rows(best := max("\t;|,", key=regular_rows)):
            return best
        return " " if regular_rows(" ") > SPACED_SHARE * len(head) else ","
    except csv.Error:  # a quotation mark that never closes, which is reported with its line
        return ","


def _into_rows(lines: list[Any], separator: str, request: Request) -> Sheet:
    """Count each row's cells, and join the lines of a row that has a line break in quotes."""
    is_filled = np.fromiter(map(bool, map(str.lstrip, lines, repeat(BLANK + separator))), bool)

    # Past the last quotation mark a line is a row, and counting separators is enough.
    plain_from = len(lines)
    while plain_from > 0 and separator != " " and '"' not in lines[plain_from - 1]:
        plain_from -= 1

    widths: list[int] = []
    while (first := len(widths)) < plain_from:
        # Strict, or one unclosed quotation mark would swallow the rest of the file in silence.
        rest = map(lines.__getitem__, range(first, plain_from))
        reader = csv.reader(rest, delimiter=separator, skipinitialspace=True, strict=True)
        try:
            for cells in reader:
                start, end = len(widths), first + reader.line_num
                widths.append(len(cells))
                if more := end - start - 1:
                    lines[start:end] = ["\n".join(lines[start:end]), *[None] * more]
                    widths += [0] * more
        except csv.Error:  # the line becomes one cell, so that it can be skipped and copied
            lines[len(widths)] = '"' + lines[len(widths)].replace('"', '""') + '"'
            widths.append(0)
            if (line := len(widths)) not in request.skip:
                raise ValueError(f"line {line} has a stray quotation mark.") from None
    widths += [line.count(separator) + 1 for line in lines[plain_from:]]
    return Sheet(lines, np.where(is_filled, widths, 0), separator)


def parse(sheet: Sheet, wanted: set[int], texts: set[int], request: Request) -> tuple[Any, set]:
    """A DataFrame of the wanted columns, and the decimal marks that its first rows show."""
    rows = [sheet.rows[line - 1] for line in sheet.lines.tolist()]
    shown, doubtful = set(), []
    for j, cells in enumerate(zip_longest(*map(sheet.cells, sheet.lines[:TRIAL_ROWS]))):
        marks = {marks_that_read(cell) for cell in cells if not request.is_missing(cell or "")}
        if j in wanted and j not in texts and "" not in marks:  # nothing but numbers
            shown |= marks - {".,"}
            doubtful += [j for cell in cells if "." in (cell or "")]
    usual = "." if sheet.separator == "," and not shown else NO_MARK

    # With no comma in the file, 1.234 can only be read as a decimal. One column stays text, so
    # that the user hears of the doubt.
    if doubtful and not shown and sheet.separator == "\t" and not any("," in row for row in rows):
        usual, texts = ".", texts | {doubtful[0]}

    # A number may be real in the design, and a limit must be seen as text to be warned about.
    words = compress(request.missing, np.isnan(as_numbers(request.missing)))
    width = len(sheet.names)
    header = sheet.separator.join(map(str, range(width)))  # so that short rows are padded

    # pandas warns of a column with both numbers and text, which is what ``columns`` is for.
    with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
        frame = pd.read_csv(
            _Stream([header, *rows]),
            sep=sheet.separator,
            header=0,
            names=range(width),
            index_col=False,
            skipinitialspace=any(" " in row for row in rows),  # it slows the parser by a quarter
            skip_blank_lines=False,
            keep_default_na=False,
            na_values=USUAL_MISSING | {word for word in words if not split_limit(word)[0]},
            usecols=wanted,
            dtype=dict.fromkeys(texts, object),
            decimal=request.decimal or (min(shown) if len(shown) == 1 else usual),
            **EVERY_DIGIT,
        )
    return frame, shown


class _Stream(io.TextIOBase):
    """Rows as a file, so that pandas can read them without another copy of the text."""

    def __init__(self, rows: list[str]) -> None:
        self.rows = iter(rows)

    def read(self, size: int | None = None) -> str:
        return "\n".join([*islice(self.rows, BLOCK_ROWS), ""])

"""The sheet that every format is read into, and where in it the table lies."""

import csv
import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise, takewhile
from typing import Any

import numpy as np
import pandas as pd

from ssq_lib._types import Array
from ssq_lib.files.numbers import split_limit
from ssq_lib.files.request import Request
from ssq_lib.files.spelling import MOST_LISTED, as_text, listed, tidy
from ssq_lib.warnings import FootnoteWarning, ShortRowWarning

HEAD_ROWS = 200  # the separator, the header and the sheet are found from this many rows
HABIT = 3  # so many short rows are a program's habit of dropping empty cells; fewer are damage
NUMBER_LIKE = re.compile(r"\W*\d[\d\W]*([eET][\d\W]+)?")  # most dates too
YEAR_OR_DATE = re.compile(r"(\d\d?[-/])?(18|19|20)\d\d([-/]\d\d?)?|\d+([-/.])\d+\4\d+( .*)?")
OPEN_GROUP = re.compile(r"(?i)(under|over) \d.*|\d+ (and|or) .+")  # a name, though like a limit


@dataclass
class Sheet:
    """Every row of a file or a worksheet. The row that starts on line i has the index i − 1.

    A worksheet's row is a list of values. A text file's stays one string until it is parsed, and
    is None on a line that only continues a quoted cell. Parquet and Stata give a ``frame`` instead.
    """

    rows: list[Any]
    widths: Array  # how many cells each row has; 0 if it is blank
    separator: str = ""  # of a text file
    title: str = ""  # of a worksheet
    frame: pd.DataFrame | None = None

    # ``find_table`` fills in the rest.
    names: list[str] = field(init=False)  # "" where the header has none
    lines: Array = field(init=False)  # each row of data
    header_line: int = 0  # if no line names the columns

    def values(self, line: int) -> list[Any]:
        """One row's cells, as they are stored."""
        row = self.rows[line - 1]
        if not self.separator:
            return row
        return next(csv.reader([row], delimiter=self.separator, skipinitialspace=True))

    def cells(self, line: int) -> list[str]:
        """One row's cells, as trimmed text."""
        return [as_text(value).strip() for value in self.values(line)]


def find_table(sheet: Sheet, request: Request) -> None:
    """Leave out blank and skipped rows, what stands above the header, and footnotes."""
    lines = np.flatnonzero(sheet.widths) + 1
    lines = lines[~np.isin(lines, request.skip)]
    if len(lines) == 0:
        raise ValueError("the file is empty.")
    if sheet.frame is not None:
        sheet.names, sheet.lines = [tidy(str(name)) for name in sheet.frame], lines
        return

    if request.header is False:
        widths = sheet.widths[lines - 1]  # a worksheet's rows stop at their last filled cell
        sheet.names = [""] * int(np.bincount(widths).argmax() if sheet.separator else widths.max())
    elif request.header and request.header not in lines:
        raise ValueError(f"line {request.header} is empty or skipped, so it is no header.")
    else:
        sheet.header_line = request.header or _find_header(sheet, lines[:HEAD_ROWS], request)
        lines = lines[lines > sheet.header_line]
        sheet.names = _names(sheet, lines[:HEAD_ROWS])

    sheet.lines = _without_misfits(sheet, _without_footnotes(sheet, lines, request), request)
    if len(sheet.lines) == 0:
        raise ValueError("there are no rows of data below the header.")


class _Row:
    """A row's cells, and the positions of those that are filled, numbers, years and words."""

    def __init__(self, line: int, cells: list[str], request: Request) -> None:
        self.line = line
        self.cells = cells
        self.filled = {j for j, cell in enumerate(cells) if cell}
        present = {j for j in self.filled if not request.is_missing(cells[j])}
        self.numbers = {j for j in present if NUMBER_LIKE.fullmatch(cells[j])}
        self.years = {j for j in self.numbers if YEAR_OR_DATE.fullmatch(cells[j])}

        # "ND" may be a measurement or a name, so it counts as neither.
        limits = {j for j in present - self.numbers if split_limit(cells[j])[0]}
        self.words = present - self.numbers - {j for j in limits if not OPEN_GROUP.match(cells[j])}


def _find_header(sheet: Sheet, head: Array, request: Request) -> int:
    """The line of the fullest row that stands above the data, with words above its numbers.

    So a row such as "south,F,NA", with no word where the numbers belong, is never the header.
    """
    rows = [_Row(line, sheet.cells(line), request) for line in head.tolist()]
    used = {j for row in rows[len(rows) // 2 :] for j in row.filled} or {0}
    dated = {j for row in rows[len(rows) // 2 :] for j in row.years}
    numbers = Counter(j for row in rows for j in row.numbers)
    words = Counter(j for row in rows for j in row.words)
    numeric = {j for j in numbers if numbers[j] >= words[j]}
    beside_numbers = Counter((j, row.cells[j]) for row in rows if row.numbers for j in row.words)

    def is_data(row: _Row) -> bool:
        """Data have numbers where the others do, or words that recur in rows with numbers."""
        own = bool(row.numbers or row.years)
        recurring = sum(beside_numbers[j, row.cells[j]] > own for j in row.words)
        has_numbers = len(row.numbers & numeric) >= max(1, len(row.words & numeric))
        return has_numbers or recurring >= max(1, len(row.words) / 2)

    def is_title(row: _Row, below: _Row) -> bool:
        """A title stays at the left, opens as "Exported:" does, or has numbers above names."""
        is_narrow = 2 * max(row.filled, default=0) < min(used) + max(used)
        has_label = next(filter(None, row.cells), "").endswith(":")
        are_names = not below.numbers and len(below.words) >= len(row.filled) and not is_data(below)
        return is_narrow or has_label or (bool(row.numbers) and are_names)

    rows = rows[next((i for i, pair in enumerate(pairwise(rows)) if not is_title(*pair)), 0) :]
    headings: dict[int, _Row] = {}
    for row in rows:
        # In "Country,2020,2021" the years are names, unless a heading as full has been seen.
        is_fullest = all(len(row.filled) > len(other.filled) for other in headings.values())
        if is_fullest and row.years == row.numbers and row.years - dated:
            row.words, row.numbers = row.words | row.years, set()
        if is_data(row) and max(used) in row.filled:  # a shorter one may be a detail: "Rows,40"
            break
        if row.words & numeric and not is_data(row):
            headings[row.line] = row

    if not headings:
        # Some of the names may be numbers, or the columns of numbers may have no names.
        first = rows[0]
        if first.words & numeric or not (is_data(first) or first.filled & numeric):
            return first.line
        raise ValueError(
            f"line {first.line} looks like data, and no line above it names the columns. Pass "
            f"{request.option('header', False)}, or if that line is the header, "
            f"{request.option('header', first.line)}."
        )

    # A heading as full just above may hold the real names, and words below may be units.
    fullness = {line: len(row.filled) for line, row in headings.items()}
    header = max(reversed(fullness), key=fullness.__getitem__)
    lines = [header] + [i for i in headings if i > header and len(headings[i].words & numeric) > 1]
    while fullness.get(lines[0] - 1) == fullness[header]:
        lines.insert(0, lines[0] - 1)
    if len(lines) > 1:
        raise ValueError(
            f"lines {listed(lines[:-1])} and {lines[-1]} each look like a header. Keep one: "
            f"{request.option('skip', lines[1:])} for a row of units, "
            f"{request.option('skip', lines[:-1])} for a title."
        )
    return header


def _names(sheet: Sheet, head: Array) -> list[str]:
    """The header's cells. R's ``write.table`` has none for the row numbers that start each row."""
    names = [tidy(cell) for cell in sheet.cells(sheet.header_line)]
    while names and not names[-1]:
        names.pop()

    if sheet.separator and len(names) > 1 and (sheet.widths[head - 1] == len(names) + 1).all():
        rows = [sheet.cells(line) for line in head]
        if all(row[0] == str(i) for i, row in enumerate(rows, 1)) and any(row[-1] for row in rows):
            names.insert(0, "")
    return names


def _without_footnotes(sheet: Sheet, lines: Array, request: Request) -> Array:
    """Leave out the last rows if each has only some text in its first cell."""
    width = len(sheet.names)

    def is_note(line: int) -> bool:
        # With two columns, a word and an empty cell are an ordinary unlabeled row.
        first, *rest = sheet.cells(line)
        stands_alone = not any(rest) if width > 2 else sheet.separator and len(rest) < width - 1
        return bool(stands_alone) and not NUMBER_LIKE.fullmatch(first)

    if notes := list(takewhile(is_note, reversed(lines))):
        message = f"the text from line {notes[-1]} on is taken for a footnote and left out."
        request.warn(message, FootnoteWarning)
    return lines[: len(lines) - len(notes)]


def _without_misfits(sheet: Sheet, lines: Array, request: Request) -> Array:
    """Refuse rows of the wrong length, and go on without them to find the other problems."""
    width = len(sheet.names)

    def overflows(line: int) -> bool:
        padding = sheet.separator * int(sheet.widths[line - 1] - width)
        is_padded = padding and sheet.rows[line - 1].endswith(padding)  # usual, and quick to see
        return not is_padded and any(sheet.cells(line)[width:])

    widths = sheet.widths[lines - 1]
    misfits = list(filter(overflows, lines[widths > width].tolist()))
    short = lines[widths < width].tolist() if sheet.separator else []
    if len(short) < HABIT:
        misfits = sorted(misfits + short)
    else:
        message = f"{len(short)} lines stop early, from line {short[0]}; the rest counts as empty."
        request.warn(message, ShortRowWarning)

    if misfits:
        request.refuse(
            f"line {misfits[0]} has {sheet.widths[misfits[0] - 1]} cell(s), but the table has "
            f"{width} column(s). Look for a missing name, a lost cell or an unquoted separator on "
            f"line {listed(misfits)}, or pass {request.option('skip', misfits[:MOST_LISTED])}."
        )
    return lines[~np.isin(lines, misfits)]

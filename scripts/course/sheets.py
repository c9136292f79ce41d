"""Writing a sheet in which text stays text, and reading it after a spreadsheet has saved it."""

import csv
import re
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, Cell

from course import CourseError
from ssq_lib.files import spelling
from ssq_lib.files.sources import open_every_sheet

Row = tuple[int, list[str]]  # a line number, and the cells

# Where semicolons separate cells, a formula could also start in the middle of ours.
FORMULA = re.compile(r"(?:^|(?<=[;\t\r\n]))(?=[=+\-@＝＋－＠])|^(?=\s)")
# A spreadsheet takes these for a number, a date or a truth value.
NOT_TEXT = re.compile(r"[\d.,/:eE %-]+|(?i:true|false)")


def not_a_formula(text: str) -> str:
    return FORMULA.sub("'", text)


def as_text(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would not leave as it is."""
    if not isinstance(value, str):
        return value
    text = not_a_formula(value)
    return "'" + text if NOT_TEXT.fullmatch(text) else text


def as_typed(text: str) -> str:
    """Text without the apostrophes of ``as_text``, which only some spreadsheets keep."""
    return re.sub(r"(^|[;\t\r\n])'+", r"\1", text)


def key(name: str) -> str:
    """A file's name, without the differences that a trip through a spreadsheet can make."""
    return " ".join(unicodedata.normalize("NFC", as_typed(name.strip())).split())


@contextmanager
def create(path: Path, columns: list[str]) -> Iterator[Callable[[dict[str, Any]], None]]:
    """Start a CSV or a workbook, and yield a function that adds a row. No file is replaced."""
    if path.suffix.lower() in (".xls", ".xlsm", ".ods", ".numbers"):
        raise CourseError(f"Cannot write {path}. End the name in .csv or .xlsx.")
    if path.exists():
        raise CourseError(f"{path} exists and may hold your own marks; choose another --out.")
    path.parent.mkdir(parents=True, exist_ok=True)

    with (_workbook if path.suffix.lower() == ".xlsx" else _csv)(path) as add:
        add(columns)
        yield lambda row: add([_printable(row.get(column, "")) for column in columns])


def _printable(value: Any) -> Any:
    """A student's error message may hold any character, and some would spoil the whole file."""
    if not isinstance(value, str):
        return value
    return ILLEGAL_CHARACTERS_RE.sub("", value.encode("utf-8", "backslashreplace").decode())


@contextmanager
def _csv(path: Path) -> Iterator[Callable[[list[Any]], None]]:
    # The byte-order mark tells Excel that names with accents are UTF-8.
    with path.open("x", newline="", encoding="utf-8-sig") as stream:

        def add(cells: list[Any]) -> None:
            csv.writer(stream, quoting=csv.QUOTE_NONNUMERIC).writerow(map(as_text, cells))
            stream.flush()

        yield add


@contextmanager
def _workbook(path: Path) -> Iterator[Callable[[list[Any]], None]]:
    book = openpyxl.Workbook()

    def cell(value: Any) -> Cell:
        made = Cell(book.active, value=None if value == "" else value)
        if isinstance(made.value, str):
            made.data_type = "s"  # even if it begins with an equals sign
        return made

    try:
        yield lambda cells: book.active.append([cell(value) for value in cells])
    finally:  # also after Ctrl-C
        book.save(path)


@dataclass
class Sheet:
    """A table of text. A row is its line number, and its cells by heading."""

    path: Path
    headings: dict[str, str]  # from the form that we compare, to the one that was typed
    rows: list[tuple[int, dict[str, str]]]


def read(path: Path, known: list[str]) -> Sheet:
    """Read a CSV or a workbook. The table starts at the first row with a known heading."""
    if not path.is_file():
        raise CourseError(f"{path} is not a file.")
    try:
        tabs = open_every_sheet(path)
    except ValueError as error:
        raise CourseError(f"{path.name}: {error}") from error

    tables = [table for tab in tabs if (table := _from_headings(_rows(tab), known))]
    if not tables:
        raise CourseError(
            f"{path} has no row of headings such as {known[0]!r}. Keep the headings that the sheet "
            "came with, and save it as CSV or xlsx."
        )
    if len(tables) > 1:
        raise CourseError(f"{path} has {len(tables)} tabs that fit. Save each as its own file.")

    (_, first), *below = tables[0]
    headings: dict[str, str] = {}
    width = max(number for number, cell in enumerate(first, start=1) if cell.strip())
    for number, cell in enumerate(first[:width], start=1):
        typed = as_typed(cell.strip()) or f"column {number}"
        name = plain(typed)
        headings[f"{name} (column {number})" if name in headings else name] = typed

    rows = []
    for line, cells in below:
        if not "".join(cells).strip() or list(map(plain, cells)) == list(map(plain, first)):
            continue
        if beyond := " ".join(cells[width:]).strip():
            raise CourseError(
                f"{path}, line {line}: {beyond!r} is under no heading. Give its column one. If the "
                "row has slipped, write a half mark as 2.5, and quote any text that has a comma."
            )
        texts = [as_typed(cell.strip()) for cell in cells[:width]]
        rows.append((line, dict(zip(headings, texts, strict=True))))
    return Sheet(path, headings, rows)


def plain(heading: str) -> str:
    """A heading without its capitals, wide letters and extra spaces."""
    return " ".join(unicodedata.normalize("NFKC", heading).replace("\ufeff", "").lower().split())


def _rows(tab: Any) -> list[Row]:
    """The rows that are not blank, as text, and all of one length."""
    lines = [line for line, width in enumerate(tab.widths, start=1) if width]
    rows = [(line, list(map(spelling.as_text, tab.values(line)))) for line in lines]
    width = tab.widths.max(initial=0)
    return [(line, cells + [""] * (width - len(cells))) for line, cells in rows]


def _from_headings(rows: list[Row], known: list[str]) -> list[Row]:
    """The rows from the headings down; none if there are no headings."""
    for position, (_, cells) in enumerate(rows):
        if any(plain(cell) in known for cell in cells):
            return rows[position:]
    return []

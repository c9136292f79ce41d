"""Writing a user's table back, with added columns, to a file that did not exist before.

Cells are copied from the file, and not from the table that was read from it. So ``<0.5``, ``007``,
a dropped column and a footnote all stay as they were. A table with no header gets one on line 1.
"""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import chain
from pathlib import Path
from typing import IO, Any

from ssq_lib.files.numbers import marks_that_read
from ssq_lib.files.reader import Reading
from ssq_lib.files.sources import open_workbook, read_bytes
from ssq_lib.files.spelling import FORMULA_SIGN, Labeled, as_numbers, as_text

# A spreadsheet that expects another separator than ours starts a cell after any of these.
BEFORE_FORMULA = re.compile(rf"(^\s*|[;,\t\r\n])(?={FORMULA_SIGN})")

# Excel's limits.
MOST_ROWS = 1_048_576
MOST_COLUMNS = 16_384
MOST_CHARACTERS = 32_767
NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")

# A number that loses nothing in a spreadsheet: no leading zero, and 15 digits before the mark.
PLAIN_NUMBER = {
    mark: re.compile(rf"-?(0|[1-9]\d{{0,14}})([{mark}]\d+)?([eE][-+]?\d\d?)?", re.ASCII)
    for mark in ".,"
}
Rows = dict[int, list[Any]]  # cells, by their line in the old file; a new header's is 0


@contextmanager
def new_file(path: Path) -> Iterator[IO[bytes]]:
    """Create a file. Mode "x" replaces nothing and follows no link; a failure leaves no file."""
    file = path.open("xb")
    try:
        with file:
            yield file
    except BaseException as error:
        path.unlink(missing_ok=True)
        if isinstance(error, OSError) and error.strerror and error.filename is None:
            error.filename = str(path)
        raise


def write_back(reading: Reading, columns: dict[str, list[Any]], out: Path) -> dict[str, Any]:
    """Write the table with more ``columns``, and return the options that have changed with it."""
    _, request, sheet, _ = reading
    suffix = out.suffix.lower()
    if sheet.title and suffix != ".xlsx":
        raise ValueError("a workbook is written back as a workbook; end --out in .xlsx.")
    height = sheet.widths.nonzero()[0][-1] + 1 + (sheet.header_line == 0)
    if suffix == ".xlsx" and (height > MOST_ROWS or sheet.widths.max() + 2 > MOST_COLUMNS):
        raise ValueError("a workbook cannot hold so many rows or columns; end --out in .csv.")

    added = {line: cells for line, *cells in zip(sheet.lines, *columns.values(), strict=True)}
    added[sheet.header_line] = list(columns)
    options: dict[str, Any] = {"encoding": None, "separator": None}
    with new_file(out) as file:
        if sheet.title:
            moved = _extend_workbook(reading, added, file)
        elif suffix == ".xlsx":
            moved = _write_workbook(reading, added, file)
            # $1,234 stays text, and the cells that showed its decimal mark do not.
            marks = [column.mark for column in reading.columns if column.in_doubt.any()]
            options["decimal"] = marks[0] if marks else request.decimal
        else:
            separator = "\t" if suffix == ".tsv" else ";" if sheet.separator == ";" else ","
            moved = _write_text(reading, added, file, separator)
            options["separator"] = request.separator and separator.replace("\t", "tab")

    options["header"] = moved[request.header] if request.header else None
    for name in ("skip", "keep"):
        options[name] = [moved[line] for line in getattr(request, name) if line in moved]
    return options


def _rows(reading: Reading, added: Rows) -> Iterator[tuple[int, list[str]]]:
    """Each line of a text, Parquet or Stata file, and its cells."""
    sheet = reading.sheet
    width = len(sheet.names)
    if not sheet.header_line:
        yield 0, reading.table.attrs["file_columns"]

    if sheet.frame is not None:
        # Going through the arrays keeps 32-bit numbers, so that 99.9 is not written 99.90000153.
        arrays = [values.array for _, values in sheet.frame.items()]
        for column in (column for column in reading.columns if column.mark and column.texts):
            # A labeled value that was read as its number is written as its number.
            known = {*column.measured, *as_numbers(reading.request.missing)}
            arrays[column.position] = [
                value.number if isinstance(value, Labeled) and value.number in known else value
                for value in arrays[column.position]
            ]
        for line, values in enumerate(zip(*arrays, strict=True), 1):
            yield line, list(map(as_text, values))

    for line in (i + 1 for i, row in enumerate(sheet.rows) if row is not None):
        cells = sheet.values(line)
        if line == sheet.header_line and sheet.names[0] == "" and cells[0].strip():
            cells.insert(0, "")  # R gives its row numbers no heading
        # The reader has made sure that no filled cell of the table lies beyond its width.
        yield line, (cells + [""] * width)[:width] if line in added else cells


def _write_text(reading: Reading, added: Rows, file: IO[bytes], separator: str) -> dict[int, int]:
    """Write UTF-8 with the original's decimal mark. Each writer returns the rows' new lines."""
    mark = max(".,", key=[column.mark for column in reading.columns].count)
    moved = {}
    new_line = 1
    with io.TextIOWrapper(file, "utf-8-sig", newline="") as stream:  # Excel needs that first mark
        writer = csv.writer(stream, delimiter=separator)
        for line, cells in _rows(reading, added):
            new = [str(value).replace(".", mark) for value in added.get(line, [])]
            writer.writerow([*map(guard, cells), *new])
            moved[line] = new_line
            new_line += 1 + "".join(cells).count("\n")
    return moved


def guard(cell: str) -> str:
    """Put an apostrophe where a formula could start. ``spelling.tidy`` takes it out again.

    >>> [guard(cell) for cell in ["=1+1", "a;@b", "-1,5", "-"]]
    ["'=1+1", "a;'@b", '-1,5', '-']
    """
    if not BEFORE_FORMULA.search(cell) or cell.strip() == "-" or marks_that_read(cell.strip()):
        return cell
    return BEFORE_FORMULA.sub(r"\1'", cell)


def _write_workbook(reading: Reading, added: Rows, file: IO[bytes]) -> dict[int, int]:
    """Write a new workbook. Plain numbers in columns of numbers are numbers; the rest is text."""
    from openpyxl import Workbook  # slow to import
    from openpyxl.cell import WriteOnlyCell

    plain = [(c.position, PLAIN_NUMBER[c.mark]) for c in reading.columns if c.mark]
    book = Workbook(write_only=True)
    moved = {}
    with closing(book.create_sheet("table")) as sheet:
        for new_line, (line, cells) in enumerate(_rows(reading, added), 1):
            row: list[Any] = cells + added.get(line, [])
            for j, pattern in plain if line in added and line > reading.sheet.header_line else []:
                if pattern.fullmatch(row[j].strip()):
                    row[j] = float(row[j].replace(",", "."))
            sheet.append([_fill(WriteOnlyCell(sheet), v) if v != "" else None for v in row])
            moved[line] = new_line
    book.save(file)
    return moved


def _extend_workbook(reading: Reading, added: Rows, file: IO[bytes]) -> dict[int, int]:
    """Copy a workbook with its other sheets and its formats, and add the columns to the table."""
    table = reading.sheet
    with open_workbook(read_bytes(reading.request.path), read_only=False) as book:
        sheet = book[table.title]
    for source in book.worksheets:
        for cell in chain.from_iterable(source.rows):
            if type(cell.value) is float:
                _fill(cell, cell.value)  # to keep every digit

    shift = int(table.header_line == 0)
    if shift:
        sheet.insert_rows(1)
        for area in sheet.merged_cells:  # openpyxl moves the cells, but not how they are merged
            area.shift(row_shift=1)
        for j, name in enumerate(reading.table.attrs["file_columns"], 1):
            _fill(sheet.cell(1, j), name)

    # The new columns stand right of the table, and of any merged cell that juts out from it.
    first, last = min(added) + shift, max(added) + shift
    merged = [area for area in sheet.merged_cells if area.max_row >= first and area.min_row <= last]
    width = max([len(table.names), *(area.max_col for area in merged)])
    for line, cells in added.items():
        if line in sheet.row_dimensions:
            sheet.row_dimensions[line].hidden = False  # it may be a row to label
        for j, value in enumerate(cells, width + 1):
            # A format left here could show a chance as a date.
            _fill(sheet.cell(line + shift, j), value).number_format = "General"

    # An old filter or table would sort its own columns, and leave the chances behind.
    sheet.tables.clear()
    sheet.auto_filter = type(sheet.auto_filter)(ref=f"A{first}:{sheet.cell(last, j).coordinate}")
    book.save(file)
    return {line: line + shift for line in range(sheet.max_row + 1)}


def _fill(cell: Any, value: str | float) -> Any:
    """Set a cell, and its type: openpyxl would make "=1+1" a formula and round to 16 digits."""
    text = value if isinstance(value, str) else repr(value).removesuffix(".0")
    if len(text) > MOST_CHARACTERS or NOT_IN_XML.search(text):
        raise ValueError(f"a workbook cannot hold the cell {text[:40]!r}; end --out in .csv.")

    cell.value = text
    cell.data_type = "s" if isinstance(value, str) else "n"
    if isinstance(value, str) and re.match(FORMULA_SIGN, text):
        cell.quotePrefix = True  # so that it stays text when it is edited
    return cell

"""Opening a file: unpacking it, limiting its size, and reading a format that is not text."""

import bz2
import gzip
import lzma
import re
import struct
import warnings
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from io import BytesIO
from itertools import chain, islice
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

import numpy as np
import pandas as pd

from ssq_lib.files.layout import HEAD_ROWS, Sheet
from ssq_lib.files.request import Request
from ssq_lib.files.spelling import Labeled, as_text, listed
from ssq_lib.files.text import read_text

MAX_BYTES = 2 * 10**9
CELL_BYTES = 8  # a number in memory, however tightly Parquet packed it
INDEX = "unnamed index"  # the column that keeps such an index of a Parquet file
KEPT_TYPES = (int, float, timedelta, type(None))
STARTS_WITH_NUMBER = re.compile(r"\W*\d")
TABLE_ROWS = 10  # a sheet with fewer rows of numbers than this, and than another, holds notes

# Each format is known by a pattern in its first bytes.
COMPRESSIONS: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY&SY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
XLSX = re.compile(rb"PK\x03\x04")
PARQUET = re.compile(rb"PAR1[\x00-\x1f]")
STATA = re.compile(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01")  # or version, byte order, 1

BAD_PACKING = (OSError, EOFError, BadZipFile, zlib.error, lzma.LZMAError)
BAD_CONTENT = (LookupError, SyntaxError, StopIteration, struct.error)


def open_sheet(request: Request) -> Sheet:
    """The rows of a file, whose format is told from its content."""
    data = read_bytes(request.path)
    if XLSX.match(data):
        with open_workbook(data) as book:
            return _read_worksheet(data, book[_choose_sheet(book, request)], as_typed=False)
    if not PARQUET.match(data) and not STATA.match(data):
        return read_text(data, request)

    frame = _read_parquet(data) if PARQUET.match(data) else _read_stata(data)
    if any(frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    elif not frame.index.equals(pd.RangeIndex(len(frame))):
        frame[INDEX] = frame.index.to_flat_index()
        request.drop.append(INDEX)  # it is no covariate, but is written back
    return Sheet([], np.full(len(frame), frame.shape[1]), frame=frame)


def open_every_sheet(path: Path) -> list[Sheet]:
    """The rows of a CSV or of each worksheet, with percentages and uncomputed formulas as typed."""
    data = read_bytes(path)
    if not XLSX.match(data):
        return [read_text(data, Request(path))]
    with open_workbook(data) as book:
        return [_read_worksheet(data, source, as_typed=True) for source in book.worksheets]


def read_bytes(path: Path) -> bytes:
    """The file's bytes, unpacked if it is compressed."""
    if path.exists() and not path.is_file():
        raise ValueError("this is a folder or a stream; give the path of a file.")
    _check_size(path.stat().st_size)
    data = path.read_bytes()

    with _naming_damage("packed"):
        for pattern, unpack in COMPRESSIONS.items():
            if re.match(pattern, data):
                with unpack(BytesIO(data)) as file:
                    _check_size(file.seek(MAX_BYTES + 1))  # counts the bytes, and keeps none
                    file.seek(0)
                    data = file.read()
        if XLSX.match(data):
            _check_size(sum(item.file_size for item in ZipFile(BytesIO(data)).infolist()))
    return data


@contextmanager
def open_workbook(data: bytes, *, values: bool = True, read_only: bool = True) -> Iterator[Any]:
    """The workbook, showing either the values of its formulas or the formulas themselves."""
    from openpyxl import load_workbook  # slow to import, and most files are text

    with _naming_damage("xlsx"):
        book = load_workbook(BytesIO(data), read_only=read_only, data_only=values)
        for source in book.worksheets if read_only else []:
            source.reset_dimensions()  # some programs state a wrong size, and rows would be lost
        yield book


def _choose_sheet(book: Any, request: Request) -> str:
    """The named sheet, or else the only one that holds a table of numbers."""
    titles = [source.title for source in book.worksheets]
    if request.sheet in titles:
        return str(request.sheet)
    if request.sheet is not None:
        raise ValueError(f"there is no sheet {request.sheet!r}; the sheets are {listed(titles)}.")

    def rows_with_numbers(title: str) -> int:
        head = islice(book[title].values, HEAD_ROWS)
        return sum(any(STARTS_WITH_NUMBER.match(str(value)) for value in row) for row in head)

    visible = [title for title in titles if book[title].sheet_state == "visible"] or titles
    counts = {title: rows_with_numbers(title) for title in visible}
    enough = np.clip(max(counts.values()), 1, TABLE_ROWS)
    tables = [title for title in visible if counts[title] >= enough]
    if len(tables) > 1:
        example = request.option("sheet", tables[0])
        raise ValueError(f"the sheets {listed(tables)} each hold a table; choose, say, {example}.")
    return (tables or visible)[0]


def _read_worksheet(data: bytes, source: Any, *, as_typed: bool) -> Sheet:
    """The rows. Numbers and durations keep their types; the rest is text."""

    def value(cell: Any) -> Any:
        if as_typed and type(cell.value) in (int, float) and "%" in cell.number_format:
            return f"{100 * cell.value:g}%"
        return cell.value if type(cell.value) in KEPT_TYPES else str(cell.value)

    rows = []
    blanks: set[str] = set()
    for cells in source.rows:
        rows.append(row := list(map(value, cells)))
        while row and not as_text(row[-1]).strip():
            row.pop()
        empty = [cell for cell in cells if cell.value is None and cell.data_type == "n"]
        blanks.update(cell.coordinate for cell in empty if hasattr(cell, "coordinate"))

    if blanks:  # a formula that no spreadsheet has computed looks like an empty cell
        with open_workbook(data, values=False) as book:
            cells = chain.from_iterable(book[source.title].rows)
            for cell in (c for c in cells if c.data_type == "f" and c.coordinate in blanks):
                if not as_typed:
                    raise ValueError(
                        f"cell {cell.coordinate} holds a formula with no stored value; open the "
                        "workbook in a spreadsheet program and save it."
                    )
                row = rows[cell.row - 1]
                row += [None] * (cell.column - len(row))
                row[cell.column - 1] = str(cell.value)
    return Sheet(rows, np.array([len(row) for row in rows], int), title=source.title)


def _read_parquet(data: bytes) -> pd.DataFrame:
    """Every row. Whole numbers stay whole when some are missing, so no identifier loses digits."""
    try:
        from pyarrow import ArrowInvalid, parquet
    except ModuleNotFoundError:
        raise ValueError('a Parquet file needs pyarrow: pip install ".[parquet]".') from None

    with _naming_damage("Parquet", ArrowInvalid):
        layout = parquet.read_metadata(BytesIO(data))
        packed = sum(layout.row_group(i).total_byte_size for i in range(layout.num_row_groups))
        _check_size(max(packed, CELL_BYTES * layout.num_rows * layout.num_columns))

        # Text is read as categories, or one long value in many rows could swell past the limit.
        text = [column.path for column in layout.schema if column.physical_type == "BYTE_ARRAY"]
        frame = pd.read_parquet(BytesIO(data), read_dictionary=text, dtype_backend="numpy_nullable")

    for name in frame.columns[frame.dtypes == "O"]:  # exact decimals, days, lists and the like
        is_decimal = pd.api.types.infer_dtype(frame[name]) == "decimal"
        frame[name] = frame[name].astype(float) if is_decimal else frame[name].map(as_text)
    return frame


def _read_stata(data: bytes) -> pd.DataFrame:
    """Every row. A value with a label is ``Labeled``, since only its column tells which counts."""
    with _naming_damage("Stata", ValueError), pd.read_stata(BytesIO(data), iterator=True) as reader:
        # The reader applies these very tables. Two numbers may share a label, and still differ.
        for labels in reader.value_labels().values():
            labels.update({code: Labeled(float(code), label) for code, label in labels.items()})
        return reader.read()


@contextmanager
def _naming_damage(file_format: str, *others: type[Exception]) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and labels that go unused
            yield
    except BAD_PACKING + BAD_CONTENT + others as error:
        raise ValueError(f"this is no {file_format} file, or it is damaged.") from error


def _check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise ValueError(
            f"the table is past the limit of {MAX_BYTES / 1e9:g} GB, counted unpacked. Keep every "
            "labeled row and a random sample of the others: a hundred for each label is plenty."
        )

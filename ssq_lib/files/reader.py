"""``read_table``: from a file to a DataFrame whose columns have the right types."""

from collections.abc import Iterable
from os import PathLike
from typing import NamedTuple

import pandas as pd

from ssq_lib.files import alarms
from ssq_lib.files.columns import Column, read_columns
from ssq_lib.files.layout import Sheet, find_table
from ssq_lib.files.request import Request
from ssq_lib.files.selection import check_design_column, choose_columns
from ssq_lib.files.sources import open_sheet
from ssq_lib.warnings import warn


class Reading(NamedTuple):
    """A table, and how it lay in its file."""

    table: pd.DataFrame
    request: Request
    sheet: Sheet
    columns: list[Column]


def read_table(
    path: str | PathLike[str],
    *,
    numeric: Iterable[str] = (),
    categorical: Iterable[str] = (),
    drop: Iterable[str] = (),
    missing: Iterable[str | float] = (),
    real: Iterable[str | float] = (),
    decimal: str | None = None,
    dates: str | None = None,
    header: int | None = None,
    skip: Iterable[int] = (),
    keep: Iterable[int] = (),
    separator: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    like: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """Read a CSV, TSV, xlsx, Parquet or Stata file of up to 2 GB, as it was saved.

    The encoding, separator, header and decimal mark are found from the file. Titles, blank rows
    and row numbers are left out. Where the file could mean two things, or a word stands among
    numbers, the error names the line and the argument that settles it. One error lists every
    problem.

    A value beyond a detection limit, such as ``<0.5`` or ``ND``, is kept as a number just past the
    limit. Quantiles outside the censored range do not depend on how far past it lies.

    Parameters
    ----------
    path : str or path
        The file, which may be compressed with gzip, bzip2 or xz.
    numeric, categorical, drop : str or list of str
        Columns that must hold numbers, columns to take as categories, and columns to leave out.
        Name the response in ``numeric``. Letter case does not matter.
    missing : str or list of str
        Further marks for a missing value, besides an empty cell, NA, N/A, NaN, NULL and ".".
    real : number or list of numbers
        Numbers that are real values, though they look like codes for "unknown".
    decimal : {".", ","}, optional
        The decimal mark.
    dates : {"dmy", "mdy"}, optional
        Whether 01/02/2024 has the day or the month first.
    header : int or False, optional
        The line that names the columns, counting from 1. With False there is none, and the
        columns are called "column 1", "column 2" and so on.
    skip, keep : int or list of int
        Lines to leave out, such as units or totals; and lines that only look like totals.
    separator, encoding, sheet : str, optional
        The character between cells, the text encoding, and the sheet of a workbook.
    like : DataFrame, optional
        A table read earlier. Only its columns are kept, with its names and types; use this for
        a second file that holds the unlabeled rows.

    Returns
    -------
    DataFrame
        Floats, booleans, dates and categories. ``attrs["row_numbers"]`` lists the columns that
        were left out because they number the rows. ``attrs["limits"]`` gives the censored range
        of each column that has one, as ``{"below": 0.5, "above": inf, "count": 69}``.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import ssq_lib as ssq
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "rents.csv")
    ...     _ = path.write_text("Rents\\n\\nrent;area\\n1.250,50;80\\nNA;62,5\\n")
    ...     ssq.read_table(path)
         rent  area
    0  1250.5  80.0
    1     NaN  62.5
    """
    return read_file(Request(**locals())).table  # a request has a field for each argument


def read_file(request: Request) -> Reading:
    """``read_table``, with what the commands need besides the table."""
    try:
        sheet = open_sheet(request)
        find_table(sheet, request)
        names, columns = choose_columns(sheet, request)
        read_columns(sheet, columns, request)
        kept, serial = alarms.drop_row_numbers(columns, request)
        summary_rows = alarms.check_summary_rows(columns, sheet.lines, request)
        for column in kept:
            if column.in_design:  # weights and chances repeat, and often lie far apart
                check_design_column(column, sheet.lines)
            elif column.kind == "number":
                alarms.check_codes(column, summary_rows)
    except ValueError as error:  # a problem that leaves nothing more to read
        request.refuse(str(error))

    if request.problems:
        raise ValueError("\n".join(f"{request.path.name}: {line}" for line in request.problems))
    for message, category in request.warnings.items():
        warn(f"{request.path.name}: {message}", category)

    values = {column.name: column.values for column in kept}
    table = pd.DataFrame(values, pd.RangeIndex(len(sheet.lines)), copy=False)
    limits = {column.name: column.limits for column in kept if column.limits}
    table.attrs = {"row_numbers": serial, "limits": limits, "file_columns": names}
    return Reading(table, request, sheet, columns)

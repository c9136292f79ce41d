"""Which of a file's columns to read: under which names, as which types, and for which parts."""

import re
from difflib import get_close_matches

import numpy as np
from pandas import DataFrame

from ssq_lib._types import Array
from ssq_lib.files.columns import Column
from ssq_lib.files.layout import Sheet
from ssq_lib.files.request import Request
from ssq_lib.files.spelling import as_numbers, listed, tidy
from ssq_lib.warnings import ExtraColumnWarning, MissingCodeWarning

# The two columns that ``ssq choose`` adds; and their parts, even if retyped as "SSQ chance".
CHOSEN = "ssq_chosen"
CHANCE = "ssq_chance"
PLAN_COLUMNS = re.compile(r"(?i)ssq[\W_]*(?:(?P<ssq_chosen>chosen)|(?P<label_probability>chance))")

# How a column is read for each use. Strata and clusters are names, so that 1.10 is not 1.1.
OPTIONS = {"numeric": "number", "categorical": "text", "drop": "nothing"}
PARTS = dict.fromkeys(["response", "weights", "label_probability"], "number")
PARTS |= dict.fromkeys(["strata", "clusters", "by", CHOSEN], "text")
KINDS = {"f": "number", "i": "number", "u": "number", "M": "date", "O": "text"}  # by dtype


def choose_columns(sheet: Sheet, request: Request) -> tuple[list[str], list[Column]]:
    """A name for every column of the file, and the columns to read."""
    names = [name or f"column {j}" for j, name in enumerate(sheet.names, 1)]
    if request.like is not None:
        names = _rename(names, any(sheet.names), request.like, request)
    uses = _uses(names, request)

    columns = []
    for j, name in enumerate(names):
        kinds = {(OPTIONS | PARTS)[use] for use in uses[name]}
        parts = [use for use in uses[name] if use in PARTS]
        if len(kinds) > 1 or len(set(parts) - {"by"}) > 1:
            both = " and ".join(use.replace("_", "-") for use in dict.fromkeys(uses[name]))
            request.refuse(f"column {name!r} cannot be {both} at once.")
        elif "drop" not in uses[name] and names.index(name) < j:
            request.refuse(f"two columns are named {name!r}; rename one.")
        elif "drop" not in uses[name]:
            kind, is_unnamed = min(kinds, default=None), any(sheet.names) and not sheet.names[j]
            request.parts |= dict.fromkeys(parts, name)  # as the file spells it
            columns.append(Column(request, j, name, kind, parts, bool(kinds), is_unnamed))
    return names, columns if request.like is None else _match(columns, request.like, request)


def _find_column(name: str, names: list[str]) -> str | None:
    """The exact name, or the only one that differs in case; "2" also finds "column 2"."""
    name = tidy(str(name))
    if name in names:
        return name

    spellings = (name.casefold(), f"column {name}")
    alike = [other for other in names if other.casefold() in spellings]
    return alike[0] if len(alike) == 1 else None


def _uses(names: list[str], request: Request) -> dict[str, list[str]]:
    """The options and parts that name each column. The second file need not have them all."""
    uses: dict[str, list[str]] = {name: [] for name in names}
    asked = [(use, given) for use in OPTIONS for given in getattr(request, use)]
    for use, given in [*request.parts.items(), *asked]:
        if name := _find_column(given, names):
            uses[name].append(use)
        elif request.like is None:
            hint = "".join(f" Did you mean {c!r}?" for c in get_close_matches(str(given), names, 1))
            request.refuse(f"there is no column {given!r}; the columns are {listed(names)}.{hint}")

    # Forgetting a flag would bias the estimate, so a command knows a plan's columns by name.
    for name in names if request.parts else []:
        if (found := PLAN_COLUMNS.fullmatch(name)) and "drop" not in uses[name]:
            uses[name].append(str(found.lastgroup))
    if len(chances := [name for name in names if "label_probability" in uses[name]]) > 1:
        request.refuse(f"{listed(chances)} each give the chances of a label; drop one.")
    return uses


def _rename(names: list[str], has_header: bool, like: DataFrame, request: Request) -> list[str]:
    """The first file's spellings. With no header, its columns with or without the response."""
    first = list(like.attrs.get("file_columns", like.columns))
    if has_header:
        spellings = {_find_column(name, names): name for name in like if name not in names}
        return [name if name in like else spellings.get(name, name) for name in names]

    response = _find_column(request.numeric[0], first) if request.numeric else None
    for candidate in (first, [name for name in first if name != response]):
        if len(candidate) == len(names):
            return candidate
    raise ValueError(f"it has {len(names)} columns, the first table {len(first)}. Add a header.")


def _match(columns: list[Column], like: DataFrame, request: Request) -> list[Column]:
    """Keep the columns that the first table has, with its types."""
    known = [*like, *like.attrs.get("row_numbers", ())]
    others = [column.name for column in columns if not column.is_asked and not column.is_unnamed]
    if extra := listed(name for name in others if not _find_column(name, known)):
        request.warn(f"the first table has no column {extra}; left out.", ExtraColumnWarning)

    columns = [column for column in columns if column.name in like]
    for column in columns:
        if like[column.name].count():
            column.kind = column.kind or KINDS.get(like[column.name].dtype.kind)
    return columns


def check_design_column(column: Column, lines: Array) -> None:
    """Refuse what ``Design`` would, but by the line of the file."""
    request = column.request
    values = column.measured if column.kind == "number" else as_numbers(column.values.categories)
    if "weights" in column.parts:
        need, is_sound = "a weight of 0 or more", values >= 0
    elif "label_probability" in column.parts:
        need, is_sound = "a chance above 0 and at most 1", (values > 0) & (values <= 1)
    else:
        need, is_sound = "a value", column.values.notna()
    if faulty := listed(lines[~is_sound].tolist()):
        request.refuse(f"in column {column.name!r} every row needs {need}; see line {faulty}.")

    if kept := np.array(request.missing)[np.isin(as_numbers(request.missing), values)].tolist():
        request.warn(
            f"column {column.name!r} has {', '.join(kept)}, which is kept: in a column of the "
            "design, no number counts as missing. If it means 'unknown' there too, correct it.",
            MissingCodeWarning,
        )

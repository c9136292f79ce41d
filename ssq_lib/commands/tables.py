"""What ``ssq estimate`` and ``ssq choose`` share: their flags, and reading a table by them."""

import argparse
import os
import sys
import warnings
from pathlib import Path
from typing import Any

import pandas as pd

from ssq_lib.files.numbers import censored_range
from ssq_lib.files.reader import Reading, read_file
from ssq_lib.files.request import PER_FILE, Request
from ssq_lib.files.spelling import listed
from ssq_lib.inputs.checks import MIN_LABELS
from ssq_lib.warnings import DetectionLimitWarning

LIST = {"nargs": "+", "action": "extend", "default": []}
# The arguments of ``read_table``: what each flag takes, its help, and any further settings.
FLAGS: dict[str, tuple[str, str, dict[str, Any]]] = {
    "drop": ("COLUMN", "columns to leave out", LIST),
    "categorical": ("COLUMN", "columns to take as categories, even if they hold numbers", LIST),
    "numeric": ("COLUMN", "columns to keep as numbers, even if they look like row numbers", LIST),
    "missing": ("TEXT", "further marks for a missing value, such as -999", LIST),
    "real": ("NUMBER", "real values that look like codes for 'unknown'", LIST),
    "decimal": ("MARK", "the decimal mark, '.' or ','", {"choices": [".", ","]}),
    "dates": ("ORDER", "whether 01/02/2024 is dmy or mdy", {"choices": ["dmy", "mdy"]}),
    "header": ("LINE", "the line that names the columns", {"type": int}),
    "skip": ("LINE", "lines to leave out, such as units or totals", LIST | {"type": int}),
    "keep": ("LINE", "lines of data that look like totals or means", LIST | {"type": int}),
    "separator": ("CHARACTER", "what stands between cells, or 'tab'", {}),
    "encoding": ("NAME", "the text encoding, such as cp1251", {}),
    "sheet": ("NAME", "the sheet of a workbook", {}),
}
KINDS = {"f": "numbers", "b": "true or false", "M": "dates", "O": "categories"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the file, its response, the levels, the seed, and how to read the file."""
    add = parser.add_argument
    add("file", metavar="FILE", help="a table; an empty response means unlabeled")
    add("--response", required=True, metavar="COLUMN", help="the column of labels")
    add("--tau", type=float, nargs="+", action="extend", help="quantile levels (default: 0.5)")
    add("--seed", type=int, default=0, help="seeds all that is random (default: 0)")
    add_reading_flags(parser, "reading a file (a message says when one is needed)", "")


def add_reading_flags(parser: argparse.ArgumentParser, title: str, prefix: str) -> None:
    """Declare the ``FLAGS``; with a prefix, only those that name places in one file."""
    add = parser.add_argument_group(title).add_argument
    for name in PER_FILE if prefix else FLAGS:
        metavar, text, settings = FLAGS[name]
        add(f"--{prefix}{name}", metavar=metavar, help=text, **settings)

    text = "no line names the columns; give them by number, as in --response 2"
    header = f"{prefix}header".replace("-", "_")
    add(f"--{prefix}no-header", dest=header, action="store_const", const=False, help=text)


def read(
    args: argparse.Namespace, parts: dict[str, str], like: pd.DataFrame | None = None
) -> Reading:
    """Read the table as the flags say; or the ``--unlabeled`` one, ``like`` the first."""
    options = {name: getattr(args, name) for name in FLAGS}
    if like is None:
        request = Request(args.file, **options, parts={"response": args.response} | parts)
    else:
        options |= {name: getattr(args, f"unlabeled_{name}") for name in PER_FILE}
        options["numeric"] = [args.response, *args.numeric]
        design = {part: name for part, name in parts.items() if part != "response"}
        request = Request(args.unlabeled, **options, like=like, parts=design)

    # Here a detection limit needs a warning only if a result reaches it.
    with warnings.catch_warnings(action="ignore", category=DetectionLimitWarning):
        return read_file(request)


def describe(X: pd.DataFrame, y: pd.Series, unlabeled: int, limits: dict[str, Any]) -> None:
    """Say how the file was understood, so that a misreading shows. Refuse one with too little."""
    n = y.count()
    if n < MIN_LABELS:
        raise ValueError(f"column {y.name!r} has {n} labeled rows; {MIN_LABELS} are needed.")
    if X.shape[1] == 0:
        raise ValueError(f"there is no column besides {y.name!r} to use as a covariate.")

    labels = f"{y.name!r} from {y.min():g} to {y.max():g}"
    say(f"{n:,} labeled rows ({labels}) and {unlabeled:,} unlabeled")
    for kind, title in KINDS.items():
        if names := [name for name, dtype in X.dtypes.items() if dtype.kind == kind]:
            say(f"{title}: {listed(names)}")
    for name, limit in limits.items():
        say(f"{name!r} has {limit['count']:,} value(s) kept as {censored_range(limit)}")


def check_new(path: Path, flag: str, suffixes: tuple[str, ...]) -> None:
    """Refuse a name for a new file that cannot be used, before any work is done."""
    if os.path.lexists(path):
        raise ValueError(f"{path} exists, and is never overwritten; choose another {flag}.")
    if path.suffix.lower() not in suffixes:
        raise ValueError(f"{flag} must end in one of {', '.join(suffixes)}; got {path}.")
    if not path.parent.is_dir():
        raise ValueError(f"there is no folder {path.parent} to write {path.name} in.")


def say(line: str) -> None:
    """Tell the user something that is not a result."""
    print(f"ssq: {line}", file=sys.stderr)

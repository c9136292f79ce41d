"""``ssq choose``: from a random pilot, mark the rows of a table to label next."""

import argparse
import re
from pathlib import Path
from shlex import quote

import numpy as np

from ssq_lib.commands import tables
from ssq_lib.commands.design import IN_PILOT, NOT_CHOSEN, TO_LABEL
from ssq_lib.estimators.choosing import choose_labels
from ssq_lib.files.request import as_flags
from ssq_lib.files.selection import CHANCE, CHOSEN, PLAN_COLUMNS
from ssq_lib.files.writing import write_back

ENDINGS = re.compile(r"(\.\w+)?(\.(gz|bz2|xz))?$")
TEXT_NOTE = (
    "text that a spreadsheet would run as a formula has an apostrophe put before it. A spreadsheet "
    "may still turn 007 into 7; to fill in the labels there, write an .xlsx file instead."
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    tables.add_arguments(parser)
    add = parser.add_argument
    add("--budget", type=int, required=True, metavar="ROWS", help="how many more rows to label")
    add("--out", metavar="FILE", help="a new .xlsx, .csv or .tsv file (default: NAME-chosen.xlsx)")


def run(args: argparse.Namespace) -> int:
    """Write the table with the chosen rows and their chances, and say what to run next."""
    path = Path(args.file)
    beside = path.parent / ENDINGS.sub("-chosen.xlsx", path.name, count=1)
    out = Path(args.out or beside).expanduser()
    tables.check_new(out, "--out", (".xlsx", ".csv", ".tsv"))

    file = tables.read(args, parts={})
    if name := next(filter(PLAN_COLUMNS.fullmatch, file.sheet.names), None):
        raise ValueError(
            f"{args.file} has a column {name!r}, so its rows were chosen already. The labels of a "
            "plan are no random pilot; start again from the table with the pilot alone."
        )

    X = file.table
    y = X.pop(file.request.parts["response"])
    tables.describe(X, y, y.isna().sum(), X.attrs["limits"])
    plan = choose_labels(X, y, args.budget, args.tau or [0.5], rng=args.seed)
    marks = np.where(y.notna(), IN_PILOT, NOT_CHOSEN)
    marks[plan.rows] = TO_LABEL
    added = {CHOSEN: marks.tolist(), CHANCE: plan.design.label_probability.tolist()}
    changed = write_back(file, added, out)

    if file.sheet.title:
        tables.say("any formulas in the workbook are copied as their values.")
    elif out.suffix.lower() != ".xlsx":
        tables.say(TEXT_NOTE)

    # The next command reads the new file as this one read the old.
    options = {"response": args.response, "tau": args.tau}
    options |= {name: getattr(file.request, name) for name in tables.FLAGS} | changed
    flags = [as_flags(name, value) for name, value in options.items() if value]
    print(plan)
    print(f"In {out}, fill in {y.name!r} in every row whose {CHOSEN} is {TO_LABEL!r}. Then run:")
    print("ssq estimate", quote(f"./{out}" if str(out).startswith("-") else str(out)), *flags)
    return 0

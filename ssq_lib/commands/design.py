"""The flags of ``ssq estimate`` that make a ``Design``, and the checks of its columns."""

import argparse

import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from ssq_lib._types import Array
from ssq_lib.files.selection import CHANCE, CHOSEN
from ssq_lib.files.spelling import as_numbers, listed
from ssq_lib.inputs.design import Design
from ssq_lib.warnings import SpellingWarning, warn

FIELDS = {
    "weights": "how many members of the population each row stands for",
    "strata": "groups that were sampled or labeled separately",
    "clusters": "groups of rows that were drawn or labeled together",
    "label_probability": "each row's known chance of being labeled",
}
IN_PILOT, TO_LABEL, NOT_CHOSEN = MARKS = ("pilot", "yes", "no")  # in a plan's column ``CHOSEN``
MOST_ITERATIONS = 1000  # scikit-learn's 100 are too few when covariates are nearly collinear
SHIFT_ADVICE = (
    "In ssq estimate, the design is given by --label-probability or --estimate-chances, "
    "--weights, --strata and --clusters."
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare a flag for each field of ``Design``."""
    group = parser.add_argument_group("the design, if the labels are not a simple random sample")
    for field, text in FIELDS.items():
        group.add_argument("--" + field.replace("_", "-"), metavar="COLUMN", help=text)
    text = "estimate those chances by logistic regression on the covariates"
    group.add_argument("--estimate-chances", action="store_true", help=text)


def from_parts(parts: dict[str, str], estimate_chances: bool) -> Design:
    """The design of the columns that the reader found, which include those of a plan."""
    fields = {field: parts[field] for field in FIELDS if field in parts}
    chances = fields.get("label_probability")
    if chances and estimate_chances:
        raise ValueError(f"column {chances!r} already gives each row's chance; --drop it first.")
    if estimate_chances:
        model = make_pipeline(StandardScaler(), LogisticRegression(max_iter=MOST_ITERATIONS))
        return Design(**fields, label_probability=model)

    if CHOSEN in parts and not chances:
        raise ValueError(
            f"the rows were chosen with unequal chances, but the column {CHANCE!r} that gives "
            "them is lost or dropped. Restore it, or name it with --label-probability."
        )
    return Design(**fields)


def check_plan(marks: pd.Series, y: pd.Series, lines: Array) -> None:
    """Refuse labels that are not those of the plan, since its chances would not be theirs."""
    marks = marks.str.lower()
    faults = {
        f"have none of {listed(MARKS)} in column {marks.name!r}": ~marks.isin(MARKS),
        f"were chosen, but have no {y.name!r} yet": marks.isin([IN_PILOT, TO_LABEL]) & y.isna(),
        f"were not chosen, but have a value of {y.name!r}": (marks == NOT_CHOSEN) & y.notna(),
    }
    problems = [
        f"{is_bad.sum():,} row(s) {fault}: line {listed(lines[is_bad].tolist())}.\n"
        for fault, is_bad in faults.items()
        if is_bad.any()
    ]
    if problems:
        raise ValueError(
            f"{''.join(problems)}The chances hold only if exactly the chosen rows are labeled. To "
            f"go on as they are, at the risk of a biased estimate, pass --drop {marks.name!r}."
        )


def check_spelling(column: pd.Series) -> None:
    """Warn if one group seems to have two names, such as 7 and 07."""
    groups = pd.Series(column.unique(), dtype=object)
    numbers = as_numbers(groups)
    is_number = np.abs(numbers) < 2**53  # longer identifiers look alike as floats
    keys = groups.map(str.casefold).astype(object).mask(is_number, numbers)
    if not keys.is_unique:
        first, second, *_ = groups[keys == keys[keys.duplicated()].iloc[0]]
        message = f"{first!r} and {second!r} in column {column.name!r} count as two groups."
        warn(message, SpellingWarning)

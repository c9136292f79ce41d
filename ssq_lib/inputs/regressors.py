"""From the argument ``on`` of a regression to its matrix Z, for labeled and unlabeled rows.

The learner's encoding may fill in a missing value or drop a rare category, which costs only
precision. Here that would change what is estimated, so such columns are refused.
"""

from typing import Any

import numpy as np
import pandas as pd

from ssq_lib._types import Array
from ssq_lib.inputs import encoding
from ssq_lib.inputs.covariates import Covariates
from ssq_lib.inputs.tables import Table
from ssq_lib.warnings import short_list

LABELS_PER_COEFFICIENT = 5  # fewer are refused
COLLINEAR = 1e-6  # the part of a column's spread that the earlier columns must leave unexplained
MOST_LISTED = 8  # names in one message


def read_regressors(data: Covariates, on: Any) -> tuple[tuple[str, ...], Array]:
    """The d names, such as ``"sex[male]"``, and Z: (n + N) × d, the intercept first.

    Z is refused unless the labels determine a fit.
    """
    n = data.n_labeled
    names = ["intercept"]
    blocks = [np.ones(n + data.n_unlabeled)]

    for name, position in _find(on, data.labeled_table):
        labeled = data.labeled_table.column(position)
        unlabeled = data.unlabeled_table.column(position)
        column = pd.concat([labeled, unlabeled], ignore_index=True) if len(unlabeled) else labeled
        _refuse_missing(column.isna().to_numpy(), name, n)

        kind, _ = encoding.examine([column], name)
        if kind == "date" or column.dtype.kind == "m":
            raise TypeError(
                f"The column {name!r} in on holds dates or durations, so its slope has no unit. "
                "Convert it to a number, such as days or years."
            )

        if kind == "text" or isinstance(labeled.dtype, pd.CategoricalDtype):
            categories, codes = _categories(column, labeled.dtype, name, n)
            first = min(1, len(categories) - 1)  # a lone category stays, to be refused as constant
            names += [f"{name}[{category}]" for category in categories[first:]]
            blocks.append(codes[:, None] == np.arange(first, len(categories)))
        else:
            numbers = encoding.as_numbers(column, kind, name, "X")
            _refuse_missing(~np.isfinite(numbers), name, n)
            names.append(str(name))
            blocks.append(numbers)

    _refuse_too_few(n, len(names))
    Z = np.column_stack(blocks)
    _refuse_collinear(Z[:n], names)
    return tuple(names), Z


def _find(on: Any, table: Table) -> list[tuple[Any, int]]:
    """The name and position of each column in ``on``. An array's columns are named x0, x1, …"""
    if on is None or isinstance(on, set | frozenset | dict):
        raise TypeError(f"on must be a list of columns of X, in the order wanted; got {on!r}.")
    available = table.columns or list(range(table.width))

    found = []
    for name in [on] if np.isscalar(on) else list(on):
        if isinstance(name, bool | np.bool_) or name not in available:
            hint = "its columns are" if table.columns else "it has no names, only the positions"
            listed = short_list([repr(column) for column in available], MOST_LISTED)
            raise ValueError(f"on names {name!r}, which is not a column of X; {hint} {listed}.")
        position = available.index(name)
        found.append((available[position] if table.columns else f"x{position}", position))
    return found


def _categories(column: pd.Series, dtype: Any, name: Any, n: int) -> tuple[list[str], Array]:
    """The categories that occur, in their declared order or else sorted, and each row's number."""
    codes, values = encoding.distinct(column, name)
    texts = [encoding.spelling(value) for value in values]
    _refuse_missing((np.array(texts) == "")[codes], name, n)

    declared = []
    if isinstance(dtype, pd.CategoricalDtype):  # which may keep "AA" apart from "Aa"
        declared = list(dict.fromkeys(encoding.spelling(value) for value in dtype.categories))
    else:
        usual = encoding.commonest_categories(encoding.count_values([column], name))
        texts = [usual[encoding.category_key(value)] for value in values]
    occurring = set(texts)
    categories = [category for category in declared if category in occurring]
    categories += sorted(occurring - set(declared))
    codes = pd.Index(categories).get_indexer(texts)[codes]

    counts = np.bincount(codes[:n], minlength=len(categories))
    if not counts.all():
        empty = short_list([repr(categories[k]) for k in np.flatnonzero(counts == 0)], MOST_LISTED)
        raise ValueError(
            f"The column {name!r} in on has a category with no labels: {empty}. Its coefficient "
            "cannot be estimated. Label some of those rows, drop them, or merge categories."
        )
    _refuse_too_few(n, len(categories))  # before an indicator is built for each
    return categories, codes


def _refuse_missing(is_missing: Array, name: Any, n: int) -> None:
    if is_missing.any():
        raise ValueError(
            f"The column {name!r} in on is missing or infinite in {is_missing[:n].sum()} labeled "
            f"and {is_missing[n:].sum()} unlabeled row(s). Fill it in, or drop all such rows."
        )


def _refuse_too_few(n: int, d: int) -> None:
    if n < LABELS_PER_COEFFICIENT * d:
        raise ValueError(
            f"{n} labels are too few for {d} coefficients; at least {LABELS_PER_COEFFICIENT * d} "
            "are needed. Name fewer columns in on, or merge categories: each has a coefficient."
        )


def _refuse_collinear(Z: Array, names: list[str]) -> None:
    """Name the first column that the earlier ones determine, and those that it depends on."""
    for name, column in zip(names[1:], Z.T[1:], strict=True):
        if column.min() == column.max():
            raise ValueError(
                f"The column {name!r} in on is constant among the labeled rows, and so collinear "
                "with the intercept. Leave it out, or label rows where it differs."
            )

    centred = Z[:, 1:] - Z[:, 1:].mean(axis=0)
    scaled = centred / np.linalg.norm(centred, axis=0)
    for j in range(1, scaled.shape[1]):
        slopes = np.linalg.lstsq(scaled[:, :j], scaled[:, j])[0]
        if np.linalg.norm(scaled[:, j] - scaled[:, :j] @ slopes) < COLLINEAR:
            others = [repr(names[k + 1]) for k in np.flatnonzero(np.abs(slopes) > COLLINEAR)]
            raise ValueError(
                f"The columns in on are collinear: among the labeled rows, {names[j + 1]!r} is a "
                f"linear function of {short_list(others, MOST_LISTED)}. Leave one of them out."
            )

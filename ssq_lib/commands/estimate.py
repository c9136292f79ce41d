"""``ssq estimate``: estimate quantiles of one column of a table in a file."""

import argparse
import json
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ssq_lib.commands import design, tables
from ssq_lib.estimators.recommended import quantile
from ssq_lib.files.numbers import Limits, censored_range
from ssq_lib.files.selection import CHOSEN
from ssq_lib.files.spelling import listed
from ssq_lib.files.writing import guard, new_file
from ssq_lib.inputs.design import columns_to_drop
from ssq_lib.warnings import (
    CensoredQuantileWarning,
    IgnoredLabelWarning,
    NoUnlabeledRowsWarning,
    warn,
)

DECILES = [i / 10 for i in range(1, 10)]
FIELDS = ["group", "tau", "estimate", "standard_error", "low", "high", "n_labeled", "n_unlabeled"]
# Opening a CSV, a spreadsheet turns 007 into 7, rounds a long identifier, and dates 3-4.
FRAGILE = re.compile(r"0\d+|\+\d{7,}|\d{16,}|\d\d?[-/]\d\d?")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    design.add_arguments(parser)
    tables.add_arguments(parser)
    tables.add_reading_flags(parser, "reading the --unlabeled file", "unlabeled-")
    add = parser.add_argument
    add("--unlabeled", metavar="FILE", help="a second table, of unlabeled rows")
    add("--by", metavar="COLUMN", help="estimate within each group of this column")
    add("--confidence", type=float, default=0.95, metavar="LEVEL", help="default: 0.95")
    add("--plot", type=Path, metavar="FILE", help="draw the curve in a new .png, .svg or .pdf file")
    forms = parser.add_mutually_exclusive_group()
    forms.add_argument("--json", action="store_true", help="print the result as JSON")
    forms.add_argument("--csv", action="store_true", help="print the result as CSV")


def run(args: argparse.Namespace) -> int:
    """Print the estimates with their intervals."""
    levels = args.tau or (DECILES if args.plot else [0.5])
    if not 0.5 <= args.confidence < 1:
        raise ValueError(f"--confidence must be from 0.5 to below 1; got {args.confidence:g}.")
    if args.plot:
        tables.check_new(args.plot, "--plot", (".png", ".svg", ".pdf"))
        if len(levels) < 2:
            raise ValueError("--plot draws a curve; give --tau two or more levels, or none.")

    named = {part: getattr(args, part) for part in [*design.FIELDS, "by"]}
    file = tables.read(args, {part: name for part, name in named.items() if name is not None})
    table, parts, limits = file.table, file.request.parts, file.table.attrs["limits"]
    y = table[parts["response"]]
    sampling = design.from_parts(parts, args.estimate_chances)
    if CHOSEN in parts:
        design.check_plan(table.pop(parts[CHOSEN]), y, file.sheet.lines)

    covariates = table.drop(columns=y.name)
    X, y, X_unlabeled = covariates[y.notna()], y.dropna(), covariates[y.isna()]
    if args.unlabeled is not None:
        other = _unlabeled_rows(tables.read(args, parts, like=table).table, X, y.name)
        X = X[other.columns]
        X_unlabeled = pd.concat([X_unlabeled[other.columns], other]) if len(X_unlabeled) else other

    for name in {parts[part] for part in ("strata", "clusters", "by") if part in parts}:
        design.check_spelling(pd.concat([X[name], X_unlabeled[name]]))
    tables.describe(X[:0].drop(columns=columns_to_drop(sampling)), y, len(X_unlabeled), limits)
    for field in filter(parts.__contains__, design.FIELDS):
        tables.say(f"{field.replace('_', ' ')}: {parts[field]!r}")
    if len(X_unlabeled) == 0:
        warn("no row is unlabeled, so the labels stand alone.", NoUnlabeledRowsWarning)

    by = parts.get("by")
    result = quantile(X, y, X_unlabeled, levels, by=by, design=sampling, rng=args.seed)
    if y.name in limits:
        _warn_if_censored(result.to_frame(args.confidence), limits[y.name])
    _show(result, args)
    if args.plot:
        fits = {f"{by}: {group}": result[group] for group in result} if by else {"": result}
        _plot(fits, y.name, args)
    return 0


def _unlabeled_rows(other: pd.DataFrame, covariates: pd.DataFrame, response: str) -> pd.DataFrame:
    """The second file's covariates, in the order of the first's."""
    if response in other and (count := other[response].count()):
        message = f"{count} value(s) of {response!r} in the --unlabeled file are ignored."
        warn(message, IgnoredLabelWarning)

    wanted = [name for name in covariates if name not in other.attrs["row_numbers"]]
    if lacking := listed(name for name in wanted if name not in other):
        raise ValueError(
            f"the --unlabeled file has no column {lacking}. Both files need every covariate, and "
            "every column of the design; to do without a covariate, pass --drop and its name."
        )
    return other[wanted]


def _warn_if_censored(results: pd.DataFrame, limits: Limits) -> None:
    """Warn of each result whose interval reaches the censored range."""
    for row in results.to_dict("records"):
        if row["low"] < limits["below"] or row["high"] > limits["above"]:
            group = f" in group {row['group']!r}" if "group" in row else ""
            warn(
                f"at tau={row['tau']:g}{group}, the interval reaches the censored range. Of an "
                f"estimate or an end {censored_range(limits)}, report only that side.",
                CensoredQuantileWarning,
            )


def _show(result: Any, args: argparse.Namespace) -> None:
    """Print the result as JSON, CSV or text. Its warnings went to standard error already."""
    frame = result.to_frame(args.confidence).filter(FIELDS)
    frame = frame.replace([np.inf, -np.inf], np.nan)  # neither JSON nor a spreadsheet has infinity
    if args.json:
        print(json.dumps(frame.astype(object).where(pd.notna, None).to_dict("records"), indent=2))
    elif args.csv:
        if "group" in frame:  # a spreadsheet would run =A1, and make a date of the ages 5-9
            frame["group"] = [f"'{g}" if FRAGILE.fullmatch(g) else guard(g) for g in frame["group"]]
        print(frame.to_csv(index=False, lineterminator="\n"), end="")
    else:
        print(result.to_text(args.confidence))
        print(f"\nWithout covariates:\n{result.supervised.to_text(args.confidence)}")


def _plot(fits: dict[str, Any], response: str, args: argparse.Namespace) -> None:
    """Save a panel for each fit, under its title. A group with no estimate gets none."""
    from ssq_lib import plots  # slow to import

    fits = {title: fit for title, fit in fits.items() if np.isfinite(fit.estimate).all()}
    axes = np.atleast_1d(plots.panels(rows=max(len(fits), 1)))
    for ax, (title, fit) in zip(axes, fits.items(), strict=False):
        plots.quantile_curve(fit, args.confidence, ax=ax)
        ax.set_title(title, parse_math=False)  # or a name with two $ would be taken for a formula
        ax.set_ylabel(response, parse_math=False)
    with new_file(args.plot) as file:
        axes[0].figure.savefig(file, format=args.plot.suffix[1:].lower())

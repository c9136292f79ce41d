"""Run the paper's simulations and data analysis; run it again to resume."""

import argparse
from concurrent.futures import BrokenExecutor
from dataclasses import replace

from ssq_lib.studies import Setting, paper_settings, summarize
from ssq_lib.studies.designs import DIMENSIONS, MODELS
from ssq_lib.studies.replicate import METHODS, Options
from ssq_lib.studies.runner import run_plan

FOREST_MAX_P = 20  # the paper grows no forests on more covariates
SHOWN = ["model", "n", "p", "q", "tau", "method", "replications", "failed", "efficiency"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    filters = parser.add_argument_group("filters", "each takes one or more values; default: all")
    filters.add_argument("--model", nargs="+", action="extend", choices=MODELS)
    for name, meaning in [("n", "labeled rows"), ("p", "covariates"), ("q", "active covariates")]:
        filters.add_argument(f"--{name}", nargs="+", action="extend", type=int, help=meaning)
    filters.add_argument("--method", nargs="+", action="extend", choices=METHODS)

    add = parser.add_argument
    add("--tau", nargs="+", action="extend", type=float, help="quantile levels (default 0.5)")
    add("--replications", type=int, default=500, metavar="R", help="default 500")
    add("--tuning", choices=["shared", "per_fold"], default=Options.tuning, help="default shared")
    add("--trees", type=int, default=Options.trees, help=f"of a forest (default {Options.trees})")
    add("--jobs", type=int, default=-1, metavar="J", help="processes (default: one for each core)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    add("--out", default="results", metavar="DIR", help="folder of the study (default results)")


def run(args: argparse.Namespace) -> int:
    """Run what is missing and print a summary; return 1 if any fit failed."""
    options = Options(args.tuning, args.trees)
    plan = {}
    for setting in _selected(args):
        methods = [m for m in args.method or METHODS if m != "rf" or setting.p <= FOREST_MAX_P]
        if methods:
            plan[setting] = methods
    if not plan:
        raise ValueError(f"The method rf is run only where p is at most {FOREST_MAX_P}.")

    try:
        rows = run_plan(plan, args.replications, options, args.jobs, args.scheduler, args.out, True)
    except BrokenExecutor:
        raise ChildProcessError(
            "A worker process died, as happens when memory runs out; run the same command with "
            "fewer --jobs to resume."
        ) from None

    summary = summarize(rows)
    table = summary[[*SHOWN, "efficiency_error", "coverage"]]
    print(table.to_string(index=False, float_format="{:.3f}".format, na_rep="-"))
    print(f"The rows are in {args.out}; read them with ssq_lib.studies.load_results.")
    return int(summary["failed"].any())


def _selected(args: argparse.Namespace) -> list[Setting]:
    """The paper's settings that pass every filter, at each level."""
    settings = paper_settings()
    if "d_text" in (args.model or []):
        settings += [replace(s, model="d_text") for s in settings if s.model == "d"]

    for name in ("model", "n", "p", "q"):
        if wanted := getattr(args, name):
            known = {value for s in settings for value in _values(s, name)}
            if unknown := set(wanted) - known:
                raise ValueError(
                    f"No setting matches --{name} {min(unknown)}; with the other filters it can "
                    f"be one of {sorted(known)}."
                )
            settings = [s for s in settings if _values(s, name) & set(wanted)]

    levels = dict.fromkeys(args.tau or [0.5])  # each once, in the order given
    return [replace(s, tau=tau) for tau in levels for s in settings]


def _values(setting: Setting, name: str) -> set:
    """The values of a filter that select a setting; the null model stands for every q."""
    if name == "q" and setting.model == "a":
        return {q for p, q in DIMENSIONS if p == setting.p}
    return {getattr(setting, name)}

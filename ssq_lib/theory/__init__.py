"""Numerical checks of the results of the paper."""

import pandas as pd

from ssq_lib._types import Seed
from ssq_lib.inputs.checks import check_rng
from ssq_lib.theory import chapters
from ssq_lib.theory.comparisons import Check

__all__ = ["Check", "run_all"]

COLUMNS = ["claim", "control", "holds", "measured", "relation", "predicted", "error", "allowance"]


def run_all(rng: Seed = None) -> pd.DataFrame:
    """Run every check, each experiment on a random stream of its own.

    Parameters
    ----------
    rng : seed or numpy.random.Generator, optional
        Seeds all the experiments.

    Returns
    -------
    DataFrame
        One row for each :class:`Check`, with the columns ``claim``, ``control``, ``holds``,
        ``measured``, ``relation``, ``predicted``, ``error`` and ``allowance``. A control is a
        deliberate mistake, so a verdict is right when ``holds`` differs from ``control``.
    """
    rng = check_rng(rng)
    rows = []
    for chapter in chapters.EXPERIMENTS:
        for check in chapters.chapter_checks(chapter, rng):
            rows.append([getattr(check, name) for name in COLUMNS])
    return pd.DataFrame(rows, columns=COLUMNS)

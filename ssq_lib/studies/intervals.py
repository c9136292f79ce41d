"""The stored runs of ``benchmarks/intervals.py`` and ``benchmarks/ppi.py``, and their summary."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ssq_lib._types import Array
from ssq_lib.data import DIRECTORY
from ssq_lib.studies.populations import DESIGNS, RARE, TABLES
from ssq_lib.studies.summaries import by_cell, coverage, covers, ratio_of_means, with_baseline

POPULATIONS = (*TABLES, *DESIGNS, *RARE)
LABELED = 200
UNLABELED = 2000
LEVELS = (0.1, 0.5, 0.9)
USUAL = 0.95  # the confidence level, unless a row gives another

# Here an interval is often a single value, and its coverage hardly follows its confidence level.
HEAVILY_TIED = ("abalone", "earnings", "visits", "mostly zeros")
RESAMPLES = 100  # enough to give a Monte Carlo error to within about 7% of itself


def stream(population: str, replication: int) -> np.random.Generator:
    """The generator of one replication, the same in both benchmarks."""
    return np.random.default_rng([replication, *population.encode()])


def stored_at(benchmark: str) -> Path:
    """The file of ``"intervals"`` or ``"ppi"``."""
    return DIRECTORY / "intervals" / f"{benchmark}.csv.gz"


def load_intervals(benchmark: str = "intervals") -> pd.DataFrame:
    """A row for each population, replication, method and level; a failure has missing ends.

    ``"ppi"`` repeats each row for several values of ``confidence``.
    """
    return pd.read_csv(stored_at(benchmark))


def summarize_intervals(rows: pd.DataFrame, baseline: str) -> pd.DataFrame:
    """Coverage, and mean width over that of the method ``baseline``, with Monte Carlo errors.

    A failure counts as a miss. Widths are compared on the replications in which both methods
    gave an interval, and the ratio is missing where the baseline's always have zero width.
    """

    def summary(cell: pd.DataFrame) -> dict[str, float]:
        counts = {"replications": len(cell), "failed": cell["width"].isna().sum()}
        ratio, error = ratio_of_means(cell["width"], cell["baseline"])
        return counts | coverage(cell) | {"width": ratio, "width_error": error}

    rows = rows.assign(width=rows["high"] - rows["low"])
    sample = ["population", "tau", "replication"]
    rows = rows.merge(rows.loc[rows["method"] == baseline, sample])  # where the baseline was run
    rows = with_baseline(rows, "width", baseline, sample)
    keys = ["method", "population", "tau"]
    return by_cell(rows, summary, keys).set_index(keys)


def compare_at_equal_coverage(rows: pd.DataFrame, baseline: str) -> pd.DataFrame:
    """Each method's ``coverage`` and ``width`` at a nominal 95%, and its ``equal_width``.

    The last is its width at the confidence level that makes its average coverage 95%. Widths are
    over those of ``baseline``. Monte Carlo errors come from resampling the replications.

    A case is a population without heavy ties, at one level τ. Coverage is averaged over the cases,
    and width is the geometric mean of each case's mean width.
    """
    rows = rows[~rows["population"].isin(HEAVILY_TIED)]
    rows = rows.set_index(["method", "confidence", "population", "tau", "replication"])
    covered = covers(rows).unstack("replication").T  # a row for each replication
    widths = (rows["high"] - rows["low"]).unstack("replication").T

    def compare(replications: Array) -> pd.DataFrame:
        cases = covered.iloc[replications].mean().to_frame("coverage")
        cases["width"] = np.log(widths.iloc[replications].mean())
        curves = cases.groupby(["method", "confidence"]).mean()
        curves["width"] = np.exp(curves["width"])

        table = curves.loc[pd.IndexSlice[:, USUAL], :].droplevel("confidence")
        table["equal_width"] = [_width_when_covering(curves.loc[name]) for name in table.index]
        for column in ("width", "equal_width"):
            table[column] /= table.loc[baseline, column]
        return table

    count = len(covered)
    table = compare(np.arange(count))
    resamples = np.random.default_rng(0).integers(count, size=(RESAMPLES, count))
    errors = pd.concat([compare(resample) for resample in resamples]).groupby("method").std()
    return table.join(errors.add_suffix("_error"))


def _width_when_covering(curve: pd.DataFrame) -> float:
    """Interpolate on the normal scale, where width is nearly linear; missing if out of range."""
    scores = ndtri((1 + curve["coverage"]) / 2)
    return np.interp(ndtri((1 + USUAL) / 2), scores, curve["width"], left=np.nan, right=np.nan)

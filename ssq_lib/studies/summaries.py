"""Summaries of replications, each with its Monte Carlo error, and the paper's own tables."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ssq_lib.data import DIRECTORY
from ssq_lib.studies.store import SETTING

SAMPLE = [*SETTING, "replication"]  # these columns name one data set
CELL = [*SETTING, "method"]  # and these one entry of a table


def summarize(results: pd.DataFrame) -> pd.DataFrame:
    """One row for each setting and method.

    Parameters
    ----------
    results : DataFrame
        Replications, from ``load_results`` or ``run_study``.

    Returns
    -------
    DataFrame
        The setting and ``method``; the numbers of ``replications`` that finished and that
        ``failed``; ``efficiency``, the sample quantile's mean squared error over the method's,
        on the same replications; ``bias``, ``empirical_se``, ``average_se``, ``coverage`` and
        the mean ``width`` of the 95% intervals. A column ``x_error`` is the Monte Carlo
        standard error of the column ``x``.
    """
    rows = results.assign(error=results["estimate"] - results["truth"])
    return by_cell(with_baseline(rows, "error"), _summarize_cell)


def reported_efficiency(results: pd.DataFrame) -> pd.DataFrame:
    """For each setting and method, the efficiency that the standard errors report.

    ``reported`` is the sample quantile's mean squared standard error over the method's, and
    ``reported_error`` is its Monte Carlo error. That error is small, but the standard errors leave
    out the remainder of the expansion, so this is not quite the ratio of mean squared errors.
    """

    def reported(cell: pd.DataFrame) -> dict[str, float]:
        ratio, error = ratio_of_means(cell["baseline"] ** 2, cell["standard_error"] ** 2)
        return {"reported": ratio, "reported_error": error}

    rows = with_baseline(results, "standard_error")
    return by_cell(rows.dropna(subset=["standard_error", "baseline"]), reported)


def by_cell(rows: pd.DataFrame, summary: Callable, keys: list[str] = CELL) -> pd.DataFrame:
    """One row for each value of ``keys``, with the columns that ``summary`` makes of its rows."""
    cells = rows.groupby(keys)
    return pd.DataFrame([dict(zip(keys, key, strict=True)) | summary(cell) for key, cell in cells])


def with_baseline(
    rows: pd.DataFrame, column: str, method: str = "supervised", sample: list[str] = SAMPLE
) -> pd.DataFrame:
    """``rows`` with a column ``baseline``: that method's ``column``, on the same data set."""
    baseline = rows.loc[rows["method"] == method, [*sample, column]]
    return rows.merge(baseline.rename(columns={column: "baseline"}), on=sample, how="left")


def ratio_of_means(A: pd.Series, B: pd.Series) -> tuple[float, float]:
    """r = mean(A) / mean(B) over the complete pairs, and its standard error.

    By the delta method, its error is that of mean(A − rB) / mean(B). This allows for the
    correlation of A and B. Chapter 10 derives it.
    """
    complete = A.notna() & B.notna()
    unit = B[complete].mean() or np.nan
    ratio = A[complete].mean() / unit
    return ratio, (A - ratio * B).sem() / unit


def coverage(rows: pd.DataFrame) -> dict[str, float]:
    """The share of intervals that hold the truth, and its standard error."""
    covered = covers(rows)
    error = covered.std(ddof=0) / np.sqrt(max(len(rows), 1))
    return {"coverage": covered.mean(), "coverage_error": error}


def covers(rows: pd.DataFrame) -> pd.Series:
    """Whether each interval holds the truth. One with missing ends does not."""
    return (rows["low"] <= rows["truth"]) & (rows["truth"] <= rows["high"])


def _summarize_cell(rows: pd.DataFrame) -> dict[str, float]:
    """The columns of ``summarize``, for one method in one setting."""
    done = rows[rows["estimate"].notna()]
    error = done["error"]
    efficiency, efficiency_error = ratio_of_means(done["baseline"] ** 2, error**2)

    # By the delta method, a standard deviation s has the error of s², divided by 2s.
    variance_error = ((error - error.mean()) ** 2).sem()
    empirical_se_error = variance_error / (2 * error.std() or np.nan)

    return {
        "replications": len(done),
        "failed": len(rows) - len(done),
        "efficiency": efficiency,
        "efficiency_error": efficiency_error,
        "bias": error.mean(),
        "bias_error": error.sem(),
        "empirical_se": error.std(),
        "empirical_se_error": empirical_se_error,
        "average_se": done["standard_error"].mean(),
        "average_se_error": done["standard_error"].sem(),
        **coverage(done),
        "width": (done["high"] - done["low"]).mean(),
    }


def paper_efficiency() -> pd.DataFrame:
    """The paper's relative efficiencies: a row for each setting, a column for each method."""
    return pd.read_csv(DIRECTORY / "paper_efficiency.csv")


def paper_inference() -> pd.DataFrame:
    """The paper's bias, standard errors and coverage for KS1, in natural units."""
    return pd.read_csv(DIRECTORY / "paper_inference.csv")


def paper_nhefs() -> pd.DataFrame:
    """The paper's table for NHEFS."""
    return pd.read_csv(DIRECTORY / "paper_nhefs.csv")

"""Efficiencies with smaller Monte Carlo errors, from the same replications.

An efficiency is the sample quantile's mean squared error over a method's. The first is known
exactly. For the second, regress the method's squared errors on three control variates, S², SD and
D² of ``oracle.py``, each less its exact mean. The intercept is the mean squared error with the
luck of these particular samples taken out.
"""

from functools import cache

import numpy as np
import pandas as pd

from ssq_lib._types import Array
from ssq_lib.data import DIRECTORY
from ssq_lib.studies.comparison import setting_of
from ssq_lib.studies.designs import Setting
from ssq_lib.studies.oracle import exact_moments, oracle_step
from ssq_lib.studies.store import SETTING
from ssq_lib.studies.summaries import by_cell, with_baseline

STORED_STEPS = DIRECTORY / "oracle_steps.csv.gz"
FEWEST_REPLICATIONS = 20  # five for each coefficient of the regression


def adjusted_efficiency(results: pd.DataFrame) -> pd.DataFrame:
    """One row for each simulated setting and method, other than the sample quantile.

    ``results`` come from ``load_results`` or ``run_study``. The columns are the setting and
    ``method``, the ``adjusted`` efficiency, and ``adjusted_error``, its Monte Carlo standard error.
    A failed fit is left out, as in ``summarize``.
    """
    rows = with_baseline(results.assign(error=results["estimate"] - results["truth"]), "error")
    return by_cell(rows[rows["method"] != "supervised"].dropna(subset="error"), _adjust)


def adjusted_mean(values: Array, controls: Array) -> tuple[float, float]:
    """The mean of R ``values``, helped by R × k ``controls`` of mean zero, and its standard error.

    The estimate is the intercept of a least squares fit. Large values scatter more than small
    ones, so its standard error is the jackknife's, which does not assume equal variances.
    """
    design = np.column_stack([np.ones(len(values)), controls])  # R × (1 + k)
    inverse = np.linalg.pinv(design)
    coefficients = inverse @ values

    # Leaving out one row changes a least squares fit by a known amount.
    residuals = values - design @ coefficients
    leverage = np.sum(design * inverse.T, axis=1)
    changes = inverse[0] * residuals / (1 - leverage)  # in the intercept

    standard_error = np.sqrt(len(values) - 1) * changes.std()
    return float(coefficients[0]), float(standard_error)


@cache
def stored_steps() -> dict[Setting, Array]:
    """For each of the book's settings, the oracle's step D in replications 0, 1, and so on."""
    table = pd.read_csv(STORED_STEPS)
    settings = [setting_of(row) for _, row in table[SETTING].iterrows()]
    return dict(zip(settings, table.drop(columns=SETTING).to_numpy(), strict=True))


def _adjust(cell: pd.DataFrame) -> dict[str, float]:
    """The adjusted efficiency of one method in one setting, and its standard error."""
    setting = setting_of(cell.iloc[0])
    exact = exact_moments(setting)
    cell = cell.dropna(subset="baseline")
    if len(cell) < FEWEST_REPLICATIONS:
        raise ValueError(
            f"The adjustment needs at least {FEWEST_REPLICATIONS} replications, with the method "
            f"'supervised' too; {setting} has {len(cell)}."
        )

    S = cell["baseline"].to_numpy()
    controls = [S**2 - exact.SS]
    if setting.model != "a" and setting.N > 0:  # otherwise the oracle takes no step
        stored = dict(enumerate(stored_steps().get(setting, [])))
        numbers = cell["replication"]
        D = np.array([stored[k] if k in stored else oracle_step(setting, k) for k in numbers])
        controls += [S * D - exact.SD, D**2 - exact.DD]
    mse, mse_error = adjusted_mean(cell["error"].to_numpy() ** 2, np.column_stack(controls))

    efficiency = exact.SS / mse
    return {"adjusted": efficiency, "adjusted_error": efficiency * mse_error / mse}

"""One replication: draw its data, and apply each method to them."""

import warnings
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from ssq_lib.estimators.one_step import one_step_quantile
from ssq_lib.estimators.recommended import quantile
from ssq_lib.estimators.supervised import sample_quantile
from ssq_lib.imputers.forest import ForestImputer
from ssq_lib.studies.designs import Setting, draw, seeds
from ssq_lib.studies.truth import true_quantile

METHODS = ("supervised", "ks1", "ks2", "pr", "rf", "recommended")
MEASURED = ["estimate", "standard_error", "low", "high"]

_thread_pools = cache(ThreadpoolController)  # finding them is slow, so each process does it once


@dataclass(frozen=True)
class Options:
    """The choices that trade time for fidelity to the paper's text.

    The defaults are those of the stored replications. The text has ``"per_fold"`` and 500.
    """

    tuning: str = "shared"
    trees: int = 25

    def __post_init__(self) -> None:
        if self.tuning not in ("per_fold", "shared"):
            raise ValueError(f"tuning={self.tuning!r} is unknown; use 'per_fold' or 'shared'.")
        if self.trees < 1:
            raise ValueError(f"trees must be at least 1; got {self.trees}.")


def replicate(
    setting: Setting, replication: int, methods: Iterable[str], options: Options
) -> list[dict[str, Any]]:
    """One row for each method. A method that fails gets NaN and the reason in ``error``."""
    data = draw(setting, replication)
    truth = true_quantile(setting)

    rows = []
    for method in methods:
        # Every method starts from the same seed, and so gets the same folds.
        _, estimator_seed = seeds(setting, replication)
        rng = np.random.default_rng(estimator_seed)

        row = asdict(setting) | {"method": method, "replication": replication, "truth": truth}
        try:
            # One thread, so that sums are taken in the same order however many workers there are.
            with _thread_pools().limit(limits=1), warnings.catch_warnings():
                warnings.simplefilter("ignore", UserWarning)  # advice about one sample
                values = _estimate(method, setting, data, options, rng)
            if np.isnan(values).any():
                raise ArithmeticError("the result is not a number")
            row |= dict(zip(MEASURED, values, strict=True), error="")
        except MemoryError:  # the machine's failure: stored as the method's, it would not be redone
            raise
        except Exception as error:  # a failed fit is recorded, and the study goes on
            row |= dict.fromkeys(MEASURED, np.nan)
            row["error"] = " ".join(f"{type(error).__name__}: {error}".split())  # on one line
        rows.append(row)
    return rows


def _estimate(
    method: str, setting: Setting, data: tuple, options: Options, rng: np.random.Generator
) -> list[float]:
    """The estimate, its standard error and its 95% interval: the paper's, for its methods."""
    X, y, X_unlabeled = data
    if method == "supervised":
        fit = sample_quantile(y, setting.tau)
    elif method == "recommended":
        fit = quantile(X, y, X_unlabeled, setting.tau, rng=rng)
    else:
        imputer = ForestImputer(options.trees) if method == "rf" else method
        penalize = True if setting.model == "nhefs" else None  # the paper always does, for NHEFS
        choices: dict = {"imputer": imputer, "penalize": penalize, "tuning": options.tuning}
        fit = one_step_quantile(X, y, X_unlabeled, setting.tau, rng=rng, **choices)

    interval = fit.confidence_interval(method="test" if method == "recommended" else "wald")
    return [fit.estimate, fit.standard_error, *interval]

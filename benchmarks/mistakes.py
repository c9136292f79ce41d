"""False alarms and power of the warnings about a sample, in about one CPU minute.

Only the checks are run, with no fit. ``intervals.py`` counts the warnings of whole fits.
"""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.ensemble import GradientBoostingRegressor, RandomForestRegressor
from sklearn.linear_model import LassoCV, LinearRegression
from sklearn.neighbors import KNeighborsRegressor
from threadpoolctl import threadpool_limits

import ssq_lib as ssq
from ssq_lib._types import Array
from ssq_lib.inputs.diagnosis import diagnose
from ssq_lib.inputs.sample import read_sample
from ssq_lib.inputs.tables import take

SOUND_DRAWS = 1000
FAULTY_DRAWS = 50
ROWS = 2200
LABELED = 200

rng = np.random.default_rng(0)

MODELS: dict[str, Callable[[], Any]] = {
    "least squares": LinearRegression,
    "lasso": partial(LassoCV, alphas=20),
    "forest": partial(RandomForestRegressor, 30, random_state=0),
    "forest of ten trees": partial(RandomForestRegressor, 10, random_state=0),
    "boosting": partial(GradientBoostingRegressor, random_state=0),
    "five neighbours": KNeighborsRegressor,
}


def is_warned(X: Any, y: Array, unlabeled: Any, folds: Array | None = None) -> bool:
    """Whether any check of the sample objects."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        sample = read_sample(X, y, unlabeled)
        diagnose(sample.covariates, sample.y, sample.sampling, folds)
        sample.covariates.encoded.encoding.warn_about_text()
    return len(caught) > 0


def false_alarms(X: Any, y: Array, n: int = LABELED) -> int:
    """Label n random rows, and give random folds as the user's own."""
    count = 0
    for _ in range(SOUND_DRAWS):
        order = rng.permutation(len(y))
        labeled = order[:n]
        folds = rng.permutation(n) % 5
        count += is_warned(take(X, labeled), y[labeled], take(X, order[n:]), folds)
    return count


def linear_model(p: int = 20, rows: int = ROWS) -> tuple[Array, Array]:
    X = rng.normal(size=(rows, p))
    return X, X[:, 0] + X[:, 1] + rng.normal(size=rows)


def sound_samples() -> dict[str, tuple[Any, ...]]:
    X, y = linear_model()
    categories = pd.DataFrame({k: rng.integers(0, k, ROWS) for k in (3, 40, 1000)})
    cohort = ssq.load_nhefs()
    samples: dict[str, tuple[Any, ...]] = {
        "normal, p = 20": (X, y),
        "the same with 30 labels": (X, y, 30),
        "correlated": (X + rng.normal(size=(ROWS, 1)), y),
        "rounded Cauchy": (rng.standard_cauchy(X.shape).round(), y),
        "rare indicators": (rng.random((ROWS, 40)) < np.geomspace(1e-3, 0.2, 40), y),
        "3, 40 and 1,000 categories": (categories.astype("category"), y),
        "three discrete columns": (rng.integers(12, size=(ROWS, 3)), y),
        "NHEFS": (cohort.drop(columns="wt82").to_numpy(), cohort["wt82"].to_numpy()),
        "normal, p = 500": linear_model(p=500, rows=800),
    }

    # Honest predictions, from models that were trained on other rows.
    for noise in (1.0, 0.3):
        X_other = rng.normal(size=(1000, 5))
        y_other = X_other[:, :2].sum(axis=1) + noise * rng.normal(size=1000)
        y_new = X[:, :2].sum(axis=1) + noise * rng.normal(size=ROWS)
        for name in ("least squares", "forest", "five neighbours"):
            prediction = MODELS[name]().fit(X_other, y_other).predict(X[:, :5])
            samples[f"an honest prediction by {name}, noise {noise}"] = (prediction, y_new)
    return samples


def shifted(mean: Array | float, spread: Array | float, p: int) -> bool:
    X, y = linear_model(p, rows=ROWS if p <= 20 else 800)
    return is_warned(mean + spread * X[:LABELED], y[:LABELED], X[LABELED:])


def trained_on_the_labels(name: str) -> bool:
    X, y = linear_model(p=10)
    prediction = MODELS[name]().fit(X[:LABELED], y[:LABELED]).predict(X)
    return is_warned(prediction[:LABELED], y[:LABELED], prediction[LABELED:])


def faulty_samples() -> dict[str, Callable[[], bool]]:
    samples: dict[str, Callable[[], bool]] = {}
    for p in (20, 500):
        first = np.arange(p) == 0
        samples[f"p = {p}, one mean moved by 0.3"] = partial(shifted, 0.3 * first, 1, p)
        samples[f"p = {p}, one mean moved by 0.5"] = partial(shifted, 0.5 * first, 1, p)
        samples[f"p = {p}, one spread times 1.5"] = partial(shifted, 0, 1 + 0.5 * first, p)
        samples[f"p = {p}, every mean moved by 0.1"] = partial(shifted, 0.1, 1, p)
    for name in MODELS:
        samples[f"{name} trained on the labels"] = partial(trained_on_the_labels, name)
    return samples


def main() -> None:
    for name, sample in sound_samples().items():
        print(f"False alarms, {name}: {false_alarms(*sample)} of {SOUND_DRAWS}", flush=True)
    for name, draw_and_check in faulty_samples().items():
        caught = sum(draw_and_check() for _ in range(FAULTY_DRAWS))
        print(f"Caught, {name}: {caught} of {FAULTY_DRAWS}", flush=True)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()

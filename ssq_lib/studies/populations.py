"""Real tables and awkward designs, as populations whose quantiles are known."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ssq_lib._types import Array
from ssq_lib.data import DIRECTORY, load_nhefs

TABLES = ("nhefs", "abalone", "bikes", "diamonds", "earnings", "visits")
COVARIATES = 10
RARE_COLUMNS = 40
RARE_SHARE = 0.01  # two of 200 labels
TRUTH_DRAWS = 2_000_000  # the error in a design's quantile is then 1% of that of 200 labels


def _index(X: Array) -> Array:
    return X[:, 0] + X[:, 1] - X[:, 2]


# Each design makes Y from normal covariates X and normal noise e, or noise of its own.
DESIGNS: dict[str, Callable[[Array, Array, np.random.Generator], Array]] = {
    "no signal": lambda X, e, rng: e,
    "heavy tails": lambda X, e, rng: _index(X) + rng.standard_cauchy(len(X)) / 2,
    "skew": lambda X, e, rng: np.exp((_index(X) + e) / 2),
    "unequal spread": lambda X, e, rng: _index(X) + np.exp(X[:, 3] * 0.7) * e,
    "correlated": lambda X, e, rng: X.sum(axis=1) / 3 + 2 * _index(X) - 2 * X[:, 3] + e,
    "interaction": lambda X, e, rng: 2 * X[:, 0] * X[:, 1] + 2 * (X[:, 2] > 0) + e,
    "mostly zeros": lambda X, e, rng: np.maximum(_index(X) + e - 0.5, 0),
}


def _rare_categories(count: int, rng: np.random.Generator) -> tuple[Any, Array]:
    """1,000 towns with shares proportional to 1 / rank. The response is higher in large towns."""
    ranks = np.arange(1, 1001)
    town = rng.choice(ranks, count, p=(1 / ranks) / np.sum(1 / ranks))
    x = rng.standard_normal(count)
    y = -0.6 * np.log(town) + 0.5 * x + 0.5 * rng.standard_normal(count)
    return pd.DataFrame({"x": x, "town": pd.Categorical(town)}), y


def _rare_values(count: int, rng: np.random.Generator) -> tuple[Any, Array]:
    """40 amounts, each of which is zero in 99% of the rows, and raises the response otherwise."""
    is_nonzero = rng.random((count, RARE_COLUMNS)) < RARE_SHARE
    amounts = np.zeros(is_nonzero.shape)
    amounts[is_nonzero] = rng.exponential(size=is_nonzero.sum())
    x = rng.standard_normal(count)
    y = 3 * amounts.sum(axis=1) + 0.5 * x + 0.5 * rng.standard_normal(count)
    return np.column_stack([x, amounts]), y


def _rare_missing(count: int, rng: np.random.Generator) -> tuple[Any, Array]:
    """40 normal covariates, each missing in 1% of the rows. A missing value raises the response."""
    X = rng.standard_normal((count, RARE_COLUMNS))
    is_missing = rng.random(X.shape) < RARE_SHARE
    y = X[:, 0] + 3 * is_missing.sum(axis=1) + 0.5 * rng.standard_normal(count)
    return np.where(is_missing, np.nan, X), y


# Designs that bias an estimator if it prepares covariates from the labeled rows alone.
RARE = {
    "rare categories": _rare_categories,
    "rare values": _rare_values,
    "rare missing": _rare_missing,
}


def load_table(name: str) -> pd.DataFrame:
    """One of ``TABLES``, the response first. ``data/tables/README.md`` gives the sources."""
    if name not in TABLES:
        raise ValueError(f"There is no table {name!r}; use one of {list(TABLES)}.")
    return load_nhefs() if name == "nhefs" else pd.read_csv(DIRECTORY / "tables" / f"{name}.csv")


_table = cache(load_table)


def draw(name: str, n: int, N: int, rng: np.random.Generator) -> tuple[Any, Array, Any]:
    """Independent rows from a table (with replacement) or a design: X, y and X_unlabeled."""
    if name in RARE:
        X, y = RARE[name](n + N, rng)
    elif name in DESIGNS:
        X = rng.standard_normal((n + N, COVARIATES))
        if name == "correlated":  # every pair has correlation 0.8
            X = np.sqrt(0.2) * X + np.sqrt(0.8) * rng.standard_normal((n + N, 1))
        y = DESIGNS[name](X, rng.standard_normal(n + N), rng)
    else:
        rows = _table(name).iloc[rng.integers(len(_table(name)), size=n + N)]
        X, y = rows.iloc[:, 1:], rows.iloc[:, 0].to_numpy(float)
    return X[:n], y[:n], X[n:]


def true_quantile(name: str, tau: ArrayLike) -> Any:
    """The least θ with F(θ) ≥ τ: exact for a table, and by simulation for a design."""
    ordered = _ordered_responses(name)
    return ordered[np.ceil(np.round(len(ordered) * np.asarray(tau), 6)).astype(int) - 1]


@cache
def _ordered_responses(name: str) -> Array:
    if name in TABLES:
        return np.sort(_table(name).iloc[:, 0].to_numpy(float))
    rng = np.random.default_rng(0)
    return np.sort(np.concatenate([draw(name, TRUTH_DRAWS // 20, 0, rng)[1] for _ in range(20)]))

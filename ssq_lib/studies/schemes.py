"""Ways to draw and label rows of a real table other than by simple random sampling.

Every scheme gives about 200 labels. The table is the population, and is sampled with replacement.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ssq_lib._types import Array
from ssq_lib.data import load_body_fat
from ssq_lib.inputs.design import Design
from ssq_lib.studies.populations import load_table

ROWS = 2200
LABELS = 200
CLUSTER_SIZE = 5
CLUSTERS = 300
LABELED_CLUSTERS = 40
STRATUM_ROWS = (200, 400, 600, 1000)  # drawn from four strata of equal size


class Population:
    """A real table, with the traits on which the schemes select.

    Attributes
    ----------
    X, y : the covariates, with categories as indicators, and the response
    predicted : each row's rank, from 0 to 1, by a linear prediction of y from X
    hidden : each row's rank by a trait that follows y with correlation 0.7, and is not in X
    clusters : (clusters, 5) rows that are neighbours in that trait, so correlated about 0.5 in y
    """

    def __init__(self, name: str) -> None:
        table = load_body_fat().dropna() if name == "body fat" else load_table(name)
        response = table.pop(table.columns[0])
        table = pd.get_dummies(table, dtype=float)
        self.X = table.fillna(table.median()).to_numpy(float)
        self.y = response.to_numpy(float)

        score = ndtri(_ranks(self.y))
        columns = np.column_stack([np.ones(len(score)), self.X])
        self.predicted = _ranks(columns @ np.linalg.lstsq(columns, score)[0])
        self.hidden = _ranks(score + np.random.default_rng(0).standard_normal(len(score)))

        # Wrapping round the end gives every row a place in equally many clusters.
        order = np.argsort(self.hidden)
        places = np.arange(len(order))[:, None] + np.arange(CLUSTER_SIZE)
        self.clusters = order[places % len(order)]

    def quantile(self, tau: Array) -> Array:
        """The true quantiles."""
        return np.quantile(self.y, tau, method="inverted_cdf")


def _ranks(values: Array) -> Array:
    return (pd.Series(values).rank().to_numpy() - 0.5) / len(values)


# A scheme returns the rows drawn, whether each is labeled, and the design.
Drawn = tuple[Array, Array, Design]


def _unequal_chances(population: Population, rng: np.random.Generator) -> Drawn:
    """The 30% of rows that are predicted highest have ten times the others' chance of a label."""
    rows = rng.integers(len(population.y), size=ROWS)
    chance = np.where(population.predicted[rows] > 0.7, 10, 1) * LABELS / ROWS / 3.7
    return rows, rng.random(ROWS) < chance, Design(label_probability=chance)


def _sampling_weights(population: Population, rng: np.random.Generator) -> Drawn:
    """Rows are drawn with chances that rise tenfold with the hidden trait; labels at random."""
    chance = 10**population.hidden
    rows = rng.choice(len(chance), ROWS, p=chance / chance.sum())
    return rows, rng.permutation(ROWS) < LABELS, Design(weights=1 / chance[rows])


def _strata(population: Population, rng: np.random.Generator) -> Drawn:
    """Unequal numbers of rows from the quarters of the hidden trait, and 50 labels in each."""
    quarter = (4 * population.hidden).astype(int)
    rows, is_labeled = [], []
    for stratum, size in enumerate(STRATUM_ROWS):
        rows.append(rng.choice(np.flatnonzero(quarter == stratum), size))
        is_labeled.append(np.arange(size) < LABELS // 4)

    strata = np.repeat(np.arange(4), STRATUM_ROWS)
    weights = (np.bincount(quarter) / STRATUM_ROWS)[strata]
    return np.concatenate(rows), np.concatenate(is_labeled), Design(weights, strata=strata)


def _clusters(population: Population, rng: np.random.Generator) -> Drawn:
    """300 clusters of five rows, of which 40 are labeled whole."""
    rows = rng.choice(population.clusters, CLUSTERS).ravel()
    clusters = np.repeat(np.arange(CLUSTERS), CLUSTER_SIZE)
    return rows, clusters < LABELED_CLUSTERS, Design(clusters=clusters)


def _everything(population: Population, rng: np.random.Generator) -> Drawn:
    """100 clusters from the lower half and 200 from the upper, labeled with unequal chances."""
    halves = np.array_split(population.clusters, 2)
    sizes = np.array([CLUSTERS // 3, 2 * CLUSTERS // 3])
    drawn = [rng.choice(half, size) for half, size in zip(halves, sizes, strict=True)]
    rows = np.concatenate(drawn).ravel()

    strata = np.repeat([0, 1], sizes * CLUSTER_SIZE)
    weights = (np.array([len(half) for half in halves]) / sizes)[strata]
    clusters = np.repeat(np.arange(CLUSTERS), CLUSTER_SIZE)
    chance = 0.22 - 0.16 * population.predicted[rows]
    return rows, rng.random(len(rows)) < chance, Design(weights, chance, strata, clusters)


SCHEMES: dict[str, Callable[[Population, np.random.Generator], Drawn]] = {
    "unequal chances": _unequal_chances,
    "sampling weights": _sampling_weights,
    "strata": _strata,
    "clusters": _clusters,
    "everything": _everything,
}

population = cache(Population)


def draw(table: str, scheme: str, rng: np.random.Generator) -> tuple[Array, Array, Design]:
    """One sample: X, y with NaN where a row has no label, and the design."""
    source = population(table)
    rows, is_labeled, design = SCHEMES[scheme](source, rng)
    return source.X[rows], np.where(is_labeled, source.y[rows], np.nan), design

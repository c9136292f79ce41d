"""Samples on which an interval for a quantile easily covers too seldom. See ``hard_cases.py``.

Each function draws one sample, and returns the fit at the levels ``tau`` with the true quantiles.
The designs share one model: y is the mean of the row's stratum, if any, plus a standard normal
part, of which a covariate x explains the share ``r²``.
"""

from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import expit
from sklearn.dummy import DummyClassifier, DummyRegressor
from sklearn.linear_model import LogisticRegression

import ssq_lib as ssq
from ssq_lib._types import Array
from ssq_lib.studies import schemes

Drawn = tuple[ssq.QuantileResult, Array]
Generator = np.random.Generator
Levels = tuple[float, ...]
ROWS = 3000


def response(rng: Generator, x: Array, r: float) -> Array:
    """Standard normal if x is, and with the correlation r."""
    return r * x + np.sqrt(1 - r**2) * rng.normal(size=len(x))


@cache
def mixture_quantiles(means: Levels, sizes: Levels, sd: float, tau: Levels) -> Array:
    """Those of normal laws with these means, mixed in proportion to their sizes."""
    grid = np.linspace(min(means) - 6 * sd, max(means) + 6 * sd, 4001)
    cdf = np.average(stats.norm.cdf(grid[:, None], means, sd), axis=1, weights=sizes)
    return np.interp(tau, cdf, grid)


def _stratified(
    rng: Generator, tau: Levels, sizes: Any, means: Any, is_labeled: Array, declared: bool = True
) -> Drawn:
    stratum = np.repeat(np.arange(len(sizes)), sizes)
    x = rng.normal(size=len(stratum))
    y = np.where(is_labeled, np.asarray(means)[stratum] + response(rng, x, 0.6), np.nan)

    design = ssq.Design(strata=stratum) if declared else None
    fit = ssq.quantile(x, y, tau=tau, design=design, rng=rng)
    return fit, mixture_quantiles(tuple(means), tuple(sizes), 1.0, tau)


def strata(rng: Generator, tau: Levels, sizes: Any, labels: Any, means: Any = (0, 1.5, 3)) -> Drawn:
    """Each stratum gets a fixed number of labels."""
    is_labeled = np.concatenate(
        [np.arange(size) < k for size, k in zip(sizes, labels, strict=True)]
    )
    return _stratified(rng, tau, sizes, means, is_labeled)


def sites(rng: Generator, tau: Levels, count: int = 80, labels: int = 4) -> Drawn:
    """Every site gets as many labels, but the larger ones have higher responses."""
    sizes = np.geomspace(10, 150, count).astype(int)
    return strata(rng, tau, sizes, [labels] * count, np.linspace(-0.7, 0.7, count))


def scattered_labels(
    rng: Generator, tau: Levels, count: int, tilt: float = 0, declared: bool = True
) -> Drawn:
    """About 200 labels fall on equal strata. With a tilt, more fall where the response is high."""
    sizes = [ROWS // count] * count
    means = np.linspace(-1.5, 1.5, count)
    rate = np.repeat(1 + tilt * means / 1.5, sizes) * 200 / ROWS
    return _stratified(rng, tau, sizes, means, rng.random(len(rate)) < rate, declared)


def subgroup(
    rng: Generator, tau: Levels, count: int = 12, clusters: int = 4, absent: float = 0.4
) -> Drawn:
    """A survey of ``count`` strata. Weight 0 marks the rows outside a subgroup.

    Past the first two of a stratum, a cluster has no member with the probability ``absent``.
    """
    cluster = np.repeat(np.arange(count * clusters), 20)
    stratum = cluster // clusters
    means = np.linspace(-3, 3, count)
    y = means[stratum] + rng.normal(size=len(cluster))

    is_empty = (rng.random(count * clusters) < absent) & (
        np.arange(count * clusters) % clusters > 1
    )
    is_member = ~is_empty[cluster] & (rng.random(len(y)) < 0.7)
    design = ssq.Design(weights=is_member.astype(float), strata=stratum, clusters=cluster)
    truth = mixture_quantiles(tuple(means), (1,) * count, 1.0, tau)
    return ssq.sample_quantile(y, tau, design=design), truth


def clusters(
    rng: Generator, tau: Levels, labeled: int = 20, spread: float = 1.3, alike: float = 0.49
) -> Drawn:
    """Of 200 clusters with lognormal sizes, some are labeled whole.

    Two responses in a cluster have the correlation ``alike``.
    """
    sizes = np.ceil(rng.lognormal(1.5, spread, 200)).astype(int)
    cluster = np.repeat(np.arange(200), sizes)
    x = rng.normal(size=len(cluster))
    y = np.sqrt(alike) * rng.normal(size=200)[cluster] + np.sqrt(1 - alike) * response(rng, x, 0.7)
    y[cluster >= labeled] = np.nan

    fit = ssq.quantile(x, y, tau=tau, design=ssq.Design(clusters=cluster), rng=rng)
    return fit, stats.norm.ppf(tau)


def unequal_chances(
    rng: Generator,
    tau: Levels,
    slope: float = 1.5,
    chances: str = "known",
    seen: float = 1.0,
    learns: bool = True,
) -> Drawn:
    """Low rows are seldom labeled. The chances are "known", "estimated" or "wrong".

    The covariate has the correlation ``seen`` with what decides the chances.
    """
    x = rng.normal(size=ROWS)
    chance = expit(slope * x - 3)
    y = np.where(rng.random(ROWS) < chance, response(rng, x, 0.8), np.nan)

    given = {"known": chance, "estimated": LogisticRegression(), "wrong": DummyClassifier()}
    design = ssq.Design(label_probability=given[chances])
    learner = None if learns else DummyRegressor()
    fit = ssq.quantile(response(rng, x, seen), y, tau=tau, design=design, learner=learner, rng=rng)
    return fit, stats.norm.ppf(tau)


def surprises(rng: Generator, tau: Levels, rate: float = 0.06, noise: float = 0.15) -> Drawn:
    """The 70% of rows that look lowest get some 40 labels, and a few of them are really high.

    No other row misleads the learner, so nothing shows those few unless one gets a label.
    """
    x, error = rng.normal(size=(2, 2200))
    looks_low = x < stats.norm.ppf(0.7)
    jumps = looks_low & (rng.random(len(x)) < rate)
    y = np.where(jumps, 1.5 + np.abs(error), x + noise * error)

    chance = np.where(looks_low, 0.025, 0.25)
    y[rng.random(len(y)) > chance] = np.nan
    fit = ssq.quantile(x, y, tau=tau, design=ssq.Design(label_probability=chance), rng=rng)
    return fit, _quantiles_with_surprises(rate, noise, tau)


@cache
def _quantiles_with_surprises(rate: float, noise: float, tau: Levels) -> Array:
    x = stats.norm.ppf((np.arange(2000) + 0.5) / 2000)
    jumps = rate * (x < stats.norm.ppf(0.7))
    grid = np.linspace(-4, 5, 1801)
    stays = stats.norm.cdf(grid[:, None], x, noise) @ (1 - jumps) / len(x)
    return np.interp(tau, stays + jumps.mean() * stats.halfnorm.cdf(grid, 1.5), grid)


def heavy_weights(
    rng: Generator, tau: Levels, spread: float = 1.5, n: int = 300, N: int = 2700, seen: float = 1.0
) -> Drawn:
    """The sample lacks high rows, so the few that it has get lognormal weights.

    The covariate has the correlation ``seen`` with what decides the weights.
    """
    x = rng.normal(-spread, 1, n + N)
    y = np.where(np.arange(n + N) < n, response(rng, x, 0.6), np.nan)
    design = ssq.Design(weights=np.exp(spread * x))
    fit = ssq.quantile(response(rng, x, seen), y, tau=tau, design=design, rng=rng)
    return fit, stats.norm.ppf(tau)


def weights_of_the_whole_table(rng: Generator, tau: Levels) -> Drawn:
    """A table is cut in two, and its column of weights stays in the old order."""
    x = pd.Series(rng.normal(-0.6, 1, 2000))
    y = pd.Series(response(rng, x.to_numpy(), 0.8)).sample(300, random_state=rng)
    design = ssq.Design(weights=np.exp(0.6 * x))
    fit = ssq.quantile(x[y.index], y, x.drop(y.index), tau, design=design, rng=rng)
    return fit, stats.norm.ppf(tau)


def many_categories(
    rng: Generator, tau: Levels, count: int = 50, n: int = 100, noise: float = 0.1
) -> Drawn:
    """One category all but decides the response, and each of its levels has few labels."""
    means = stats.norm.ppf((np.arange(count) + 0.5) / count)
    shop = rng.integers(count, size=n + ROWS)
    y = rng.normal(means[shop[:n]], noise)
    X = pd.DataFrame({"shop": np.char.add("shop ", shop.astype(str))})
    fit = ssq.quantile(X[:n], y, X[n:], tau, rng=rng)
    return fit, mixture_quantiles(tuple(means), (1,) * count, noise, tau)


def category_of_the_cluster(
    rng: Generator, tau: Levels, count: int = 30, size: int = 5, noise: float = 0.3
) -> Drawn:
    """The same, where a cluster's rows share their level. 60 of 600 clusters are labeled whole."""
    means = stats.norm.ppf((np.arange(count) + 0.5) / count)
    cluster = np.repeat(np.arange(600), size)
    shop = rng.integers(count, size=600)[cluster]
    y = np.where(cluster < 60, rng.normal(means[shop], noise), np.nan)
    X = pd.DataFrame({"shop": np.char.add("shop ", shop.astype(str))})
    fit = ssq.quantile(X, y, tau=tau, design=ssq.Design(clusters=cluster), rng=rng)
    return fit, mixture_quantiles(tuple(means), (1,) * count, noise, tau)


def labels_alone(rng: Generator, tau: Levels, law: Any, n: int) -> Drawn:
    """Random labels from a law of ``scipy.stats``."""
    return ssq.sample_quantile(law.rvs(n, random_state=rng), tau), law.ppf(tau)


def random_labels(rng: Generator, tau: Levels, estimator: Any, law: Any, n: int) -> Drawn:
    """The same, with four covariates that explain 64% of the response's normal score."""
    X = rng.normal(size=(n + 2000, 4))
    y = law.ppf(stats.norm.cdf(response(rng, X[:n].sum(axis=1) / 2, 0.8)))
    return estimator(X[:n], y, X[n:], tau, rng=rng), law.ppf(tau)


def real_table(rng: Generator, tau: Levels, name: str, count: int, labels: int) -> Drawn:
    """Rows of a real table, in strata of growing size along its most telling covariate.

    The learner sees the other covariates. Each stratum gets as many labels.
    """
    table = schemes.population(name)
    rows = rng.integers(len(table.y), size=2000)
    X, y = table.X[rows], table.y[rows]
    column = np.abs(np.corrcoef(table.y, table.X.T)[0, 1:]).argmax()
    rank = stats.rankdata(X[:, column], method="ordinal") / (len(y) + 1)
    stratum = (count * np.log1p(9 * rank) / np.log(10)).astype(int)

    place = pd.Series(stratum).groupby(stratum).cumcount()
    y = np.where(place < labels, y, np.nan)
    design = ssq.Design(strata=stratum)
    fit = ssq.quantile(np.delete(X, column, axis=1), y, tau=tau, design=design, rng=rng)
    return fit, table.quantile(np.array(tau))

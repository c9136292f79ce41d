"""Groups, contrasts and shares on real tables: coverage, width and cost, in twelve CPU minutes.

A table is the population. A sample has about 400 labels, which two groups divide between them.
The comparison with ``ppboot`` needs ``pip install ppi-python``.
"""

import time
import warnings
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
from storing import storing_options
from threadpoolctl import threadpool_limits
from tqdm import tqdm

import ssq_lib as ssq
from ssq_lib._types import Array
from ssq_lib.data import DIRECTORY, load_body_fat
from ssq_lib.studies import schemes
from ssq_lib.studies.populations import load_table

STORED = DIRECTORY / "groups.csv"
LEVELS = np.array([0.1, 0.25, 0.5, 0.75, 0.9])
REPLICATIONS = 400
WITH_RIVALS = 40  # how many of them the rivals get
ROUNDING = 1e-9  # relative error of a true contrast, which is often an end on tied tables

# The rows of each table's first group. The last two responses are heavily tied.
FIRST_GROUP = {
    "nhefs": "sex == 0",
    "body fat": "sex == 'female'",
    "diamonds": "cut == 'Ideal'",
    "bikes": "workingday == 1",
    "abalone": "sex == 'I'",
    "earnings": "marr == 1",
}
UNTIED = list(FIRST_GROUP)[:4]


def random_labels(population: schemes.Population, rng: np.random.Generator) -> schemes.Drawn:
    rows = rng.integers(len(population.y), size=schemes.ROWS)
    return rows, np.arange(schemes.ROWS) < schemes.LABELS, ssq.Design()


def few_clusters(population: schemes.Population, rng: np.random.Generator) -> schemes.Drawn:
    """100 clusters of 20 rows, alike in their predictions and in a hidden trait; 10 labeled."""
    order = np.argsort(population.predicted + population.hidden)
    rows = order[(rng.integers(len(order), size=(100, 1)) + np.arange(20)).ravel() % len(order)]
    clusters = np.repeat(np.arange(100), 20)
    return rows, clusters < 10, ssq.Design(clusters=clusters)


SCHEMES = {
    "random": random_labels,
    "unequal chances": schemes.SCHEMES["unequal chances"],
    "clusters": schemes.SCHEMES["clusters"],
    "few clusters": few_clusters,
}
CASES = [(table, scheme) for table in UNTIED for scheme in SCHEMES]
CASES += [(table, "random") for table in FIRST_GROUP if table not in UNTIED]


@cache
def groups_of(table: str) -> Array:
    """Each row's group, 0 or 1."""
    rows = load_body_fat().dropna() if table == "body fat" else load_table(table)
    return np.where(rows.eval(FIRST_GROUP[table]), 0, 1)


@cache
def truths(table: str) -> tuple[Array, float, list[float]]:
    """Each group's quantiles; the whole table's median; and each group's share up to that."""
    y = schemes.population(table).y
    parts = [y[groups_of(table) == group] for group in (0, 1)]
    quantiles = np.array([np.quantile(part, LEVELS, method="inverted_cdf") for part in parts])
    median = float(np.quantile(y, 0.5, method="inverted_cdf"))
    return quantiles, median, [float(np.mean(part <= median)) for part in parts]


def draw(table: str, scheme: str, k: int) -> tuple[Array, Array, Array, ssq.Design]:
    """X, y with NaN where a row has no label, the groups, and the design."""
    rng = np.random.default_rng([list(FIRST_GROUP).index(table), list(SCHEMES).index(scheme), k])
    population = schemes.population(table)

    # A scheme gives about 200 labels. Join two draws, so that an average group has as many.
    *halves, designs = zip(*(SCHEMES[scheme](population, rng) for _ in range(2)), strict=True)
    rows, is_labeled = map(np.concatenate, halves)
    design = ssq.Design()
    if scheme == "unequal chances":
        chances = np.concatenate([half.label_probability for half in designs])
        design = ssq.Design(label_probability=chances)
    if scheme.endswith("clusters"):
        first, second = (np.asarray(half.clusters) for half in designs)
        design = ssq.Design(clusters=np.append(first, second + first.max() + 1))

    y = np.where(is_labeled, population.y[rows], np.nan)
    return population.X[rows], y, groups_of(table)[rows], design


def questions(table: str, fits: ssq.GroupResults) -> Iterator[tuple[str, str, Callable, Any]]:
    """Each question's kind and case, the call that makes its result, and the truth."""
    true, median, true_shares = truths(table)
    difference = partial(ssq.quantile_difference, fits[0], fits[1])
    medians = (fits[0].at(0.5), fits[1].at(0.5))
    yield "band", "", difference, true[0] - true[1]
    yield "difference", "", difference, true[0] - true[1]
    yield "ratio", "medians", partial(ssq.quantile_ratio, *medians), true[0, 2] / true[1, 2]

    for group, fit in fits.items():
        case = f"group {group}"
        quartiles = (fit.at(0.75), fit.at(0.25))
        upper, lower = true[group, [3, 1]]
        yield "quantile", case, partial(fits.get, group), true[group]
        yield "IQR", case, partial(ssq.quantile_difference, *quartiles), upper - lower
        yield "share", case, partial(fit.cdf, median), true_shares[group]
        if lower > 0:
            yield "ratio", case, partial(ssq.quantile_ratio, *quartiles), upper / lower


def scored(table: str, scheme: str, k: int) -> Iterator[dict[str, Any]]:
    """A row for each interval of one sample. ``covers`` is missing if the question is refused."""
    X, y, group, design = draw(table, scheme, k)
    fits = ssq.quantile(X, y, tau=LEVELS, by=group, design=design, rng=k)

    for kind, case, ask, truth in questions(table, fits):
        about = {"table": table, "scheme": scheme, "kind": kind, "k": k}
        try:
            result = ask()
        except ValueError:  # too few labels in a group, or a denominator that may be zero
            yield about | {"case": case, "covers": np.nan, "unbounded": np.nan}
            continue

        low, high = result.confidence_band() if kind == "band" else result.confidence_interval()
        slack = ROUNDING * np.abs(truth)
        covers = np.atleast_1d((low - slack <= truth) & (truth <= high + slack))
        unbounded = np.atleast_1d(np.isinf(high - low))
        if kind == "band":
            covers, unbounded = np.array([covers.all()]), np.array([unbounded.any()])
        for j, pair in enumerate(zip(covers.astype(float), unbounded.astype(float), strict=True)):
            yield about | {"case": f"{case} {j}", "covers": pair[0], "unbounded": pair[1]}


def coverage(rows: pd.DataFrame) -> pd.Series:
    """One kind of interval, over its groups and levels; and the lowest and highest of those."""
    cases = rows.groupby("case")["covers"].mean()
    return pd.Series(
        {
            "value": rows["covers"].mean(),
            "error": rows.groupby("k")["covers"].mean().sem(),
            "lowest": cases.min(),
            "highest": cases.max(),
            "unbounded": rows["unbounded"].mean(),
            "refused": rows["covers"].isna().mean(),
        }
    )


def ppboot_interval(X: Array, y: Array, group: Array, seed: int) -> tuple[float, float]:
    """``ppboot`` with its defaults, for the difference of medians, given lasso predictions."""
    from ppi import MEDIAN, lasso_predictions, quick_quantiles
    from ppi_py import ppboot

    def difference(group: Array, y: Array) -> float:
        is_first = group.ravel() == 0
        return quick_quantiles(y[is_first])[MEDIAN] - quick_quantiles(y[~is_first])[MEDIAN]

    has = ~np.isnan(y)
    data = lasso_predictions(X[has], y[has], X[~has])
    np.random.seed(seed)  # noqa: NPY002 (ppboot draws from NumPy's global generator)
    return ppboot(difference, *data, X=group[has], X_unlabeled=group[~has], alpha=0.05)


def beside_rivals(table: str) -> Iterator[dict[str, Any]]:
    """Our mean width over each rival's, for the difference of medians from random labels."""
    found: dict[str, list] = {"ours": [], "labels alone": [], "separate fits": [], "ppboot": []}
    for k in range(WITH_RIVALS):
        X, y, group, _ = draw(table, "random", k)
        ours = ssq.quantile_difference(*ssq.quantile(X, y, by=group, rng=k).values())
        separate = [ssq.quantile(X[group == g], y[group == g], rng=k) for g in (0, 1)]
        found["ours"].append(ours.confidence_interval())
        found["labels alone"].append(ours.supervised.confidence_interval())
        found["separate fits"].append(ssq.quantile_difference(*separate).confidence_interval())
        found["ppboot"].append(ppboot_interval(X, y, group, k))

    truth = -np.diff(truths(table)[0][:, 2])[0]
    our_widths = np.diff(found["ours"]).ravel()
    for method, ends in found.items():
        low, high = np.reshape(ends, (-1, 2)).T
        about = {"table": table, "scheme": "random"}
        covers = pd.Series((low <= truth) & (truth <= high))
        yield about | {"kind": f"{method} covers", "value": covers.mean(), "error": covers.sem()}
        if method != "ours":
            widths = high - low
            ratio = our_widths.mean() / widths.mean()
            error = pd.Series(our_widths - ratio * widths).sem() / widths.mean()  # delta method
            yield about | {"kind": f"width over {method}", "value": ratio, "error": error}


def cost_of_twenty_groups() -> Iterator[dict[str, Any]]:
    """CPU time with ``by`` over that without, at three levels: the median of 25 pairs."""
    population = schemes.population("body fat")
    rng = np.random.default_rng(0)
    for n, count in [(400, 4_000), (1_000, 10_000), (2_000, 100_000)]:
        rows = rng.integers(len(population.y), size=count)
        X, y = population.X[rows], np.where(np.arange(count) < n, population.y[rows], np.nan)
        groups = rng.permutation(count) % 20
        clusters = np.arange(count) // 5
        design = ssq.Design(rng.uniform(1, 3, count), strata=clusters % 4, clusters=clusters)

        for scheme, given in [("random", None), ("weights, strata and clusters", design)]:
            seconds = np.empty((25, 2))
            for pair, j in np.ndindex(seconds.shape):
                start = time.process_time()
                ssq.quantile(X, y, tau=LEVELS[1:4], by=[None, groups][j], design=given, rng=0)
                seconds[pair, j] = time.process_time() - start
            about = {"table": f"{n} labels in {count} rows", "scheme": scheme, "kind": "time"}
            yield about | {"value": np.median(seconds[:, 1] / seconds[:, 0])}


def run() -> pd.DataFrame:
    """A row for each table, scheme and kind of measurement."""
    rounds = tqdm([(*case, k) for case in CASES for k in range(REPLICATIONS)], disable=None)
    rows = pd.DataFrame(row for case in rounds for row in scored(*case))
    cells = rows.groupby(["table", "scheme", "kind"], sort=False).apply(coverage).reset_index()
    widths = pd.DataFrame(row for table in UNTIED for row in beside_rivals(table))
    return pd.concat([cells, widths, pd.DataFrame(cost_of_twenty_groups())])


def main() -> None:
    options = storing_options(__doc__)
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        cells = pd.read_csv(STORED) if options.stored else run()
    if options.save:
        cells.to_csv(STORED, index=False, float_format="%.3g")

    print(cells.round(3).to_string(index=False))
    print("The untied tables together")
    untied = cells[cells["table"].isin(UNTIED)].groupby(["kind", "scheme"], sort=False)
    print(untied["value"].agg(["min", "mean", "max"]).round(3).to_string())


if __name__ == "__main__":
    main()

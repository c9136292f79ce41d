"""Coverage of the default 95% interval on the samples of ``hard_samples.py``.

Each of the thirteen main cases once defeated an interval of this library, at the level named
beside it. The variations lie on both sides of the thresholds in the code. It takes about twenty
CPU minutes, and exits with 1 if a coverage is too low.
"""

import sys
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import hard_samples as draw
import numpy as np
import pandas as pd
from scipy import stats
from storing import storing_options
from threadpoolctl import threadpool_limits

import ssq_lib as ssq

STORED = Path(__file__).with_suffix(".csv")
TARGET = 0.93
MAIN_RUNS = 1000
VARIATION_RUNS = 1000
LEVELS = (0.1, 0.5, 0.9)

Case = Callable[..., draw.Drawn]
one_step = partial(draw.random_labels, estimator=ssq.one_step_quantile)
recommended = partial(draw.random_labels, estimator=ssq.quantile)
three_strata = partial(draw.strata, sizes=(2400, 500, 100))
estimated = partial(draw.unequal_chances, chances="estimated")
SKEWED = stats.lognorm(1)

MAIN: dict[str, tuple[Case, float]] = {
    "one small stratum": (partial(three_strata, labels=(60, 100, 9)), 0.5),
    "four labels at each site": (draw.sites, 0.5),
    "part of a survey": (draw.subgroup, 0.5),
    "category with many levels": (draw.many_categories, 0.5),
    "tail that is seldom labeled": (draw.unequal_chances, 0.1),
    "tail with estimated chances": (estimated, 0.1),
    "tail with heavy weights": (draw.heavy_weights, 0.9),
    "clusters of unequal size": (draw.clusters, 0.5),
    "sample quantile in a skewed tail": (partial(draw.labels_alone, law=SKEWED, n=200), 0.95),
    "sample quantile in a heavy tail": (
        partial(draw.labels_alone, law=stats.pareto(1.5), n=500),
        0.99,
    ),
    "one step in a skewed tail": (partial(one_step, law=SKEWED, n=200), 0.95),
    "one step with counts": (partial(one_step, law=stats.poisson(3), n=500), 0.5),
    "weights of the whole table": (draw.weights_of_the_whole_table, 0.5),
}

VARIATIONS: dict[str, Case] = {
    # Few labels in a stratum. One shows no spread, and two do.
    "1 label at each site": partial(draw.sites, labels=1),
    "2 labels at each site": partial(draw.sites, labels=2),
    "3 labels at each of 12 sites": partial(draw.sites, count=12, labels=3),
    "1 label in the small stratum": partial(three_strata, labels=(60, 100, 1)),
    "3 labels in the large stratum": partial(three_strata, labels=(3, 100, 50)),
    # No label in the stratum of highest responses, while the others look random or do not.
    "1% unlabeled, rest even": partial(draw.strata, sizes=(2400, 570, 30), labels=(160, 40, 0)),
    "2% unlabeled, rest even": partial(draw.strata, sizes=(2400, 540, 60), labels=(160, 40, 0)),
    "4% unlabeled, rest even": partial(draw.strata, sizes=(2400, 480, 120), labels=(165, 35, 0)),
    "2% unlabeled, rest uneven": partial(draw.strata, sizes=(2400, 540, 60), labels=(120, 80, 0)),
    # Labels that look random, and strata that may be pooled.
    "random labels, no design": partial(draw.scattered_labels, count=300, declared=False),
    "random labels, 10 strata": partial(draw.scattered_labels, count=10),
    "random labels, 60 strata": partial(draw.scattered_labels, count=60),
    "random labels, 300 strata": partial(draw.scattered_labels, count=300),
    "rates within 30%, 10 strata": partial(draw.scattered_labels, count=10, tilt=0.3),
    "rates within 60%, 10 strata": partial(draw.scattered_labels, count=10, tilt=0.6),
    "rates within 30%, 40 strata": partial(draw.scattered_labels, count=40, tilt=0.3),
    # Clusters, on both sides of the warning at 15.
    "6 clusters": partial(draw.clusters, labeled=6),
    "14 equal clusters": partial(draw.clusters, labeled=14, spread=0),
    "15 clusters of like rows": partial(draw.clusters, labeled=15, spread=0.7, alike=0.9),
    "30 clusters of like rows": partial(draw.clusters, labeled=30, spread=0.7, alike=0.9),
    "50 very unequal clusters": partial(draw.clusters, labeled=50, spread=1.8),
    "part of a survey of 4 strata": partial(draw.subgroup, count=4, clusters=6, absent=0.7),
    "part of a survey, 2 clusters each": partial(draw.subgroup, count=30, clusters=2),
    # Weights and chances, from nearly equal shares to very unequal ones.
    "nearly equal weights": partial(draw.heavy_weights, spread=0.001),
    "moderate weights, 60 labels": partial(draw.heavy_weights, spread=0.8, n=60),
    "heavy weights, weak covariate": partial(draw.heavy_weights, seen=0.4),
    "heavy weights, no unlabeled rows": partial(draw.heavy_weights, N=0),
    "moderate weights, no unlabeled rows": partial(draw.heavy_weights, spread=0.8, N=0),
    "steep chances": partial(draw.unequal_chances, slope=2.5),
    "known chances, weak covariate": partial(draw.unequal_chances, seen=0.4),
    "wrong classifier, right learner": partial(draw.unequal_chances, chances="wrong", slope=1),
    "right classifier, wrong learner": partial(estimated, learns=False, slope=1),
    # Heavy rows that only a label could show to be far from their prediction.
    "2% surprises": partial(draw.surprises, rate=0.02),
    "6% surprises": draw.surprises,
    "10% surprises": partial(draw.surprises, rate=0.1),
    # The allowance for the fits, which counts in full only if there is little noise.
    "25 levels": partial(draw.many_categories, count=25),
    "50 levels, noisy": partial(draw.many_categories, noise=0.5),
    "100 levels, 300 labels": partial(draw.many_categories, count=100, n=300),
    "30 levels in clusters of 5": draw.category_of_the_cluster,
    "30 levels in clusters of 20": partial(draw.category_of_the_cluster, size=20, noise=0.5),
    # Ties. At the median of 200 labels, one is heavy from 15 labels up.
    "counts near 12": partial(recommended, law=stats.poisson(12), n=200),
    "counts near 60": partial(recommended, law=stats.poisson(60), n=200),
    "one step, counts near 12": partial(one_step, law=stats.poisson(12), n=200),
    "one step, counts near 60": partial(one_step, law=stats.poisson(60), n=200),
    "one step, 40 labels": partial(one_step, law=SKEWED, n=40),
    # Real tables.
    "nhefs, 40 strata of 4 labels": partial(draw.real_table, name="nhefs", count=40, labels=4),
    "diamonds, 8 strata of 9": partial(draw.real_table, name="diamonds", count=8, labels=9),
    "earnings, 60 strata of 2": partial(draw.real_table, name="earnings", count=60, labels=2),
}


def intervals(case: Case, tau: draw.Levels, runs: int) -> pd.DataFrame:
    """Each run's interval at each level, and that of its labels alone. A refusal is a miss."""
    rows: list[tuple[float, bool, bool, float]] = []
    for run in range(runs):
        try:
            with warnings.catch_warnings(action="ignore"):
                fit, truth = case(np.random.default_rng(run), tau)
        except ValueError as refusal:  # now and then, a large stratum gets no label
            if "No row is labeled" not in str(refusal):
                raise
            rows += [(level, alone, False, np.nan) for level in tau for alone in (False, True)]
            continue
        for alone, result in enumerate([fit, fit.supervised]):
            low, high = result.confidence_interval()
            covers = (low <= truth) & (truth <= high)
            rows += zip(tau, [bool(alone)] * len(tau), covers, high - low, strict=True)
    return pd.DataFrame(rows, columns=["tau", "alone", "covers", "width"])


def measure(name: str, runs: int) -> pd.DataFrame:
    """A row for each level: the coverage, the median width, and the share with an open end."""
    case, level = MAIN[name] if name in MAIN else (VARIATIONS[name], 0.5)
    is_one_fit = getattr(case, "keywords", {}).get("estimator") is not ssq.one_step_quantile
    tau = tuple(sorted({level, *LEVELS})) if is_one_fit or name not in MAIN else (level,)

    rows = intervals(case, tau, runs)
    rows["open"] = np.isinf(rows["width"])
    ours, alone = (
        part.groupby("tau").agg({"covers": "mean", "width": "median", "open": "mean"})
        for _, part in rows.groupby("alone")
    )
    table = ours.join(alone.add_suffix("_alone")).reset_index()
    table.insert(0, "case", name)
    table.insert(1, "runs", runs)
    return table


def too_low(table: pd.DataFrame) -> pd.DataFrame:
    """Rows of a main case below the target, and others that are so beyond Monte Carlo error.

    The second rule has a false alarm once in 1,000 rows whose true coverage is the target.
    """
    by_chance = stats.binom.ppf(0.001, table["runs"], TARGET) / table["runs"]
    return table[table["covers"] < np.where(table["case"].isin(MAIN), TARGET, by_chance)]


def main() -> int:
    options = storing_options(__doc__)
    if options.stored:
        table = pd.read_csv(STORED)
    else:
        runs = dict.fromkeys(MAIN, MAIN_RUNS) | dict.fromkeys(VARIATIONS, VARIATION_RUNS)
        with threadpool_limits(1):
            table = pd.concat([measure(*each) for each in runs.items()], ignore_index=True)
    if options.save:
        table.to_csv(STORED, index=False, float_format="%.4g", lineterminator="\n")

    print(table.round(3).to_string(index=False))
    failures = too_low(table)
    if len(failures):
        print("\nThese cover too seldom:", failures.round(3).to_string(index=False), sep="\n")
    return int(len(failures) > 0)


if __name__ == "__main__":
    sys.exit(main())

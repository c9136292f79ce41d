"""What each member of the default learner earns, and the whole beside scikit-learn's learners.

``python benchmarks/learner.py`` prints the figures of ``docs/learner.md`` and stores nothing.
Precision is measured on fresh rows whose responses no fit has seen.
"""

import argparse
import time
import warnings
from dataclasses import dataclass
from itertools import product
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
from scipy.stats import spearmanr
from sklearn.ensemble import ExtraTreesRegressor, GradientBoostingRegressor
from sklearn.linear_model import RidgeCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from threadpoolctl import threadpool_limits

import ssq_lib as ssq
from ssq_lib._types import Array
from ssq_lib.inputs.models import seeded_clone
from ssq_lib.inputs.sample import read_sample
from ssq_lib.learner import default
from ssq_lib.learner.boosting import BoostedTrees
from ssq_lib.learner.conditional_cdf import ResidualLaw
from ssq_lib.learner.default import DefaultLearner, smooth_members
from ssq_lib.learner.linear import PartialLeastSquares, QuadraticLasso
from ssq_lib.learner.ridge_refit import RidgeRefit
from ssq_lib.learner.user_model import UserModel
from ssq_lib.numerics.scaling import fences, normal_scores
from ssq_lib.numerics.training import FoldFits, held_out, training_mask
from ssq_lib.studies.designs import Setting, regression_function
from ssq_lib.studies.populations import TABLES, draw

WIDE = ("sparse", "dense")  # the rivals are too slow for these
WIDE_COVARIATES = 500
POPULATIONS = (*TABLES, "correlated", "interaction", *WIDE)
LABELED = 200
UNLABELED = 2000
FOLDS = 10
LEVELS = np.array([0.1, 0.5, 0.9])
TUNING_SAMPLES = 3

LEFT_OUT: dict[str, tuple[type, ...]] = {
    "partial least squares": (PartialLeastSquares,),
    "lasso": (QuadraticLasso,),  # the refit still builds on it
    "ridge refit": (RidgeRefit,),
    "boosted trees": (BoostedTrees,),
    "lasso and refit": (QuadraticLasso, RidgeRefit),
}

# Each rival's settings. Each is tried on the response and on its normal scores.
RIVALS: dict[str, list[Any]] = {
    "ridge": [make_pipeline(StandardScaler(), RidgeCV(np.logspace(-2, 4, 25)))],
    "gradient boosting": [
        GradientBoostingRegressor(
            max_depth=depth, learning_rate=rate, subsample=0.6, min_samples_leaf=5
        )
        for depth, rate in product([1, 2, 4], [0.04, 0.1, 0.2])
    ],
    "extra trees": [ExtraTreesRegressor(min_samples_leaf=leaf) for leaf in [1, 3, 6]],
}


@dataclass(frozen=True)
class Sample:
    """Labeled rows with their folds, and fresh rows to judge the fits on."""

    X: Array
    y: Array
    fold_of: Array
    X_fresh: Array
    y_fresh: Array


@dataclass(frozen=True)
class Rival:
    """A scikit-learn regressor, and whether it learns the response or its normal scores."""

    model: Any
    on_scores: bool

    def target(self, y: Array) -> Array:
        return normal_scores(y) if self.on_scores else np.clip(y, *fences(y))


def draw_wide(population: str, rows: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """The paper's model (c) with q = 23, or a small effect of every covariate, with R² = 0.8."""
    X = rng.standard_normal((rows, WIDE_COVARIATES))
    noise = rng.standard_normal(rows)
    if population == "sparse":
        setting = Setting(model="c", n=LABELED, p=WIDE_COVARIATES, q=23)
        return X, regression_function(setting, X) + noise

    for j in range(1, WIDE_COVARIATES):  # neighbouring covariates have correlation 0.8
        X[:, j] = 0.8 * X[:, j - 1] + 0.6 * X[:, j]
    signal = X @ rng.standard_normal(WIDE_COVARIATES)
    return X, 2 * signal / signal.std() + noise


def draw_sample(population: str, rng: np.random.Generator) -> Sample:
    """One sample, with categories as indicators, so that every learner gets the same matrix."""
    if population in WIDE:
        X, y = draw_wide(population, LABELED + UNLABELED, rng)
    else:
        table, y, _ = draw(population, LABELED + UNLABELED, 0, rng)
        table = pd.get_dummies(pd.DataFrame(table), dtype=float)
        X = table.fillna(table.median()).to_numpy(float)
    fold_of = rng.permutation(LABELED) % FOLDS
    return Sample(X[:LABELED], y[:LABELED], fold_of, X[LABELED:], y[LABELED:])


def tuned(models: list[Any], samples: list[Sample], rng: np.random.Generator) -> Rival:
    """The setting that ranks fresh responses best. A user, with no fresh labels, could not tell."""

    def rank_correlation(rival: Rival) -> float:
        correlations = []
        for sample in samples:
            model = seeded_clone(rival.model, rng).fit(sample.X, rival.target(sample.y))
            correlations.append(spearmanr(model.predict(sample.X_fresh), sample.y_fresh)[0])
        return float(np.mean(correlations))

    candidates = [Rival(model, on_scores) for model in models for on_scores in (False, True)]
    return max(candidates, key=rank_correlation)


def relative_variance(fits: FoldFits, sample: Sample, truths: Array) -> float:
    """The variance of the corrected F̂(θ) over that of the labels' own, averaged over ``truths``.

    It is ν + (1 − ν)ρ, where ν = n / (n + N) and ρ = var(ψ − λφ̂) / var(ψ), with ψ = I(Y ≤ θ).
    ρ is computed on the fresh rows, over all K fits, at the best λ in [0, 1].
    """
    if not fits.fitted.any():  # nothing predicts the labels
        return 1.0
    law = ResidualLaw(held_out(fits.fitted, training_mask(sample.fold_of)), sample.y)
    bins = law.bins(fits.predict(sample.X_fresh))  # (K, N)
    shares = np.mean(sample.y <= truths[:, None], axis=1)

    rhos = []
    for theta, cdf in zip(truths, law.cdf(shares, law.bin_of), strict=True):
        psi = sample.y_fresh <= theta
        phi = cdf[bins]
        phi -= phi.mean(axis=1, keepdims=True)
        weight = np.clip(np.mean(psi * phi) / max(phi.var(), 1e-12), 0, 1)
        rhos.append(np.var(psi - weight * phi) / np.var(psi))

    nu = LABELED / (LABELED + UNLABELED)
    return nu + (1 - nu) * float(np.mean(rhos))


def without(left_out: tuple[type, ...], *arguments: Array) -> DefaultLearner:
    """The default learner, fitted as if it had no members of these classes."""

    def fewer_members(*inputs: Any) -> list[default.Member]:
        return [each for each in smooth_members(*inputs) if not isinstance(each.model, left_out)]

    has_step = (lambda *_: False) if BoostedTrees in left_out else default.has_step
    with patch.multiple(default, smooth_members=fewer_members, has_step=has_step):
        return DefaultLearner(*arguments)


def compare(sample: Sample, rivals: dict[str, Rival], rng: np.random.Generator) -> dict[str, float]:
    """Every learner's relative variance on one sample, with the same folds."""
    y = sample.y
    data = read_sample(sample.X, y, sample.X_fresh, rng=0).covariates.encoded
    training = training_mask(sample.fold_of)
    arguments = (data.labeled, data.reference(), y, training)
    fits: dict[str, FoldFits] = {"whole": DefaultLearner(*arguments)}
    for name, left_out in LEFT_OUT.items():
        fits[name] = without(left_out, *arguments)
    for name, rival in rivals.items():
        fits[name] = UserModel(rival.model, data.labeled, rival.target(y), training, rng)

    # At a top code, I(Y ≤ θ) is always 1 and there is no variance to reduce.
    levels = LEVELS[np.quantile(sample.y_fresh, LEVELS) < sample.y_fresh.max()]
    truths = np.quantile(sample.y_fresh, levels)
    variances = {name: relative_variance(fit, sample, truths) for name, fit in fits.items()}

    result = ssq.quantile(sample.X, y, sample.X_fresh, levels, folds=sample.fold_of, rng=rng)
    variances["reported"] = float(np.mean(LABELED / result.effective_sample_size))
    return variances


def run(population: str, samples: int, rival_samples: int) -> pd.DataFrame:
    """Relative variances, a row for each sample. The slow rivals see only the first samples."""
    seed = POPULATIONS.index(population)
    rivals = {}
    if rival_samples:
        rng = np.random.default_rng([seed, 0])
        tuning = [draw_sample(population, rng) for _ in range(TUNING_SAMPLES)]
        rivals = {name: tuned(models, tuning, rng) for name, models in RIVALS.items()}

    rows = []
    for k in range(samples):
        rng = np.random.default_rng([seed, 1, k])
        sample = draw_sample(population, rng)
        rows.append(compare(sample, rivals if k < rival_samples else {}, rng))
    return pd.DataFrame(rows)


def effective_labels(variances: pd.Series) -> str:
    """n over the mean relative variance, ± its Monte Carlo error."""
    labels = LABELED / variances.mean()
    return f"{labels:.0f} ± {labels * variances.sem() / variances.mean():.0f}"


def change(variances: pd.DataFrame, name: str) -> str:
    """The change in effective labels from the whole learner to ``name``, in %, on paired samples.

    The Monte Carlo error of this ratio of means is by the delta method.
    """
    paired = variances[["whole", name]].dropna()
    whole, other = paired["whole"], paired[name]
    ratio = whole.mean() / other.mean()
    error = (whole - ratio * other).sem() / other.mean()
    return f"{100 * (ratio - 1):+z.1f} ± {100 * error:.1f}"


def print_table(title: str, rows: dict[str, dict[str, str]]) -> None:
    print(f"\n{title}\n{pd.DataFrame(rows).T.to_string()}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=30)
    parser.add_argument("--rival-samples", type=int, default=6, help="0 leaves the rivals out")
    parser.add_argument("--populations", nargs="+", choices=POPULATIONS, default=POPULATIONS)
    options = parser.parse_args()
    if options.samples < 2 or options.rival_samples == 1 or options.rival_samples < 0:
        parser.error("a Monte Carlo error needs at least two samples")

    labels, members, rivals = {}, {}, {}
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # ties, and false alarms of a shift
        for population in options.populations:
            rival_samples = 0 if population in WIDE else options.rival_samples
            variances = run(population, options.samples, rival_samples)
            labels[population] = {
                "measured": effective_labels(variances["whole"]),
                "reported": effective_labels(variances["reported"]),
            }
            members[population] = {name: change(variances, name) for name in LEFT_OUT}
            if rival_samples:
                rivals[population] = {name: change(variances, name) for name in RIVALS}

    print_table("Effective labels with the whole learner", labels)
    print_table("Change in effective labels (%) when a member is left out", members)
    if rivals:
        print_table("Change in effective labels (%) when a rival replaces the learner", rivals)
    print(f"\n{time.process_time():.0f} s of CPU")


if __name__ == "__main__":
    main()

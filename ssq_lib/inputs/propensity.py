"""Each row's probability of being labeled, or propensity, estimated by the user's classifier."""

from functools import partial
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.isotonic import IsotonicRegression

from ssq_lib._types import Array
from ssq_lib.inputs.covariates import Covariates
from ssq_lib.inputs.models import covariates_for, fit_each_fold, fit_model, predict_held_out
from ssq_lib.inputs.strata import Clusters
from ssq_lib.numerics.training import training_mask
from ssq_lib.warnings import ExtremeWeightsWarning, warn

FOLDS = 5
MANY_UNREACHED = 10  # times the rows that one label stands for, on average


def estimate_propensities(
    classifier: Any, clusters: Clusters | None, data: Covariates, y: Array, rng: np.random.Generator
) -> Array:
    """The probabilities of the n + N rows, labeled rows first."""
    n = data.n_labeled
    is_labeled = np.arange(n + data.n_unlabeled) < n
    if is_labeled.all():
        return np.ones(n)

    cluster = np.arange(len(is_labeled)) if clusters is None else clusters.of_row
    data = covariates_for(classifier, data, y, None)
    X = _stacked(data.labeled, data.unlabeled_rows(slice(None)))
    training = training_mask(_folds(cluster, n, rng))
    fits = fit_each_fold(partial(fit_model, classifier, rng=rng), X, is_labeled, training)
    scores = predict_held_out(fits, X, training, classifier)

    # Rows that are labeled together count as one label.
    unreached = np.sum(scores < scores[:n].min())
    if unreached / len(scores) * len(np.unique(cluster[:n])) > MANY_UNREACHED:
        warn(
            f"The {unreached:,} rows that the classifier finds least likely have no "
            "label, so they have almost no chance of one. If rows like these are never labeled, "
            "the estimate cannot speak for them: leave them out, or label some.",
            ExtremeWeightsWarning,
        )
    return calibrated(scores, n)


def calibrated(scores: Array, n: int) -> Array:
    """Group rows of like score, and give each row the share of its group that is labeled.

    A classifier's own probabilities can be far too small: a logistic curve keeps falling where the
    truth levels off, and a forest may say 0. So we trust only their order. Isotonic regression
    finds the groups. An imaginary label at the lowest score keeps every probability above 0.
    """
    is_labeled = np.arange(len(scores)) < n
    fit = IsotonicRegression().fit(np.append(scores, scores.min()), np.append(is_labeled, 1.0))
    return fit.predict(scores)


def _folds(cluster: Array, n: int, rng: np.random.Generator) -> Array:
    """Deal out the clusters in turn, the labeled ones first, so that each fold gets its share."""
    shuffled = rng.permutation(cluster.max() + 1)
    has_no_label = ~np.isin(shuffled, cluster[:n])
    order = shuffled[np.argsort(has_no_label, kind="stable")]
    return np.argsort(order)[cluster] % FOLDS


def _stacked(first: Any, second: Any) -> Any:
    """Two tables of one type, one above the other."""
    if isinstance(first, pd.DataFrame | pd.Series):
        return pd.concat([first, second], ignore_index=True)
    if isinstance(first, np.ndarray):
        return np.concatenate([first, second])
    if sparse.issparse(first):
        return sparse.vstack([first, second], format="csr")
    return nw.concat(
        [nw.from_native(part, eager_only=True) for part in (first, second)]
    ).to_native()

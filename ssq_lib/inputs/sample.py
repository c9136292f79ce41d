"""The door: from an estimator's arguments to one checked ``Sample``. Nothing later checks again."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ssq_lib._types import Array, Seed
from ssq_lib.inputs.checks import (
    MIN_LABELS,
    as_vector,
    check_levels,
    check_rng,
    is_whole_number,
    refuse_any,
)
from ssq_lib.inputs.covariates import Covariates
from ssq_lib.inputs.design import Design, Rows, columns_to_drop, read_design
from ssq_lib.inputs.diagnosis import diagnose
from ssq_lib.inputs.folds import read_folds
from ssq_lib.inputs.models import check_encode, check_model, covariates_for, is_model
from ssq_lib.inputs.propensity import estimate_propensities
from ssq_lib.inputs.sampling import Sampling, describe_sampling
from ssq_lib.inputs.strata import find_clusters
from ssq_lib.inputs.tables import Table, as_table, index_of, matched, paired
from ssq_lib.warnings import ConstantResponseWarning, NoUnlabeledRowsWarning, warn


@dataclass(frozen=True, kw_only=True)
class Labels:
    """All that the labels alone need. Every vector over the rows has the labeled ones first.

    Attributes
    ----------
    y : (n,) the labels
    levels : (L,) the levels τ
    sampling : each row's weight in a mean, its stratum and its cluster
    groups : each row's group, if the user gave ``by``
    """

    y: Array
    levels: Array
    sampling: Sampling
    groups: pd.Categorical | None


@dataclass(frozen=True, kw_only=True)
class Sample(Labels):
    """The labels, and all that a model needs as well.

    Attributes
    ----------
    covariates : the labeled and unlabeled rows, in the form that the model takes
    is_labeled : which rows of the user's ``X`` are the n labeled ones
    fold_of : (n,) each label's fold, numbered from 0
    learner : the user's model, or None for the default learner
    rng : the source of all further random numbers
    """

    covariates: Covariates
    is_labeled: Array
    fold_of: Array
    learner: Any
    rng: np.random.Generator

    @property
    def can_be_corrected(self) -> bool:
        """Whether there are unlabeled rows to impute, and a response that varies."""
        return self.covariates.n_unlabeled > 0 and self.y.min() < self.y.max()


def read_sample(
    X: Any,
    y: ArrayLike,
    X_unlabeled: Any = None,
    tau: ArrayLike = 0.5,
    *,
    design: Design | None = None,
    by: Any = None,
    learner: Any = None,
    imputer: Any = None,
    encode: bool | None = None,
    folds: Any = 10,
    rng: Seed = None,
) -> Sample:
    """Take two tables; or, without ``X_unlabeled``, one in which a missing y marks no label."""
    levels = check_levels(tau)
    rng = check_rng(rng)
    wanted = "None or a scikit-learn regressor or classifier (pass a ready-made prediction as X)"
    check_model(learner, "learner", is_allowed=learner is None or is_model(learner), wanted=wanted)
    model = learner if imputer is None else imputer
    check_encode(encode, built_in=isinstance(model, str | None))

    # Pair the tables, y and the design, row by row.
    values = as_vector(paired(y, "y", index_of(X)), "y")
    rows = _all_rows(X, y, X_unlabeled, needs_index=design is not None or by is not None)
    if X_unlabeled is not None:
        advice = "move those rows to X_unlabeled, or leave X_unlabeled out"
        refuse_any(np.isnan(values), "y", "missing", advice)
    checked = Design() if design is None else read_design(design, rows)

    # Split the rows into labeled and unlabeled.
    labeled_rows, unlabeled_rows = _split_rows(values, rows.count, checked.weights)
    labels = values[labeled_rows]
    first, last = rows.tables[0], rows.tables[-1]
    data = Covariates(
        _covariates(first, design, labeled_rows, start=0),
        _covariates(last, design, unlabeled_rows, start=rows.count - len(last)),
    )
    if X_unlabeled is None and len(labels) == rows.count:
        _warn_about_a_code_for_no_label(labels)
    sampling = _sampling(checked, labeled_rows, unlabeled_rows, (data, labels, rng))

    # A fold keeps each cluster whole.
    is_labeled = np.isin(np.arange(len(values)), labeled_rows)
    cluster = np.arange(len(labels))
    if sampling.clusters is not None:
        cluster = np.unique(sampling.clusters.of_row[: len(labels)], return_inverse=True)[1]
    if is_whole_number(folds) and 2 <= folds <= len(labels):
        chosen_folds = None
        fold_of = rng.permutation(cluster.max() + 1)[cluster] % int(folds)
    else:
        fold_of = chosen_folds = read_folds(folds, is_labeled, cluster, rng)

    # Check the sample as a whole, and put the covariates in the form that the model takes.
    if data.n_unlabeled > 0 and labels.min() < labels.max():
        diagnose(data, labels, sampling, chosen_folds)
        data = covariates_for(model, data, labels, encode)

    return Sample(
        y=labels,
        levels=levels,
        sampling=sampling,
        groups=_groups(by, rows, labeled_rows, unlabeled_rows),
        covariates=data,
        is_labeled=is_labeled,
        fold_of=fold_of,
        learner=learner,
        rng=rng,
    )


def read_labels(y: ArrayLike, tau: ArrayLike, design: Design | None, by: Any) -> Labels:
    """The same without covariates. With a design, a missing y marks an unlabeled row."""
    values = as_vector(y, "y")
    if design is None and by is None:
        advice = "leave them out, as with y.dropna() or y[~numpy.isnan(y)]"
        refuse_any(np.isnan(values), "y", "missing", advice)

    rows = Rows([], len(values), index_of(y))
    checked = Design() if design is None else read_design(design, rows)
    labeled_rows, unlabeled_rows = _split_rows(values, rows.count, checked.weights)
    return Labels(
        y=values[labeled_rows],
        levels=check_levels(tau),
        sampling=_sampling(checked, labeled_rows, unlabeled_rows),
        groups=_groups(by, rows, labeled_rows, unlabeled_rows),
    )


def _all_rows(X: Any, y: Any, X_unlabeled: Any, *, needs_index: bool) -> Rows:
    """The one or two tables, with their columns matched. Joining two huge indexes is slow."""
    tables = [as_table(X, "X")]
    other = None if X_unlabeled is None else as_table(X_unlabeled, "X_unlabeled")
    if len(tables[0]) != len(y):
        raise ValueError(
            f"X has {len(tables[0])} rows but y has {len(y)}; give one value of y for each row."
        )

    index = index_of(y) if index_of(X) is None else index_of(X)
    if other is not None and len(other) > 0:
        tables = list(matched(tables[0], other))
        more = index_of(X_unlabeled)
        can_join = needs_index and more is not None
        index = index.append(more) if can_join and index is not None else None
    return Rows(tables, sum(len(table) for table in tables), index)


def _split_rows(y: Array, count: int, weights: Array | None) -> tuple[Array, Array | range]:
    """The positions of the labeled and of the unlabeled rows. Rows of weight 0 are in neither."""
    advice = "a quantile needs only its side, so replace it by a number beyond all the other labels"
    refuse_any(np.isinf(y), "y", "infinite", advice)

    labeled_rows = np.flatnonzero(~np.isnan(y))
    unlabeled_rows: Any = np.flatnonzero(np.isnan(y))
    if count > len(y):  # a second table, which may be huge, has no labels
        unlabeled_rows = range(len(y), count)
    if weights is not None:
        if len(unlabeled_rows) > 0 and not weights[unlabeled_rows].any():
            warn(
                "weights is 0 in every unlabeled row, so only the labels are used. A sampling "
                "weight belongs to every row that was drawn, labeled or not.",
                NoUnlabeledRowsWarning,
            )
        labeled_rows = labeled_rows[weights[labeled_rows] > 0]
        unlabeled_rows = np.asarray(unlabeled_rows)[weights[unlabeled_rows] > 0]

    if len(labeled_rows) < MIN_LABELS:
        which = "" if weights is None else " with weights above zero"
        raise ValueError(
            f"y has {len(labeled_rows)} labeled rows{which}, too few for an estimate with a "
            f"standard error; at least {MIN_LABELS} are needed."
        )
    if np.ptp(y[labeled_rows]) == 0:
        warn(
            f"y is constant: every quantile of the labels is {y[labeled_rows[0]]:.15g}, with no "
            "visible error. Check that y is the right column.",
            ConstantResponseWarning,
        )
    return labeled_rows, unlabeled_rows


def _covariates(table: Table, design: Design | None, rows: Array | range, start: int) -> Table:
    """Some rows of a table whose first has the number ``start``, less the design's columns."""
    if design is not None and (dropped := columns_to_drop(design)):
        names = enumerate(table.columns or [])
        table = table.with_columns([j for j, name in names if name not in dropped])
    if table.width == 0:
        raise ValueError("X has no columns; without covariates, use sample_quantile.")
    return table if len(rows) == len(table) else replace(table, positions=np.asarray(rows) - start)


def _sampling(
    design: Design,
    labeled_rows: Array,
    unlabeled_rows: Array | range,
    for_classifier: tuple[Covariates, Array, np.random.Generator] | None = None,
) -> Sampling:
    """Apply a checked design to the rows that are kept. A classifier of π is fitted now."""
    n = len(labeled_rows)
    N = len(unlabeled_rows)
    if all(value is None for value in vars(design).values()):
        return describe_sampling(n, N)

    kept = np.append(labeled_rows, unlabeled_rows).astype(int)
    weights = None if design.weights is None else design.weights[kept]

    # Rows of equal weight may be a simple random sample that was split only to be labeled.
    drawn_by_stratum = N == 0 or (weights is not None and np.ptp(weights) > 0)
    clusters = find_clusters(design.strata, design.clusters, kept, n, drawn_by_stratum)

    given = design.label_probability
    if not is_model(given):
        return describe_sampling(n, N, weights, None if given is None else given[kept], clusters)
    if for_classifier is None:
        raise ValueError(
            "A classifier needs covariates to estimate label_probability. Give the chances "
            "themselves, or use ssq_lib.quantile(...).supervised."
        )
    probabilities = estimate_propensities(given, clusters, *for_classifier)
    return replace(describe_sampling(n, N, weights, probabilities, clusters), is_estimated=True)


def _groups(
    by: Any, rows: Rows, labeled_rows: Array, unlabeled_rows: Array | range
) -> pd.Categorical | None:
    """The groups that occur, in their declared order or else sorted."""
    if by is None:
        return None
    kept = np.append(labeled_rows, unlabeled_rows).astype(int)
    return pd.Categorical(rows.column(by, "by").take(kept)).remove_unused_categories()


def _warn_about_a_code_for_no_label(y: Array) -> None:
    """scikit-learn marks an unlabeled row by y = −1, and a filled-in table by 0 or 999."""
    for extreme in (y.min(), y.max()):
        share = np.mean(y == extreme)
        if 0.5 < share < 1:
            warn(
                f"No row is unlabeled, but {share:.0%} of y equals {extreme:.15g}. If that value "
                "stands for no label, replace it by NaN.",
                NoUnlabeledRowsWarning,
            )

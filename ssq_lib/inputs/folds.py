"""Folds of the user's own choosing: a splitter, a list of its splits, or a label for each row."""

from collections.abc import Iterator
from copy import copy
from typing import Any

import numpy as np
import pandas as pd

from ssq_lib._types import Array
from ssq_lib.inputs.checks import is_whole_number


def read_folds(folds: Any, is_labeled: Array, cluster: Array, rng: np.random.Generator) -> Array:
    """Each labeled row's fold, numbered from 0, given its ``cluster``.

    Splits and labels may cover the labeled rows, or all the rows of ``X``.
    """
    n = len(cluster)
    if is_whole_number(folds):
        raise ValueError(f"folds={folds} cannot split {n} labeled rows; use between 2 and {n}.")
    if folds is None or np.isscalar(folds):
        raise TypeError(f"folds must be a whole number or one label a row; got {folds!r}.")

    if hasattr(folds, "get_n_splits"):
        folds = _split(folds, n, rng)
    if isinstance(folds, Iterator):
        folds = list(folds)
    if isinstance(folds, list | tuple) and len(folds) > 0 and _is_split(folds[0]):
        folds = _labels_of_splits(folds)

    if np.shape(folds) == is_labeled.shape:
        folds = np.asarray(folds)[is_labeled]
    if np.shape(folds) != (n,):
        raise ValueError(
            f"folds has shape {np.shape(folds)}; give one fold label for each of the {n} "
            "labeled rows, or a count."
        )
    fold_of, names = pd.factorize(np.asarray(folds), sort=True)
    if len(names) < 2 or fold_of.min() < 0:
        raise ValueError("folds must name at least two different folds, and none may be missing.")

    fold_of_cluster = np.empty(n, dtype=int)
    fold_of_cluster[cluster] = fold_of
    if (fold_of_cluster[cluster] != fold_of).any():
        raise ValueError(
            "folds splits a cluster, whose rows would then help to predict each other and "
            "overstate the precision. Keep each cluster in one fold, or let folds be a count."
        )
    return fold_of


def _split(splitter: Any, n: int, rng: np.random.Generator) -> list[Any]:
    """Apply a scikit-learn splitter to n rows, seeding it if it has no seed of its own."""
    if getattr(splitter, "random_state", 0) is None:
        splitter = copy(splitter)
        splitter.random_state = int(rng.integers(2**31))
    try:
        return list(splitter.split(np.zeros((n, 1))))
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"folds={splitter!r} cannot split the {n} labeled rows by itself ({error}). Pass "
            "list(folds.split(...)), or a count."
        ) from None


def _is_split(item: Any) -> bool:
    """Whether this is a pair (training rows, held-out rows)."""
    return isinstance(item, tuple | list) and len(item) == 2 and np.ndim(item[1]) == 1


def _labels_of_splits(splits: Any) -> Array:
    """A fold label for each row, from pairs of positions that partition the rows."""
    held_out = np.concatenate([test for _, test in splits])
    all_rows = np.arange(len(held_out))

    labels = np.empty(len(held_out), dtype=int)
    for k, (train, test) in enumerate(splits):
        for pieces in (held_out, np.concatenate([train, test])):
            if not np.array_equal(np.sort(pieces), all_rows):
                raise ValueError(
                    "The splits in folds must hold out every row exactly once, and train on all "
                    "the other rows, as those of KFold do."
                )
        labels[test] = k
    return labels

"""Gradient-boosted trees: the member for steps that the smooth members miss.

``Splits`` lists the splits that a tree may use, and ``has_step`` tests whether to grow any.

The trees are oblivious (also called symmetric): all nodes of one level use the same split. So a
level of all K fits' trees is chosen by matrix products. scikit-learn's trees, grown one by one,
would take longer than the rest of ``quantile``.
"""

from dataclasses import dataclass

import numpy as np

from ssq_lib._types import Array
from ssq_lib.learner.features import Features
from ssq_lib.numerics.training import held_out

# All five are working choices.
DEPTH = 3  # eight leaves, which a few hundred labels can fill
LEARNING_RATE = 0.3  # large for boosting, so that few trees are needed
LEAF_PENALTY = 5.0  # a leaf's mean is shrunk as if it had this many more rows, all with residual 0
MOST_TREES = 60  # bounds the time
PATIENCE = 4  # boosting ends after this many trees in a row without a better held-out loss

# The time to grow a tree is proportional to the number of splits. Working choices.
SPLIT_BUDGET = 400  # shared among the covariates, though each gets at least one
MOST_CUTS = 15  # for one covariate
# The largest of S independent χ² statistics is near 2 log S. A step must beat that by this
# margin, so that noise does not usually start the trees. A working choice, not a test's level.
STEP_MARGIN = 4


class Splits:
    """S candidate splits. Split s separates the rows with Z[:, column[s]] > cut[s] from the rest.

    Each covariate is cut at equally spaced quantiles. Its normal scores, if they are a feature,
    would give the same splits and are passed over.
    """

    def __init__(self, features: Features) -> None:
        n, p = features.quantiles.shape
        n_cuts = int(np.clip(SPLIT_BUDGET // p, 1, MOST_CUTS))

        ranks = np.arange(1, n_cuts + 1) * n // (n_cuts + 1)
        cuts = features.quantiles[ranks]  # (n_cuts, p)
        cuts[:, features.binary[:p]] = 0  # the mean, which lies between the two values

        # Ties repeat a cut. List the distinct ones, a covariate at a time.
        distinct = np.diff(cuts, prepend=-np.inf, axis=0) != 0
        self.column, position = np.nonzero(distinct.T)  # (S,) each
        self.cut = cuts[position, self.column]

    def above(self, Z: Array) -> Array:
        """1 where a row lies above a split's cut, and 0 elsewhere: (m, S)."""
        return (Z[:, self.column] > self.cut).view(np.uint8)


def has_step(residuals: Array, Z: Array, splits: Splits) -> bool:
    """Whether the mean of the (n,) residuals stands out in some group of rows.

    A group is the rows above one cut, or between two cuts of one covariate. With g rows in the
    group and the residuals r centred, its χ² statistic is

        (Σ_group r)² / {var(r) g (n − g) / n}.

    The answer is yes if the largest exceeds 2 log S + STEP_MARGIN, for S splits.
    """
    n = len(residuals)
    centered = (residuals - residuals.mean()).astype(Z.dtype)
    above = splits.above(Z).astype(Z.dtype)  # (n, S)
    sums_above = centered @ above
    sizes_above = above.sum(axis=0)

    # What lies between two cuts is the difference of what lies above them.
    first, second = np.nonzero(splits.column[:, None] == splits.column)
    sums_between = sums_above[first] - sums_above[second]
    sizes_between = np.abs(sizes_above[first] - sizes_above[second])
    sums = np.concatenate([sums_above, sums_between])
    sizes = np.concatenate([sizes_above, sizes_between])

    # This is χ² × var(r). The floor keeps an empty group from dividing by zero.
    statistics = sums**2 * n / np.maximum(sizes * (n - sizes), n)
    threshold = 2 * np.log(len(splits.cut)) + STEP_MARGIN
    return bool(statistics.max() > threshold * centered.var())


@dataclass(frozen=True)
class Tree:
    """One oblivious tree for each of the K fits."""

    splits: list[Array]  # for each level, (K,): the number of the split that each fit uses
    leaf_values: Array  # (K, 2**DEPTH)

    def predict(self, above: Array) -> Array:
        """The value of each row's leaf, from the (m, S) result of ``Splits.above``: (K, m)."""
        K, n_leaves = self.leaf_values.shape
        leaf = np.zeros((K, len(above)), np.uint8)
        for split in self.splits:
            leaf = _descend(leaf, above, split)
        first_leaf = n_leaves * np.arange(K)[:, None]  # where each fit starts in the flat array
        return self.leaf_values.take(first_leaf + leaf)


class BoostedTrees:
    """Least-squares boosting: the training mean, plus trees fitted in turn to what is left.

    ``target`` is (n,), or (K, n) to give each fit its own. All K fits keep the same number of
    trees, that with the least variance of the held-out residuals.

    References
    ----------
    Friedman (2001), "Greedy function approximation: a gradient boosting machine", as cited by
    scikit-learn's ``GradientBoostingRegressor``. For symmetric trees and the leaf penalty, the
    CatBoost manual, https://catboost.ai/docs/en/concepts/algorithm-score-functions.
    """

    def __init__(self, Z: Array, splits: Splits, target: Array, training: Array) -> None:
        self._splits = splits
        means = (target * training).sum(axis=1) / training.sum(axis=1)
        self._intercepts = means[:, None]  # (K, 1)

        above = splits.above(Z)  # (n, S)
        above_as_floats = above.astype(Z.dtype)  # for matrix products
        residuals = (target - self._intercepts).astype(Z.dtype)  # (K, n)

        trees: list[Tree] = []
        losses = [np.var(held_out(residuals, training))]  # losses[t] is the loss with t trees
        while len(trees) < MOST_TREES and len(trees) - np.argmin(losses) < PATIENCE:
            tree = _grow_tree(residuals, training, above, above_as_floats)
            residuals -= tree.predict(above)
            trees.append(tree)
            losses.append(np.var(held_out(residuals, training)))

        self._trees = trees[: np.argmin(losses)]
        self.fitted = self.predict(Z)

    def predict(self, Z: Array) -> Array:
        """Each fit's predictions from (m, q) features: (K, m)."""
        above = self._splits.above(Z)
        predictions = np.repeat(self._intercepts, len(Z), axis=1)
        for tree in self._trees:
            predictions += tree.predict(above)
        return predictions


def _grow_tree(residuals: Array, training: Array, above: Array, above_as_floats: Array) -> Tree:
    """Fit each row of the (K, n) residuals on its training rows, greedily, a level at a time.

    A leaf's value is LEARNING_RATE × (sum of its residuals) / (its size + LEAF_PENALTY).
    """
    leaf = np.zeros(training.shape, np.uint8)  # (K, n): every row starts at the root
    chosen: list[Array] = []
    for level in range(DEPTH + 1):
        # Whether row i is a training row of fit k and lies in its leaf l: (K, leaves, n).
        numbers = np.arange(2**level, dtype=np.uint8)
        in_leaf = ((leaf[:, None] == numbers[:, None]) & training[:, None]).astype(residuals.dtype)
        if level < DEPTH:
            chosen.append(_best_split(residuals, in_leaf, above_as_floats))
            leaf = _descend(leaf, above, chosen[-1])

    sums = (in_leaf * residuals[:, None]).sum(axis=2)  # (K, 2**DEPTH)
    sizes = in_leaf.sum(axis=2)
    return Tree(chosen, LEARNING_RATE * (sums / (sizes + LEAF_PENALTY)))


def _best_split(residuals: Array, in_leaf: Array, above: Array) -> Array:
    """For each fit, the split of all its L leaves that most lowers the penalised squared error.

    It maximises the sum, over the 2L new leaves, of (sum of residuals)² / (size + LEAF_PENALTY).
    """
    K, L, n = in_leaf.shape
    leaf_residuals = in_leaf * residuals[:, None]  # (K, L, n), 0 outside the leaf

    # (K, L, S): what each split would send to the upper and to the lower child of each leaf.
    both = np.array([leaf_residuals, in_leaf]).reshape(2 * K * L, n)  # one product serves both
    sums_above, sizes_above = (both @ above).reshape(2, K, L, -1)
    sums_below = leaf_residuals.sum(axis=2, keepdims=True) - sums_above
    sizes_below = in_leaf.sum(axis=2, keepdims=True) - sizes_above

    gain = sums_above**2 / (sizes_above + LEAF_PENALTY)
    gain += sums_below**2 / (sizes_below + LEAF_PENALTY)
    return gain.sum(axis=1).argmax(axis=1)  # (K,)


def _descend(leaf: Array, above: Array, split: Array) -> Array:
    """Move each row down a level: from node l to 2l, or to 2l + 1 if it is above the cut."""
    return 2 * leaf + above[:, split].T  # (K, m)

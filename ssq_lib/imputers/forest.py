"""The paper's random forest, RF.

Each tree is grown on a bootstrap sample of the rows until its leaves are pure, and then votes on
whether Y < θ. The imputed probability is the share of the votes. These are regression trees for a
target of 0 and 1, on which squared error splits exactly as Gini impurity does.

References
----------
Breiman (2001). Random forests. Machine Learning 45, 5–32. As cited by the manual of the R
package randomForest.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import sklearn
from sklearn.tree import DecisionTreeRegressor

from ssq_lib._types import Array
from ssq_lib.inputs.models import Predictor
from ssq_lib.numerics.scaling import standardize

# Before adding a version, run tests/imputers/test_forest.py with it.
BUILDER_VERSIONS = ("1.6.", "1.7.", "1.8.", "1.9.")
LARGEST = 1e30  # beyond every split, and still finite in single precision

# Sets visit every node and every column, so beyond these sizes they gain little or lose.
MOST_NODES = 300  # in the average tree
MOST_COLUMNS = 50

# Taking this many trees and rows at a time keeps the sets within about 30 MB.
TREES_AT_ONCE = 100  # their votes are added up in one byte
ROWS_AT_ONCE = 8192

Tree: TypeAlias = Any  # the ``tree_`` of a fitted DecisionTreeRegressor


@dataclass(frozen=True)
class ForestImputer:
    """The paper's RF: the share of ``trees`` votes, with ⌈√p⌉ candidates at each split."""

    trees: int = 500

    def fit(self, X: Array, y: Array, theta: float, rng: np.random.Generator) -> Predictor:
        """Return the vote share as a function of the covariates."""
        Z, mean, weight = standardize(X)  # trees work in single precision, where units matter
        trees = list(grow_trees(Z, (y < theta).astype(float), self.trees, rng))
        groves = [Grove(trees[i : i + TREES_AT_ONCE]) for i in range(0, self.trees, TREES_AT_ONCE)]

        def vote_share(new: Array) -> Array:
            rows = np.clip((new - mean) * weight, -LARGEST, LARGEST).astype(np.float32)
            blocks = np.split(rows, range(ROWS_AT_ONCE, len(rows), ROWS_AT_ONCE))
            votes = [sum(grove.votes(block) for grove in groves) for block in blocks]
            return np.concatenate(votes) / self.trees

        return vote_share


def grow_trees(Z: Array, target: Array, count: int, rng: np.random.Generator) -> Iterator[Tree]:
    """Grow ``count`` trees on the n × p matrix ``Z``, each on its own bootstrap sample.

    ``DecisionTreeRegressor.fit`` spends as long on checking a few hundred rows as on growing the
    tree. So we call the private builder behind it, in versions where that gives the same trees.
    """
    n, p = Z.shape
    Z = np.asfortranarray(Z, np.float32)  # trees read a column at a time
    candidates = math.ceil(math.sqrt(p))
    state = np.random.RandomState(rng.bit_generator)  # rng's own stream, as scikit-learn wants it

    for _ in range(count):
        times_drawn = np.bincount(rng.integers(n, size=n), minlength=n).astype(float)
        if sklearn.__version__.startswith(BUILDER_VERSIONS):
            yield _build(Z, target, times_drawn, candidates, state)
        else:
            model = DecisionTreeRegressor(max_features=candidates, random_state=state)
            yield model.fit(Z, target, times_drawn, check_input=False).tree_


def _build(Z: Array, target: Array, weights: Array, candidates: int, state: Any) -> Tree:
    """What ``DecisionTreeRegressor.fit`` does after its checks, with no limit on a tree's size."""
    private = sklearn.tree
    n, p = Z.shape
    leaves = {"min_samples_leaf": 1, "min_weight_leaf": 0.0}
    splitter = private._splitter.BestSplitter(
        private._criterion.MSE(1, n), candidates, random_state=state, monotonic_cst=None, **leaves
    )
    builder = private._tree.DepthFirstTreeBuilder(
        splitter, min_samples_split=2, max_depth=n, min_impurity_decrease=0.0, **leaves
    )

    tree = private._tree.Tree(p, n_classes=np.ones(1, dtype=np.intp), n_outputs=1)
    builder.build(tree, Z, target[:, None], weights)
    return tree


class Grove:
    """Some trees with their nodes put end to end, to count their votes at many rows.

    The plain way walks each row down each tree. For small trees it is quicker to work with sets of
    rows, stored as one bit a row. Let yes(node) be the rows that would get the vote 1 if they
    started at that node: every row or none at a leaf. At a split that sends the rows L to the left,

        yes(split) = {L and yes(left child)} or {not L and yes(right child)}.
    """

    def __init__(self, trees: list[Tree]) -> None:
        self.trees = trees
        sizes = [tree.node_count for tree in trees]
        self.roots = np.cumsum(sizes) - sizes
        own_root = np.repeat(self.roots, sizes)  # a tree counts its children from there

        def joined(part: str) -> Array:
            return np.concatenate([getattr(tree, part) for tree in trees], axis=None)

        self.column = joined("feature")  # negative at a leaf
        self.vote = joined("value")
        self.left = own_root + joined("children_left")
        self.right = own_root + joined("children_right")

        # Round down to single precision, so that x ≤ t keeps its answer for every such x.
        exact = joined("threshold")
        nearest = exact.astype(np.float32)
        self.threshold = np.where(nearest > exact, np.nextafter(nearest, -np.inf), nearest)

        self.levels = []  # the splits at depth 0, at depth 1, and so on
        nodes = self.roots
        while len(splits := nodes[self.column[nodes] >= 0]) > 0:
            self.levels.append(splits)
            nodes = np.concatenate([self.left[splits], self.right[splits]])

        # A leaf of identical rows with different labels casts a fraction, which is no bit.
        whole_votes = np.isin(self.vote[self.column < 0], [0, 1]).all()
        is_small = np.mean(sizes) <= MOST_NODES and trees[0].n_features <= MOST_COLUMNS
        self.by_sets = whole_votes and is_small

    def votes(self, rows: Array) -> Array:
        """Each row's total of votes, for an m × p matrix in single precision."""
        if not self.by_sets:
            return np.sum([tree.value.take(tree.apply(rows)) for tree in self.trees], axis=0)

        # Each node gets a set of the m rows, eight to a byte. A split's starts as L.
        sets = np.zeros((len(self.vote), math.ceil(len(rows) / 8)), np.uint8)
        sets[self.vote == 1] = 0b11111111
        for j, values in enumerate(rows.T.copy()):
            splits = np.flatnonzero(self.column == j)
            sets[splits] = np.packbits(values <= self.threshold[splits, None], axis=1)

        # Replace each L by yes(split), children before their parents.
        for splits in reversed(self.levels):
            L = sets[splits]
            sets[splits] = (L & sets[self.left[splits]]) | (~L & sets[self.right[splits]])
        votes = np.unpackbits(sets[self.roots], axis=1, count=len(rows))  # (trees, m)
        return votes.sum(axis=0, dtype=np.uint8).astype(int)

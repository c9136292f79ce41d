"""From the covariates ``X`` to the features ``Z`` that the default learner's members use."""

from collections.abc import Iterable

import numpy as np
from scipy.spatial import KDTree
from scipy.special import ndtri

from ssq_lib._types import Array
from ssq_lib.numerics.lasso import FLOAT
from ssq_lib.numerics.scaling import ROUNDING_OF_A_MEAN, fences, normal_score_map

TINY_SPREAD = 1e-30  # keeps a constant covariate from dividing by zero
# Two columns are copies if their projections are this close: about a hundred rounding errors in
# single precision. Unrelated columns lie about 1 apart.
COPY_DISTANCE = 1e-5
PROJECTIONS = 2  # with only one, some two of a thousand columns would be that close by chance
# A column this correlated with its normal scores gains little from them. A working choice.
NEARLY_NORMAL = 0.97


class Features:
    """The map from (m, p) covariates to (m, q) features.

    Constant and repeated covariates are dropped. The first ``n_covariates`` features are the
    others, clipped to their fences and standardised. After them come the normal scores of each
    covariate that is neither binary nor nearly normal.

    Constant and binary are judged on n evenly spaced quantiles. So a covariate that leaves its
    usual value in fewer than about 1 in 2n rows counts as constant. Repeats are judged after
    clipping, so a copy with the sign changed is kept if its fences clip it differently.

    The map is learned from ``reference`` rows, labeled and unlabeled alike. Were it learned from
    the labeled rows, a held-out row would have a say in its own features and an unlabeled row
    would not; with many rare columns that biases the estimate. ``n`` is the number of labels.

    Attributes
    ----------
    source : (q,) the column of ``X`` that each feature comes from
    binary : (q,) whether the feature takes only two values
    reference : the features of the reference rows
    quantiles : (n, n_covariates) evenly spaced quantiles of each standardised covariate
    """

    def __init__(self, reference: Array, n: int) -> None:
        reference = np.asfortranarray(reference)  # all the work below runs down columns

        # n evenly spaced quantiles of each column are what a typical sample of n rows would show.
        ranks = ((np.arange(n) + 0.5) * len(reference) / n).astype(int)
        quantiles = np.sort(reference, axis=0)[ranks]  # (n, p)

        # The fences of a column with one rare value would shut that value out.
        low, high = fences(quantiles)  # (p,) each
        is_rare = low == high
        self._low = np.where(is_rare, quantiles[0], low)
        self._high = np.where(is_rare, quantiles[-1], high)

        width = self._high - self._low
        varies = width > ROUNDING_OF_A_MEAN * np.abs(self._high)
        self._midpoint = (self._low + self._high) / 2
        self._inverse_width = varies / np.where(varies, width, 1)  # 0 for a constant

        fenced = self._fenced(reference)
        self._mean = fenced.mean(axis=0)
        self._spread = fenced.std(axis=0) + TINY_SPREAD
        standardized = (fenced - self._mean) / self._spread
        self._kept = np.setdiff1d(np.flatnonzero(varies), _later_copies(standardized))
        self.n_covariates = len(self._kept)

        ordered = self._standardized(quantiles)
        binary = ((ordered == ordered[0]) | (ordered == ordered[-1])).all(axis=0)
        non_normal = self._kept[_far_from_normal(ordered) & ~binary]
        self._score_maps = {j: normal_score_map(quantiles[:, j]) for j in non_normal}

        self.source = np.concatenate([self._kept, non_normal])
        self.binary = np.concatenate([binary, np.zeros(len(non_normal), dtype=bool)])
        self.reference = self.transform(reference)
        self.quantiles = ordered

    def transform(self, X: Array) -> Array:
        """The features ``Z`` of any m rows: (m, q)."""
        scores = [to_score(X[:, j]).astype(FLOAT) for j, to_score in self._score_maps.items()]
        return side_by_side([self._standardized(X), *scores])

    def _standardized(self, X: Array) -> Array:
        """The kept covariates, fenced and standardised: (m, n_covariates)."""
        standardized = self._fenced(X)
        standardized -= self._mean
        standardized /= self._spread
        return standardized[:, self._kept]

    def _fenced(self, X: Array) -> Array:
        """Clip to the fences, and move them to ±1/2 so that single precision loses no detail."""
        fenced = np.clip(X, self._low, self._high)
        fenced -= self._midpoint
        fenced *= self._inverse_width
        return fenced.astype(FLOAT, order="F")


def side_by_side(blocks: Iterable[Array]) -> Array:
    """``np.column_stack`` in Fortran order, where reading a whole column is quick."""
    return np.vstack([block.T for block in blocks]).T


def _later_copies(standardized: Array) -> Array:
    """The columns that repeat an earlier one, perhaps in other units or with the sign changed.

    Copies have the same projections on arbitrary vectors, up to sign. Comparing those is far
    quicker than comparing every pair of columns.
    """
    n = len(standardized)
    vectors = np.random.default_rng(0).standard_normal((n, PROJECTIONS))
    projections = np.abs(standardized.T @ vectors) / np.sqrt(n)  # (p, PROJECTIONS)
    pairs = KDTree(projections).query_pairs(COPY_DISTANCE, output_type="ndarray")
    return pairs[:, 1]


def _far_from_normal(ordered: Array) -> Array:
    """Whether each sorted, standardised column has a low correlation in its normal Q-Q plot."""
    n = len(ordered)
    normal_quantiles = ndtri((np.arange(n, dtype=FLOAT) + 0.5) / n)
    correlation = normal_quantiles @ ordered / (n * normal_quantiles.std() * ordered.std(axis=0))
    return correlation < NEARLY_NORMAL

"""The default learner: which members are fitted, to which target, and how they are blended."""

from collections.abc import Callable, Collection, Sequence

import numpy as np
from scipy.optimize import nnls

from ssq_lib._types import Array
from ssq_lib.learner.boosting import BoostedTrees, Splits, has_step
from ssq_lib.learner.features import Features
from ssq_lib.learner.linear import PartialLeastSquares, QuadraticLasso, QuadraticTerms
from ssq_lib.learner.ridge_refit import RidgeRefit
from ssq_lib.numerics.scaling import fence_map, normal_score_map, normal_scores
from ssq_lib.numerics.training import FoldFits, held_out

MEMBERS = ("partial least squares", "lasso", "ridge refit", "boosted trees")

# Above this correlation between the response and its normal scores, fitting both would take
# twice the time for nearly the same prediction. A working choice.
SAME_SCALE = 0.98
# Trees must cut the variance of the held-out residuals by this share. A working choice.
LEAST_TREE_GAIN = 0.02
# A member that supplies no more than this share of the blend is not worth the time it would take
# to predict every unlabeled row. A working choice.
LEAST_SHARE = 0.05
ROWS_AT_ONCE = 8192  # few enough for their features to stay in the processor's cache


class DefaultLearner:
    """K cross-fitted predictions of the response's normal score, from (n, p) covariates.

    1. Turn the covariates into features, by a map learned from the ``reference`` rows.
    2. Blend the smooth members: partial least squares, the lasso and its ridge refit.
    3. If the held-out residuals show a step, fit boosted trees to the residuals.
    4. If those predict them, blend two other predictions instead: the smooth blend plus these
       trees, and boosted trees alone.

    Slopes and trees are fitted without the fold left out. The normal scores, the penalties, the
    stopping points and the blend's weights are shared by the K fits, and so see every label.

    Only the named ``members`` are used. The ridge refit builds on the lasso even if the lasso
    itself is left out.
    """

    def __init__(
        self,
        X: Array,
        reference: Array,
        y: Array,
        training: Array,
        members: Collection[str] = MEMBERS,
    ) -> None:
        if unknown := set(members) - set(MEMBERS):
            raise ValueError(f"There is no member {sorted(unknown)}; choose from {MEMBERS}.")
        scores = normal_scores(y)
        self._features = Features(reference, len(y))

        if self._features.n_covariates == 0:  # every covariate is constant
            self._blend = Blend([], scores, training)
        else:
            Z = self._features.transform(X)  # (n, q)
            smooth = _smooth_members(Z, self._features, y, scores, training, members)
            self._blend = Blend(smooth, scores, training)
            if "boosted trees" in members:
                self._blend = _with_trees(self._blend, Z, self._features, scores, training)
        self.fitted = self._blend.fitted  # (K, n)

    def predict(self, X: Array) -> Array:
        """Each fit's predictions from (m, p) covariates: (K, m)."""
        predictions = []
        for start in range(0, len(X), ROWS_AT_ONCE):
            Z = self._features.transform(X[start : start + ROWS_AT_ONCE])
            predictions.append(self._blend.predict(Z))
        return np.hstack(predictions)


def blend_weights(fitted: Sequence[Array], scores: Array, training: Array) -> Array:
    """Stacking: a weight for each member, given its (K, n) fitted values and the (n,) scores.

    With h_j the held-out predictions of member j, the weights minimise

        ‖scores − a − Σ w_j h_j‖²    over a and w_j ≥ 0.

    They need not sum to 1. A member's share is w_j sd(h_j) over the sum of these, and a small
    share's weight is set to 0 without refitting the others.

    References
    ----------
    Breiman (1996), "Stacked regressions", as cited by the README of the R package sl3.
    """
    if not fitted:
        return np.zeros(0)
    predictions = np.column_stack([held_out(values, training) for values in fitted])
    weights, _ = nnls(predictions - predictions.mean(axis=0), scores - scores.mean())

    contributions = weights * predictions.std(axis=0)
    return np.where(contributions > LEAST_SHARE * contributions.sum(), weights, 0)


class Blend:
    """Σ w_j × (member j), with the weights of ``blend_weights``; 0 if no member helps.

    There is no intercept, since the residual law makes no use of one.
    """

    def __init__(self, members: Sequence[FoldFits], scores: Array, training: Array) -> None:
        weights = blend_weights([member.fitted for member in members], scores, training)
        pairs = zip(weights, members, strict=True)
        self._weighted = [(weight, member) for weight, member in pairs if weight > 0]

        self.fitted = np.zeros(training.shape)  # (K, n)
        for weight, member in self._weighted:
            self.fitted += weight * member.fitted

    def predict(self, Z: Array) -> Array:
        """Each fit's predictions from (m, q) features: (K, m)."""
        predictions = np.zeros((len(self.fitted), len(Z)))
        for weight, member in self._weighted:
            predictions += weight * member.predict(Z)
        return predictions


def _smooth_members(
    Z: Array, features: Features, y: Array, scores: Array, training: Array, members: Collection[str]
) -> list[FoldFits]:
    """The smooth members that found a slope, each predicting the normal score."""
    found: list[FoldFits] = []
    if "partial least squares" in members:
        pls = PartialLeastSquares(Z, scores, training)
        if pls.slopes.any():
            found.append(pls)

    # Effects may add up on the scale of the response, or only after a transformation. So the
    # lasso and its refit are tried on the fenced response and, if they differ, on its scores.
    terms = QuadraticTerms(Z, features)
    response = fence_map(y)(y)
    response = ((response - response.mean()) / response.std()).astype(Z.dtype)
    to_scores = normal_score_map(response)
    for fits in _lasso_and_refit(Z, terms, response, training, members):
        found.append(_Transformed(fits, to_scores))
    if np.corrcoef(response, scores)[0, 1] < SAME_SCALE:
        found += _lasso_and_refit(Z, terms, scores, training, members)
    return found


def _lasso_and_refit(
    Z: Array, terms: QuadraticTerms, target: Array, training: Array, members: Collection[str]
) -> list[FoldFits]:
    """The lasso and its ridge refit for one target; neither if the lasso chooses no term."""
    lasso = QuadraticLasso(terms, target, training)
    if not lasso.slopes.any():
        return []

    found: list[FoldFits] = []
    if "lasso" in members:
        found.append(lasso)
    if "ridge refit" in members:
        found.append(RidgeRefit(Z, lasso, target, training))
    return found


def _with_trees(
    smooth: Blend, Z: Array, features: Features, scores: Array, training: Array
) -> Blend:
    """The blend of (smooth + trees) with trees alone; ``smooth`` itself if it leaves no step."""
    splits = Splits(features)
    residuals = scores - smooth.fitted  # (K, n)
    if not has_step(held_out(residuals, training), Z, splits):
        return smooth

    trees_on_residuals = BoostedTrees(Z, splits, residuals, training)
    left_over = held_out(residuals - trees_on_residuals.fitted, training)
    if left_over.var() > (1 - LEAST_TREE_GAIN) * held_out(residuals, training).var():
        return smooth  # a false alarm; trees alone would take long to imitate a smooth function

    trees_alone = BoostedTrees(Z, splits, scores, training)
    return Blend([_Sum(smooth, trees_on_residuals), trees_alone], scores, training)


class _Transformed:
    """A model whose predictions are passed through a function."""

    def __init__(self, fits: FoldFits, function: Callable[[Array], Array]) -> None:
        self._fits = fits
        self._function = function
        self.fitted = function(fits.fitted)

    def predict(self, Z: Array) -> Array:
        return self._function(self._fits.predict(Z))


class _Sum:
    """The sum of two models' predictions."""

    def __init__(self, first: FoldFits, second: FoldFits) -> None:
        self._first = first
        self._second = second
        self.fitted = first.fitted + second.fitted

    def predict(self, Z: Array) -> Array:
        return self._first.predict(Z) + self._second.predict(Z)

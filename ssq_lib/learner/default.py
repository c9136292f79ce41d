"""The default learner: which members are fitted, to which target, and how they are blended."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.optimize import nnls

from ssq_lib._types import Array
from ssq_lib.learner.boosting import BoostedTrees, Splits, has_step
from ssq_lib.learner.features import Features
from ssq_lib.learner.linear import PartialLeastSquares, QuadraticLasso, QuadraticTerms
from ssq_lib.learner.ridge_refit import RidgeRefit
from ssq_lib.numerics.scaling import fence_map, normal_score_map, normal_scores
from ssq_lib.numerics.training import FoldFits, held_out

# Above this correlation between the response and its normal scores, fitting both would take
# twice the time for nearly the same prediction. A working choice.
SAME_SCALE = 0.98
# Trees must cut the variance of the held-out residuals by this share. A working choice.
LEAST_TREE_GAIN = 0.02
# A member that supplies no more than this share of the blend is not worth the time it would take
# to predict every unlabeled row. A working choice.
LEAST_SHARE = 0.05
ROWS_AT_ONCE = 8192  # bounds the memory that the members' columns take


class Member:
    """A model, with the map from its predictions to normal scores."""

    def __init__(self, model: FoldFits, to_scores: Callable[[Array], Array] = np.asarray) -> None:
        self.model = model
        self.to_scores = to_scores
        self.fitted = to_scores(model.fitted)


class DefaultLearner:
    """K cross-fitted predictions of the response's normal score, from (n, p) covariates.

    1. Turn the covariates into features, by a map learned from the ``reference`` rows.
    2. Blend the smooth members: partial least squares, the lasso and its ridge refit.
    3. If the held-out residuals show a step, fit boosted trees to the residuals.
    4. If those predict them, blend two other predictions instead: the smooth blend plus these
       trees, and boosted trees alone.

    Slopes and trees are fitted without the fold left out. The normal scores, the penalties, the
    stopping points and the blend's weights are shared by the K fits, and so see every label.
    There is no intercept, since the residual law makes no use of one.
    """

    def __init__(self, X: Array, reference: Array, y: Array, training: Array) -> None:
        self._features = features = Features(reference, len(y))
        self._blend: list[tuple[float, Member]] = []  # each member with its weight
        self.fitted = np.zeros(training.shape)  # (K, n); it stays 0 if no member helps
        if features.n_covariates == 0:  # every covariate is constant
            return

        Z = features.transform(X)  # (n, q)
        scores = normal_scores(y)
        members = smooth_members(Z, features, y, scores, training)
        self._become(members, blend_weights([each.fitted for each in members], scores, training))

        splits = Splits(features)
        residuals = scores - self.fitted  # (K, n)
        if not has_step(held_out(residuals, training), Z, splits):
            return

        on_residuals = BoostedTrees(Z, splits, residuals, training)
        left_over = held_out(residuals - on_residuals.fitted, training)
        if left_over.var() > (1 - LEAST_TREE_GAIN) * held_out(residuals, training).var():
            return  # a false alarm; trees alone would take long to imitate a smooth function

        alone = BoostedTrees(Z, splits, scores, training)
        candidates = [self.fitted + on_residuals.fitted, alone.fitted]
        of_sum, of_alone = blend_weights(candidates, scores, training)
        members = [each for _, each in self._blend] + [Member(on_residuals), Member(alone)]
        self._become(members, [of_sum * w for w, _ in self._blend] + [of_sum, of_alone])

    def predict(self, X: Array) -> Array:
        """Each fit's predictions from (m, p) covariates: (K, m)."""
        predictions = np.zeros((len(self.fitted), len(X)))
        for start in range(0, len(X), ROWS_AT_ONCE):
            rows = slice(start, start + ROWS_AT_ONCE)
            Z = self._features.transform(X[rows])
            for weight, member in self._blend:
                predictions[:, rows] += weight * member.to_scores(member.model.predict(Z))
        return predictions

    def _become(self, members: list[Member], weights: Array | list[float]) -> None:
        """Become the sum of these members, with these weights."""
        self._blend = [(w, each) for w, each in zip(weights, members, strict=True) if w > 0]
        self.fitted = sum((w * each.fitted for w, each in self._blend), np.zeros(self.fitted.shape))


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


def smooth_members(
    Z: Array, features: Features, y: Array, scores: Array, training: Array
) -> list[Member]:
    """The smooth members that found a slope, each predicting the normal score."""
    pls = PartialLeastSquares(Z, scores, training)
    found = [Member(pls)] if pls.slopes.any() else []

    # Effects may add up on the scale of the response, or only after a transformation. So the
    # lasso and its refit are tried on the fenced response and, if they differ, on its scores.
    response = fence_map(y)(y)
    response = ((response - response.mean()) / response.std()).astype(Z.dtype)
    targets = [(response, normal_score_map(response))]
    if np.corrcoef(response, scores)[0, 1] < SAME_SCALE:
        targets.append((scores, np.asarray))

    terms = QuadraticTerms(Z, features)
    for target, to_scores in targets:
        lasso = QuadraticLasso(terms, target, training)
        if lasso.slopes.any():
            refit = RidgeRefit(Z, lasso, target, training)
            found += [Member(lasso, to_scores), Member(refit, to_scores)]
    return found

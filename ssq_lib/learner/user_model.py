"""A user's scikit-learn model, cross-fitted and put on the scale of normal scores."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ssq_lib._types import Array
from ssq_lib.inputs.models import fit_each_fold, fit_model, is_classifier
from ssq_lib.learner.default import blend_weights
from ssq_lib.numerics.scaling import fence_map, fences, normal_score_map, normal_scores
from ssq_lib.numerics.training import held_out


class UserModel:
    """K copies of ``learner``, each fitted without one fold, that predict the normal score.

    A regressor learns the response, clipped to its fences. A classifier learns whether the
    response is in its lower half. Either's raw prediction r is then replaced by a blend of three
    increasing maps of it:

    - the normal score of r among the labels, which suits an r in the units of the response;
    - the normal score of r among the held-out predictions, which uses only its rank;
    - r itself, clipped to the fences of the held-out predictions.
    """

    def __init__(
        self, learner: Any, X: Any, y: Array, training: Array, rng: np.random.Generator
    ) -> None:
        # A classifier's probability of the lower half falls as the response rises.
        self._sign = -1 if is_classifier(learner) else 1
        target = _in_lower_half(y) if is_classifier(learner) else np.clip(y, *fences(y))
        self._fits = fit_each_fold(partial(fit_model, learner, rng=rng), X, target, training)

        raw = self._raw_predictions(X)  # (K, n)
        raw_held_out = held_out(raw, training)
        self._maps: list[Callable[[Array], Array]] = [
            normal_score_map(y),
            normal_score_map(raw_held_out),
            fence_map(raw_held_out),
        ]
        candidates = [increasing_map(raw) for increasing_map in self._maps]
        self._weights = blend_weights(candidates, normal_scores(y), training)
        self.fitted = self._to_scores(raw)

    def predict(self, X: Any) -> Array:
        """Each fit's predictions for m new rows: (K, m)."""
        return self._to_scores(self._raw_predictions(X))

    def _raw_predictions(self, X: Any) -> Array:
        return self._sign * np.array([fit(X) for fit in self._fits])

    def _to_scores(self, raw: Array) -> Array:
        scores = np.zeros(raw.shape)
        for j in np.flatnonzero(self._weights):
            scores += self._weights[j] * self._maps[j](raw)
        return scores


def _in_lower_half(y: Array) -> Array:
    """Whether each label is at most the value that, despite ties, comes nearest to halving them."""
    values, counts = np.unique(y, return_counts=True)
    shares = np.cumsum(counts[:-1]) / len(y)  # up to each value but the largest
    return y <= values[np.abs(shares - 0.5).argmin()]

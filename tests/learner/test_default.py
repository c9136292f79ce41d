"""The default prediction of ``quantile``."""

from unittest.mock import Mock

import numpy as np
import pytest

from ssq_lib.learner import default
from ssq_lib.learner.boosting import BoostedTrees, Splits, has_step
from ssq_lib.learner.default import DefaultLearner
from ssq_lib.learner.features import Features
from ssq_lib.learner.linear import PartialLeastSquares, QuadraticLasso, QuadraticTerms
from ssq_lib.learner.ridge_refit import RidgeRefit
from ssq_lib.numerics.scaling import normal_score_map, normal_scores
from ssq_lib.numerics.training import held_out

N_ROWS = 300
TRAINING = np.arange(N_ROWS) % 10 != np.arange(10)[:, None]
SHAPES = {
    "linear": (10, lambda X: X[:, :4].sum(axis=1)),
    "square": (10, lambda X: X[:, 0] ** 2 + X[:, 1]),
    "product": (10, lambda X: X[:, 0] * X[:, 1]),
    "steps": (10, lambda X: np.sign(X[:, 0]) + np.sign(np.abs(X[:, 1]) - 0.67)),
    "product with the index": (100, lambda X: X[:, 0] * (1 + 0.7 * X[:, 99])),
    "dense": (60, lambda X: X.sum(axis=1)),
}


def sample(shape, rows=N_ROWS):
    p, mean = SHAPES[shape]
    rng = np.random.default_rng(0)
    X = rng.normal(size=(rows, p))
    signal = mean(X)
    return X, signal + 0.3 * signal.std() * rng.normal(size=rows), signal


@pytest.mark.parametrize("shape", SHAPES)
def test_the_learner_finds_the_signal_and_treats_new_rows_like_labeled_ones(shape):
    X, y, signal = sample(shape, 2000)
    learner = DefaultLearner(X[:N_ROWS], X, y[:N_ROWS], TRAINING)
    np.testing.assert_allclose(learner.predict(X[:N_ROWS]), learner.fitted, atol=2e-3)
    score = normal_scores(y)[N_ROWS:]
    best = np.corrcoef(normal_score_map(y)(signal[N_ROWS:]), score)[0, 1]
    assert np.corrcoef(learner.predict(X[N_ROWS:])[0], score)[0, 1] > 0.93 * best


def test_noise_cannot_be_predicted_out_of_fold():
    """Tuning shares a few numbers across folds. A real leak would give far more than the
    allowance of four standard errors of a correlation."""
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(N_ROWS, 200)), rng.normal(size=N_ROWS)
    noise = y.copy()
    y += 2 * X[:, 0]
    features = Features(X, len(X))
    Z, target = features.transform(X), (y - y.mean()) / y.std()
    lasso = QuadraticLasso(QuadraticTerms(Z, features), target, TRAINING)
    trees = BoostedTrees(Z, Splits(features), target, TRAINING)
    for model in (
        lasso,
        RidgeRefit(Z, lasso, target, TRAINING),
        PartialLeastSquares(Z, target, TRAINING),
        trees,
    ):
        unexplained = held_out(model.fitted, TRAINING) - 2 * X[:, 0] / y.std()
        assert np.corrcoef(unexplained, noise)[0, 1] < 4 / np.sqrt(N_ROWS)


def test_trees_are_tried_for_steps_and_not_for_noise():
    X, y, signal = sample("steps")
    features = Features(X, len(X))
    Z = features.transform(X)
    assert has_step(y, Z, Splits(features))
    assert not has_step(y - signal, Z, Splits(features))


def test_a_false_alarm_of_a_step_mostly_ends_after_one_boosting(monkeypatch):
    """If one alarm in ten gets through, 10 of 20 do so less than once in 100,000 runs."""
    boost = Mock(wraps=BoostedTrees)
    monkeypatch.setattr(default, "has_step", lambda *arguments: True)
    monkeypatch.setattr(default, "BoostedTrees", boost)
    rng = np.random.default_rng(0)
    for _ in range(20):
        X = rng.normal(size=(N_ROWS, 10))
        DefaultLearner(X, X, X[:, :4].sum(axis=1) + rng.normal(size=N_ROWS), TRAINING)
    assert 20 <= boost.call_count < 20 + 10

    boost.reset_mock()
    X, y, _ = sample("steps")
    DefaultLearner(X, X, y, TRAINING)
    assert boost.call_count == 2


def test_features_drop_copies_and_add_scores_for_a_skewed_covariate():
    x, z = np.random.default_rng(0).normal(size=(2, 200))
    X = np.column_stack([x, np.full(200, 0.1), 5 - 2 * x, np.exp(z), z > 0])
    features = Features(X, len(X))
    assert features.source.tolist() == [0, 3, 4, 3]
    assert np.corrcoef(features.transform(X)[:, 3], z)[0, 1] > 0.99

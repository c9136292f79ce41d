"""The one-step estimator against its plain version, and its options."""

import numpy as np
import pandas as pd
import plain
import pytest
from sklearn.compose import make_column_transformer
from sklearn.linear_model import LinearRegression, LogisticRegression, RidgeClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler

import ssq_lib as ssq
from ssq_lib.inputs import covariates
from ssq_lib.theory import by_hand

X, y, U = plain.linear_data(0)
FOLDS = np.arange(len(y)) % 7  # of unequal sizes


def gap(result, fit, tau):
    start = np.quantile(y, tau)
    imputed = by_hand.cross_fit(lambda X, y: fit(X, y, start), X, y, U, FOLDS)
    estimate, error = by_hand.one_step(y, *imputed, tau, start, result.density)
    assert result.standard_error == pytest.approx(error, rel=0.003)
    return abs(result.estimate - estimate) / error


@pytest.mark.parametrize("tau", [0.2, 0.5])
@pytest.mark.parametrize("tuning", ["per_fold", "shared"])
@pytest.mark.parametrize("name", ["ks1", "ks2"])
def test_binning_moves_the_estimate_by_under_a_hundredth_of_its_error(name, tuning, tau):
    result = ssq.one_step_quantile(X, y, U, tau, imputer=name, folds=FOLDS, tuning=tuning)
    bandwidths = iter(result.bandwidths)

    def fit(X, y, theta):
        if name == "ks1":
            P = by_hand.least_squares(X, y)
        else:
            P = by_hand.sliced_inverse_regression(X, y, 40)
        return by_hand.smoother(X, y < theta, P, next(bandwidths))

    assert gap(result, fit, tau) < 0.01


@pytest.mark.parametrize("imputer", ["pr", LogisticRegression(C=1e12, tol=1e-10)])
def test_logistic_imputers_match_the_plain_recipe(imputer):
    def fit(X, y, theta):
        model = LogisticRegression(C=1e12, tol=1e-10).fit(X, y < theta)
        return lambda new: model.predict_proba(new)[:, 1]

    assert gap(ssq.one_step_quantile(X, y, U, 0.3, imputer=imputer, folds=FOLDS), fit, 0.3) < 1e-4


@pytest.mark.parametrize("learner", [LinearRegression(), RidgeClassifier()])
def test_a_learner_without_probabilities_gives_its_predictions(learner):
    result = ssq.one_step_quantile(X, y, U, imputer=learner, folds=FOLDS)
    assert not hasattr(learner, "coef_")
    assert gap(result, lambda X, y, t: type(learner)().fit(X, 1 * (y < t)).predict, 0.5) < 1e-9


def test_pipelines_may_scale_or_pick_columns_by_name():
    labeled, unlabeled = (
        pd.DataFrame({"a": Z[:, 0], "b": np.where(Z[:, 1] > 0, "up", "down")}) for Z in (X, U)
    )
    picker = make_column_transformer((OneHotEncoder(), ["b"]), remainder="passthrough")
    by_name, scaled = (
        ssq.one_step_quantile(
            labeled, y, unlabeled, imputer=make_pipeline(step, LinearRegression()), rng=0
        )
        for step in (picker, StandardScaler())
    )
    assert by_name.estimate == pytest.approx(scaled.estimate)
    assert by_name.effective_sample_size > 1.2 * len(y)


def test_shared_bandwidths_are_widened_for_the_smaller_folds():
    whole = ssq.KernelImputer("sir").fit(X, y, np.median(y), np.random.default_rng(0))
    result = ssq.one_step_quantile(X, y, U, imputer="ks2", tuning="shared", folds=5)
    np.testing.assert_allclose(result.bandwidths, [whole.bandwidth * 1.25 ** (1 / 6)] * 5)


def test_several_levels_are_the_single_ones():
    together = ssq.one_step_quantile(X, y, U, [0.75, 0.25], penalize=True, rng=3)
    for j, tau in enumerate([0.75, 0.25]):
        alone = ssq.one_step_quantile(X, y, U, tau, penalize=True, rng=3)
        assert together.estimate[j] == pytest.approx(alone.estimate)
        assert together.standard_error[j] == pytest.approx(alone.standard_error)
        np.testing.assert_array_equal(together.imputed[j], alone.imputed)


def test_the_pieces_rebuild_the_estimate():
    r = ssq.one_step_quantile(X, y, U, 0.4, initial=-0.3, density=0.2, rng=0)
    everyone = np.concatenate([r.imputed, r.imputed_unlabeled])
    step = np.mean(r.imputed - ((y < -0.3) - 0.4)) - everyone.mean()
    assert (r.initial, r.density) == (-0.3, 0.2)
    assert r.estimate == pytest.approx(-0.3 + step / 0.2)
    assert np.bincount(r.folds).tolist() == [20] * 10
    assert everyone.min() >= -0.4 and everyone.max() <= 0.6 + 1e-12


@pytest.mark.parametrize("n, p, expected", [(100, 20, False), (100, 21, True), (400, 51, True)])
def test_penalties_start_at_the_stated_sizes(n, p, expected):
    data = plain.linear_data(1, n, 300, p, q=3)
    default, chosen, other = (
        ssq.one_step_quantile(*data, penalize=penalize, tuning="shared", rng=0).estimate
        for penalize in (None, expected, not expected)
    )
    assert default == chosen != other


def test_the_size_of_a_chunk_changes_nothing(monkeypatch):
    whole = ssq.one_step_quantile(X, y, U, rng=0)
    monkeypatch.setattr(covariates, "CHUNK_CELLS", 1)
    monkeypatch.setattr(covariates, "MIN_CHUNK_ROWS", 37)
    pieces = ssq.one_step_quantile(X, y, U, rng=0)
    np.testing.assert_allclose(pieces.imputed_unlabeled, whole.imputed_unlabeled, atol=1e-12)


def test_a_vector_is_one_covariate():
    vector = ssq.one_step_quantile(X.sum(axis=1), list(y), U.sum(axis=1), rng=0)
    matrix = ssq.one_step_quantile(X, y, U, imputer=ssq.KernelImputer(np.ones((4, 1))), rng=0)
    assert vector.estimate == pytest.approx(matrix.estimate)


def test_shifted_covariates_are_reported():
    with pytest.warns(UserWarning, match="differ in distribution"):
        ssq.one_step_quantile(X, y, U + 1, rng=0)


@pytest.mark.parametrize(
    "change, error, message",
    [
        ({"y": y[:-1]}, ValueError, "200 rows but y has 199"),
        ({"y": np.c_[y, y]}, ValueError, "y must be one-dimensional"),
        ({"y": np.r_[y[:-1], np.nan]}, ValueError, "missing.*position 199"),
        ({"y": [*y[:-1], None]}, ValueError, "missing"),
        ({"y": np.ma.masked_greater(y, 2)}, ValueError, "missing"),
        ({"y": ["heavy"] * 200}, TypeError, "y must hold real numbers"),
        ({"y": y + 1j}, TypeError, "y must hold real numbers"),
        ({"X_unlabeled": U[:, :3]}, ValueError, "columns"),
        ({"X": X[:5], "y": y[:5]}, ValueError, "5 labeled rows"),
        *[({"tau": t}, ValueError, "tau must") for t in (0, 1, 50, np.nan, [], [[0.5]], [0.5, 2])],
        ({"tau": "median"}, TypeError, "tau must"),
        *[({"folds": k}, ValueError, "folds") for k in (1, 201, [0, 1], np.zeros(200))],
        ({"folds": 2.5}, TypeError, "folds must be a whole number"),
        ({"imputer": "ks3"}, ValueError, "'ks3' is unknown"),
        ({"imputer": LinearRegression}, TypeError, "instance"),
        ({"imputer": StandardScaler()}, TypeError, "regressor or classifier"),
        ({"imputer": ssq.KernelImputer(np.ones((3, 1)))}, ValueError, "3 rows but X has 4"),
        ({"tuning": "once"}, ValueError, "'once' is unknown"),
        ({"penalize": "yes"}, TypeError, "penalize"),
        ({"density": 0}, ValueError, "density must be positive"),
        ({"initial": np.inf}, ValueError, "initial must be a finite"),
        ({"initial": [0, 1]}, ValueError, "one for each tau"),
        ({"rng": "seed"}, TypeError, "rng must be"),
    ],
)
def test_bad_input_is_named(change, error, message):
    with pytest.raises(error, match=message):
        ssq.one_step_quantile(**{"X": X, "y": y, "X_unlabeled": U} | change)

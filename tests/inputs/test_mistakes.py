"""Each likely mistake is named, by a warning of its own class or by a refusal."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom
from sklearn.ensemble import GradientBoostingRegressor, RandomForestRegressor
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LinearRegression
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline

import ssq_lib as ssq
from ssq_lib import warnings as w
from ssq_lib.inputs.covariates import Covariates
from ssq_lib.inputs.diagnosis import diagnose
from ssq_lib.inputs.sampling import describe_sampling
from ssq_lib.inputs.tables import as_table

pytestmark = pytest.mark.filterwarnings("error")
n = 200


@pytest.fixture
def numbers(people):
    table, y = people
    return pd.get_dummies(table, dtype=float), y


def test_every_warning_is_a_user_warning_with_a_class_of_its_own():
    classes = [value for name, value in vars(w).items() if name.endswith("Warning")]
    assert all(issubclass(kind, w.InputWarning) for kind in classes)
    assert issubclass(w.InputWarning, UserWarning)


def test_folds_by_site(estimate, people):
    table, y = people
    with pytest.warns(w.FoldsWarning, match="folds are related.*'town'"):
        estimate(table[:n], y[:n], table[n:], folds=table["town"][:n])


def test_random_folds_of_ones_own_draw_no_warning(estimate, people):
    table, y = people
    assert estimate(table, y.where(y.index < n), folds=np.arange(800) % 4).folds.max() == 3


@pytest.mark.parametrize("copy", [lambda y: y, lambda y: y * 2.2, np.log, lambda y: y.fillna(0)])
def test_the_response_among_the_covariates_is_refused(estimate, people, copy):
    table, y = people
    y = y.where(y.index < n)
    with pytest.raises(ValueError, match="column 'copy' is the response itself"):
        estimate(table.assign(copy=copy(y)), y)


def test_a_response_that_all_rows_have_might_be_right(estimate, people):
    table, y = people
    with pytest.warns(w.ResponseColumnWarning, match="'weight' equals y"):
        estimate(table.assign(weight=y), y.where(y.index < n))


@pytest.mark.parametrize(
    "model",
    [
        LinearRegression(),
        RandomForestRegressor(30, random_state=0),
        GradientBoostingRegressor(random_state=0),
        KNeighborsRegressor(weights="distance"),
    ],
    ids=lambda model: type(model).__name__,
)
def test_a_prediction_trained_on_these_labels(estimate, model):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(1200, 10))
    y = X[:, 0] + X[:, 1] + rng.normal(size=1200)
    prediction = model.fit(X[:n], y[:n]).predict(X)
    with pytest.warns(w.InputWarning, match="trained on these labels"):
        estimate(prediction[:n], y[:n], prediction[n:])


def is_taken_for_trained(prediction, y):
    data = Covariates(as_table(prediction[:n], "X"), as_table(prediction[n:], "X_unlabeled"))
    with warnings.catch_warnings(record=True, action="always") as caught:
        diagnose(data, y[:n], describe_sampling(n, len(y) - n), None)
    return any(item.category is w.TrainedPredictionWarning for item in caught)


def test_a_forest_of_ten_trees_is_caught_only_on_its_own_labels():
    """With a power of 80% and 0.5% of false alarms, this fails less than once in 1,000 runs."""
    rng = np.random.default_rng(0)
    caught = false_alarms = 0
    for _ in range(30):
        X = rng.normal(size=(1400, 10))
        y = X[:, 0] + X[:, 1] + rng.normal(size=1400)
        prediction = RandomForestRegressor(10, random_state=0).fit(X[:n], y[:n]).predict(X)
        caught += is_taken_for_trained(prediction, y)
        false_alarms += is_taken_for_trained(prediction[n:], y[n:])
    assert caught >= binom.ppf(0.0005, 30, 0.8)
    assert false_alarms <= binom.isf(0.0005, 30, 0.005)


def test_a_prediction_trained_on_other_rows_is_sound(estimate, numbers):
    X, y = numbers
    prediction = RandomForestRegressor(30, random_state=0).fit(X[500:], y[500:]).predict(X[:500])
    assert estimate(prediction[:n], y[:n], prediction[n:]).effective_sample_size > n


@pytest.mark.parametrize("wrap", [FrozenEstimator, lambda m: make_pipeline(FrozenEstimator(m))])
def test_a_frozen_model(estimate, numbers, wrap):
    X, y = numbers
    with pytest.warns(w.FrozenLearnerWarning, match="not refitted"):
        estimate(X[:n], y[:n], X[n:], model=wrap(LinearRegression().fit(X, y)))


def test_a_fitted_model(estimate, numbers):
    X, y = numbers
    with pytest.warns(w.FittedLearnerWarning, match="pass its predictions as X"):
        estimate(X[:n], y[:n], X[n:], model=LinearRegression().fit(X, y))


def test_labeled_rows_among_the_unlabeled(estimate, people):
    table, y = people
    with pytest.warns(w.OverlapWarning, match="200 of the 200 labeled rows"):
        estimate(table[:n], y[:n], table[:300])


@pytest.mark.parametrize("values", [2, 6, 20])
def test_discrete_rows_that_repeat_by_chance_are_sound(estimate, values):
    rng = np.random.default_rng(0)
    X = rng.integers(values, size=(800, 3))
    y = X[:, 0] / values + rng.normal(size=800)
    assert estimate(X[:n], y[:n], X[n:]).n_unlabeled == 600


def test_the_same_index_in_another_order(estimate, people):
    table, y = people
    expected = estimate(table[:n], y[:n], table[n:]).estimate
    assert estimate(table[:n], y[:n].sort_values(), table[n:]).estimate == expected


def test_indexes_that_share_only_some_rows(estimate, people):
    table, y = people
    with pytest.warns(w.IndexOrderWarning, match="paired by position"):
        estimate(table[5:n], y[10 : n + 5], table[n:])


@pytest.mark.parametrize(
    "spell",
    [
        lambda k: f"{pd.Timestamp('2020') + pd.Timedelta(days=k):%Y-%m-%d}",
        lambda k: f"{pd.Timestamp('2020') + pd.Timedelta(days=k):%d %b %Y}",
        lambda k: f"${37 * k:,}",
        lambda k: f"{k / 10} kg",
    ],
)
def test_dates_or_amounts_as_text(estimate, people, spell):
    table, y = people
    table = table.assign(note=[spell(k * 7 % 800) for k in range(800)])
    with pytest.warns(w.TextColumnWarning, match="column 'note' seems to hold"):
        estimate(table, y.where(y.index < n))


def test_a_code_for_no_label(estimate, people):
    table, y = people
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", w.TiesWarning)
        with pytest.warns(w.NoUnlabeledRowsWarning, match="75% of y equals -1"):
            estimate(table, y.where(y.index < n, -1))


def test_alpha_for_a_confidence_level(people):
    result = ssq.sample_quantile(people[1])
    for method in (result.confidence_interval, result.confidence_band, result.to_frame):
        with pytest.warns(w.ConfidenceLevelWarning, match=r"not α: you may mean 0\.95"):
            method(0.05)


def test_a_penalty_for_a_scikit_learn_imputer(numbers):
    X, y = numbers
    with pytest.warns(w.IgnoredArgumentWarning, match="penalize has no effect"):
        ssq.one_step_quantile(X[:n], y[:n], X[n:], imputer=LinearRegression(), penalize=True)


def tied_pilot(people, half_width):
    """The responses within ``half_width`` standard deviations of the median are all 1234567."""
    table, y = people
    distance = y - y.median()
    y = 1234567 + distance.where(distance.abs() > half_width * y.std(), 0)
    return ssq.quantile(table, y.where(y.index < n), rng=0)


def test_a_tied_estimate_prints_all_its_digits(people):
    assert "1234567" in repr(tied_pilot(people, 1))


def test_a_plan_from_a_tied_pilot_names_the_ties(people):
    with pytest.raises(ValueError, match="labels there are tied"):
        ssq.labels_needed(tied_pilot(people, 1), 1.0)
    with pytest.warns(w.TiesWarning, match="single value 1234567, because of ties"):
        ssq.labels_needed(tied_pilot(people, 0.25), 0.01)


def test_a_column_is_named_as_plain_text(estimate, people):
    table, y = people
    table = table.set_axis(pd.Index(list(np.array(["stype", "age", "height"])), object), axis=1)
    table = table.sort_values("age")
    with pytest.warns(w.ShiftWarning, match="column 'age' runs lower"):
        estimate(table[:n], y[table.index][:n], table[n:])


def test_sample_quantile_names_no_argument_that_it_lacks():
    with pytest.raises(ValueError, match=r"y\.dropna\(\)") as error:
        ssq.sample_quantile([*range(20), np.nan])
    assert "X_unlabeled" not in str(error.value)

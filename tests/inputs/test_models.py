"""A user's model gets the user's own table, unless it cannot take it."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import sparse
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.compose import make_column_transformer
from sklearn.ensemble import (
    HistGradientBoostingRegressor,
    RandomForestRegressor,
    StackingRegressor,
)
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.model_selection import GridSearchCV, KFold, ShuffleSplit
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import OneHotEncoder
from sklearn.tree import ExtraTreeRegressor

import ssq_lib as ssq
from ssq_lib.inputs.sample import read_sample

pytestmark = pytest.mark.filterwarnings("error")
n = 150
SEEN = []


class Spy(RegressorMixin, BaseEstimator):
    """Records each table that it is given."""

    def fit(self, X, y):
        SEEN.append(X)
        return self

    def predict(self, X):
        SEEN.append(X)
        return np.arange(X.shape[0], dtype=float)


class CatBoostLike:
    """No scikit-learn tags, a constructor that copies its argument, and columns by name."""

    def __init__(self, cat_features):
        self.cat_features = list(cat_features)

    def get_params(self, deep=True):
        return {"cat_features": self.cat_features}

    def fit(self, X, y):
        encoder = make_column_transformer(
            (OneHotEncoder(), self.cat_features), remainder="passthrough"
        )
        self._model = make_pipeline(encoder, Ridge()).fit(X, y)

    def predict(self, X):
        return self._model.predict(X)


def by_columns(categories, numbers):
    encoder = make_column_transformer((OneHotEncoder(), categories), ("passthrough", numbers))
    return make_pipeline(encoder, LinearRegression())


def gains(result):
    return result.effective_sample_size > 1.3 * n


@pytest.mark.parametrize(
    "model",
    [
        by_columns(["town"], ["age", "height"]),
        by_columns([0], [1, 2]),
        HistGradientBoostingRegressor(
            categorical_features=["town"], monotonic_cst={"age": 1}, min_samples_leaf=5, max_iter=30
        ),
        CatBoostLike(["town"]),
        StackingRegressor([("ridge", Ridge()), ("line", LinearRegression())], cv=2),
        LinearRegression(),
    ],
    ids=["names", "numbers", "boosting", "CatBoost", "stack", "needs encoding"],
)
def test_models_run_and_gain(estimate, people, model):
    table, y = people
    assert gains(estimate(table[:n], y[:n], table[n:].iloc[:, ::-1], model=model))


def test_a_polars_table_reaches_a_column_transformer(estimate, people):
    table, y = people
    model = by_columns(["town"], ["age", "height"])
    y = y.where(y.index < n)
    result = estimate(pl.from_pandas(table), y, model=model)
    assert result.estimate == pytest.approx(estimate(table, y, model=model).estimate)


@pytest.mark.parametrize("kind", [pd.Series, list, np.array, pl.Series])
def test_text_reaches_a_tfidf_pipeline(estimate, kind):
    rng = np.random.default_rng(0)
    good = rng.integers(6, size=800)
    texts = [f"review {i}: " + "good " * k + "poor " * (5 - k) for i, k in enumerate(good)]
    y = good + rng.normal(0, 0.7, 800)
    model = make_pipeline(TfidfVectorizer(), Ridge())
    assert gains(estimate(kind(texts[:n]), y[:n], kind(texts[n:]), model=model))


def test_a_wide_sparse_matrix_reaches_the_model_as_it_is(estimate, people):
    _, y = people
    X = sparse.random(
        800, 50_000, density=1e-4, format="csr", random_state=np.random.default_rng(0)
    )
    SEEN.clear()
    estimate(X, y.where(y.index < n), model=Spy())
    assert SEEN and all(sparse.issparse(seen) for seen in SEEN)


@pytest.mark.parametrize(
    ("encode", "kind"), [(None, pd.DataFrame), (False, pd.DataFrame), (True, np.ndarray)]
)
def test_encode_overrides_the_rule(estimate, people, encode, kind):
    table, y = people
    SEEN.clear()
    estimate(table, y.where(y.index < n), model=Spy(), encode=encode)
    assert SEEN and all(isinstance(seen, kind) for seen in SEEN)


def test_without_encoding_the_models_own_error_comes_through(estimate, people):
    table, y = people
    with pytest.raises(ValueError, match="could not convert string"):
        estimate(table, y.where(y.index < n), model=Ridge(), encode=False)
    with pytest.raises(ValueError, match="encode=False needs a model"):
        estimate(table, y.where(y.index < n), encode=False)


def test_a_subclass_of_a_built_in_imputer_takes_only_numbers_too(people):
    class Mine(ssq.KernelImputer):
        pass

    table, y = people
    with pytest.raises(ValueError, match="encode=False needs a model"):
        ssq.one_step_quantile(table, y.where(y.index < n), imputer=Mine(), encode=False)


def test_a_model_that_fails_both_ways_reports_the_first_error(estimate, people):
    table, y = people
    with pytest.raises(ValueError, match="not a column|not in the dataframe|city"):
        estimate(table, y.where(y.index < n), model=by_columns(["city"], ["age"]))


def test_numbered_categories_are_not_mistaken_for_numbers(estimate, people):
    table, y = people
    y = y.where(y.index < n)
    numbered = table.assign(town=table["town"].astype("category").cat.rename_categories([1, 2, 3]))
    result = estimate(numbered, y, model=Ridge())
    assert result.estimate == pytest.approx(estimate(table, y, model=Ridge()).estimate)


@pytest.mark.parametrize("row", [0, 799], ids=["labeled", "unlabeled"])
@pytest.mark.parametrize(
    ("column", "value", "model"),
    [
        ("height", np.nan, Ridge()),
        ("town", "new", make_pipeline(OneHotEncoder(), Ridge())),
    ],
    ids=["missing", "new category"],
)
def test_one_row_that_the_model_cannot_take_brings_the_encoding(
    estimate, people, row, column, value, model
):
    table, y = people
    y = y.where(y.index < n)
    table = table[[column]].astype(type(value))
    assert _given(model, table, y).columns.tolist() == [column]

    table.iloc[row, 0] = value
    assert isinstance(_given(model, table, y), np.ndarray)
    assert np.isfinite(estimate(table, y, model=model).estimate)


def _given(model, table, y):
    return read_sample(table, y, learner=model).covariates.labeled


@pytest.mark.parametrize(("rows", "kind"), [(3, np.ndarray), (4, pd.DataFrame)])
def test_a_category_that_one_fold_may_hold_whole_counts_as_new(people, rows, kind):
    table, y = people
    table = table[["town"]].astype(str)
    table.iloc[:rows, 0] = "rare"
    sample = read_sample(
        table, y.where(y.index < n), learner=make_pipeline(OneHotEncoder(), Ridge())
    )
    assert isinstance(sample.covariates.labeled, kind)


def test_a_failure_after_the_door_is_not_hidden_by_a_second_attempt(estimate, people):
    class NeedsEveryRow(Spy):
        def fit(self, X, y):
            if isinstance(X, pd.DataFrame) and len(X) < n:
                raise RuntimeError("too few rows")

    table, y = people
    with pytest.raises(RuntimeError, match="too few rows"):
        estimate(table, y.where(y.index < n), model=NeedsEveryRow())


def test_models_inside_a_search_grid_are_seeded(estimate, people):
    table, y = people
    grid = {"model": [ExtraTreeRegressor(), RandomForestRegressor(3)]}
    search = GridSearchCV(Pipeline([("model", Ridge())]), grid, cv=KFold(2, shuffle=True))
    first, second = (estimate(table, y.where(y.index < n), model=search) for _ in range(2))
    assert first.standard_error == second.standard_error
    assert grid["model"][0].random_state is None


@pytest.mark.parametrize(
    "kind", [lambda k: k, lambda k: list(k.split(range(n))), lambda k: k.split(range(n))]
)
def test_a_splitter_or_its_splits_give_the_folds(estimate, people, kind):
    table, y = people
    result = estimate(table[:n], y[:n], table[n:], folds=kind(KFold(5)))
    assert result.folds.tolist() == (np.arange(n) // 30).tolist()


def test_splits_that_overlap_are_refused(people):
    table, y = people
    with pytest.raises(ValueError, match="every row exactly once"):
        ssq.quantile(table[:n], y[:n], table[n:], folds=ShuffleSplit(5))

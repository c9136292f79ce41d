"""The warning about covariates that differ between labeled and unlabeled rows."""

import warnings
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom

import ssq_lib as ssq
from ssq_lib.inputs.covariates import Covariates
from ssq_lib.inputs.diagnosis import diagnose
from ssq_lib.inputs.sampling import describe_sampling
from ssq_lib.inputs.tables import as_table


def finding(table, n=200, folds=None, sampling=None):
    """The warnings about a table whose first n rows have labels that are pure noise, or None."""
    data = Covariates(as_table(table[:n], "X"), as_table(table[n:], "X_unlabeled"))
    with warnings.catch_warnings(record=True, action="always") as caught:
        sampling = sampling or describe_sampling(n, len(table) - n)
        diagnose(data, np.random.default_rng(1).normal(size=n), sampling, folds)
    return " ".join(str(item.message) for item in caught) or None


def design(label_weights, row_weights, cluster=None):
    return SimpleNamespace(
        a=label_weights / label_weights.sum(),
        b=row_weights / row_weights.sum(),
        is_plain=False,
        clusters=None if cluster is None else SimpleNamespace(of_row=cluster),
    )


@pytest.fixture
def table():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(3000, 5)), columns=list("abcde"))
    return table.assign(town=rng.choice(["north", "south"], 3000))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda x: x + 0.7, "runs higher"),
        (lambda x: x - 0.7, "runs lower"),
        (lambda x: x * 2, "is more spread out"),
        (lambda x: x / 3, "is less spread out"),
        (lambda x: x.mask(np.arange(200) < 60), "is missing in about 30% of labeled rows and 0%"),
    ],
)
def test_names_the_column_and_the_change(table, change, words):
    assert finding(table) is None
    table.loc[:199, "c"] = change(table["c"][:200])
    assert f"column 'c' {words}" in finding(table)


def test_sees_what_only_the_unlabeled_rows_have(table):
    assert "'town' is 'west'" in finding(
        table.assign(town=table["town"][:2000].reindex(table.index, fill_value="west"))
    )
    table.loc[2000:, "b"] = np.nan
    assert "'b' is missing in about 0% of labeled" in finding(table)


def test_an_outlier_neither_raises_nor_hides_an_alarm(table):
    table.loc[0, "a"] = 1e300
    assert finding(table) is None
    table.loc[:199, "a"] += 0.7
    assert "'a' runs higher" in finding(table)


def test_sees_a_small_shift_in_many_columns():
    X = np.random.default_rng(0).normal(size=(2000, 200))
    X -= np.where(np.arange(2000)[:, None] < 200, X[:200].mean(axis=0), 0)
    X[:200] += 0.12  # 1.6 standard errors: unremarkable in any one column
    assert "runs higher" in finding(X)


def test_weights_explain_a_shift_only_if_they_are_the_right_ones(table):
    chance = np.where(table["c"] > 0, 0.2, 0.04)
    is_labeled = np.random.default_rng(1).random(3000) < chance
    table, n = table.iloc[np.argsort(~is_labeled, kind="stable")], is_labeled.sum()
    assert finding(table, n, sampling=design(1 / chance[is_labeled], np.ones(3000))) is None
    assert "column 'c'" in finding(table, n, sampling=design(np.ones(n), np.ones(3000)))


def test_clusters_explain_a_shift(table):
    cluster = np.arange(3000) // 20
    table = table.iloc[cluster, :5] + np.random.default_rng(1).normal(0, 0.1, 3000)[:, None]
    assert finding(table) is not None
    assert finding(table, sampling=design(np.ones(200), np.ones(3000), cluster)) is None


@pytest.mark.parametrize("kept", [slice(None, None, 2), slice(None, 200)])
def test_rows_of_weight_zero_do_not_count(table, kept):
    weights = np.zeros(3000)
    weights[kept] = 1
    table.loc[(weights == 0) & (table.index >= 200), "c"] += 5
    y = np.where(table.index < 200, np.random.default_rng(1).normal(size=3000), np.nan)
    with warnings.catch_warnings(action="ignore"):
        said = ssq.quantile(table, y, design=ssq.Design(weights), folds=2, rng=0).warnings
    assert not any("differ in distribution" in message for message in said)


@pytest.mark.parametrize("count", [2, 10, 200])
def test_random_folds_of_any_size_draw_no_warning(table, count):
    table["rare"] = table.index % 100 == 0
    assert finding(table, folds=np.arange(200) % count) is None


def test_folds_that_follow_a_column(table):
    assert "column 'b'" in finding(table, folds=table["b"][:200].rank().to_numpy() // 21)


@pytest.mark.parametrize("n_unlabeled", [1, 3])
def test_tiny_and_constant_tables(n_unlabeled):
    assert finding(np.ones((10 + n_unlabeled, 2)), 10) is None
    assert finding(np.random.default_rng(0).normal(size=(10 + n_unlabeled, 4)), 10) is None


@pytest.mark.parametrize("estimator", [ssq.quantile, ssq.one_step_quantile])
def test_both_estimators_warn(table, estimator):
    table.loc[:199, "c"] += 1
    with pytest.warns(UserWarning, match="differ in distribution: column 'c'"):
        estimator(table[:200], table["a"][:200] + table["b"][:200], table[200:], rng=0)


@pytest.mark.slow
@pytest.mark.parametrize(
    "draw",
    [
        lambda rng: rng.normal(size=(1200, 20)) + rng.normal(size=(1200, 1)),
        lambda rng: rng.standard_cauchy((1200, 20)).round(),
        lambda rng: rng.random((1200, 40)) < np.geomspace(0.001, 0.2, 40),
    ],
    ids=["correlated", "tied and heavy-tailed", "rare"],
)
def test_false_alarms_are_rare(draw):
    """Fails less than once in 1,000 runs if the rate is at most 0.5%."""
    rng = np.random.default_rng(0)
    alarms = sum(finding(draw(rng)) is not None for _ in range(400))
    assert alarms <= binom.isf(0.001, 400, 0.005)

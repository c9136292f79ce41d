"""``quantile`` under a design: what must not change, what must, and what is refused."""

import pickle
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import stats
from sklearn.compose import make_column_transformer
from sklearn.dummy import DummyClassifier
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.model_selection import GroupKFold
from sklearn.neighbors import KNeighborsClassifier, KNeighborsRegressor
from sklearn.pipeline import make_pipeline

import ssq_lib as ssq
from ssq_lib.estimators.influence import weighted_rows
from ssq_lib.inputs.sample import read_sample
from ssq_lib.learner.conditional_cdf import fit_conditional_cdf
from ssq_lib.studies import schemes

ROWS = 600
LEVELS = np.array([0.25, 0.5, 0.75])
NAMED = ssq.Design("weight", "chance", "region", "home")


def survey(seed=0):
    """A table with a column for each field, and a response that is missing where unlabeled."""
    rng = np.random.default_rng(seed)
    table = pd.DataFrame({"x": rng.normal(size=ROWS), "z": rng.normal(size=ROWS)})
    table["weight"] = rng.uniform(1, 3, ROWS)
    table["chance"] = np.where(table["x"] > 0, 0.5, 0.1)
    table["region"] = np.repeat(["north", "south"], ROWS // 2)
    table["home"] = np.arange(ROWS) // 3 % 100  # the same numbers in both regions
    y = 2 * table["x"] + rng.normal(size=ROWS)
    return table, y.where(rng.random(ROWS) < table["chance"]).to_numpy()


def numbers(result):
    return np.concatenate([result.to_frame().to_numpy().ravel(), *result.confidence_band()])


def fit(X, y, unlabeled=None, **options):
    return numbers(ssq.quantile(X, y, unlabeled, LEVELS, rng=0, **options))


@pytest.mark.parametrize(
    "design",
    [
        ssq.Design(),
        ssq.Design(weights=np.full(ROWS, 3.7), label_probability=np.full(ROWS, 0.2)),
        ssq.Design(strata=np.zeros(ROWS), clusters=np.arange(ROWS)),
    ],
)
def test_a_plain_design_changes_nothing(design):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(ROWS, 2))
    y = np.where(np.arange(ROWS) < 120, X[:, 0] + rng.normal(size=ROWS), np.nan)
    assert np.array_equal(fit(X, y, design=design), fit(X, y))
    alone = ssq.sample_quantile(y, LEVELS, design=design)
    assert np.array_equal(numbers(alone), numbers(ssq.sample_quantile(y[:120], LEVELS)))


@pytest.mark.parametrize("factor", [1e-200, 0.37, 1e200])
def test_only_the_ratios_of_the_weights_matter(factor):
    table, y = survey()
    scaled = table.assign(weight=table["weight"] * factor)
    assert fit(scaled, y, design=NAMED) == pytest.approx(fit(table, y, design=NAMED), rel=1e-9)


def test_names_arrays_and_two_tables_agree():
    table, y = survey()
    expected = fit(table, y, design=NAMED)
    fields = ["weight", "chance", "region", "home"]
    covariates = table[["x", "z", "region"]]
    assert np.array_equal(fit(covariates, y, design=ssq.Design(*map(table.get, fields))), expected)

    labeled = ~np.isnan(y)
    reversed_columns = table[~labeled].iloc[:, ::-1]
    assert np.array_equal(fit(table[labeled], y[labeled], reversed_columns, design=NAMED), expected)

    labeled_first = pd.concat([table[labeled], table[~labeled]])
    design = ssq.Design(*(labeled_first[name].tolist() for name in fields))
    found = fit(covariates[labeled], y[labeled], covariates[~labeled], design=design)
    assert np.array_equal(found, expected)


@pytest.mark.parametrize("convert", [pl.DataFrame, pa.table])
@pytest.mark.parametrize("chance", ["chance", LogisticRegression()])
def test_other_kinds_of_table(convert, chance):
    table, y = survey()
    design = ssq.Design("weight", chance, "region", "home")
    found = fit(convert(table.to_dict("list")), y, design=design)
    assert found == pytest.approx(fit(table, y, design=design))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["y", "weight", "chance", "region", "home"])
def test_a_series_in_another_order_is_paired_by_index(name):
    table, y = survey()
    X = table[["x", "z"]]
    columns = dict(table.drop(columns=X.columns).items(), y=pd.Series(y))
    shuffled = columns | {name: columns[name].sample(frac=1, random_state=0)}
    first, second = (
        fit(X, each.pop("y"), design=ssq.Design(*each.values())) for each in (columns, shuffled)
    )
    assert np.array_equal(first, second)


def test_only_the_stratum_is_a_covariate():
    seen = []

    class Spy(LinearRegression):
        def fit(self, X, y):
            seen.append(list(X.columns))
            return super().fit(X[["x"]], y)

        def predict(self, X):
            return super().predict(X[["x"]])

    fit(*survey(), design=NAMED, learner=Spy())
    assert seen == [["x", "z", "region"]] * 11  # one trial, and ten folds


def test_clusters_are_read_within_strata():
    table, y = survey()
    renumbered = table.assign(home=np.arange(ROWS) // 3)
    assert np.array_equal(fit(renumbered, y, design=NAMED), fit(table, y, design=NAMED))


def test_a_row_of_weight_zero_is_left_out_of_its_cluster():
    table, y = survey()
    table.loc[::7, "weight"] = 0
    kept = table["weight"] > 0
    assert np.array_equal(fit(table, y, design=NAMED), fit(table[kept], y[kept], design=NAMED))


def test_folds_keep_a_cluster_whole():
    table, y = survey()
    labeled = ~np.isnan(y)
    home = (np.arange(ROWS) // 3)[labeled]
    folds = ssq.quantile(table, y, design=NAMED, rng=0).folds
    assert pd.Series(folds).groupby(home).nunique().max() == 1

    ssq.quantile(table, y, design=NAMED, folds=list(GroupKFold(4).split(home, groups=home)))
    with pytest.raises(ValueError, match="splits a cluster"):
        ssq.quantile(table, y, design=NAMED, folds=np.arange(labeled.sum()) % 4)


def test_copies_of_a_row_in_its_cluster_add_nothing():
    """Even to a learner that could look a label up from its copy."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(400, 1))
    y = np.where(np.arange(400) < 100, rng.normal(size=400), np.nan)
    copies = np.repeat(np.arange(400), 5)
    design = ssq.Design(clusters=copies)
    result = ssq.quantile(
        X[copies], y[copies], design=design, learner=KNeighborsRegressor(1), rng=0
    )
    once = ssq.quantile(X[:100], y[:100])
    assert result.standard_error == pytest.approx(once.standard_error, rel=0.1)


def test_strata_may_be_labeled_at_their_own_rates():
    rng = np.random.default_rng(0)
    strata = np.repeat([0, 1], 1000)
    is_labeled = np.arange(2000) % np.where(strata, 5, 50) == 0
    y = np.where(is_labeled, 10 * strata + rng.random(2000), np.nan)
    result = ssq.quantile(rng.random(2000), y, tau=0.3, design=ssq.Design(strata=strata), rng=0)
    assert 0 < result.estimate < 1  # of the labels, only a tenth are there


def test_a_classifier_gets_the_table_and_recovers_the_chances():
    table, y = survey()
    columns = make_column_transformer(("passthrough", ["chance"]))
    classifier = make_pipeline(columns, LogisticRegression(C=1e4))
    sample = read_sample(table, y, design=ssq.Design(label_probability=classifier), rng=0)
    a = sample.sampling.a

    # Weighted, the labels have the table's share of likely rows. Unweighted they have five sixths.
    is_likely = table["chance"] == 0.5
    assert a @ is_likely[sample.is_labeled] == pytest.approx(is_likely.mean(), abs=0.05)


def test_a_classifier_that_says_zero_or_one_gives_no_wild_weights():
    """The true weights are 2 and 10. One neighbour ranks the rows, but its chances are absurd."""
    table, y = survey()
    design = ssq.Design(label_probability=KNeighborsClassifier(1))
    a = read_sample(table[["x"]], y, design=design, rng=0).sampling.a
    assert 1 < a.max() / a.min() < 5


def test_estimated_chances_are_balanced_on_the_prediction():
    """This classifier knows nothing, yet the labels must come to look more like all the rows."""
    table, y = survey()
    design = ssq.Design(label_probability=DummyClassifier())
    with warnings.catch_warnings(action="ignore"):
        sample = read_sample(table[["x"]], y, design=design, rng=0)
    balanced = weighted_rows(sample, fit_conditional_cdf(sample))

    x = table["x"] - table["x"].mean()
    before, after = (each.a @ x[sample.is_labeled] for each in (sample.sampling, balanced))
    assert abs(after) < before / 2


def test_rows_that_are_never_labeled_draw_a_warning():
    table, y = survey()
    design = ssq.Design(label_probability=LogisticRegression())
    assert "ExtremeWeightsWarning" not in categories(table[["x"]], y, design)

    y = np.where(table["x"] < 0, np.nan, y)
    assert "never labeled" in categories(table[["x"]], y, design)["ExtremeWeightsWarning"]


@pytest.mark.parametrize("field", [None, "strata", "clusters"])
def test_a_right_learner_makes_up_for_wrong_chances(field):
    """Low rows are labeled more often, and the design says otherwise. The labels alone err by 0.4
    at τ = 0.9; the standard error is about 0.012."""
    rng = np.random.default_rng(0)
    rows = 40_000
    x = rng.normal(size=rows)
    y = np.where(rng.logistic(size=rows) > x, 0.8 * x + 0.6 * rng.normal(size=rows), np.nan)

    groups = {"strata": np.arange(rows) % 4, "clusters": np.arange(rows) // 2}
    design = ssq.Design(**{name: value for name, value in groups.items() if name == field})
    with pytest.warns(ssq.warnings.ShiftWarning):
        result = ssq.quantile(x, y, tau=0.9, design=design, learner=LinearRegression(), rng=0)
    assert result.estimate == pytest.approx(stats.norm.ppf(0.9), abs=0.06)


def test_results_can_be_pickled():
    table, y = survey()
    design = ssq.Design(table["weight"], clusters=table["home"])
    for result in ssq.quantile(table, y, design=NAMED), ssq.sample_quantile(y, design=design):
        assert np.array_equal(result.to_frame(), pickle.loads(pickle.dumps(result)).to_frame())


def assert_covers(draw_and_fit, truth):
    """A true 95% fails less than once in 1,000 runs, and 75% fails nineteen times in 20."""
    repeats = 60
    covered = 0
    for k in range(repeats):
        low, high = draw_and_fit(np.random.default_rng([1, k])).confidence_interval()
        covered += low <= truth <= high
    assert covered >= stats.binom.ppf(0.001, repeats, 0.95)


@pytest.mark.parametrize("scheme", schemes.SCHEMES)
def test_coverage(scheme):
    def draw_and_fit(rng):
        X, y, design = schemes.draw("nhefs", scheme, rng)
        with warnings.catch_warnings(action="ignore", category=ssq.warnings.InputWarning):
            return ssq.quantile(X, y, design=design, folds=3, rng=rng)

    assert_covers(draw_and_fit, truth=schemes.population("nhefs").quantile(0.5))


def test_coverage_of_the_design_in_the_docstring():
    """One interval may miss by chance, so the example's design is judged on many."""
    cohort = ssq.load_nhefs()
    X = cohort.drop(columns="wt82")
    chance = np.where(X["wt71"] > 80, 0.4, 0.1)

    def draw_and_fit(rng):
        y = cohort["wt82"].where(rng.random(len(X)) < chance)
        return ssq.quantile(X, y, design=ssq.Design(label_probability=chance), rng=rng)

    assert_covers(draw_and_fit, truth=cohort["wt82"].median())


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("chance", 0, "label_probability is zero in 1 row.*position 5"),
        ("chance", 1.5, "label_probability is above one"),
        ("chance", -0.1, "label_probability is negative"),
        ("chance", np.nan, "label_probability is missing"),
        ("weight", -1, "weights is negative"),
        ("weight", np.nan, "weights is missing"),
        ("weight", np.inf, "weights is infinite"),
        ("region", None, "strata is missing"),
        ("home", np.nan, "clusters is missing"),
    ],
)
def test_a_bad_value_is_named(column, value, message):
    table, y = survey()
    table[column] = table[column].mask(table.index == 5, value)
    with pytest.raises(ValueError, match=message):
        ssq.quantile(table, y, design=NAMED)


@pytest.mark.parametrize(
    ("design", "message"),
    [
        (ssq.Design(weights=np.ones(7)), "weights has 7 entries, but there are 600 rows"),
        (ssq.Design(strata="state"), "'state' is not the name of a column"),
        (ssq.Design(strata=np.ones((ROWS, 2))), "it has 2 columns"),
        (ssq.Design(weights="region"), "weights must hold real numbers"),
        (ssq.Design(weights=np.zeros(ROWS)), "weights above zero"),
        (ssq.Design(clusters=np.ones(ROWS)), "rows are in one cluster"),
        (ssq.Design(label_probability=LinearRegression()), "must be a classifier"),
        (ssq.Design(label_probability=LogisticRegression), "with brackets"),
        ({"weights": "weight"}, "must be an ssq_lib.Design"),
    ],
)
def test_a_bad_field_is_named(design, message):
    with pytest.raises((ValueError, TypeError), match=message):
        ssq.quantile(*survey(), design=design)


def test_the_labels_alone_have_no_columns_to_name_or_learn_from():
    _, y = survey()
    with pytest.raises(ValueError, match="no table here"):
        ssq.sample_quantile(y, design=NAMED)
    with pytest.raises(ValueError, match="needs covariates"):
        ssq.sample_quantile(y, design=ssq.Design(label_probability=LogisticRegression()))


def categories(X, y, design):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        ssq.quantile(X, y, design=design, rng=0)
    return {item.category.__name__: str(item.message) for item in caught}


def test_warnings_about_the_design():
    table, y = survey()
    assert categories(table, y, NAMED) == {}

    heavy = table.copy()
    heavy.loc[np.flatnonzero(~np.isnan(y))[0], "weight"] = 200
    assert "ExtremeWeightsWarning" in categories(heavy, y, NAMED)
    assert "FewClustersWarning" in categories(table.assign(home=table["home"] % 6), y, NAMED)

    partly_shared = table["chance"].set_axis(table.index + 100)
    design = ssq.Design(label_probability=partly_shared)
    assert "IndexOrderWarning" in categories(table.set_axis(table.index + 1), y, design)


def test_the_effective_size_of_weighted_labels_is_what_they_are_worth():
    """Weights that are unrelated to the response leave about Kish's count, here 190 of 400."""
    rng = np.random.default_rng(0)
    weights = stats.lognorm(0.9).ppf((np.arange(400) + 0.5) / 400)
    result = ssq.sample_quantile(rng.normal(size=400), design=ssq.Design(weights))
    kish = weights.sum() ** 2 / (weights @ weights)
    assert result.effective_sample_size == pytest.approx(kish, rel=0.15)


def test_weight_zero_in_every_unlabeled_row_is_named():
    table, y = survey()
    with pytest.warns(UserWarning, match="weights is 0 in every unlabeled row"):
        ssq.quantile(table[["x"]], y, design=ssq.Design(1.0 * np.isfinite(y)))


def test_an_open_end_in_a_subgroup_is_explained_at_once():
    """The 100 members would bound the 0.95-quantile if they were equal. The top 20 weigh more."""
    weights = np.repeat([0, 1, 10], [500, 80, 20])
    with pytest.warns(ssq.warnings.FewLabelsWarning, match="from above.*takes 72 random ones"):
        result = ssq.sample_quantile(np.arange(600.0), 0.95, design=ssq.Design(weights))
    assert result.confidence_interval().high == np.inf


def test_the_shift_warning_allows_for_the_design():
    table, y = survey()
    assert "Design" in categories(table[["x", "z"]], y, None)["ShiftWarning"]
    forgetful = ssq.Design(weights="weight", clusters="home")
    assert "'x'" in categories(table[["x", "weight", "home"]], y, forgetful)["ShiftWarning"]


@pytest.mark.slow
@pytest.mark.parametrize("sign", [1, -1])
def test_coverage_when_rarely_labeled_rows_hold_surprises(sign):
    """The covariate puts 70% of rows far from the tail, yet 3.5% of all rows jump into it.

    Those 70% get some 40 labels, which often hold no jump. An interval that then trusts the
    imputer covers about 0.84. A true coverage of 0.94 fails this test once in 1,000 runs.
    """
    rng = np.random.default_rng(0)

    def draw(rows):
        x = rng.normal(size=rows)
        noise = rng.normal(size=rows)
        return x, sign * np.where(rng.random(rows) < 0.035, 1.5 + abs(noise), x + 0.4 * noise)

    tau = 0.5 + 0.4 * sign
    truth = np.quantile(draw(1_000_000)[1], tau)
    covered = 0
    for _ in range(300):
        x, y = draw(2200)
        chance = np.where(x > stats.norm.ppf(0.7), 0.25, 0.025)
        y[rng.random(2200) > chance] = np.nan
        design = ssq.Design(label_probability=chance)
        with warnings.catch_warnings(action="ignore"):
            low, high = ssq.quantile(x, y, tau=tau, design=design, rng=rng).confidence_interval()
        covered += low <= truth <= high
    assert covered >= stats.binom.ppf(0.001, 300, 0.94)


@pytest.mark.slow
def test_coverage_when_only_the_learner_is_right():
    """The labels follow a covariate that says nothing of y, and the classifier ignores it. The
    error in that covariate's slope then reaches F̂ in full."""
    errors, reported = [], []
    for seed in range(200):
        rng = np.random.default_rng(seed)
        X = rng.normal(size=(1000, 2))
        y = 0.8 * X[:, 0] + 0.6 * rng.normal(size=1000)
        y[rng.logistic(size=1000) < 2 + 2 * X[:, 1]] = np.nan
        design = ssq.Design(label_probability=DummyClassifier())
        with warnings.catch_warnings(action="ignore"):
            result = ssq.quantile(X, y, design=design, learner=LinearRegression(), folds=5, rng=rng)
        errors.append(result.cdf(0).estimate - 0.5)
        reported.append(0.25 / result.effective_sample_size)

    # A variance that is right fails once in 1,000 runs.
    assert np.mean(np.square(errors)) / np.mean(reported) < stats.chi2.ppf(0.999, 200) / 200

"""The oracle's step, its exact moments, and the efficiencies that they adjust."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from ssq_lib import studies
from ssq_lib.studies import Setting
from ssq_lib.studies.comparison import setting_of
from ssq_lib.studies.control_variates import adjusted_efficiency, adjusted_mean, stored_steps
from ssq_lib.studies.designs import regression_function
from ssq_lib.studies.oracle import exact_moments, oracle_step
from ssq_lib.studies.store import SETTING
from ssq_lib.studies.truth import true_density

SMALL = Setting(model="c", n=40, N=60, p=2, q=2)


@pytest.mark.parametrize("model", ["d", "d_text", "e"])
def test_the_step_is_the_oracles_on_the_data_that_draw_gives(model):
    setting = Setting(model=model, n=30, N=50, p=9, q=3, tau=0.25)
    X, _, X_unlabeled = studies.draw(setting, 7)
    means = regression_function(setting, np.vstack([X, X_unlabeled]))
    chance = norm.cdf(studies.true_quantile(setting) - means)
    expected = (chance[:30].mean() - chance.mean()) / true_density(setting)
    assert oracle_step(setting, 7) == pytest.approx(expected)


def test_the_true_density_has_a_closed_form_in_the_linear_model():
    setting = Setting(model="b", n=200, p=10, q=8, tau=0.9)
    assert true_density(setting) == pytest.approx(norm.pdf(norm.ppf(0.9)) / 3)


@pytest.mark.parametrize("setting", [replace(SMALL, n=12), replace(SMALL, n=21, tau=0.7)], ids=str)
def test_the_exact_moments_agree_with_simulation(setting):
    """Four standard errors: six comparisons raise a false alarm about once in 2,500."""
    n, rng = setting.n, np.random.default_rng(0)
    theta, f = studies.true_quantile(setting), true_density(setting)
    U = np.sqrt(2) * rng.normal(size=(60_000, n + setting.N))
    means = U + U**2 / 2
    y = means[:, :n] + rng.normal(size=(len(U), n))
    chance = norm.cdf(theta - means)
    S = np.quantile(y, setting.tau, axis=1) - theta
    D = (chance[:, :n].mean(axis=1) - chance.mean(axis=1)) / f

    products = pd.DataFrame({"SS": S**2, "SD": S * D, "DD": D**2})
    exact = exact_moments(setting)
    assert (abs(products.mean() - list(exact)) < 4 * products.sem()).all()


def test_the_exact_moments_reach_the_oracle_efficiency_in_the_limit():
    setting = Setting(model="e", n=10**6, N=10**7, p=10, q=10)
    SS, SD, DD = exact_moments(setting)
    efficiency = SS / (SS + 2 * SD + DD)
    assert efficiency == pytest.approx(studies.oracle_efficiency(setting), rel=1e-3)


def test_the_standard_error_is_the_jackknifes():
    rng = np.random.default_rng(0)
    controls = rng.normal(size=(30, 2))
    values = 5 + controls @ [1, 2] + controls[:, 0] * rng.normal(size=30)

    def intercept(rows):
        design = np.column_stack([np.ones(30), controls])
        return np.linalg.lstsq(design[rows], values[rows])[0][0]

    left_out = [intercept(np.arange(30) != i) for i in range(30)]
    expected = intercept(slice(None)), np.sqrt(29) * np.std(left_out)
    assert adjusted_mean(values, controls) == pytest.approx(expected)


def test_a_mixture_of_the_oracles_errors_has_no_monte_carlo_error():
    supervised = studies.run_study(SMALL, [], 25)
    steps = np.array([oracle_step(SMALL, number) for number in range(25)])
    half_step = supervised.assign(method="ks1", estimate=supervised["estimate"] + steps / 2)
    half_step.loc[3, "estimate"] = np.nan  # a failed fit

    (cell,) = adjusted_efficiency(pd.concat([supervised, half_step[::-1]])).itertuples()
    SS, SD, DD = exact_moments(SMALL)
    assert cell.adjusted == pytest.approx(SS / (SS + SD + DD / 4))
    assert cell.adjusted_error == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(
    ("setting", "count", "dropped", "message"),
    [
        (SMALL, 3, None, "at least 20 replications"),
        (SMALL, 3, "supervised", "'supervised' too"),
        (replace(SMALL, tau=0.9), 20, None, "5 labels on each side"),
        (studies.paper_settings()[-1], 1, None, "no oracle"),
    ],
)
def test_what_cannot_be_adjusted_is_refused(setting, count, dropped, message):
    supervised = studies.run_study(setting, [], count)
    rows = pd.concat([supervised, supervised.assign(method="ks1")])
    with pytest.raises(ValueError, match=message):
        adjusted_efficiency(rows[rows["method"] != dropped])


def test_the_stored_steps_cover_the_stored_replications_and_can_be_recomputed():
    stored = studies.load_results().query("method == 'supervised' and model not in ['a', 'nhefs']")
    for _, last in stored.groupby(SETTING).tail(1).iterrows():
        assert np.isfinite(stored_steps()[setting_of(last)][: last["replication"] + 1]).all()
        assert len(stored_steps()[setting_of(last)]) > last["replication"]
    for _, row in stored.sample(20, random_state=0).iterrows():
        setting, number = setting_of(row), row["replication"]
        expected = oracle_step(setting, number)
        assert stored_steps()[setting][number] == pytest.approx(expected, abs=1e-5)

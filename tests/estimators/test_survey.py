"""The labels alone under a design, against R's ``svyquantile``. See ``survey/make.R``."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ssq_lib as ssq

FOLDER = Path(__file__).with_name("survey")
FIELDS = {
    "weighted": [],
    "stratified": ["strata"],
    "clustered": ["clusters"],
    "two_stage": ["strata", "clusters"],
}


def case(table):
    rows = pd.read_csv(FOLDER / "samples.csv").query("table == @table")
    figures = pd.read_csv(FOLDER / "figures.csv").query("table == @table")
    columns = {"strata": rows["stratum"], "clusters": rows["cluster"]}
    design = ssq.Design(rows["weight"], **{name: columns[name] for name in FIELDS[table]})
    return rows["fat"], design, figures


@pytest.mark.parametrize("table", FIELDS)
def test_sample_quantile_has_the_estimate_of_r(table):
    y, design, figures = case(table)
    found = ssq.sample_quantile(y, figures["tau"], design=design)
    assert found.estimate.tolist() == figures["estimate"].tolist()


@pytest.mark.parametrize("table", FIELDS)
def test_the_intervals_are_near_those_of_r(table):
    """R's test is exact where ours is mid-p, but it has none of our allowances for the variance.

    The bounds are those that docs/designs.md states.
    """
    y, design, figures = case(table)
    ours = ssq.sample_quantile(y, figures["tau"], design=design).confidence_interval()
    theirs = figures[["low", "high"]].to_numpy().T
    width = np.ptp(theirs, axis=0)
    ratio = np.ptp(ours, axis=0) / width
    assert ratio.min() > 0.8 and ratio.max() < 1.4
    assert np.all(np.abs(ours - theirs) < 0.5 * width)


@pytest.mark.parametrize("table", FIELDS)
def test_quantile_without_unlabeled_rows_has_the_same_estimate(table):
    y, design, figures = case(table)
    found = ssq.quantile(np.ones(len(y)), y, tau=figures["tau"], design=design)
    assert found.estimate.tolist() == figures["estimate"].tolist()


def test_a_missing_label_marks_an_unlabeled_row():
    rng = np.random.default_rng(0)
    chance = rng.uniform(0.1, 0.9, 400)
    is_labeled = rng.random(400) < chance
    y = np.where(is_labeled, rng.normal(size=400), np.nan)
    whole = ssq.sample_quantile(y, design=ssq.Design(label_probability=chance))
    part = ssq.sample_quantile(y[is_labeled], design=ssq.Design(1 / chance[is_labeled]))
    assert whole.estimate == part.estimate

    # The unlabeled rows' chances enter only the allowance for what the labels missed.
    interval = part.confidence_interval()
    assert whole.confidence_interval() == pytest.approx(interval, abs=0.05 * np.ptp(interval))


def test_an_estimate_at_the_largest_label_still_has_an_interval():
    weights = np.append(np.ones(59), 8)
    result = ssq.sample_quantile(np.arange(60.0), 0.9, design=ssq.Design(weights))
    low, high = result.confidence_interval()
    assert low < result.estimate == 59 <= high


@pytest.mark.parametrize("group", [0, 1])
@pytest.mark.parametrize("table", FIELDS)
def test_a_domain_agrees_with_r(table, group):
    """Groups, from the labels alone, against ``svyby``. See ``survey/domains.R``."""
    rows = pd.read_csv(FOLDER / "samples.csv").query("table == @table")
    rows = rows.rename(columns={"stratum": "strata", "cluster": "clusters"})
    r = pd.read_csv(FOLDER / "domains.csv").query("table == @table and group == @group")

    by = ((rows["clusters"] % 4 != 0) & ((rows.index + 1) % 3 != 0)).astype(int)
    assert set(rows["clusters"][by == 1]) < set(rows["clusters"])
    design = ssq.Design(rows["weight"], **{name: rows[name] for name in FIELDS[table]})
    fit = ssq.sample_quantile(rows["fat"], r["tau"], by=by, design=design)[group]
    shares = fit.cdf(r["estimate"]).to_frame().set_axis(r.index)

    assert fit.estimate.tolist() == r["estimate"].tolist()
    np.testing.assert_allclose(shares["estimate"], r["share"], rtol=1e-12)

    # R takes a variance at one threshold, where we average over nearby ones. From c units, its
    # standard error has a relative error of 1 / √(2c) of its own. Allow twice that.
    units = rows[by == group]
    if "clusters" in FIELDS[table]:
        units = units.drop_duplicates(FIELDS[table])
    tolerance = 2 / np.sqrt(2 * len(units))
    np.testing.assert_allclose(shares["standard_error"], r["error"], rtol=tolerance)

    # An end lies two standard errors out. R's test is also stricter than our mid-p test, by at
    # most one of the effective labels.
    one_label = r["error"] ** 2 / (r["share"] * (1 - r["share"]))
    for end in ("low", "high"):
        assert np.all(np.abs(shares[end] - r[end]) < 2 * tolerance * r["error"] + one_label)

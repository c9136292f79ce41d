"""The flags of ``ssq estimate`` that give a design, and how their columns are read."""

import json
from dataclasses import fields

import numpy as np
import pandas as pd
import pytest

import ssq_lib as ssq
from ssq_lib.commands.design import FIELDS

ROWS = 400
EVERY_FLAG = "--weights W --label-probability p --strata region --clusters id"


@pytest.fixture
def survey(ssq_command):
    """Without its flag, ``id`` would pass for row numbers, and the weight 999 for a code."""
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"id": 1 + np.arange(ROWS) // 2, "x": rng.normal(size=ROWS).round(3)})
    table["region"] = 1 + table["id"] % 3
    table["w"] = np.where(rng.random(ROWS) < 0.03, 999, rng.integers(200, 300, ROWS))
    table["p"] = np.where(table["x"] > 0, 0.5, 0.15)
    y = table["x"] + table["region"] + rng.normal(0, 0.5, ROWS)
    table["y"] = y.round(3).where(rng.random(ROWS) < table["p"])
    table.to_csv("survey.csv", index=False)
    return table


@pytest.fixture
def estimate(ssq_command):
    def estimate(arguments):
        out, err = ssq_command(f"estimate {arguments} --response y --json")
        (row,) = json.loads(out)
        return [row[name] for name in ("estimate", "standard_error", "low", "high")], err

    return estimate


def by_library(X, y, **design):
    """The fit with the labeled rows first, as the command passes them."""
    order = y.isna().sort_values(kind="stable").index
    design = ssq.Design(**{name: column[order] for name, column in design.items()})
    result = ssq.quantile(X.loc[order], y[order], design=design, rng=0)
    return pytest.approx([result.estimate, result.standard_error, *result.confidence_interval()])


def test_every_field_has_a_flag():
    assert set(FIELDS) == {field.name for field in fields(ssq.Design)}


def test_all_flags_give_the_library_result(survey, estimate):
    region = survey["region"].astype(str)
    X = survey[["x"]].assign(region=pd.Categorical(region, region.unique()))
    expected = by_library(
        X,
        survey["y"],
        weights=survey["w"],
        label_probability=survey["p"],
        strata=survey["region"],
        clusters=survey["id"],
    )
    found, err = estimate(f"survey.csv {EVERY_FLAG}")
    assert found == expected
    assert "numbers: 'x'\n" in err and "categories: 'region'\n" in err and "clusters: 'id'" in err
    assert "warning" not in err

    survey.to_excel("survey.xlsx", index=False)
    survey.to_stata("survey.dta", write_index=False)
    survey.to_csv("european.csv", sep=";", decimal=",")
    for file in ("survey.xlsx", "survey.dta", "european.csv"):
        assert estimate(f"{file} {EVERY_FLAG}")[0] == expected

    survey.dropna().to_csv("labeled.csv", index=False)
    survey[survey["y"].isna()].drop(columns="y").to_excel("rest.xlsx", index=False)
    assert estimate(f"labeled.csv --unlabeled rest.xlsx {EVERY_FLAG}")[0] == expected


@pytest.mark.parametrize("flag", ["weights", "clusters"])
def test_a_column_that_counts_up_is_kept_for_the_design(survey, estimate, flag):
    table = survey[["x", "p", "y"]].assign(id=100 + np.arange(ROWS))
    table.to_csv("serial.csv", index=False)
    assert "only numbers the rows" in estimate("serial.csv --label-probability p")[1]

    found, err = estimate(f"serial.csv --label-probability p --{flag} id")
    design = {flag: table["id"], "label_probability": table["p"]}
    assert found == by_library(table[["x"]], table["y"], **design)
    assert "warning" not in err


def test_a_code_for_unknown_does_not_reach_the_design(survey, estimate):
    assert "'w' has 999, which looks like" in estimate("survey.csv --label-probability p")[1]

    survey.fillna({"y": 99}).to_csv("coded.csv", index=False)
    found, err = estimate(f"coded.csv {EVERY_FLAG} --missing 99 999")
    assert found == estimate(f"survey.csv {EVERY_FLAG}")[0]
    assert "'id' has 99, which is kept" in err and "'w' has 999, which is kept" in err


@pytest.mark.parametrize("spelling", ["1.{}", "1234567890123456789{}"])
def test_clusters_that_are_equal_as_floats_stay_apart(survey, estimate, spelling):
    survey.assign(id=survey["id"].map(spelling.format)).to_csv("names.csv", index=False)
    found, err = estimate(f"names.csv {EVERY_FLAG}")
    assert found == estimate(f"survey.csv {EVERY_FLAG}")[0]
    assert ("0' in column 'id' count as two" in err) == (spelling == "1.{}")


def test_a_cluster_that_two_files_spell_differently(survey, estimate):
    survey.dropna().to_csv("labeled.csv", index=False)
    survey[survey["y"].isna()].astype({"id": float}).to_csv("rest.csv", index=False)
    _, err = estimate(f"labeled.csv --unlabeled rest.csv {EVERY_FLAG}")
    assert ".0' in column 'id' count as two" in err


def test_estimated_chances_undo_the_selection(ssq_command, estimate):
    rng = np.random.default_rng(0)
    x = rng.normal(size=3000)
    y = pd.Series(x + rng.normal(size=3000)).where(rng.random(3000) < 1 / (1 + np.exp(2 - x)))
    kind = rng.choice(["a", "b", None], 3000)
    pd.DataFrame({"x": x, "kind": kind, "y": y}).to_csv("selected.csv", index=False)

    def sample_median(flags):
        out, err = ssq_command(f"estimate selected.csv --response y {flags}")
        row = out.split("Without covariates:")[1].strip().splitlines()[2]
        return float(row.split()[1]), err

    # The true median is 0, and the weighted sample median has a standard error near 0.15.
    ignored, err = sample_median("")
    assert ignored > 0.5 and "--estimate-chances" in err
    weighted, err = sample_median("--estimate-chances")
    assert abs(weighted) < 0.45 and "differ in distribution" not in err


@pytest.mark.parametrize(
    ("column", "cell", "message"),
    [
        ("w", "", "'w' every row needs a weight of 0 or more; see line 7."),
        ("w", "-9", "a weight of 0 or more; see line 7."),
        ("w", "heavy", "line 7 has 'heavy' in column 'w'"),
        ("p", "0", "'p' every row needs a chance above 0 and at most 1; see line 7."),
        ("p", "15", "at most 1; see line 7."),
        ("p", "<0.01", "at most 1; see line 7."),
        ("id", "NA", "'id' every row needs a value; see line 7."),
    ],
)
def test_a_bad_cell_is_named(survey, ssq_command, column, cell, message):
    table = survey.astype(object)
    table.loc[5, column] = cell
    table.to_csv("bad.csv", index=False)
    assert message in ssq_command(f"estimate bad.csv --response y {EVERY_FLAG}", 2)[1]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--weights wt", "no column 'wt'"),
        ("--weights w --drop w", "'w' cannot be weights and drop"),
        ("--clusters y", "'y' cannot be response and clusters"),
        ("--strata id --clusters ID", "'id' cannot be strata and clusters"),
        ("--weights w --drop id x region p", "no column besides 'y'"),
        ("--weights w --unlabeled narrow.csv", "--unlabeled file has no column 'w'"),
    ],
)
def test_flags_that_cannot_be_met(survey, ssq_command, flags, message):
    survey.drop(columns=["w", "y"]).to_csv("narrow.csv", index=False)
    assert message in ssq_command(f"estimate survey.csv --response y {flags}", 2)[1]

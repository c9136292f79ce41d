"""``ssq estimate``, from the arguments to the output and the exit status."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ssq_lib as ssq
from ssq_lib.cli import main

SAMPLES = Path(__file__).parents[1] / "files" / "samples"


@pytest.fixture
def table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"x": rng.normal(size=300).round(4), "kind": rng.choice(["a", "b"], 300)})
    table["y"] = (table["x"] + (table["kind"] == "a") + rng.normal(0, 0.4, 300)).round(4)
    table.loc[60:, "y"] = np.nan
    table.to_csv("all.csv", index=False)
    return table


@pytest.fixture
def samples(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(SAMPLES, tmp_path / "samples"))


@pytest.fixture
def run(capsys):
    def run(arguments, status=0):
        assert main(["estimate", *arguments.split()]) == status
        out, err = capsys.readouterr()
        assert status == 0 or out == ""
        return json.loads(out) if "--json" in arguments else out, err

    return run


def test_json_is_the_library_result(table, run):
    rows, err = run("all.csv --response y --tau 0.25 0.5 --tau 0.75 --seed 3 --json")
    X = table[["x", "kind"]]
    result = ssq.quantile(X[:60], table["y"][:60], X[60:], [0.25, 0.5, 0.75], rng=3)
    assert rows == result.to_frame().drop(columns="effective_sample_size").to_dict("records")
    assert (rows[0]["n_labeled"], rows[0]["n_unlabeled"]) == (60, 240)
    assert "numbers: 'x'" in err and "categories: 'kind'" in err


def test_text_shows_both_estimates(table, run):
    out, _ = run("all.csv --response Y")
    assert "60 labeled and 240 unlabeled" in out and "Sample quantile" in out


def test_every_way_of_saving_gives_one_answer(table, run):
    table.to_csv("european.csv", sep=";", decimal=",", na_rep="NA", encoding="utf-16")
    table.to_csv("tabs.tsv", sep="\t", na_rep=".", index=False)
    table.to_excel("book.xlsx", startrow=2)
    table[:100].to_csv("first.csv")
    table[100:][["kind", "x"]].rename(columns=str.upper).to_excel("rest.xlsx", index_label="id")
    table.to_csv("packed.csv.gz", index=False)
    table.to_stata("stata.dta")

    expected, _ = run("all.csv --response y --json")
    for file in ("european.csv", "tabs.tsv", "book.xlsx", "packed.csv.gz", "stata.dta"):
        assert run(f"{file} --response y --json")[0] == expected
    assert run("first.csv --unlabeled rest.xlsx --response y --json")[0] == expected


def test_files_with_no_header(table, run):
    table.to_csv("bare.csv", index=False, header=False)
    table[:60].to_csv("first.csv", index=False)
    table[60:][["x", "kind"]].to_csv("rest.csv", index=False, header=False)
    expected, _ = run("all.csv --response y --json")

    assert "(--no-header)" in run("bare.csv --response 3", 2)[1]
    assert run("bare.csv --response 3 --no-header --json")[0] == expected

    both = "first.csv --unlabeled rest.csv --response y"
    assert "(--unlabeled-no-header)" in run(both, 2)[1]
    assert run(f"{both} --unlabeled-no-header --json")[0] == expected


@pytest.mark.parametrize(
    ("arguments", "tau", "labels"),
    [
        ("below_limit.csv --response lead", 0.5, 200),
        ("codes_998_999.csv --response weight --missing 998 999", 0.9, 80),
        ("code_-200.csv --response weight --missing=-200", 0.1, 80),
        ("first_row_NA.csv --response weight", 0.5, 19),
        ("header_taken_from_data.csv --response weight", 0.5, 19),
        ("total_then_mean.csv --response weight --skip 42 43", 0.5, 20),
        ("total_without_word.csv --response weight --skip 42", 0.5, 20),
        ("world_bank_layout.csv --response 2021", 0.5, 20),
        ("stata_dates.csv --response weight", 0.5, 20),
    ],
)
def test_sample_files_give_what_a_careful_reading_by_pandas_gives(
    samples, run, arguments, tau, labels
):
    name, _, response, *_ = arguments.split()
    by_hand = {
        "world_bank_layout.csv": {"skiprows": 4, "usecols": range(7)},
        "total_then_mean.csv": {"nrows": 40},
        "total_without_word.csv": {"nrows": 40},
        "stata_dates.csv": {"parse_dates": ["visit"], "date_format": "%d%b%Y"},
    }
    table = pd.read_csv(name, na_values=[998, 999, -200], **by_hand.get(name, {}))
    y = table.pop(response).replace("<0.5", "0.4999999").astype(float)
    expected = ssq.quantile(table, y, tau=tau, rng=0)

    (row,), err = run(f"{arguments} --tau {tau} --json")
    assert row["estimate"] == pytest.approx(expected.estimate, rel=1e-5)
    assert (row["n_labeled"], row["n_unlabeled"]) == (labels, len(table) - labels)
    assert "warning" not in err


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("codes_998_999.csv", 2, "--missing 998 999"),
        ("code_-200.csv", 2, "--missing=-200"),
        ("total_then_mean.csv", 2, "--skip 42 43"),
        ("total_without_word.csv", 2, "--skip 42"),
        ("below_limit.csv --response lead --tau 0.1", 0, "the interval reaches the censored"),
        ("below_limit.csv --response lead --tau 0.4", 0, "an end below 0.5, report only"),
        ("below_limit.csv --response lead --missing <0.5", 0, "biases every quantile"),
    ],
)
def test_sample_files_that_need_a_word(samples, run, arguments, status, message):
    assert message in run(f"--response weight {arguments}", status)[1]


def test_a_result_above_an_upper_limit(table, run):
    table.assign(y=table["y"].astype(object).mask(table["y"] > 1, ">1")).to_csv("capped.csv")
    _, err = run("capped.csv --response y --tau 0.2 0.9")
    assert "tau=0.9, the interval reaches" in err and "above 1," in err
    assert "tau=0.2" not in err


def test_a_row_number_seen_in_either_file_is_dropped_from_both(table, run):
    table["case"] = np.r_[np.arange(60) * 1000, np.arange(240)]
    table[:60].to_csv("first.csv", index=False)
    table[60:].to_csv("rest.csv", index=False)
    rows, err = run("first.csv --unlabeled rest.csv --response y --json")
    assert rows == run("all.csv --response y --json")[0]
    assert "'case' only numbers the rows" in err


def test_an_unbounded_end_is_null(table, run):
    (row,), err = run("all.csv --response y --tau 0.99 --json")
    assert row["high"] is None and row["low"] <= row["estimate"]
    assert "Too few labels" in err


def test_no_unlabeled_rows(table, run):
    table[:60].to_csv("first.csv", index=False)
    (row,), err = run("first.csv --response y --json")
    assert row["n_unlabeled"] == 0 and "no row is unlabeled" in err


def test_labels_in_the_unlabeled_file_are_ignored_aloud(table, run):
    (row,), err = run("all.csv --unlabeled all.csv --response y --json")
    assert (row["n_labeled"], row["n_unlabeled"]) == (60, 540) and "ignored" in err


def test_the_flag_that_a_message_names_settles_it(table, run, tmp_path):
    (tmp_path / "rest.csv").write_text("x,kind\nlots,a\n1.5,b\n0.5,a\n")
    assert "--unlabeled-skip 2" in run("all.csv --unlabeled rest.csv --response y", 2)[1]
    (row,), _ = run("all.csv --unlabeled rest.csv --response y --unlabeled-skip 2 --json")
    assert (row["n_labeled"], row["n_unlabeled"]) == (60, 242)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("absent.csv --response y", "absent.csv"),
        (". --response y", "folder"),
        ("all.csv --response z", "no column 'z'"),
        ("all.csv --response kind", "line 2 has"),
        ("all.csv --response y --tau 50", "tau must be"),
        ("all.csv --response y --seed -1", "--seed"),
        ("all.csv --response y --drop x kind", "no column besides 'y'"),
        ("few.csv --response y", "5 labeled rows"),
        ("all.csv --response y --unlabeled narrow.csv", "--unlabeled file has no column 'kind'"),
    ],
)
def test_bad_input_exits_with_status_2(table, run, arguments, message):
    table[55:].to_csv("few.csv", index=False)
    table[["x"]].to_csv("narrow.csv", index=False)
    assert message in run(arguments, 2)[1]

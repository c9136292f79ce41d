"""``--by``, ``--confidence``, ``--csv`` and ``--plot``."""

import io
import json
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import ssq_lib as ssq

ESTIMATE = "estimate all.csv --response y"
GROUPS = ["=A1+1", "5-9", "$1_$"]


@pytest.fixture
def table(ssq_command):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"x": rng.normal(size=360).round(4), "kind": np.resize(GROUPS, 360)})
    table["y"] = (table["x"] + (table["kind"] == "5-9") + rng.normal(0, 0.4, 360)).round(4)[:120]
    table.to_csv("all.csv", index=False)
    yield table.astype({"kind": pd.CategoricalDtype(GROUPS)})
    plt.close("all")


def test_groups_and_confidence_give_the_library_result(table, ssq_command):
    fits = ssq.quantile(table[["x", "kind"]], table["y"], tau=[0.25, 0.5], by="kind", rng=0)
    expected = fits.to_frame(0.8).drop(columns="effective_sample_size")
    flags = "--by KIND --tau 0.25 0.5 --confidence 0.8"
    rows = json.loads(ssq_command(f"{ESTIMATE} {flags} --json")[0])
    pd.testing.assert_frame_equal(pd.DataFrame(rows), expected)

    text, _ = ssq_command(f"{ESTIMATE} {flags}")
    assert text.count("80% low") == 2 and "95%" not in text and text.count("5-9") == 4

    sheet = pd.read_csv(io.StringIO(ssq_command(f"{ESTIMATE} {flags} --csv")[0]))
    assert sheet.pop("group").unique().tolist() == ["'=A1+1", "'5-9", "$1_$"]
    pd.testing.assert_frame_equal(sheet, expected.drop(columns="group"))


def test_groups_over_two_files(table, ssq_command):
    table[:120].to_csv("first.csv", index=False)
    table[120:].drop(columns="y").to_csv("rest.csv", index=False)
    out, _ = ssq_command("estimate first.csv --unlabeled rest.csv --response y --by kind --json")
    assert [(row["n_labeled"], row["n_unlabeled"]) for row in json.loads(out)] == [(40, 80)] * 3


def test_a_group_with_no_labels_stops_no_other(table, ssq_command):
    table.assign(kind=np.r_[table["kind"][:-2], ["rare"] * 2]).to_csv("all.csv", index=False)
    out, err = ssq_command(f"{ESTIMATE} --by kind --tau 0.4 0.6 --json --plot groups.svg")
    assert {row["group"] for row in json.loads(out) if row["estimate"] is None} == {"rare"}
    assert "'rare'" in err
    assert [ax.get_title() for ax in plt.gcf().axes] == [f"kind: {group}" for group in GROUPS]


@pytest.mark.parametrize("form", ["", "--csv", "--json"])
def test_a_warning_is_shown_once_and_an_open_end_is_no_formula(table, ssq_command, form):
    out, err = ssq_command(f"{ESTIMATE} --tau 0.001 {form}")
    assert err.count("Too few labels") == 1 and "Too few" not in out
    assert ("-inf" in out) == (form == "")


@pytest.mark.parametrize(("name", "start"), [("a.png", b"\x89PNG"), ("a.PDF", b"%PDF")])
def test_a_plot_shows_the_deciles_that_are_printed(table, ssq_command, name, start):
    rows = json.loads(ssq_command(f"{ESTIMATE} --plot {name} --json")[0])
    assert Path(name).read_bytes().startswith(start) and len(rows) == 9
    drawn = plt.gcf().axes[0].lines[0].get_xydata().tolist()
    assert drawn == [[row["tau"], row["estimate"]] for row in rows]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--plot all.csv", "never overwritten"),
        ("--plot link.png", "never overwritten"),
        ("--plot a.doc", "must end in"),
        ("--plot a.png --tau 0.5", "two or more levels"),
        ("--confidence 95", "--confidence must be"),
        ("--confidence 0.05", "--confidence must be"),
        ("--by sort", "no column 'sort'"),
        ("--by y", "'y' cannot be response and by"),
        ("--by kind --missing 5-9", "'kind' every row needs a value; see line 3"),
    ],
)
def test_bad_input_writes_nothing(table, ssq_command, flags, message):
    Path("link.png").symlink_to("all.csv")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert message in ssq_command(f"{ESTIMATE} {flags}", 2)[1]
    assert {path: path.read_bytes() for path in Path().iterdir()} == before

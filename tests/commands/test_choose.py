"""``ssq choose``, and the way from it through the new labels to ``ssq estimate``."""

import csv
import errno
import json
import os
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import ssq_lib as ssq
from ssq_lib.files import writing

ROWS = 300
CHOOSE = "choose pilot.csv --response y --budget 40"


@pytest.fixture
def truth(ssq_command):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"x": rng.normal(size=ROWS).round(4), "z": rng.choice(["a", "b"], ROWS)})
    table["y"] = (table["x"] + (table["z"] == "a") + rng.normal(0, 0.3, ROWS)).round(4)
    table.assign(y=table["y"][::6]).to_csv("pilot.csv", index=False)
    return table


@pytest.fixture
def labeled(truth, ssq_command):
    """The plan's table with its labels filled in."""
    ssq_command(f"{CHOOSE} --out plan.csv")
    table = pd.read_csv("plan.csv")
    return table.assign(y=truth["y"].where(table["ssq_chosen"] != "no"))


def fill_in(path, labels):
    """Type the label into the third cell of each chosen row."""
    if path.suffix == ".xlsx":
        book = openpyxl.load_workbook(path)
        for row, label in zip(book.active.iter_rows(min_row=2), labels, strict=True):
            if row[3].value == "yes":
                row[2].value = label
        book.save(path)
        return

    separator = "\t" if path.suffix == ".tsv" else ","
    header, *rows = csv.reader(path.read_text("utf-8").splitlines(), delimiter=separator)
    for row, label in zip(rows, labels, strict=True):
        if row[3] == "yes":
            row[2] = str(label)
    path.write_text("\n".join(map(separator.join, [header, *rows])), "utf-8")


@pytest.mark.parametrize("name", ["pilot-chosen.xlsx", "my plan.csv", "plan.tsv"])
def test_the_round_trip_gives_the_library_result(truth, ssq_command, name):
    before = Path("pilot.csv").read_bytes()
    flag = "" if name.endswith("xlsx") else f"--out '{name}'"
    out, _ = ssq_command(f"{CHOOSE} --tau 0.8 --seed 4 {flag}")
    next_command = out.splitlines()[-1]
    assert "40 row(s) were chosen, but have no 'y' yet" in ssq_command(next_command, 2)[1]

    fill_in(Path(name), truth["y"])
    out, err = ssq_command(f"{next_command} --json")
    (row,) = json.loads(out)

    X = truth[["x", "z"]]
    y = truth["y"][::6].reindex(X.index)
    plan = ssq.choose_labels(X, y, 40, 0.8, rng=4)
    y.iloc[plan.rows] = truth["y"].iloc[plan.rows]
    result = ssq.quantile(X, y, tau=0.8, design=plan.design, rng=0)
    assert row == pytest.approx({name: result.to_frame()[name].item() for name in row}, rel=1e-9)
    assert row["estimate"] != pytest.approx(ssq.quantile(X, y, tau=0.8, rng=0).estimate)

    # Neither added column is a covariate.
    assert "numbers: 'x'\n" in err and "categories: 'z'\n" in err
    assert "label probability: 'ssq_chance'" in err and "warning" not in err
    assert Path("pilot.csv").read_bytes() == before


def test_the_user_is_told_what_a_copy_may_change(truth, ssq_command):
    pd.read_csv("pilot.csv").to_excel("book.xlsx", index=False)
    assert "copied as their values" in ssq_command(CHOOSE.replace("pilot.csv", "book.xlsx"))[1]
    assert "may still turn 007 into 7" in ssq_command(f"{CHOOSE} --out plan.csv")[1]


def test_sorted_rows_and_a_renamed_chance_keep_the_design(labeled, ssq_command):
    table = labeled.sort_values("ssq_chosen")
    table.to_csv("sorted.csv", index=False)
    table.rename(columns={"ssq_chance": "p"}).rename(columns=str.upper).to_csv("renamed.csv")

    expected, _ = ssq_command("estimate sorted.csv --response y")
    assert ssq_command("estimate renamed.csv --response y --label-probability p")[0] == expected
    table.rename(columns=lambda name: name.replace("_", " ").title()).to_csv("words.csv")
    assert ssq_command("estimate words.csv --response y")[0] == expected
    assert "'ssq_chance' that gives them" in ssq_command("estimate renamed.csv --response y", 2)[1]


@pytest.mark.parametrize(
    ("mark", "column", "value", "message"),
    [
        ("yes", "y", np.nan, "were chosen, but have no 'y' yet"),
        ("pilot", "y", np.nan, "were chosen, but have no 'y' yet"),
        ("no", "y", 1.5, "were not chosen, but have a value of 'y'"),
        ("yes", "ssq_chosen", "done", "have none of 'pilot', 'yes', 'no' in column 'ssq_chosen'"),
    ],
)
def test_labels_that_depart_from_the_plan(labeled, ssq_command, mark, column, value, message):
    row = (labeled["ssq_chosen"] == mark).argmax()
    labeled.loc[row, column] = value
    labeled.to_csv("done.csv", index=False)
    _, err = ssq_command("estimate done.csv --response y", 2)
    assert f"1 row(s) {message}: line {row + 2}." in err

    _, err = ssq_command("estimate done.csv --response y --drop ssq_chosen")
    assert "label probability: 'ssq_chance'" in err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("estimate done.csv --response y --estimate-chances", "already gives each row's chance"),
        ("estimate done.csv --response y --label-probability x", "each give the chances"),
        ("estimate done.csv --response y --strata ssq_chosen", "cannot be strata and ssq-chosen"),
        ("choose done.csv --response y --budget 5 --drop ssq_chosen ssq_chance", "no random pilot"),
    ],
)
def test_a_plan_is_not_misused(labeled, ssq_command, line, message):
    labeled.to_csv("done.csv", index=False)
    assert message in ssq_command(line, 2)[1]


@pytest.mark.parametrize(
    ("out", "message"),
    [
        ("pilot.csv", "never overwritten"),
        ("here/pilot.csv", "never overwritten"),
        ("soft.csv", "never overwritten"),
        ("hard.csv", "never overwritten"),
        ("dangling.csv", "exists"),
        ("mine.csv", "never overwritten"),
    ],
)
def test_no_file_is_replaced(truth, ssq_command, monkeypatch, out, message):
    Path("here").symlink_to(".")
    Path("soft.csv").symlink_to("pilot.csv")
    Path("hard.csv").hardlink_to("pilot.csv")
    Path("dangling.csv").symlink_to("elsewhere.csv")
    Path("mine.csv").write_text("labels")

    def contents():
        return {path: path.is_file() and path.read_bytes() for path in Path().iterdir()}

    before = contents()
    assert message in ssq_command(f"{CHOOSE} --out {out}", 2)[1]

    # Nor if the name is taken only while the rows are being chosen.
    monkeypatch.setattr("ssq_lib.commands.tables.check_new", lambda *_: None)
    assert "exists" in ssq_command(f"{CHOOSE} --out {out}", 2)[1]
    assert contents() == before


def test_a_full_disk_leaves_no_half_of_a_table(truth, ssq_command, monkeypatch):
    def fill_the_disk(reading, added, file, separator):
        file.write(b"x,z,y")
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(writing, "_write_text", fill_the_disk)
    assert "plan.csv: No space left" in ssq_command(f"{CHOOSE} --out plan.csv", 2)[1]
    assert os.listdir() == ["pilot.csv"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--budget 0", "between 1 and the 250 rows"),
        ("--budget 251", "between 1 and the 250 rows"),
        ("--tau 90", "tau must be"),
        ("--seed -1", "--seed"),
        ("--drop x z", "no column besides 'y'"),
        ("--out plan.parquet", "must end in"),
        ("--out absent/plan.csv", "no folder absent"),
    ],
)
def test_bad_input_writes_nothing(truth, ssq_command, flags, message):
    assert message in ssq_command(f"{CHOOSE} {flags}", 2)[1]
    assert os.listdir() == ["pilot.csv"]


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_the_printed_command_reads_the_new_file_as_the_old_was_read(truth, ssq_command, suffix):
    table = truth.assign(y=truth["y"][::6], note="two\nlines").fillna({"y": -999})
    header, body = table.to_csv(sep="|", index=False).split("\n", 1)
    text = f'sep=|\n"A\ntitle"\n{header}\ncm||kg|\n{body}'
    Path("odd.txt").write_bytes(text.replace("y", "вес").encode("cp1251"))

    flags = "--encoding cp1251 --header 4 --skip 5 --missing=-999 --drop note --response вес"
    out, _ = ssq_command(f"choose odd.txt {flags} --budget 40 --out plan.{suffix}")
    _, err = ssq_command(f"{out.splitlines()[-1]} --drop ssq_chosen")
    assert "50 labeled rows" in err and "250 unlabeled" in err and "categories: 'z'\n" in err

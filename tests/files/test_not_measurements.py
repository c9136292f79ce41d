"""Cells that are not plain measurements: values beyond a limit, codes, and summaries of rows."""

import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ssq_lib as ssq
from ssq_lib.studies.populations import TABLES, load_table

pytestmark = pytest.mark.filterwarnings("error")

CLEAN = (Path(__file__).parent / "samples" / "clean.csv").read_text()  # 40 rows
TABLE = pd.read_csv(Path(__file__).parent / "samples" / "clean.csv")
NUMBERS = TABLE.drop(columns="site")
WEIGHTS = TABLE["weight"].dropna().to_numpy()  # from 59.4 to 88.8


@pytest.fixture
def find_codes(read):
    def find_codes(values):
        """The codes that a response of these values is said to have."""
        content = pd.DataFrame({"y": values, "site": "a"}).to_csv(index=False)
        with warnings.catch_warnings(record=True, action="always") as caught:
            read(content, numeric="y")
        said = re.findall("has (.*), which looks like a code", str([w.message for w in caught]))
        return [float(code) for codes in said for code in codes.split(",")]

    return find_codes


def with_row(word, values):
    return ",".join([word, *(f"{value:.6g}" for value in values)]) + "\n"


@pytest.mark.parametrize(
    ("cell", "below", "above"),
    [
        *((cell, 0.5, np.inf) for cell in ("<0.5", "< 0.5", "≤0.5", "ND (<0.5)", "<LOQ (0.5)")),
        *((cell, 0.7, np.inf) for cell in ("ND", "n.d.", "<LOD", "BDL")),
        *((cell, -np.inf, 100) for cell in (">100", ">=100", "100+")),
        *((cell, -np.inf, 100) for cell in ("over 100", "100 or older")),
        *((cell, 0.5, np.inf) for cell in ("Under 0.5", "0.5 or less")),
    ],
)
def test_a_value_beyond_a_limit_keeps_its_side(read, cell, below, above):
    with warnings.catch_warnings(record=True, action="always") as caught:
        table = read(f"y,x\n0.7,1\n{cell},5\n2.5,2\n40,2\n", numeric="y")

    assert ssq.warnings.DetectionLimitWarning in [warning.category for warning in caught]
    assert table.attrs["limits"] == {"y": {"below": below, "above": above, "count": 1}}
    assert not below <= table["y"][1] <= above
    assert table["y"].drop(1).tolist() == [0.7, 2.5, 40]


def test_the_censored_range_reaches_the_highest_of_several_limits(read):
    with pytest.warns(ssq.warnings.DetectionLimitWarning, match="below 2"):
        table = read("y;x\n<0,5;1\n0,7;5\n<2;2\n4,5;2\n", numeric="y")
    assert table["y"].tolist() == pytest.approx([0.5, 0.7, 2, 4.5])


def test_a_limit_that_cannot_be_read_is_not_called_missing(read):
    with pytest.raises(ValueError, match="like <0.5") as caught:
        read("y,x\n0.7,1\n<5 mg,5\n2.5,2\n")
    assert "--missing" not in str(caught.value) and "--skip" not in str(caught.value)


def test_an_unknown_mark_in_the_response_may_be_a_limit(read):
    with pytest.raises(ValueError, match="beyond a limit is not unknown"):
        read("y,x\n0.7,1\n0.5 U,5\n2.5,2\n", numeric="y")


def test_groups_with_open_ends_stay_categories(read):
    assert read("y,age\n1.5,<18\n2,18-64\n3,65+\n")["age"].tolist() == ["<18", "18-64", "65+"]


@pytest.mark.parametrize(
    "codes",
    [
        [-200, -200],
        [-1, -1],
        [0, 0, 0],
        [250, 250, 250],
        [999.9],
        [-9, -9, -8],
        [777, 888, 999],
        [998, 999, 999],
        [999] * 500,
    ],
)
def test_codes_are_found(find_codes, codes):
    assert find_codes(np.r_[WEIGHTS, codes]) == sorted(set(codes))


def test_codes_beside_a_scale(find_codes):
    assert find_codes(np.r_[np.resize([1, 2, 3, 4, 5], 40), 998, 999, 999]) == [998, 999]


def test_several_negative_codes_that_are_each_rare(find_codes):
    assert find_codes(np.r_[np.arange(0.5, 40), -9, -9, -8, -7]) == [-9, -8, -7]


@pytest.mark.parametrize(
    "values",
    [
        np.r_[WEIGHTS, 412],  # an outlier
        np.r_[WEIGHTS, np.zeros(10)],  # "none"
        np.repeat([1.0, 10, 100], 20),  # doses
        np.repeat(np.arange(-3.0, 20), 4),  # temperatures
    ],
)
def test_sound_values_are_no_codes(find_codes, values):
    assert find_codes(values) == []


@pytest.mark.parametrize(
    ("rows", "lines"),
    [
        (with_row("Insgesamt", NUMBERS.sum()), "42"),
        (",1475.0,,\n", "42"),
        (with_row("", NUMBERS.sum()) + with_row("", NUMBERS.mean().round(1)), "42 43"),
        (with_row("Total", NUMBERS.sum()) + "Source: a survey\n", "42"),
    ],
)
def test_a_total_is_refused_whatever_it_is_called(read, rows, lines):
    with pytest.raises(ValueError, match=rf"\(--skip {lines}\)"):
        read(CLEAN + rows)


def test_a_total_beside_means(read):
    with pytest.raises(ValueError, match=r"\(--skip 42\)"):
        read(CLEAN + with_row("", [WEIGHTS.sum(), *NUMBERS.mean()[1:]]))


def test_terms_that_cancel_make_no_total(read):
    pairs = "".join(f"{size}.5,a\n-{size}.5,b\n" for size in range(10))
    assert len(read(f"y,site\n{pairs}60.5,a\n2.5,b\n63,a\n")) == 23


def test_a_total_on_top(read):
    with pytest.raises(ValueError, match=r"\(--skip 2\)"):
        read(CLEAN.replace("\n", "\n" + with_row("", NUMBERS.sum()), 1))


def test_subtotals_with_no_word(read):
    content = CLEAN.splitlines(keepends=True)[0]
    for site, group in TABLE.groupby("site"):
        content += group.to_csv(index=False, header=False) + with_row(site, group[[*NUMBERS]].sum())
    with pytest.raises(ValueError, match=r"\(--skip 15 30 44\)"):
        read(content)


@pytest.mark.parametrize(
    ("rows", "lines"),
    [
        (with_row("Median", NUMBERS.median()), "42"),
        ("Average weight,73.8,,\n", "42"),
        (with_row("SD (n = 40)", NUMBERS.std()), "42"),
        (with_row("", NUMBERS.mean().round(1)) + with_row("", NUMBERS.std()), "42 43"),
    ],
)
def test_other_summaries_draw_a_warning(read, rows, lines):
    with pytest.warns(ssq.warnings.SummaryRowWarning, match=rf"\(--skip {lines}\)"):
        read(CLEAN + rows)


@pytest.mark.parametrize("word", ["{} Average", "Mean"])
def test_the_means_of_groups(read, word):
    content = CLEAN.splitlines(keepends=True)[0]
    for site, group in TABLE.groupby("site"):
        content += group.to_csv(index=False, header=False)
        content += with_row(word.format(site), group[[*NUMBERS]].mean())
    with pytest.warns(ssq.warnings.SummaryRowWarning, match=r"\(--skip 15 30 44\)"):
        read(content)
    assert sorted(read(content, skip=[15, 30, 44])["weight"].dropna()) == sorted(WEIGHTS)


def test_ratings_are_no_summaries(read):
    ratings = np.resize(["Average", "Above average", "Below average"], len(TABLE))
    assert len(read(TABLE.assign(site=ratings).to_csv(index=False))) == 40


@pytest.mark.parametrize("name", TABLES)
def test_real_tables_are_read_as_they_are_and_in_silence(read, name):
    table = load_table(name)
    found = read(table.to_csv(index=False), numeric=table.columns[0])
    assert found.to_dict("list") == table.to_dict("list")

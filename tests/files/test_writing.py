"""A table that is written back keeps its cells, and is read as it was before."""

import csv
import datetime
import gzip
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.comments import Comment
from openpyxl.worksheet.table import Table

import ssq_lib as ssq
from ssq_lib.files.reader import read_file
from ssq_lib.files.request import Request
from ssq_lib.files.writing import write_back

pytestmark = pytest.mark.filterwarnings("ignore::ssq_lib.warnings.InputWarning")

SAMPLES = Path(__file__).parent / "samples"
FORMULAS = ["=1+1", "+A1", "-2+3", "@SUM(A1)", "\t=1", "a;=1", "a,=1", "a\n=1", "-1,2+A1", "＝1"]
OTHER_TEXT = ["007", "12345678901234567890", "3-4", "SEPT2", "#REF!", 'a "b"', "é ", "'t", "TRUE"]


@pytest.fixture
def copy(tmp_path):
    def copy(source, suffix, **options):
        """Write a file back, check that it reads the same, and return its path."""
        if not isinstance(source, Path):
            content = source.encode() if isinstance(source, str) else source
            source = tmp_path / "table"
            source.write_bytes(content)
        reading = read_file(Request(source, **options))

        chances = 1 / np.arange(3, 3 + len(reading.table))
        out = tmp_path / f"out.{suffix}"
        changed = write_back(reading, {"chance": chances.tolist()}, out)

        again = ssq.read_table(out, **options | {"drop": reading.request.drop} | changed)
        assert again.pop("chance").tolist() == chances.tolist()
        expected = reading.table.astype(dict.fromkeys(again.select_dtypes("datetime"), "M8[us]"))
        pd.testing.assert_frame_equal(again, expected, rtol=1e-7)  # as 32 bits allow
        return out

    return copy


def cells(path, separator=","):
    if path.suffix == ".xlsx":
        return [list(row) for row in openpyxl.load_workbook(path).active.values]
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file, delimiter=separator))


def with_texts(texts):
    return pd.DataFrame({"=name": texts, "x": -1.5}).to_csv(index=False)


@pytest.mark.parametrize("suffix", ["csv", "tsv", "xlsx"])
@pytest.mark.parametrize(
    ("content", "options"),
    [
        (SAMPLES / "world_bank_layout.csv", {}),
        (SAMPLES / "below_limit.csv", {}),
        (SAMPLES / "stata_dates.csv", {}),
        (SAMPLES / "total_then_mean.csv", {"skip": [42, 43]}),
        ("a;b;c\n1.234 €;1,5;1,234\n2.345 €;2,25;2,345\n", {}),
        ('a,b\n"$1,234",1.5\n"$2,345",2.25\n', {}),
        ("a;b\n1.234;7\n2.345;9\n", {"decimal": ","}),
        ('"a" "b"\n"1" 2.5 "x y"\n"2" 3.5 "z"\n', {"separator": " "}),
        ("1.5,a\n2.5,b\n", {"header": False}),
        ("a,b,c\n1.5,2,3,,\n2.5\n3.5\n4.5\n", {}),
        (gzip.compress("a\tb\n1.5\té\n2.5\tü\n".encode("utf-16")), {}),
    ],
    ids=lambda value: getattr(value, "name", "text" if isinstance(value, str | bytes) else ""),
)
def test_the_copy_reads_the_same(copy, content, options, suffix):
    copy(content, suffix, **options)  # which compares the two tables


def test_an_unusual_separator_survives_inside_a_cell(tmp_path):
    (tmp_path / "in.csv").write_text('a§b\n1.5§"x§y"\n', "utf-8")
    reading = read_file(Request(tmp_path / "in.csv", separator="§"))
    write_back(reading, {"c": ["yes"]}, tmp_path / "out.csv")
    assert cells(tmp_path / "out.csv") == [["a", "b", "c"], ["1.5", "x§y", "yes"]]


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_what_the_reader_leaves_out_is_still_there(copy, suffix):
    text = 'Lead\n,lead,site\n,mg,\n0,<0.5,a\n"stray" quote,1,b\n1,NA,b\n2,1.5,c\nSource: us\n'
    out = copy(text, suffix, skip=[3, 5])
    rows = [[str(cell) for cell in row[:3] if cell not in ("", None)] for row in cells(out)]
    assert rows == [
        ["Lead"],
        ["lead", "site"],
        ["mg"],
        ["0", "<0.5", "a"],
        ['"stray" quote,1,b'],
        ["1", "NA", "b"],
        ["2", "1.5", "c"],
        ["Source: us"],
    ]


def test_in_a_workbook_text_is_text_to_the_letter(copy):
    out = copy(with_texts(FORMULAS + OTHER_TEXT), "xlsx")
    names, numbers, _ = openpyxl.load_workbook(out).active.columns
    assert [cell.value for cell in names] == ["=name", *FORMULAS, *OTHER_TEXT]
    assert {cell.data_type for cell in names} == {"s"}
    assert {cell.value for cell in numbers[1:]} == {-1.5}


def test_numbers_that_a_spreadsheet_would_damage_stay_text(copy):
    out = copy("zip,x\n02134,1.5\n94110,2.5\n1234567890123456789,0.30000000000000004\n", "xlsx")
    assert [row[0] for row in cells(out)[1:]] == ["02134", 94110, "1234567890123456789"]
    assert cells(out)[3][1] == 0.1 + 0.2


@pytest.mark.parametrize("opened_with", ",;\t")
def test_a_text_file_holds_no_formula_whatever_separator_opens_it(copy, opened_with):
    out = copy(with_texts(FORMULAS + OTHER_TEXT), "csv")
    signed = {c for row in cells(out, opened_with) for c in row if c.lstrip()[:1] in set("=+-@＝")}
    assert signed <= {"-1.5"}
    assert [row[0] for row in cells(out)[-len(OTHER_TEXT) :]] == OTHER_TEXT


def test_chances_have_the_decimal_mark_of_the_file(copy):
    out = copy("a;b\n1,5;7\n2,5;9\n", "csv")
    assert cells(out, ";")[2] == ["2,5", "9", "0,25"]


@pytest.mark.parametrize("cell", ["bell\a", "x" * 40_000])
def test_text_that_no_workbook_can_hold_is_refused(copy, tmp_path, cell):
    text = with_texts(["a"] * 20 + [cell])
    with pytest.raises(ValueError, match="workbook cannot hold"):
        copy(text, "xlsx")
    assert not (tmp_path / "out.xlsx").exists()
    assert cells(copy(text, "csv"))[-1][0] == cell


@pytest.mark.parametrize("has_header", [True, False])
def test_a_workbook_keeps_its_sheets_types_and_formats(copy, tmp_path, has_header):
    book = openpyxl.Workbook()
    sheet = book.active
    rows = [[2134, 0.125, datetime.datetime(2024, 1, day), "=text"] for day in (1, 2, 3)]
    for row in [["zip", "share", "day", "note"]] * has_header + rows:
        sheet.append(row)
    for cell in sheet["D"]:
        cell.data_type = "s"
    sheet["A3"].number_format = "00000"
    sheet["B3"].comment = Comment("checked", "")
    sheet.row_dimensions[3].hidden = True
    if has_header:
        sheet.add_table(Table(displayName="data", ref="A1:D4"))
    book.create_sheet("notes")["A1"] = "About the study"
    book.save(tmp_path / "book.xlsx")

    out = copy(tmp_path / "book.xlsx", "xlsx", header=None if has_header else False)
    book = openpyxl.load_workbook(out)
    sheet = book.active
    line = 3 if has_header else 4
    assert [row[:4] for row in cells(out)[1:]] == rows
    assert sheet["D2"].data_type == "s" and book["notes"]["A1"].value == "About the study"
    assert (
        sheet[f"A{line}"].number_format == "00000" and sheet[f"B{line}"].comment.text == "checked"
    )

    # Every row shows, and a sort takes the new column along.
    assert not sheet.row_dimensions[3].hidden
    assert sheet.auto_filter.ref == "A1:E4" and not sheet.tables

    with pytest.raises(ValueError, match="written back as a workbook"):
        copy(tmp_path / "book.xlsx", "csv", header=None if has_header else False)


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_stored_tables(copy, tmp_path, suffix):
    table = pd.DataFrame(
        {
            "x": np.array([99.9, np.nan, 1.25], dtype="float32"),
            "day": pd.to_datetime(["2024-01-02 03:04", None, "2024-02-01 00:00"]),
            "kind": pd.Categorical(["=a", "v1.0", "=a"]),
        }
    )
    table.to_stata(tmp_path / "table.dta", write_index=False)
    out = copy(tmp_path / "table.dta", suffix, skip=[3])
    assert [str(row[0]) for row in cells(out)[1::2]] == ["99.9", "1.25"]
    out.unlink()

    pytest.importorskip("pyarrow")
    table["serial"] = pd.array([2**60 + 1, None, 5], dtype="Int64")
    table.set_axis(["p", "q", "p"]).to_parquet(tmp_path / "table.parquet")
    out = copy(tmp_path / "table.parquet", suffix)
    assert cells(out)[1][3:5] == [str(2**60 + 1), "p"]


def test_a_copied_workbook_keeps_every_digit(copy, tmp_path):
    book = openpyxl.load_workbook(copy("a,b\n0.30000000000000004,2\n2.5,7\n", "xlsx"))
    assert book.active["A2"].value == 0.1 + 0.2
    source = (tmp_path / "out.xlsx").rename(tmp_path / "book.xlsx")
    reading = read_file(Request(source))
    write_back(reading, {"mark": ["yes", "no"]}, tmp_path / "again.xlsx")
    assert openpyxl.load_workbook(tmp_path / "again.xlsx").active["A2"].value == 0.1 + 0.2

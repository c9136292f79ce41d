"""Files as people save them give the values of a clean one, or an error that names the cause."""

import bz2
import datetime
import gzip
import lzma
import re
import warnings
import zipfile

import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook

import ssq_lib as ssq
from ssq_lib.files import sources
from ssq_lib.files.sources import open_every_sheet

pytestmark = pytest.mark.filterwarnings("error")

CLEAN = "rent,area,town\n1250.5,80,Zürich\n,62.5,Bern\n980,-7,Zürich\n2100.25,1200,Basel\n"
EXPECTED = {
    "rent": [1250.5, np.nan, 980, 2100.25],
    "area": [80, 62.5, -7, 1200],
    "town": ["Zürich", "Bern", "Zürich", "Basel"],
}
SEMICOLONS = CLEAN.replace(",", ";")


@pytest.fixture
def read_book(tmp_path):
    def read_book(sheets, **options):
        book = Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "table.xlsx")
        return ssq.read_table(tmp_path / "table.xlsx", **options)

    return read_book


def assert_clean(table):
    np.testing.assert_equal(table.to_dict("list"), EXPECTED)
    assert [str(kind) for kind in table.dtypes] == ["float64", "float64", "category"]


def prefixed(header, *cells):
    lines = CLEAN.splitlines()
    return "\n".join(first + line for first, line in zip([header, *cells], lines, strict=True))


SAME = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-32", "utf-16-le")},
    "gzip": gzip.compress(CLEAN.encode()),
    "gzip of utf-16": gzip.compress(CLEAN.encode("utf-16")),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "decomposed accent": CLEAN.replace("ü", "u\u0308", 1),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "semicolons": SEMICOLONS,
    "declared separator": "sep=;\n" + SEMICOLONS,
    "padding": CLEAN.replace(",", " , "),
    "all quoted": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN),
    "decimal commas": SEMICOLONS.replace(".", ","),
    "quoted decimal commas": re.sub(r"(\d+)\.(\d+)", r'"\1,\2"', CLEAN),
    "thousands commas": re.sub(r"\b(\d)(\d{3}[.\d]*)", r'"\1,\2"', CLEAN),
    "thousands points": re.sub(r"\b(\d)(\d{3})", r"\1.\2", SEMICOLONS.replace(".", ",")),
    "thousands spaces": re.sub(r"\b(\d)(\d{3})", "\\1\u202f\\2", SEMICOLONS.replace(".", ",")),
    "thousands apostrophes": re.sub(r"\b(\d)(\d{3})", r"\1'\2", CLEAN),
    "currency": CLEAN.replace("1250.5", "$1250.5").replace("980", "$ 980"),
    **{f"minus {sign}": CLEAN.replace("-7", sign) for sign in ("−7", "(7)", "7-", "-7e0")},
    **{f"missing {m}": CLEAN.replace("\n,", f"\n{m},") for m in ("NA", ".", "n/a", "NaN", " ")},
    "title": "Rents, 2024\n\n" + CLEAN,
    "padded title": "Rents,,\n,,\n" + CLEAN,
    "export details": "Exported:,2024-01-31\nRows:,4\n" + CLEAN,
    "comment": "# rents\n" + CLEAN,
    "group names": "Money,,Place\n" + CLEAN,
    "blank rows": CLEAN.replace("\n", "\n\n,,\n  \n"),
    "empty last column": CLEAN.replace("\n", ",\n"),
    "empty first column": prefixed(*",,,,,"),
}
SAME_WITH_WARNING = {
    "cp1252": (CLEAN.encode("cp1252"), "not UTF-8"),
    "pandas index": (prefixed(",", "7,", "2,", "90,", "4,"), "numbers the rows"),
    "index saved twice": (prefixed("Unnamed: 0,", "0,", "1,", "2,", "3,"), "numbers the rows"),
    "R row names": (prefixed("", '"1",', '"2",', '"3",', '"4",'), "numbers the rows"),
    "identifier": (prefixed("Flat ID,", "507,", "12,", "9000,", "44,"), "numbers the rows"),
    "footnote": (CLEAN + "\nSource: a survey,,\n", "line 7 on is taken for a footnote"),
}
REFUSED = {
    "stray word": (CLEAN.replace("62.5", "big"), "line 3 has 'big' in column 'area'"),
    "stray word first": (CLEAN.replace("1250.5", "soon"), "line 2 has 'soon' in column 'rent'"),
    "dash": (CLEAN.replace("980", "-"), "line 4 has '-'"),
    "spreadsheet error": (CLEAN.replace("980", "#DIV/0!"), "line 4 has '#DIV/0!'"),
    "infinity": (CLEAN.replace("980", "inf"), "line 4 has 'inf'"),
    "underscore": (CLEAN.replace("980", "9_80"), "line 4 has '9_80'"),
    "mostly one word": ("y,x\n1,1\n2,5\n3,2\n" + "todo,7\n" * 9, "line 5 has 'todo'"),
    "two currencies": (CLEAN.replace("980", "€980").replace("1250", "$1250"), "as others are"),
    "some percentages": (CLEAN.replace("80,Z", "80%,Z", 1), "not in %"),
    "both marks": (SEMICOLONS.replace("2100.25", "2100,25"), "line 5 has '2100,25'.*decimal mark"),
    "point in doubt": ("y;x\n1.234;1\n5.678;2\n", "line 2 has '1.234'.*--decimal"),
    "comma in doubt": ('y,x\n"1,234",1\n987,2\n', "line 2 has '1,234'.*--decimal"),
    "dates in doubt": ("y,day\n1,01/02/2024\n2,03/04/2024\n", "--dates dmy"),
    "units": (CLEAN.replace("town\n", "town\nCHF,m2,\n"), "--skip 2. for a row of units"),
    "two headers": (CLEAN.replace("town\n", "town\nCHF,m2,name\n"), "lines 1 and 2"),
    "totals": ("who,y,x\na,1,2\nb,3,4\nTotal,4,6\n", "summary.*--skip 4"),
    "no header": (CLEAN.split("\n", 1)[1], "line 1 looks like data"),
    "long row": (CLEAN.replace("62.5", "62,5"), "line 3 has 4 cell"),
    "cut short": (CLEAN[:-9], "line 5 has 2 cell"),
    "open quote": (CLEAN.replace("Bern", '"Bern'), "line 3.*quotation mark"),
    "same name twice": (CLEAN.replace("area", "rent"), "two columns are named 'rent'"),
    "empty": ("", "empty"),
    "header only": ("rent,area\n", "no rows of data"),
    "gzip cut short": (gzip.compress(CLEAN.encode())[:-9], "damaged"),
    "old workbook": (b"\xd0\xcf\x11\xe0" + bytes(99), r"old \.xls"),
    "binary": (bytes(range(256)), "not text"),
    "damaged workbook": (b"PK\x03\x04" + bytes(99), "damaged"),
}


@pytest.mark.parametrize("name", SAME)
def test_other_forms_give_the_same_values(read, name):
    assert_clean(read(SAME[name]))


@pytest.mark.parametrize("name", SAME_WITH_WARNING)
def test_what_is_assumed_or_left_out_is_said(read, name):
    content, message = SAME_WITH_WARNING[name]
    with pytest.warns(UserWarning, match=message):
        assert_clean(read(content))


@pytest.mark.parametrize("name", REFUSED)
def test_refusals_name_the_file_and_the_cause(read, name):
    content, message = REFUSED[name]
    with pytest.raises(ValueError, match=f"^table.csv: .*{message}"):
        read(content)


@pytest.mark.parametrize(
    ("name", "options", "column", "values"),
    [
        ("stray word", {"missing": "big"}, "area", [80, np.nan, -7, 1200]),
        ("stray word", {"categorical": "AREA"}, "area", ["80", "big", "-7", "1200"]),
        ("stray word", {"skip": 3}, "area", [80, -7, 1200]),
        ("stray word", {"drop": ["area"]}, "rent", EXPECTED["rent"]),
        ("point in doubt", {"decimal": "."}, "y", [1.234, 5.678]),
        ("point in doubt", {"decimal": ","}, "y", [1234, 5678]),
        ("comma in doubt", {"decimal": "."}, "y", [1234, 987]),
        ("comma in doubt", {"decimal": ","}, "y", [1.234, 987]),
        ("units", {"skip": [2]}, "rent", EXPECTED["rent"]),
        ("totals", {"skip": [4]}, "y", [1, 3]),
        ("no header", {"header": 1}, "80", [62.5, -7, 1200]),
    ],
)
def test_an_option_settles_it(read, name, options, column, values):
    np.testing.assert_equal(read(REFUSED[name][0], **options)[column].tolist(), values)


def test_narrow_tables(read):
    assert read("prediction\n1,5\n-2,25\n3\n").to_dict("list") == {"prediction": [1.5, -2.25, 3]}
    assert read("Rents,2024\ny,x\n1.5,2\n3,4\n").to_dict("list") == {"y": [1.5, 3], "x": [2, 4]}
    assert read("y,2019,2020\n1,2,3\n,4,5\n").columns.tolist() == ["y", "2019", "2020"]


def test_other_columns_settle_the_decimal_mark(read):
    assert read("y;x\n1.234;0,5\n5.678;2\n")["y"].tolist() == [1234, 5678]
    assert read("y;x\n1.234;0.5\n5.678;2\n")["y"].tolist() == [1.234, 5.678]
    assert read("y,x\n1.234,5\n5.678,2\n")["y"].tolist() == [1.234, 5.678]
    with pytest.warns(UserWarning, match="read as a decimal"):
        assert read("y\tx\n1.234\t5\n5.678\t2\n")["y"].tolist() == [1.234, 5.678]
    with pytest.warns(UserWarning, match="read as a decimal"):
        table = read("y\tx\tz\n1,234\t0.5\t1.234\n1,23\t2\t5\n" + "1,5\t2\t5\n")
    assert table.iloc[0].tolist() == [1.234, 0.5, 1.234]


@pytest.mark.parametrize(
    ("first", "second", "options"),
    [
        ("2024-02-01", "2024-01-31", {}),
        ("2024/2/1", "2024/01/31", {}),
        ("01.02.2024", "31.01.2024", {}),
        ("2/1/24", "1/31/24", {}),
        ("2/1/2024 12:00 AM", "1/31/2024 12:00 AM", {}),
        ("1 Feb 2024", "January 31, 2024", {}),
        ("01feb2024", "31JAN2024:00:00:00", {}),
        ("Thu, 1st Feb 2024", "2024-Jan-31", {}),
        ("2024-02-01T01:00+01:00", "2024-01-31T00:00Z", {}),
        ("01/02/2024", "2024-01-31", {"dates": "dmy"}),
        ("02/01/2024", "2024-01-31", {"dates": "mdy"}),
    ],
)
def test_dates(read, first, second, options):
    days = read(f"y;day\n1;{first}\n2;{second}\n3;NA\n", **options)["day"]
    assert days.tolist() == [pd.Timestamp("2024-02-01"), pd.Timestamp("2024-01-31"), pd.NaT]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        *((month, "2024-03-01") for month in ("2024-03", "2024m3", "03/2024", "Mar-24")),
        ("Q2 2024", "2024-04-01"),
        ("3 Sept 29", "2029-09-03"),
        ("31.01.30", "1930-01-31"),
        ("2024Q2", "2024-04-01"),
        ("14:30", "1970-01-01 14:30"),
        ("2:30:05 PM", "1970-01-01 14:30:05"),
    ],
)
def test_months_quarters_and_times_of_day(read, text, expected):
    assert read(f"y,when\n1.5,{text}\n2.5,{text}\n")["when"][0] == pd.Timestamp(expected)


@pytest.mark.parametrize(
    "texts", [("2011-12", "2012-13"), ("14:30", "45:10"), ("marine2024",) * 2, ("May 12", "May 13")]
)
def test_what_only_resembles_a_date_stays_text(read, texts):
    assert read("y,k\n1.5,{}\n2.5,{}\n".format(*texts))["k"].tolist() == list(texts)


def test_one_error_names_every_problem(read):
    content = "y,x,day\n1.5,big,01/02/2024\nsoon,2,03/04/2024\n2,3\n4,5,\n3,?,\n6,7,\n8,9,\n"
    with pytest.raises(ValueError) as caught:
        read(content, numeric=["y", "z"])
    for problem in ("line 4 has 2 cell", "no column 'z'", "'soon'", "'big'", "'?'", "--dates"):
        assert problem in str(caught.value)


def test_what_pandas_would_misread_far_down_a_file(read):
    top = "a;b\n" + "4;5,5\n" * 3000
    assert read(top + "1.000;1.200,5\n").iloc[-1].tolist() == [1000, 1200.5]
    assert read(top + "1,000;1\n").iloc[-1].tolist() == [1, 1]
    assert read(top.replace(",", ".") + "1,000;1\n").iloc[-1].tolist() == [1000, 1]
    for word in ("True", "inf"):
        with pytest.raises(ValueError, match=f"line 3002 has '{word}'"):
            read(top + f"{word};1\n")


def test_booleans_percentages_and_indian_grouping(read):
    table = read("a;b;c;d\nTRUE;true;12.5%;1,23,456\nfalse;;50 %;7\n")
    assert table.to_dict("list") == {
        "a": [True, False],
        "b": [True, None],
        "c": [0.125, 0.5],
        "d": [123456, 7],
    }


def test_a_named_encoding_is_used(read):
    assert read("y,город\n1,Омск\n".encode("cp1251"), encoding="cp1251")["город"][0] == "Омск"
    with pytest.raises(ValueError, match="not in the encoding 'ascii'"):
        read(CLEAN, encoding="ascii")


def test_a_column_named_numeric_is_never_made_categories(read):
    with pytest.raises(ValueError, match="line 2 has 'Zürich' in column 'town'"):
        read(CLEAN, numeric="town")
    with pytest.raises(ValueError, match="Did you mean 'rent'"):
        read(CLEAN, numeric="rnet")


@pytest.mark.parametrize(
    ("values", "dropped"),
    [
        (np.arange(1, 61), True),
        (np.random.default_rng(0).permutation(60), True),
        (np.r_[0:20, 0:40], True),
        (np.arange(0, 120, 2), True),
        (np.tile(np.arange(2010, 2020), 6), False),
        (np.sort(np.random.default_rng(0).integers(20, 70, 60)), False),
        (np.arange(60) ** 3, False),
        (np.arange(60) + 0.5, False),
    ],
)
def test_row_numbers_are_recognised_under_any_name(read, values, dropped):
    content = pd.DataFrame({"y": np.sin(np.arange(60)), "k": values}).to_csv(index=False)
    with warnings.catch_warnings(action="ignore"):
        assert read(content).attrs["row_numbers"] == ["k"] * dropped
    assert read(content, numeric="k")["k"].tolist() == values.tolist()


def test_a_numeric_code_for_missing(read):
    content = CLEAN.replace("\n,", "\n-999.0,")
    with pytest.warns(UserWarning, match="--missing=-999"):
        assert read(content)["rent"][1] == -999
    assert_clean(read(content, missing=-999))


def test_spellings_of_a_category_are_kept_as_typed(read):
    assert read(CLEAN.replace("Basel", "BERN"))["town"].tolist()[1::2] == ["Bern", "BERN"]


@pytest.mark.parametrize("sign", ["≤", "−", "€", "§", "µg/m³", "Омск", "東京"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-le", "utf-16-be"])
def test_one_unusual_sign_does_not_change_the_encoding(read, sign, encoding):
    table = read(f"y,note\n0.7,a\n1.5,{sign}x\n2.5,b\n".encode(encoding))
    assert table["note"][1] == f"{sign}x"


@pytest.mark.parametrize("encoding", ["cp1251", "gbk", "shift_jis"])
def test_another_encoding_leaves_the_numbers_right(read, encoding):
    name = "Омск" if encoding == "cp1251" else "東京、大阪"
    with pytest.warns(ssq.warnings.FileEncodingWarning):
        table = read(CLEAN.replace("Zürich", name).encode(encoding))
    np.testing.assert_equal(table["rent"].tolist(), EXPECTED["rent"])


@pytest.mark.parametrize("times", [("08.30.00", "14.45.10"), ("08.10.00", "09.05.00")])
def test_a_covariate_in_an_unknown_form_is_text(read, times):
    assert read("y,at\n1.5,{}\n2.5,{}\n".format(*times))["at"].tolist() == list(times)


def test_an_impossible_date_makes_its_column_text_and_is_named(read):
    days = [f"2024-01-{day}" for day in range(22, 33)]
    with pytest.warns(ssq.warnings.TextColumnWarning, match="line 12 has '2024-01-32'"):
        assert read("y,day\n" + "".join(f"1.5,{day}\n" for day in days))["day"].tolist() == days


def test_numbers_that_pandas_parsed_before_a_surprise_keep_their_values(read):
    rows = "1,25;2;" + ";".join("3" * 60) + "\n"
    content = ";".join(f"x{j}" for j in range(62)) + "\n" + rows * 20_000
    with pytest.warns(ssq.warnings.DetectionLimitWarning):
        table = read(content + rows.replace("1,25;2", "<0,5;1.000"))
    assert table["x0"][:-1].eq(1.25).all() and table["x1"].iloc[[0, -1]].tolist() == [2, 1000]


def test_every_sheet_as_typed(tmp_path):
    def rows(name):
        return {
            (sheet.title, i + 1): sheet.cells(i + 1)
            for sheet in open_every_sheet(tmp_path / name)
            for i in np.flatnonzero(sheet.widths)
        }

    (tmp_path / "marks.csv").write_text('Marks\n\nfile;mark\n"a\nb";2,5\n007;\n')
    assert rows("marks.csv") == {
        ("", 1): ["Marks"],
        ("", 3): ["file", "mark"],
        ("", 4): ["a\nb", "2,5"],
        ("", 6): ["007", ""],
    }

    book = Workbook()
    book.active.append(["a", 2.0, 0.5, "=B1+1"])
    book.active["C1"].number_format = "0%"
    book.create_sheet("notes")["B2"] = True
    book.save(tmp_path / "marks.xlsx")
    assert rows("marks.xlsx") == {
        ("Sheet", 1): ["a", "2", "50%", "=B1+1"],
        ("notes", 2): ["", "True"],
    }

    (tmp_path / "empty.csv").touch()
    assert rows("empty.csv") == {}


def test_rows_that_habitually_stop_early(read):
    with pytest.warns(UserWarning, match="3 lines stop early"):
        table = read("a\tb\ty\n1\t2\t3\n4\t5\n7\t8\n1\t1\n")
    np.testing.assert_equal(table["y"].tolist(), [3, np.nan, np.nan, np.nan])


def test_a_long_file_keeps_every_digit_and_its_line_numbers(read):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(6000, 20))).add_prefix("x")
    content = frame.to_csv(index=False)
    pd.testing.assert_frame_equal(read(content), frame, check_exact=True)
    with pytest.raises(ValueError, match="line 6002 has 'oops'"):
        read(content + "1," * 19 + "oops\n")


def test_a_second_file_is_read_like_the_first(read):
    first = read("y,x,code\n1,2.5,a\n2,3.5,b\n3,1,7\n")
    with pytest.warns(UserWarning, match="no column 'note'"):
        second = read("CODE,note,X\n7,hello,1\n7,there,2\n", like=first)
    assert second.to_dict("list") == {"code": ["7", "7"], "x": [1, 2]}
    with pytest.raises(ValueError, match="'low' in column 'x'"):
        read("x,code\nlow,a\nhigh,b\n", like=first)


def test_workbooks(read_book):
    rows = [[None, *row] for row in pd.DataFrame(EXPECTED).astype(object).to_numpy().tolist()]
    rows[1][1], rows[2][1] = None, "980"
    data = [["Rents"], [], [None, *EXPECTED], *rows]
    assert_clean(read_book({"Notes": [["Read me"]], "Data": data}))
    with pytest.raises(ValueError, match="'Old', 'New' each hold a table"):
        read_book({"Old": data, "New": data})
    assert_clean(read_book({"Old": [["a"], [1]], "New": data}, sheet="New"))
    with pytest.raises(ValueError, match="no sheet 'Newer'"):
        read_book({"New": data}, sheet="Newer")


def test_a_workbook_keeps_the_types_it_stores(read_book):
    day = datetime.datetime(2024, 2, 1)
    table = read_book({"S": [["y", "x", "day", "ok"], [1.234, "0,5", day, True]]})
    assert table.iloc[0].tolist() == [1.234, 0.5, day, True]


def test_an_uncomputed_formula_is_not_an_unlabeled_row(read_book):
    with pytest.raises(ValueError, match="cell A3 holds a formula"):
        read_book({"S": [["y", "x"], [1, 2], ["=A2+1", 4]]})


def test_the_size_limit_counts_unpacked_bytes(read, tmp_path, monkeypatch):
    monkeypatch.setattr(sources, "MAX_BYTES", 1000)
    with pytest.raises(ValueError, match="past the limit"):
        read(CLEAN * 100)
    with pytest.raises(ValueError, match="past the limit"):
        read(gzip.compress(CLEAN.encode() * 100))
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", " " * 5000)
    with pytest.raises(ValueError, match="past the limit"):
        ssq.read_table(tmp_path / "big.xlsx")


@pytest.mark.parametrize(
    "options",
    [{"decimal": ";"}, {"dates": "ymd"}, {"separator": ";;"}, {"skip": 0}, {"encoding": "nope"}],
)
def test_bad_options_are_named(read, options):
    with pytest.raises(ValueError, match=next(iter(options))):
        read(CLEAN, **options)


def test_a_point_with_an_exponent_is_a_decimal_among_decimal_commas(tmp_path):
    (tmp_path / "in.csv").write_text("y;x\n1,5;3\n2.5e3;7\n")
    assert ssq.read_table(tmp_path / "in.csv")["y"].tolist() == [1.5, 2500]


@pytest.mark.parametrize(("last", "first"), [("3.125", 1.25), ("3,5", 1250)])
def test_a_late_comma_decides_the_mark_of_every_column_between_tabs(tmp_path, last, first):
    rows = ["y\tx\tz", *(f"1.{250 + i}\t2.{500 + i}\t1.250" for i in range(40)), f"{last}\t2\t2"]
    (tmp_path / "in.tsv").write_text("\n".join(rows))
    with warnings.catch_warnings(record=True, action="always") as caught:
        table = ssq.read_table(tmp_path / "in.tsv")
    assert (table["y"][0], table["z"][0]) == (first, first)
    assert any("read as a decimal" in str(each.message) for each in caught) == (first == 1.25)

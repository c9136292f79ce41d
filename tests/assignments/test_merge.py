"""Merging sheets: right sums from a sheet however it was saved, and no guess at a bad mark."""

import csv
import datetime
from pathlib import Path

import openpyxl
import pytest
from assignments import main
from course import sheets

GRADES = """file,status,q1,q2,q4,q5,total,out_of,feedback
Zoë.ipynb,graded,6,4,4,6,20,20,
'=b.ipynb,graded,4,0,4,6,14,20,q2: Step down.
"""
HEADINGS = "file,q3 (of 7),q6 (of 4),q7 (of 9),comment\n"
MARKS = HEADINGS + "Zoë.ipynb,7,2.5,8,Good\n'=b.ipynb,0.1,0.2,0,\n"
TOTALS = {"Zoë.ipynb": "37.5", "'=b.ipynb": "14.3"}


@pytest.fixture
def merge(built, tmp_path, capsys):
    """A function from sheets' contents to the final rows, or to the error if there are none."""

    def run(*contents):
        paths = [tmp_path / f"sheet{number}.csv" for number in range(len(contents))]
        for path, content in zip(paths, contents, strict=True):
            if isinstance(content, openpyxl.Workbook):
                content.save(path)
            else:
                path.write_bytes(content.encode() if isinstance(content, str) else content)

        out = tmp_path / "final.csv"
        out.unlink(missing_ok=True)
        if main(["merge", str(built(2).folder), *map(str, paths), "--out", str(out)]):
            assert not out.exists()
            return capsys.readouterr().err
        with out.open(encoding="utf-8-sig", newline="") as stream:
            return {row["file"]: row for row in csv.DictReader(stream)}

    return run


def totals(rows):
    return {name: row["total"] for name, row in rows.items()}


def workbook(*rows):
    book = openpyxl.Workbook()
    for row in [HEADINGS.strip().split(","), *rows]:
        book.active.append(row)
    return book


def test_the_final_row(merge):
    row = merge(GRADES, MARKS.replace("0,\n", "0,-1 for the sign;=A1\n"))["'=b.ipynb"]
    assert row == {
        "file": "'=b.ipynb",
        **{"q1": "4", "q2": "0", "q3": "0.1", "q4": "4", "q5": "6", "q6": "0.2", "q7": "0"},
        **{"code": "14", "written": "0.3", "total": "14.3", "out_of": "40", "missing": ""},
        "feedback": "q2: Step down.",
        "comment": "'-1 for the sign;'=A1",
        **{"adjustment": "", "status": "graded"},
    }


SAVED = {
    "with a byte-order mark": MARKS.encode("utf-8-sig"),
    "by Excel": MARKS.replace("\n", "\r\n").encode("cp1252"),
    "by Excel in Germany": MARKS.replace(",", ";").replace("2.5", "2,5"),
    "as Unicode text": MARKS.replace(",", "\t").encode("utf-16"),
    "on an old Mac": MARKS.replace("\n", "\r"),
    "with decomposed accents": MARKS.replace("ë", "e\u0308"),
    "without the apostrophe": MARKS.replace("'=", "="),
    "in scientific notation": MARKS.replace("2.5", "2.5E+00"),
    "from a Japanese keyboard": MARKS.replace("(of 7)", "（of 7）").replace(",8,", ",８,"),
    "with a title and gaps": "Term 2\n\n" + MARKS.replace("\n", "\n,,,,\n"),
    "with spaces and capitals": MARKS.replace(",", " , ").replace("q3", "Q3"),
    "with a comma after each row": MARKS.replace("Good\n", "Good,\n").replace("0,\n", "0,,\n"),
    "sorted, with a column added": (
        "number,q7,q6,q3,file\n12,0,0.2,0.1,'=b.ipynb\n11,8,2.5,7,Zoë.ipynb\n"
    ),
    "as a workbook": workbook(["Zoë.ipynb", 7, 2.5, "8"], ["'=b.ipynb", 0.1, 0.2, 0]),
}


@pytest.mark.parametrize("how", SAVED)
def test_a_sheet_gives_the_same_totals_however_it_was_saved(merge, how):
    assert totals(merge(GRADES, SAVED[how])) == TOTALS


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("Zoë.ipynb,8,1,1,", "line 2, q3 of 'Zoë.ipynb': 8 is outside the range from 0 to 7"),
        ("Zoë.ipynb,1,-1,1,", "q6 of 'Zoë.ipynb': -1 is outside"),
        *[
            (f"Zoë.ipynb,{text},1,1,", f"{text!r} is not a mark")
            for text in ("3/7", "03-Jul", "nan", "inf", "-", "50%", "=2+3", "5?", "1_0")
        ],
        ("Zoë.ipynb,2,5,1,1,", "slipped a column"),
        ("Zoë.ipynb,2,5,1,1,Good", "'Good' is under no heading"),
        ('Zoë.ipynb,1,1,1,"Good\n=b.ipynb,1,1,1,', "quotation mark"),
        ("Zoë.ipynb,1,1,1,\nZoë.ipynb,1,1,1,", "line 3: 'Zoë.ipynb' is also on line 2"),
        ("Mean,1,1,1,", "If it is not a file, delete the row."),
        (",1,1,1,", "names no file"),
        ("Zo?.ipynb,1,1,1,", "The nearest name is 'Zoë.ipynb'. If letters have changed"),
    ],
)
def test_a_bad_row_is_explained(merge, row, cause):
    assert cause in merge(GRADES, HEADINGS + row)


def test_all_bad_marks_are_listed_at_once(merge):
    assert merge(GRADES, MARKS.replace("2.5", "25").replace("0.1", "x")).count(", line ") == 2


@pytest.mark.parametrize(
    ("value", "style"),
    [(datetime.date(2026, 3, 7), "d/m"), (0.5, "0%"), ("=2+3", "0"), (True, "0")],
)
def test_a_workbook_cell_that_is_not_a_plain_number_is_refused(merge, value, style):
    book = workbook(["Zoë.ipynb", value, 1, 1])
    book.active["B2"].number_format = style
    assert "is not a mark" in merge(GRADES, book)


@pytest.mark.parametrize(
    ("sheet", "cause"),
    [
        (MARKS.replace("of 7", "of 6"), "Is this a sheet of 2_one_step?"),
        (MARKS.replace("q7 (of 9)", "q8"), "fits no question"),
        (MARKS.replace("q7 (of 9)", "q3"), "two columns for q3"),
        (GRADES.replace("q2,", "q3,"), "lacks some of the code questions"),
        (GRADES.replace("20,20", "20,17"), "out of 17, but in 2_one_step it has 20"),
        (MARKS.replace("file", "name"), "no row of headings"),
        ("file,mark\na.ipynb,3\n", "no column of marks"),
        (HEADINGS, "no rows"),
        (b"", "no row of headings"),
        (b"PK\x03\x04damaged", "damaged"),
    ],
)
def test_a_wrong_sheet_is_explained(merge, sheet, cause):
    assert cause in merge(sheet)


def test_an_empty_cell_is_not_a_zero(merge, capsys):
    row = merge(GRADES, MARKS.replace("2.5", ""))["Zoë.ipynb"]
    assert [row[name] for name in ("code", "written", "total", "missing")] == ["20", "", "", "q6"]
    assert "'Zoë.ipynb' has no total: no mark for q6" in capsys.readouterr().err


def test_written_marks_alone_give_the_written_sum(merge):
    row = merge(MARKS)["Zoë.ipynb"]
    assert (row["written"], row["total"], row["missing"]) == ("17.5", "", "q1 q2 q4 q5")


def test_sheets_fill_each_others_gaps_and_never_replace_a_mark(merge):
    timed_out = GRADES.replace("graded,6,4,4,6,20,20,", "timed out,,,,,,20,Still running.")
    second_marker = HEADINGS + "Zoë.ipynb,,2.5,,Neat\n"
    rows = merge(timed_out, GRADES, MARKS.replace("2.5", ""), second_marker)
    assert totals(rows) == TOTALS
    assert (rows["Zoë.ipynb"]["feedback"], rows["Zoë.ipynb"]["comment"]) == ("", "Good | Neat")

    error = merge(GRADES, MARKS, second_marker.replace("2.5", "3"))
    assert "q6 of 'Zoë.ipynb': 3, but 2.5 in" in error


def test_sheets_written_by_e805da4_still_merge(merge):
    released = Path(__file__).with_name("released")
    rows = merge(*[(released / name).read_bytes() for name in ("grades.csv", "marks.csv")])
    assert totals(rows) == {"'=student-002.ipynb": "", "student-001.ipynb": "33.5"}
    assert rows["student-001.ipynb"]["comment"] == "Check the sign."
    assert rows["student-001.ipynb"]["feedback"].startswith("q2: H is positive")


@pytest.mark.parametrize("typed", ["17", "see me"])
def test_a_total_that_was_typed_over_is_refused_by_name(merge, typed):
    error = merge(GRADES.replace("14,20", f"{typed},20"), MARKS)
    assert f"line 3, total of '=b.ipynb': it says {typed}, but the row's marks give 14" in error


def test_a_corrected_mark_counts_once_its_total_is_right_or_empty(merge):
    for row in ("4,3,4,6,17,", "4,3,4,6,,"):
        assert totals(merge(GRADES.replace("4,0,4,6,14,", row), MARKS))["'=b.ipynb"] == "17.3"


def test_every_column_of_the_lecturers_own_reaches_the_final_sheet(merge):
    grades = GRADES.replace("feedback\n", "feedback,Seen by\n").replace("20,20,\n", "20,20,,A\n")
    marks = (
        "file,q3,q6,q7,Remarks,Number,,code,notes,notes,feedback,seen by\n"
        "Zoë.ipynb,7,2.5,8,=Good,12,stray,007,one,two,Well argued,B\n"
    )
    row = merge(grades, marks)["Zoë.ipynb"]
    assert (row["code"], row["feedback"]) == ("20", "Well argued")
    assert list(row.items())[-7:] == [
        ("Seen by", "A | B"),
        ("Remarks", "'=Good"),
        ("Number", "12"),
        ("column 7", "stray"),
        ("code (yours)", "'007"),
        ("notes", "one"),
        ("notes (yours)", "two"),
    ]


def test_an_adjustment_changes_the_total_within_its_range(merge):
    def adjusted(text):
        return merge(GRADES, MARKS, f"file,q3,adjustment\nZoë.ipynb,,{text}\n")

    assert totals(adjusted("-4"))["Zoë.ipynb"] == "33.5"
    assert "makes its total 40.5" in adjusted("+3")
    assert "'-10%' is not a number of marks" in adjusted("-10%")


def test_written_marks_do_not_stand_for_a_resubmission_unless_the_lecturer_says_so(merge):
    grades = GRADES.replace("feedback\n", "version\n").replace("20,20,\n", "20,20,v00000002\n")
    grades = grades.replace("q2: Step down.", "")
    marks = "file,q3,q6,q7,version\nZoë.ipynb,7,2.5,8,v00000001\n"
    error = merge(grades, marks)
    assert "'Zoë.ipynb' was replaced" in error and "sheet1.csv, line 2 (v00000001)" in error
    assert totals(merge(grades, marks.replace("v00000001", "")))["Zoë.ipynb"] == "37.5"
    assert "belongs in another column" in merge(grades, marks.replace("v00000001", "Good"))


def test_a_name_that_ends_in_xlsx_gets_a_workbook_whose_text_stays_text(built, tmp_path, capsys):
    (tmp_path / "sheet-1.csv").write_text(GRADES.replace("Step", "\x1bStep"), "utf-8-sig")
    (tmp_path / "sheet-2.csv").write_text(MARKS.replace("Good", "=A1"), "utf-8")
    command = ["merge", str(built(2).folder), str(tmp_path / "sheet*"), "--out"]
    assert main([*command, str(tmp_path / "final.xlsx")]) == 0

    headings, _, row = openpyxl.load_workbook(tmp_path / "final.xlsx").active.rows
    cells = {
        top.value: (cell.value, cell.data_type) for top, cell in zip(headings, row, strict=True)
    }
    assert (cells["total"], cells["comment"]) == ((37.5, "n"), ("=A1", "s"))
    assert main([*command, str(tmp_path / "final.ods")]) == 2
    assert ".csv or .xlsx" in capsys.readouterr().err


def test_the_final_sheet_is_never_overwritten_or_merged_again(built, merge, tmp_path, capsys):
    merge(GRADES, MARKS)
    final = tmp_path / "final.csv"
    before = final.read_bytes()
    command = ["merge", str(built(2).folder)]
    assert main([*command, str(tmp_path / "sheet0.csv"), "--out", str(final)]) == 2
    assert "may hold your own marks" in capsys.readouterr().err
    assert final.read_bytes() == before
    assert "written by 'merge'" in merge(before)


@pytest.mark.parametrize(
    "text", ["=A1", "+1", "-x", "@SUM(A1)", "\tx", " =1", "007", "1e5", "3/4", "TRUE", "＝1"]
)
def test_text_that_a_spreadsheet_would_evaluate_stays_text(text):
    assert sheets.as_text(text) == "'" + text
    assert sheets.as_typed(sheets.as_text(text)) == text


@pytest.mark.parametrize("value", ["ada.ipynb", "007.ipynb", "", 3, 2.5])
def test_other_values_are_left_alone(value):
    assert sheets.as_text(value) == value

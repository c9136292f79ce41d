"""Which row names the columns."""

import pytest

pytestmark = pytest.mark.filterwarnings("error")

LABELED = "a,F,3.5\nb,M,4\na,M,2\n"


@pytest.mark.parametrize(
    ("content", "names", "rows"),
    [
        ("site,sex,y\nc,X,NA\n" + LABELED, ["site", "sex", "y"], 4),
        ("site,sex,y\nc,,NA\nd,X,\n" + LABELED, ["site", "sex", "y"], 5),
        ("Title\nsite,sex,y\n" + "a,F,\n" * 300 + LABELED, ["site", "sex", "y"], 303),
        (
            "Source,WDI\n\nUpdated,2024-06-28\n\nLand,Code,2021\n" + LABELED,
            ["Land", "Code", "2021"],
            3,
        ),
        ("shop,2024-01,2024-02\na,1,2\nb,3.5,4\n", ["shop", "2024-01", "2024-02"], 2),
        ("male,y\nmale,1.5\nfemale,2\nmale,3.5\n", ["male", "y"], 3),
        ("land,Under 5,65 and over\na,1,2\nb,3.5,4\n", ["land", "Under 5", "65 and over"], 2),
        ("Rows,40\nsite,y\na,1.5\nb,2\n", ["site", "y"], 2),
        ("Rows,40\nsite,sex,2021\n" + LABELED, ["site", "sex", "2021"], 3),
        ("a,b\nx,y\nz,y\n", ["a", "b"], 2),
    ],
)
def test_the_header_is_found(read, content, names, rows):
    table = read(content)
    assert table.columns.tolist() == names
    assert len(table) == rows


@pytest.mark.parametrize(
    "content", ["a,F,NA\n" + LABELED, "c,X,NA\n" + LABELED, "a,F,\n" + LABELED, "a,2019\nb,2019\n"]
)
def test_a_row_of_data_is_never_the_header(read, content):
    with pytest.raises(ValueError, match="line 1 looks like data.*--no-header"):
        read(content)

    table = read(content, header=False)
    assert table.columns[:2].tolist() == ["column 1", "column 2"]
    assert len(table) == content.count("\n")


def test_a_stray_word_in_the_first_row_is_no_second_header(read):
    with pytest.raises(ValueError, match="line 2 has 'refused' in column 'y'"):
        read("site,sex,y\na,F,refused\n" + LABELED)


def test_no_column_is_said_to_be_absent_while_the_header_is_in_doubt(read):
    with pytest.raises(ValueError, match="lines 1 and 2 each look like a header") as caught:
        read("Place,Person,Result\nsite,sex,y\n" + LABELED, numeric="y")
    assert "no column" not in str(caught.value)


def test_three_rows_of_headings_are_settled_in_one_run(read):
    content = "site,sex,y\nWhere?,Who?,How much?\nQID1,QID2,QID3\n" + LABELED
    with pytest.raises(ValueError, match=r"lines 1, 2 and 3 each look like a header.*--skip 2 3"):
        read(content)
    assert read(content, skip=[2, 3])["y"].tolist() == [3.5, 4, 2]

"""Parquet and Stata files. ``read`` names every file table.csv, so the content must decide."""

import io
import sys
from datetime import date
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from ssq_lib.files import sources

pytestmark = pytest.mark.filterwarnings("error")

TABLE = pd.DataFrame(
    {
        "y": [1.234, np.nan, 5.678],
        "town": pd.Categorical(["Bern", "Chur", "Bern"]),
        "day": pd.to_datetime(["2024-01-31", "2024-02-01", "2024-02-01"]),
    }
)


def parquet(table):
    pytest.importorskip("pyarrow")
    return table.to_parquet()


def stata(table, **options):
    buffer = io.BytesIO()
    table.to_stata(buffer, write_index=False, **options)
    return buffer.getvalue()


FORMATS = {"Parquet": parquet, "Stata": stata, "Stata 14": lambda table: stata(table, version=118)}


@pytest.mark.parametrize("name", FORMATS)
def test_values_and_types_are_kept(read, name):
    table = read(FORMATS[name](TABLE), numeric="y")
    np.testing.assert_equal(table.to_dict("list"), TABLE.to_dict("list"))
    assert [dtype.kind for dtype in table.dtypes] == ["f", "O", "M"]


@pytest.mark.parametrize("name", FORMATS)
def test_a_file_that_is_cut_short(read, name):
    content = FORMATS[name](TABLE)
    with pytest.raises(ValueError, match=f"no {name.split()[0]} file, or it is damaged"):
        read(content[: len(content) // 2])


def test_a_code_with_a_stata_label_does_not_pass_for_a_number(read):
    content = stata(pd.DataFrame({"y": [70, 9, 81, 64]}), value_labels={"y": {9: "refused"}})
    with pytest.raises(ValueError, match=r"\(9, 'refused'\).*--real.*--missing"):
        read(content, numeric="y")
    np.testing.assert_equal(read(content, missing="refused")["y"].tolist(), [70, np.nan, 81, 64])
    np.testing.assert_equal(read(content, missing=9)["y"].tolist(), [70, np.nan, 81, 64])
    assert read(content, real=9)["y"].tolist() == [70, 9, 81, 64]


def test_a_labeled_scale_is_categories_or_its_numbers(read):
    labels = {"y": {1: "poor", 2: "fair", 3: "good", 4: "good"}}
    content = stata(pd.DataFrame({"y": [1, 3, 2, 4, 3]}), value_labels=labels)
    assert read(content)["y"].tolist() == ["poor", "good", "fair", "good", "good"]
    assert read(content, numeric="y", real=[1, 2, 3, 4])["y"].tolist() == [1, 3, 2, 4, 3]


def test_a_label_that_states_a_limit(read):
    content = stata(pd.DataFrame({"y": [70, 89, 81]}), value_labels={"y": {89: "89 or older"}})
    with pytest.warns(UserWarning, match="above 89"):
        assert read(content, numeric="y")["y"][1] > 89


def test_what_else_parquet_stores(read):
    columns = {"y": [Decimal("1.5"), None], "tags": [[1], [1, 2]], "day": [date(2024, 1, 2), None]}
    table = read(parquet(pd.DataFrame(columns | {"ok": [True, None]})))
    assert [dtype.kind for dtype in table.dtypes] == ["f", "O", "M", "b"] and table["y"][0] == 1.5


def test_a_code_in_single_precision(read):
    content = stata(pd.DataFrame({"y": np.float32([70.5, 99.9, 81])}))
    np.testing.assert_equal(read(content, missing=99.9)["y"].tolist(), [70.5, np.nan, 81])


def test_the_size_limit_counts_a_parquet_file_unpacked(read, monkeypatch):
    content = parquet(pd.DataFrame({"y": np.zeros(100_000)}))
    monkeypatch.setattr(sources, "MAX_BYTES", 10 * len(content))
    with pytest.raises(ValueError, match="past the limit"):
        read(content)


def test_parquet_without_pyarrow_names_the_extra(read, monkeypatch):
    content = parquet(TABLE)
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(ValueError, match=r"pip install \"\.\[parquet\]\""):
        read(content)

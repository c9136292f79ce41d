"""One door for tables: arrays, sparse matrices, and pandas, polars or Arrow tables.

A ``Table`` refers to some rows of the user's object, and copies them only a chunk at a time. It
gives them in two forms: as the user's own type, for a learner that can take it, and as an array or
a pandas DataFrame, for the library.
"""

from dataclasses import dataclass, replace
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd
from scipy import sparse

from ssq_lib._types import Array
from ssq_lib.warnings import IndexOrderWarning, warn

MOST_SPARSE_COLUMNS = 2000  # a chunk of a wider sparse matrix would be too large when dense

# Arrow and Parquet keep the unnamed index of a pandas table as a column. It is no covariate.
STORED_INDEX = "__index_level_"


@dataclass(frozen=True, eq=False)
class Table:
    """Rows of a table that the user passed as the argument ``name``.

    Attributes
    ----------
    source : object
        The user's table.
    name : str
        The argument, for messages.
    columns : list or None
        The columns' names, in the order wanted; None if the table has no names.
    column_order : list of int, optional
        Where ``source`` keeps those columns, if it has others or another order.
    positions : ndarray, optional
        The rows of ``source`` that are meant, if not all are.
    """

    source: Any
    name: str
    columns: list[Any] | None
    column_order: list[int] | None = None
    positions: Array | None = None

    def __len__(self) -> int:
        return self.source.shape[0] if self.positions is None else len(self.positions)

    @property
    def width(self) -> int:
        """The number of columns; a vector has one."""
        if self.column_order is not None:
            return len(self.column_order)
        return self.source.shape[1] if len(self.source.shape) == 2 else 1

    def column(self, j: int) -> pd.Series:
        """Column j, without a copy of the others."""
        source = _take_columns(self.source, [self.column_order[j] if self.column_order else j])
        return pd.DataFrame(Table(source, self.name, None, None, self.positions).as_frame())[0]

    def with_columns(self, order: list[int]) -> "Table":
        """The same rows, with the named columns at these places only."""
        assert self.columns is not None
        places = self.column_order or range(self.width)
        names = [self.columns[j] for j in order]
        return replace(self, columns=names, column_order=[places[j] for j in order])

    def as_given(self, rows: slice | Array = slice(None)) -> Any:
        """Some of the rows, in the user's own type."""
        part = take(self.source, rows if self.positions is None else self.positions[rows])
        return part if self.column_order is None else _take_columns(part, self.column_order)

    def as_frame(self, rows: slice | Array = slice(None)) -> pd.DataFrame | Array:
        """Some of the rows, as a matrix if they are plain numbers and otherwise as a DataFrame.

        The columns of the DataFrame are numbered from 0.
        """
        part = self.as_given(rows)
        if sparse.issparse(part):
            if self.width > MOST_SPARSE_COLUMNS:
                raise TypeError(
                    f"{self.name} is a sparse matrix of {self.width:,} columns, too wide for the "
                    "built-in methods; pass a scikit-learn model that takes sparse input."
                )
            return part.toarray()

        if isinstance(part, np.ndarray):
            part = part.reshape(len(part), self.width)
            if part.dtype.kind in "biuf":
                return part
            return pd.DataFrame(part, dtype=object if part.dtype == object else None, copy=False)

        if not isinstance(part, pd.DataFrame | pd.Series):
            # Column by column, since a whole polars table cannot be converted without pyarrow.
            columns = nw.from_native(part, eager_only=True).iter_columns()
            part = pd.DataFrame(dict(enumerate(map(_column_to_pandas, columns))), copy=False)
        frame = pd.DataFrame(part).set_axis(range(self.width), axis=1)
        if all(isinstance(dtype, np.dtype) and dtype.kind == "f" for dtype in frame.dtypes):
            return frame.to_numpy()
        return frame


def as_table(X: Any, name: str) -> Table:
    """Check that ``X`` is a table or a vector. Large input is not copied."""
    if X is None or isinstance(X, dict | str):
        raise TypeError(f"{name} must be an array or a table; got {type(X).__name__}.")

    if isinstance(X, pd.DataFrame):
        # NumPy's strings and numbers would print with their types.
        return Table(X, name, [c.item() if isinstance(c, np.generic) else c for c in X.columns])
    if isinstance(X, pd.Series | pd.Categorical):
        return Table(pd.Series(X, copy=False), name, None)
    if sparse.issparse(X):
        return Table(X if X.format in ("csr", "csc") else X.tocsr(), name, None)

    other = nw.from_native(X, allow_series=True, pass_through=True)
    if isinstance(other, nw.LazyFrame):
        other = other.collect()
    if isinstance(other, nw.DataFrame):
        other = other.drop([column for column in other.columns if column.startswith(STORED_INDEX)])
        return Table(other.to_native(), name, other.columns)
    if isinstance(other, nw.Series):
        return Table(_column_to_pandas(other), name, None)

    array = _as_array(X, name)
    if array.dtype.names:
        return as_table(pd.DataFrame(array), name)
    return Table(array, name, None)


def matched(labeled: Table, unlabeled: Table) -> tuple[Table, Table]:
    """The two tables with the same columns in the same order: by name, if both have names."""
    first, second = labeled.columns or [], unlabeled.columns or []
    if first == second and labeled.width == unlabeled.width:
        return labeled, unlabeled

    place = {name: j for j, name in enumerate(second)}
    if first and len(first) == len(second) == len(place) and set(first) == set(place):
        return labeled, unlabeled.with_columns([place[name] for name in first])
    if _has_real_names(labeled) and _has_real_names(unlabeled):
        raise ValueError(
            "X and X_unlabeled must have the same columns, in one order if a name repeats: only X "
            f"has {[name for name in first if name not in place]}, and only X_unlabeled has "
            f"{[name for name in second if name not in first]}."
        )

    if labeled.width != unlabeled.width:
        raise ValueError(
            f"X has {labeled.width} columns but X_unlabeled has {unlabeled.width}; "
            "give both the same covariates in the same order."
        )
    return _named_like(labeled, unlabeled), _named_like(unlabeled, labeled)


def index_of(value: Any) -> pd.Index | None:
    """The index of a pandas object, and None for anything else."""
    return value.index if isinstance(value, pd.DataFrame | pd.Series) else None


def paired(value: Any, name: str, index: pd.Index | None) -> Any:
    """``value`` in the order of the rows' ``index``, if its own is the same set in another order.

    Anything else is paired with the rows by position.
    """
    own = index_of(value)
    if own is None or index is None or (len(own), own.nlevels) != (len(index), index.nlevels):
        return value
    if own.equals(index):
        return value

    is_shared = own.isin(index)
    if is_shared.all() and index.isin(own).all():
        if not index.is_unique:
            raise ValueError(
                f"{name} has the rows' index in another order, but that index repeats, so it "
                f"cannot pair them. Make it unique, or to pair by position pass {name}.to_numpy()."
            )
        return value.iloc[own.get_indexer(index)]

    is_renumbered = any(each.equals(pd.RangeIndex(len(own))) for each in (own, index))
    if is_shared.any() and not is_renumbered:
        warn(
            f"The index of {name} has only some of the rows' index, so they are paired by "
            f"position. Check that they are the same rows; if so, pass {name}.to_numpy().",
            IndexOrderWarning,
        )
    return value


def take(table: Any, rows: slice | Array) -> Any:
    """Rows of any kind of table, by a slice, positions or a Boolean mask."""
    if isinstance(table, pd.DataFrame | pd.Series):
        return table.iloc[rows]
    if isinstance(table, np.ndarray) or sparse.issparse(table):
        return table[rows]

    if isinstance(rows, np.ndarray) and rows.dtype == bool:
        rows = np.flatnonzero(rows)
    return nw.from_native(table, eager_only=True)[rows, :].to_native()


def _take_columns(table: Any, places: list[int]) -> Any:
    if len(table.shape) == 1:  # a vector is its own only column
        return table
    if isinstance(table, pd.DataFrame):
        return table.iloc[:, places]
    if isinstance(table, np.ndarray) or sparse.issparse(table):
        return table[:, places]
    return nw.from_native(table, eager_only=True)[:, places].to_native()


def _as_array(X: Any, name: str) -> Array:
    try:
        array = np.ma.filled(X.astype(float), np.nan) if np.ma.is_masked(X) else np.asarray(X)
    except ValueError:
        raise ValueError(f"{name} has rows of different lengths; it must be a table.") from None

    if name == "X_unlabeled" and _looks_like_levels(array):
        raise ValueError(
            f"X_unlabeled must be a table; got {X!r}. To give levels, write tau={X!r}. If these "
            "are rows, pass them as a matrix of one column."
        )
    if array.ndim not in (1, 2):
        raise ValueError(f"{name} must have one or two dimensions; it has shape {array.shape}.")
    if array.dtype.kind == "U" and not isinstance(X, np.ndarray):
        return np.asarray(X, dtype=object)  # or a NaN beside a word would become the word "nan"
    return array


def _looks_like_levels(array: Array) -> bool:
    """A few numbers between 0 and 1, or a rising grid of them. Predicted chances are neither."""
    if array.dtype.kind != "f" or array.ndim > 1 or not 0 < array.size < 100:
        return False
    is_few_or_rising = array.size < 10 or np.all(np.diff(array) > 0)
    return bool(is_few_or_rising and np.all((array > 0) & (array < 1)))


def _column_to_pandas(column: nw.Series[Any]) -> pd.Series:
    if column.dtype == nw.Categorical or column.dtype == nw.Enum:
        return pd.Series(column.cast(nw.String).to_numpy(), dtype="category")
    if column.dtype.is_numeric() or column.dtype == nw.Boolean:
        column = column.cast(nw.Float64) if column.null_count() else column
    return pd.Series(column.to_numpy(), copy=False)


def _has_real_names(table: Table) -> bool:
    return table.columns is not None and table.columns != list(range(table.width))


def _named_like(table: Table, other: Table) -> Table:
    """Lend ``other``'s names to a table without any, so that a learner sees the same in both."""
    if _has_real_names(table) or not _has_real_names(other):
        return table
    if isinstance(table.source, np.ndarray | pd.DataFrame):
        frame = pd.DataFrame(table.source, copy=False).set_axis(other.columns, axis=1)
        table = replace(table, source=frame)
    return replace(table, columns=other.columns)

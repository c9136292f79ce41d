"""Checks of single arguments, with messages that name the cause."""

from numbers import Real
from typing import TypeGuard

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ssq_lib._types import Array, Seed
from ssq_lib.warnings import ConfidenceLevelWarning, warn

MIN_LABELS = 10


def as_vector(value: ArrayLike, name: str) -> Array:
    """Return one number for each row, NaN where it is missing."""
    if isinstance(value, str):
        raise TypeError(
            f"{name} must hold real numbers only, not a column's name: pass table[{value!r}]."
        )
    values = as_floats(value, name)
    if values.ndim == 2 and values.shape[1] == 1:
        values = values[:, 0]
    if values.ndim != 1:
        raise ValueError(
            f"{name} must be one-dimensional, one value a row; it has shape {values.shape}."
        )
    return values


def fewest_labels(levels: Array, confidence_level: float) -> Array:
    """The fewest labels that can bound each quantile on both sides.

    All n labels fall below the τ-quantile with chance τⁿ, and above it with chance (1 − τ)ⁿ.
    An interval that lies among the labels needs both chances to be at most its tail probability.
    """
    tail = (1 - confidence_level) / 2
    likelier_side = np.maximum(levels, 1 - levels)
    return np.ceil(np.round(np.log(tail) / np.log(likelier_side), 9))


def check_levels(tau: ArrayLike) -> Array:
    """Return the quantile levels as a vector inside (0, 1)."""
    levels = np.atleast_1d(as_floats(tau, "tau"))
    if levels.ndim != 1 or len(levels) == 0 or not np.all((levels > 0) & (levels < 1)):
        raise ValueError(
            "tau must be a number strictly between 0 and 1 (0.5 is the median), or a sequence "
            f"of such numbers; got {tau!r}."
        )
    return levels


def check_confidence(confidence_level: float) -> None:
    """Refuse a confidence level outside (0, 1), and warn of one that looks like α."""
    if not isinstance(confidence_level, Real) or not 0 < confidence_level < 1:
        raise ValueError(
            "confidence_level must be a number strictly between 0 and 1, such as 0.95; "
            f"got {confidence_level!r}."
        )
    if confidence_level < 0.5:
        warn(
            f"confidence_level={confidence_level:g} asks for an interval that covers only "
            f"{100 * confidence_level:g}% of the time. It is a level, not α: you may mean "
            f"{1 - confidence_level:g}.",
            ConfidenceLevelWarning,
        )


def check_per_level(value: ArrayLike, name: str, count: int, *, positive: bool = False) -> Array:
    """Return one finite number for each of ``count`` levels."""
    values = np.atleast_1d(as_floats(value, name))
    if values.shape not in ((1,), (count,)) or not np.isfinite(values).all():
        raise ValueError(f"{name} must be a finite number, or one for each tau; got {value!r}.")
    if positive and not np.all(values > 0):
        raise ValueError(f"{name} must be positive; got {value!r}.")
    return np.resize(values, count)


def check_rng(rng: Seed) -> np.random.Generator:
    """Return a generator."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"rng must be None, a non-negative integer or a NumPy Generator; got {rng!r}."
        ) from None


def refuse_any(is_bad: Array, name: str, fault: str, advice: str) -> None:
    """Refuse a vector with a ``fault`` in some rows."""
    if is_bad.any():
        raise ValueError(
            f"{name} is {fault} in {is_bad.sum():,} row(s), the first at position "
            f"{is_bad.argmax()}; {advice}."
        )


def is_whole_number(value: object) -> TypeGuard[int | np.integer]:
    """Whether this is an integer. Python counts True and False as integers, but we do not."""
    return isinstance(value, int | np.integer) and not isinstance(value, bool)


def as_floats(value: ArrayLike, name: str) -> Array:
    """Return real numbers in an array of any shape, NaN where one is missing."""
    try:
        array = np.asarray(value)
        kind = (
            pd.api.types.infer_dtype(array.ravel()) if array.dtype == object else array.dtype.name
        )
        values = f"numpy.asarray({name})"
        if kind.startswith("timedelta"):
            raise TypeError(
                f"found durations; for hours, pass {values} / numpy.timedelta64(1, 'h')"
            )
        if kind.startswith("date"):
            days = f"({values} - numpy.datetime64('2000-01-01')) / numpy.timedelta64(1, 'D')"
            raise TypeError(f"found dates; for days since 2000, pass {days}")
        if array.dtype.kind == "c" or value is None:
            raise TypeError(f"found {'None' if value is None else array.dtype}")

        if array.dtype.kind in "US":  # so that a message shows 'text', not np.str_('text')
            array = array.astype(object)
        if array.dtype == object:
            array = np.where(pd.isna(array), np.nan, array)
        array = array.astype(float)
    except (TypeError, ValueError) as error:
        raise TypeError(f"{name} must hold real numbers only ({error}).") from None

    if isinstance(value, np.ma.MaskedArray):
        array = np.where(value.mask, np.nan, array)
    return array

"""The library's warnings. Each has a class of its own, so that it can be filtered.

>>> import warnings
>>> import ssq_lib as ssq
>>> with warnings.catch_warnings():
...     warnings.simplefilter("ignore", ssq.warnings.FewLabelsWarning)
...     result = ssq.sample_quantile(range(20), tau=0.99)
"""

import warnings
from collections.abc import Callable
from contextvars import ContextVar
from functools import wraps
from pathlib import Path
from sys import _getframe
from typing import ParamSpec, TypeVar

PACKAGE = str(Path(__file__).parent)
Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

# Python's own filters can silence a warning, as some packages do on import. So we keep our own.
_kept: ContextVar[list[str] | None] = ContextVar("kept", default=None)


class InputWarning(UserWarning):
    """The base class of every warning that the library issues."""


def warn(message: str, category: type[InputWarning]) -> None:
    """Issue a warning that points at the caller's line, not at the library's."""
    kept = _kept.get()
    if kept is not None:
        kept.append(message)

    level = 1
    while _getframe(level - 1).f_code.co_filename.startswith(PACKAGE):
        level += 1
    warnings.warn(message, category, stacklevel=level)


def keeps_warnings(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """While ``function`` runs, ``kept_warnings`` gives its own messages and its caller's."""

    @wraps(function)
    def keeping(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        token = _kept.set(list(kept_warnings()))
        try:
            return function(*arguments, **keywords)
        finally:
            _kept.reset(token)

    return keeping


def kept_warnings() -> tuple[str, ...]:
    """The messages so far, each once."""
    return tuple(dict.fromkeys(_kept.get() or ()))


def short_list(items: list[str], most: int) -> str:
    """The first ``most`` items, for a message, and how many were left out."""
    rest = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest


# The labels


class FewLabelsWarning(InputWarning):
    """There are too few labels to bound the quantile, or to plan from."""


class ConstantResponseWarning(InputWarning):
    """All the labels are equal."""


class TiesWarning(InputWarning):
    """Many labels are equal, so a standard error that assumes a density means little."""


class NoUnlabeledRowsWarning(InputWarning):
    """No row is unlabeled, although some seem meant to be."""


class IndexOrderWarning(InputWarning):
    """Two pandas indexes agree only in part, so the rows are paired by position."""


# The design


class ExtremeWeightsWarning(InputWarning):
    """A few rows carry much of the weight, or some had almost no chance of a label."""


class FewClustersWarning(InputWarning):
    """Too few clusters have labels for a reliable variance."""


# The covariates


class ShiftWarning(InputWarning):
    """The labeled and the unlabeled covariates differ in distribution."""


class ResponseColumnWarning(InputWarning):
    """Among the labeled rows, a covariate is a copy of the response."""


class TrainedPredictionWarning(InputWarning):
    """A covariate looks like a prediction from a model that was trained on these labels."""


class OverlapWarning(InputWarning):
    """Labeled rows are among the unlabeled rows too, or in both groups of a difference."""


class TextColumnWarning(InputWarning):
    """A column of text seems to hold dates or amounts."""


class MixedColumnWarning(InputWarning):
    """A column mixes numbers with words."""


# The other arguments


class FoldsWarning(InputWarning):
    """The folds are related to the covariates."""


class FrozenLearnerWarning(InputWarning):
    """The learner cannot be refitted, so nothing is cross-fitted."""


class FittedLearnerWarning(InputWarning):
    """The learner was already fitted, and that fit is not used."""


class IgnoredArgumentWarning(InputWarning):
    """An argument has no effect on the chosen imputer."""


class InitialValueWarning(InputWarning):
    """The initial value lies beyond all the labels."""


class ConfidenceLevelWarning(InputWarning):
    """The confidence level is so low that it was probably meant as α."""


class OutOfReachWarning(InputWarning):
    """Labeling every row would not give the wanted width."""


class FailedFitWarning(InputWarning):
    """Some fits of a simulation study failed."""


# Files


class FileEncodingWarning(InputWarning):
    """The file is not UTF-8, and is read as Windows-1252."""


class FootnoteWarning(InputWarning):
    """Text below the table is left out."""


class ShortRowWarning(InputWarning):
    """Rows stop early, and their last cells are taken as empty."""


class SummaryRowWarning(InputWarning):
    """Rows look like means or subtotals of other rows."""


class DecimalMarkWarning(InputWarning):
    """The decimal mark is assumed, or differs between columns."""


class UnitWarning(InputWarning):
    """Durations are read as a number of seconds."""


class SpellingWarning(InputWarning):
    """Two strata or clusters differ only in spelling, as 7 and 07 do."""


class RowNumberWarning(InputWarning):
    """A column only numbers the rows, and is left out."""


class MissingCodeWarning(InputWarning):
    """A number looks like a code for "unknown"."""


class DetectionLimitWarning(InputWarning):
    """A column has values such as ``<0.5``, of which only the side is known."""


class NonDetectWarning(InputWarning):
    """A word such as ``ND`` is taken for a value beyond a limit, though it may mean "no data"."""


class DroppedLimitWarning(InputWarning):
    """Values beyond a limit were declared missing, which removes one end of the distribution."""


class CensoredQuantileWarning(InputWarning):
    """An estimate, or an end of its interval, lies beyond a detection limit."""


class ExtraColumnWarning(InputWarning):
    """A second file has columns that the first lacks."""


class IgnoredLabelWarning(InputWarning):
    """The file of unlabeled rows holds labels."""

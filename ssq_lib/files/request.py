"""What the user asked of one file, and what the reader has to tell them about it."""

from dataclasses import dataclass, field
from pathlib import Path
from shlex import quote
from typing import Any

import numpy as np
import pandas as pd

from ssq_lib.files.spelling import MISSING, as_numbers, tidy
from ssq_lib.warnings import InputWarning

PER_FILE = ("header", "skip", "keep", "sheet")  # places in one file, which mean nothing in another


@dataclass
class Request:
    """The arguments of ``read_table``, checked; and the problems and warnings found so far."""

    path: Path
    numeric: Any = ()
    categorical: Any = ()
    drop: Any = ()
    missing: Any = ()
    real: Any = ()
    decimal: str | None = None
    dates: str | None = None
    header: int | None = None
    skip: Any = ()
    keep: Any = ()
    separator: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    like: pd.DataFrame | None = None
    parts: dict[str, str] = field(default_factory=dict)  # a command's "response", "weights", ...
    problems: list[str] = field(default_factory=list)
    warnings: dict[str, type[InputWarning]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.path = Path(self.path).expanduser()
        for name in ("numeric", "categorical", "drop", "missing", "real", "skip", "keep"):
            value = getattr(self, name)
            setattr(self, name, [value] if np.isscalar(value) else list(value))
        self.missing = [tidy(str(mark)) for mark in self.missing]
        if self.separator in ("tab", "\\t"):
            self.separator = "\t"

        if self.decimal not in (None, ".", ","):
            raise ValueError(f"decimal must be '.' or ','; got {self.decimal!r}.")
        if self.dates not in (None, "dmy", "mdy"):
            raise ValueError(f"dates must be 'dmy' or 'mdy'; got {self.dates!r}.")
        if self.separator is not None and (len(self.separator) != 1 or self.separator in '"\r\n'):
            raise ValueError(f"separator must be one character, or 'tab'; got {self.separator!r}.")
        if np.isnan(as_numbers(self.real)).any():
            raise ValueError(f"real takes numbers; got {self.real!r}.")

        header = [] if self.header is None or self.header is False else [self.header]
        for line in [*header, *self.skip, *self.keep]:
            if not isinstance(line, int | np.integer) or line < 1:
                raise ValueError(f"header, skip and keep take lines, from 1 up; got {line!r}.")

    def is_missing(self, text: str) -> bool:
        """Whether a tidied cell is empty or holds a mark for a missing value."""
        return text.lower() in MISSING or text in self.missing

    def refuse(self, message: str) -> None:
        """Note something that the user must settle before the file can be read."""
        self.problems.append(message)

    def warn(self, message: str, category: type[InputWarning], *, stop: bool = False) -> None:
        """Note something that was assumed or looks wrong; with ``stop``, as a problem."""
        if stop:
            self.refuse(message)
        else:
            self.warnings[message] = category

    def option(self, name: str, *choices: object) -> str:
        """A setting as an argument of ``read_table`` and as a flag: "skip=[4] (--skip 4)"."""
        flag = f"unlabeled-{name}" if name in PER_FILE and self.like is not None else name
        return " or ".join(f"{name}={value!r} ({as_flags(flag, value)})" for value in choices)


def as_flags(name: str, value: object) -> str:
    """One setting as it is typed in a shell."""
    if value is False:
        return f"--{name.replace('header', 'no-header')}"
    words = [str(item) for item in (value if isinstance(value, list) else [value])]
    if any(word.startswith("-") for word in words):  # or the word would pass for a flag
        return " ".join(f"--{name}={quote(word)}" for word in words)
    return " ".join([f"--{name}", *map(quote, words)])

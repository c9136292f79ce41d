"""A study's rows on disk. ``docs/reproducing.md`` describes the format."""

import csv
import gzip
import io
import json
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from ssq_lib.data import DIRECTORY
from ssq_lib.studies.replicate import MEASURED, METHODS, Options

FORMAT_VERSION = 1
STORED = DIRECTORY / "replications"
SETTING = ["model", "n", "N", "p", "q", "tau"]
KEY = [*SETTING, "method", "replication"]
COLUMNS = [*KEY, *MEASURED, "truth"]
TYPES = (
    dict.fromkeys(COLUMNS, "float64")
    | dict.fromkeys(["n", "N", "p", "q", "replication"], "int64")
    | dict.fromkeys(["model", "method", "error"], "str")
)
MANIFEST = "study.json"
JOURNAL = "pending.csv"
ROW_FILES = [JOURNAL, *(f"{method}.csv.gz" for method in METHODS)]
DIGITS = "%.7g"


def load_results(directory: str | Path | None = None) -> pd.DataFrame:
    """The replications stored with the book, or those that ``ssq reproduce`` wrote.

    Parameters
    ----------
    directory : path, optional
        The ``--out`` folder of a run, finished or not.

    Returns
    -------
    DataFrame
        One row for each replication and method, with the columns ``model``, ``n``, ``N``,
        ``p``, ``q``, ``tau``, ``method``, ``replication``, ``estimate``, ``standard_error``,
        ``low``, ``high`` and ``truth``. A failed replication has NaN for its estimate.
        ``attrs["options"]`` holds the options of the run.
    """
    directory = STORED / "main" if directory is None else Path(directory)
    options = _read_options(directory)
    results = read_rows(directory)[COLUMNS]
    results.attrs["options"] = options
    return results


def read_rows(directory: Path) -> pd.DataFrame:
    """Every finished row, once and in order, with the ``error`` column too."""
    # The journal first: a run that is finishing removes it only after writing the other files.
    rows = pd.concat([_parse(directory / name) for name in ROW_FILES])
    return rows.drop_duplicates(KEY).sort_values(KEY, ignore_index=True)


@contextmanager
def recording(directory: Path, options: Options) -> Iterator[None]:
    """Start or reopen a study, and keep other runs out. On leaving, merge the journal."""
    from filelock import FileLock, Timeout  # slow to import

    with _writing(directory):
        directory.mkdir(parents=True, exist_ok=True)
        try:
            lock = FileLock(directory / ".lock").acquire(timeout=0)  # it dies with its process
        except Timeout:
            raise ValueError(f"Another run is writing to {directory}.") from None

    with lock:
        if not any((directory / name).exists() for name in [MANIFEST, *ROW_FILES]):
            manifest = {"format_version": FORMAT_VERSION, "options": asdict(options)}
            _replace(directory / MANIFEST, f"{json.dumps(manifest, indent=2)}\n".encode())
        if (found := _read_options(directory)) != asdict(options):
            raise ValueError(
                f"{directory} holds a study with the options {found}, not {asdict(options)}; "
                "use the same options, or another folder."
            )

        _merge_journal(directory)  # that of a killed run, which may end in the middle of a line
        yield
        _merge_journal(directory)


def record(directory: Path, rows: list[dict[str, Any]]) -> None:
    """Add rows to the journal at once, so that a killed run loses nothing that had finished."""
    with _writing(directory), (directory / JOURNAL).open("a", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(TYPES), lineterminator="\n")
        for row in rows:
            writer.writerow(row | {name: DIGITS % row[name] for name in [*MEASURED, "truth"]})


def _merge_journal(directory: Path) -> None:
    """Write each method's file anew. The journal goes last, so that a failure loses no row."""
    if (directory / JOURNAL).exists():
        for method, rows in read_rows(directory).astype({"tau": str}).groupby("method"):
            text = rows.to_csv(index=False, float_format=DIGITS, lineterminator="\n")
            _replace(directory / f"{method}.csv.gz", gzip.compress(text.encode(), mtime=0))
        (directory / JOURNAL).unlink()


def _parse(path: Path) -> pd.DataFrame:
    """One file's rows; none if it is absent."""
    try:
        text = path.read_bytes() if path.exists() else b""
        if path.name == JOURNAL:
            text = text[: text.rfind(b"\n") + 1]  # a last line may have been cut short
        else:
            _, _, text = gzip.decompress(text).partition(b"\n")  # the header

        # tau is part of a row's key, so Python reads it back: pandas may miss the last bit.
        rows = pd.read_csv(io.BytesIO(text), names=list(TYPES), dtype=TYPES | {"tau": "object"})
        return rows.astype(TYPES)
    except (ValueError, EOFError, OSError, zlib.error) as error:
        raise ValueError(f"{path} is damaged ({error}); move it away to redo its rows.") from None


def _read_options(directory: Path) -> dict[str, Any]:
    path = directory / MANIFEST
    try:
        manifest = json.loads(path.read_bytes())
        version, options = manifest["format_version"], manifest["options"]
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise ValueError(f"No study can be read: {path} is damaged or absent ({error}).") from None
    if version != FORMAT_VERSION:
        raise ValueError(f"{directory} has format version {version}; upgrade ssq_lib to read it.")
    return options


def _replace(path: Path, content: bytes) -> None:
    """Write a file so that it is never seen half written."""
    partial = path.with_name(f".{path.name}.partial")
    with _writing(path.parent):
        try:
            with partial.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)


@contextmanager
def _writing(directory: Path) -> Iterator[None]:
    """Turn a failure to write into one message, with the system's own word for the cause."""
    try:
        yield
    except OSError as error:
        remedy = "Mend that and run the same command to resume, or choose another folder."
        message = f"Cannot write to {directory}: {error.strerror}. {remedy}"
        raise OSError(error.errno, message) from None

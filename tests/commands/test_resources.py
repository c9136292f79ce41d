"""A full disk, a read-only folder and lack of memory each get one true sentence and status 2."""

import errno
import os
import subprocess
import sys
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path

import pandas as pd
import pytest

from ssq_lib import studies
from ssq_lib.cli import main
from ssq_lib.commands import reproduce, tables
from ssq_lib.studies import replicate

STUDY = "reproduce --model b --n 200 --p 10 --method ks1 --jobs 1 --replications"
CLEAN = Path(__file__).parents[1] / "files" / "samples" / "clean.csv"


@pytest.fixture
def study(tmp_path, capsys):
    def study(replications, status):
        """The errors that a run prints."""
        assert main([*STUDY.split(), str(replications), "--out", str(tmp_path)]) == status
        return [line for line in capsys.readouterr().err.splitlines() if "ssq:" in line]

    return study


def raising(error):
    def fail(*_, **__):
        raise error

    return fail


def fail_to_write(monkeypatch, name, number):
    """Make the system refuse to write one file. Permissions would not stop a test run as root."""
    real_open, real_os_open = Path.open, os.open

    def check(path):
        if path.name == name:
            raise OSError(number, os.strerror(number), str(path))

    def open_(path, mode="r", *args, **options):
        if "r" not in mode:
            check(path)
        return real_open(path, mode, *args, **options)

    monkeypatch.setattr(Path, "open", open_)
    monkeypatch.setattr(
        os,
        "open",
        lambda path, *rest, **options: check(Path(path)) or real_os_open(path, *rest, **options),
    )


@pytest.mark.parametrize(
    ("name", "number"),
    [
        (".lock", errno.EACCES),
        (".lock", errno.EROFS),
        (".lock", errno.ENOSPC),
        (".study.json.partial", errno.ENOSPC),
        ("pending.csv", errno.EDQUOT),
    ],
)
def test_a_folder_that_cannot_be_written(study, tmp_path, monkeypatch, name, number):
    fail_to_write(monkeypatch, name, number)
    (message,) = study(2, status=2)
    assert f"Cannot write to {tmp_path}" in message and os.strerror(number) in message


def test_a_disk_that_fills_at_the_end_loses_no_row(study, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", lambda _: None)
        study(2, status=0)
        patch.setattr(os, "fsync", raising(OSError(errno.ENOSPC, "No space left on device")))
        (message,) = study(3, status=2)
    assert "No space left" in message
    assert not list(tmp_path.glob(".*.partial"))

    kept = studies.load_results(tmp_path)
    assert len(kept) == 6
    study(3, status=0)
    assert studies.load_results(tmp_path).equals(kept)


def test_a_fit_that_lacks_memory_is_not_stored_as_a_failure(study, tmp_path, monkeypatch):
    monkeypatch.setattr(replicate, "_estimate", raising(MemoryError()))
    (message,) = study(2, status=2)
    assert "not enough memory" in message
    assert len(studies.load_results(tmp_path)) == 0


def test_a_killed_worker(study, monkeypatch):
    monkeypatch.setattr(reproduce, "run_plan", raising(BrokenProcessPool()))
    (message,) = study(2, status=2)
    assert "worker process died" in message and "--jobs" in message


def test_a_file_too_large_for_memory(monkeypatch, capsys):
    monkeypatch.setattr(tables, "read_file", raising(MemoryError()))
    assert main(["estimate", str(CLEAN), "--response", "weight"]) == 2
    (message,) = capsys.readouterr().err.splitlines()
    assert "not enough memory" in message


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs Linux's always full device")
def test_results_sent_to_a_full_disk():
    command = [sys.executable, "-m", "ssq_lib", "estimate", CLEAN, "--response", "weight"]
    with open("/dev/full", "w") as full:
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 2
    assert "No space left on device" in done.stderr.splitlines()[-1]


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of a file")
def test_a_workbook_that_fills_the_disk_leaves_no_traceback(tmp_path):
    import resource

    pd.read_csv(CLEAN).to_excel(tmp_path / "pilot.xlsx", index=False)
    arguments = "-B -m ssq_lib choose pilot.xlsx --response weight --budget 5"
    done = subprocess.run(
        [sys.executable, *arguments.split()],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1500, 1500)),
    )
    assert done.returncode == 2
    assert done.stderr.splitlines()[-1] == "ssq: error: pilot-chosen.xlsx: File too large."
    assert "Traceback" not in done.stderr
    assert os.listdir(tmp_path) == ["pilot.xlsx"]

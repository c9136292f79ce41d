"""Put each deliberate fault alone into a copy of the library, and name a check that catches it.

The experiments and their random streams are those of `ssq check`. With a fault in place the
quickest run first, and the first wrong verdict ends the run. A fault in what the paper does not
cover names a test that must fail instead. Experiments and tests first run on the sound library,
which must pass. The exit status is 1 if any fault is missed.
"""

import argparse
import io
import multiprocessing
import shutil
import sys
import tempfile
import time
import tomllib
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pytest

LIBRARY = Path(__file__).resolve().parents[1] / "ssq_lib"
TESTS = LIBRARY.with_name("tests")
FAULTS = Path(__file__).with_name("faults.toml")

# Slow to import and free of faults, so they are loaded once where the system can fork.
PRELOADED = ["pandas", "scipy.stats", "sklearn.linear_model"]


@dataclass(frozen=True)
class Fault:
    """In ``file``, a path inside the library, the text ``old`` becomes ``new``.

    ``test``, if given, is the pytest node inside tests/ that should catch it.
    """

    name: str
    file: str
    old: str
    new: str
    test: str | None = None

    def applied(self, library: Path) -> str:
        """The file's source with the fault in it."""
        path = (library / self.file).resolve()
        if not (path.is_relative_to(library.resolve()) and path.is_file()):
            raise ValueError(f"{self.name}: there is no file {self.file} inside ssq_lib.")

        source = path.read_text(encoding="utf-8")
        count = source.count(self.old)
        if count != 1:
            raise ValueError(f"{self.name}: the file holds {self.old!r} {count} times, not once.")

        faulty = source.replace(self.old, self.new)
        try:
            compile(faulty, self.file, "exec")
        except SyntaxError as error:
            raise ValueError(f"{self.name}: the result is not Python: {error}.") from None
        return faulty


def read_faults(path: Path) -> list[Fault]:
    """The faults that a TOML file lists, each of which must apply to today's source."""
    entries = tomllib.loads(path.read_text(encoding="utf-8")).get("fault", [])
    needed = {"name", "file", "old", "new"}
    if not entries or any(set(entry) - {"test"} != needed for entry in entries):
        raise ValueError(f"{path} must hold [[fault]] tables, each with name, file, old and new.")

    faults = [Fault(**entry) for entry in entries]
    for fault in faults:
        fault.applied(LIBRARY)
    return faults


@contextmanager
def copy_of_library(fault: Fault | None) -> Iterator[str]:
    """A temporary folder that holds the library, with at most one fault."""
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder) / LIBRARY.name
        shutil.copytree(LIBRARY, copy, ignore=shutil.ignore_patterns("__pycache__"))
        if fault:
            (copy / fault.file).write_text(fault.applied(LIBRARY), encoding="utf-8")
        yield folder


def run_experiments(
    folder: str, seed: int, order: list[str] | None
) -> tuple[str | None, dict[str, float]]:
    """Run the named experiments, or all, on the library in ``folder``, until a verdict is wrong.

    Returns that verdict, or None, and each experiment's CPU seconds. It needs a new process.
    """
    sys.path.insert(0, folder)
    warnings.simplefilter("ignore")
    from ssq_lib.theory import chapters
    from ssq_lib.theory.comparisons import verdict

    if not Path(chapters.__file__).is_relative_to(folder):
        raise RuntimeError(f"The library came from {chapters.__file__}, not from its copy.")

    experiments = {}
    rng = np.random.default_rng(seed)
    for experiment in chain(*chapters.EXPERIMENTS.values()):
        module = experiment.__module__.removeprefix("ssq_lib.theory.")
        experiments[f"{module}.{experiment.__name__}"] = experiment, rng.spawn(1)[0]

    seconds: dict[str, float] = {}
    for name in order or experiments:
        experiment, stream = experiments[name]
        start = time.process_time()
        try:
            checks = experiment(stream)
        except Exception as error:  # `ssq check` would fail here too
            return f"{name} raises {error!r}", seconds
        seconds[name] = time.process_time() - start

        for check in checks:
            if not check.as_expected:
                return f"{name}: {check.claim}. {verdict(check.control, check.holds)}", seconds
    return None, seconds


def run_tests(folder: str, tests: list[str]) -> tuple[int, str]:
    """pytest's exit status and report for the library in ``folder``. It needs a new process."""
    sys.path.insert(0, folder)
    import ssq_lib

    if not Path(ssq_lib.__file__).is_relative_to(folder):
        raise RuntimeError(f"The library came from {ssq_lib.__file__}, not from its copy.")

    with redirect_stdout(io.StringIO()) as report:
        nodes = [f"{TESTS}/{test}" for test in tests]
        status = pytest.main(["-qx", "--tb=line", "-p", "no:cacheprovider", *nodes])
    return int(status), report.getvalue()


def in_new_process(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call the function in a process that has not imported the library."""
    method = "forkserver" if sys.platform == "linux" else "spawn"
    context = multiprocessing.get_context(method)
    context.set_forkserver_preload(PRELOADED)
    with context.Pool(1) as pool:
        return pool.apply(function, arguments)


def first_wrong_verdict(fault: Fault, seed: int, order: list[str]) -> str | None:
    """What catches the fault, or None if nothing does."""
    with copy_of_library(fault) as folder:
        if fault.test:
            status, _ = in_new_process(run_tests, folder, [fault.test])
            return fault.test if status == pytest.ExitCode.TESTS_FAILED else None
        wrong, _ = in_new_process(run_experiments, folder, seed, order)
    return wrong


def check_sound_library(faults: list[Fault], seed: int) -> tuple[str | None, dict[str, float]]:
    """What fails with no fault in place, of all that these need; and the experiments' seconds."""
    tests = sorted({fault.test for fault in faults if fault.test})
    with copy_of_library(None) as folder:
        if tests:
            status, report = in_new_process(run_tests, folder, tests)
            if status != pytest.ExitCode.OK:
                return report, {}
        if all(fault.test for fault in faults):
            return None, {}
        return in_new_process(run_experiments, folder, seed, None)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="only the faults with one of these in their name")
    parser.add_argument("--list", type=Path, default=FAULTS, help="a TOML file of other faults")
    parser.add_argument("--seed", type=int, default=0, help="seed of the experiments (default 0)")
    options = parser.parse_args()

    try:
        faults = read_faults(options.list)
    except (OSError, ValueError) as error:
        parser.error(str(error))
    if options.words:
        faults = [fault for fault in faults if any(word in fault.name for word in options.words)]
    if not faults:
        parser.error(f"no fault's name contains any of {options.words}")

    print("Checking the library without a fault", flush=True)
    wrong, seconds = check_sound_library(faults, options.seed)
    if wrong:
        print(f"A verdict is wrong with no fault in place, so a catch would mean nothing.\n{wrong}")
        return 1
    quickest_first = sorted(seconds, key=lambda name: seconds[name])

    caught = 0
    for fault in faults:
        wrong = first_wrong_verdict(fault, options.seed, quickest_first)
        if wrong:
            caught += 1
            print(f"caught  {fault.name}\n        {wrong}", flush=True)
        else:
            print(f"MISSED  {fault.name}", flush=True)

    print(f"{caught} of {len(faults)} faults are caught.")
    return 0 if caught == len(faults) else 1


if __name__ == "__main__":
    sys.exit(main())

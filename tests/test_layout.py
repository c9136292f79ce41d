"""Imports run downwards only, as docs/architecture.md says."""

import ast
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import ssq_lib as ssq

PACKAGE = Path(__file__).parents[1] / "ssq_lib"
FLOORS = [
    ["_types", "data", "warnings"],
    ["numerics"],
    ["inputs"],
    ["imputers", "learner"],
    ["estimators"],
    ["studies", "theory", "files"],
    ["plots"],
    ["commands"],
    ["cli"],
]
FLOOR = {room: number for number, rooms in enumerate(FLOORS) for room in rooms}
MODULES = [path for path in sorted(PACKAGE.rglob("*.py")) if path.parent != PACKAGE]


def rooms_imported(source):
    """What follows ``ssq_lib.`` in each import; "" for the top level, which imports everything."""
    names = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "relative imports would escape this test"
            names += [f"{node.module}.{alias.name}" for alias in node.names]
    return {(name + ".").split(".")[1] for name in names if name.split(".")[0] == "ssq_lib"}


def test_every_form_of_import_is_seen():
    source = "import ssq_lib\nfrom ssq_lib import plots\ndef f():\n  import ssq_lib.files.reader"
    assert rooms_imported(source) == {"", "plots", "files"}


@pytest.mark.parametrize("path", MODULES, ids=lambda path: path.relative_to(PACKAGE).as_posix())
def test_a_module_imports_only_its_own_room_and_lower_floors(path):
    room = path.relative_to(PACKAGE).parts[0]
    allowed = {room} | {other for other in FLOOR if FLOOR[other] < FLOOR[room]}
    assert rooms_imported(path.read_text(encoding="utf-8")) <= allowed


def test_importing_the_library_loads_no_matplotlib():
    program = "import sys, ssq_lib; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0


def test_one_call_of_quantile_stays_in_25_modules_and_leaves_the_door_for_good():
    """After the door, ``inputs`` only hands over what it made: no argument is checked again."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(600, 3))
    y = np.where(np.arange(600) < 100, X[:, 0] + rng.normal(size=600), np.nan)
    calls = []

    def record(frame, event, _):
        path = Path(frame.f_code.co_filename)
        if event == "call" and path.is_relative_to(PACKAGE):
            calls.append(path.relative_to(PACKAGE).with_suffix("").as_posix())

    sys.setprofile(record)
    try:
        ssq.quantile(X, y, rng=0)
    finally:
        sys.setprofile(None)

    assert 15 < len(set(calls)) <= 25
    later = set(calls[calls.index("learner/conditional_cdf") :])
    assert not later & {"inputs/checks", "inputs/design", "inputs/diagnosis", "inputs/models"}

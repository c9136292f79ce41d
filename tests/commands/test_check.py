"""The ``ssq check`` command. The other two are tested beside the code that they run."""

import numpy as np
import pytest

from ssq_lib.cli import main
from ssq_lib.theory import Check, chapters


@pytest.mark.parametrize(
    "measured, control, status", [(1.3, False, 0), (1.5, False, 1), (1.5, True, 0), (1.3, True, 1)]
)
def test_a_wrong_verdict_exits_with_1(monkeypatch, capsys, measured, control, status):
    draws = []

    def experiment(rng):
        draws.append(rng.random())
        return [Check("A claim", measured, 1, 0.1, control=control)]

    monkeypatch.setattr(chapters, "EXPERIMENTS", {2: [experiment]})
    assert main(["check", "--seed", "5"]) == status
    assert ("WRONG" in capsys.readouterr().out) == bool(status)
    assert draws == [np.random.default_rng(5).spawn(1)[0].random()]


def test_a_negative_seed_is_refused(capsys):
    assert main(["check", "--seed", "-1"]) == 2
    assert "--seed" in capsys.readouterr().err

import inspect
import pkgutil
from collections import Counter
from importlib import import_module
from itertools import chain

import pytest

from ssq_lib import theory
from ssq_lib.theory import chapters
from ssq_lib.theory.chapters import chapter_checks


def test_every_experiment_belongs_to_one_chapter():
    found = []
    for info in pkgutil.iter_modules(theory.__path__):
        module = import_module(f"ssq_lib.theory.{info.name}")
        for _, function in inspect.getmembers(module, inspect.isfunction):
            signature = inspect.signature(function)
            takes_rng = list(signature.parameters)[:1] == ["rng"]
            if takes_rng and signature.return_annotation == list[theory.Check]:
                found.append(function)
    assert Counter(chain(*chapters.EXPERIMENTS.values())) == Counter(found)


def test_each_experiment_has_its_own_repeatable_stream(monkeypatch):
    def one_draw(rng):
        return [theory.Check("A draw", rng.random(), 0, 0)]

    def many_draws(rng):
        return one_draw(rng) + one_draw(rng)

    monkeypatch.setattr(chapters, "EXPERIMENTS", {5: [one_draw, one_draw], 6: [one_draw]})
    first, second, third = theory.run_all(1).measured
    chapters.EXPERIMENTS[5][0] = many_draws
    assert len({first, second, third}) == 3
    assert list(theory.run_all(1).measured[[0, 2, 3]]) == [first, second, third]


def test_a_bad_seed_or_chapter_is_named():
    with pytest.raises(ValueError, match="rng must be"):
        theory.run_all(-1)
    with pytest.raises(ValueError, match="Chapter 4 has no checks"):
        chapter_checks(4)


@pytest.mark.slow
@pytest.mark.filterwarnings("error")  # a warning would be printed in the chapter
@pytest.mark.parametrize("chapter", chapters.EXPERIMENTS)
def test_every_claim_holds_and_every_control_is_rejected(chapter):
    """docs/theory-checks.md says how often a correct library fails this."""
    checks = chapter_checks(chapter, 0)
    assert [check.claim for check in checks if not check.as_expected] == []
    assert len({check.claim for check in checks}) == len(checks)
    assert {check.control for check in checks} == {False, True}

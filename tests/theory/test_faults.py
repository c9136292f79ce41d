"""`make faults` is too slow for CI. These tests keep its list and its runner in working order."""

from dataclasses import replace

import faults
import pytest

HALVED = faults.Fault("Halved", "theory/predictions.py", "return nu * (1", "return nu / 2 * (1")


def test_every_listed_fault_still_applies_to_the_source():
    listed = faults.read_faults(faults.FAULTS)
    assert len({fault.name for fault in listed}) == len(listed)
    for fault in listed:
        source = (faults.LIBRARY / fault.file).read_text(encoding="utf-8")
        assert fault.applied(faults.LIBRARY) != source, fault.name


@pytest.mark.parametrize(
    "change, message",
    [
        ({"old": "not in the file"}, "0 times"),
        ({"old": "return"}, "times, not once"),
        ({"new": "return return (1"}, "not Python"),
        ({"file": "absent.py"}, "no file"),
        ({"file": "../pyproject.toml"}, "no file"),
    ],
)
def test_a_fault_that_cannot_be_applied_is_refused(change, message):
    with pytest.raises(ValueError, match=message):
        replace(HALVED, **change).applied(faults.LIBRARY)


def test_a_list_with_a_missing_field_is_refused(tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text('[[fault]]\nname = "A"\n')
    with pytest.raises(ValueError, match="name, file, old and new"):
        faults.read_faults(path)


def test_a_fault_is_caught_in_the_copy_and_a_harmless_change_is_not():
    order = ["equation.efficiency", "equation.variance"]
    caught = faults.first_wrong_verdict(HALVED, 0, order)
    assert caught.startswith("equation.variance: Lemma A.1")

    harmless = replace(HALVED, new="return 1 * nu * (1")
    assert faults.first_wrong_verdict(harmless, 0, order) is None


def test_every_test_that_a_fault_names_exists():
    for fault in faults.read_faults(faults.FAULTS):
        if fault.test:
            file, name = fault.test.split("::")
            assert f"def {name}(" in (faults.TESTS / file).read_text(encoding="utf-8"), fault.name


def test_a_named_test_catches_its_fault_and_a_missing_test_catches_nothing():
    fault = next(fault for fault in faults.read_faults(faults.FAULTS) if fault.test)
    assert faults.first_wrong_verdict(fault, 0, []) == fault.test
    assert faults.first_wrong_verdict(replace(fault, test=fault.test + "_absent"), 0, []) is None

import numpy as np
import pytest
from scipy import stats

from ssq_lib.theory import Check
from ssq_lib.theory.comparisons import compare, rate_checks
from ssq_lib.theory.expansion import standard_normal
from ssq_lib.theory.rates import Measurement

SIZES = np.array([1e2, 1e4, 1e6])


@pytest.mark.parametrize(
    "relation, holds",
    [("=", [False, True, True, False]), ("<=", [True] * 3 + [False]), (">=", [False] + [True] * 3)],
)
def test_a_check_allows_four_errors_and_its_allowance(relation, holds):
    checks = [Check("", value, 0, 1, relation, 1) for value in (-5.1, -4.9, 4.9, 5.1)]
    assert [check.holds for check in checks] == holds


def test_a_broken_control_does_not_pass_for_a_rejected_one():
    with pytest.raises(ValueError, match="not finite"):
        compare("", [0, np.nan], 0, control=True)
    with pytest.raises(ValueError, match="not finite"):
        rate_checks("", Measurement([1, 2]), "true", [1, 2], {"rival": [1, np.nan]})


def test_a_small_miss_is_not_hidden_by_a_larger_noisy_one():
    check = compare("", Measurement([1.5, 1.1], [0.5, 0.01]), 1)
    assert (check.measured, check.error, check.holds) == (1.1, 0.01, False)


@pytest.mark.parametrize(
    "values, is_bounded, is_attained",
    [
        (SIZES**-0.5, True, True),
        (1 / SIZES, True, False),
        (SIZES**-0.475, False, False),
        (1000 * SIZES**-0.5, False, False),  # the right slope is not enough
    ],
)
def test_a_bound_is_tested_as_a_bound(values, is_bounded, is_attained):
    measured = Measurement(values, values / 100)
    assert rate_checks("", measured, "", SIZES**-0.5, {}, "<=")[0].holds == is_bounded
    assert rate_checks("", measured, "", SIZES**-0.5, {}, "=")[0].holds == is_attained


def test_a_rival_is_rejected_for_its_rate_and_not_for_its_constant():
    rivals = {"the same rate": 7 * SIZES**-0.5, "another": SIZES**-0.4}
    checks = rate_checks("It is", Measurement(SIZES**-0.5), "true", SIZES**-0.5, rivals, "=", 1e-9)
    assert [check.control for check in checks] == [False, True, True]
    assert [check.holds for check in checks] == [True, True, False]


@pytest.mark.parametrize("mean, spread, holds", [(0, 1, True), (0.1, 1, False), (0, 1.15, False)])
def test_normality_fixes_the_mean_and_the_spread(mean, spread, holds):
    draws = stats.norm.ppf((np.arange(10_000) + 0.5) / 10_000, mean, spread)
    assert standard_normal("", draws).holds == holds

"""The true values that the checks rely on, each found again by another route."""

import numpy as np
import pytest
from scipy import stats

from ssq_lib.theory import equation, expansion, index_model, uniformity
from ssq_lib.theory.expansion import uniform_quantile
from ssq_lib.theory.terms import HUGE, LIMIT_ERROR, expected_maximum


def test_the_normal_models_phi_has_mean_zero_and_the_stated_variance():
    assert stats.norm.expect(expansion.phi) == pytest.approx(0, abs=1e-8)
    square = stats.norm.expect(lambda x: expansion.phi(x) ** 2)
    assert square == pytest.approx(expansion.VAR_PHI)


def test_the_finite_model_lists_every_sample_once():
    samples = equation.Samples(2, 3)
    assert len(samples.probability) == 6**2 * 3**3
    assert samples.probability.sum() == pytest.approx(1)
    assert samples.probability @ samples.psi[:, 0] == pytest.approx(0)
    assert samples.probability @ samples.psi.sum(axis=1) ** 2 == pytest.approx(2 * 0.25 * 0.75)


def test_lipschitz_is_the_largest_root_mean_square_of_the_conditional_density():
    densities = stats.norm.pdf(np.linspace(-2, 2, 41), 3 * index_model.lattice(500)[:, None])
    largest = np.sqrt(np.mean(densities**2, axis=0)).max()
    assert largest == pytest.approx(uniformity.LIPSCHITZ)


def test_the_expected_maximum():
    assert expected_maximum(2) == pytest.approx(2 / np.sqrt(np.pi))
    for count in (HUGE, HUGE**2):
        assert 1 - LIMIT_ERROR < expected_maximum(count) / np.sqrt(2 * np.log(count)) < 1


def test_the_shortcut_draws_the_order_statistic_and_the_share_together():
    """A false alarm once in 10,000 seeds."""
    quantile, share_below = uniform_quantile(np.random.default_rng(0), 20, 50_000)
    assert stats.kstest(quantile, stats.beta(5, 16).cdf).pvalue > 1e-4
    np.testing.assert_array_equal(quantile < 0.25, share_below >= 0.25)

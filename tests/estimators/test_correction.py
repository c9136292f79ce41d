"""The corrected distribution function and its test, against plain calculations."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy import stats

import ssq_lib as ssq
from ssq_lib.estimators import precision
from ssq_lib.estimators.corrected_cdf import CorrectedCDF
from ssq_lib.estimators.influence import Domain
from ssq_lib.inputs.sampling import describe_sampling
from ssq_lib.learner.conditional_cdf import ResidualLaw

n, N = 300, 900
STEPS = np.arange(-2, 2)


def labels_alone(count):
    """The labels 1, 2, …, so that an end of an interval is its own rank."""
    return CorrectedCDF(np.arange(1.0, count + 1), Domain(describe_sampling(count, 0)))


def chance_of_being_below(rank, count, tau):
    """Pr{(1 − f) U_k + f U_{k+1} ≤ τ}, for uniform order statistics and the rank k + f.

    It is sure if over k labels are below τ. If just k are, it depends on the two gaps around τ.
    """
    if np.isinf(rank):
        return float(rank < 0)
    k, f = divmod(rank, 1)
    gap_below = tau * (1 - ((np.arange(200) + 0.5) / 200) ** (1 / k))
    gap_allowed = gap_below * (1 - f) / max(f, 1e-12)
    is_short = 1 - np.maximum(1 - gap_allowed / (1 - tau), 0) ** (count - k)
    return stats.binom.sf(k, count, tau) + stats.binom.pmf(k, count, tau) * is_short.mean()


@pytest.mark.parametrize("count", [10, 37, 200, 1000])
def test_exact_coverage_of_the_labels_alone(count):
    """For a uniform response. Interpolating is not exact, but each tail is near its 2.5%."""
    levels = np.arange(1, 200, 3) / 200
    ends = labels_alone(count).interval(levels, 0.95)
    low, high = (np.vectorize(chance_of_being_below)(end, count, levels) for end in ends)
    assert np.all(1 - low < 0.028) and np.all(high < 0.028)
    assert np.all(low - high > 0.947)
    assert np.median((low - high)[np.isfinite(ends).all(axis=0)]) < 0.96


@pytest.mark.parametrize(("count", "tau", "rank"), [(10, 0.5, 2), (100, 0.07, 3), (500, 0.9, 436)])
def test_an_end_is_the_order_statistic_whose_binomial_tail_is_asked_for(count, tau, rank):
    confidence = 1 - 2 * stats.binom.cdf(rank - 1, count, tau)
    low, high = labels_alone(count).interval(np.array([tau, 1 - tau]), confidence)
    assert (low[0], high[1]) == pytest.approx((rank, count + 1 - rank))


@pytest.mark.parametrize(("count", "is_open"), [(35, True), (36, False)])
def test_no_imputer_closes_an_end_that_all_the_labels_may_lie_beyond(count, is_open):
    """0.9³⁵ is just above 0.025, and 0.9³⁶ below."""
    x = np.random.default_rng(0).permutation(stats.norm.ppf((np.arange(2000) + 0.5) / 2000))
    x[:2] = -4, 4
    result = ssq.quantile(x[:count], x[:count], x[count:], [0.1, 0.9], rng=0)
    low, high = result.confidence_interval()
    assert np.isinf([low[0], high[1]]).tolist() == [is_open] * 2


@dataclass
class GivenImputation:
    """φ̂ as a table of steps × rows, in which each row is a bin of its own."""

    phi: np.ndarray
    totals: np.ndarray
    variance: float
    likeness: float
    bins = np.arange(n + N)

    def __call__(self, label_cdf, labels):
        return self.phi

    def fit_variance(self, phi, bins):
        return np.full((len(phi), len(bins)), self.variance)


def modeled_variance(phi, multiplier, counts_for, b, a):
    """That of F̂ over var(ψ), if φ is right. Each row ``counts_for`` a share of the population."""
    overall = counts_for @ phi
    noise, signal = phi * (1 - phi), (phi - overall) ** 2
    each = b * (noise + signal) + (a - b) * (noise + (1 - multiplier) ** 2 * signal)
    return counts_for @ each / (overall * (1 - overall))


@pytest.mark.parametrize(("fit_variance", "likeness"), [(0, 0), (0.2, 0), (0.2, 0.5)])
@pytest.mark.parametrize("doubt", [0.5, 1.5])
@pytest.mark.parametrize("is_equal", [True, False])
def test_the_correction_matches_the_formula_row_by_row(
    monkeypatch, is_equal, doubt, fit_variance, likeness
):
    """The noise has the spread 1. An imputer with more doubt expects more than the labels show."""
    monkeypatch.setattr(precision, "POOLING", 1e-6)
    rng = np.random.default_rng(0)
    mean = 1.6 * rng.normal(size=n + N)
    y = np.round(mean[:n] + rng.normal(size=n)).clip(-2, 2)  # every step is a knot
    phis = stats.norm.cdf(STEPS[:, None] + 0.5, mean, doubt)
    w, pi = np.ones((2, n + N)) if is_equal else rng.uniform(0.5, 1, (2, n + N))
    pi *= n / pi.sum()

    b = w / w.sum()
    a = (w / pi)[:n] / (w / pi)[:n].sum()
    nu = b[:n] / a
    if not is_equal:  # the library would refit its model of all the rows
        model = precision.AllRows(phis, b, b**2, b**2 / pi)
        at_labels = precision.AllRows(phis[:, :n], a, a * b[:n], a**2)
        monkeypatch.setattr(precision.RowModel, "__init__", lambda *_: None)
        monkeypatch.setattr(precision.RowModel, "of_domain", lambda *_: (model, at_labels))
    imputation = GivenImputation(phis, b[None], fit_variance, likeness)
    found = CorrectedCDF(y, Domain(describe_sampling(n, N, w, pi)), imputation)

    least_var_psi = min(p * (1 - p) for p in a @ (y[:, None] <= STEPS))
    by_step, moments = [], []
    for step, phi in zip(STEPS, phis, strict=True):
        psi = y <= step
        psi_error, phi_error = psi - a @ psi, phi[:n] - a @ phi[:n]
        var_psi = a @ psi_error**2
        fitting = fit_variance * np.sum((a - b[:n]) ** 2)
        fitting *= 1 - likeness + likeness * var_psi / least_var_psi
        part = a**2 * (1 - nu)
        by_step.append((psi, phi, psi_error, phi_error, var_psi, fitting))
        moments.append((part @ (psi_error * phi_error), part @ phi_error**2 + fitting, var_psi))
    overall = np.sum(moments, axis=0)

    steps = []
    for k, (psi, phi, psi_error, phi_error, var_psi, fitting) in enumerate(by_step):
        mixed = (1 - likeness) * np.array(moments[k]) / var_psi + likeness * overall / overall[2]
        multiplier = min(mixed[0] / mixed[1], 1)
        height = a @ psi + multiplier * (b @ phi - a @ phi[:n])
        assert found.heights[k] == pytest.approx(height)

        jackknifed = a * (1 - 1 / n) / (1 - a)
        residual = psi_error - multiplier * phi_error
        seen = jackknifed**2 @ (nu * psi_error**2 + (1 - nu) * residual**2)

        of_rows = var_psi * modeled_variance(phi, multiplier, b, b, b / pi)
        of_labels = var_psi * modeled_variance(phi[:n], multiplier, a, b[:n], a)
        steps.append((var_psi, seen, multiplier**2 * fitting, of_rows, of_labels))

    var_psi, seen, fitting, of_rows, of_labels = np.transpose(steps)
    scale = 1 if is_equal else min(seen.sum() / of_labels.sum(), 1)
    variance = np.maximum(seen, scale * of_rows) + fitting
    sizes = (var_psi + 1 / n / 2) / (variance + 1 / n**2 / 2)
    assert found.precision.sizes == pytest.approx(sizes)


def test_the_imputed_chances_approach_the_true_ones():
    """The tolerance is four standard errors of the residuals' distribution function, plus 0.015
    for the deliberate smoothing."""
    rng, count = np.random.default_rng(0), 20_000
    prediction = 0.8 * rng.normal(size=count)
    law = ResidualLaw(prediction, prediction + 0.6 * rng.normal(size=count))
    shares = np.array([0.1, 0.5, 0.9])
    truth = stats.norm.cdf((stats.norm.ppf(shares)[:, None] - law.centers) / 0.6)
    assert np.abs(law.cdf(shares, law.bin_of) - truth).max() < 4 * 0.5 / np.sqrt(count) + 0.015


def test_correlations_of_the_labels_alone_are_the_brownian_bridges():
    influence = labels_alone(4000).standardized_influence(np.array([1000.0, 3000.0]))
    assert influence[:, 0] @ influence[:, 1] == pytest.approx(0.25 / 0.75, abs=0.001)


@pytest.mark.parametrize(("tied", "is_heavy"), [(14, False), (15, True)])
def test_a_tie_is_heavy_from_two_standard_errors_of_the_count(tied, is_heavy):
    """At the median of 200 labels that is 14.1. In a heavy tie the estimate is not interpolated."""
    y = np.arange(200.0)
    y[100 - tied : 100] = 99
    assert ssq.quantile(y, y).estimate == (99 if is_heavy else 99.5)


def test_both_sets_of_knots_grow_with_the_labels(monkeypatch):
    """The proof of coverage needs their gaps to tend to 0. A low cap saves millions of labels."""
    asked = []
    knots = precision.ECDF.knots

    def recorded(ecdf, count):
        asked.append(count)
        return knots(ecdf, count)

    monkeypatch.setattr(precision.ECDF, "knots", recorded)
    monkeypatch.setattr(precision, "MOST_KNOTS", 5)
    x, noise = np.random.default_rng(0).normal(size=(2, 50_000))
    for count in (500, 40_000):
        ssq.quantile(x[:count], (x + noise)[:count], x[count:], folds=2, rng=0)
    assert sorted(asked) == [5, 14, 161, 200]

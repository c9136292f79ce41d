"""What a design does to the effective sample size, where the right value is known."""

import numpy as np
import pytest
from scipy import stats
from sklearn.linear_model import LinearRegression

import ssq_lib as ssq


def test_labels_that_crowd_round_the_quantile_get_their_due():
    """The ideal imputer's variance is known. Averaging over nearby θ as usual would double it.

    One run's ratio has the standard deviation 0.2, so the tolerance is four standard errors.
    """
    r, rows, runs = 0.97, 20_000, 20
    noise = np.sqrt(1 - r**2)
    ratios = []
    for run in range(runs):
        rng = np.random.default_rng(run)
        x = rng.normal(size=rows)
        chance = np.where(np.abs(x) < 0.4, 0.1, 0.01)
        y = np.where(rng.random(rows) < chance, rng.normal(r * x, noise), np.nan)
        fit = ssq.quantile(x, y, design=ssq.Design(label_probability=chance), rng=rng)

        phi = stats.norm.cdf(-r * x / noise)
        variance = (0.25 + np.mean((1 / chance - 1) * phi * (1 - phi))) / rows
        ratios.append(fit.effective_sample_size * variance / 0.25)
    assert np.mean(ratios) == pytest.approx(1, abs=4 * 0.2 / np.sqrt(runs))


@pytest.mark.parametrize("sign", [1, -1])
def test_an_end_leaves_room_for_heavy_labels_that_were_missed(sign):
    """The labels show no error, but each one of the lowest 70% stands for 1% of the rows.

    If 3% of all rows were there and really high, one sample in twenty would label none of them.
    The rows on the other side have ten times as many labels, so that end needs far less room.
    """
    x = (np.arange(40_000) + 0.5) / 40_000  # a value is its own level
    every = np.where(x < 0.7, 400, 40)
    y = np.where(np.arange(len(x)) % every == 20, sign * x, np.nan)
    design = ssq.Design(label_probability=1 / every)
    fit = ssq.quantile(x, y, tau=0.5 + 0.4 * sign, design=design, rng=0)

    near, far = np.sort(np.abs(fit.confidence_interval()))
    assert 0.025 < far - 0.9 < 0.04  # 3 to 5 labels, of the mean share of the rows below
    assert 0 < 0.9 - near < 0.015


@pytest.mark.parametrize("shared", [0, 0.5, 1])
def test_a_cluster_shares_the_fits_error_if_it_shares_its_covariates(shared):
    """A linear fit's errors in two rows are as correlated as the rows' covariates."""
    rng = np.random.default_rng(0)
    cluster = np.arange(6000) // 5
    X = np.sqrt(shared) * rng.normal(size=(1200, 10))[cluster]
    X += np.sqrt(1 - shared) * rng.normal(size=X.shape)
    y = np.where(cluster < 600, X.sum(axis=1) + rng.normal(size=6000), np.nan)

    design = ssq.Design(clusters=cluster)
    fit = ssq.quantile(X, y, design=design, learner=LinearRegression(), rng=0)
    assert fit._curves[0]._imputation.likeness == pytest.approx(shared, abs=0.1)


def test_a_tail_allows_for_half_a_cluster_that_is_mispredicted_whole():
    """The cluster's covariate nearly decides the response, so the labels show hardly any error.

    The errors of a linear fit are then shared in full. An unseen cluster that it gets wrong has
    the share s of the labels' variance, and half of one adds s² / 2 to the variance of F̂.
    """
    rng = np.random.default_rng(0)
    cluster = np.arange(40_000) // 20
    x = rng.normal(size=2000)[cluster]
    y = np.where(cluster < 40, x + 0.2 * rng.normal(size=len(x)), np.nan)
    design = ssq.Design(clusters=cluster)
    fit = ssq.quantile(x, y, tau=[0.1, 0.5], design=design, learner=LinearRegression(), rng=0)

    share = (1 - 40 / 2000) / fit.supervised.effective_sample_size[1]
    assert fit.effective_sample_size[0] < (0.1 * 0.9 + share / 2) / (share**2 / 2)

"""The oracle's estimate: its error in one replication, and the exact moments of that error.

A one-step estimate is the sample quantile plus a step. Call the sample quantile's error S. An
oracle knows the density f = f(θ₀) and the chance g(X) = Pr(Y < θ₀ | X), and takes the step

    D = {E_n(g) − E_{n+N}(g)} / f.

The error of a real one-step estimate is close to a combination of S and D. The means of S², SD and
D² can be found by quadrature, for any n, so these three serve as control variates in
``control_variates.py``. Chapter 10 teaches the device.
"""

from dataclasses import replace
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import betaincinv, ndtr, ndtri

from ssq_lib._types import Array
from ssq_lib.studies.designs import Setting, draw_relevant, regression_function
from ssq_lib.studies.truth import quadrature, true_density, true_quantile

HERMITE_NODES = 12  # for each of two order statistics; they reach 5.5 standard deviations
SPLINE_KNOTS = 25  # over the sample quantile's range, where F is smooth
FEWEST_ON_A_SIDE = 5  # labels; with fewer, the nodes go further into a tail than the grid of m(X)


class Moments(NamedTuple):
    """The means of S², SD and D² over all samples. The first is the sample quantile's MSE."""

    SS: float
    SD: float
    DD: float


@lru_cache(maxsize=2**14)  # each method of a setting asks for the same steps
def oracle_step(setting: Setting, replication: int) -> float:
    """D in one replication."""
    X, _, relevant = draw_relevant(setting, replication)
    narrow = replace(setting, p=relevant.shape[1])  # the same model, without irrelevant columns
    means = np.append(regression_function(setting, X), regression_function(narrow, relevant))
    chance = ndtr(true_quantile(setting) - means)  # g, for the n + N rows

    return float(chance[: setting.n].mean() - chance.mean()) / true_density(setting)


@cache
def exact_moments(setting: Setting) -> Moments:
    """The means of S², SD and D² at this n, with no appeal to a limit."""
    n = setting.n
    tau = setting.tau
    nu = n / (n + setting.N)
    if n * min(tau, 1 - tau) < FEWEST_ON_A_SIDE:
        raise ValueError(
            f"The exact moments need {FEWEST_ON_A_SIDE} labels on each side of the quantile; "
            f"got {setting}."
        )
    theta0 = true_quantile(setting)
    f = true_density(setting)

    # D compares two independent means of g: it is (1 − ν) {E_n(g) − E_N(g)} / f.
    means, weights = quadrature(setting)
    chance = ndtr(theta0 - means)
    variance_of_chance = weights @ (chance - tau) ** 2
    DD = (1 - nu) * variance_of_chance / (n * f**2)

    # The sample quantile lies a share of the way from the k-th smallest label to the next.
    # Those two labels are the true quantiles at random levels u < v.
    k, share = divmod((n - 1) * tau + 1, 1)
    u, v, probability = _neighbouring_levels(n, int(k))

    # Two smooth functions of the level u. The first is the true quantile Q(u), as a function of
    # Φ⁻¹(u), against which it bends less. The second is E[g(X) I{Y < Q(u)}].
    low, high = (true_quantile(replace(setting, tau=float(end))) for end in (u.min(), v.max()))
    thetas = np.linspace(low, high, SPLINE_KNOTS)
    below = ndtr(thetas[:, None] - means)  # knots × nodes
    quantile_at = CubicSpline(ndtri(below @ weights), thetas)
    mass_below = CubicSpline(below @ weights, below @ (chance * weights))
    S = (1 - share) * quantile_at(ndtri(u)) + share * quantile_at(ndtri(v)) - theta0

    # Given u and v, there are k − 1 independent rows below u and n − k − 1 above v. Add up the
    # mean of g over them, and over the two rows at u and v. The mean of g over all levels is τ.
    lower_rows = (k - 1) * mass_below(u) / u
    middle_rows = mass_below(u, 1) + mass_below(v, 1)  # the derivative is g's mean at one level
    upper_rows = (n - k - 1) * (tau - mass_below(v)) / (1 - v)
    total = lower_rows + middle_rows + upper_rows
    mean_of_D = (1 - nu) * (total / n - tau) / f

    SS = np.sum(probability * S**2)
    SD = np.sum(probability * S * mean_of_D)
    return Moments(float(SS), float(SD), float(DD))


def _neighbouring_levels(n: int, k: int) -> tuple[Array, Array, Array]:
    """A grid for the k-th and (k + 1)-th smallest of n uniform values, with its probabilities.

    The k-th has the beta distribution (k, n − k + 1). The next is the least of the n − k values
    above it. Each is written as a function of a normal variable, for Gauss–Hermite quadrature.
    """
    z, weights = np.polynomial.hermite_e.hermegauss(HERMITE_NODES)
    weights = weights / weights.sum()

    u = betaincinv(k, n - k + 1, ndtr(z))[:, None]  # a column
    gap = betaincinv(1, n - k, ndtr(z))[None, :]  # a row, as a share of the room above u
    v = u + (1 - u) * gap
    return u, v, np.outer(weights, weights)

"""The variances and rates that the theory predicts, each written once.

The checks take their predictions from here. A bound that is too generous passes any test of a
bound, so each formula also meets a two-sided check: on a design that attains it, or in `terms`.

Throughout, ψ = I(Y < θ₀) − τ, φ is the imputation function, and ν = n / (n + N).

References
----------
Chakrabortty, Dai and Carroll, "Semi-Supervised Quantile Estimation: Robust and Efficient
Inference in High Dimensional Settings", arXiv:2201.10208v2. The results carry its numbers.
"""

from math import log, pi, sqrt
from typing import NamedTuple


class Moments(NamedTuple):
    """var(ψ), var(φ) and cov(ψ, φ)."""

    var_psi: float
    var_phi: float
    covariance: float


def supervised_variance(tau: float) -> float:
    """Proposition 2.1: σ²_sup = τ(1 − τ)."""
    return tau * (1 - tau)


def bahadur_remainder(n: float, tau: float, density: float) -> float:
    """The root mean square of the sample quantile's error minus its linear term.

    Between θ₀ and the sample quantile lies a share of the population whose mean is
    √(2τ(1 − τ) / (πn)). The share of the labels that fall there has that variance over n.
    """
    return (2 * tau * (1 - tau) / pi) ** (1 / 4) * n ** (-3 / 4) / density


def expansion_remainder(n: float, u: float, v: float, r: float) -> float:
    """Theorem 2.1: u² + uv + r / √n, where the start is off by u and the density by v."""
    return u**2 + u * v + r / sqrt(n)


def semi_supervised_variance(nu: float, moments: Moments) -> float:
    """Theorem 2.1: σ²_ss = (1 − ν) var(ψ − φ) + ν var(ψ)."""
    var_residual = moments.var_psi - 2 * moments.covariance + moments.var_phi
    return (1 - nu) * var_residual + nu * moments.var_psi


def labeled_variance(nu: float, moments: Moments) -> float:
    """The labeled rows' part of σ²_ss: σ₁² = var{ψ − (1 − ν) φ}."""
    return moments.var_psi - 2 * (1 - nu) * moments.covariance + (1 - nu) ** 2 * moments.var_phi


def unlabeled_variance(nu: float, moments: Moments) -> float:
    """The unlabeled rows' part of σ²_ss: σ₂² = ν (1 − ν) var(φ)."""
    return nu * (1 - nu) * moments.var_phi


def corollary_variance(moments: Moments) -> float:
    """Corollary 2.1: as ν → 0 the variance becomes var(ψ − φ)."""
    return moments.var_psi - 2 * moments.covariance + moments.var_phi


def conditional_mean_variance(nu: float, moments: Moments) -> float:
    """Remark 2.5: if φ is a conditional mean of ψ, then σ²_ss = var(ψ) − (1 − ν) var(φ)."""
    return moments.var_psi - (1 - nu) * moments.var_phi


def normal_maximum(spread: float, count: float) -> float:
    """Δ √(2 log 2a) bounds the mean of the largest in size of a variables N(0, Δ²)."""
    return spread * sqrt(2 * log(2 * count))


def r_n(m: float, a: float, d_2: float, d_inf: float) -> float:
    """Lemma A.2: the order of sup |G_m g| over a class of functions g.

    The class needs at most a / η brackets of size η. Its functions are at most d₂ in root
    mean square, and at most d_∞ anywhere.
    """
    first = d_2 * (log(a) + log(1 / d_2))
    second = d_inf * (log(a) ** 2 + log(d_2) ** 2) / sqrt(m)
    return first + second


def bracket_count(n: int, eta: float, c: float) -> float:
    """Proposition 3.2: c (n + 1) / η brackets of size η cover the smoother's errors."""
    return c * (n + 1) / eta


def gamma_n(n: float, h: float, r: int = 1) -> float:
    """Theorem 3.1: the order of the smoother's largest noise, with r directions."""
    logarithm = max(log(h**-r), log(log(n)))
    return sqrt(logarithm / (n * h**r))


def s_n1(n: float, h: float, r: int = 1, d: int = 2) -> float:
    """Theorem 3.1: noise plus bias, for known directions and a kernel of order d."""
    return gamma_n(n, h, r) + h**d


def s_n2(n: float, h: float, alpha: float, r: int = 1) -> float:
    """Theorem 3.1: what an error α in the directions adds."""
    return (alpha / h) ** 2 + gamma_n(n, h, r) * alpha / h + alpha


def best_bandwidth(n: float, r: int = 1, d: int = 2) -> float:
    """The order of the bandwidth that balances noise and bias, up to a logarithm."""
    return n ** (-1 / (2 * d + r))


def direction_rate(n: float) -> float:
    """The order of α_n when the number of covariates is fixed."""
    return n ** (-1 / 2)


def lasso_rate(n: float, p: float, q: int) -> float:
    """The order of α_n for the lasso, when q of the p slopes are not zero."""
    return q * sqrt(log(p) / n)

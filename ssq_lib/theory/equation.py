"""The mean and the variance of the library's corrected equation, found exactly.

The population is so small that every possible sample can be listed, with its probability. X takes
the values 0, 1 and 2, and all that matters about Y is whether it is below θ. An imputation
function φ is an array of three numbers, one for each value of X.
"""

from itertools import product

import numpy as np
from scipy.optimize import minimize

from ssq_lib._types import Array
from ssq_lib.estimators.one_step import corrected_equation
from ssq_lib.theory import predictions
from ssq_lib.theory.comparisons import Check, compare

SHARES = np.array([0.5, 0.3, 0.2])  # P(X = x)
BELOW = np.array([0.1, 0.2, 0.7])  # P(Y < θ₀ | X = x)
TAU = 0.25  # the mean of BELOW

IDEAL = BELOW - TAU  # E(ψ | X)
WRONG = np.array([0.1, -0.2, 0.6])  # no conditional mean, and its own mean is not 0

# The search stops at a gradient of 10⁻⁵. The variance is then within about its square of the least.
SEARCH_ERROR = 1e-8


class Samples:
    """All 6ⁿ 3ᴺ samples, one to a row, given P(Y < θ | X) and the unlabeled rows' P(X = x)."""

    def __init__(self, n: int, N: int, below: Array = BELOW, shares: Array = SHARES) -> None:
        choices = [range(3)] * n + [range(2)] * n + [range(3)] * N
        table = np.array(list(product(*choices)))
        self.x, is_below, self.unlabeled = np.split(table, [n, 2 * n], axis=1)
        self.psi = is_below - TAU

        label_chance = np.where(is_below, below[self.x], 1 - below[self.x])
        self.probability = np.prod(SHARES[self.x] * label_chance, axis=1)
        self.probability *= np.prod(shares[self.unlabeled], axis=1)

    def mean(self, phi: Array, power: int = 1) -> float:
        """The expectation of the library's corrected equation, or of a power of it."""
        equation, _ = corrected_equation(self.psi, phi[self.x], phi[self.unlabeled])
        return float(self.probability @ equation**power)

    def variance(self, phi: Array) -> float:
        """n times the equation's variance: the true σ²_ss."""
        n = self.x.shape[1]
        return n * (self.mean(phi, power=2) - self.mean(phi) ** 2)


def moments(phi: Array) -> predictions.Moments:
    """var(ψ), var(φ) and cov(ψ, φ) at θ₀."""
    centred = phi - SHARES @ phi
    return predictions.Moments(TAU * (1 - TAU), SHARES @ centred**2, SHARES @ (centred * IDEAL))


def representation(rng: np.random.Generator, *, n: int = 2, N: int = 3) -> list[Check]:
    """The robust representation: E{φ} + E{ψ − φ} = F(θ) − τ, whatever φ is."""
    below = np.array([0.2, 0.5, 0.9])  # at a θ above θ₀, where F(θ) − τ is not 0
    samples = Samples(n, N, below)
    shifted = Samples(n, N, below, shares=np.array([0.4, 0.3, 0.3]))

    checks = []
    for case, mean, control in [
        ("the ideal imputer", samples.mean(below - TAU), False),
        ("a wrong imputer", samples.mean(WRONG), False),
        ("a wrong imputer and no correction", SHARES @ WRONG, True),
        ("unlabeled rows from elsewhere", shifted.mean(below - TAU), True),
    ]:
        claim = f"Robust representation: the equation's mean is F(θ) − τ with {case}"
        checks.append(compare(claim, mean, SHARES @ below - TAU, control=control))
    return checks


def variance(rng: np.random.Generator, *, n: int = 2, N: int = 3) -> list[Check]:
    """σ²_ss is the sum of two independent parts at every sample size, and has a limit as ν → 0.

    The imputer is a wrong one, since for the ideal one cov(ψ, φ) = var(φ), and a formula could
    confuse the two unnoticed.
    """
    nu = n / (n + N)
    measured = Samples(n, N).variance(WRONG)

    # One control copies the labeled rows over the first n unlabeled ones.
    reused = Samples(n, N)
    reused.unlabeled[:, :n] = reused.x

    # As ν → 0 the unlabeled rows amount to the population, and only the labels are random.
    many = Samples(n, 0)
    many.unlabeled = np.repeat(range(3), np.round(100_000 * SHARES).astype(int))
    tiny_nu = n / len(many.unlabeled)  # the limit drops ν times a difference of variances below 1

    parts = predictions.labeled_variance(nu, moments(WRONG))
    parts += predictions.unlabeled_variance(nu, moments(WRONG))
    whole = predictions.semi_supervised_variance(nu, moments(WRONG))
    limit = predictions.corollary_variance(moments(WRONG))

    lemma = "Lemma A.1: the variance is σ₁² + σ₂²"
    corollary = "Corollary 2.1: the variance is var(ψ − φ)"
    return [
        compare("Theorem 2.1: the variance is σ²_ss", measured, whole),
        compare(lemma, measured, parts),
        compare(f"{lemma} if the parts share rows", reused.variance(WRONG), parts, control=True),
        compare(f"{corollary} as ν → 0", many.variance(WRONG), limit, "=", tiny_nu),
        compare(f"{corollary} at ν = {nu} too", measured, limit, "=", tiny_nu, control=True),
    ]


def efficiency(rng: np.random.Generator, *, n: int = 2, N: int = 3) -> list[Check]:
    """Remark 2.5: no conditional mean loses to the sample quantile, and the true one is best."""
    measured = Samples(n, N).variance

    def predicted(phi: Array) -> float:
        return predictions.conditional_mean_variance(n / (n + N), moments(phi))

    coarse = IDEAL.copy()  # E(ψ | whether X = 0)
    coarse[1:] = np.average(IDEAL[1:], weights=SHARES[1:])
    least = minimize(measured, x0=rng.uniform(-1, 1, 3)).fun

    lowers = "lowers σ²_sup by (1 − ν) var(φ)"
    return [
        compare(f"Efficiency: a conditional mean {lowers}", measured(coarse), predicted(coarse)),
        compare(f"Efficiency: any φ {lowers}", measured(WRONG), predicted(WRONG), control=True),
        compare("Efficiency: no φ beats E(ψ | X)", least, predicted(IDEAL), "=", SEARCH_ERROR),
    ]

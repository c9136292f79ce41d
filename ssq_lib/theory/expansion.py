"""Proposition 2.1 and Theorem 2.1: an estimate's error is an average plus a smaller remainder.

    sample quantile:  θ̂ − θ₀ = −E_n{ψ} / f + O_p(n^(−3/4))
    one step:         θ̂ − θ₀ = E_n{ω} / f + O_p(u_n² + u_n v_n + r_n / √n) + o_p(1 / √n)

Here ω = φ − ψ − E_{n+N}{φ}. The start is off by u_n, and the density by v_n.

In the model Y = 0.9 X + noise, and X and Y are standard normal. The target is the lower quartile,
since at the median f′ is zero, which would hide the term u_n².
"""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import ndtr, ndtri
from sklearn.dummy import DummyRegressor

from ssq_lib._types import Array
from ssq_lib.estimators.one_step import one_step_quantile
from ssq_lib.estimators.planning import unexplained_share
from ssq_lib.estimators.result import QuantileResult
from ssq_lib.imputers.kernel import KernelImputer
from ssq_lib.theory import predictions, rates
from ssq_lib.theory.comparisons import ERRORS_ALLOWED, Check, compare, rate_checks
from ssq_lib.theory.rates import Measurement
from ssq_lib.warnings import InputWarning

RHO = 0.9
NOISE = np.sqrt(1 - RHO**2)
TAU = 0.25
THETA = float(ndtri(TAU))
DENSITY = float(stats.norm.pdf(THETA))
NU = 0.1  # nine unlabeled rows for each labeled one

# For a conditional mean, cov(ψ, φ) = var(φ).
VAR_PHI = TAU * (1 - TAU) * (1 - unexplained_share(RHO, TAU))
MOMENTS = predictions.Moments(TAU * (1 - TAU), VAR_PHI, VAR_PHI)


def phi(x: Array) -> Array:
    """The true conditional mean E{ψ(Y, θ₀) | X = x}."""
    return ndtr((THETA - RHO * x) / NOISE) - TAU


def slow_imputer(n: int) -> KernelImputer:
    """The library's smoother, with a bandwidth so wide that its bias is of order n^(−1/4)."""
    return KernelImputer([1.0], bandwidth=n ** (-1 / 8))


def estimate(X: Array, y: Array, X_unlabeled: Array, **options: Any) -> QuantileResult:
    """``one_step_quantile``, by default with two folds, for rows from a single population."""
    options = {"tau": TAU, "folds": 2, "rng": 0, **options}
    with warnings.catch_warnings():
        # In thousands of samples, a few look suspect by chance.
        warnings.simplefilter("ignore", InputWarning)
        return one_step_quantile(X, y, X_unlabeled, **options)


def simulate(rng: np.random.Generator, replications: int, n: int, **options: Any) -> pd.DataFrame:
    """The library's one-step estimator on fresh samples, with a row for each."""
    rows = []
    for _ in range(replications):
        x = rng.standard_normal(round(n / NU))  # the first n are labeled
        y = RHO * x[:n] + NOISE * rng.standard_normal(n)
        result = estimate(x[:n], y, x[n:], **options)

        psi = (y < THETA) - TAU
        omega = phi(x[:n]) - psi - phi(x).mean()
        rows.append(
            {
                "error": result.estimate - THETA,
                "remainder": result.estimate - THETA - omega.mean() / DENSITY,
                "imputer_error": np.std(result.imputed - phi(x[:n])),
                "standard_error": result.standard_error,
                "density": result.density,
            }
        )
    return pd.DataFrame(rows)


def standard_normal(
    claim: str, draws: Array, allowance: float = 0.0, *, control: bool = False
) -> Check:
    """Draws follow N(0, 1), by the largest gap between the two distribution functions.

    By the Dvoretzky–Kiefer–Wolfowitz inequality, R normal draws leave a gap above t with
    probability at most 2 exp(−2Rt²). The limit t makes that as rare as any other false alarm.
    """
    false_alarm = 2 * stats.norm.sf(ERRORS_ALLOWED)
    limit = np.sqrt(np.log(2 / false_alarm) / (2 * len(draws)))
    gap = stats.ks_1samp(draws, stats.norm.cdf, method="asymp").statistic
    return compare(f"{claim} (Kolmogorov distance)", gap, limit, "<=", allowance, control=control)


def uniform_quantile(rng: np.random.Generator, n: int, replications: int) -> tuple[Array, Array]:
    """The sample quantile of n uniforms, and their share below τ, drawn without the sample.

    Given how many fall on each side of τ, the points are uniform within each side, and the kth
    smallest of m uniforms has the law Beta(k, m − k + 1). So the cost does not grow with n.
    """
    rank = int(np.ceil(n * TAU))
    count_below = rng.binomial(n, TAU, replications)

    is_below = count_below >= rank
    rank_in_side = np.where(is_below, rank, rank - count_below)
    count_in_side = np.where(is_below, count_below, n - count_below)
    place = rng.beta(rank_in_side, count_in_side - rank_in_side + 1)

    quantile = np.where(is_below, TAU * place, TAU + (1 - TAU) * place)
    return quantile, count_below / n


def bahadur(rng: np.random.Generator, *, replications: int = 100_000) -> list[Check]:
    """Proposition 2.1: the remainder's size, constant included, and the normal limit."""
    sizes = np.array([10**10, 10**12])
    remainders = []
    for n in sizes:
        quantile, share_below = uniform_quantile(rng, n, replications)
        error = ndtri(quantile) - THETA  # F⁻¹ carries uniform draws to draws of Y
        linear_term = -(share_below - TAU) / DENSITY
        remainders.append(error - linear_term)

    checks = rate_checks(
        "Bahadur representation: the remainder is of order",
        rates.root_mean_square(remainders),
        order="n^(−3/4)",
        predicted=[predictions.bahadur_remainder(n, TAU, DENSITY) for n in sizes],
        rivals={"1/n, as in a Taylor series": 1 / sizes},
        allowance=sizes[0] ** (-1 / 4),  # terms of order 1/n, as a share of n^(−3/4)
    )

    z = DENSITY * error * np.sqrt(sizes[-1] / predictions.supervised_variance(TAU))
    checks.append(standard_normal("Proposition 2.1: √n f times the error is N{0, τ(1 − τ)}", z))

    # With the density |y − θ₀|, F − τ grows as a square, so the error is a square root.
    # The proposition then offers no scale, and the control is given its own.
    error = np.sign(quantile - TAU) * np.sqrt(2 * np.abs(quantile - TAU))
    claim = "Proposition 2.1: the error is normal where the density is zero"
    return [*checks, standard_normal(claim, error / error.std(), control=True)]


def noiseless_error(n: int, density: float) -> float:
    """The error of one step, when the labels are the population's own quantiles and φ is constant.

    The step starts one label past θ₀, where the share of the labels below equals F exactly.
    """
    y = ndtri((np.arange(n) + 0.5) / n)
    constant = DummyRegressor(strategy="constant", constant=TAU)
    result = estimate(y, y, y, imputer=constant, initial=ndtri(TAU + 1 / n), density=density)
    return abs(result.estimate - THETA)


def newton_step(rng: np.random.Generator, *, v: float = 0.01) -> list[Check]:
    """The terms u² and uv, each in a setting where it is the whole error.

    By Taylor's theorem, a noiseless step from θ₀ + u with the density f (1 + v) leaves the error
    uv − u² f′ / (2f). For the normal law, f′ / f = −θ₀.
    """
    sizes = np.array([40_000, 160_000])
    u = ndtri(TAU + 1 / sizes) - THETA

    checks = []
    for off_by, order, constant, rival, allowance in [
        (0, "u²", abs(THETA) / 2, {"u, like the start": u}, u[0]),  # allows for u³
        (v, "uv", 1, {"u² all the same": u**2}, v + 2 * u[0] / v),  # allows for uv² and u²
    ]:
        claim = f"Theorem 2.1: with f off by v = {off_by}, a step from θ₀ + u has an error of order"
        errors = Measurement([noiseless_error(n, DENSITY * (1 + off_by)) for n in sizes])
        predicted = [constant * predictions.expansion_remainder(1, start, off_by, 0) for start in u]
        checks += rate_checks(claim, errors, order, predicted, rival, allowance=allowance)
    return checks


def insensitivity(rng: np.random.Generator, *, replications: int = 220) -> list[Check]:
    """Remark 2.4: an error in φ̂ with standard deviation d moves the estimate by only d / √n.

    Given θ₀ and f, the remainder is (1 − ν) [E_n{φ̂ − φ} − E_N{φ̂ − φ}] / f. The two means have one
    expectation, which cancels, and f times what is left has variance (1 − ν) d² / n. That treats
    the folds as independent, although each trains the other's fit, so n cannot be very small.
    """
    sizes = np.array([600, 6000])
    moves = []
    predicted = []
    for n in sizes:
        imputer = slow_imputer(n)
        runs = simulate(rng, replications, n, imputer=imputer, initial=THETA, density=DENSITY)
        moves.append(DENSITY * runs["remainder"])

        # At a single θ there is no supremum to pay a logarithm for, so r_n is d itself.
        d = rates.root_mean_square(runs["imputer_error"]).value
        predicted.append(np.sqrt(1 - NU) * predictions.expansion_remainder(n, u=0, v=0, r=d))

    return rate_checks(
        "Insensitivity: a slow fitted imputer, off by d, moves the estimate by order",
        rates.root_mean_square(moves),
        order="d / √n",
        predicted=predicted,
        rivals={"1/n, as a parametric one would": 1 / sizes},
        # The unlabeled rows carry the share ν of the variance, and get the mean of two fits. That
        # takes at most half off their share, and so ν / 4 off the standard deviation.
        allowance=NU / 4,
    )


def limit_law(rng: np.random.Generator, *, n: int = 2000, replications: int = 400) -> list[Check]:
    """With the start, the density and a slow imputer all fitted, √n f (θ̂ − θ₀) is N(0, σ²_ss)."""
    imputer = slow_imputer(n)
    fitted = simulate(rng, replications, n, imputer=imputer)
    slow_start = THETA + n ** (-1 / 8)  # for the control: u² then outweighs the average
    far = simulate(rng, replications // 2, n, imputer=imputer, initial=slow_start)

    variance = predictions.semi_supervised_variance(NU, MOMENTS)
    scale = DENSITY * np.sqrt(n / variance)
    square = rates.mean(n * (DENSITY * fitted["error"]) ** 2)

    # With 2,000 labels the remainder has not vanished. On the scale of σ²_ss its mean square is
    # about 0.008 from the counting of labels (`predictions.bahadur_remainder`), and 0.004 from the
    # slow imputer's bias. That widens the normal law by 7%, which moves it by up to 0.016.
    in_variance = 0.012
    in_distance = 0.016

    claim = "Theorem 2.1, with a slow fitted imputer: the error"
    from_afar = f"{claim} is normal about 0 from a start n^(−1/8) away"
    return [
        compare(f"{claim} has variance σ²_ss", square, variance, "=", in_variance),
        standard_normal(f"{claim} is normal about 0", scale * fitted["error"], in_distance),
        standard_normal(from_afar, scale * far["error"], in_distance, control=True),
    ]


def coverage(rng: np.random.Generator, *, n: int = 1000, replications: int = 300) -> list[Check]:
    """Remark 2.3: the standard error σ̂ / (f̂ √n) is consistent, so the intervals cover.

    This is KS1 as a user runs it. Its smoother is a staircase in θ, and every part is estimated.
    """
    runs = simulate(rng, replications, n)

    # σ̂² includes the smoother's mean squared error. At its best bandwidth for 500 training rows,
    # the usual formulas for bias and variance put that near 0.0015. A chosen one may double it.
    estimated = rates.mean(n * (runs["standard_error"] * runs["density"]) ** 2)
    variance = predictions.semi_supervised_variance(NU, MOMENTS)
    claim = "Variance estimate: with KS1 and θ₀ estimated, it is close to σ²_ss"
    checks = [compare(claim, estimated, variance, "=", 0.003)]

    # With 1,000 labels the remainder's mean square (`predictions.bahadur_remainder`) is an eighth
    # of the variance. The standard error leaves it out, which costs a 95% interval 0.015.
    level = 0.95
    covers = np.abs(runs["error"]) <= ndtri((1 + level) / 2) * runs["standard_error"]
    share = Measurement(covers.mean(), np.sqrt(level * (1 - level) / replications))
    return [*checks, compare("Coverage: KS1's 95% intervals cover θ₀", share, level, "=", 0.015)]

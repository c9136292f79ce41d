"""The terms of the predicted rates that no simulation can see, each found by another route.

A logarithm grows so slowly that no simulation can tell it from a constant. The mean of a maximum
is one integral, though, and can be computed for 10¹⁰⁰ variables as easily as for ten. Each row
here takes a setting so extreme that one term is the whole, and finds it with its constant.
"""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import quad, trapezoid
from scipy.optimize import minimize_scalar
from scipy.special import ndtr

from ssq_lib.theory import predictions
from ssq_lib.theory.by_hand import kernel
from ssq_lib.theory.comparisons import Check, compare
from ssq_lib.theory.index_model import INFINITE

HUGE = 1e100
U = np.linspace(-8, 8, 3201)  # distances from a point, in bandwidths, to integrate a kernel over

# What is left beside the term in charge. It is most in r_n: less than 2.5 beside log(HUGE), and
# squaring doubles that share. A maximum is short of √(2 log a) by log(log a) / (4 log a), or 0.006.
LIMIT_ERROR = 2 * 2.5 / np.log(HUGE)

# A claim, the value found here, its relation to the prediction, and the prediction.
Row = tuple[str, ArrayLike, Literal["=", "<="], ArrayLike]


def table(result: str, claims: list[Row], controls: list[Row]) -> list[Check]:
    """Each row as a check of the ratio of its two values."""
    checks = []
    for rows, control in [(claims, False), (controls, True)]:
        for claim, found, relation, predicted in rows:
            claim = f"{result}: {claim} (ratio)"
            ratio = np.divide(found, predicted)
            checks.append(compare(claim, ratio, 1, relation, LIMIT_ERROR, control=control))
    return checks


def expected_maximum(count: float) -> float:
    """E max |Z_j| = ∫ [1 − {1 − 2Φ(−t)}^count] dt, for independent standard normal Z_j."""
    t = np.linspace(1e-9, 37, 10_000)  # Φ(−37) is near the smallest floating-point number
    log_all_below = count * np.log1p(-2 * ndtr(-t))
    return float(trapezoid(-np.expm1(log_all_below), t))


def proof_bound(m: float, a: float, d_2: float, d_inf: float) -> float:
    """The proof's bound J + J² d_∞ / (d₂² √m), where J = ∫ {1 + log(a / η)} dη from 0 to d₂."""
    mean_entropy, _ = quad(lambda share: 1 + np.log(a / (share * d_2)), 0, 1)  # J / d₂
    return d_2 * mean_entropy + mean_entropy**2 * d_inf / np.sqrt(m)


def r_n(rng: np.random.Generator, *, spread: float = 0.1) -> list[Check]:
    """Lemma A.2, for the hardest class: independent functions, with m so large that G_m is normal.

    The proof gives away a square root of each logarithm, so no class attains r_n. Its four terms
    are compared with the proof's integral.
    """
    counts = [1, 10, 1e10, HUGE]
    largest = [spread * expected_maximum(a) for a in counts]
    normal = [predictions.normal_maximum(spread, a) for a in counts]
    bounds = [predictions.r_n(HUGE, a, spread, spread) for a in counts]

    settings = [  # m, a, d₂, d_∞
        (HUGE, HUGE, 0.7, 2.0),  # d₂ log a
        (HUGE, 1, 1 / HUGE, 2 / HUGE),  # d₂ log(1/d₂)
        (100, HUGE, 0.7, 1e4),  # d_∞ (log a)² / √m
        (100, 1, 1 / HUGE, 2.0),  # d_∞ (log d₂)² / √m
    ]
    integrals = [proof_bound(*setting) for setting in settings]
    stated = [predictions.r_n(*setting) for setting in settings]

    claims: list[Row] = [
        ("the largest of many independent G_m g is below Δ √(2 log 2a)", largest, "<=", normal),
        ("it reaches that bound at a = 10¹⁰⁰", largest[-1], "=", normal[-1]),
        ("it is below r_n", largest, "<=", bounds),
        ("the proof's integral gives each of the four terms of r_n", integrals, "=", stated),
    ]
    controls: list[Row] = [("the largest is below r_n without its log a", largest, "<=", bounds[0])]
    return table("Lemma A.2", claims, controls)


def s_n1(rng: np.random.Generator, *, n: float = HUGE**2.5) -> list[Check]:
    """Theorem 3.1's γ_n + h^d. The noise is in units of its standard deviation when n hʳ = 1."""
    # The noise is all but independent at points some bandwidths apart, and there are h⁻ʳ of those.
    settings = [(1 / HUGE, 1), (HUGE**-0.5, 2)]  # h and r
    at_a_point = 1 / np.sqrt(n / HUGE)
    largest = at_a_point * expected_maximum(HUGE) / np.sqrt(2)
    gamma = [predictions.s_n1(n, h, r) for h, r in settings]  # the bias h² is far smaller

    # Near h = 1 the logarithm of 1/h vanishes, and only log log n keeps γ_n above the noise.
    h = 0.99
    wide = expected_maximum(1) / np.sqrt(n * h)
    wide_gamma = predictions.gamma_n(n, h)
    first_branch = np.sqrt(np.log(1 / h) / (n * h))

    # The kernel (3 − u²) K(u) / 2, which the library lacks, has the bias −h⁴ φ⁗ / 8. Here φ = exp.
    h = 0.05
    bias = 8 * abs(trapezoid((3 - U**2) / 2 * kernel(U) * np.expm1(h * U), U))

    # Search for the log h that minimises the error. Over log n, that is the power of n.
    def log_error(log_h: float, r: int, d: int) -> float:
        return np.log(predictions.s_n1(n, np.exp(log_h), r, d))

    cases = [(1, 2), (2, 2), (2, 4)]  # r and d
    best = [minimize_scalar(log_error, bounds=(-np.log(n) / 3, -1), args=case).x for case in cases]
    stated = np.log([predictions.best_bandwidth(n, r, d) for r, d in cases])

    claims: list[Row] = [
        ("the largest noise over 10¹⁰⁰ points is γ_n", largest, "=", gamma),
        ("near h = 1 the noise is below γ_n", wide, "<=", wide_gamma),
        ("a kernel of order 4 has the bias h⁴", bias, "=", predictions.s_n1(INFINITE, h, d=4)),
        ("the power of n in the best bandwidth is −1 / (2d + r)", best, "=", stated),
    ]
    controls: list[Row] = [
        ("the largest noise is below γ_n without its logarithm", largest, "<=", at_a_point),
        ("near h = 1 the noise is below γ_n without its log log n", wide, "<=", first_branch),
        ("a kernel of order 4 has the bias h²", bias, "=", h**2),
        ("the power of n is −1/5 for r = 2 as well", best[1], "=", -np.log(n) / 5),
    ]
    return table("Theorem 3.1", claims, controls)


def s_n2(rng: np.random.Generator, *, shift: float = 1e-5, q: int = 10) -> list[Check]:
    """What a tilt α adds, when it moves a row by α/h = ``shift`` bandwidths; and the lasso's α."""
    h = 1 / HUGE
    alpha = shift * h

    # The change in the weights, about K′ α/h, multiplies the noise of the labels.
    n = 1e4 / h  # γ_n is then 0.15, far above α/h
    change = kernel(U + shift) - kernel(U)
    noise = np.sqrt(trapezoid(change**2, U) / (n * h)) * expected_maximum(1 / h)
    noise /= np.sqrt(2 * trapezoid((U * kernel(U)) ** 2, U))  # its constant, √(2 ∫K′²)

    # The proof bounds the rest of the change by its size, as if the labels had the worst signs.
    rest = trapezoid(np.abs(change + shift * U * kernel(U)), U)
    rest /= 2 * kernel(1.0)  # its constant, ∫|K″| / 2

    # The lasso shrinks each of q slopes by its penalty: the largest of p covariances N(0, 1/n).
    shrinkage = q * expected_maximum(HUGE) / np.sqrt(2 * n)

    claims: list[Row] = [
        ("a tilt α changes the noise by γ_n α/h", noise, "=", predictions.s_n2(n, h, alpha)),
        ("its Taylor remainder is α²/h²", rest, "=", predictions.s_n2(INFINITE, h, alpha)),
        ("the lasso's α is q √(log p / n)", shrinkage, "=", predictions.lasso_rate(n, HUGE, q)),
    ]
    return table("Estimated directions", claims, controls=[])  # `kernel_rate` has their controls

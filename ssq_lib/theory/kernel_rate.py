"""Theorem 3.1: the largest error of the library's smoother, over x and θ, is O_p(s_n1 + s_n2).

    s_n1 = γ_n + h^d                 noise and bias, with the directions P known
    s_n2 = α²/h² + γ_n α/h + α       what an error α = ‖P̂ − P₀‖₁ adds

The last experiments measure the α of Assumption 3.1. The data come from `index_model`.
"""

from itertools import product

import numpy as np

from ssq_lib._types import Array
from ssq_lib.imputers.kernel import KernelImputer
from ssq_lib.imputers.smoother import smooth
from ssq_lib.numerics.lasso import fit_lassos
from ssq_lib.theory import index_model as model
from ssq_lib.theory import predictions, rates
from ssq_lib.theory.by_hand import BINNING_ERROR, kernel
from ssq_lib.theory.comparisons import Check, compare, rate_checks
from ssq_lib.theory.rates import Measurement

THETAS = np.linspace(-model.RADIUS, model.RADIUS, 5)
CELLS = {1: 1000, 2: 100}  # along each axis, for r directions: closer than any bandwidth used


def without_noise(rng: np.random.Generator, *, alpha: float = 1e-7) -> list[Check]:
    """The terms h² and α. Inside the support the bias is h² φ″ / 2, and a tilt adds α φ′.

    X₂ = ±1 is irrelevant, and the tilt gives the smoother (1, α) in place of P₀ = (1, 0).
    """
    bandwidths = np.array([0.02, 0.01])  # so small that those first terms are nearly all
    X = np.array(list(product(model.lattice(4000), (-1, 1))))
    chance = model.conditional_cdf(X[:, 0], 0.0)
    inside = np.abs(X[:, 0]) < model.INTERIOR

    def fitted(tilt: float) -> Array:
        index = X @ np.array([[1], [tilt]])
        return np.array([smooth(index, chance, np.array([h]))(index[inside]) for h in bandwidths])

    # Binning, the next term of the series in 3h, and the share of α²/h² in s_n2.
    allowance = 2 * BINNING_ERROR + (model.SLOPE * bandwidths[0]) ** 2 + alpha / bandwidths[1] ** 2
    steepest = model.SLOPE * kernel(0.0)  # the largest φ′
    curvature = model.SLOPE**2 * kernel(1.0)  # the largest φ″

    bias = rate_checks(
        "Theorem 3.1: inside the support, the bias is of order",
        Measurement(np.abs(fitted(0) - chance[inside]).max(axis=1)),
        order="h²",
        predicted=[curvature / 2 * predictions.s_n1(model.INFINITE, h) for h in bandwidths],
        rivals={"h": bandwidths},
        allowance=allowance,
    )
    return bias + rate_checks(
        "Theorem 3.1: a tilt α in the direction changes the smoother's mean by",
        Measurement(np.abs(fitted(alpha) - fitted(0)).max(axis=1)),
        order="order α",
        predicted=[steepest * predictions.s_n2(model.INFINITE, h, alpha) for h in bandwidths],
        rivals={"α/h, the crude bound": alpha / bandwidths},
        allowance=allowance,
    )


def largest_errors(rng: np.random.Generator, n: int, h: float, r: int, replications: int) -> Array:
    """The largest |φ̂ − φ| over θ and over the interior of the support, in each replication.

    Rates show only over several powers of ten in n. So the rows are spread evenly over the points
    of a lattice, and the smoother is given each point's share of labels below θ. That is the same
    weighted mean as on the rows themselves, at a cost free of n.
    """
    cells = np.array(list(product(model.lattice(CELLS[r]), repeat=r)))
    judged = np.abs(cells).max(axis=1) < model.INTERIOR
    chance = model.conditional_cdf(cells[:, :1], THETAS)  # (cells, θ); Y ignores a second index
    between_thetas = np.diff(chance, axis=1, prepend=0, append=1)
    rows_per_cell = n // len(cells)

    largest = np.zeros(replications)
    for i in range(replications):
        counts = rng.multinomial(rows_per_cell, between_thetas)
        shares = counts.cumsum(axis=1) / rows_per_cell
        for j in range(len(THETAS)):
            fitted = smooth(cells, shares[:, j], np.full(r, h))(cells[judged])
            largest[i] = max(largest[i], np.abs(fitted - chance[judged, j]).max())
    return largest


def uniform_bound(rng: np.random.Generator, *, replications: int = 10) -> list[Check]:
    """The whole error at bandwidths of the best order, against γ_n + h² itself.

    The theorem leaves its constant open, and the check asks for 1.
    """
    sizes = np.array([10**4, 10**7, 10**10])

    def bounds(r: int) -> list[float]:
        return [predictions.s_n1(n, predictions.best_bandwidth(n, r), r) for n in sizes]

    checks = []
    for r, rival, rival_rate in [(1, "1 / √n", sizes**-0.5), (2, "that of r = 1", bounds(1))]:
        errors = [
            largest_errors(rng, n, predictions.best_bandwidth(n, r), r, replications) for n in sizes
        ]
        checks += rate_checks(
            f"Theorem 3.1: with r = {r}, the order of the largest error is at most",
            rates.mean(errors),
            order="γ_n + h²",
            predicted=bounds(r),
            rivals={rival: rival_rate},
            relation="<=",
        )
    return checks


def added_error(rng: np.random.Generator, n: int, p: int, h: float) -> tuple[float, float]:
    """The largest change in KS1's smoother when least squares replaces P₀, and α = ‖P̂ − P₀‖₁."""
    X, y, slopes = model.draw(rng, n, p)
    estimated = KernelImputer("ols", h).fit(X, y, 0.0, rng)
    known = KernelImputer(slopes, h).fit(X, y, 0.0, rng)
    error = estimated.directions[:, 0] - slopes

    # The change is largest at the corners where every irrelevant covariate pushes the same way.
    first_covariate = np.linspace(-model.INTERIOR, model.INTERIOR, 21)
    corner = np.sign(error[1:])
    points = np.array([[x, *(side * corner)] for x in first_covariate for side in (-1, 1)])
    return np.abs(estimated(points) - known(points)).max(), np.abs(error).sum()


def estimated_direction(
    rng: np.random.Generator, *, p: int = 5, replications: int = 80
) -> list[Check]:
    """The library's smoother on an estimated direction, against the bound s_n2.

    The index is 3X₁, so φ has a slope of at most K(0), and that is the constant of the bound.
    """
    sizes = np.array([1000, 64_000])
    added = np.empty((len(sizes), replications))
    bounds = np.empty(len(sizes))
    for row, n in enumerate(sizes):
        h = model.SLOPE * predictions.best_bandwidth(n)
        added[row], alphas = np.transpose([added_error(rng, n, p, h) for _ in range(replications)])
        bounds[row] = kernel(0.0) * predictions.s_n2(n, h, alphas.mean())

    return rate_checks(
        "Theorem 3.1: a direction estimated by least squares adds an error of at most order",
        rates.mean(added),
        order="s_n2",
        predicted=bounds,
        rivals={"α² = 1/n, as if the first-order term cancelled": 1 / sizes},
        relation="<=",
    )


def direction_error(rng: np.random.Generator, method: str, n: int, p: int) -> float:
    """‖P̂ − P₀‖₁ for the first direction."""
    X, y, truth = model.draw(rng, n, p)
    found = KernelImputer(method, bandwidth=1.0).fit(X, y, 0.0, rng).directions[:, 0]
    if method == "sir":  # its index has variance 1, and either sign
        truth = np.sign(found[0]) * truth / (X @ truth).std()
    return np.abs(found - truth).sum()


def root_n_rate(rng: np.random.Generator, *, p: int = 8, replications: int = 200) -> list[Check]:
    """With p fixed α is of order 1/√n, by how far its logarithm falls from one n to another."""
    checks = []
    # SIR nears its limit more slowly, so it starts from a larger sample.
    for method, name, smaller in [("ols", "least squares", 400), ("sir", "SIR's first", 2000)]:
        sizes = np.array([smaller, 25_000])
        rate = [predictions.direction_rate(n) for n in sizes]
        next_term = p / smaller  # as a share of the first

        errors = [[direction_error(rng, method, n, p) for _ in range(replications)] for n in sizes]
        alpha, error = rates.mean(errors)
        fall = Measurement(np.log(alpha[0] / alpha[1]), np.linalg.norm(error / alpha))

        for order, stated, control in [("n^(−1/2)", rate, False), ("n^(−2/5)", sizes**-0.4, True)]:
            claim = f"Directions: the error of {name} is of order {order} (fall in its logarithm)"
            predicted = np.log(stated[0] / stated[1])
            checks.append(compare(claim, fall, predicted, "=", next_term, control=control))
    return checks


def lasso_error(rng: np.random.Generator, n: int, p: int, q: int) -> float:
    """The L1 error of the library's lasso, at the least penalty that the theory allows."""
    X, y, slopes = model.draw(rng, n, p, q)
    Z = (X - X.mean(axis=0)) / X.std(axis=0)
    noise = y - X @ slopes
    penalty = np.abs(Z.T @ noise).max() / n

    # The solver wants a standardised response, so the penalty and the slopes are scaled to match.
    all_rows = np.ones((1, n), dtype=bool)
    _, (found,) = fit_lassos(Z, (y - y.mean()) / y.std(), all_rows, penalty / y.std())
    return np.abs(found * y.std() - slopes * X.std(axis=0)).sum()


def lasso_bound(rng: np.random.Generator, *, replications: int = 30) -> list[Check]:
    """With q of p > n slopes not zero. The constant's limit is √2, and the check allows 2."""
    settings = [(100, 200, 2), (400, 800, 2), (400, 800, 16)]  # n, p, q
    errors = [[lasso_error(rng, *setting) for _ in range(replications)] for setting in settings]
    l2_rate = [np.sqrt(q * np.log(p) / n) for n, p, q in settings]

    return rate_checks(
        "Directions: the lasso's error is at most of order",
        rates.mean(errors),
        order="q √(log p / n)",
        predicted=[2 * predictions.lasso_rate(*setting) for setting in settings],
        rivals={"√(q log p / n), as for the root sum of squares": l2_rate},
        relation="<=",
    )

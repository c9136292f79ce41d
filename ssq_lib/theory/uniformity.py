"""How large G_m g = √m (E_m − E) g can be over a whole class of functions g.

Lemma A.2 bounds it for functions that were fitted to other rows. Propositions 3.1 and 3.2 show
that φ and the smoother's errors φ̂ − φ are fit for such bounds. The data come from `index_model`.
"""

import numpy as np

from ssq_lib._types import Array
from ssq_lib.imputers.smoother import smooth
from ssq_lib.theory import index_model as model
from ssq_lib.theory import predictions, rates
from ssq_lib.theory.by_hand import kernel
from ssq_lib.theory.comparisons import Check, compare, rate_checks

POPULATION = model.lattice(2000)

# The conditional density f(θ₀ | S). No other θ gives a larger root mean square, so over a step of
# η / LIPSCHITZ in θ, φ moves by at most η in root mean square.
DENSITY = kernel(model.SLOPE * POPULATION)
LIPSCHITZ = np.sqrt(np.mean(DENSITY**2))


def fitted(X: Array, y: Array, h: float, thetas: Array, s: Array) -> Array:
    """The library's φ̂ + τ, with a row for each θ and a column for each s."""
    return np.array([smooth(X, y < theta, np.array([h]))(s[:, None]) for theta in thetas])


def share_of_bound(centred: Array, variances: Array) -> float:
    """max |G_m g| / {Δ √(2 log 2a)}, from the a × m values of g − E(g) and the a variances."""
    count, m = centred.shape
    largest = np.sqrt(m) * np.abs(centred.mean(axis=1)).max()
    return largest / predictions.normal_maximum(np.sqrt(variances.max()), count)


def smoother_classes(
    rng: np.random.Generator, *, n: int = 2000, h: float = 0.01, replications: int = 60
) -> list[Check]:
    """Lemma A.2, for two classes made from the library's smoother, with one function for each θ.

    The errors φ̂ − φ are the class in the proof of Theorem 2.1. The cross terms (ψ − φ)(φ̂ − φ) are
    those of the variance estimate, and they are where overfitting shows: on a training row φ̂
    leans towards that row's own ψ, so the product has a positive mean.

    At sizes that can be simulated r_n is many times the supremum, and would excuse almost
    anything. So the smoother is held to the smaller bound for normal variables.
    """
    thetas = np.linspace(-model.RADIUS, model.RADIUS, 9)[:, None]
    chance = model.conditional_cdf(POPULATION, thetas)

    shares = np.empty((3, replications))
    for i in range(replications):
        X, y, _ = model.draw(rng, 2 * n)  # n training rows, and then n new ones
        points = np.append(X, POPULATION)
        truth = model.conditional_cdf(points, thetas)
        errors = fitted(X[:n], y[:n], h, thetas[:, 0], points) - truth
        on_rows, everywhere = np.hsplit(errors, [2 * n])

        centred = on_rows[:, n:] - everywhere.mean(axis=1, keepdims=True)
        shares[0, i] = share_of_bound(centred, everywhere.var(axis=1))

        # Given S, the factor ψ − φ has mean 0 and the variance of an indicator.
        variances = np.mean(chance * (1 - chance) * everywhere**2, axis=1)
        cross_terms = ((y < thetas) - truth[:, : 2 * n]) * on_rows
        shares[1, i] = share_of_bound(cross_terms[:, n:], variances)
        shares[2, i] = share_of_bound(cross_terms[:, :n], variances)

    checks = []
    for case, draws, control in [
        ("errors obey Δ √(2 log 2a) on new rows", shares[0], False),
        ("cross terms with ψ − φ obey it on new rows", shares[1], False),
        ("cross terms obey it on the training rows, without independence", shares[2], True),
    ]:
        claim = f"Lemma A.2: the smoother's {case} (share of the bound)"
        checks.append(compare(claim, rates.mean(draws), 1, "<=", control=control))
    return checks


def equicontinuity(rng: np.random.Generator, *, replications: int = 3000) -> list[Check]:
    """Proposition 3.1: φ is Lipschitz in θ, so its empirical process barely moves near θ₀.

    Over a short distance R the change is R |G_n f(θ₀ | S)|, the size of a normal variable.
    """
    n = 200
    distances = np.array([0.001, 0.0001])
    s = rng.uniform(-1, 1, (replications, n))

    changes = []
    for theta in distances:
        in_sample = model.conditional_cdf(s, theta) - model.conditional_cdf(s, 0)
        everywhere = model.conditional_cdf(POPULATION, theta) - model.conditional_cdf(POPULATION, 0)
        changes.append(np.sqrt(n) * np.abs(in_sample.mean(axis=1) - everywhere.mean()))

    return rate_checks(
        "Proposition 3.1: at a distance R from θ₀, G_n φ has changed by order",
        rates.mean(changes),
        order="R",
        predicted=np.sqrt(2 / np.pi) * DENSITY.std() * distances,
        rivals={"√R, as for ψ": np.sqrt(distances)},
        allowance=distances[0],  # R², as a share of R
    )


def brackets(
    rng: np.random.Generator, *, n: int = 20, h: float = 0.3, eta: float = 0.01
) -> list[Check]:
    """Proposition 3.2: build the proof's brackets for φ̂ − φ, count them and measure them.

    A bracket is a pair of functions, one below and one above, and its size is the root mean square
    of their difference. As θ varies, φ̂ changes only when θ passes a label, so it is one of n + 1
    functions. And φ rises with θ, so between two cuts it lies between its values at the cuts. Each
    choice of a function and a piece gives one bracket.
    """
    X, y, _ = model.draw(rng, n)
    thetas = np.concatenate([np.linspace(y.min() - 1, y.max() + 1, 10 * n), y])
    functions = len(np.unique(fitted(X, y, h, thetas, POPULATION), axis=0))

    step = eta / LIPSCHITZ
    cuts = np.arange(-model.RADIUS, model.RADIUS + step, step)
    count = functions * (len(cuts) - 1)
    predicted = predictions.bracket_count(n, eta, c=2 * model.RADIUS * LIPSCHITZ)
    last_piece = n + 1  # the number of pieces is rounded up
    chord_error = eta  # more than the share, of order η², by which a chord is flatter than φ

    claim = "Proposition 3.2: the proof builds c (n + 1) / η brackets"
    checks = [compare(claim, count, predicted, "=", last_piece)]
    for case, at_cuts, control in [
        ("the largest has size η", model.conditional_cdf(POPULATION, cuts[:, None]), False),
        ("the c / η pieces alone bracket φ̂", fitted(X, y, h, cuts, POPULATION), True),
    ]:
        sizes = np.sqrt(np.mean(np.diff(at_cuts, axis=0) ** 2, axis=1))
        claim = f"Proposition 3.2: {case} (largest size / η)"
        checks.append(compare(claim, sizes.max() / eta, 1, "=", chord_error, control=control))
    return checks

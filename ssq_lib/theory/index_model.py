"""The model behind the checks of Section 3: Y = 3S + ε, with S uniform on [−1, 1] and ε normal.

S is the first covariate. The median is θ₀ = 0, and φ has a closed form.
"""

import numpy as np
from scipy.special import ndtr

from ssq_lib._types import Array

SLOPE = 3.0
RADIUS = 2.0  # of the window of θ around θ₀
INTERIOR = 0.5  # |s| up to this is far enough from the edge for Theorem 3.1

INFINITE = 1e300  # a sample size at which no noise is left


def draw(rng: np.random.Generator, n: int, p: int = 1, q: int = 1) -> tuple[Array, ...]:
    """X of shape (n, p), uniform on [−1, 1]; Y, with slope 3 on the first q; and the slopes."""
    X = rng.uniform(-1, 1, (n, p))
    slopes = np.where(np.arange(p) < q, SLOPE, 0)
    return X, X @ slopes + rng.standard_normal(n), slopes


def conditional_cdf(s: Array | float, theta: Array | float) -> Array:
    """P(Y < θ | S = s), which is φ + τ, and what the library's smoother estimates."""
    return ndtr(theta - SLOPE * s)


def lattice(cells: int) -> Array:
    """The middles of equal cells that cover [−1, 1]. A mean over them is a mean over S."""
    return (2 * np.arange(cells) + 1) / cells - 1

"""The estimating equation of a quantile regression, and its solutions::

    Σ a Z ψ(Y, Zᵀβ) + shift = 0,    where ψ(Y, θ) = I(Y < θ) − τ

With no shift this is the ordinary fit. The shift carries the correction from the unlabeled rows,
and the random errors from which the intervals come.
"""

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from ssq_lib._types import Array
from ssq_lib.estimators.corrected_cdf import heaviness
from ssq_lib.estimators.influence import Domain
from ssq_lib.numerics.scaling import normal_scores, robust_spread
from ssq_lib.numerics.simplex import Planes, Simplex

DRAWS = 256  # an end of a 95% interval then varies by about a tenth of a standard error
REACH = 2.0  # in median distances; a draw that is farther from the rest may follow a wild label
ROUNDING = 1e-9  # on the working scale, anything smaller is floating-point error


class Equation:
    """The labeled rows on a working scale, on which no answer depends on units.

    There the columns of ``Z`` are uncorrelated, with Σ a Z Zᵀ = I, and y has median 0 and
    spread 1. Shifts and coefficients are on that scale, until ``in_user_units`` takes them back.
    """

    def __init__(self, Z: Array, y: Array, domain: Domain, rng: np.random.Generator) -> None:
        self.n, self.d = Z.shape
        self.domain = domain
        a = domain.a[:, None]

        # Gram–Schmidt: from each column take out the earlier ones, and scale what is left.
        triangle = np.linalg.qr(Z * np.sqrt(a), mode="r")
        self.to_working = np.linalg.inv(triangle * np.sign(np.diag(triangle))[:, None])
        self.Z = Z @ self.to_working

        self._center = np.median(y)
        self._spread = robust_spread(y) or 1.0
        self._y = (y - self._center) / self._spread

        # Multiplying a row and its label by a weight leaves it on the same side of every plane.
        self._simplex = Simplex(self.n * a * self.Z, self.n * domain.a * self._y, rng)
        self._normal = _balanced_normal_draws(self.d, rng)

        # How far each of the user's coefficients can move when the working ones move by 1.
        self._reach = np.linalg.norm(self.to_working, axis=1)
        self.rounding = ROUNDING * self._spread * self._reach

    def solve(self, tau: float, shifts: Array, near: Planes | None = None) -> Planes:
        """The solution for one shift (d,), or for each of several (B, d)."""
        targets = self.n * (tau * self.domain.a @ self.Z - np.atleast_2d(shifts))
        return self._simplex.solve(targets, near)

    def solve_perturbed(self, tau: float, shift: Array, variance: Array, near: Planes) -> Planes:
        """The solutions when normal errors with this (d, d) variance are added to the shift.

        References
        ----------
        Parzen, Wei and Ying (1994) resample an estimating equation in this way.
        """
        errors = self._normal @ np.linalg.cholesky(variance).T
        return self.solve(tau, shift + errors, near)

    def linear_share(self, draws: Array) -> Array:
        """R² of each coefficient's (B, d) ``draws`` on the errors that gave them: (d,).

        It is taken in normal scores, and relative to the best that draws with the same ties could
        do. So it is 1 for any draws that rise steadily in one direction of the errors.
        A heavy tie in y bends the draws, which would pass for roughness; so then it is taken as 1.
        """
        if heaviness(np.unique(self._y, return_counts=True)[1].max(), self.n, 0.5) >= 1:
            return np.ones(self.d)
        scores = np.apply_along_axis(normal_scores, 0, np.round(draws / self.rounding))
        scores -= scores.mean(axis=0)
        fitted = self._normal @ np.linalg.lstsq(self._normal, scores)[0]
        found = np.sum(scores * fitted, axis=0)
        best = np.sum(np.sort(scores, axis=0) * np.sort(fitted, axis=0), axis=0)
        return ((found + ROUNDING) / (best + ROUNDING)) ** 2

    def scores(self, tau: float, fit: Planes) -> Array:
        """ψ(Y, Zᵀβ) for each labeled row: (n,). The d labels on the plane count as half below."""
        return self._simplex.below(fit) - tau

    def fitted_values(self, Z: Array, beta: Array) -> Array:
        """Zᵀβ in the units of y, raised a trifle so that a label on the plane is surely below."""
        return self._center + self._spread * (Z @ beta + ROUNDING)

    def count_ties(self, fit: Planes) -> int:
        """How many labels lie on the plane, beyond the d that any fit goes through."""
        return int(np.sum(np.abs(self._y - self.Z @ fit.coefficients[0]) < ROUNDING)) - self.d

    def degrees_of_freedom(self) -> Array:
        """Those of each coefficient's variance: (d,).

        A coefficient may rest on a few of the clusters, as when only three are treated. We take
        Satterthwaite's count of them, by their parts in its least-squares variance. That count is
        for normal errors. A score is bounded and its square varies less, so we double it.
        """
        domain = self.domain
        if domain.sampling.shared_clusters is None:
            return np.full(self.d, domain.degrees_of_freedom)
        squares = (domain.a * (self.to_working @ self.Z.T)) ** 2
        parts = np.array([np.bincount(domain.unit_of_label, row) for row in squares])
        count = parts.sum(axis=1) ** 2 / np.sum(parts**2, axis=1)
        return np.minimum(2 * (count - 1), domain.degrees_of_freedom)

    def in_user_units(self, beta: Array, escapes: Array | None = None) -> Array:
        """Coefficients (…, d) for the user's Z and y; infinite along any ``escapes``."""
        coefficients = self._spread * beta @ self.to_working.T
        coefficients[..., 0] += self._center
        if escapes is None:
            return coefficients

        directions = escapes @ self.to_working.T / self._reach
        is_infinite = np.abs(directions) > np.sqrt(ROUNDING)
        return np.where(is_infinite, np.copysign(np.inf, directions), coefficients)


def average(draws: Planes, otherwise: Array) -> Array:
    """The mean of the finite solutions, with the farthest pulled in; or else ``otherwise``."""
    finite = draws.coefficients[~draws.escapes.any(axis=1)]
    if len(finite) == 0:
        return otherwise

    center = np.median(finite, axis=0)
    distances = np.linalg.norm(finite - center, axis=1) + ROUNDING
    pull = np.minimum(1, REACH * np.median(distances) / distances)
    return center + pull @ (finite - center) / len(finite)


def _balanced_normal_draws(d: int, rng: np.random.Generator) -> Array:
    """(DRAWS, d) standard normal points, spread more evenly than independent ones would be."""
    uniform = qmc.Sobol(d, seed=int(rng.integers(2**32))).random(DRAWS // 2)
    half = ndtri(np.clip(uniform, ROUNDING, 1 - ROUNDING))
    return np.vstack([half, -half])

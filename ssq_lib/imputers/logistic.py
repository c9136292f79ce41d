"""The paper's parametric imputer, PR: logistic regression of I(Y < θ) on the covariates.

    P(Y < θ | X = x) = expit(a + bᵀx),   where   expit(η) = 1 / (1 + exp(−η)).

References
----------
Chakrabortty, Dai and Carroll (2022), arXiv:2201.10208, Section 5.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from ssq_lib._types import Array
from ssq_lib.imputers.base import IndexFit, Setup
from ssq_lib.inputs.models import Predictor
from ssq_lib.numerics.lasso import choose_penalty, fit_lassos, logistic_loss
from ssq_lib.numerics.scaling import standardize, whitener

RIDGE = 1e-6  # too small to move an ordinary fit; keeps the slopes finite when classes separate
NEGLIGIBLE_GAIN = 1e-9  # Newton's method stops when a step promises less deviance than this
MAX_NEWTON_STEPS = 100  # a guard against an endless loop


@dataclass(frozen=True)
class LogisticImputer:
    """Logistic regression, with a cross-validated L1 penalty if ``penalize``."""

    penalize: bool = False

    def fit(self, X: Array, y: Array, theta: float, rng: np.random.Generator) -> Predictor:
        """Return the fitted probability as a function of the covariates."""
        return self._fits(X, y < theta, np.ones((1, len(y)), dtype=bool), rng)[0]

    def fit_folds(self, setup: Setup) -> list[Predictor]:
        """One fit for each fold."""
        if self.penalize and setup.may_share_penalty():
            return self._fits(setup.X, setup.y < setup.theta, setup.training, setup.rng)
        return setup.fit_each(self.fit)

    def _fits(self, X: Array, below: Array, subsets: Array, rng: np.random.Generator) -> list:
        """A fit to each of the K × n Boolean ``subsets``, with any penalty chosen on all rows."""
        Z, mean, weight = standardize(X)
        if self.penalize:
            penalty = choose_penalty(Z, below, rng, logistic=True)
            fits = list(zip(*fit_lassos(Z, below, subsets, penalty, logistic=True), strict=True))
        else:
            fits = [_maximum_likelihood(Z[rows], below[rows]) for rows in subsets]

        # From coefficients for z = (x − mean) × weight to those for x.
        return [_probability(a - mean @ (b * weight), b * weight) for a, b in fits]


def _probability(intercept: float, slopes: Array) -> Predictor:
    return IndexFit(slopes[:, None], link=lambda index: expit(intercept + index[:, 0]))


def _maximum_likelihood(Z: Array, below: Array) -> tuple[float, Array]:
    """The intercept and the p slopes, by Newton's method.

    With design matrix D, coefficients β and fitted probabilities π = expit(Dβ), the negative
    log-likelihood has gradient Dᵀ(π − below) and Hessian Dᵀ diag{π(1 − π)} D.
    """
    # scikit-learn's LogisticRegression solves the same problem, but PR then takes 1.5 to 6 times
    # as long (n = 2,000 and 200, p = 20; solvers "lbfgs" and "newton-cholesky").
    W = whitener(Z.T @ Z / len(Z))  # redundant columns would make the Hessian singular
    design = np.column_stack([np.ones(len(Z)), Z @ W])  # (n, 1 + rank)
    ridge_hessian = RIDGE * np.eye(design.shape[1])

    def loss(beta: Array) -> float:
        return logistic_loss(design @ beta, below) + float(RIDGE * beta @ beta / 2)

    beta = np.zeros(design.shape[1])
    current_loss = loss(beta)
    for _ in range(MAX_NEWTON_STEPS):
        fitted = expit(design @ beta)
        gradient = design.T @ (fitted - below) + RIDGE * beta
        hessian = (design.T * (fitted * (1 - fitted))) @ design + ridge_hessian
        step = np.linalg.solve(hessian, gradient)
        if gradient @ step < NEGLIGIBLE_GAIN:
            break

        # Far from the minimum a full step can overshoot. Halve it until the loss falls.
        new_loss = loss(beta - step)
        while new_loss > current_loss:
            step /= 2
            new_loss = loss(beta - step)
        beta = beta - step
        current_loss = new_loss

    return float(beta[0]), W @ beta[1:]

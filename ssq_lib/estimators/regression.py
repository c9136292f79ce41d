"""Semi-supervised quantile regression, as chapter 17 derives it. It solves::

    Ĥ(β) = Σ a Z ψ + Λ [Σ b Z φ̂ − Σ a Z φ̂] = 0

Here ψ = I(Y < Zᵀβ) − τ is a row's score, φ̂ is its imputation from all the covariates, and the
matrix Λ is the multiplier that it deserves. The shares a and b are those of the design: in
a simple random sample a = 1 / n and b = 1 / (n + N).
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ssq_lib._types import Array, Seed
from ssq_lib.estimators.corrected_cdf import heaviness
from ssq_lib.estimators.influence import TINY, weighted_rows
from ssq_lib.estimators.regression_equation import Equation, average
from ssq_lib.estimators.regression_result import RegressionResult
from ssq_lib.inputs.design import Design
from ssq_lib.inputs.regressors import MOST_LISTED, read_regressors
from ssq_lib.inputs.sample import read_sample
from ssq_lib.learner.conditional_cdf import ConditionalCDF, fit_conditional_cdf
from ssq_lib.numerics.simplex import Planes
from ssq_lib.warnings import (
    FewLabelsWarning,
    TiesWarning,
    keeps_warnings,
    kept_warnings,
    short_list,
    warn,
)

MOST_THRESHOLDS = 1000  # at which φ̂ is tabulated, so that the table's cost does not grow with n
RIDGE_LABELS = 50  # for each coefficient; with fewer, one λ did as well as a matrix on real tables
UNSEEN_ERRORS = 0.5  # half a label, as in a continuity correction

Imputer = Callable[[float, Planes], Array]  # from τ and a plane to Z φ̂ in every row: (n + N) × d


@keeps_warnings
def quantile_regression(
    X: Any,
    y: ArrayLike,
    X_unlabeled: Any = None,
    tau: ArrayLike = 0.5,
    *,
    on: Any,
    design: Design | None = None,
    learner: Any = None,
    encode: bool | None = None,
    folds: Any = 10,
    rng: Seed = None,
) -> RegressionResult:
    """Fit a linear quantile regression on a few columns, with the help of all the covariates.

    The target is the fit that labeling the whole population would give. Neither the linear model
    nor the learner need be right. The unlabeled rows help as far as the covariates tell on which
    side of the fit a response lies: through columns that are not in ``on``, or through a curve
    that the fit misses.

    Unless ``design`` says otherwise, the labeled rows must be a random sample of all the rows,
    with one row for each subject. Without unlabeled rows the answer is the ordinary quantile
    regression, weighted by the design.

    Parameters
    ----------
    X, y, X_unlabeled
        As for ``quantile``. If ``X_unlabeled`` is left out, a missing ``y`` marks an unlabeled row.
    tau : float or sequence of float
        The level τ. Several levels share one fit of the learner. Their planes may cross.
    on : list
        The columns of ``X`` to regress on: names, or positions if ``X`` is an array. An intercept
        is added. A column of text or categories gets a coefficient for each category but the
        first, in the order of a pandas ``Categorical`` or else of the alphabet. No value may be
        missing in these columns.
    design, learner, encode, folds
        As for ``quantile``. The learner sees all the columns of ``X``.
    rng : seed or numpy.random.Generator, optional
        Seeds the folds, the learner, and the draws behind the estimate and its intervals.

    Returns
    -------
    RegressionResult
        The intercept comes first, and then the coefficients in the order of ``on``.

    Examples
    --------
    >>> import ssq_lib as ssq
    >>> cohort = ssq.load_nhefs().sample(frac=1, random_state=0)
    >>> X, y = cohort.drop(columns="wt82"), cohort["wt82"]
    >>> result = ssq.quantile_regression(X[:300], y[:300], X[300:], on=["sex", "age"], rng=0)
    >>> result.names
    ('intercept', 'sex', 'age')
    >>> bool(all(result.standard_error < result.supervised.standard_error))
    True
    """
    sample = read_sample(
        X, y, X_unlabeled, tau, design=design, learner=learner, encode=encode, folds=folds, rng=rng
    )
    y, n = sample.y, len(sample.y)
    names, Z = read_regressors(sample.covariates, on)

    # Start from the labels alone.
    equation = Equation(Z[:n], y, weighted_rows(sample), sample.rng)
    starts = [_labeled_fit(equation, level) for level in sample.levels]
    levels = sample.levels if np.ndim(tau) else float(sample.levels[0])
    fit = partial(_result, equation, names, levels, starts)

    if sample.can_be_corrected:
        # One fit of the learner imputes the scores at every plane and every level.
        conditional_cdf = fit_conditional_cdf(sample)
        imputer = None if conditional_cdf is None else _imputer(conditional_cdf, equation, Z, y)
        result = fit(imputer, smooth=True)
        result = replace(result, method="Semi-supervised quantile regression", _fit_supervised=fit)
    else:
        result = fit()

    _warn_about_infinite_ends(result)
    return replace(result, n_unlabeled=len(Z) - n, warnings=kept_warnings())


def _labeled_fit(equation: Equation, tau: float) -> Planes:
    """The plane that minimises the labels' weighted check loss."""
    fit = equation.solve(tau, np.zeros(equation.d))
    if fit.escapes.any():
        raise ValueError(
            f"At tau={tau:.15g} the fit is thrown by values of y that are far from the rest. "
            "Look for wild values and codes for missing ones, or take logarithms."
        )

    tied = equation.count_ties(fit)
    if heaviness(tied, equation.n, tau) >= 1 and tied + equation.d < equation.n:
        warn(
            f"y has heavy ties: {tied + equation.d} of {equation.n} labels lie exactly on their "
            f"fit at tau={tau:.15g}. A slope may then be exactly 0, and a standard error may mean "
            "little. Go by the intervals.",
            TiesWarning,
        )
    return fit


def _imputer(conditional_cdf: ConditionalCDF, equation: Equation, Z: Array, y: Array) -> Imputer:
    """Each row has its own threshold, the plane's height, so look φ̂ up in a table."""
    n = len(y)
    steps = min(n, MOST_THRESHOLDS)
    table = conditional_cdf(np.linspace(0, 1, steps + 1), np.arange(n))
    ordered = np.sort(y)
    Z = Z @ equation.to_working

    def Z_phi(tau: float, fit: Planes) -> Array:
        heights = equation.fitted_values(Z, fit.coefficients[0])
        step = np.rint(np.searchsorted(ordered, heights, side="right") * (steps / n)).astype(int)
        return Z * (table[step, conditional_cdf.bins] - tau)[:, None]

    return Z_phi


def _result(
    equation: Equation,
    names: tuple[str, ...],
    tau: Any,
    starts: list[Planes],
    imputer: Imputer | None = None,
    smooth: bool = False,
) -> RegressionResult:
    """Fit every level. Unless ``smooth``, the estimates stay the labeled fits ``starts``."""
    pairs = zip(np.atleast_1d(tau), starts, strict=True)
    estimates, draws = zip(*(_fit_level(equation, *pair, imputer) for pair in pairs), strict=True)
    shares = [equation.linear_share(level_draws) for level_draws in draws]

    shape = (*np.shape(tau), equation.d)
    labeled_fits = np.array([start.coefficients[0] for start in starts])
    result = RegressionResult(
        method="Quantile regression",
        tau=tau,
        names=names,
        estimate=equation.in_user_units(labeled_fits).reshape(shape),
        n_labeled=equation.n,
        n_unlabeled=0,
        _draws=np.stack(draws, axis=1).reshape(-1, *shape),
        _linear_share=np.reshape(shares, shape),
        _degrees_of_freedom=equation.degrees_of_freedom(),
        _rounding=equation.rounding,
    )

    # Where the labels cannot bound a coefficient, the correction would carry it to a group's most
    # extreme label. Such a coefficient keeps its labeled fit.
    is_corrected = smooth & np.isfinite(result.standard_error)
    estimate = np.where(is_corrected, np.reshape(estimates, shape), result.estimate)
    return replace(result, estimate=estimate)


def _fit_level(
    equation: Equation, tau: float, fit: Planes, imputer: Imputer | None
) -> tuple[Array, Array]:
    """From the labeled ``fit`` to the estimate (d,) and the draws (B, d), in the user's units."""
    shift, variance = _correction(equation, tau, fit, imputer)
    if imputer is not None:
        # The correction hardly depends on β. So hold it fixed, solve, and compute it once more.
        moved = equation.solve(tau, shift, near=fit)
        if not moved.escapes.any():  # or else a group has too few labels to meet the correction
            fit = moved
            shift, variance = _correction(equation, tau, fit, imputer)

    # At the true β the equation is off by an error of that variance. Solve it for many such
    # errors: the solutions' spread gives the intervals, and their mean smooths the estimate.
    draws = equation.solve_perturbed(tau, shift, variance, near=fit)

    # Smoothing must not carry the estimate off a tie, from which the draws may all leave one way.
    estimate = fit.coefficients[0]
    if heaviness(equation.count_ties(fit), equation.n, tau) < 1:
        estimate = average(draws, otherwise=estimate)
    in_user_units = equation.in_user_units
    return in_user_units(estimate), in_user_units(draws.coefficients, draws.escapes)


def _correction(
    equation: Equation, tau: float, fit: Planes, imputer: Imputer | None
) -> tuple[Array, Array]:
    """The correction Λ [Σ b Z φ̂ − Σ a Z φ̂] at the plane ``fit``, and the (d, d) variance of Ĥ."""
    domain, Z, a = equation.domain, equation.Z, equation.domain.a
    Z_psi = Z * equation.scores(tau, fit)[:, None]
    if imputer is None:
        shift = np.zeros(equation.d)
        influence = domain.influence(Z_psi)
    else:
        Z_phi = imputer(tau, fit)
        imputed = Z_phi @ _multiplier(equation, Z_psi, Z_phi[: len(a)]).T
        shift = np.einsum("i,ij", domain.sampling.b, imputed) - a @ imputed[: len(a)]
        influence = domain.influence(Z_psi, imputed, np.arange(len(imputed)))

    # A small group may by luck have no label beyond the plane, or none that the imputer gets wrong.
    # The leverages of a group's rows add up to about 1, so each group gets the same allowance.
    leverage = a * np.sum(Z**2, axis=1)
    unseen = UNSEEN_ERRORS * (Z.T * a**2 * leverage) @ Z
    return shift, influence.T @ influence + unseen


def _multiplier(equation: Equation, Z_psi: Array, Z_phi: Array) -> Array:
    """Λ = cov(Z ψ, Z φ̂) var(Z φ̂)⁻¹, which minimises the variance of every coefficient at once.

    Its d² entries are noisy, so a ridge pulls it towards the best single λ in [0, 1]. The pull
    fades as the labels grow in number.
    """
    psi_errors = equation.domain.labeling_errors(Z_psi)
    phi_errors = equation.domain.labeling_errors(Z_phi)
    covariance = psi_errors.T @ phi_errors
    variance = phi_errors.T @ phi_errors
    single = np.clip(np.trace(covariance) / (np.trace(variance) + TINY**2), 0, 1)

    pull = RIDGE_LABELS / equation.domain.kish_size * np.sum(psi_errors**2) + TINY**2
    ridge = pull * np.eye(equation.d)
    return (covariance + single * ridge) @ np.linalg.inv(variance + ridge)


def _warn_about_infinite_ends(result: RegressionResult) -> None:
    """Name each level at which some 95% interval has an infinite end."""
    errors = np.atleast_2d(result.standard_error)
    for tau, is_infinite in zip(np.atleast_1d(result.tau), np.isinf(errors), strict=True):
        names = [repr(result.names[j]) for j in np.flatnonzero(is_infinite)]
        if names:
            warn(
                f"Too few labels for tau={tau:.15g}: {result.n_labeled} cannot bound "
                f"{short_list(names, MOST_LISTED)} with 95% confidence. Some group has too few on "
                "one side of the fit, or in different clusters. Label more rows, merge rare "
                "categories, or ask for a level nearer to 0.5.",
                FewLabelsWarning,
            )

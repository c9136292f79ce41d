"""The one-step estimator of Chakrabortty, Dai and Carroll, as chapter 4 derives it."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ssq_lib._types import Array, Seed
from ssq_lib.estimators.corrected_cdf import CorrectedCDF
from ssq_lib.estimators.density import kernel_density
from ssq_lib.estimators.influence import Domain
from ssq_lib.estimators.precision import FixedImputation
from ssq_lib.estimators.result import QuantileResult, finished
from ssq_lib.estimators.supervised import papers_sample_quantile
from ssq_lib.imputers.base import cross_fit
from ssq_lib.imputers.choice import choose_imputer
from ssq_lib.inputs.checks import check_per_level
from ssq_lib.inputs.sample import read_sample
from ssq_lib.warnings import InitialValueWarning, keeps_warnings, warn


@keeps_warnings
def one_step_quantile(
    X: Any,
    y: ArrayLike,
    X_unlabeled: Any = None,
    tau: ArrayLike = 0.5,
    *,
    imputer: Any = "ks1",
    penalize: bool | None = None,
    encode: bool | None = None,
    folds: Any = 10,
    tuning: str = "per_fold",
    initial: ArrayLike | None = None,
    density: ArrayLike | None = None,
    rng: Seed = None,
) -> QuantileResult:
    """Estimate a quantile by one Newton step on the cross-fitted, corrected estimating equation.

    With ψ = I(Y < θ̂_init) − τ, its imputation φ̂ from the covariates, and the density f̂ of Y::

        θ̂ = θ̂_init − [E_{n+N}(φ̂) + E_n(ψ − φ̂)] / f̂(θ̂_init)

    E_n is the mean over the n labeled rows, and E_{n+N} the mean over all rows. The standard
    error is σ̂ / (√n f̂), where σ̂² = (1 − ν) var_n(ψ − φ̂) + ν var_n(ψ) and ν = n / (n + N).
    Without unlabeled rows, or if ψ is the same for every label, the answer is the sample quantile.

    Parameters
    ----------
    X : table of shape (n, p), or vector of length n
        The covariates of the labeled rows: an array, a sparse matrix, or a pandas, polars or
        Arrow table. Categories, text, dates and missing values are allowed. It may be a ready-made
        prediction, if that did not use these labels.
    y : array of shape (n,)
        The labels, in the order of the rows of ``X``; at least ten.
    X_unlabeled : table of shape (N, p), optional
        The same covariates for the unlabeled rows. Tables are matched by column name. If it is
        left out, ``X`` holds all the rows, and a missing ``y`` marks an unlabeled one.
    tau : float or sequence of float
        The level τ. Each level gets its own imputer, so estimates at close levels can cross.
    imputer : {"ks1", "ks2", "pr", "rf"}, Imputer or scikit-learn estimator
        The source of φ̂: kernel smoothing on the regression direction, or on two directions
        from sliced inverse regression; logistic regression; a forest of 500 trees; or your own.
        A scikit-learn regressor or classifier is fitted to the indicator I(Y < θ̂_init).
    penalize : bool, optional
        Whether "ks1", "ks2" and "pr" use L1 penalties. By default, if p > 50 or p > n / 5.
    encode : bool, optional
        Whether a scikit-learn model gets the covariates encoded as numbers (True), or as you
        passed them (False). By default it gets them as they are, if it can fit and predict them.
    folds : int, splitter, list of splits, or array of fold labels
        The number K of random folds. Folds of your own must be unrelated to the covariates, as
        random ones are: do not split by site or by date.
    tuning : {"per_fold", "shared"}
        Choose bandwidths and penalties inside each training fold, as the paper says, or once
        on all labeled rows, which is quicker. A penalty is not shared if several columns are rare
        indicators, since that would bias the estimate.
    initial, density : float, optional
        Values to use for θ̂_init and f̂, in place of the sample quantile and the kernel estimate.
    rng : seed or numpy.random.Generator, optional
        Seeds the folds and the learners.

    Returns
    -------
    QuantileResult
        Its interval inverts a test, as that of ``quantile`` does. The paper's normal interval is
        ``confidence_interval(method="wald")``. Inside a heavy tie the estimate is a label.

    References
    ----------
    Chakrabortty, Dai and Carroll, "Semi-supervised quantile estimation: robust and efficient
    inference in high dimensional settings", arXiv:2201.10208v2, Section 2.

    Examples
    --------
    >>> import ssq_lib as ssq
    >>> cohort = ssq.load_nhefs().sample(frac=1, random_state=0)
    >>> X, y = cohort.drop(columns="wt82"), cohort["wt82"]
    >>> result = ssq.one_step_quantile(X[:200], y[:200], X[200:], rng=0)
    >>> result.standard_error < result.supervised.standard_error
    True
    """
    sample = read_sample(
        X, y, X_unlabeled, tau, imputer=imputer, encode=encode, folds=folds, rng=rng
    )
    y, levels, data = sample.y, sample.levels, sample.covariates
    imputer_name, fitter = choose_imputer(imputer, penalize, encode, tuning, data)
    if density is not None:
        density = check_per_level(density, "density", len(levels), positive=True)
    if initial is not None:
        initial = check_per_level(initial, "initial", len(levels))

    # 1. Start from the labels alone. From here on, an array has one row for each level.
    domain = Domain(sample.sampling)
    alone = CorrectedCDF(y, domain)
    supervised = papers_sample_quantile(alone, levels, density)
    start = supervised.estimate if initial is None else initial
    if not sample.can_be_corrected:
        return finished(replace(supervised, n_unlabeled=data.n_unlabeled, initial=start), tau)

    bandwidth = supervised.density_bandwidth
    if bandwidth is not None:  # the user gave no density
        density = np.array([kernel_density(y, theta, bandwidth) for theta in start])
    psi: Array = (y < start[:, None]) - levels[:, None]  # levels × n

    # 2. Impute ψ by cross-fitting: φ̂ is the fitted chance that Y < θ̂_init, less τ.
    shared = tuning == "shared"
    fits = cross_fit(fitter, data, y, sample.fold_of, start, sample.rng, shared=shared)
    phi, phi_unlabeled, fit_variances, bandwidths = fits
    phi -= levels[:, None]  # levels × n
    phi_unlabeled -= levels[:, None]  # levels × N

    # 3. Correct the equation, and take one Newton step.
    equation, variance = corrected_equation(psi, phi, phi_unlabeled)
    estimate = start - equation / density
    standard_error = np.sqrt(variance / len(y)) / density

    # If every label is on one side of the start, as when most tie at the minimum, ψ is constant.
    # The step then has nothing to go on, and its variance would be 0.
    one_sided = (start <= y.min()) | (start > y.max())
    if initial is not None and one_sided.any():
        warn(
            "initial has no label on one side of it, so the answer is the sample quantile. "
            "Check its units, or leave it out.",
            InitialValueWarning,
        )

    estimate = np.where(one_sided, supervised.estimate, estimate)
    standard_error = np.where(one_sided, supervised.standard_error, standard_error)

    # 4. The interval inverts the test of chapter 13, with this φ̂ at every threshold. A Newton step
    # means nothing inside a heavy tie, so there we solve that chapter's equation instead.
    imputations = map(FixedImputation, phi, phi_unlabeled, fit_variances)
    curves = tuple(CorrectedCDF(y, domain, imputation) for imputation in imputations)
    for j in np.flatnonzero(alone.heaviness_at(levels) >= 1):
        estimate[j] = curves[j].solve(levels[j])

    result = replace(
        supervised,
        method=f"One-step estimator ({imputer_name})",
        estimate=estimate,
        standard_error=standard_error,
        effective_sample_size=len(y) * (supervised.standard_error / standard_error) ** 2,
        n_unlabeled=data.n_unlabeled,
        initial=start,
        density=density,
        imputed=phi,
        imputed_unlabeled=phi_unlabeled,
        bandwidths=bandwidths,
        folds=sample.fold_of,
        _supervised=partial(replace, supervised),
        _curves=curves,
    )
    return finished(result, tau)


def corrected_equation(psi: Array, phi: Array, phi_unlabeled: Array) -> tuple[Array, Array]:
    """The value Ĥ of the corrected equation, and σ̂², which is n times its variance::

        Ĥ = E_{n+N}(φ̂) + E_n(ψ − φ̂)
        σ̂² = (1 − ν) var_n(ψ − φ̂) + ν var_n(ψ),  where ν = n / (n + N)

    The last axis of ``psi`` and ``phi`` has length n, and that of ``phi_unlabeled`` length N.
    """
    n = psi.shape[-1]
    N = phi_unlabeled.shape[-1]
    nu = n / (n + N)

    mean_over_all_rows = nu * phi.mean(axis=-1) + (1 - nu) * phi_unlabeled.mean(axis=-1)
    residual = psi - phi
    equation = mean_over_all_rows + residual.mean(axis=-1)
    variance = (1 - nu) * residual.var(axis=-1) + nu * psi.var(axis=-1)
    return equation, variance

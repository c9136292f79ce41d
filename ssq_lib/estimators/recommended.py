"""The estimator that we recommend, as chapter 13 derives it."""

from dataclasses import replace
from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from ssq_lib._types import Seed
from ssq_lib.estimators.corrected_cdf import CorrectedCDF
from ssq_lib.estimators.groups import for_each_group
from ssq_lib.estimators.influence import Group, weighted_rows
from ssq_lib.estimators.result import QuantileResult
from ssq_lib.estimators.supervised import labels_alone
from ssq_lib.inputs.design import Design
from ssq_lib.inputs.sample import read_sample
from ssq_lib.learner.conditional_cdf import fit_conditional_cdf
from ssq_lib.warnings import keeps_warnings


@keeps_warnings
def quantile(
    X: Any,
    y: ArrayLike,
    X_unlabeled: Any = None,
    tau: ArrayLike = 0.5,
    *,
    by: Any = None,
    design: Design | None = None,
    learner: Any = None,
    encode: bool | None = None,
    folds: Any = 10,
    rng: Seed = None,
) -> Any:
    """Estimate quantiles of a response from a few labeled rows and many unlabeled ones.

    One cross-fitted prediction of the response corrects the labels' distribution function at
    every threshold, as far as it proves useful there. The interval inverts a binomial test, so
    the response may be skewed, heavy-tailed or tied. Unless ``design`` says otherwise, the
    labeled rows must be a random sample of all the rows, with one row for each subject.

    Without unlabeled rows the answer is the sample quantile. If there are some, but nothing
    predicts the response, it is a slightly smoothed sample quantile.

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
        The level τ. Several levels share one fit, and their estimates never cross.
    by : column name or array, optional
        Each row's group, given like a field of ``Design``. The groups share one fit of the
        learner, and each is a domain of the whole design.
    design : Design, optional
        Sampling weights, unequal chances of being labeled, strata and clusters.
    learner : scikit-learn estimator, optional
        Replaces the default blend of linear models and trees. A regressor is fitted to the
        response, and a classifier to whether the response is in its lower half.
    encode : bool, optional
        Whether a scikit-learn model gets the covariates encoded as numbers (True), or as you
        passed them (False). By default it gets them as they are, if it can fit and predict them.
    folds : int, splitter, list of splits, or array of fold labels
        The number K of random folds. Folds of your own must be unrelated to the covariates, as
        random ones are: do not split by site or by date. A fold keeps each cluster whole.
    rng : seed or numpy.random.Generator, optional
        Seeds the folds and the learner.

    Returns
    -------
    QuantileResult, or with ``by`` a GroupResults
        The interval is not ``estimate ± 1.96 × standard_error``, and an end is infinite where the
        labels are too few to give a bound. ``supervised`` is the sample quantile.

    Examples
    --------
    >>> import ssq_lib as ssq
    >>> cohort = ssq.load_nhefs().sample(frac=1, random_state=0)
    >>> X, y = cohort.drop(columns="wt82"), cohort["wt82"]
    >>> result = ssq.quantile(X[:200], y[:200], X[200:], rng=0)
    >>> low, high = result.confidence_interval()
    >>> bool(low < y.median() < high)
    True
    >>> result.effective_sample_size > 300
    True
    """
    sample = read_sample(
        X,
        y,
        X_unlabeled,
        tau,
        by=by,
        design=design,
        learner=learner,
        encode=encode,
        folds=folds,
        rng=rng,
    )
    levels = sample.levels

    # 1. Predict the response once. That one fit imputes I(Y ≤ θ) at every threshold θ.
    imputation = fit_conditional_cdf(sample) if sample.can_be_corrected else None

    # 2. Correct the labels' distribution function, as far as the imputer deserves. The rows'
    # weights are equal without a design; with one, the imputation helps to choose them.
    alone = CorrectedCDF(sample.y, weighted_rows(sample))
    corrected = CorrectedCDF(sample.y, weighted_rows(sample, imputation), imputation)

    def estimate(group: Group) -> QuantileResult:
        curve = corrected.within(group)
        supervised = partial(labels_alone, alone, levels, group)
        n_unlabeled = curve.domain.n_rows - len(curve.y)
        if not sample.can_be_corrected:
            return replace(supervised(), n_unlabeled=n_unlabeled)

        # 3. Solve F̂(θ) = τ and smooth a little. The result keeps F̂, to invert its test.
        return QuantileResult._read(
            curve,
            levels,
            curve.solve_and_smooth(levels),
            method="Semi-supervised quantile",
            n_unlabeled=n_unlabeled,
            folds=sample.fold_of[curve.domain.labels],
            _supervised=supervised,
        )

    return for_each_group(sample, tau, estimate)  # without ``by``, one group holds all the rows

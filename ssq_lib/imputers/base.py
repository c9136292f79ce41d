"""What an imputer is, and its cross-fitting: no row is imputed by a fit that saw its label."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Protocol, runtime_checkable

import numpy as np

from ssq_lib._types import Array
from ssq_lib.inputs.covariates import Covariates
from ssq_lib.inputs.models import Predictor, checked_prediction, fit_each_fold, predict_held_out
from ssq_lib.numerics.training import training_mask

DOMINANT_SHARE = 0.2  # of a column's variance in one row, as in an indicator of four rows or fewer
MOST_RARE_COLUMNS = 5  # each moves only a few rows' imputations, so a handful do no harm


@runtime_checkable
class Imputer(Protocol):
    """Anything with this ``fit`` method can serve as the ``imputer`` of the one-step estimator.

    An imputer that shares work among the folds, or needs the unlabeled rows, may also have a
    method ``fit_folds(setup)``. It is then called in place of ``fit``, with a ``Setup`` from
    ``ssq_lib.imputers.base``, and returns one function for each fold.

    Examples
    --------
    >>> import numpy as np
    >>> import ssq_lib as ssq
    >>> class Threshold:
    ...     def fit(self, X, y, theta, rng):
    ...         slope, intercept = np.polyfit(X[:, 0], y, 1)
    ...         return lambda new: intercept + slope * new[:, 0] < theta
    >>> isinstance(Threshold(), ssq.Imputer)
    True
    """

    def fit(self, X: Array, y: Array, theta: float, rng: np.random.Generator) -> Predictor:
        """Return a function from rows of covariates to estimates of P(Y < theta | X).

        The paper's φ̂ is this probability minus τ. ``X`` and ``y`` are the training rows of
        one fold; the function must not change when ``fit`` is called again.
        """
        ...


@dataclass(frozen=True)
class Setup:
    """One cross-fitting task."""

    X: Array  # (n, p), all labeled rows
    y: Array
    training: Array  # Boolean (K, n): for each fold, the rows that its fit may learn from
    unlabeled: Callable[[], Iterator[Array]]  # gives the unlabeled rows in chunks
    theta: float  # the initial estimate
    shared: bool  # whether tuning parameters are to be chosen once, on all labeled rows
    rng: np.random.Generator

    def fit_each(
        self, fit: Callable[[Array, Array, float, np.random.Generator], Predictor]
    ) -> list[Predictor]:
        """Call ``fit`` on each fold's training rows, and on nothing else."""
        # A stream for each fold, so that what one fold draws cannot depend on another's labels.
        streams = iter(self.rng.spawn(len(self.training)))
        return fit_each_fold(
            lambda X, y: fit(X, y, self.theta, next(streams)), self.X, self.y, self.training
        )

    def may_share_penalty(self) -> bool:
        """Whether tuning is shared, and few columns owe their spread to a row or two.

        A shared lasso measures each column in its standard deviation over all labeled rows. In a
        rare column a held-out row would then set its own penalty, as no unlabeled row can, and the
        estimate would be biased.
        """
        if not self.shared:
            return False
        squares = (self.X - self.X.mean(axis=0)) ** 2
        is_rare = squares.max(axis=0) > DOMINANT_SHARE * squares.sum(axis=0)
        return is_rare.sum() <= MOST_RARE_COLUMNS


@dataclass(frozen=True, eq=False)
class IndexFit:
    """A fitted function of the form x ↦ link(Pᵀx)."""

    directions: Array  # P, of shape (p, r)
    link: Predictor  # from an m × r matrix of indices to m predictions
    bandwidth: Array | None = None  # (r,), if the link is a kernel smoother

    def __call__(self, X: Array) -> Array:
        return self.link(X @ self.directions)


def cross_fit(
    imputer: Imputer,
    data: Covariates,
    y: Array,
    fold_of: Array,
    thresholds: Array,
    rng: np.random.Generator,
    *,
    shared: bool,
) -> tuple[Array, Array, Array, Array | None]:
    """Estimate P(Y < θ | X) for every row, at each of T thresholds θ.

    Fit k learns from the labeled rows outside fold k. A labeled row is imputed by the fit that
    left it out, and an unlabeled row by the mean of all K fits.

    Returns
    -------
    labeled, unlabeled : ndarray of shape (T, n) and (T, N)
    fit_variance : ndarray of shape (T,)
        By the jackknife, how much a row's imputation would vary if the labels were drawn again.
    bandwidths : ndarray of shape (T, K, r), or None if the imputer has none
    """
    training = training_mask(fold_of)
    seed = int(rng.integers(2**63))  # the same at every threshold, as if each were asked for alone
    fit_folds = getattr(imputer, "fit_folds", lambda setup: setup.fit_each(imputer.fit))

    labeled = np.empty((len(thresholds), len(y)))
    unlabeled = np.empty((len(thresholds), data.n_unlabeled))
    fit_variance = np.zeros(len(thresholds))
    bandwidths = []
    for j, theta in enumerate(thresholds.tolist()):
        stream = np.random.default_rng(seed)
        fits = fit_folds(Setup(data.labeled, y, training, data.unlabeled, theta, shared, stream))
        if not all(map(callable, fits)):
            raise TypeError(f"The fit method of {imputer!r} must return a function of X.")
        bandwidths.append([getattr(fit, "bandwidth", None) for fit in fits])
        labeled[j] = predict_held_out(fits, data.labeled, training, imputer)

        start = 0
        squares = 0.0
        for chunk in data.unlabeled():
            end = start + chunk.shape[0]
            by_fit = _predictions(fits, chunk, imputer)
            unlabeled[j, start:end] = sum(by_fit) / len(fits)
            squares += sum(values @ values for values in by_fit)
            start = end

        # K times the variance among the K fits, averaged over the unlabeled rows.
        fit_variance[j] = max(squares - len(fits) * (unlabeled[j] @ unlabeled[j]), 0) / start

    has_bandwidths = bandwidths[0][0] is not None
    return labeled, unlabeled, fit_variance, np.array(bandwidths) if has_bandwidths else None


def _predictions(fits: list[Any], X: Any, imputer: Imputer) -> list[Array]:
    """Each of the K fits' predictions for the m rows of ``X``."""
    if not all(isinstance(fit, IndexFit) for fit in fits):
        return [checked_prediction(fit, X, imputer) for fit in fits]

    # One product for all folds reads a wide table once, not K times.
    directions = np.hstack([fit.directions for fit in fits])  # p × Kr
    indices = np.split(directions.T @ X.T, len(fits))  # K arrays, each r × m
    return [fit.link(index.T) for fit, index in zip(fits, indices, strict=True)]

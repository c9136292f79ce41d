"""The paper's main imputer: kernel smoothing on an index of the covariates.

A fit has three steps: find directions P (``directions.py``), choose bandwidths for the index PᵀX,
and smooth the indicator I(Y < θ) on that index (both in ``smoother.py``).

References
----------
Chakrabortty, Dai and Carroll (2022), arXiv:2201.10208, Section 4.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ssq_lib._types import Array
from ssq_lib.imputers.base import IndexFit, Setup
from ssq_lib.imputers.directions import DIRECTIONS, estimate_directions, principal_components
from ssq_lib.imputers.smoother import choose_bandwidth, smooth
from ssq_lib.inputs.checks import as_floats
from ssq_lib.inputs.models import Predictor
from ssq_lib.numerics.lasso import choose_penalty

# The named ways to find directions, and how many each finds.
NAMED = {"ols": 1, "lasso": 1, "sir": DIRECTIONS, "lasso_sir": DIRECTIONS, "pca": DIRECTIONS}


@dataclass(frozen=True, eq=False)
class KernelImputer:
    """Estimate P(Y < θ | X) by a Gaussian kernel smoother on the index PᵀX.

    Parameters
    ----------
    directions : {"ols", "lasso", "sir", "lasso_sir", "pca"} or array of shape (p, r)
        How to find P. ``"ols"`` and ``"lasso"`` give one index, the fitted value (the
        paper's KS1). ``"sir"`` and ``"lasso_sir"``, sliced inverse regression, give two of
        unit variance (KS2). ``"pca"`` gives two principal components, of unit variance, of
        the standardised labeled and unlabeled rows. A matrix is used as it is.
    bandwidth : float or sequence of float, optional
        One bandwidth h for each direction, on the scale of its index. By default they
        maximise the leave-one-out likelihood.

    Examples
    --------
    >>> import numpy as np
    >>> import ssq_lib as ssq
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(500, 3))
    >>> y = X.sum(axis=1) + rng.normal(size=500)
    >>> predict = ssq.KernelImputer("ols").fit(X, y, 0.0, rng)
    >>> predict(np.array([[-2, -2, -2], [2, 2, 2]])).round(2)
    array([1., 0.])
    """

    directions: str | ArrayLike = "ols"
    bandwidth: ArrayLike | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.directions, str):
            P = _as_matrix(self.directions, "directions")
            if P.ndim > 2 or P.size == 0 or not np.isfinite(P).all():
                raise ValueError("directions must be a name or a finite p × r matrix.")
            r = P.shape[1]
        elif self.directions in NAMED:
            r = NAMED[self.directions]
        else:
            raise ValueError(f"directions={self.directions!r} is unknown; use one of {[*NAMED]}.")

        if self.bandwidth is not None:
            widths = _as_matrix(self.bandwidth, "bandwidth")
            if widths.size not in (1, r) or not np.all(widths > 0):
                raise ValueError(
                    f"bandwidth must be one positive number for each of the {r} direction(s), "
                    f"or None; got {self.bandwidth!r}."
                )

    def fit(self, X: Array, y: Array, theta: float, rng: np.random.Generator) -> IndexFit:
        """Return the smoother: a function of covariates, with ``directions`` and ``bandwidth``."""
        return self._fits(X, y, theta, rng, len(y))[0]

    def fit_folds(self, setup: Setup) -> list[IndexFit] | list[Predictor]:
        """One smoother for each fold."""
        name = self.directions if isinstance(self.directions, str) else ""
        if name == "pca":  # it needs no labels, so all rows serve every fold
            P = principal_components(setup.X, setup.unlabeled())
            return replace(self, directions=P).fit_folds(setup)

        n = len(setup.y)
        if setup.may_share_penalty() if name.startswith("lasso") else setup.shared:
            return self._fits(setup.X, setup.y, setup.theta, setup.rng, n, setup.training)
        return setup.fit_each(lambda X, y, theta, rng: self._fits(X, y, theta, rng, n)[0])

    def _fits(
        self,
        X: Array,
        y: Array,
        theta: float,
        rng: np.random.Generator,
        n_labeled: int,
        training: Array | None = None,
    ) -> list[IndexFit]:
        """Tune on all these rows. Then fit to each row of the K × n ``training``, or to all."""
        all_rows = np.ones((1, len(y)), dtype=bool)
        subsets = all_rows if training is None else np.vstack([all_rows, training])
        below = (y < theta).astype(float)

        if isinstance(self.directions, str):
            rule = partial(self._penalty, rng=rng)
            directions = estimate_directions(self.directions, X, y, subsets, n_labeled, rule)
        else:
            directions = np.array([_as_matrix(self.directions, "directions")] * len(subsets))
        _, p, r = directions.shape
        if p != X.shape[1]:
            raise ValueError(f"directions has {p} rows but X has {X.shape[1]} numeric columns.")
        indices = np.hsplit(X @ np.hstack(list(directions)), len(subsets))  # reads X only once

        if self.bandwidth is None:
            # A fold's fit has fewer rows, and the best bandwidth is proportional to n^(−1/(4 + r)).
            share = 1 if training is None else 1 - 1 / len(training)
            bandwidth = self._bandwidth(indices[0], below) * share ** (-1 / (4 + r))
        else:
            bandwidth = np.resize(_as_matrix(self.bandwidth, "bandwidth"), r)

        fits = []
        for k in [0] if training is None else range(1, len(subsets)):
            link = smooth(indices[k][subsets[k]], below[subsets[k]], bandwidth)
            fits.append(IndexFit(directions[k], link, bandwidth))
        return fits

    # ``studies/authors.py`` tries other rules in place of these two.
    def _penalty(self, Z: Array, target: Array, rng: np.random.Generator) -> float:
        return choose_penalty(Z, target, rng)

    def _bandwidth(self, index: Array, below: Array) -> Array:
        return choose_bandwidth(index, below)


def _as_matrix(value: ArrayLike, name: str) -> Array:
    """A number or a vector becomes one column."""
    numbers = np.atleast_1d(as_floats(value, name))
    return numbers[:, None] if numbers.ndim == 1 else numbers

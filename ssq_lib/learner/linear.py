"""The two linear members.

Partial least squares suits many weak or correlated covariates. The lasso, on the features, their
squares and their products, suits a few strong effects.
"""

from itertools import combinations

import numpy as np

from ssq_lib._types import Array
from ssq_lib.learner.features import Features
from ssq_lib.numerics.lasso import LassoPath
from ssq_lib.numerics.training import held_out

# Partial least squares.
# Each component undoes some shrinkage, and costs two passes over Z. A working choice.
MOST_COMPONENTS = 4
# A component must cut the held-out variance to this share of what it was, so that a gain too
# small to matter does not keep it. A working choice.
REQUIRED_VARIANCE_RATIO = 0.99
# These keep 0 / 0 out of the step of a fit that has nothing left to explain.
TINY_GRADIENT = 1e-9
TINY_CURVATURE = 1e-6

# The lasso's terms.
# 25 covariates have 300 products; many more would swamp the lasso. A working choice.
MOST_PAIRED = 25
# The standard deviation given to each kind of term. A term half as large pays twice the
# penalty, so the more numerous kinds need more evidence to enter. Working choices.
LINEAR_SCALE = 1.0
SQUARE_SCALE = 0.7
PRODUCT_SCALE = 0.5
# A term that hardly varies among the reference rows may vary far more among new ones, so it is
# scaled as if it had at least this standard deviation. A working choice.
LEAST_TERM_SPREAD = 0.5

# The path is coarse and loosely solved, for speed: the ridge refit estimates the slopes again.
# All three are working choices.
PATH_RATIO = 0.6  # each penalty is this share of the one before,
PATH_LENGTH = 11  # so the last is 0.4% of the largest
PATH_TOLERANCE = 0.1  # how far optimality may fail, as a share of the penalty
# The path ends at a step that cuts the held-out loss by a share below 0.01 + 2 / n. The last
# steps cost most and add least. 2 / n is what Akaike's criterion charges for one more slope,
# and 0.01 is a working choice.
LEAST_GAIN = 0.01
AKAIKE_CHARGE = 2
TINY_PENALTY = 1e-5  # keeps the penalties positive when no term is correlated with the target
TINY_LOSS = 1e-12  # keeps a perfect fit from dividing by zero


class PartialLeastSquares:
    """The linear prediction t̄ + Zβ of a target t, by conjugate gradients stopped early.

    Here t̄ is the training mean, and Z is centred on the training rows. From β = 0, each step
    minimises ‖t − t̄ − Zβ‖² over those rows along one more direction d:

        g = Zᵀ(t − t̄ − Zβ)
        d ← g + d ‖g‖² / ‖previous g‖²
        β ← β + d ‖g‖² / ‖Zd‖²

    After j steps this is partial least squares with j components. It spreads weight over the
    features, where the lasso would pick a few. All K fits take the same number of steps, perhaps
    none: they stop before the first that fails to cut the variance of the held-out residuals by
    1%, or after ``MOST_COMPONENTS``.

    References
    ----------
    Wold (1966) for the method, and Phatak and de Hoog (2002) for its link to conjugate
    gradients; both as cited by doi:10.1007/978-3-319-40643-5_2.
    """

    def __init__(self, Z: Array, target: Array, training: Array) -> None:
        K = len(training)
        means = training @ target / training.sum(axis=1)
        self._intercepts = means[:, None].astype(Z.dtype)  # (K, 1)
        self.slopes = np.zeros((K, Z.shape[1]), Z.dtype)  # (K, q)
        self.fitted = self._intercepts + np.zeros(training.shape, Z.dtype)  # (K, n)

        target = target.astype(Z.dtype)
        direction = np.zeros_like(self.slopes)
        previous_norm = np.ones((K, 1), Z.dtype)
        for _ in range(MOST_COMPONENTS):
            residuals = (target - self.fitted) * training  # (K, n), 0 in the fold left out
            gradient = residuals @ Z  # (K, q)
            squared_norm = (gradient**2).sum(axis=1, keepdims=True) + TINY_GRADIENT
            direction = gradient + squared_norm / previous_norm * direction
            previous_norm = squared_norm

            component = direction @ Z.T  # (K, n)
            center = component.mean(axis=1, where=training, keepdims=True)
            component -= center  # the same as centring Z on each fit's training rows
            curvature = (component**2 * training).sum(axis=1, keepdims=True) + TINY_CURVATURE
            step = squared_norm / curvature  # (K, 1)
            proposal = self.fitted + step * component

            before = np.var(target - held_out(self.fitted, training))
            after = np.var(target - held_out(proposal, training))
            if not after < REQUIRED_VARIANCE_RATIO * before:
                break
            self.slopes = self.slopes + step * direction
            self._intercepts = self._intercepts - step * center
            self.fitted = proposal

    def predict(self, Z: Array) -> Array:
        """Each fit's predictions from (m, q) features: (K, m)."""
        return self._intercepts + self.slopes @ Z.T


class QuadraticTerms:
    """The lasso's T candidate terms: features, then squares, then products of two covariates.

    Attributes
    ----------
    design : (n, T) the terms of the labeled rows, as (term − ``mean``) × ``weight``
    mean, weight : (T,)
    scale : (T,) the standard deviation that ``weight`` aims to give each term
    """

    def __init__(self, Z: Array, features: Features) -> None:
        q = self.n_features = Z.shape[1]
        squared = np.flatnonzero(~features.binary)  # a binary feature's square adds nothing

        # Where a covariate has two features, the later (its normal scores) stands for it in pairs.
        feature_of = {covariate: j for j, covariate in enumerate(features.source)}
        paired = feature_of.values() if len(feature_of) <= MOST_PAIRED else []
        pairs = np.array(list(combinations(paired, 2)), dtype=int).reshape(-1, 2)

        # Term t is feature factors[0, t], multiplied by feature factors[1, t] unless t < q.
        self.factors = np.hstack([[np.arange(q)] * 2, [squared] * 2, pairs.T])
        scales = [LINEAR_SCALE, SQUARE_SCALE, PRODUCT_SCALE]
        self.scale = np.repeat(scales, [q, len(squared), len(pairs)])

        # The reference rows set each term's scale, which decides how hard it is penalised.
        # The square of a term is the same term of the squared features.
        self.mean = _term_means(features.reference, squared, pairs)
        mean_square = _term_means(features.reference**2, squared, pairs)
        variance = np.maximum(mean_square - self.mean**2, LEAST_TERM_SPREAD**2)
        self.weight = (self.scale / np.sqrt(variance)).astype(Z.dtype)

        self.design = self.evaluate(Z, np.arange(len(self.scale)))
        self.design -= self.mean
        self.design *= self.weight

    def evaluate(self, Z: Array, chosen: Array) -> Array:
        """The c ``chosen`` terms (in increasing order), not centred or scaled: (m, c)."""
        first, second = self.factors[:, chosen]
        values = Z[:, first]
        n_linear = np.searchsorted(chosen, self.n_features)
        values[:, n_linear:] *= Z[:, second[n_linear:]]
        return values


class QuadraticLasso:
    """Minimise  mean (target − a − design β)² / 2 + penalty × Σ|β|  over each training set.

    The K fits share one penalty, chosen by their held-out loss. The minimum is found only roughly
    (see ``PATH_TOLERANCE``), so the slopes differ a little from those of an exact lasso.

    Attributes
    ----------
    slopes : (K, c) the slopes of the c unscaled terms that some fit uses
    importance : (K, q) for each feature, the root sum of squares of the standardised slopes of
        the terms that contain it

    References
    ----------
    Tibshirani (1996), "Regression shrinkage and selection via the lasso", as cited by the
    documentation of the R function ``rq.lasso.fit``.
    """

    def __init__(self, terms: QuadraticTerms, target: Array, training: Array) -> None:
        path = LassoPath(terms.design, target, training, logistic=False)
        largest_penalty = max(path.largest_penalty(), TINY_PENALTY)
        least_gain = LEAST_GAIN + AKAIKE_CHARGE / len(target)

        # Lower the penalty until the gains are small, and keep the fits of least held-out loss.
        (intercepts, slopes), self.fitted = path.solution(), path.linear  # the intercept alone
        best_loss = path.held_out_loss()
        for step in range(1, PATH_LENGTH + 1):
            path.advance(largest_penalty * PATH_RATIO**step, tolerance=PATH_TOLERANCE)
            loss = path.held_out_loss()
            gain = 1 - loss / max(best_loss, TINY_LOSS)
            if gain > 0:
                (intercepts, slopes), self.fitted = path.solution(), path.linear
                best_loss = loss
            if step > 1 and gain < least_gain:  # the first step shrinks too hard to be judged
                break

        self._terms = terms
        self._chosen = np.flatnonzero(slopes.any(axis=0))  # the c terms that some fit uses
        scaled_slopes = slopes[:, self._chosen]  # (K, c)

        # Undo the centring and scaling here, so that new rows need neither.
        self.slopes = scaled_slopes * terms.weight[self._chosen]
        self._intercepts = intercepts - self.slopes @ terms.mean[self._chosen]

        features = np.arange(terms.n_features)
        contains = (terms.factors[:, self._chosen, None] == features).any(axis=0)  # (c, q)
        effects = scaled_slopes * terms.scale[self._chosen]
        self.importance = np.sqrt(effects**2 @ contains)

    def predict(self, Z: Array) -> Array:
        """Each fit's predictions from (m, q) features: (K, m)."""
        values = self._terms.evaluate(Z, self._chosen)  # (m, c)
        return self._intercepts[:, None] + self.slopes @ values.T


def _term_means(Z: Array, squared: Array, pairs: Array) -> Array:
    """The mean of each term over the m rows of ``Z``, without forming the (m, T) terms: (T,)."""
    means = [Z.mean(axis=0), (Z**2).mean(axis=0)[squared]]
    if len(pairs):
        mean_products = Z.T @ Z / len(Z)  # (q, q)
        means.append(mean_products[pairs[:, 0], pairs[:, 1]])
    return np.concatenate(means)

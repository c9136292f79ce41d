"""The lasso for linear and logistic regression, with the penalty chosen by cross-validation.

For covariates zᵢ, targets tᵢ and a penalty λ, the lasso finds the intercept a and slopes b that
minimise

    mean of loss(a + bᵀzᵢ, tᵢ)  +  λ Σⱼ |bⱼ|.

The loss of a linear predictor η is (t − η)² / 2, or log(1 + exp η) − tη in the logistic model.
Throughout, ``Z`` is n × p with standardised columns, and a continuous target is standardised too.

scikit-learn fits the ten cross-validation folds one after another along a long path of
penalties, and has no quick path for the logistic model. Here the K folds are the rows of one
matrix, so that a step of accelerated proximal gradient descent (FISTA) moves them all with two
matrix products. docs/performance.md has the timings.

References
----------
Beck and Teboulle (2009). A fast iterative shrinkage-thresholding algorithm for linear inverse
problems. SIAM Journal on Imaging Sciences 2, 183–202. As cited by the manual of the R package
s2net.
"""

import numpy as np
from scipy.special import expit, log_expit, logit

from ssq_lib._types import Array
from ssq_lib.numerics.training import held_out, training_mask

FLOAT = np.float32  # twice as fast as float64, and its rounding is far below statistical error

# Choosing the penalty.
CV_FOLDS = 10  # as in the paper
PATH_RATIO = 0.8  # each penalty is this share of the last; the held-out loss is flat at its best
PATH_LENGTH = 25  # ends at 0.4% of the largest penalty, where hardly any shrinkage is left
WHOLE_PATH_LENGTH = 21  # ends at 1%, as LassoSIR does when the columns outnumber the rows
PATIENCE = 4  # the path ends after this many penalties in a row without a better fit,
CLEARLY_WORSE = 2  # or once the held-out log-likelihood has fallen this far from its best
NO_SIGNAL = 1e-5  # a largest penalty below this is the rounding error of single precision

# How exactly to solve. Each is the error allowed in the gradient, as a share of the penalty.
WARM_START_TOLERANCE = 0.2  # the fit only starts off the next one
PATH_TOLERANCE = 0.03  # the fit only ranks its penalty, and neighbours are 20% apart
FINAL_TOLERANCE = 0.005  # the fit is returned
NEAR_ENOUGH = 1.3  # a warm start within this factor of the final penalty would repeat its work

# The descent. A safe step is one over the curvature of the loss. Along a standardised column
# that is 1 for squared error and at most 1/4 for the logistic loss.
FIRST_STEP_LINEAR = 1.0
FIRST_STEP_LOGISTIC = 4.0
STEP_GROWTH = 1.3  # each new penalty tries a longer step, lest one cut slow the whole path
STEP_CUT = 0.7  # shortens a step that proved too long
MOST_CURVATURE = 1.2  # of step × curvature; with momentum, descent is unstable beyond 4/3
MAX_STEPS = 1000  # a guard against an endless loop
LEAST_SHARE = 1e-6  # keeps the log odds finite when a subset holds one class only


def fit_lassos(
    Z: Array,
    target: Array,
    subsets: Array,
    penalty: float,
    *,
    logistic: bool = False,
    allowed: Array | None = None,
) -> tuple[Array, Array]:
    """The intercepts (K,) and slopes (K, p) of the lasso on each of K subsets of the rows.

    The arguments are those of ``LassoPath``, with ``subsets`` as its ``training``.
    """
    path = LassoPath(Z, target, subsets, logistic, allowed)

    # Come down to the penalty by halves. Each fit starts the next, and few columns enter in vain.
    warm_penalty = path.largest_penalty() / 2
    while warm_penalty > NEAR_ENOUGH * penalty:
        path.advance(warm_penalty, WARM_START_TOLERANCE)
        warm_penalty /= 2

    # Advance until optimality fails nowhere, outside the working set either.
    path.advance(penalty, FINAL_TOLERANCE)
    while len(path.waiting(penalty * (1 + FINAL_TOLERANCE))) > 0:
        path.advance(penalty, FINAL_TOLERANCE)

    intercepts, slopes = path.solution()
    return intercepts.astype(float), slopes.astype(float)


def choose_penalty(
    Z: Array,
    target: Array,
    rng: np.random.Generator,
    *,
    logistic: bool = False,
    whole_path: bool = False,
) -> float:
    """The penalty with the least ten-fold cross-validated loss; infinite if no slope helps.

    ``whole_path`` is the rule of the R package LassoSIR: never stop early, and keep some slope.
    """
    n = len(Z)
    n_folds = min(CV_FOLDS, n)
    folds = rng.permutation(n) % n_folds
    path = LassoPath(Z, target, training_mask(folds), logistic)

    largest = path.largest_penalty()
    if largest < NO_SIGNAL:
        return np.inf

    # The path starts with no slopes at all, and stops soon after the held-out loss turns upwards.
    penalties = [np.inf]
    losses = [np.inf if whole_path else path.held_out_loss()]
    for step in range(1, (WHOLE_PATH_LENGTH if whole_path else PATH_LENGTH) + 1):
        penalty = largest * PATH_RATIO**step
        path.advance(penalty, PATH_TOLERANCE)
        penalties.append(penalty)
        losses.append(path.held_out_loss())

        best = int(np.argmin(losses))
        fall = losses[-1] - losses[best]  # in the log-likelihood
        if not logistic:
            fall *= n / (2 * losses[best])  # a normal log-likelihood is −loss / residual variance
        is_past_best = step - best >= PATIENCE or (best > 0 and fall > CLEARLY_WORSE)
        if is_past_best and not whole_path:
            break
    return penalties[best]


def logistic_loss(linear: Array, outcome: Array) -> float:
    """The negative log-likelihood of outcomes 0 and 1, whose log odds are ``linear``."""
    log_odds_of_outcome = np.where(outcome > 0, linear, -linear)
    return float(-log_expit(log_odds_of_outcome).sum())


class LassoPath:
    """Lasso fits to K subsets of the rows, which move together from one penalty to the next.

    The fits start with no slopes. Only the working set, the columns whose gradient has ever
    exceeded the penalty, enters the iterations. The other slopes are exactly zero.

    Parameters
    ----------
    Z : array of shape (n, p)
    target : array of shape (n,) or (K, n)
        One target for all the fits, or one for each.
    training : Boolean array of shape (K, n)
        The rows that each fit learns from.
    logistic : bool
        Whether the loss is logistic, with targets 0 and 1, or squared error.
    allowed : Boolean array of shape (K, p), optional
        The columns that each fit may use. By default, all.

    Attributes
    ----------
    columns : (m,) the working set, as column numbers of ``Z`` in their order of entry
    design : (n, 1 + m) a column of ones, then the working columns
    coefficients : (K, 1 + m) each fit's intercept, then its slopes on the working columns
    linear : (K, n) each fit's linear predictor, at every row
    gradient : (K, p) the derivative of each fit's mean loss with respect to every slope
    """

    def __init__(
        self, Z: Array, target: Array, training: Array, logistic: bool, allowed: Array | None = None
    ) -> None:
        n, p = Z.shape
        self.covariates = np.asfortranarray(Z, FLOAT)  # stored by column, as it is read
        self.target = target.astype(FLOAT)
        self.logistic = logistic
        self.allowed = np.ones((1, p), dtype=bool) if allowed is None else allowed

        # A sum with these weights is a mean over one fit's training rows.
        self.weights = (training / training.sum(axis=1, keepdims=True)).astype(FLOAT)
        self.training = training

        # With no slopes, the best intercept reproduces the mean target.
        intercepts = (self.weights * self.target).sum(axis=1)
        if logistic:
            intercepts = logit(np.clip(intercepts, LEAST_SHARE, 1 - LEAST_SHARE))

        self.columns = np.zeros(0, dtype=int)
        self.design = np.ones((n, 1), FLOAT)
        self.coefficients = intercepts[:, None]
        self.linear = self.coefficients @ self.design.T
        self.gradient = self._gradient(self.covariates, self.linear) * self.allowed
        self.step = FIRST_STEP_LOGISTIC if logistic else FIRST_STEP_LINEAR

    def largest_penalty(self) -> float:
        """Before any ``advance``: the penalty at which the first slope leaves zero.

        A slope stays at zero while its gradient is within ±λ. The K gradients are averaged.
        """
        mean_gradient = self.gradient.mean(axis=0)
        return float(np.abs(mean_gradient).max(initial=0))

    def solution(self) -> tuple[Array, Array]:
        """The intercepts (K,) and the slopes of all columns (K, p)."""
        slopes = np.zeros(self.gradient.shape, FLOAT)
        slopes[:, self.columns] = self.coefficients[:, 1:]
        return self.coefficients[:, 0], slopes

    def held_out_loss(self) -> float:
        """The total loss of the rows, each under the one fit that did not see it."""
        linear = held_out(self.linear, self.training)  # (n,)
        if self.logistic:
            return logistic_loss(linear, self.target)
        return float(np.sum((self.target - linear) ** 2) / 2)

    def advance(self, penalty: float, tolerance: float) -> None:
        """Admit the columns whose gradient exceeds ``penalty``, and solve on the working set."""
        entering = self.waiting(penalty)
        zero_slopes = np.zeros((len(self.coefficients), len(entering)), FLOAT)
        self.columns = np.concatenate([self.columns, entering])
        self.coefficients = np.hstack([self.coefficients, zero_slopes])
        self.design = np.asfortranarray(np.hstack([self.design, self.covariates[:, entering]]))

        if len(self.columns) > 0:
            self._descend(float(penalty), tolerance)
            self.gradient = self._gradient(self.covariates, self.linear) * self.allowed

    def waiting(self, penalty: float) -> Array:
        """The columns outside the working set whose slope would leave zero in some fit."""
        exceeds = np.abs(self.gradient).max(axis=0) > penalty
        exceeds[self.columns] = False
        return np.flatnonzero(exceeds)

    def _gradient(self, columns: Array, linear: Array) -> Array:
        """For each fit, and each of the n × m ``columns``: the mean of (fitted − target) × column.

        This is the derivative of the mean loss in both models. The result is K × m.
        """
        fitted = expit(linear) if self.logistic else linear
        residuals = (fitted - self.target) * self.weights  # (K, n)
        gradient = (columns.T @ residuals.T).T  # residuals @ columns, in the faster order
        return np.ascontiguousarray(gradient)

    def _descend(self, penalty: float, tolerance: float) -> None:
        """Solve on the working set by FISTA. From a point a little ahead of the current one,

        new = soft_threshold(ahead − step × gradient at ahead, step × λ),
        ahead = new + momentum × (new − current).
        """
        # The intercept pays no penalty, and a column that is not allowed pays an infinite one.
        penalties = np.zeros(self.coefficients.shape, FLOAT)  # (K, 1 + m)
        penalties[:, 1:] = np.where(self.allowed[:, self.columns], penalty, np.inf)

        gradient = self._gradient(self.design, self.linear)
        ahead = self.coefficients
        gradient_ahead = gradient
        steps_since_restart = 0
        self.step *= STEP_GROWTH

        for _ in range(MAX_STEPS):
            new = _soft_threshold(ahead - self.step * gradient_ahead, self.step * penalties)
            new_linear = new @ self.design.T
            new_gradient = self._gradient(self.design, new_linear)
            move = new - ahead
            gradient_change = new_gradient - gradient_ahead

            # This is a subgradient of the penalised loss at the new point: 0 at the minimum.
            subgradient = gradient_change - move / self.step
            if np.abs(subgradient).max() < tolerance * penalty:
                self.coefficients = new
                self.linear = new_linear
                return

            # The curvature along the move is move·gradient_change / move·move. If it is too sharp
            # for this step, discard the move and start again with a shorter one.
            if self.step * np.vdot(move, gradient_change) > MOST_CURVATURE * np.vdot(move, move):
                self.step *= STEP_CUT
                ahead = self.coefficients
                gradient_ahead = gradient
                steps_since_restart = 0
                continue

            # Momentum builds up on Nesterov's schedule, and restarts when it has led uphill.
            progress = new - self.coefficients
            if np.vdot(move, progress) < 0:
                steps_since_restart = 0
            else:
                steps_since_restart += 1
            momentum = steps_since_restart / (steps_since_restart + 3)

            # Extrapolating the gradient saves two matrix products. It is exact for squared error.
            ahead = new + momentum * progress
            gradient_ahead = new_gradient + momentum * (new_gradient - gradient)

            self.coefficients = new
            self.linear = new_linear
            gradient = new_gradient


def _soft_threshold(values: Array, threshold: Array) -> Array:
    """Move each value towards zero by ``threshold``, stopping at zero."""
    return values - np.minimum(np.maximum(values, -threshold), threshold)

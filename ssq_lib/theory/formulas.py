"""The library's estimators are the ones that the theory is about.

They are compared with `by_hand` on the same data. A tuning parameter is compared with an
independent search. A lasso has no formula, so it is held to the conditions for its minimum.
"""

import math
from itertools import product
from typing import Any

import numpy as np
from scipy.special import ndtri
from sklearn.linear_model import LassoCV, LogisticRegression

from ssq_lib._types import Array
from ssq_lib.estimators.supervised import sample_quantile
from ssq_lib.imputers.base import Setup
from ssq_lib.imputers.kernel import KernelImputer
from ssq_lib.imputers.logistic import LogisticImputer
from ssq_lib.theory import by_hand, rates
from ssq_lib.theory.comparisons import ROUNDING, Check, compare
from ssq_lib.theory.expansion import estimate

SIR_SLICE = 5  # rows to a slice, on average
LASSO_SIR_SLICE = 75

# With 301 labels the first level falls exactly on one, which tells Y < θ from Y ≤ θ.
LABELS = 301
LEVELS = np.array([0.25, 0.777])

LOGISTIC_ERROR = 1e-4  # the library stops short of the maximum, and has a tiny ridge
# The lasso's solver stops when each covariance is within 0.5% of the penalty. The penalty is
# read off one of them, and Lasso-SIR's scale off the others, so three such errors can add.
LASSO_ERROR = 0.015
PATH_ERROR = -math.log(0.8) / 2  # the library tries penalties a factor 0.8 apart


def draw(rng: np.random.Generator, n: int, p: int) -> tuple[Array, Array]:
    """Correlated covariates in unlike units, and a response that depends on two indices."""
    Z = rng.standard_normal((n, p)) + rng.standard_normal((n, 1)) / 2
    first = Z[:, :3].sum(axis=1) / 2
    second = Z[:, 3] - Z[:, 4] / 2 - Z[:, 5] / 2
    y = 5 * (first * np.exp(np.tanh(second)) + rng.standard_normal(n))

    units = 1 + np.arange(p) % 4
    return 10 + Z * units, y


def supervised(rng: np.random.Generator) -> list[Check]:
    """The library's estimate is the sample quantile, as NumPy computes it."""
    y = rng.standard_normal(LABELS)
    gaps = np.abs(sample_quantile(y, LEVELS).estimate - np.quantile(y, LEVELS))
    return [compare("Sample quantile: the library's estimate is NumPy's (largest gap)", gaps, 0)]


def one_step(rng: np.random.Generator, *, p: int = 6, level: float = 0.9) -> list[Check]:
    """Given the imputations: the step, both standard errors and the interval, from two starts."""
    X, y = draw(rng, LABELS, p)
    X_unlabeled, _ = draw(rng, 2 * LABELS, p)
    quantiles = np.quantile(y, LEVELS)

    gaps = []
    for initial, starts in [(None, quantiles), (quantiles + 1, quantiles + 1)]:
        results = estimate(X, y, X_unlabeled, tau=LEVELS, initial=initial)
        for tau, quantile, start in zip(LEVELS, quantiles, starts, strict=True):
            result: Any = results.at(tau)
            density = by_hand.kernel_density(y, start, result.density_bandwidth)
            imputed = result.imputed + tau, result.imputed_unlabeled + tau
            step, error = by_hand.one_step(y, *imputed, tau, start, density)
            gaps += [result.estimate - step, result.standard_error - error]

            low, high = result.confidence_interval(level, method="wald")
            margin = ndtri((1 + level) / 2) * error
            gaps += [low - (step - margin), high - (step + margin)]

            density = by_hand.kernel_density(y, quantile, result.density_bandwidth)
            error = np.sqrt(tau * (1 - tau) / LABELS) / density
            gaps.append(sample_quantile(y, tau).standard_error - error)

    claim = "One-step estimator: the step and standard errors follow the formulas (largest gap)"
    return [compare(claim, np.abs(gaps), 0)]


def cross_fitting(rng: np.random.Generator, *, n: int = 120, K: int = 3) -> list[Check]:
    """Turn one fold's labels upside down: that fold's imputations must not move at all."""
    X, y = draw(rng, n, p=6)
    folds = np.asarray(estimate(X, y, X, folds=K).folds)
    sizes = np.bincount(folds, minlength=K)

    in_fold = folds == rng.integers(K)
    flipped = np.where(in_fold, -y, y)
    moves = []
    for imputer, penalize in [*product(["ks1", "ks2", "pr"], [False, True]), ("rf", None)]:
        options: Any = {"imputer": imputer, "penalize": penalize, "folds": folds, "initial": 0.0}
        before = np.asarray(estimate(X, y, X, **options).imputed)
        after = np.asarray(estimate(X, flipped, X, **options).imputed)
        moves.append(np.abs(after - before)[in_fold])

    return [
        compare("Cross-fitting: the K folds have n / K rows each", sizes, n / K),
        compare("Cross-fitting: no imputation moves with its own fold's labels", moves, 0),
    ]


def imputers(rng: np.random.Generator, *, p: int = 6) -> list[Check]:
    """Each imputer from end to end, with four unequal folds, under both tunings.

    The verdict is on the mean gap, because binning is less exact at the few rows far from all the
    others. For three directions the library does not bin.
    """
    X, y = draw(rng, LABELS, p)
    X_unlabeled, _ = draw(rng, LABELS, p)
    folds = rng.choice(4, LABELS, p=[0.1, 0.2, 0.3, 0.4])
    tau = LEVELS[0]
    start = np.quantile(y, tau)

    slices = math.ceil(LABELS / SIR_SLICE)
    components = by_hand.principal_components(np.vstack([X, X_unlabeled]))
    three = np.eye(p)[:, :3]
    binning = by_hand.BINNING_ERROR
    cases = [  # the name, the library's imputer, its directions by hand, and the allowance
        ("KS1", "ks1", by_hand.least_squares, binning),
        ("KS2", "ks2", lambda X, y: by_hand.sliced_inverse_regression(X, y, slices), binning),
        ("the PCA smoother", KernelImputer("pca"), lambda *_: components, binning),
        ("the smoother on three directions", KernelImputer(three), lambda *_: three, ROUNDING),
        ("PR", "pr", None, LOGISTIC_ERROR),
    ]

    def gaps(imputer: Any, directions: Any, tuning: str) -> Array:
        result = estimate(X, y, X_unlabeled, tau=tau, imputer=imputer, folds=folds, tuning=tuning)
        bandwidths = iter([] if result.bandwidths is None else result.bandwidths)

        def fit(X: Array, y: Array) -> by_hand.Predictor:
            if directions:
                return by_hand.smoother(X, y < start, directions(X, y), next(bandwidths))
            model = LogisticRegression(C=np.inf, solver="newton-cholesky", tol=ROUNDING)
            model.fit(X, y < start)
            return lambda new: model.predict_proba(new)[:, 1]

        expected = np.array(by_hand.cross_fit(fit, X, y, X_unlabeled, folds)) - tau
        return np.abs([result.imputed, result.imputed_unlabeled] - expected).mean(axis=1)

    checks = []
    for name, imputer, directions, allowance in cases:
        claim = f"Imputers: {name} follows its formula (mean gap)"
        both = [gaps(imputer, directions, tuning) for tuning in ("per_fold", "shared")]
        checks.append(compare(claim, both, 0, "=", allowance))
    return checks


def bandwidths(rng: np.random.Generator, *, n: int = 400, replications: int = 15) -> list[Check]:
    """The density's bandwidth, and the first of two folds', against a search by hand.

    The likelihood can have two peaks, and two searches can then stop on different ones. So the
    verdict is on the median gap, in the worst case.
    """
    folds = np.arange(n) % 2
    units = np.array([1.0, 5.0, 0.2])  # of the indices, so that each needs its own bandwidth

    medians = []
    for r, tuning in [(1, "shared"), (1, "per_fold"), (2, "shared"), (3, "per_fold")]:
        options: Any = {"imputer": KernelImputer(np.diag(units[:r])), "tuning": tuning}
        density_ratios = []
        smoother_ratios = []
        for _ in range(replications):
            X = rng.uniform(-1, 1, (n, r))
            below = np.sin(3 * X).sum(axis=1) < rng.standard_normal(n)  # curved in every direction
            y = np.where(below, -1, 1) * rng.normal(20, 5, n)  # two humps defeat a rule of thumb
            result: Any = estimate(X, y, X, folds=folds, initial=0.0, **options)
            density_ratios.append(result.density_bandwidth / by_hand.density_bandwidth(y))

            # A shared h is tuned on all rows. It is of order n^(−1 / (4 + r)), and a fold has half.
            rows = folds != 0 if tuning == "per_fold" else np.full(n, True)
            best = by_hand.smoother_bandwidth(X[rows] * units[:r], y[rows] < 0)
            widening = (2 * rows.mean()) ** (1 / (4 + r))
            smoother_ratios.append(result.bandwidths[0] / (widening * best))

        for ratios in (density_ratios, smoother_ratios):
            medians.append(np.median(np.abs(np.log2(ratios))))

    claim = "Bandwidths: the library's maximise the leave-one-out likelihood (median gap in log₂ h)"
    return [compare(claim, medians, 0, "=", by_hand.SEARCH_ERROR)]


def lasso_gap(Z: Array, residuals: Array, slopes: Array) -> float:
    """How far a fit is from any lasso's minimum, as a share of the penalty λ.

    At the minimum no standardised column has a covariance above λ with the residuals. A column
    with a slope has exactly λ, with the sign of that slope.
    """
    covariances = Z.T @ residuals / len(Z)
    penalty = np.abs(covariances).max()
    used = slopes != 0
    if not used.any():
        return 1.0  # the signal is strong, so an empty fit is wrong
    return np.max(1 - covariances[used] * np.sign(slopes[used]) / penalty)


def lassos(rng: np.random.Generator, *, n: int = 300, p: int = 60) -> list[Check]:
    """The first fold's linear and logistic lassos, which "ks1" and "pr" stand for when p > 50."""
    X, y = draw(rng, n, p)
    training = np.arange(n) % 3 != np.arange(3)[:, None]
    rows = training[0]

    gaps = []
    for name, imputer in (("ks1", KernelImputer("lasso")), ("pr", LogisticImputer(penalize=True))):
        by_name = np.asarray(estimate(X, y, X, imputer=name).imputed)
        gaps.append(np.abs(by_name - estimate(X, y, X, imputer=imputer).imputed).max())

        for shared, scaled_on in [(False, X[rows]), (True, X)]:
            setup = Setup(X, y, training, lambda: iter([X]), 0.0, shared, rng)
            fit: Any = imputer.fit_folds(setup)[0]
            slopes = fit.directions[:, 0]
            if name == "ks1":
                residuals = y[rows] - X[rows] @ slopes
                residuals -= residuals.mean()  # a direction has no intercept
            else:
                residuals = (y[rows] < 0) - fit(X[rows])

            Z = (X[rows] - scaled_on.mean(axis=0)) / scaled_on.std(axis=0)
            gaps += [lasso_gap(Z, residuals, slopes), abs(residuals.mean())]

    claim = "Imputers: the penalised KS1 and PR are at their lassos' minima (largest gap)"
    return [compare(claim, gaps, 0, "=", LASSO_ERROR)]


def lasso_sir(rng: np.random.Generator) -> list[Check]:
    """Each direction is a lasso on its pseudo-response. With two slices there is only one."""
    gaps = []
    for n, p, r in [(3000, 10, 2), (150, 200, 1)]:
        X, y = draw(rng, n, p)
        P = KernelImputer("lasso_sir", bandwidth=1.0).fit(X, y, 0.0, rng).directions

        responses, kept = by_hand.pseudo_responses(X, y, math.ceil(n / LASSO_SIR_SLICE))
        Z = ((X - X.mean(axis=0)) / X.std(axis=0))[:, kept]
        for j in range(r):
            slopes = (P[:, j] * X.std(axis=0))[kept]
            index = Z @ slopes
            response = responses[:, j] * np.sign(responses[:, j] @ index)  # either sign is an axis

            # The slopes were rescaled to give an index of variance 1. On the columns in use,
            # Zᵀ(response − scale × index) = nλ sign(slopes), which we solve for the scale.
            used = slopes != 0
            design = np.column_stack([Z[:, used].T @ index, np.sign(slopes[used])])
            scale, _ = np.linalg.lstsq(design, Z[:, used].T @ response, rcond=None)[0]
            gaps += [lasso_gap(Z, response - scale * index, slopes), abs(index.std() - 1)]

    claim = "Directions: Lasso-SIR is at its lasso's minimum, for p < n and p > n (largest gap)"
    return [compare(claim, gaps, 0, "=", LASSO_ERROR)]


def lasso_penalty(
    rng: np.random.Generator, *, n: int = 200, p: int = 40, replications: int = 30
) -> list[Check]:
    """The library's penalty against scikit-learn's, each by ten-fold cross-validation."""
    log_ratios = np.empty(replications)
    for i in range(replications):
        X, y = draw(rng, n, p)
        Z = (X - X.mean(axis=0)) / X.std(axis=0)
        slopes = KernelImputer("lasso", bandwidth=1.0).fit(X, y, 0.0, rng).directions[:, 0]
        penalty = np.abs(Z.T @ (y - X @ slopes)).max() / n

        candidates = y.std() * np.geomspace(0.01, 0.5, 25)
        log_ratios[i] = np.log(penalty / LassoCV(alphas=candidates, cv=10).fit(Z, y).alpha_)

    claim = "Directions: the lasso's penalty is the cross-validated one (mean gap in log Λ)"
    return [compare(claim, rates.mean(log_ratios), 0, "=", PATH_ERROR)]

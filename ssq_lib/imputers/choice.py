"""From the ``imputer`` argument of the one-step estimator to an object that imputes."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ssq_lib._types import Array
from ssq_lib.imputers.base import Imputer, Setup
from ssq_lib.imputers.forest import ForestImputer
from ssq_lib.imputers.kernel import KernelImputer
from ssq_lib.imputers.logistic import LogisticImputer
from ssq_lib.inputs.covariates import Covariates
from ssq_lib.inputs.models import Predictor, check_encode, check_model, fit_model, is_model
from ssq_lib.inputs.tables import take
from ssq_lib.numerics.scaling import robust_spread
from ssq_lib.warnings import IgnoredArgumentWarning, warn

# The paper fits its designs with p ≤ 20 without a penalty, and those with p ≥ 200 with one.
MOST_UNPENALISED = 50
LABELS_PER_COVARIATE = 5  # with fewer, an unpenalised direction is mostly noise

TYPICAL_ROWS = 200  # unlabeled rows; enough for the median and spread of a model's predictions
REACH_IN_SPREADS = 6  # an ordinary prediction is never this many standard deviations out
LEAST_REACH = 1.5  # more than 1, so that a probability is never clipped

BUILT_IN = (KernelImputer, LogisticImputer, ForestImputer)


def choose_imputer(
    imputer: Any, penalize: bool | None, encode: bool | None, tuning: str, data: Covariates
) -> tuple[str, Imputer]:
    """The name to report, and the imputer that the arguments stand for."""
    if not isinstance(penalize, bool | np.bool_ | None):
        raise TypeError(f"penalize must be True, False or None; got {penalize!r}.")
    if not isinstance(tuning, str) or tuning not in ("per_fold", "shared"):
        raise ValueError(f"tuning={tuning!r} is unknown; use 'per_fold' or 'shared'.")

    name, chosen = type(imputer).__name__, imputer
    if isinstance(imputer, str):
        name, chosen = imputer, _papers_imputer(imputer, penalize, data.encoded.labeled)
    elif is_model(imputer):
        chosen = LearnerImputer(imputer)

    is_allowed = isinstance(chosen, Imputer) and not hasattr(chosen, "get_params")
    wanted = "a name, a scikit-learn regressor or classifier, or have a fit(X, y, theta, rng)"
    check_model(imputer, "imputer", is_allowed=is_allowed, wanted=wanted)
    check_encode(encode, built_in=isinstance(chosen, BUILT_IN))

    advice = f"has no effect on the imputer {name}. Leave it out, and tune the imputer itself."
    if penalize is not None and name not in ("ks1", "ks2", "pr"):
        warn(f"penalize {advice}", IgnoredArgumentWarning)
    if tuning == "shared" and is_model(imputer):
        warn(f"tuning {advice}", IgnoredArgumentWarning)
    return name, chosen


def _papers_imputer(name: str, penalize: bool | None, X: Array) -> Imputer:
    if penalize is None:
        n, p = X.shape
        penalize = p > MOST_UNPENALISED or p > n / LABELS_PER_COVARIATE

    imputers: dict[str, Imputer] = {
        "ks1": KernelImputer("lasso" if penalize else "ols"),
        "ks2": KernelImputer("lasso_sir" if penalize else "sir"),
        "pr": LogisticImputer(penalize),
        "rf": ForestImputer(),
    }
    if name not in imputers:
        raise ValueError(f"imputer={name!r} is unknown; use one of {list(imputers)}.")
    return imputers[name]


@dataclass(frozen=True)
class LearnerImputer:
    """A scikit-learn regressor or classifier, fitted to the indicator I(Y < θ)."""

    learner: Any

    def fit(self, X: Array, y: Array, theta: float, rng: np.random.Generator) -> Predictor:
        """Return the predicted probability, or failing that the prediction."""
        return fit_model(self.learner, X, y < theta, rng)

    def fit_folds(self, setup: Setup) -> list[Predictor]:
        """One fit for each fold, bounded so that one wild covariate cannot swamp the mean."""
        typical = take(next(setup.unlabeled()), slice(TYPICAL_ROWS))

        # Clipping to [0, 1] would make the estimate depend on a constant added to the predictions.
        def bounded(predict: Predictor) -> Predictor:
            usual = predict(typical)
            middle = np.median(usual)
            reach = max(LEAST_REACH, REACH_IN_SPREADS * robust_spread(usual))
            return lambda new: np.clip(predict(new), middle - reach, middle + reach)

        return [bounded(fit) for fit in setup.fit_each(self.fit)]

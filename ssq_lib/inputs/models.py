"""The scikit-learn models that users pass: checking them, feeding them and fitting them."""

from collections.abc import Callable, Iterable, Iterator
from copy import deepcopy
from itertools import chain
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn import base
from sklearn.frozen import FrozenEstimator

from ssq_lib._types import Array
from ssq_lib.inputs.covariates import Covariates
from ssq_lib.inputs.tables import take
from ssq_lib.warnings import FittedLearnerWarning, FrozenLearnerWarning, warn

# A fitted function: from m rows of covariates to m predictions.
Predictor: TypeAlias = Callable[[Any], Array]

RARE_CATEGORY = 3  # rows; four share one of ten random folds only once in 1,000 times


def is_model(model: Any) -> bool:
    """Whether this follows scikit-learn's conventions for a regressor or a classifier."""
    # A stack of models has no ``predict`` until it is fitted, but its class has.
    predicts = hasattr(model, "predict") or hasattr(type(model), "predict")
    return predicts and hasattr(model, "get_params")


def is_classifier(model: Any) -> bool:
    """scikit-learn's test, extended to models from other libraries that lack its tags."""
    try:
        return base.is_classifier(model)
    except AttributeError:
        kind = getattr(model, "_estimator_type", None)
        return kind == "classifier" if kind else hasattr(model, "predict_proba")


def check_model(model: Any, name: str, *, is_allowed: bool, wanted: str) -> None:
    """Refuse an argument that is not what is ``wanted``.

    Cross-fitting refits a model in each fold. Warn if that loses a fit, or cannot happen.
    """
    if isinstance(model, type):
        raise TypeError(f"{name} must be an instance: write {model.__name__}(), with brackets.")
    if not is_allowed:
        raise TypeError(f"{name} must be {wanted}; got {model!r}.")

    predictors = [part for part in _parts(model) if is_model(part)]
    if any(isinstance(part, FrozenEstimator) for part in predictors):
        warn(
            f"{name} holds a frozen model, which is not refitted in each fold, so there is no "
            "cross-fitting. If it was trained on these labels, the interval is too narrow: pass "
            "it unfrozen. If it was trained on other data, pass its predictions as X.",
            FrozenLearnerWarning,
        )
    elif any(_is_fitted(part) for part in predictors):
        warn(
            f"{name} is already fitted, but it is refitted from scratch on these labels in each "
            "fold. To use what it learned from other data, pass its predictions as X; otherwise "
            "pass it unfitted.",
            FittedLearnerWarning,
        )


def check_encode(encode: bool | None, *, built_in: bool) -> None:
    """Refuse a bad value of ``encode``. The ``built_in`` methods take only numbers."""
    if not isinstance(encode, bool | np.bool_ | None):
        raise TypeError(f"encode must be True, False or None; got {encode!r}.")
    if built_in and encode is not None and not encode:
        raise ValueError("encode=False needs a model of your own; the built-in ones take numbers.")


def covariates_for(model: Any, data: Covariates, y: Array, encode: bool | None) -> Covariates:
    """The user's own table or its encoding as numbers, whichever ``model`` is to get.

    Unless ``encode`` says which, a scikit-learn model gets the table if

        model.fit(X, y).predict(X_unlabeled)

    runs. If that runs on neither form, the model gets the table, so that its own error comes
    through. Whatever is not a scikit-learn model gets the encoding. No seed or fold has a say.
    """
    if encode is None and is_model(model):
        encode = not _takes_table(model, data, y) and _takes_encoding(model, data, y)
    elif encode is None:
        encode = True

    if not encode:
        return data
    data.encoded.encoding.warn_about_text()
    return data.encoded


def fit_each_fold(
    fit: Callable[[Any, Array], Predictor], X: Any, target: Array, training: Array
) -> list[Predictor]:
    """Cross-fitting: call ``fit`` on the rows that each row of the (K, n) ``training`` marks."""
    return [fit(take(X, rows), target[rows]) for rows in training]


def predict_held_out(fits: list[Predictor], X: Any, training: Array, source: object) -> Array:
    """Each row's prediction by the one fit that did not see it: (n,). Errors name ``source``."""
    predictions = np.empty(training.shape[1])
    for fit, rows in zip(fits, training, strict=True):
        predictions[~rows] = checked_prediction(fit, take(X, ~rows), source)
    return predictions


def fit_model(model: Any, X: Any, target: Array, rng: np.random.Generator) -> Predictor:
    """Fit a seeded copy of a scikit-learn model, and return its estimate of E(target | X).

    For a Boolean target that is the probability of True, or failing that the prediction.
    """
    if target.min() == target.max():  # most classifiers refuse a single class
        return lambda new: np.full(new.shape[0], float(target[0]))

    copy = seeded_clone(model, rng)
    copy.fit(X, target.astype(int if is_classifier(copy) else float))

    def predict(new: Any) -> Array:
        if target.dtype == bool and hasattr(copy, "predict_proba"):
            return copy.predict_proba(new)[:, -1]  # the column of class 1
        return copy.predict(new)

    return lambda new: checked_prediction(predict, new, model)


def seeded_clone(model: Any, rng: np.random.Generator) -> Any:
    """An unfitted copy of ``model`` in which every unset ``random_state`` comes from ``rng``."""
    try:
        model = base.clone(model)
    except RuntimeError:  # its constructor copies or changes an argument, as CatBoost's does
        model = type(model)(**deepcopy(model.get_params(deep=False)))

    for part in _parts(model):
        if isinstance(part, FrozenEstimator):  # the user's own object, not a copy
            continue
        if not hasattr(part, "get_params"):  # a cross-validation splitter
            if part.random_state is None:
                part.random_state = int(rng.integers(2**31))
        elif part.get_params(deep=False).get("random_state", 0) is None:
            part.set_params(random_state=int(rng.integers(2**31)))
    return model


def checked_prediction(predict: Predictor, X: Any, source: object) -> Array:
    """Call ``predict``, and name ``source`` if it does not give one finite number a row."""
    rows = X.shape[0]
    values = np.asarray(predict(X))
    if values.shape not in ((rows,), (rows, 1)):
        raise ValueError(
            f"The learner {source!r} returned predictions of shape {values.shape} for {rows} "
            "rows; it must return one number for each row."
        )
    if values.dtype.kind not in "biuf" or not np.isfinite(values).all():
        raise ValueError(
            f"The learner {source!r} returned NaN, infinite or non-numeric predictions; it must "
            "return a finite number for each row."
        )
    return values.astype(float, copy=False).ravel()


def _takes_table(model: Any, data: Covariates, y: Array) -> bool:
    """Whether the model can learn from the labeled rows as they are, and predict every row."""
    X = data.labeled
    if _is_finite_matrix(X) and all(map(_is_finite_matrix, data.unlabeled())):
        return True  # it is its own encoding, so there is nothing to try

    # A model that fails once the category 3 is renamed "category 3" mistakes it for a number.
    in_words = _with_categories_in_words(X)
    if in_words is not X and not _runs(model, in_words, y, []):
        return False

    # One fold may hold every row of a rare category, which is then new to that fold's fit.
    rows = ~_in_a_rare_category(data)
    return _runs(model, take(X, rows), y[rows], chain([X], data.unlabeled()))


def _takes_encoding(model: Any, data: Covariates, y: Array) -> bool:
    """Whether the covariates have an encoding, and the model can learn from it."""
    try:
        X = data.encoded.labeled
    except (TypeError, ValueError):  # as for a very wide sparse matrix
        return False
    return _runs(model, X, y, [X])


def _runs(model: Any, X: Any, y: Array, new_tables: Iterable[Any]) -> bool:
    """Whether a copy of the model fits ``X``, and gives finite predictions for the new tables."""
    # Ranks between 0 and 1 suit a regressor with any loss. Their two halves suit a classifier.
    ranks = (y.argsort().argsort() + 0.5) / len(y)
    target = ranks < 0.5 if is_classifier(model) else ranks
    try:
        predict = fit_model(model, X, target, np.random.default_rng(0))
        for table in new_tables:
            predict(table)
    except Exception:  # each library refuses a table with an error class of its own
        return False
    return True


def _is_finite_matrix(X: Any) -> bool:
    is_matrix = isinstance(X, np.ndarray) and X.ndim == 2 and X.dtype == float
    return is_matrix and bool(np.isfinite(X).all())


def _with_categories_in_words(X: Any) -> Any:
    """A copy in which numbered pandas categories have words for names; ``X`` if it has none."""
    if not isinstance(X, pd.DataFrame):
        return X
    in_words = X
    for j, dtype in enumerate(X.dtypes):
        is_categorical = isinstance(dtype, pd.CategoricalDtype)
        if is_categorical and pd.to_numeric(dtype.categories, errors="coerce").notna().all():
            in_words = in_words.copy(deep=False)
            in_words.isetitem(j, X.iloc[:, j].cat.rename_categories("category {}".format))
    return in_words


def _in_a_rare_category(data: Covariates) -> Array:
    """Which labeled rows hold one rare category; none, if no category is rare."""
    if not sparse.issparse(data.labeled):
        text = pd.DataFrame(data.labeled_table.as_frame()).select_dtypes(exclude="number")
        for _, column in text.items():
            codes, _ = pd.factorize(column.astype(str), use_na_sentinel=False)
            counts = np.bincount(codes)
            if counts.min() <= RARE_CATEGORY:
                return codes == counts.argmin()
    return np.zeros(data.n_labeled, dtype=bool)


def _parts(value: Any) -> Iterator[Any]:
    """Every model or splitter in ``value``, also inside pipelines, lists and search grids."""
    if isinstance(value, type):
        return
    if isinstance(value, FrozenEstimator):
        yield value
    elif hasattr(value, "get_params"):
        yield value
        yield from _parts(value.get_params(deep=False))
    elif isinstance(value, dict):
        yield from _parts(list(value.values()))
    elif isinstance(value, list | tuple):
        for item in value:
            yield from _parts(item)
    elif hasattr(value, "random_state"):
        yield value


def _is_fitted(model: Any) -> bool:
    """By convention, fitting sets attributes whose names end in an underscore."""
    if callable(getattr(model, "is_fitted", None)):  # CatBoost's way
        return bool(model.is_fitted())
    names = getattr(model, "__dict__", {})
    return any(name.endswith("_") and not name.startswith("_") for name in names)

"""Monte Carlo summaries with their standard errors; replications lie along the last axis."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike


class Measurement(NamedTuple):
    """A Monte Carlo estimate and its standard error: numbers, or arrays of one shape."""

    value: Any
    error: Any = 0.0  # an exact computation has none


def mean(draws: ArrayLike) -> Measurement:
    """The mean of independent draws."""
    values = np.asarray(draws, dtype=float)
    error = values.std(axis=-1, ddof=1) / np.sqrt(values.shape[-1])
    return Measurement(values.mean(axis=-1), error)


def root_mean_square(draws: ArrayLike) -> Measurement:
    """The root of the mean square, with its error by the delta method."""
    square, error = mean(np.square(draws))
    root = np.sqrt(square)
    return Measurement(root, error / (2 * np.where(root > 0, root, 1)))

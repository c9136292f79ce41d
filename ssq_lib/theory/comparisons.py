"""A `Check` sets a measurement against a prediction. `compare` and `rate_checks` make them."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ssq_lib.theory.rates import Measurement

# A true claim fails by chance about 6 times in 100,000 at this many Monte Carlo errors.
ERRORS_ALLOWED = 4

# The allowance for two exact computations of one number, which differ only in how they round.
ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Check:
    """One measurement set against one prediction.

    Attributes
    ----------
    claim : str
        The result and what it says, in a line.
    measured, predicted : float
        What the experiment gave, and what the theory gives.
    error : float
        The Monte Carlo standard error of their difference; 0 for an exact computation.
    relation : {"=", "<=", ">="}
        How ``measured`` should compare with ``predicted``. A big-O rate is an upper bound.
    allowance : float
        A derived bound on any error that is not Monte Carlo error: rounding, quadrature, or
        the next term of an expansion. It depends neither on ``predicted`` nor on the code
        under test.
    control : bool
        Whether an assumption was broken, or the prediction made wrong, on purpose. A control
        must not hold.
    details : DataFrame
        Any further measurements behind the verdict.
    """

    claim: str
    measured: float
    predicted: float
    error: float
    relation: Literal["=", "<=", ">="] = "="
    allowance: float = 0.0
    control: bool = False
    details: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)

    def __post_init__(self) -> None:
        # NaN compares false with everything, which would make a broken control look right.
        if not np.isfinite([self.measured, self.predicted, self.error, self.allowance]).all():
            raise ValueError(f"The check {self.claim!r} has a number that is not finite.")

    @property
    def holds(self) -> bool:
        """Whether the measurement agrees with the prediction."""
        gap = self.measured - self.predicted
        excess = {"=": abs(gap), "<=": gap, ">=": -gap}[self.relation]
        return bool(excess <= ERRORS_ALLOWED * self.error + self.allowance)

    @property
    def as_expected(self) -> bool:
        """Whether a claim holds, or a control fails."""
        return self.holds != self.control


def verdict(control: bool, holds: bool) -> str:
    """A verdict in words. A control is a deliberate mistake, so rejecting it is a success."""
    if control:
        return "WRONG: not rejected" if holds else "rightly rejected"
    return "confirmed" if holds else "WRONG: not confirmed"


def compare(
    claim: str,
    measured: Measurement | ArrayLike,
    predicted: float,
    relation: Literal["=", "<="] = "=",
    allowance: float = ROUNDING,
    *,
    control: bool = False,
) -> Check:
    """One measurement, or the worst of several, against one prediction. A plain number is exact."""
    if not isinstance(measured, Measurement):
        measured = Measurement(measured)
    values, errors = np.broadcast_arrays(*measured)

    gaps = np.abs(values - predicted) if relation == "=" else values - predicted
    worst = np.argmax(gaps - ERRORS_ALLOWED * errors)

    value, error = float(values.flat[worst]), float(errors.flat[worst])
    return Check(claim, value, float(predicted), error, relation, float(allowance), control)


def rate_checks(
    claim: str,
    measured: Measurement,
    order: str,
    predicted: ArrayLike,
    rivals: dict[str, ArrayLike],
    relation: Literal["=", "<="] = "=",
    allowance: float = 0.0,
) -> list[Check]:
    """In several settings, measured / predicted is 1, or at most 1. Each rival rate is a control.

    ``order`` names the predicted rate, and completes the sentence that ``claim`` begins. A rival
    is scaled to equal the prediction in the first setting, and then meets the same test. So it
    is rejected for its rate, and never for an unlucky constant.
    """
    unit = "ratio" if relation == "=" else "share of the bound"
    first_prediction = np.asarray(predicted)[0]

    checks = []
    for name, rate in [(order, predicted), *rivals.items()]:
        scaled = first_prediction * np.divide(rate, np.asarray(rate)[0])
        ratios = Measurement(measured.value / scaled, measured.error / scaled)
        statement = f"{claim} {name} ({unit})"
        checks.append(compare(statement, ratios, 1, relation, allowance, control=name in rivals))
    return checks

"""Which rows to label next, as chapter 16 derives it: those whose side of θ is in doubt."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from ssq_lib._types import Array, Seed
from ssq_lib.inputs.checks import fewest_labels, is_whole_number
from ssq_lib.inputs.design import Design
from ssq_lib.inputs.sample import Sample, read_sample
from ssq_lib.learner.conditional_cdf import fit_conditional_cdf
from ssq_lib.warnings import FewLabelsWarning, warn

# A pilot's model is rough, and a row that it wrongly takes to be certain gets a huge weight. So
# this share of the budget is spent at random.
AT_RANDOM = 0.1


@dataclass(frozen=True, eq=False, repr=False)
class LabelPlan:
    """The rows to label next, and the design under which to analyse them.

    Attributes
    ----------
    rows : ndarray of shape (budget,)
        Positions in ``X``, in increasing order. None is in the pilot.
    design : Design
        What to pass to ``quantile``, with the same ``X``, once all those rows are labeled. Its
        ``label_probability`` has each row's chance of a label in either round.
    """

    rows: Array
    design: Design

    def __repr__(self) -> str:
        chances = self.design.label_probability
        return (
            f"Label {len(self.rows):,} more of the {len(chances):,} rows. The chances of a label "
            f"run from {chances.min():.2g} to {chances.max():.2g}."
        )


def choose_labels(
    X: Any,
    y: ArrayLike,
    budget: int,
    tau: ArrayLike = 0.5,
    *,
    learner: Any = None,
    rng: Seed = None,
) -> LabelPlan:
    """From a random pilot, choose the rows whose labels would say most about a quantile.

    The variance of ``quantile`` is least when a row's chance of a label is proportional to
    √{φ(1 − φ)}, where φ = Pr(Y ≤ θ | X). This fits φ to the pilot, and draws ``budget`` rows so.
    Label every one of them: leaving out the awkward ones would bias the estimate.

    Parameters
    ----------
    X : table with a row for every subject
        The covariates, as for ``quantile``.
    y : array with an entry for each row
        The pilot's labels, and missing elsewhere. The pilot must be a simple random sample of the
        rows, so the labels of an earlier plan cannot serve as one. About 100 is a good size.
    budget : int
        How many more rows to label.
    tau : float or sequence of float
        The level to aim at, or several. Other levels stay valid, but may lose precision.
    learner : scikit-learn estimator, optional
        As for ``quantile``.
    rng : seed or numpy.random.Generator, optional
        Seeds the folds, the learner and the draw.

    Returns
    -------
    LabelPlan

    References
    ----------
    The rule is Neyman's allocation. For a fitted model it is called active inference by Zrnic and
    Candès (2024), arXiv:2403.03208.

    Examples
    --------
    >>> import ssq_lib as ssq
    >>> cohort = ssq.load_nhefs()
    >>> X, truth = cohort.drop(columns="wt82"), cohort["wt82"]
    >>> y = truth.sample(100, random_state=0).reindex(X.index)
    >>> plan = ssq.choose_labels(X, y, budget=150, tau=0.9, rng=0)
    >>> y.iloc[plan.rows] = truth.iloc[plan.rows]  # the costly step
    >>> ssq.quantile(X, y, tau=0.9, design=plan.design, rng=0).n_labeled
    250
    """
    sample = read_sample(X, y, None, tau, learner=learner, rng=rng)
    _check_budget(budget, sample)

    # How much would each row's label tell us?
    in_pilot = sample.is_labeled
    doubt = np.empty(len(in_pilot))
    doubt[in_pilot], doubt[~in_pilot] = np.split(_doubt(sample), [len(sample.y)])

    # A pilot row gets the chance that it would have had, had the pilot missed it.
    first_round = in_pilot.mean()
    second_round = _second_round_chances(doubt, ~in_pilot, budget)
    chances = first_round + (1 - first_round) * second_round

    candidates = np.flatnonzero(~in_pilot)
    rows = candidates[_draw(second_round[candidates], budget, sample.rng)]
    return LabelPlan(rows, Design(label_probability=np.minimum(chances, 1)))


def _check_budget(budget: int, sample: Sample) -> None:
    unlabeled = sample.covariates.n_unlabeled
    if not is_whole_number(budget):
        raise TypeError(f"budget must be a whole number of rows; got {budget!r}.")
    if unlabeled == 0:
        raise ValueError("Every row has a label already; y must be missing outside the pilot.")
    if not 1 <= budget <= unlabeled:
        raise ValueError(
            f"budget must be between 1 and the {unlabeled:,} rows without a label; got {budget:,}."
        )

    labels = len(sample.y) + budget
    for tau, needed in zip(sample.levels, fewest_labels(sample.levels, 0.95), strict=True):
        if labels < needed:
            warn(
                f"Too few labels for tau={tau:.15g}: the pilot and the budget make {labels}, and "
                f"a 95% interval with two finite ends takes {needed:.0f}. Raise the budget to "
                f"{needed - len(sample.y):.0f} or more, or ask for a level nearer to 0.5.",
                FewLabelsWarning,
            )


def _doubt(sample: Sample) -> Array:
    """√{φ̂(1 − φ̂)} for each row, the pilot's first; or 1 if nothing predicts.

    Several levels share the budget: each one's φ̂(1 − φ̂) is divided by τ(1 − τ), and they are added.
    """
    conditional_cdf = fit_conditional_cdf(sample)
    if conditional_cdf is None:
        return np.ones(len(sample.is_labeled))

    levels = sample.levels
    phi = conditional_cdf(levels, np.arange(len(sample.y)))  # L × B
    in_each_bin = np.sqrt((1 / (levels * (1 - levels))) @ (phi * (1 - phi)))
    return in_each_bin[conditional_cdf.bins]


def _second_round_chances(doubt: Array, is_candidate: Array, budget: int) -> Array:
    """Chances that add up to ``budget`` over the candidates.

    The chance over both rounds should be proportional to the doubt. But the pilot has given every
    row some chance already, and no chance can pass 1, so the proportion is cut off at both ends.
    """
    candidates = is_candidate.sum()
    if budget == candidates:
        return np.ones(len(doubt))

    first_round = 1 - is_candidate.mean()
    least = AT_RANDOM * budget / candidates
    doubt = np.maximum(doubt, 1e-6)

    def chances(scale: float, doubt: Array) -> Array:
        return np.clip((scale * doubt - first_round) / (1 - first_round), least, 1)

    def overspent(scale: float) -> float:
        return float(chances(scale, doubt[is_candidate]).sum() - budget)

    return chances(brentq(overspent, 0, 2 / doubt.min()), doubt)


def _draw(chances: Array, count: int, rng: np.random.Generator) -> Array:
    """Exactly ``count`` positions, each with its own chance, by systematic sampling.

    Lay the chances end to end in random order, and take the rows at u, u + 1, u + 2 and so on.
    """
    order = rng.permutation(len(chances))
    ends = np.cumsum(chances[order])
    points = (rng.random() + np.arange(count)) * ends[-1] / count
    return np.sort(order[np.searchsorted(ends, points)])

"""A result against the level τ: its quantiles, a contrast of two, or its coefficients."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ssq_lib._types import Array
from ssq_lib.estimators.contrasts import DifferenceResult, RatioResult
from ssq_lib.estimators.regression_result import RegressionResult
from ssq_lib.estimators.result import QuantileResult
from ssq_lib.plots.style import COLORS, panels

MARGIN = 0.05  # blank space above and below the bands, as a share of their range
COLUMNS = 2  # of coefficients
ROW_HEIGHT = 2.4  # inches

# For each kind of result: what the axis shows, and the height that would mean no effect.
KINDS = {
    QuantileResult: ("Quantile", np.nan),
    DifferenceResult: ("Difference of quantiles", 0.0),
    RatioResult: ("Ratio of quantiles", 1.0),
}


def quantile_curve(
    result: QuantileResult | DifferenceResult | RatioResult,
    confidence_level: float = 0.95,
    *,
    ax: Axes | None = None,
) -> Axes:
    """Plot the estimates against their levels, inside ``result.confidence_band``.

    Dashed lines show the band from the labels alone. The guarantee holds at the plotted levels,
    which straight lines join. An infinite bound runs to the edge of the plot. A difference or a
    ratio also gets a line of no effect, at 0 or 1.

    Examples
    --------
    >>> import numpy as np
    >>> import ssq_lib as ssq
    >>> from ssq_lib.plots import quantile_curve
    >>> cohort = ssq.load_nhefs().sample(frac=1, random_state=0)
    >>> X, y = cohort.drop(columns="wt82"), cohort["wt82"]
    >>> result = ssq.quantile(X[:200], y[:200], X[200:], np.arange(1, 10) / 10, rng=0)
    >>> quantile_curve(result).get_ylabel()
    'Quantile'
    """
    if type(result) not in KINDS:
        raise TypeError(
            "result must be one fit's quantiles, as in fits[name], or a difference or a ratio; "
            f"got {type(result).__name__}."
        )
    if isinstance(result, QuantileResult):
        result._require_labels()

    title, no_effect = KINDS[type(result)]
    bands = np.array([fit.confidence_band(confidence_level) for fit in _fits(result)])
    label = f"{100 * confidence_level:g}% band"

    ax = panels() if ax is None else ax
    _draw(ax, result.tau, result.estimate, bands, [label, f"{label}, labels alone"], no_effect)
    if not np.isnan(no_effect):
        ax.axhline(no_effect, color="black", linestyle=":", linewidth=1.2, label="No effect")
    ax.set(xlabel=r"Level, $\tau$", ylabel=title)
    ax.legend(loc="upper left" if np.isnan(no_effect) else "best")
    return ax


def coefficient_curves(result: RegressionResult, confidence_level: float = 0.95) -> list[Axes]:
    """Plot each coefficient against τ in a panel of its own, and return the panels.

    The shading joins the intervals at the fitted levels. Each holds for one level and one
    coefficient, so together they are not a band. Dashed lines join the intervals from the labels
    alone. An infinite bound runs to the edge of the panel.

    Examples
    --------
    >>> import ssq_lib as ssq
    >>> from ssq_lib.plots import coefficient_curves
    >>> cohort = ssq.load_nhefs().sample(frac=1, random_state=0)
    >>> X, y = cohort.drop(columns="wt82"), cohort["wt82"]
    >>> levels = [0.25, 0.5, 0.75]
    >>> result = ssq.quantile_regression(X[:300], y[:300], X[300:], levels, on=["age"], rng=0)
    >>> [ax.get_title() for ax in coefficient_curves(result)]
    ['intercept', 'age']
    """
    if not isinstance(result, RegressionResult):
        raise TypeError(f"result must come from quantile_regression; got {type(result).__name__}.")

    ends = np.array([fit.confidence_interval(confidence_level) for fit in _fits(result)])
    labels = [f"{100 * confidence_level:g}% interval", "Labels alone"]

    d = len(result.names)
    columns = min(d, COLUMNS)
    grid = panels(columns, math.ceil(d / columns), height=ROW_HEIGHT, squeeze=False).ravel()
    for spare in grid[d:]:
        spare.remove()

    for j, (ax, name) in enumerate(zip(grid[:d], result.names, strict=True)):
        _draw(ax, result.tau, result.estimate[:, j], ends[..., j], labels)
        ax.axhline(0, color="0.8", linewidth=1, zorder=0)
        ax.set_title(name, parse_math=False)  # a column's name may hold dollar signs
        ax.set_ylabel("Coefficient")
        if j >= d - columns:  # higher up, the label would run into the title of the panel below
            ax.set_xlabel(r"Level, $\tau$")

    handles, labels = grid[0].get_legend_handles_labels()
    grid[0].figure.legend(handles, labels, loc="outside upper center", ncols=len(labels))
    return list(grid[:d])


def _fits(result: Any) -> list[Any]:
    """The result and, if that is another, the one from the labels alone."""
    if np.size(result.tau) < 2:
        raise ValueError("A curve needs at least two levels; fit again with a sequence as tau.")
    return [result] if result.supervised is result else [result, result.supervised]


def _draw(
    ax: Axes, tau: Array, estimate: Array, ends: Array, labels: list[str], shown: float = np.nan
) -> None:
    """Shade between the first fit's ``ends``, (fits, 2, levels), and dash those of a second."""
    # The axis spans every finite value, and the height ``shown``. It needs some length.
    heights = np.append([estimate, *np.concatenate(ends)], shown)
    heights = heights[np.isfinite(heights)]
    margin = MARGIN * np.ptp(heights) or 1.0
    ax.set_ylim(heights.min() - margin, heights.max() + margin)

    # Matplotlib would leave a gap at an infinite bound, so move it to the edge.
    order = np.argsort(tau)
    (low, high), *others = np.clip(ends[..., order], *ax.get_ylim())

    color = COLORS["recommended"]
    ax.plot(tau[order], estimate[order], color=color, marker=".", label="Estimate")
    ax.fill_between(tau[order], low, high, color=color, alpha=0.25, linewidth=0, label=labels[0])
    for alone in others:
        lines = ax.plot(tau[order], alone.T, "--", color=COLORS["supervised"], linewidth=1.2)
        lines[0].set_label(labels[1])

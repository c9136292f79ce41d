"""Kinds of plot that recur through the book.

Each function draws on ``ax`` and passes its keyword arguments on to Matplotlib. A ``color`` may
also be a key of ``COLORS``, such as ``"supervised"``. If that key names a method, the series is
labelled with the method's name unless a ``label`` is given.
"""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter
from numpy.typing import ArrayLike

from ssq_lib.plots.style import COLORS, LABELS

OPACITY = 0.55  # low enough that two overlapping histograms both show
ERRORS_IN_A_BAR = 2  # on each side of a point, so that a bar is about a 95% interval


def histogram(ax: Axes, values: ArrayLike, bins: Any = 30, **style: Any) -> None:
    """Draw a translucent histogram of unit area."""
    style = _with_book_color(style)
    ax.hist(values, bins, density=True, histtype="stepfilled", alpha=OPACITY, **style)
    ax.set_ylabel("Density")


def points(ax: Axes, x: ArrayLike, y: ArrayLike, error: Any = None, **style: Any) -> None:
    """Draw measurements, with bars of twice their Monte Carlo standard ``error``."""
    bars = None if error is None else ERRORS_IN_A_BAR * np.asarray(error)
    ax.errorbar(x, y, bars, **_with_book_color({"marker": "o", "linewidth": 1.2} | style))


def curve(ax: Axes, x: ArrayLike, y: ArrayLike, **style: Any) -> None:
    """Draw a line. Without a ``color`` it is black and dashed, for what theory predicts."""
    theory = {} if "color" in style else {"color": "theory", "linestyle": "--"}
    ax.plot(x, y, **_with_book_color({"linewidth": 1.5} | theory | style))


def log_axes(ax: Axes, ticks: ArrayLike, *, y: bool = True) -> None:
    """Make the axes logarithmic, so that a power law is a straight line.

    The x axis is marked at ``ticks``, in plain numbers. With ``y=False`` the y axis is linear.
    """
    ax.set_xscale("log")
    ax.set_yscale("log" if y else "linear")

    values = np.unique(ticks)
    ax.set_xticks(values, [f"{value:,g}" for value in values])
    ax.xaxis.set_minor_formatter(NullFormatter())


def _with_book_color(style: dict[str, Any]) -> dict[str, Any]:
    """A copy of ``style`` in which a key of ``COLORS`` has become its colour and its label."""
    key = style.get("color", "")
    label = {"label": LABELS[key]} if key in LABELS else {}
    color = {"color": COLORS[key]} if key in COLORS else {}
    return label | style | color

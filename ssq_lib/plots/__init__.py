"""The book's figures and tables. Nothing here computes a statistic."""

from ssq_lib.plots.basic import curve, histogram, log_axes, points
from ssq_lib.plots.curves import coefficient_curves, quantile_curve
from ssq_lib.plots.style import COLORS, LABELS, MARKERS, SHADES, Table, panels
from ssq_lib.plots.verdicts import verdicts

__all__ = [
    "COLORS",
    "LABELS",
    "MARKERS",
    "SHADES",
    "Table",
    "coefficient_curves",
    "curve",
    "histogram",
    "log_axes",
    "panels",
    "points",
    "quantile_curve",
    "verdicts",
]

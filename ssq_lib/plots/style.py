"""The book's one style: its colours, its figure sizes and its tables."""

import re
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from numbers import Real
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
from cycler import cycler

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
COLORS = {
    "supervised": "#777777",
    "ks1": "#0072B2",  # also the one-step estimator in general
    "ks2": "#56B4E9",
    "pr": "#E69F00",
    "rf": "#CC79A7",
    "recommended": "#009E73",
    "control": "#D55E00",  # anything broken on purpose
    "theory": "#000000",  # the truth, an oracle or a predicted curve
}
LABELS = {
    "supervised": "Sample quantile",
    "ks1": "KS1",
    "ks2": "KS2",
    "pr": "PR",
    "rf": "RF",
    "recommended": "Recommended",
}
# For series that are not methods, such as sample sizes; vary the marker too.
SHADES = ("#332288", "#44AA99", "#999933", "#882255")
MARKERS = ("o", "s", "^", "D", "v")

WIDTH = 6.0  # inches; a wider figure would shrink its labels below 9 pixels on a phone
STYLE: dict[Any, Any] = {
    "figure.dpi": 130,
    "figure.facecolor": "white",  # opaque, so that a figure is legible on a dark page
    "figure.constrained_layout.use": True,
    "font.size": 12,
    "axes.titlesize": 12,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": cycler(color=SHADES),
    "legend.frameon": False,
    "legend.fontsize": 11,
    "lines.markersize": 5,
    "errorbar.capsize": 2,
}


def panels(columns: int = 1, rows: int = 1, *, height: float = 3.3, **options: Any) -> Any:
    """Start a figure in the book's style; return its axes, or an array of them."""
    plt.rcParams.update(STYLE)
    return plt.subplots(rows, columns, figsize=(WIDTH, height * rows), **options)[1]


# A cell that begins like a number, such as "-0.75 ± 0.02", "≤ 3" or "(1.2, 1.9)", and has no word.
NUMBER = re.compile(r"(?!.*[A-Za-z]{3})[-−+±≤≥<>≈(\[$ ]*(\.?\d|∞)|[-–—]?$|[-−]?inf$")
# The site keeps a column with a longer cell wide, or a phone would give it one word a line.
LONG_TEXT = 30


class Table:
    """A DataFrame shown with fixed digits, so that every machine prints the same text.

    In HTML it has one row of headers, with the index's name over the index. Columns of numbers
    are aligned to the right and columns of words to the left, each with its header.
    """

    def __init__(
        self,
        frame: pd.DataFrame,
        digits: int | Mapping[Any, int] = 2,
        *,
        index: bool = True,
        caption: str = "",
    ) -> None:
        self.caption = caption
        self.index = index
        self.text = frame.astype(object).where(frame.notna(), "")
        for name in frame.select_dtypes("float"):
            places = digits.get(name, 2) if isinstance(digits, Mapping) else digits
            self.text[name] = ["" if pd.isna(x) else f"{x:z.{places}f}" for x in frame[name]]

    def __repr__(self) -> str:
        return self.text.to_string(index=self.index)

    def _repr_html_(self) -> str:
        columns = []  # each is a list of HTML cells, the header first
        for level, name in enumerate(self.text.index.names if self.index else []):
            values = self.text.index.get_level_values(level)
            columns.append(_html_column("" if name is None else str(name), values, "th"))
        for label, values in self.text.items():
            columns.append(_html_column(_header(label, self.text.columns.names), values, "td"))

        lines = [f"<tr>{''.join(cells)}</tr>" for cells in zip(*columns, strict=True)]
        caption = [f"<caption>{escape(self.caption)}</caption>"] if self.caption else []
        head = ["<thead>", *lines[:1], "</thead>"]
        body = ["<tbody>", *lines[1:], "</tbody>"]
        return "\n".join(['<table class="dataframe">', *caption, *head, *body, "</table>"])


def _header(label: Any, names: Sequence[Any]) -> str:
    """A column's label on one line. A bare number gets its level's name, as in "n = 200"."""
    parts = label if isinstance(label, tuple) and len(names) > 1 else [label]
    words = []
    for name, part in zip(names, parts, strict=True):
        if name is not None and isinstance(part, Real):
            words.append(f"{name} = {part}")
        elif part != "":
            words.append(str(part))
    return ", ".join(words)


def _html_column(header: str, values: Iterable[Any], tag: str) -> list[str]:
    """A column's cells. They carry their own alignment, since a notebook has no style sheet."""
    texts = [f"{value:.10g}" if isinstance(value, float) else str(value) for value in values]
    if all(NUMBER.match(text) for text in texts):
        style = 'class="number" style="text-align: right"'
    elif any(len(text) > LONG_TEXT for text in texts):
        style = 'class="long" style="text-align: left"'
    else:
        style = 'style="text-align: left"'

    scope = ' scope="row"' if tag == "th" else ""
    cells = [f"<{tag}{scope} {style}>{escape(text, quote=False)}</{tag}>" for text in texts]
    return [f'<th scope="col" {style}>{escape(header, quote=False)}</th>', *cells]

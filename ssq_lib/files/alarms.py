"""Numbers that are not measurements: row numbers, codes for "unknown", and summaries of rows.

``benchmarks/file_alarms.py`` measures how often a sound file sets off an alarm.
"""

import re
from itertools import pairwise, takewhile

import numpy as np
import pandas as pd

from ssq_lib._types import Array
from ssq_lib.files.columns import Column
from ssq_lib.files.request import Request
from ssq_lib.files.spelling import as_numbers, listed
from ssq_lib.warnings import MissingCodeWarning, RowNumberWarning, SummaryRowWarning

FEW = 10  # fewer rows or values than this can form a pattern by chance
GLANCE = 1000  # rows that are enough for a first look

IDENTIFIER = re.compile(
    r"(?i:(.*[ _.])?id|index|idx|level_0|row[ _.]?(n[or]|num|number|names?)?|obs|no\.?|nr|#|_n_?)"
    r"|.*[a-z]I[dD]"
)
MOST_EMPTY = 0.1  # the share of rows that may lack their number
MOST_RESTARTS = 2  # stacked tables start counting again

MOST_CODES = 5  # at one end of a column, as in 995 to 999
MOST_ZEROS = 0.15  # a larger share of zeros is taken to mean "none", not "unknown"
CHANCE_TIES = 12  # a value seen k times must lie 1 + 12 / k² reaches out: 4 for k = 2, 2.3 for 3
OFTEN = 4  # a customary code counts as seen this many times more
SCALE_GAP = 3  # a code lies more steps than this from a scale such as 1 to 5
SAMPLE = 50_000  # a code too rare to show among this many values moves no quantile
NINES = re.compile(r"99+(\.9+)?|99+[5-8]")
CUSTOMARY = re.compile(r"-?([789])\1{2,}(\.\1+)?|-([789])\3|-?9{2,}[5-8]")  # 888, 999.9, −99, 998

SUMMARY_WORD = re.compile(r"(?i).*\b((sub)?totals?|sum|mean|average|avg)\b.*")
STATISTIC = re.compile(
    r"(?i)(mean|average|avg|median)\b.+|(.+ )?(mean|average|avg|median):?"  # as in "Mean weight"
    r"|((grand|overall) )?(totals?|sum|all|overall|min(imum)?|max(imum)?"
    r"|sd|st(d|andard)?[. ]*(dev(iation)?)?|sem|st(d|andard)[. ]*err(or)?|variance|range|iqr"
    r"|count|n|25%|50%|75%|summe|gesamt|mittelwert|moyenne|promedio|totale|totaal)[.:]?( \(.+\))?"
)
TOLERANCE = 1e-3  # a total may be the sum of numbers that were rounded afterwards
FEWEST_TERMS = 8  # of a total that no word marks
COINCIDENCE = 1e-4  # a row that is less likely than this to equal the means is no accident


def drop_row_numbers(columns: list[Column], request: Request) -> tuple[list[Column], list[str]]:
    """The columns to keep, and the names of those that number the rows, which misleads."""
    serial = [column.name for column in columns if not column.is_asked and _numbers_rows(column)]
    for name in serial:
        advice = f" To keep it, pass {request.option('numeric', [name])}."
        message = f"{name!r} only numbers the rows, and is left out."
        request.warn(message if name.startswith("column ") else message + advice, RowNumberWarning)

    # An empty column with no name is only padding.
    filled = [c for c in columns if c.is_asked or not c.is_unnamed or pd.notna(c.values).any()]
    return [column for column in filled if column.name not in serial], serial


def _numbers_rows(column: Column) -> bool:
    values = column.values
    is_unnamed = column.is_unnamed or column.name.startswith("Unnamed: ")
    if column.kind != "number":
        return is_unnamed and values.dtype == "category" and pd.Index(values).is_unique
    if (values[:GLANCE] % 1 > 0).any() or np.isnan(values).mean() > MOST_EMPTY:
        return False

    values = values[~np.isnan(values)]
    n = len(values)
    jumps = int(np.count_nonzero(np.diff(values) != 1))
    if is_unnamed or IDENTIFIER.fullmatch(column.name):
        return jumps < n / 2 or len(pd.unique(values)) >= (n / 2 if is_unnamed else n)

    # They count up; or they all differ, though n measurements in a range r would have n² / 2r ties.
    counts_up = jumps <= MOST_RESTARTS and n >= FEW * (jumps + 1)
    return counts_up or (n <= np.ptp(values) + 1 < n**2 / (2 * FEW) and len(pd.unique(values)) == n)


def check_codes(column: Column, summary_rows: Array) -> None:
    """Report numbers such as 999 and −200. In a command's response they are an error."""
    request = column.request
    values = column.measured[~summary_rows & ~np.isnan(column.measured)]
    distinct, counts = np.unique(values[:: 1 + len(values) // SAMPLE], return_counts=True)

    # Turning the column over makes its low end a high end.
    found = {*_set_apart(distinct, counts, 1), *_set_apart(-distinct[::-1], counts[::-1], -1)}
    found.discard(1)  # among small shares, 1 means "all"

    # A zero that stands apart is usually real. Only in the response is it worth a false alarm.
    if not column.is_asked or counts[distinct == 0].sum() > MOST_ZEROS * counts.sum():
        found.discard(0)
    if codes := [f"{code:.15g}" for code in sorted(found) if code not in as_numbers(request.real)]:
        request.warn(
            f"column {column.name!r} has {', '.join(codes)}, which looks like a code. Pass "
            f"{request.option('missing', codes)} if it means 'unknown', or "
            f"{request.option('real', codes)} if it is a real value.",
            MissingCodeWarning,
            stop="response" in column.parts,
        )


def _set_apart(distinct: Array, counts: Array, sign: int) -> Array:
    """The repeated or customary values beyond a gap at the high end, times ``sign``.

    The gap is measured in units of the reach of the other values, from their middle to their
    largest. A long tail has a long reach, and the fewer the repeats, the wider the gap must be.
    """
    for size in range(min(MOST_CODES, len(distinct) - 2), 0, -1):
        rest, outer = distinct[:-size], sign * distinct[-size:]
        written = [f"{value:.15g}" for value in outer.round(3)]  # 32 bits hold 999.9 only so well
        is_customary = np.array([bool(CUSTOMARY.fullmatch(text)) for text in written])
        seen = counts[-size:] + OFTEN * is_customary
        if seen.max() == 1:
            continue

        # A repeated maximum made of nines needs no gap: incomes run right up to their code 99999.
        if counts[-size:].min() > 1 and sign > 0 and all(map(NINES.fullmatch, written)):
            return outer
        gap = distinct[-size] - rest[-1]
        reach = rest[-1] - rest[(len(rest) - 1) // 2]
        is_apart = gap > reach * (1 + CHANCE_TIES / seen.max() ** 2)

        # The only negative values need no gap, unless whole numbers run through zero to them.
        if sign < 0 and rest[-1] <= 0 < distinct[-size] and not (outer % 1).any():
            step = np.median(np.diff(rest[-FEW:]))
            runs_on = gap <= SCALE_GAP * step and distinct[-1] >= step >= 1
            is_apart |= (seen.sum() > 2 or gap > np.ptp(rest)) and not runs_on

        # Wide gaps are usual among a few values, such as doses of 1, 10 and 100.
        is_scale = (np.diff(rest) == 1).all() and counts[:-size].sum() >= FEW
        is_off_a_scale = is_scale and gap > max(SCALE_GAP, len(rest))
        if is_apart and (len(rest) >= FEW or is_off_a_scale or is_customary.all()):
            # 998 is a code even if it is seen once, when 999 is one.
            is_near = np.abs(outer[:, None] - outer[seen > 1]).min(axis=1) < MOST_CODES
            is_round = is_customary | (outer.round(2) == outer)  # nobody chooses 3.011398
            return 0 + outer[is_near & is_round]
    return np.array([])


def check_summary_rows(columns: list[Column], lines: Array, request: Request) -> Array:
    """Report the rows that sum up others. A total is an error, and so is one that has a label.

    They are known by their arithmetic, in any language or with no word at all; or by a word such
    as "Median" at either end of the table.
    """
    texts = [column for column in columns if column.texts]
    numbers = [c.values for c in columns if c.kind == "number" and not c.in_design]
    has_word = np.zeros(len(lines), bool)
    for column in texts:
        has_word |= column.mask(SUMMARY_WORD.fullmatch)[column.codes]

    def is_named(row: int) -> bool:
        for column in texts:
            if text := column.texts[code := column.codes[row]]:
                # "Average" in a column of ratings is found in other rows too.
                return bool(STATISTIC.fullmatch(text)) and (column.codes == code).sum() == 1
        return False

    rows = range(len(lines))
    totals = _totals(numbers, has_word)
    found = np.zeros(len(lines), bool)
    found[[*totals, *takewhile(is_named, rows), *takewhile(is_named, reversed(rows))]] = True

    # A row with a word may hold the means of its group, and one of the last rows those of all.
    for above, row in pairwise([-1, *np.flatnonzero(has_word)[:GLANCE]]):
        found[row] |= _holds_means(numbers, row, slice(above + 1, row))
    for row in rows[-FEW:]:
        found[row:] |= _holds_means(numbers, row, slice(min([row, *totals])))  # and what follows

    found &= ~np.isin(lines, request.keep)
    if suspects := lines[found].tolist():
        labels = [column.values[found] for column in columns if "response" in column.parts]
        request.warn(
            f"line {listed(suspects)} looks like a summary of other rows. Pass "
            f"{request.option('skip', suspects)} if so, "
            f"or {request.option('keep', suspects)} if it is data.",
            SummaryRowWarning,
            stop=any(found[totals]) or not np.isnan(labels).all(),
        )
    return found


def _totals(numbers: list[Array], has_word: Array) -> list[int]:
    """The rows in which most numbers are the sums since the last total, or their means."""
    totals = [-1]
    while numbers and (start := totals[-1] + 1) < len(has_word):
        # Terms that mostly cancel can add up to the next value by chance, so a total must be half
        # of their sizes. In most tables no row past the first few can be that large.
        sizes = (np.fmax(np.abs(column[start:]), 0) for column in numbers)
        rows = slice(start, start + 1 + max(np.sum(s.cumsum() < 3 * s.max()) for s in sizes))
        votes = has_word[rows].astype(int)  # a word settles a tie
        fewest = np.where(has_word[rows], 2, FEWEST_TERMS)
        is_telling = np.zeros(len(votes), bool)
        for values in (np.where(np.isnan(column[rows]), 0, column[rows]) for column in numbers):
            running = np.cumsum([values, np.abs(values), values != 0], axis=1)
            running[:, 0] = running[:, -1]  # a first row may be the total of the rest
            sums, size, terms = running  # as far as each row, and with it
            is_sum = np.abs(sums - 2 * values) < TOLERANCE * np.abs(values)
            is_mean = np.abs(sums - terms * values) < TOLERANCE * np.abs(sums)
            votes += 2 * (is_sum | is_mean) - (values != 0)
            is_telling |= is_sum & (terms > fewest) & (size < 3 * np.abs(values))

        if not (is_total := is_telling & (votes > 0)).any():
            break
        totals.append(start + int(is_total.argmax()))
    return totals[1:]


def _holds_means(numbers: list[Array], row: int, block: slice) -> bool:
    """Whether the row's numbers are the block's means, to more digits than chance would match."""
    chance = 1.0
    for column in (column for column in numbers if not np.isnan(column[row])):
        others = column[block][~np.isnan(column[block])]
        decimals = np.format_float_positional(column[row], precision=10).partition(".")[2]
        last_digit = 10.0 ** -len(decimals)
        if len(others) == 0 or abs(column[row] - others.mean()) > last_digit / 2 + 1e-9:
            return False
        # An ordinary row falls this near the mean so often.
        chance *= last_digit / max(4 * np.median(np.abs(others - column[row])), last_digit)
    return chance < COINCIDENCE

"""Maximising a function of one number."""

from collections.abc import Callable
from functools import cache

SCORE_TOLERANCE = 1e-9  # two scores this close differ by rounding alone


def climb(
    score: Callable[[float], float], start: float, step: float, low: float, high: float
) -> float:
    """The local maximum of ``score`` that lies uphill from ``start``, within [low, high].

    Walk in strides of ``step`` until neither neighbour is higher. Then return the top of the
    parabola through the scores at x − step, x and x + step:

        x + step × (right − left) / {2 (2 here − left − right)}.

    From a good start this takes three or four evaluations of ``score``.
    """
    height = cache(lambda strides: score(start + strides * step))
    k = 0
    while height(k - 1) > max(height(k), height(k + 1)) and start + (k - 1) * step >= low:
        k -= 1
    while height(k + 1) > height(k) and start + (k + 1) * step <= high:
        k += 1

    x = start + k * step
    left, here, right = height(k - 1), height(k), height(k + 1)
    if here <= max(left, right) + SCORE_TOLERANCE:
        return x  # at a bound or on a plateau there is no peak to refine
    return x + step * (right - left) / (2 * (2 * here - left - right))

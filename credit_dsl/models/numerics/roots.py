"""Roots of a function of one variable: bracketed by a change of sign, then refined by Brent's method.

`xtol` and `rtol` are the absolute and relative tolerances on the root. Nothing here raises a Fault, because
only the caller can say what a missing root means for the deal.
"""

from __future__ import annotations

import functools
import math
import sys
from collections.abc import Callable, Iterable, Iterator

Function = Callable[[float], float]
Interval = tuple[float, float]

# The finest relative tolerance that scipy accepts.
_FINEST_RTOL = 4 * sys.float_info.epsilon
_MOST_ITERATIONS = 500


def find_root(
    function: Function, low: float, high: float, *, xtol: float, rtol: float = _FINEST_RTOL
) -> float:
    """The root between two points. The function must not have the same sign at both."""
    # scipy.optimize is slow to import, and many deals never need it.
    from scipy.optimize import brentq

    return float(brentq(function, low, high, xtol=xtol, rtol=rtol, maxiter=_MOST_ITERATIONS))


def first_root(
    function: Function,
    intervals: Iterable[Interval],
    *,
    xtol: float,
    rtol: float = _FINEST_RTOL,
    strict: bool = False,
) -> float | None:
    """The root in the first interval over which the function changes sign.

    The result is None if no interval has a change of sign, or if the search meets a value that is not finite.
    A zero at the end of an interval counts as a root, unless `strict`. Use `strict` for a function that may
    be zero over a whole range, where no one point is the answer.
    """
    # Neighbouring intervals share an end, and Brent's method asks for both ends again.
    cached = functools.cache(function)
    for start, end in intervals:
        values = cached(start), cached(end)
        if not all(map(math.isfinite, values)):
            return None
        if min(values) < 0 < max(values) or (0 in values and not strict):
            return find_root(cached, start, end, xtol=xtol, rtol=rtol)
    return None


def _doubling(first: float, limit: float) -> Iterator[Interval]:
    yield 0.0, first
    while first <= limit:
        yield first, 2 * first
        first *= 2


def non_negative_root(function: Function, guess: float, limit: float) -> float | None:
    """The root, at or above zero, of a function that rises through it: a hazard rate or a volatility, say.

    The search doubles `guess` until it has passed `limit`. The result is None if the function is still
    negative there, or if it is already positive at zero by more than rounding.
    """
    if (at_zero := function(0.0)) >= 0:
        return 0.0 if at_zero < 1e-14 else None
    return first_root(function, _doubling(guess, limit), xtol=1e-16, rtol=1e-14)


def clamped_root(function: Function, low: float, high: float, *, xtol: float = 1e-14) -> float:
    """The root of a rising function, or the nearer end if it has none between the two points.

    An end is no root, so a caller that needs one must check the result.
    """
    if not function(low) < 0:
        return low
    return find_root(function, low, high, xtol=xtol) if function(high) > 0 else high

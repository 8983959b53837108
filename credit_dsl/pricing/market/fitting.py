"""Fit hazard rates to any quotes that can be priced on a survival curve, one pillar at a time."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from credit_dsl.base.errors import Fault
from credit_dsl.models.market.curves import Curve
from credit_dsl.models.numerics.roots import find_root, first_root
from credit_dsl.pricing.legs.pillars import Pillar

# A bond's price need not be monotone in the hazard rate, so the search works upwards through these rates and
# takes the lowest that fits.
_HAZARDS = (0.0, 0.01, 0.03, 0.1, 0.2, 0.4, 0.7, 1.0, 2.0, 4.0, 10.0, 100.0, 1e4)
_INTERVALS = list(pairwise(_HAZARDS))
_XTOL, _RTOL = 1e-16, 1e-15
_ROUNDING = 1e-14
_PER_UNIT = {"bp": 1e4, "%": 1e2}


class CurveQuote(NamedTuple):
    pillar: Pillar
    # For messages: what the quote is called, and whether it is written in % or bp.
    noun: str
    suffix: str
    value: float
    # The quote that a curve implies, as a numerator and a denominator, because the denominator may be zero.
    implied: Callable[[Curve], tuple[float, float]]
    # If `value` was converted from another kind of quote: that quote as written, and how to read it from a
    # curve. Messages then use the user's own terms.
    written: tuple[float, Callable[[Curve], float]] | None = None


def _bound(quote: CurveQuote, closest: Curve) -> float | None:
    """The quote that the closest curve implies, which is the limit of what can be fitted."""
    if quote.written:
        try:
            return quote.written[1](closest)
        except Fault:
            return None
    numerator, denominator = quote.implied(closest)
    return numerator / denominator if denominator > 0 else None


def _refusal(quote: CurveQuote, closest: Curve, after: object) -> Fault:
    scale, key = _PER_UNIT[quote.suffix], quote.pillar.key
    value = quote.written[0] if quote.written else quote.value
    hint = "check it against the shorter quotes and the recovery"
    if (bound := _bound(quote, closest)) is not None:
        digits = 2 if quote.suffix == "bp" else 4
        side, inwards = ("lowest", math.ceil) if bound > value else ("highest", math.floor)
        shown = inwards(bound * scale * 10**digits) / 10**digits
        hint = f"the {side} {key} {quote.noun} that fits is {shown:.{digits}f}{quote.suffix}"
    subject = f"the {key} {quote.noun} of {value * scale:.10g}{quote.suffix}"
    if closest.rates[-1] <= 0:
        message = f"{subject} implies a negative hazard rate after {after}"
        return Fault("negative-hazard", message, hint, quote.pillar.blame)
    return Fault("no-fit", f"no hazard rate, however high, gives {subject}", hint, quote.pillar.blame)


def _next_hazard(
    times: list[float], known: list[float], quote: CurveQuote, lowest: float, after: object
) -> float:
    def extended(hazard: float) -> Curve:
        return Curve(np.array(times), np.array([*known, hazard]))

    def gap(hazard: float) -> float:
        numerator, denominator = quote.implied(extended(hazard))
        return numerator - quote.value * denominator

    if abs(at_zero := gap(0.0)) <= _ROUNDING:
        return 0.0
    intervals = [*_INTERVALS, (lowest, 0.0)] if lowest < 0 else _INTERVALS
    if (hazard := first_root(gap, intervals, xtol=_XTOL, rtol=_RTOL)) is not None:
        return hazard
    from scipy.optimize import minimize_scalar

    # The gap may still cross zero and come back between two of the rates that were tried.
    sign = math.copysign(1, at_zero)
    best = int(np.argmin([sign * gap(each) for each in _HAZARDS]))
    closest = _HAZARDS[best]
    if 0 < best < len(_HAZARDS) - 1:
        bounds = _HAZARDS[best - 1], _HAZARDS[best + 1]
        closest = minimize_scalar(lambda each: sign * gap(each), bounds=bounds, method="bounded").x
        if sign * gap(closest) <= 0:
            return find_root(gap, bounds[0], closest, xtol=_XTOL, rtol=_RTOL)
    raise _refusal(quote, extended(closest), after)


def fit_hazards(quotes: Sequence[CurveQuote], lowest_hazard: float = 0.0) -> Curve:
    """The curve that fits the quotes.

    They must be in order, and none may depend on survival past its pillar.
    """
    times = [quote.pillar.time for quote in quotes]
    hazards: list[float] = []
    for n, quote in enumerate(quotes):
        after = quotes[n - 1].pillar.key if n else "today"
        hazards.append(_next_hazard(times[: n + 1], hazards, quote, lowest_hazard, after))
    return Curve(np.array(times), np.array(hazards))

"""The legs of a CDS, integrated exactly, and the bootstrap of hazard rates from par spreads."""

import math

import numpy as np

from credit_dsl.models.arrays import Floats, Integers
from credit_dsl.models.compiled import kernel
from credit_dsl.models.premium import FRACTION, FROM, ORIGIN, PAYMENT, TO

FITTED, TOO_LOW, TOO_HIGH = range(3)
_HIGHEST_HAZARD = 1e4


@kernel
def integral(times: Floats, rates: Floats, time: float) -> float:
    total, start = 0.0, 0.0
    for i in range(len(times) - 1):
        if times[i] >= time:
            return total + rates[i] * (time - start)  # type: ignore[no-any-return]
        total += rates[i] * (times[i] - start)
        start = times[i]
    return total + rates[-1] * (time - start)  # type: ignore[no-any-return]


@kernel
def _moments(x: float) -> tuple[float, float]:
    """The integrals of exp(-x s) and s exp(-x s) over s in [0, 1]."""
    if abs(x) <= 1e-3:
        return 1 - x / 2 + x * x / 6 - x**3 / 24, 0.5 - x / 3 + x * x / 8 - x**3 / 30
    first = -math.expm1(-x) / x
    return first, (first - math.exp(-x)) / x


@kernel
def legs(
    periods: Floats,
    accrual_rate: float,
    rate_times: Floats,
    rates: Floats,
    hazard_times: Floats,
    hazards: Floats,
) -> tuple[float, float]:
    """The value of 1 paid at default, and the annuity. Each integral is cut at the nodes of both curves."""
    protection = annuity = 0.0
    if len(periods) == 0:
        return protection, annuity
    i = j = 0
    u = periods[0, FROM]
    survival = math.exp(-integral(hazard_times, hazards, u))
    discount = math.exp(-integral(rate_times, rates, u))
    for k in range(len(periods)):
        while u < periods[k, TO]:
            while i < len(rates) - 1 and rate_times[i] <= u:
                i += 1
            while j < len(hazards) - 1 and hazard_times[j] <= u:
                j += 1
            v = periods[k, TO]
            if i < len(rates) - 1:
                v = min(v, rate_times[i])
            if j < len(hazards) - 1:
                v = min(v, hazard_times[j])
            h, r = hazards[j] * (v - u), rates[i] * (v - u)
            first, second = _moments(h + r)
            weight = h * survival * discount
            protection += weight * first
            annuity += accrual_rate * weight * ((u - periods[k, ORIGIN]) * first + (v - u) * second)
            survival *= math.exp(-h)
            discount *= math.exp(-r)
            u = v
        annuity += (
            periods[k, FRACTION] * survival * math.exp(-integral(rate_times, rates, periods[k, PAYMENT]))
        )
    return protection, annuity


@kernel
def bootstrap(
    periods: Floats,
    ends: Integers,
    accrual_rate: float,
    rebate: float,
    spreads: Floats,
    loss: float,
    rate_times: Floats,
    rates: Floats,
    lowest_hazard: float,
) -> tuple[Floats, Floats, int, int, float]:
    """Solve each contract in turn for a clean upfront of zero. Contract n ends at row `ends[n]`.

    Returns node times, hazard rates, an outcome, and on failure the quote and the spread that bounds it.
    """
    times, hazards = np.empty(len(spreads)), np.empty(len(spreads))
    for n in range(len(spreads)):
        contract = periods[ends[n - 1] if n else 0 : ends[n]]
        times[n] = contract[-1, TO]
        low, high = lowest_hazard, _HIGHEST_HAZARD
        low_seen = high_seen = False
        x = min(spreads[n] / loss, high)
        previous_x = previous_gap = 0.0
        for attempt in range(200):
            hazards[n] = x
            unit, annuity = legs(contract, accrual_rate, rate_times, rates, times[: n + 1], hazards[: n + 1])
            gap = loss * unit - spreads[n] * (annuity - rebate)
            if abs(gap) <= 4e-16 * loss * abs(unit):
                break
            if x == lowest_hazard and gap > 1e-14 * loss * abs(unit):
                return times, hazards, TOO_LOW, n, loss * unit / (annuity - rebate)
            if x == _HIGHEST_HAZARD and gap < 0:
                return times, hazards, TOO_HIGH, n, loss * unit / (annuity - rebate)
            if gap > 0:
                high, high_seen = x, True
            else:
                low, low_seen = x, True
            if attempt == 0:
                slope = loss * (times[n] - (times[n - 1] if n else 0.0))
            else:
                slope = (gap - previous_gap) / (x - previous_x)
            guess = x - gap / slope
            # The secant step, kept inside the bracket. An end that has not been tried is tried first.
            if not low < guess < high or attempt > 30:
                guess = low if not low_seen else high if not high_seen else (low + high) / 2
            if abs(guess - x) <= 1e-15 * abs(x):
                break
            previous_x, previous_gap, x = x, gap, guess
    return times, hazards, FITTED, 0, 0.0

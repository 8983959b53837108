"""The legs of a CDS, integrated exactly, and the bootstrap of hazard rates from par spreads."""

import math

import numpy as np

from credit_dsl.models.market.premium import FRACTION, FROM, ORIGIN, PAYMENT, TO
from credit_dsl.models.numerics.arrays import Floats, Integers
from credit_dsl.models.numerics.compiled import inlined, kernel, kernel_costing

FITTED, TOO_LOW, TOO_HIGH = range(3)
_HIGHEST_HAZARD = 1e4
# The Taylor coefficients of (exp(-x) - 1 + x) / x^2, highest power first. For |x| up to 0.1, the later terms
# are below rounding.
_SERIES = tuple((-1) ** n / math.factorial(n + 2) for n in range(8, -1, -1))


@kernel_costing(lambda times, *_: len(times))
def integral(times: Floats, rates: Floats, time: float) -> float:
    total, start = 0.0, 0.0
    for i in range(len(times) - 1):
        if times[i] >= time:
            return total + rates[i] * (time - start)  # type: ignore[no-any-return]
        total += rates[i] * (times[i] - start)
        start = times[i]
    return total + rates[-1] * (time - start)  # type: ignore[no-any-return]


@kernel_costing(lambda pillar_times, hazards, ends, times: len(pillar_times) * len(times))
def default_probabilities(pillar_times: Floats, hazards: Floats, ends: Integers, times: Floats) -> Floats:
    """A row for each time and a column for each curve.

    The curves are laid end to end, and curve n ends at `ends[n]`.
    """
    found = np.empty((len(times), len(ends)))
    for n in range(len(ends)):
        first = ends[n - 1] if n else 0
        pillars, rates = pillar_times[first : ends[n]], hazards[first : ends[n]]
        for row in range(len(times)):
            found[row, n] = -math.expm1(-integral(pillars, rates, times[row]))
    return found


@kernel
def _moments(x: float) -> tuple[float, float, float]:
    """exp(-x), and the integrals of exp(-x s) and s exp(-x s) over s in [0, 1]."""
    if abs(x) <= 0.1:
        c, square = _SERIES, x * x
        upper = (c[0] * square + (c[1] * x + c[2])) * square + (c[3] * x + c[4])
        rest = upper * (square * square) + ((c[5] * x + c[6]) * square + (c[7] * x + c[8]))
        first = 1 - x * rest
        return 1 - x * first, first, first - rest
    decay, first = math.exp(-x), -math.expm1(-x) / x
    return decay, first, (first - decay) / x


@inlined
def _legs(
    periods: Floats,
    start: int,
    stop: int,
    accrual_rate: float,
    rate_times: Floats,
    rates: Floats,
    hazard_times: Floats,
    hazards: Floats,
    last: int,
    alive: float,
) -> tuple[float, float, float]:
    """The protection and annuity of the periods from `start` to `stop`, and `alive` at their end.

    `alive` is survival times the discount factor, and is passed in for their start. The hazard rate
    `hazards[last]` holds for ever. Each integral is cut at both curves' pillars, so that it is exact.
    """
    protection = annuity = 0.0
    i = j = 0
    u = periods[start, FROM]
    for k in range(start, stop):
        while u < periods[k, TO]:
            while i < len(rates) - 1 and rate_times[i] <= u:
                i += 1
            while j < last and hazard_times[j] <= u:
                j += 1
            v = periods[k, TO]
            if i < len(rates) - 1:
                v = min(v, rate_times[i])
            if j < last:
                v = min(v, hazard_times[j])
            h, r = hazards[j] * (v - u), rates[i] * (v - u)
            decay, first, second = _moments(h + r)
            weight = h * alive
            protection += weight * first
            annuity += accrual_rate * weight * ((u - periods[k, ORIGIN]) * first + (v - u) * second)
            alive *= decay
            u = v
        paid = periods[k, PAYMENT]
        if paid >= u and (i == len(rates) - 1 or paid <= rate_times[i]):
            delay = rates[i] * (paid - u)
        else:
            delay = integral(rate_times, rates, paid) - integral(rate_times, rates, u)
        annuity += periods[k, FRACTION] * alive * _moments(delay)[0]
    return protection, annuity, alive


def _cost_of_legs(periods: Floats, *others: float | Floats) -> float:
    """Each period, and each pillar of either curve, is one piece of the integral."""
    return 8 * (len(periods) + sum(map(np.size, others)) / 2)


@kernel_costing(_cost_of_legs)
def legs(
    periods: Floats,
    accrual_rate: float,
    settlement: float,
    rate_times: Floats,
    rates: Floats,
    hazard_times: Floats,
    hazards: Floats,
) -> tuple[float, float, float]:
    """The value of 1 paid at default, the annuity, and the discount factor to settlement."""
    protection = annuity = 0.0
    if len(periods):
        u, last = periods[0, FROM], len(hazards) - 1
        alive = math.exp(-integral(hazard_times, hazards, u) - integral(rate_times, rates, u))
        protection, annuity, _ = _legs(
            periods, 0, len(periods), accrual_rate, rate_times, rates, hazard_times, hazards, last, alive
        )
    return protection, annuity, math.exp(-integral(rate_times, rates, settlement))


@kernel_costing(lambda periods, *_: 40 * len(periods))
def bootstrap(
    periods: Floats,
    ends: Integers,
    accrual_rate: float,
    accrued: float,
    settlement: float,
    spreads: Floats,
    loss: float,
    rate_times: Floats,
    rates: Floats,
    lowest_hazard: float,
    times: Floats,
    hazards: Floats,
) -> tuple[int, int, float]:
    """Solve each contract in turn for a clean upfront of zero.

    The contracts' periods are laid end to end, and contract n ends at row `ends[n]`. The pillar `times` and
    the `hazards` are filled in. The result is a status and, after a failure, the index of the quote and the
    nearest spread that would fit.
    """
    rebate = accrued * math.exp(-integral(rate_times, rates, settlement))
    for n in range(len(spreads)):
        start = first_unknown = ends[n - 1] if n else 0
        times[n] = periods[ends[n] - 1, TO]
        # Periods that end by the previous pillar do not depend on this hazard rate, so they are valued only
        # once.
        while n and first_unknown < ends[n] - 1 and periods[first_unknown, TO] <= times[n - 1]:
            first_unknown += 1
        known_unit, known_annuity, alive = _legs(
            periods, start, first_unknown, accrual_rate, rate_times, rates, times, hazards, n, 1.0
        )
        low, high = lowest_hazard, _HIGHEST_HAZARD
        low_seen = high_seen = False
        x = min(spreads[n] / loss, high)
        previous_x = previous_gap = 0.0
        for attempt in range(200):
            hazards[n] = x
            unit, annuity, _ = _legs(
                periods, first_unknown, ends[n], accrual_rate, rate_times, rates, times, hazards, n, alive
            )
            unit, annuity = known_unit + unit, known_annuity + annuity
            gap = loss * unit - spreads[n] * (annuity - rebate)
            if abs(gap) <= 4e-16 * loss * abs(unit):
                break
            if x == lowest_hazard and gap > 1e-14 * loss * abs(unit):
                return TOO_LOW, n, loss * unit / (annuity - rebate)
            if x == _HIGHEST_HAZARD and gap < 0:
                return TOO_HIGH, n, loss * unit / (annuity - rebate)
            if gap > 0:
                high, high_seen = x, True
            else:
                low, low_seen = x, True
            if attempt == 0:
                slope = loss * alive * (times[n] - (times[n - 1] if n else 0.0))
            else:
                slope = (gap - previous_gap) / (x - previous_x)
            guess = x - gap / slope
            # The secant step, kept inside the bracket. An end that has not been tried is tried first.
            if not low < guess < high or attempt > 30:
                guess = low if not low_seen else high if not high_seen else (low + high) / 2
            if abs(guess - x) <= 1e-15 * abs(x):
                break
            previous_x, previous_gap, x = x, gap, guess
    return FITTED, 0, 0.0

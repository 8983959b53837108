"""How CDS legs move with each par spread of a bootstrapped curve, from the bootstrap's Jacobian."""

import math

import numpy as np

from credit_dsl.models.market.premium import FRACTION, FROM, ORIGIN, PAYMENT, TO
from credit_dsl.models.numerics.arrays import Floats, Integers
from credit_dsl.models.numerics.compiled import kernel


@kernel
def _integral(times: Floats, rates: Floats, time: float) -> float:
    total, start, i = 0.0, 0.0, 0
    while i < len(times) - 1 and times[i] < time:
        total += rates[i] * (times[i] - start)
        start = times[i]
        i += 1
    return total + rates[i] * (time - start)  # type: ignore[no-any-return]


@kernel
def _moments(x: float) -> tuple[float, float, float]:
    """The integrals of exp(-x s) times 1, s and s squared, over s in [0, 1]."""
    if abs(x) <= 1e-2:
        third = 1 / 3 - x * (1 / 4 - x * (1 / 10 - x * (1 / 36 - x / 168)))
        second = (x * third + math.exp(-x)) / 2
        return x * second + math.exp(-x), second, third
    last = math.exp(-x)
    first = (1 - last) / x
    second = (first - last) / x
    return first, second, (2 * second - last) / x


@kernel
def _slopes(
    periods: Floats, accrual_rate: float, rate_times: Floats, rates: Floats, times: Floats, hazards: Floats
) -> tuple[Floats, float]:
    """The legs' derivatives by each hazard rate, and the annuity itself.

    Row 0 of the derivatives is for 1 paid at default, and row 1 is for the annuity.
    """
    slopes, within = np.zeros((2, len(hazards))), np.zeros((2, len(hazards)))
    if len(periods) == 0:
        return slopes, 0.0
    i = j = 0
    u, start = periods[0, FROM], 0.0
    survival = math.exp(-_integral(times, hazards, u))
    discount = math.exp(-_integral(rate_times, rates, u))
    for k in range(len(periods)):
        while True:
            while i < len(rates) - 1 and rate_times[i] <= u:
                i += 1
            while j < len(hazards) - 1 and times[j] <= u:
                start = times[j]
                j += 1
            if u >= periods[k, TO]:
                break
            v = periods[k, TO]
            if i < len(rates) - 1:
                v = min(v, rate_times[i])
            if j < len(hazards) - 1:
                v = min(v, times[j])
            span, accrued = v - u, u - periods[k, ORIGIN]
            h, r = hazards[j] * span, rates[i] * span
            first, second, third = _moments(h + r)
            weight = survival * discount
            owed, later = accrued * first + span * second, accrued * second + span * third
            unit, premium = h * weight * first, accrual_rate * h * weight * owed
            within[0, j] += unit
            within[1, j] += premium
            slopes[0, j] += span * weight * (first - h * second) - (u - start) * unit
            slopes[1, j] += accrual_rate * span * weight * (owed - h * later) - (u - start) * premium
            survival *= math.exp(-h)
            discount *= math.exp(-r)
            u = v
        paid = periods[k, FRACTION] * survival * math.exp(-_integral(rate_times, rates, periods[k, PAYMENT]))
        within[1, j] += paid
        slopes[1, j] -= (u - start) * paid
    # All that comes after a segment is scaled by the chance of surviving it.
    protection = annuity = 0.0
    for j in range(len(hazards) - 1, -1, -1):
        length = times[j] - (times[j - 1] if j else 0.0)
        slopes[0, j] -= length * protection
        slopes[1, j] -= length * annuity
        protection += within[0, j]
        annuity += within[1, j]
    return slopes, annuity


@kernel
def hazards_by_spread(
    periods: Floats,
    ends: Integers,
    accrual_rate: float,
    rebate: float,
    spreads: Floats,
    loss: float,
    rate_times: Floats,
    rates: Floats,
    times: Floats,
    hazards: Floats,
) -> Floats:
    """The derivative of each hazard rate by each quoted spread, from keeping every contract at par.

    A hazard rate depends on no later quote, so the matrix is lower triangular.
    """
    jacobian = np.zeros((len(spreads), len(spreads)))
    for n in range(len(spreads)):
        contract = periods[ends[n - 1] if n else 0 : ends[n]]
        slopes, annuity = _slopes(contract, accrual_rate, rate_times, rates, times, hazards)
        for quote in range(n + 1):
            gap = annuity - rebate if quote == n else 0.0
            for j in range(quote, n):
                gap -= (loss * slopes[0, j] - spreads[n] * slopes[1, j]) * jacobian[j, quote]
            jacobian[n, quote] = gap / (loss * slopes[0, n] - spreads[n] * slopes[1, n])
    return jacobian


@kernel
def legs_by_spread(
    periods: Floats,
    ends: Integers,
    accrual_rate: float,
    rate_times: Floats,
    rates: Floats,
    times: Floats,
    hazards: Floats,
    jacobian: Floats,
) -> Floats:
    """The legs' derivatives, indexed by leg, contract and quoted spread.

    Leg 0 is 1 paid at default, and leg 1 is the annuity.
    """
    found = np.zeros((2, len(ends), len(hazards)))
    for n in range(len(ends)):
        contract = periods[ends[n - 1] if n else 0 : ends[n]]
        slopes, _ = _slopes(contract, accrual_rate, rate_times, rates, times, hazards)
        for j in range(len(hazards)):
            for quote in range(j + 1):
                found[0, n, quote] += slopes[0, j] * jacobian[j, quote]
                found[1, n, quote] += slopes[1, j] * jacobian[j, quote]
    return found

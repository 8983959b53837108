"""Project loans line by line: each one's schedule with no defaults, and the pool's expected totals."""

import math
from typing import NamedTuple

import numpy as np

from credit_dsl.models.cash.path_kernel import DEFAULTED, DEFAULTS, INTEREST, LOSSES, RECOVERIES, SCHEDULED
from credit_dsl.models.numerics.arrays import Floats, Integers
from credit_dsl.models.numerics.compiled import inlined, kernel_costing

PREPAYMENTS, BALANCE, CCC_BALANCE = 2, 3, 4
# The columns of a line's terms. Times are in periods from now.
SIZE, PERIODS, INTEREST_ONLY, AMORTISING, IS_LINEAR, BALLOON, COUPON, FLOOR, SERVICING, RECOVERY, IS_CCC = (
    range(11)
)
# The columns of a line's curves. Each names a row of the table of curves.
INDEX, DEFAULT_RATE, ISSUER, PREPAYMENT_RATE = range(4)
# The rows of a schedule. OPENING is the balance with no defaults, and RATE is the period's, net of servicing.
# OWED is the share of today's balance that a defaulted loan still owes as a period opens, after any advances.
OPENING, RATE, REPAYING, PREPAYING, DEFAULTING, OWED = range(6)


class Conventions(NamedTuple):
    per_year: int
    lag: int
    advancing: bool
    sifma: bool


def _cost(terms: Floats, rows: Integers, curves: Floats, *_: object) -> float:
    periods: int = curves.shape[1]
    return 10.0 * len(terms) * periods


@inlined
def _repayments(terms: Floats, index: Floats, per_year: int, plan: Floats) -> bool:
    """Fill in the rates and the share of the balance repaid each period. False if a coupon is negative."""
    last, growth, earlier_rate = int(terms[PERIODS]) - 1, 0.0, math.nan
    for period in range(last, -1, -1):
        coupon = max(index[period], terms[FLOOR]) + terms[COUPON]
        if coupon < 0:
            return False
        rate, left = coupon / per_year, max(terms[AMORTISING] - period, 1.0)
        plan[RATE, period] = (coupon - terms[SERVICING]) / per_year
        if period < terms[INTEREST_ONLY]:
            plan[REPAYING, period] = 0.0
        elif rate == 0 or terms[IS_LINEAR]:
            plan[REPAYING, period], earlier_rate = 1 / left, math.nan
        else:
            # `growth` is (1 + rate) ** left - 1. It is found afresh whenever a floating rate resets.
            is_same = rate == earlier_rate
            growth = growth * (1 + rate) + rate if is_same else math.expm1(left * math.log1p(rate))
            plan[REPAYING, period], earlier_rate = rate / growth, rate
    if terms[BALLOON] > 0:
        amortising = 1 - terms[BALLOON]
        for period in range(last):
            share = plan[REPAYING, period]
            plan[REPAYING, period] = share * amortising / (amortising + terms[BALLOON])
            amortising *= 1 - share
    plan[REPAYING, last] = 1.0
    return True


@inlined
def _schedule(
    terms: Floats, rows: Integers, curves: Floats, rules: Conventions, plan: Floats, end: int
) -> bool:
    """Fill in one line's schedule up to period `end`."""
    if not _repayments(terms, curves[rows[INDEX]], rules.per_year, plan):
        return False
    periods, opening, owed = int(terms[PERIODS]), terms[SIZE], 1.0
    for period in range(periods):
        defaulting = curves[rows[DEFAULT_RATE], period] + curves[rows[ISSUER], period]
        prepaying = curves[rows[PREPAYMENT_RATE], period]
        if rules.sifma:
            defaulting *= periods - period > rules.lag
            # Prepayments are a share of the balance before defaults, as far as the rest of it goes.
            prepaying /= max(1 - defaulting, prepaying, 1e-300)
        plan[OPENING, period], plan[OWED, period] = opening, owed
        plan[DEFAULTING, period], plan[PREPAYING, period] = defaulting, prepaying
        opening *= (1 - plan[REPAYING, period]) * (1 - prepaying)
        # No servicer advances the payment at maturity.
        if rules.advancing and period < periods - 1:
            owed *= 1 - plan[REPAYING, period]
    for period in range(periods, end):
        for row in range(OWED):
            plan[row, period] = 0.0
        plan[OWED, period] = owed
    return True


@kernel_costing(_cost)
def schedules(terms: Floats, rows: Integers, curves: Floats, rules: Conventions, plans: Floats) -> int:
    """Fill `plans`, by line, row and period. Returns the first line whose coupon falls below zero, or -1."""
    for line in range(len(terms)):
        if not _schedule(terms[line], rows[line], curves, rules, plans[line], curves.shape[1]):
            return line
    return -1


@kernel_costing(_cost)
def expected_totals(terms: Floats, rows: Integers, curves: Floats, rules: Conventions, totals: Floats) -> int:
    """Fill `totals`, by series and period, and return as `schedules` does.

    Recoveries and losses stand in the period of their defaults, and not in the period of liquidation.
    """
    horizon, lag = curves.shape[1], rules.lag
    plan, defaulted = np.zeros((OWED + 1, horizon)), np.zeros(horizon)
    totals[:] = 0.0
    for line in range(len(terms)):
        periods, recovery, is_ccc = int(terms[line, PERIODS]), terms[line, RECOVERY], terms[line, IS_CCC]
        end, alive, so_far = min(periods + lag + 1, horizon), 1.0, 0.0
        if not _schedule(terms[line], rows[line], curves, rules, plan, end):
            return line
        for period in range(end):
            opening, repaying, owed = plan[OPENING, period], plan[REPAYING, period], plan[OWED, period]
            defaults = opening * alive * plan[DEFAULTING, period]
            alive *= 1 - plan[DEFAULTING, period]
            balance = opening * ((1 - repaying) * (1 - plan[PREPAYING, period])) * alive
            totals[INTEREST, period] += opening * plan[RATE, period] * alive
            totals[SCHEDULED, period] += opening * repaying * alive
            totals[PREPAYMENTS, period] += opening * (1 - repaying) * plan[PREPAYING, period] * alive
            totals[BALANCE, period] += balance
            totals[CCC_BALANCE, period] += balance * is_ccc
            # What is left after advances is recovered or lost. Advances are repaid first from the recovery.
            left = plan[OWED, min(period + lag, end - 1)] / owed if rules.advancing else 1.0
            recovered = max(recovery - (1 - left), 0.0)
            totals[DEFAULTS, period] += defaults
            totals[RECOVERIES, period] += defaults * recovered
            totals[LOSSES, period] += defaults * (left - recovered)
            # The defaults so far, each as the part of today's balance that it comes from.
            so_far += defaults / owed if rules.advancing else defaults
            defaulted[period] = so_far
            waiting = so_far - (defaulted[period - lag] if period >= lag else 0.0)
            owed_at_end = plan[OWED, min(period + 1, end - 1)]
            totals[DEFAULTED, period] += waiting * owed_at_end
            if rules.advancing and lag:
                advanced = so_far - (defaulted[period - lag - 1] if period > lag else 0.0)
                totals[INTEREST, period] += advanced * owed * plan[RATE, period]
                totals[SCHEDULED, period] += waiting * (owed - owed_at_end)
    return -1

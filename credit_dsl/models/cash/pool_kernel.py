"""Project loans line by line: each one's schedule with no defaults, and the pool's expected totals."""

import math
from typing import NamedTuple

import numpy as np

from credit_dsl.models.cash.path_kernel import (
    ANNUAL_INTEREST,
    BALANCE,
    CCC_BALANCE,
    DEFAULTED,
    DEFAULTS,
    INTEREST,
    LOSSES,
    PENDING,
    PREPAYMENTS,
    RECOVERIES,
    SCHEDULED,
)
from credit_dsl.models.numerics.arrays import Floats, Integers
from credit_dsl.models.numerics.compiled import inlined, kernel_costing

# One more row of totals: the balance that earns a whole period's interest.
EARNING = PENDING + 1
# The columns of a line's terms. Times are in periods from now, and PAYMENT is a share of today's balance.
SIZE, MONTHS, PERIODS, INTEREST_ONLY, AMORTISING, LOCKOUT, IS_LINEAR, BALLOON, PAYMENT = range(9)
# CURRENT is the first period's coupon, or NaN. The last two are the shares of the last period in which the
# loan accrues, and in which it can default.
COUPON, FLOOR, CURRENT, SERVICING, RECOVERY, IS_CCC, LAST_ACCRUING, LAST_EXPOSED = range(9, 17)
# The columns of a line's curves. Each names a row of the table of curves, but GROUP says which totals it
# joins.
INDEX, ACCRUAL, ELAPSED, DEFAULT_RATE, ISSUER, PREPAYMENT_RATE, RECOVERY_RATE, GROUP = range(8)
# The rows of a schedule. OPENING is the balance with no defaults. NET_COUPON is for a year and RATE for the
# period, both net of servicing. OWED is the share of today's balance that a defaulted loan still owes as a
# period opens, after any advances.
OPENING, NET_COUPON, RATE, REPAYING, PREPAYING, DEFAULTING, RECOVERING, OWED = range(8)
_SAME_TIME = 1e-9


class Conventions(NamedTuple):
    lag_months: int
    advancing: bool
    sifma: bool


def _cost(terms: Floats, rows: Integers, curves: Floats, *_: object) -> float:
    periods: int = curves.shape[1]
    return 12.0 * len(terms) * periods


@inlined
def _coupons(terms: Floats, index: Floats, accruals: Floats, plan: Floats) -> bool:
    """False if a coupon is negative."""
    periods = int(terms[PERIODS])
    for period in range(periods):
        coupon = max(index[period], terms[FLOOR]) + terms[COUPON]
        if period == 0 and not math.isnan(terms[CURRENT]):
            coupon = terms[CURRENT]
        if coupon < 0:
            return False
        plan[NET_COUPON, period] = coupon - terms[SERVICING]
        plan[RATE, period] = (coupon - terms[SERVICING]) * accruals[period]
    plan[RATE, periods - 1] *= terms[LAST_ACCRUING]
    return True


@inlined
def _level_repayments(terms: Floats, elapsed: Floats, plan: Floats) -> None:
    """The share of the balance that is repaid in each period, with the payment recast at every reset."""
    growth, earlier_rate = 0.0, math.nan
    for period in range(int(terms[PERIODS]) - 2, -1, -1):
        start = max(elapsed[period - 1] if period else 0.0, terms[INTEREST_ONLY])
        step, left = elapsed[period] - start, terms[AMORTISING] - start
        rate = (plan[NET_COUPON, period] + terms[SERVICING]) * terms[MONTHS] / 12
        if step < _SAME_TIME:
            plan[REPAYING, period] = 0.0
        elif rate < 1e-15 or terms[IS_LINEAR]:
            plan[REPAYING, period], earlier_rate = step / left, math.nan
        elif step < 1 - _SAME_TIME:
            plan[REPAYING, period] = math.expm1(step * math.log1p(rate)) / math.expm1(left * math.log1p(rate))
        else:
            # `growth` is (1 + rate) ** left - 1. It is found afresh whenever a floating rate resets.
            is_same = rate == earlier_rate
            growth = growth * (1 + rate) + rate if is_same else math.expm1(left * math.log1p(rate))
            plan[REPAYING, period], earlier_rate = rate / growth, rate
    if terms[BALLOON] > 0:
        amortising = 1 - terms[BALLOON]
        for period in range(int(terms[PERIODS]) - 1):
            share = plan[REPAYING, period]
            plan[REPAYING, period] = share * amortising / (amortising + terms[BALLOON])
            amortising *= 1 - share


@inlined
def _fixed_repayments(terms: Floats, elapsed: Floats, accruals: Floats, plan: Floats) -> None:
    """The same, where the payment stays as it is and principal is what the interest leaves of it."""
    balance = 1.0
    for period in range(int(terms[PERIODS]) - 1):
        start = elapsed[period - 1] if period else 0.0
        step = max(elapsed[period] - max(start, terms[INTEREST_ONLY]), 0.0)
        interest = balance * terms[COUPON] * accruals[period] * step / (elapsed[period] - start)
        share = min(max(terms[PAYMENT] * step - interest, 0.0) / balance, 1.0) if balance else 1.0
        plan[REPAYING, period] = share
        balance *= 1 - share


@inlined
def _lag(terms: Floats, rules: Conventions) -> int:
    return rules.lag_months // int(terms[MONTHS])


@inlined
def _schedule(
    terms: Floats, rows: Integers, curves: Floats, rules: Conventions, plan: Floats, end: int
) -> bool:
    """Fill in one line's schedule up to period `end`. False if a coupon is negative."""
    elapsed, accruals = curves[rows[ELAPSED]], curves[rows[ACCRUAL]]
    if not _coupons(terms, curves[rows[INDEX]], accruals, plan):
        return False
    if terms[PAYMENT] > 0:
        _fixed_repayments(terms, elapsed, accruals, plan)
    else:
        _level_repayments(terms, elapsed, plan)
    periods, opening, owed, lag = int(terms[PERIODS]), terms[SIZE], 1.0, _lag(terms, rules)
    plan[REPAYING, periods - 1] = 1.0
    for period in range(periods):
        defaulting = curves[rows[DEFAULT_RATE], period] + curves[rows[ISSUER], period]
        if period == periods - 1 and terms[LAST_EXPOSED] < 1:
            defaulting = 1 - (1 - defaulting) ** terms[LAST_EXPOSED]
        prepaying = curves[rows[PREPAYMENT_RATE], period] * (elapsed[period] > terms[LOCKOUT] + _SAME_TIME)
        if rules.sifma:
            defaulting *= periods - period > lag
            # Prepayments are a share of the balance before defaults, as far as the rest of it goes.
            prepaying /= max(1 - defaulting, prepaying, 1e-300)
        plan[OPENING, period], plan[OWED, period] = opening, owed
        plan[DEFAULTING, period], plan[PREPAYING, period] = defaulting, prepaying
        plan[RECOVERING, period] = terms[RECOVERY] + curves[rows[RECOVERY_RATE], period]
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


@inlined
def _add_advances(plan: Floats, defaults: Floats, lag: int, end: int, totals: Floats) -> None:
    """Add what a servicer advances on one line's defaulted loans, and what they still owe."""
    # The defaults so far, each as the part of today's balance that it comes from.
    so_far = 0.0
    for period in range(end):
        so_far += defaults[period] / plan[OWED, period] if defaults[period] else 0.0
        defaults[period] = so_far
        waiting = so_far - (defaults[period - lag] if period >= lag else 0.0)
        advanced = so_far - (defaults[period - lag - 1] if period > lag else 0.0)
        owed, owed_at_end = plan[OWED, period], plan[OWED, min(period + 1, end - 1)]
        totals[DEFAULTED, period + 1] += waiting * owed_at_end
        totals[INTEREST, period + 1] += advanced * owed * plan[RATE, period]
        totals[SCHEDULED, period + 1] += waiting * (owed - owed_at_end)


@kernel_costing(_cost)
def expected_totals(terms: Floats, rows: Integers, curves: Floats, rules: Conventions, groups: Floats) -> int:
    """Fill `groups`, by group, series and period, and return as `schedules` does.

    Periods count from 1, and column 0 has the opening balances. Recoveries and losses stand in the period of
    their defaults. The defaulted balance is filled in only where the servicer advances.
    """
    horizon = curves.shape[1]
    plan, defaulted = np.zeros((OWED + 1, horizon)), np.zeros(horizon)
    groups[:] = 0.0
    for line in range(len(terms)):
        periods, is_ccc, totals = int(terms[line, PERIODS]), terms[line, IS_CCC], groups[rows[line, GROUP]]
        lag = _lag(terms[line], rules) if rules.advancing else 0
        end, alive = min(periods + lag + 1, horizon) if lag else periods, 1.0
        if not _schedule(terms[line], rows[line], curves, rules, plan, end):
            return line
        totals[BALANCE, 0] += terms[line, SIZE]
        totals[CCC_BALANCE, 0] += terms[line, SIZE] * is_ccc
        for period in range(end):
            opening, repaying, column = plan[OPENING, period] * alive, plan[REPAYING, period], period + 1
            defaulted[period] = defaults = opening * plan[DEFAULTING, period]
            alive *= 1 - plan[DEFAULTING, period]
            earning = plan[OPENING, period] * alive
            balance = earning * ((1 - repaying) * (1 - plan[PREPAYING, period]))
            totals[ANNUAL_INTEREST, period] += opening * plan[NET_COUPON, period]
            totals[EARNING, column] += earning * (terms[line, LAST_ACCRUING] if column == periods else 1.0)
            totals[INTEREST, column] += earning * plan[RATE, period]
            totals[SCHEDULED, column] += earning * repaying
            totals[PREPAYMENTS, column] += earning * (1 - repaying) * plan[PREPAYING, period]
            totals[BALANCE, column] += balance
            totals[CCC_BALANCE, column] += balance * is_ccc
            # What is left after advances is recovered or lost. Advances are repaid first from the recovery.
            left = plan[OWED, min(period + lag, end - 1)] / plan[OWED, period] if lag and defaults else 1.0
            recovered = max(plan[RECOVERING, period] - (1 - left), 0.0)
            totals[DEFAULTS, column] += defaults
            totals[RECOVERIES, column] += defaults * recovered
            totals[LOSSES, column] += defaults * (left - recovered)
        if lag:
            _add_advances(plan, defaulted, lag, end, totals)
    return -1

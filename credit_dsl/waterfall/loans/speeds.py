"""Assumptions as the share of a balance that goes in each period."""

from __future__ import annotations

from typing import TypeGuard

import numpy as np

from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.terms.collateral.assumptions import AbsSpeed, Cdr, Cpr, Mdr, Psa, Sda, Smm
from credit_dsl.waterfall.loans.calendars import LoanPeriods

# The standard curves, as annual rates at the corners of a loan's month of life.
_PSA = ([0, 30], [0.0, 0.06])
_SDA = ([0, 30, 60, 120], [0.0, 0.006, 0.006, 0.0003])


def by_period(values: float | tuple[float, ...], periods: int) -> Floats:
    """The last value holds."""
    listed = np.atleast_1d(np.array(values, dtype=float))
    return listed[np.minimum(np.arange(periods), len(listed) - 1)]


def at_period_ends(values: tuple[float, ...], periods: LoanPeriods, months: int) -> Floats:
    """A list has an entry for every so many months. Each period takes the one that holds at its end."""
    return np.array(values)[np.minimum((periods.elapsed - 1) // months, len(values) - 1)]


def annual_rates(assumption: Psa | Sda, ages: Floats, periods: int) -> Floats:
    curve = _PSA if isinstance(assumption, Psa) else _SDA
    months = ages[:, None] + np.arange(1, periods + 1)
    return np.asarray(by_period(assumption.speed, periods) * np.interp(months, *curve))


def follows_age(assumption: object) -> TypeGuard[Psa | Sda | AbsSpeed]:
    return isinstance(assumption, Psa | Sda | AbsSpeed)


def _surviving(rates: tuple[float, ...], periods: LoanPeriods, months: int) -> Floats:
    """One less the rate. A period that spans several entries of the list takes their geometric mean."""
    elapsed = periods.elapsed
    if elapsed[0] == months == periods.accrual.months:
        return 1 - by_period(rates, len(elapsed))
    monthly = np.repeat(1 - by_period(rates, elapsed[-1] // months + 1), months)[: elapsed[-1]]
    return np.asarray(
        np.multiply.reduceat(monthly, np.append(0, elapsed[:-1])) ** (1 / np.diff(elapsed, prepend=0))
    )


def shares(assumption: object, periods: LoanPeriods, months: int) -> Floats:
    """For a rate that is the same at every age. Any other assumption gives zeros."""
    if not isinstance(assumption, Cdr | Cpr | Mdr | Smm):
        return np.zeros(len(periods.exposed))
    rate = assumption.rate
    surviving = _surviving(rate, periods, months) if isinstance(rate, tuple) else 1 - rate
    return 1 - surviving ** (periods.exposed / 12 if isinstance(assumption, Cdr | Cpr) else periods.exposed)


def shares_by_age(assumption: Psa | Sda | AbsSpeed, ages: Floats, periods: LoanPeriods) -> Floats:
    """A row for each age. These speeds are for monthly loans."""
    count = len(periods.exposed)
    if isinstance(assumption, AbsSpeed):
        speed = by_period(assumption.speed, count)
        left = 1 - speed * (ages[:, None] + np.arange(count))
        # When fewer loans are left than prepay in a month, they all do.
        return np.asarray(1 - (1 - speed / np.maximum(left, np.maximum(speed, 1e-300))) ** periods.exposed)
    # A rate can pass 100% only after the loan has matured: the pool's validators see to that.
    return np.asarray(
        1 - (1 - np.minimum(annual_rates(assumption, ages, count), 1)) ** (periods.exposed / 12)
    )

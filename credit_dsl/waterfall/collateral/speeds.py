"""Assumptions as the share of a balance that goes in each period."""

from __future__ import annotations

from typing import TypeGuard

import numpy as np

from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.terms.collateral.assumptions import AbsSpeed, Cdr, Cpr, Mdr, Psa, Sda, Smm

# The standard curves, as annual rates at the corners of a loan's month of life.
_PSA = ([0, 30], [0.0, 0.06])
_SDA = ([0, 30, 60, 120], [0.0, 0.006, 0.006, 0.0003])


def by_period(values: float | tuple[float, ...], periods: int) -> Floats:
    """The last value holds."""
    listed = np.atleast_1d(np.array(values, dtype=float))
    return listed[np.minimum(np.arange(periods), len(listed) - 1)]


def annual_rates(assumption: Psa | Sda, ages: Floats, periods: int) -> Floats:
    curve = _PSA if isinstance(assumption, Psa) else _SDA
    months = ages[:, None] + np.arange(1, periods + 1)
    return np.asarray(by_period(assumption.speed, periods) * np.interp(months, *curve))


def follows_age(assumption: object) -> TypeGuard[Psa | Sda | AbsSpeed]:
    return isinstance(assumption, Psa | Sda | AbsSpeed)


def shares(assumption: object, periods: int, months: int) -> Floats:
    """For a rate that is the same at every age. Any other assumption gives zeros."""
    if not isinstance(assumption, Cdr | Cpr | Mdr | Smm):
        return np.zeros(periods)
    power = months / 12 if isinstance(assumption, Cdr | Cpr) else months
    if isinstance(assumption.rate, tuple):
        return 1 - (1 - by_period(assumption.rate, periods)) ** power
    return np.full(periods, 1 - (1 - assumption.rate) ** power)


def shares_by_age(assumption: Psa | Sda | AbsSpeed, ages: Floats, periods: int) -> Floats:
    """A row for each age. These speeds are for monthly loans."""
    if isinstance(assumption, AbsSpeed):
        speed = by_period(assumption.speed, periods)
        left = 1 - speed * (ages[:, None] + np.arange(periods))
        # When fewer loans are left than prepay in a month, they all do.
        return np.asarray(speed / np.maximum(left, np.maximum(speed, 1e-300)))
    # A rate can pass 100% only after the loan has matured: the pool's validators see to that.
    return np.asarray(1 - (1 - np.minimum(annual_rates(assumption, ages, periods), 1)) ** (1 / 12))

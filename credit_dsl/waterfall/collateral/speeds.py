"""Assumptions as the share of a balance that goes in each period."""

from __future__ import annotations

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


def shares(assumption: object, ages: Floats, periods: int, months: int) -> Floats:
    """A row for each age, or one row for all. An assumption that is not a rate gives zeros."""
    if isinstance(assumption, Cdr | Cpr):
        return 1 - (1 - by_period(assumption.rate, periods)) ** (months / 12)
    if isinstance(assumption, Mdr | Smm):
        return 1 - (1 - by_period(assumption.rate, periods)) ** months
    if isinstance(assumption, Psa | Sda):
        distinct, index = np.unique(ages, return_inverse=True)
        # A rate can pass 100% only after the loan has matured: the pool's rules see to that.
        annual = np.minimum(annual_rates(assumption, distinct, periods), 1)
        return np.asarray(1 - (1 - annual) ** (1 / 12))[index]
    if isinstance(assumption, AbsSpeed):
        speed = by_period(assumption.speed, periods)
        left = 1 - speed * (ages[:, None] + np.arange(periods))
        # When fewer loans are left than prepay in a month, they all do.
        return np.asarray(speed / np.maximum(left, np.maximum(speed, 1e-300)))
    return np.zeros(periods)

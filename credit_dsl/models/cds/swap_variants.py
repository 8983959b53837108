"""Exact legs for swaps that the standard model does not cover, and scaled hazard rates."""

from __future__ import annotations

import numpy as np

from credit_dsl.models.market.curves import Curve, rates_at
from credit_dsl.models.market.premium import FRACTION, FROM, ORIGIN, PAYMENT, TO, PremiumSchedule
from credit_dsl.models.numerics.arrays import Floats


def _areas(schedule: PremiumSchedule, *curves: Curve) -> Floats:
    """The integral of the curves' product over each period."""
    bounds = np.append(schedule.periods[:1, FROM], schedule.periods[:, TO])
    cuts = np.unique(
        np.clip(np.concatenate([bounds, *(each.times for each in curves)]), bounds[0], bounds[-1])
    )
    exponent = np.sum([each.integral(cuts) for each in curves], axis=0)
    decay = np.diff(exponent)
    mean = np.divide(-np.expm1(-decay), decay, out=np.ones_like(decay), where=decay != 0)
    so_far = np.append(0.0, np.cumsum(np.exp(-exponent[:-1]) * mean * np.diff(cuts)))
    return np.diff(so_far[np.searchsorted(cuts, bounds)])


def continuous_annuity(schedule: PremiumSchedule, discount: Curve, survival: Curve) -> float:
    return schedule.accrual_rate * float(_areas(schedule, discount, survival).sum())


def period_end_legs(schedule: PremiumSchedule, discount: Curve, survival: Curve) -> tuple[float, float]:
    """The value of 1 paid at the end of the period of default, and the annuity."""
    periods = schedule.periods
    opening, closing = survival.value(periods[:, FROM]), survival.value(periods[:, TO])
    # The expected time accrued at default, from integrating by parts.
    accrued = (
        (periods[:, FROM] - periods[:, ORIGIN]) * opening
        - (periods[:, TO] - periods[:, ORIGIN]) * closing
        + _areas(schedule, survival)
    )
    factors = discount.value(periods[:, PAYMENT])
    premiums = periods[:, FRACTION] * closing + schedule.accrual_rate * accrued
    return float((opening - closing) @ factors), float(premiums @ factors)


def scaled(survival: Curve, scale: Curve) -> Curve:
    """The curve whose hazard rate is, at each time, the product of the two curves' rates."""
    times = np.union1d(survival.times, scale.times)
    return Curve(times, rates_at(survival, times) * rates_at(scale, times))

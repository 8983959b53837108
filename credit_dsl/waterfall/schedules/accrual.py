"""The interest that a note's coupon promises."""

from __future__ import annotations

from datetime import date
from typing import Annotated

import numpy as np
from attrs import frozen

from credit_dsl.base.errors import Fault
from credit_dsl.base.units import Tenor
from credit_dsl.dates.arithmetic import curve_time
from credit_dsl.models.numerics.arrays import Floats, array_field
from credit_dsl.pricing.legs.coupons import Projection
from credit_dsl.schema.members import From, step, validator
from credit_dsl.terms.conventions import DayCount
from credit_dsl.terms.deals.note_coupons import NoteCoupon
from credit_dsl.terms.market.coupons import Floating
from credit_dsl.waterfall.schedules.timeline import DealTimeline, Timeline, accrual_dates, year_fractions


@frozen
class Accrual:
    """A note's periods: the curve times at which each starts and ends, and its year fraction."""

    starts: Floats = array_field()
    ends: Floats = array_field()
    fractions: Floats = array_field()


@validator(NoteCoupon)
def day_count_has_dates(day_count: DayCount | None, valuation_date: date | None) -> None:
    if valuation_date is None and day_count not in (None, DayCount.THIRTY_360):
        message = "day_count needs real dates, but the book is undated"
        raise Fault("undated", message, "remove it, or give valuation_date a date", "day_count")


@step(NoteCoupon)
def accrual(day_count: DayCount | None, timeline: DealTimeline, valuation_date: date | None) -> Accrual:
    if day_count is None or timeline.schedule is None:
        return Accrual(timeline.starts, timeline.ends, timeline.accruals)
    days = accrual_dates(timeline.periods, timeline.schedule, day_count)
    bounds = np.array([curve_time(valuation_date, day) for day in days])
    return Accrual(bounds[:-1], bounds[1:], year_fractions(timeline.periods, timeline.schedule, day_count))


def _periods_before(timeline: Timeline, when: Tenor | date) -> int:
    """How many periods start before a date, or a tenor from closing."""
    periods = timeline.periods
    if isinstance(when, date) and periods.closing and when <= periods.closing:
        return 0
    ended = periods.ending_by(when, "step_up_after")
    if periods.cycle is None:
        assert isinstance(when, Tenor)
        return periods.ending_by(when + Tenor(days=-1e-3)) + 1
    return ended if ended and periods.cycle[ended - 1] == periods.day(when) else ended + 1


@step(NoteCoupon)
def accrual_rates(
    coupon: float | Floating,
    floating: Annotated[Projection | None, From("coupon.projection")],
    step_up: float | None,
    step_up_after: Tenor | date | None,
    accrual: Accrual,
    timeline: DealTimeline,
) -> tuple[float, ...]:
    """The interest due in each period on a balance of 1."""
    if floating:
        rates = floating.rates(accrual.starts, accrual.ends, accrual.fractions)
    else:
        rates = np.full(len(accrual.fractions), coupon, dtype=float)
    if step_up and step_up_after:
        rates[_periods_before(timeline, step_up_after) :] += step_up
    return tuple(np.maximum(rates, 0.0) * accrual.fractions)

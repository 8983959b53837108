"""What accrues in each period on a note, an account, a hedge or a facility."""

from __future__ import annotations

from datetime import date
from typing import Annotated

import numpy as np

from credit_dsl.base.errors import Fault
from credit_dsl.base.units import Tenor
from credit_dsl.models.market.curves import Curve
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.pricing.legs.coupons import Coupon, CouponProjections, Projection, Projections, coupon_of
from credit_dsl.schema.members import From, step, validator
from credit_dsl.terms.conventions import DayCount
from credit_dsl.terms.deals.deals import Account
from credit_dsl.terms.deals.note_coupons import NoteCoupon
from credit_dsl.terms.deals.support import RateCap, RateSwap, Support
from credit_dsl.terms.market.coupons import CouponTerms, Floating
from credit_dsl.waterfall.schedules.timeline import DealTimeline, Timeline

ByPeriod = tuple[float, ...]
RateProjection = Annotated[Projections, From("rate.projection")]


def _yearly(coupon: Coupon, timeline: Timeline, field: str, day_count: DayCount | None = None) -> Floats:
    periods = timeline.accrual(day_count)
    rates, _, lacks_fixing = coupon.rates(periods)
    if lacks_fixing:
        message = f"the period that began on {timeline.periods.start} has no fixing"
        raise Fault("missing-fixing", message, "give the index for that period, as in fixing: 4.31%", field)
    return rates


@validator(NoteCoupon)
def day_count_has_dates(day_count: DayCount | None, valuation_date: date | None) -> None:
    if valuation_date is None and day_count not in (None, DayCount.THIRTY_360):
        message = "day_count needs real dates, but the book is undated"
        raise Fault("undated", message, "remove it, or give valuation_date a date", "day_count")


def _periods_before(timeline: Timeline, when: Tenor | date) -> int:
    """How many periods start before a date, or a tenor from closing."""
    periods = timeline.periods
    if periods.cycle is None or periods.start is None:
        assert isinstance(when, Tenor)
        return periods.ending_by(when + Tenor(days=-1e-3)) + 1
    if (day := periods.day(when, "step_up_after")) <= periods.start:
        return 0
    ended = periods.ending_by(day)
    return ended if ended and periods.cycle[ended - 1] == day else ended + 1


@step(NoteCoupon)
def schedule(coupon: CouponTerms, projections: CouponProjections) -> Coupon:
    return coupon_of(coupon, projections)


@step(NoteCoupon)
def accrual_rates(
    schedule: Coupon,
    day_count: DayCount | None,
    step_up: float | None,
    step_up_after: Tenor | date | None,
    timeline: DealTimeline,
) -> ByPeriod:
    """The interest due in each period on a balance of 1, before any coupon_cap."""
    rates = _yearly(schedule, timeline, "coupon", day_count)
    if step_up and step_up_after:
        rates[_periods_before(timeline, step_up_after) :] += step_up
    return tuple(np.maximum(rates, 0.0) * timeline.accrual(day_count).fractions)


@step(RateSwap, name="accrual_rates")
def swap_rates(
    pays: CouponTerms,
    receives: CouponTerms,
    paid: Annotated[Projections, From("pays.projection")],
    received: Annotated[Projections, From("receives.projection")],
    timeline: DealTimeline,
) -> ByPeriod:
    incoming = _yearly(coupon_of(receives, received), timeline, "receives")
    return tuple((incoming - _yearly(coupon_of(pays, paid), timeline, "pays")) * timeline.accruals)


@step(RateCap, name="accrual_rates")
def cap_rates(
    terms: RateCap, curve: Annotated[Curve | None, From("index.curve")], timeline: DealTimeline
) -> ByPeriod:
    excess = Floating(index=terms.index, margin=-terms.strike, floor=terms.strike, fixing=terms.fixing)
    index = terms.index if isinstance(terms.index, float) else curve
    assert index is not None
    return tuple(_yearly(Coupon((Projection(index, excess),)), timeline, "index") * timeline.accruals)


@step(Support, name="accrual_rates")
def support_rates(rate: CouponTerms, floating: RateProjection, timeline: DealTimeline) -> ByPeriod:
    # As with a note, a rate below zero earns nothing.
    return tuple(np.maximum(_yearly(coupon_of(rate, floating), timeline, "rate"), 0.0) * timeline.accruals)


@step(Account, name="accrual_rates")
def account_rates(rate: CouponTerms, floating: RateProjection, timeline: DealTimeline) -> ByPeriod:
    return tuple(_yearly(coupon_of(rate, floating), timeline, "rate") * timeline.accruals)

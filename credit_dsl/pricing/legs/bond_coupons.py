"""A bond's coupon rates, from its fixings and the forward curve."""

from __future__ import annotations

from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from credit_dsl.base.errors import Fault
from credit_dsl.dates.arithmetic import curve_time
from credit_dsl.models.market.curves import Curve
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.pricing.legs.bond_periods import CouponPeriods
from credit_dsl.pricing.legs.coupons import AccrualPeriods, Coupon, Projection
from credit_dsl.terms.conventions import DayCount

Fixings = float | dict[date, float] | None


class BondRates(NamedTuple):
    """An item for each period. Those already paid have a rate of zero."""

    rates: Floats
    # NaN where the coupon is fixed.
    index_rates: Floats
    # For a compounded coupon that is under way: its rate over the days so far.
    to_date: float | None = None


def accrual_periods(periods: CouponPeriods, months: int, today: float = 0.0) -> AccrualPeriods:
    """With `today`, as they will be seen at that curve time."""
    day_count = periods.dates.day_count if periods.dates else DayCount.THIRTY_360
    ages = np.round(12 * (periods.starts - periods.starts[0]))
    starts, ends = periods.starts - today, periods.ends - today
    return AccrualPeriods(starts, ends, periods.fractions, ages, months, day_count, periods.due, periods.time)


def _missing(periods: CouponPeriods, start: float) -> Fault:
    began = f"on {periods.show(start)}" if periods.dates else f"{periods.show(-start)} ago"
    example = f"{{ {periods.show(start)}: 4% }}" if periods.dates else "4%"
    message = f"the period that began {began} has no fixing"
    return Fault("missing-fixing", message, f"give the index, as in fixings: {example}", "coupon")


def _in_force(fixings: dict[date, float], day: date) -> float | None:
    """Each fixing holds until the next."""
    latest = max((each for each in fixings if each <= day), default=None)
    return None if latest is None else fixings[latest]


def _compounded(
    entry: Projection, periods: CouponPeriods, number: int, fixings: dict[date, float]
) -> tuple[float, float]:
    """The index over the whole of a period that has begun, and over its days so far."""
    dates, start, end = periods.dates, periods.starts[number], periods.ends[number]
    assert dates
    lookback, calendar = int(entry.terms.lookback.days) if entry.terms.lookback else 0, dates.calendar

    def growth_to(last: date) -> float:
        day, growth = dates.day(start), 1.0
        while day < last:
            observed = calendar.preceding(day)
            for _ in range(lookback):
                observed = calendar.preceding(observed - timedelta(1))
            if (rate := _in_force(fixings, observed)) is None:
                message = f"the compounded coupon needs the rate of {observed}, and the fixings start later"
                raise Fault("missing-fixing", message, f"add {observed}: 4% to the fixings", "fixings")
            following = min(calendar.add_business_days(day, 1), last)
            growth *= 1 + rate * dates.schedule.year_fraction(dates.day_count, day, following)
            day = following
        return growth

    # With a lookback, the rates of the next few days are known already.
    today, known = (
        min(each, dates.day(end)) for each in (dates.today, calendar.add_business_days(dates.today, lookback))
    )
    now, until = (curve_time(dates.today, each) for each in (today, known))
    rest = periods.years(until, end)
    ahead = 1 + rest * entry.forwards(np.array([until]), np.array([end]), np.array([rest]))[0]
    return (growth_to(known) * ahead - 1) / periods.years(start, end), (growth_to(today) - 1) / periods.years(
        start, now
    )


def _fixing(periods: CouponPeriods, number: int, fixings: dict[date, float], months: int) -> float | None:
    """The last fixing is not stretched over a whole period, because then a newer one was surely forgotten."""
    assert periods.dates
    start = periods.dates.day(periods.starts[number])
    is_recent = start in fixings or (start - max(fixings)).days < 25 * months
    return (
        _in_force(fixings, start)
        if start in fixings or (start <= periods.dates.today and is_recent)
        else None
    )


def bond_rates(coupon: Coupon, periods: CouponPeriods, months: int, fixings: Fixings) -> BondRates:
    unpaid, (rates, index) = periods.payments > 0, np.zeros((2, len(periods.ends)))
    for time in map(periods.time, fixings if isinstance(fixings, dict) else ()):
        if time > 0 and time not in periods.starts:
            message = f"no period begins on {periods.show(time)}"
            raise Fault("conflict", message, "date each fixing by its period's first day", "fixings")
    if not unpaid.any():
        return BondRates(rates, index)
    first, own = int(unpaid.argmax()), accrual_periods(periods, months).part(unpaid)
    if isinstance(fixings, float):
        coupon = coupon.changed(fixing=fixings)
    known: dict[int, tuple[Projection, float]] = {}
    to_date = None
    for rows, entry in coupon.stretches(own):
        for number in range(first + rows.start, first + rows.stop) if isinstance(entry, Projection) else ():
            assert isinstance(entry, Projection)
            has_begun, fixing = periods.starts[number] < 0, None
            if isinstance(fixings, dict) and entry.terms.compounded:
                if has_begun:
                    fixing, so_far = _compounded(entry, periods, number, fixings)
                    to_date = float(entry.at_index(so_far))
            elif isinstance(fixings, dict):
                fixing = _fixing(periods, number, fixings, months)
            if fixing is not None:
                known[number] = entry, fixing
            elif has_begun and number > first and isinstance(entry.index, Curve):
                raise _missing(periods, periods.starts[number])
    if first in known:
        coupon = coupon.changed(fixing=known.pop(first)[1])
    rates[unpaid], index[unpaid], lacks_fixing = coupon.rates(own)
    if lacks_fixing:
        raise _missing(periods, periods.starts[first])
    for number, (entry, fixing) in known.items():
        rates[number], index[number] = entry.at_index(fixing), fixing
    return BondRates(rates, index, to_date)

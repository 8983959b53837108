"""A bond's coupon periods, dated and undated."""

from __future__ import annotations

import math
from datetime import date, timedelta
from itertools import pairwise

import numpy as np
from attrs import evolve, frozen

from credit_dsl.base.errors import Fault
from credit_dsl.base.units import Tenor
from credit_dsl.dates.arithmetic import DAYS_IN_CURVE_YEAR, add_tenor, curve_time
from credit_dsl.dates.calendars import CALENDARS, WEEKENDS, Calendar
from credit_dsl.dates.schedules import Cycle, Schedule, month_end, schedule
from credit_dsl.models.numerics.arrays import Floats, array_field
from credit_dsl.terms.conventions import BusinessDays, DayCount, Roll


@frozen
class CouponDates:
    today: date
    # The day from which a tenor in the bond's terms counts.
    origin: date
    schedule: Schedule
    day_count: DayCount
    calendar: Calendar = WEEKENDS

    def day(self, time: float) -> date:
        return self.today + timedelta(round(time * DAYS_IN_CURVE_YEAR))


@frozen
class CouponPeriods:
    """Every period since issue, or since the last coupon if the issue date is not known. In curve time."""

    starts: Floats = array_field()
    ends: Floats = array_field()
    payments: Floats = array_field()
    # The unadjusted coupon dates, before any roll to a business day.
    due: Floats = array_field()
    settlement: float = 0.0
    dates: CouponDates | None = None

    def years(self, start: float, end: float) -> float:
        """The year fraction between two curve times, on the bond's day count."""
        if self.dates is None:
            return float(end - start)
        if end < start:
            return -self.years(end, start)
        return self.dates.schedule.year_fraction(self.dates.day_count, *map(self.dates.day, (start, end)))

    @property
    def fractions(self) -> Floats:
        return np.array([self.years(*period) for period in zip(self.starts, self.ends, strict=True)])

    def time(self, when: Tenor | date, *blame: object) -> float:
        """The curve time of a date or tenor in the bond's terms."""
        if self.dates is None:
            # A time that misses a coupon date only by rounding is that date.
            near = self.due[np.abs(self.due - (time := curve_time(None, when))) < 1e-9]
            return float(near[0]) if len(near) else time
        if isinstance(when, date):
            return curve_time(self.dates.today, when)
        day, cycle = add_tenor(self.dates.origin, when, *blame), self.dates.schedule.cycle
        to_month_end = (
            cycle.end_of_month and not when.days and self.dates.origin == month_end(self.dates.origin)
        )
        return curve_time(self.dates.today, month_end(day) if to_month_end else day)

    def show(self, time: float) -> str:
        return str(self.dates.day(time)) if self.dates else f"{time:g}Y"


def undated_periods(years: float, months: int) -> CouponPeriods:
    """Whole periods counted back from maturity, so that the first may have begun already."""
    count = max(math.ceil(years * 12 / months - 1e-9), 1)
    bounds = (round(years * 12, 9) - np.arange(count, -1, -1) * months) / 12
    return CouponPeriods(bounds[:-1], bounds[1:], bounds[1:], bounds[1:])


def _require_order(days: dict[str, date | None]) -> None:
    given = [(name, day) for name, day in days.items() if day]
    for (earlier, first), (later, second) in pairwise(given):
        if first > second or (first == second and (earlier == "issue_date" or later == "maturity")):
            message = f"{earlier} ({first}) must come before {later} ({second})"
            raise Fault("out-of-range", message, "check both dates", earlier, later)


def coupon_schedule(
    today: date,
    maturity: Tenor | date,
    months: int,
    issue_date: date | None = None,
    first_coupon: date | None = None,
    penultimate_coupon: date | None = None,
    end_of_month: bool = False,
) -> Schedule:
    origin = issue_date or today
    end = add_tenor(origin, maturity, "maturity") if isinstance(maturity, Tenor) else maturity
    cycle = Cycle(penultimate_coupon or end, months, end_of_month)
    if isinstance(maturity, Tenor) and not maturity.days and not penultimate_coupon:
        # Count from the origin, because a maturity in February could lose the origin's day of the month.
        cycle = Cycle(origin, months, end_of_month, int(maturity.months))
        end = cycle[0]
    if end.year - today.year > 200:
        raise Fault("out-of-range", f"{end} is more than 200 years away", "check the year", "maturity")
    if first_coupon and not issue_date:
        message = "an odd first period needs a start"
        raise Fault("missing-field", message, "add issue_date", "first_coupon")
    stubs = {"first_coupon": first_coupon, "penultimate_coupon": penultimate_coupon}
    _require_order({"issue_date": issue_date, **stubs, "maturity": end})
    if first_coupon and not cycle.holds(first_coupon):
        cycle = Cycle(first_coupon, months, end_of_month)
        if penultimate_coupon and not cycle.holds(penultimate_coupon):
            message = "first_coupon and penultimate_coupon are not a whole number of periods apart"
            raise Fault("conflict", message, "check both dates, and frequency", *stubs)
    if end_of_month and cycle.anchor != month_end(cycle.anchor):
        message = f"coupons are counted from {cycle.anchor}, which is not the end of a month"
        raise Fault("conflict", message, "take end_of_month out, or change the date", "end_of_month")
    # Start one period before today's, because that period's payment may have been rolled past today.
    current = cycle.number(min(today, penultimate_coupon or end, end - timedelta(1)))
    start = issue_date or cycle[current - 1]
    return schedule(start, end, cycle, first=first_coupon, penultimate=penultimate_coupon)


def dated_periods(
    dates: CouponDates,
    calendar: BusinessDays | None = None,
    roll: Roll | None = None,
    settlement_days: int = 0,
    *,
    roll_accrual: bool = False,
) -> CouponPeriods:
    business_days = CALENDARS[calendar or BusinessDays.WEEKENDS]
    roll = roll or (Roll.FOLLOWING if calendar else Roll.UNADJUSTED)
    days = dates.schedule.dates
    due = np.array([curve_time(dates.today, day) for day in days])
    rolled = np.array([curve_time(dates.today, business_days.adjust(day, roll)) for day in days])
    bounds = rolled if roll_accrual else due
    if (np.diff(bounds) <= 0).any() or (np.diff(rolled[1:]) <= 0).any():
        message = "two coupon dates roll to the same day"
        raise Fault("conflict", message, "make the odd period long: give first_coupon or penultimate_coupon")
    settlement = max(business_days.add_business_days(dates.today, settlement_days), dates.origin)
    return CouponPeriods(
        bounds[:-1],
        bounds[1:],
        rolled[1:],
        due[1:],
        curve_time(dates.today, settlement),
        evolve(dates, calendar=business_days),
    )

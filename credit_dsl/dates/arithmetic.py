"""Date arithmetic, and dates as curve times. A valuation date of None means an undated book."""

from __future__ import annotations

import calendar
from datetime import MAXYEAR, MINYEAR, date, timedelta

from credit_dsl.base.errors import Fault
from credit_dsl.base.units import Tenor

DAYS_IN_CURVE_YEAR = 365


def add_months(day: date, months: int) -> date:
    """The same day of a later month, or that month's last day if it is shorter."""
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    if not MINYEAR <= year <= MAXYEAR:
        raise OverflowError
    last = 28 if day.day <= 28 else calendar.monthrange(year, month + 1)[1]
    return date(year, month + 1, min(day.day, last))


def add_tenor(day: date, tenor: Tenor, *blame: object) -> date:
    if tenor.months != int(tenor.months) or tenor.days != int(tenor.days):
        message = f"{tenor} is not a whole number of months or days, so it gives no date"
        raise Fault("tenor", message, "write whole months or days, as in 18M or 45D", *blame)
    return add_months(day, int(tenor.months)) + timedelta(days=tenor.days)


def curve_time(valuation_date: date | None, when: Tenor | date, *blame: object) -> float:
    """Years from the valuation date: ACT/365F, or the tenor itself in an undated book."""
    if valuation_date is None:
        assert isinstance(when, Tenor), "the checker refuses a date in an undated book"
        return when.years
    day = add_tenor(valuation_date, when, *blame) if isinstance(when, Tenor) else when
    return (day - valuation_date).days / DAYS_IN_CURVE_YEAR


def time_ahead(valuation_date: date | None, when: Tenor | date) -> float:
    """Curve time for a measure's argument, which may not lie in the past."""
    time = curve_time(valuation_date, when)
    if time < 0:
        raise Fault("in-the-past", f"{when} is before the valuation date", "ask for a later time")
    return time


def months_between(start: date, end: date) -> float:
    """Whole months, and a part of a month as its share of that month's days."""
    whole = (end.year - start.year) * 12 + end.month - start.month
    whole -= add_months(start, whole) > end
    before, after = add_months(start, whole), add_months(start, whole + 1)
    return whole + (end - before).days / (after - before).days

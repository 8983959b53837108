"""Overnight-index swaps, with the conventions of each index."""

from __future__ import annotations

from collections.abc import Callable
from datetime import date
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from credit_dsl.base.errors import Fault, listed
from credit_dsl.base.units import Tenor
from credit_dsl.dates.arithmetic import add_months, add_tenor, curve_time
from credit_dsl.dates.calendars import CALENDARS, Calendar
from credit_dsl.dates.day_counts import actual_360, actual_365
from credit_dsl.dates.schedules import month_end
from credit_dsl.models.market.rate_bootstrap import OvernightSwap
from credit_dsl.terms.market.curves import OvernightIndex


class OvernightConventions(NamedTuple):
    currency: str
    calendar: Calendar
    spot_days: int
    day_count: Callable[[date, date], float]
    payment_days: int


_CONVENTIONS = {
    OvernightIndex.SOFR: OvernightConventions("USD", CALENDARS["sofr"], 2, actual_360, 2),
    OvernightIndex.ESTR: OvernightConventions("EUR", CALENDARS["target"], 2, actual_360, 1),
    OvernightIndex.SONIA: OvernightConventions("GBP", CALENDARS["london"], 0, actual_365, 0),
    OvernightIndex.TONA: OvernightConventions("JPY", CALENDARS["tokyo"], 2, actual_365, 2),
}


def conventions_of(index: OvernightIndex | None, currency: str | None) -> OvernightConventions:
    usual = next((name for name, each in _CONVENTIONS.items() if each.currency == currency), None)
    if (chosen := index or usual) is None:
        known = listed(f"{name} ({each.currency})" for name, each in _CONVENTIONS.items())
        message = f"the index of these {currency or 'overnight'} swaps is not known"
        raise Fault("missing-field", message, f"add index: {known}; or else give zero_rates", "ois")
    found = _CONVENTIONS[chosen]
    if currency not in (None, found.currency):
        message = f"{chosen} is a {found.currency} rate, but this curve is in {currency}"
        raise Fault("currency", message, f"write index: {usual}" if usual else "give zero_rates", "index")
    return found


def _period_bounds(spot: date, tenor: Tenor, earlier: range, calendar: Calendar) -> list[date]:
    days = [*(add_months(spot, month) for month in earlier), add_tenor(spot, tenor, ("ois", tenor))]
    if tenor.months and spot == calendar.preceding(month_end(spot)):
        days = [month_end(day) for day in days]
    # Modified following could bring a swap of a few days back to its own start.
    return [
        spot,
        *(max(calendar.modified_following(day), calendar.add_business_days(spot, 1)) for day in days),
    ]


def overnight_swap(
    valuation_date: date | None, tenor: Tenor, rate: float, conventions: OvernightConventions
) -> OvernightSwap:
    """Both legs pay yearly, counted back from the end, so a stub comes first."""
    if (tenor.months and tenor.days) or tenor.months != int(tenor.months) or tenor.days > 366:
        raise Fault("tenor", f"a swap cannot run for {tenor}", "write whole months or years", ("ois", tenor))
    earlier = range(int(tenor.months) - 12, 0, -12)[::-1]
    if valuation_date is None:
        times = np.array([0.0, *(month / 12 for month in earlier), tenor.years])
        return OvernightSwap(times, times[1:], rate * np.diff(times))
    calendar = conventions.calendar
    try:
        spot = calendar.following(calendar.add_business_days(valuation_date, conventions.spot_days))
        days = _period_bounds(spot, tenor, earlier, calendar)
        paid = [calendar.add_business_days(day, conventions.payment_days) for day in days[1:]]
    except Fault as fault:
        raise Fault(fault.code, fault.message, fault.hint, ("ois", tenor)) from None
    return OvernightSwap(
        np.array([curve_time(valuation_date, day) for day in days]),
        np.array([curve_time(valuation_date, day) for day in paid]),
        rate * np.array([conventions.day_count(*period) for period in pairwise(days)]),
    )

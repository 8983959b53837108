"""Business days."""

from __future__ import annotations

import functools
from datetime import date, timedelta

from attrs import frozen

from credit_dsl.base.errors import Fault

_DAY = timedelta(days=1)


@functools.cache
def _holidays(market: str, year: int) -> frozenset[date]:
    import holidays

    found = holidays.financial_holidays(market, years=year)
    # For a year that it does not cover, the holidays package silently returns none.
    if not found.start_year <= year <= found.end_year:
        message = f"the {market} calendar has no holidays for {year}"
        raise Fault(
            "calendar", message, f"keep dates between {found.start_year} and {found.end_year}", "calendar"
        )
    return frozenset(found)


def _is_good_friday(day: date) -> bool:
    # Good Friday is the only Friday in March or April on which TARGET closes.
    return day.weekday() == 4 and day.month in (3, 4) and day in _holidays("XECB", day.year)


@frozen(cache_hash=True)
class Calendar:
    """Weekends, and the holidays of the named markets."""

    markets: tuple[str, ...] = ()
    # Closed on every Good Friday, even one on which its markets open for the morning.
    good_friday: bool = False

    def __or__(self, other: Calendar) -> Calendar:
        """Closed when either is."""
        return Calendar(
            tuple(dict.fromkeys(self.markets + other.markets)), self.good_friday or other.good_friday
        )

    def is_business_day(self, day: date) -> bool:
        if self.good_friday and _is_good_friday(day):
            return False
        return day.weekday() < 5 and not any(day in _holidays(market, day.year) for market in self.markets)

    def following(self, day: date) -> date:
        while not self.is_business_day(day):
            day += _DAY
        return day

    def preceding(self, day: date) -> date:
        while not self.is_business_day(day):
            day -= _DAY
        return day

    def modified_following(self, day: date) -> date:
        adjusted = self.following(day)
        return adjusted if adjusted.month == day.month else self.preceding(day)

    def adjust(self, day: date, roll: str) -> date:
        """Apply a business day convention. `roll` is its name in a deal file."""
        conventions = {
            "following": self.following,
            "modified_following": self.modified_following,
            "preceding": self.preceding,
        }
        return day if roll == "unadjusted" else conventions[roll](day)

    def add_business_days(self, day: date, count: int) -> date:
        for _ in range(count):
            day = self.following(day + _DAY)
        return day


WEEKENDS = Calendar()
TOKYO = Calendar(("XJPX",))

# Keyed by the name that a deal file uses.
CALENDARS = {
    "weekends": WEEKENDS,
    "new_york": Calendar(("USNY",)),
    "us_government": Calendar(("USGS",)),
    "sofr": Calendar(("USGS",), good_friday=True),
    "london": Calendar(("XLON",)),
    "target": Calendar(("XECB",)),
    "tokyo": TOKYO,
}

"""Coupon schedules, with stubs and month ends."""

from __future__ import annotations

import calendar
from datetime import date
from itertools import pairwise

from attrs import frozen

from credit_dsl.dates.arithmetic import add_months
from credit_dsl.dates.day_counts import DAY_COUNTS, actual_actual_icma


def month_end(day: date) -> date:
    return day.replace(day=calendar.monthrange(day.year, day.month)[1])


@frozen
class Cycle:
    """Regular coupon dates, a whole number of periods before and after an anchor date.

    Each date is counted from the anchor, so that a short month does not shift the dates after it.
    """

    anchor: date
    months: int
    end_of_month: bool = False
    # Months from the anchor to date 0. Date 0 cannot be the anchor itself if its month is too short for the
    # roll day.
    offset: int = 0

    def __getitem__(self, number: int) -> date:
        day = add_months(self.anchor, self.offset + number * self.months)
        return month_end(day) if self.end_of_month else day

    def number(self, day: date) -> int:
        """The index of the cycle's last date on or before `day`."""
        months = 12 * (day.year - self.anchor.year) + day.month - self.anchor.month - self.offset
        number = months // self.months
        return number if self[number] <= day else number - 1

    def holds(self, day: date) -> bool:
        """Whether `day` is one of the cycle's dates."""
        return self[self.number(day)] == day


@frozen
class Schedule:
    """The unadjusted period boundaries, including the start, and the cycle of the regular periods."""

    dates: tuple[date, ...]
    cycle: Cycle

    @property
    def periods(self) -> list[tuple[date, date]]:
        return list(pairwise(self.dates))

    def is_regular(self, start: date, end: date) -> bool:
        number = self.cycle.number(start)
        return (self.cycle[number], self.cycle[number + 1]) == (start, end)

    def year_fraction(self, day_count: str, start: date, end: date) -> float:
        """The accrual fraction between two dates. `day_count` is the convention's name in a deal file."""
        if day_count != "act_act_icma":
            return DAY_COUNTS[day_count](start, end)
        numbers = range(self.cycle.number(start), self.cycle.number(end) + 2)
        return actual_actual_icma(start, end, (self.cycle[each] for each in numbers), self.cycle.months)


def schedule(
    start: date, end: date, cycle: Cycle, *, first: date | None = None, penultimate: date | None = None
) -> Schedule:
    """Periods from start to end, broken at the cycle's dates. What is left at either end is a short stub.

    Anchor the cycle at the end to count backwards, or at the start to count forwards. No period ends before
    `first` or starts after `penultimate`, which makes long stubs.
    """
    inner = (cycle[number] for number in range(cycle.number(start) + 1, cycle.number(end) + 1))
    kept = [day for day in inner if (first or start) <= day <= (penultimate or end) and day < end]
    return Schedule((start, *kept, end), cycle)

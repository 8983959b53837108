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
    """Dates a whole number of periods before and after an anchor. Each is counted from the anchor itself."""

    anchor: date
    months: int
    end_of_month: bool = False
    # Months from the anchor to date 0. It keeps the anchor's day where date 0 falls in a shorter month.
    offset: int = 0

    def __getitem__(self, number: int) -> date:
        day = add_months(self.anchor, self.offset + number * self.months)
        return month_end(day) if self.end_of_month else day

    def number(self, day: date) -> int:
        """That of the last date on or before a day."""
        months = 12 * (day.year - self.anchor.year) + day.month - self.anchor.month - self.offset
        number = months // self.months
        return number if self[number] <= day else number - 1

    def holds(self, day: date) -> bool:
        return self[self.number(day)] == day


@frozen
class Schedule:
    """The unadjusted dates that bound the periods, the start included, and the cycle of the regular ones."""

    dates: tuple[date, ...]
    cycle: Cycle

    @property
    def periods(self) -> list[tuple[date, date]]:
        return list(pairwise(self.dates))

    def is_regular(self, start: date, end: date) -> bool:
        number = self.cycle.number(start)
        return (self.cycle[number], self.cycle[number + 1]) == (start, end)

    def year_fraction(self, day_count: str, start: date, end: date) -> float:
        """`day_count` is spelt as in a deal file."""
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

"""When loans pay, what accrues in each of their periods, and in which month a deal collects each payment."""

from __future__ import annotations

import functools
from datetime import date
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from attrs import evolve, field, frozen

from credit_dsl.base.units import Tenor
from credit_dsl.dates.arithmetic import add_tenor, curve_time
from credit_dsl.dates.schedules import Cycle, Schedule
from credit_dsl.models.numerics.arrays import Floats, Integers
from credit_dsl.pricing.legs.coupons import AccrualPeriods, CouponRates
from credit_dsl.terms.conventions import DayCount
from credit_dsl.waterfall.periods import ACTUAL, Periods


class LoanCalendar(NamedTuple):
    """What some loans share of their payment dates. With no cut-off, they count from the deal's start."""

    months: int
    day_count: DayCount = DayCount.THIRTY_360
    cutoff: date | None = None
    # For loans with dates of their own. Date 0 begins the period that they pay next.
    cycle: Cycle | None = None
    # A maturity that is not one of the cycle's dates.
    stub_end: date | None = None

    def follows(self, deal: Periods) -> bool:
        """Whether the loans pay on the deal's own dates."""
        return self.cutoff is None and self.months == deal.months > 1


@frozen(eq=False)
class LoanPeriods:
    accrual: AccrualPeriods
    # The months from the first period's start to each period's end.
    elapsed: Integers
    # The months in each period in which a loan can default or prepay. They start at the cut-off.
    exposed: Floats
    # The month, counted from the deal's start, in which the deal collects each payment.
    collected: Integers
    # The first period's start, and then each period's end. None in an undated book.
    dates: tuple[date, ...] | None
    # For each owner of a coupon, the index that was last projected on these periods, and its rates.
    last_index: dict[object, tuple[object, CouponRates]] = field(factory=dict, init=False, repr=False)


def _time_of(today: date | None, origin: date | None, key: Tenor | date) -> float:
    """A tenor in a loan's terms counts from the cut-off."""
    return curve_time(today, add_tenor(origin, key, "coupon") if origin and isinstance(key, Tenor) else key)


def _dates(
    calendar: LoanCalendar, deal: Periods, start: date, elapsed: list[int]
) -> tuple[list[date], Cycle]:
    if calendar.follows(deal):
        assert deal.cycle
        return [start, *(deal.monthly[each] for each in elapsed)], deal.cycle
    if calendar.cycle is None and calendar.cutoff is None and deal.monthly[0] == start:
        # The deal's cycle remembers the day of the month, which a start in a short month has lost.
        cycle = evolve(deal.monthly, months=calendar.months)
    else:
        cycle = calendar.cycle or Cycle(calendar.cutoff or start, calendar.months)
    days = [cycle[number] for number in range(len(elapsed) + 1)]
    if calendar.stub_end and (last := cycle.number(calendar.stub_end) + 1) < len(days):
        days[last] = calendar.stub_end
    return days, cycle


@functools.lru_cache(maxsize=2048)
def loan_periods(calendar: LoanCalendar, deal: Periods, today: date | None, count: int) -> LoanPeriods:
    months, day_count, follows = calendar.months, calendar.day_count, calendar.follows(deal)
    # To reach the deal's dates, such loans begin with a short period.
    elapsed = ((deal.first_collection % months if follows else 0) or months) + months * np.arange(count)
    exposed, collected = np.diff(elapsed, prepend=0).astype(float), elapsed
    fractions, bounds, days = exposed / 12, np.append(0, elapsed) / 12, None
    due = bounds[1:]
    if deal.start:
        days, cycle = _dates(calendar, deal, deal.start, elapsed.tolist())
        accruing = deal.accrual_dates(days, day_count) if follows else days
        due, bounds = (np.array([curve_time(today, day) for day in each]) for each in (days[1:], accruing))
        schedule = Schedule(tuple(days), cycle)
        for number, (start, end) in enumerate(pairwise(accruing)):
            is_stub = end == calendar.stub_end
            if day_count in ACTUAL or is_stub:
                fractions[number] = schedule.year_fraction(day_count, start, end)
            if calendar.cycle and calendar.cutoff and (is_stub or not number):
                whole = (cycle[number + 1] - start).days
                exposed[number] *= (end - (start if number else calendar.cutoff)).days / whole
        if calendar.cutoff or (deal.determination and not follows):
            collected = np.array([deal.month_collecting(day) for day in days[1:]])
    time_of = functools.partial(_time_of, today, calendar.cutoff or deal.start)
    ages = np.append(0.0, elapsed[:-1])
    accrual = AccrualPeriods(bounds[:-1], bounds[1:], fractions, ages, months, day_count, due, time_of)
    return LoanPeriods(accrual, elapsed, exposed, collected, tuple(days) if days else None)

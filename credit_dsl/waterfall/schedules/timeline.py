"""A deal's periods: their dates, times and accruals."""

from __future__ import annotations

import functools
import operator
from datetime import date
from itertools import pairwise
from typing import Annotated, Any

import numpy as np
from attrs import evolve, frozen

from credit_dsl.base.errors import Fault, listed
from credit_dsl.base.units import Tenor
from credit_dsl.dates.arithmetic import curve_time
from credit_dsl.dates.calendars import CALENDARS
from credit_dsl.dates.day_counts import thirty_360
from credit_dsl.dates.schedules import Schedule, schedule
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.pricing.legs.coupons import AccrualPeriods
from credit_dsl.schema.members import From, step, validator
from credit_dsl.terms.conventions import BusinessDays, DayCount, Frequency, Roll
from credit_dsl.terms.deals.timing import DealTiming
from credit_dsl.waterfall.collateral.aggregation import each_of
from credit_dsl.waterfall.periods import ACTUAL, Periods, first_period, in_months, seasoned_cycle


@frozen(kw_only=True, slots=False)
class Timeline:
    """Each array has an item for each period."""

    periods: Periods
    count: int
    day_count: DayCount
    # None in an undated book, as `origin`, `schedule` and `dates` then are.
    today: date | None

    @property
    def origin(self) -> date | None:
        """What lives and yields count from: the closing, or in a seasoned deal the valuation date."""
        return self.today if self.periods.last_payment else self.periods.closing

    @functools.cached_property
    def schedule(self) -> Schedule | None:
        start, cycle = self.periods.start, self.periods.cycle
        return schedule(start, cycle[self.count - 1], cycle, first=cycle[0]) if start and cycle else None

    @functools.cached_property
    def dates(self) -> list[date] | None:
        """The payment dates."""
        return [self.periods.payment_date(end) for end in self.schedule.dates[1:]] if self.schedule else None

    @functools.cached_property
    def ages(self) -> Floats:
        """Years from closing to each payment, on 30/360."""
        periods = self.periods
        if self.dates is None:
            return self._undated_ends + periods.delay_days / 360
        assert periods.closing and self.schedule
        # Only a payment that is made on its scheduled date can be a whole number of months from closing.
        years = (
            periods.years_from_closing(paid) if paid == end else thirty_360(periods.closing, paid)
            for paid, end in zip(self.dates, self.schedule.dates[1:], strict=True)
        )
        return np.fromiter(years, float)

    @property
    def opening_age(self) -> float:
        """The same for the last payment, or zero if none has been made."""
        periods = self.periods
        if periods.last_payment in (None, periods.closing):
            return 0.0
        return float(evolve(self, periods=periods.after(-1), count=1).ages[0])

    @functools.cached_property
    def times(self) -> Floats:
        """Years from the origin to each payment, on 30/360."""
        if not (self.dates and self.today and self.periods.last_payment):
            return self.ages
        return np.array([thirty_360(self.today, paid) for paid in self.dates])

    @functools.cached_property
    def lengths(self) -> Floats:
        """Years from each payment, or the closing, to the next."""
        return np.diff(self.ages, prepend=self.opening_age)

    @functools.cached_property
    def is_final(self) -> Floats:
        return np.append(np.zeros(self.count - 1), 1.0)

    @property
    def accruals(self) -> Floats:
        """Year fractions on the deal's day count, for fees and accounts."""
        return self.accrual(None).fractions

    @property
    def _undated_ends(self) -> Floats:
        return (self.periods.first_months + self.periods.months * np.arange(self.count)) / 12

    def accrual_dates(self, day_count: DayCount | None) -> list[date]:
        assert self.schedule
        return self.periods.accrual_dates(self.schedule.dates, day_count or self.day_count)

    @functools.cached_property
    def _accruals(self) -> dict[DayCount, AccrualPeriods]:
        return {}

    def accrual(self, day_count: DayCount | None) -> AccrualPeriods:
        """The periods on a note's day count, or with None, on the deal's."""
        day_count = day_count or self.day_count
        if day_count not in self._accruals:
            self._accruals[day_count] = self._accrual(day_count)
        return self._accruals[day_count]

    def _accrual(self, day_count: DayCount) -> AccrualPeriods:
        periods, dates, months = self.periods, self.schedule, self.periods.months
        if dates is None:
            bounds = np.append(0.0, due := self._undated_ends)
            fractions, ages = (
                np.append(periods.first_collection, [months] * (self.count - 1)) / 12,
                bounds[:-1],
            )
        else:
            days = self.accrual_dates(day_count)
            bounds, due = (
                np.array([curve_time(self.today, day) for day in each]) for each in (days, dates.dates[1:])
            )
            fractions = np.array([_year_fraction(dates, day_count, *each) for each in pairwise(days)])
            ages = np.array([periods.years_from_closing(day) for day in dates.dates[:-1]])
        time_of = functools.partial(_time_of, periods, self.today)
        return AccrualPeriods(
            bounds[:-1], bounds[1:], fractions, np.round(12 * ages), months, day_count, due, time_of
        )


def _time_of(periods: Periods, today: date | None, key: Tenor | date) -> float:
    """A tenor in a deal's terms counts from closing."""
    if today is None:
        assert isinstance(key, Tenor), "the checker refuses a date in an undated book"
        return in_months(key) / 12
    return curve_time(today, periods.day(key, "coupon"))


def _year_fraction(dates: Schedule, day_count: DayCount, start: date, end: date) -> float:
    # A whole period of 30-day months is the same whether or not it ends in February.
    if day_count not in ACTUAL and dates.is_regular(start, end):
        return dates.cycle.months / 12
    return dates.year_fraction(day_count, start, end)


def _deal_frequency(frequency: Frequency | None, paying: tuple[Frequency, ...]) -> Frequency:
    found = sorted(set(paying), key=lambda each: each.months)
    if frequency is None and len(found) > 1:
        message = f"the collateral is {listed(found, 'and')}, so the deal must say how often it pays"
        raise Fault("missing-field", message, f"add frequency: {found[-1]}", "collateral")
    if frequency and frequency.months < found[0].months:
        message = f"the deal is {frequency}, but its collateral is {found[0]}"
        hint = "a deal cannot pay more often than its loans"
        raise Fault("conflict", message, hint, "frequency", "collateral")
    return frequency or found[0]


@validator(DealTiming)
def pays_no_faster(frequency: Frequency | None, pools: Annotated[Any, From("collateral.frequency")]) -> None:
    # A note's frequency is known only once its own deal's is: `periods` checks those.
    if all(each_of(pools)):
        _deal_frequency(frequency, each_of(pools))


@validator(DealTiming)
def dates_fit(
    valuation_date: date | None,
    closing: date | None,
    first_payment: Tenor | date | None,
    payment_delay: Tenor | None,
    day_count: DayCount,
    roll: Roll,
    end_of_month: bool,
    last_payment: date | None,
    determination: Tenor | None,
) -> None:
    if valuation_date is None:
        dated = {
            "determination": determination is not None,
            "day_count": day_count is not DayCount.THIRTY_360,
            "roll": roll is not Roll.UNADJUSTED,
            "end_of_month": end_of_month,
        }
        for name in filter(dated.get, dated):
            message = f"{name} needs real dates, but the book is undated"
            raise Fault("undated", message, "remove it, or give valuation_date a date", name)
    elif closing and last_payment and last_payment < closing:
        message = f"the last payment, on {last_payment}, is before the closing"
        raise Fault(
            "conflict", message, "in the first period, give the closing as last_payment", "last_payment"
        )
    elif closing and closing < valuation_date and not last_payment:
        message = f"the deal closed on {closing}, before the valuation date"
        hint = "add last_payment, and give the balances of today; in the first period, that is the closing"
        raise Fault("in-the-past", message, hint, "closing")
    for name, days in (("payment_delay", payment_delay), ("determination", determination)):
        if days and (days.months or days.days % 1):
            message = f"a {name.replace('_', ' ')} is a whole number of days, which {days} is not"
            raise Fault("tenor", message, "write days, as in 14D", name)
    if first_payment:
        first_period(closing or last_payment or valuation_date, first_payment, 1, end_of_month)


@step(DealTiming)
def periods(
    valuation_date: date | None,
    closing: date | None,
    frequency: Frequency | None,
    first_payment: Tenor | date | None,
    payment_delay: Tenor | None,
    last_payment: date | None,
    maturity: Tenor | date | None,
    determination: Tenor | None,
    calendar: BusinessDays | tuple[BusinessDays, ...],
    roll: Roll,
    end_of_month: bool,
    pools: Annotated[Any, From("collateral.frequency")],
    notes: Annotated[Any, From("collateral.issue_periods")],
) -> Periods:
    has_closing = closing is not None or last_payment is None
    closing, delay = closing or last_payment or valuation_date, payment_delay.days if payment_delay else 0
    by_months = {each.months: each for each in Frequency}
    paying = [
        pool or by_months[note.months] for pool, note in zip(each_of(pools), each_of(notes), strict=True)
    ]
    months = _deal_frequency(frequency, tuple(paying)).months
    for note in filter(None, each_of(notes)):
        if note.start != (last_payment or closing):
            what = "last_payment" if last_payment or note.last_payment else "closing"
            message = (
                f"the deal starts on {last_payment or closing}, but a note that it holds on {note.start}"
            )
            raise Fault("conflict", message, f"give both deals one {what}", what, "collateral")
        if note.delay_days > delay:
            message = "the deal would pay out a note's cash before that note's payment delay is over"
            raise Fault("conflict", message, f"add payment_delay: {note.delay_days:g}D", "collateral")
    length, cycle = first_period(closing, first_payment, months, end_of_month)
    if last_payment and cycle and (last_payment != closing or not first_payment):
        length, cycle = months, seasoned_cycle(last_payment, cycle, first_payment is not None, maturity)
    found = Periods(
        months=months,
        first_months=length,
        delay_days=delay,
        closing=closing,
        cycle=cycle,
        calendar=functools.reduce(operator.or_, (CALENDARS[each] for each in each_of(calendar))),
        roll=roll,
        last_payment=last_payment,
        has_closing=has_closing,
        determination=int(determination.days) if determination else 0,
    )
    if valuation_date:
        _check_first_period(found, valuation_date)
    return found


def _check_first_period(periods: Periods, today: date) -> None:
    start, cycle = periods.start, periods.cycle
    assert start and cycle
    paid = periods.payment_date(cycle[0])
    if min(paid, periods.adjust(cycle[0])) <= start or thirty_360(start, paid) <= 0:
        message = f"the first payment rolls back to the closing, on {start}, or before it"
        raise Fault("conflict", message, "write a later first_payment", "first_payment", "roll")
    if periods.last_payment and today < min(start, periods.adjust(start)):
        message = f"the last payment, on {start}, is after the valuation date"
        raise Fault(
            "conflict", message, "give the scheduled date on which the present period began", "last_payment"
        )
    if periods.last_payment and today >= paid:
        message = f"the next payment, on {paid}, has been made by the valuation date"
        raise Fault(
            "in-the-past", message, "give the latest payment, and the balances after it", "last_payment"
        )


@step(DealTiming)
def timeline(
    period_count: int, periods: Periods, day_count: DayCount, valuation_date: date | None
) -> Timeline:
    return Timeline(periods=periods, count=period_count, day_count=day_count, today=valuation_date)


DealTimeline = Annotated[Timeline, From("parent.timeline")]

"""A deal's periods, and its collateral's flows aggregated into them."""

from __future__ import annotations

import functools
from datetime import date
from itertools import pairwise
from typing import Annotated, Any

import numpy as np
from attrs import frozen

from credit_dsl.base.errors import Fault, listed
from credit_dsl.base.units import Tenor
from credit_dsl.dates.arithmetic import curve_time
from credit_dsl.dates.day_counts import thirty_360
from credit_dsl.dates.schedules import Schedule, schedule
from credit_dsl.models.numerics.arrays import Floats, array_field
from credit_dsl.schema.members import From, step, validator
from credit_dsl.terms.conventions import BusinessDays, DayCount, Frequency, Roll
from credit_dsl.terms.deals.timing import DealTiming
from credit_dsl.waterfall.collateral.aggregation import aggregate, each_of
from credit_dsl.waterfall.collateral.flows import PoolFlows
from credit_dsl.waterfall.schedules.periods import Periods, first_period, in_months

# These accrue between rolled dates. The others accrue between scheduled dates, as fixed coupons do.
_ACTUAL = (DayCount.ACT_360, DayCount.ACT_365, DayCount.ACT_ACT)


@frozen(kw_only=True, slots=False)
class Timeline:
    """Each array has an item for each period."""

    # Payment dates. None in an undated book.
    dates: list[date] | None
    # Years from closing to each payment, on 30/360, for lives and yields.
    times: Floats = array_field()
    # Year fractions on the deal's day count, for fees and accounts.
    accruals: Floats = array_field()
    # Curve times at which each period starts and ends, for floating rates.
    starts: Floats = array_field()
    ends: Floats = array_field()
    periods: Periods
    day_count: DayCount
    # None in an undated book.
    schedule: Schedule | None

    @functools.cached_property
    def lengths(self) -> Floats:
        """Years from each payment, or the closing, to the next."""
        return np.diff(self.times, prepend=0.0)

    @functools.cached_property
    def is_final(self) -> Floats:
        return np.append(np.zeros(len(self.times) - 1), 1.0)


def accrual_dates(periods: Periods, dates: Schedule, day_count: DayCount) -> list[date]:
    """Closing, and then the end of each period."""
    closing, *ends = dates.dates
    return [closing, *(map(periods.adjust, ends) if day_count in _ACTUAL else ends)]


def year_fractions(periods: Periods, dates: Schedule, day_count: DayCount) -> Floats:
    fractions = [
        # A whole period of 30-day months is the same whether or not it ends in February.
        periods.months / 12
        if day_count not in _ACTUAL and dates.is_regular(start, end)
        else dates.year_fraction(day_count, start, end)
        for start, end in pairwise(accrual_dates(periods, dates, day_count))
    ]
    return np.array(fractions)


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
) -> None:
    if valuation_date is None:
        dated = {
            "day_count": day_count is not DayCount.THIRTY_360,
            "roll": roll is not Roll.UNADJUSTED,
            "end_of_month": end_of_month,
        }
        for name in filter(dated.get, dated):
            message = f"{name} needs real dates, but the book is undated"
            raise Fault("undated", message, "remove it, or give valuation_date a date", name)
    elif closing and closing < valuation_date:
        message = f"the deal closed on {closing}, before the valuation date"
        hint = "value it on its last payment date, with the balances of that day, and leave closing out"
        raise Fault("in-the-past", message, hint, "closing")
    if payment_delay and (payment_delay.months or payment_delay.days % 1):
        message = f"a payment delay is a whole number of days, which {payment_delay} is not"
        raise Fault("tenor", message, "write days, as in 14D", "payment_delay")
    if first_payment:
        first_period(closing or valuation_date, first_payment, 1, end_of_month)


@step(DealTiming)
def periods(
    valuation_date: date | None,
    closing: date | None,
    frequency: Frequency | None,
    first_payment: Tenor | date | None,
    payment_delay: Tenor | None,
    calendar: BusinessDays,
    roll: Roll,
    end_of_month: bool,
    pools: Annotated[Any, From("collateral.frequency")],
    notes: Annotated[Any, From("collateral.issue_periods")],
) -> Periods:
    closing, delay = closing or valuation_date, payment_delay.days if payment_delay else 0
    by_months = {each.months: each for each in Frequency}
    paying = [
        pool or by_months[note.months] for pool, note in zip(each_of(pools), each_of(notes), strict=True)
    ]
    months = _deal_frequency(frequency, tuple(paying)).months
    for note in filter(None, each_of(notes)):
        if note.closing != closing:
            message = f"the deal closes on {closing}, but a note that it holds closes on {note.closing}"
            raise Fault("conflict", message, "give both deals one closing", "closing", "collateral")
        if note.delay_days > delay:
            message = "the deal would pay out a note's cash before that note's payment delay is over"
            raise Fault("conflict", message, f"add payment_delay: {note.delay_days:g}D", "collateral")
    length, cycle = first_period(closing, first_payment, months, end_of_month)
    return Periods(
        months=months,
        first_months=length,
        delay_days=delay,
        closing=closing,
        cycle=cycle,
        calendar=calendar,
        roll=roll,
    )


@step(DealTiming)
def collected(
    periods: Periods,
    maturity: Tenor | date | None,
    first_payment: Tenor | date | None,
    flows: Annotated[Any, From("collateral.flows")],
) -> PoolFlows:
    """All the collateral's flows, with a row for each of the deal's periods."""
    if isinstance(maturity, Tenor) and not first_payment and in_months(maturity) % periods.months:
        message = f"a maturity of {maturity} is not a whole number of {periods.months}-month periods"
        raise Fault("tenor", message, "change the maturity, or give first_payment", "maturity")
    count = periods.count_to(maturity) if maturity else None
    return aggregate(each_of(flows), periods.first_collection, periods.months, count)


@step(DealTiming)
def period_count(collected: PoolFlows) -> int:
    """A step of its own, so that a change in the flows alone leaves the timeline as it is."""
    return len(collected.balance)


@step(DealTiming)
def timeline(
    period_count: int, periods: Periods, day_count: DayCount, valuation_date: date | None
) -> Timeline:
    count, closing, cycle = period_count, periods.closing, periods.cycle
    times = (periods.first_months + periods.months * np.arange(count)) / 12
    if closing is None or cycle is None:
        dates, paid, bounds = None, None, np.append(0.0, times)
        accruals = np.array([periods.first_collection, *[periods.months] * (count - 1)]) / 12
        times = times + periods.delay_days / 360
    else:
        dates = schedule(closing, cycle[count - 1], cycle, first=cycle[0])
        paid = [periods.payment_date(end) for end in dates.dates[1:]]
        if min(paid[0], periods.adjust(cycle[0])) <= closing or thirty_360(closing, paid[0]) <= 0:
            message = f"the first payment rolls back to the closing, on {closing}, or before it"
            raise Fault("conflict", message, "write a later first_payment", "first_payment", "roll")
        accruals = year_fractions(periods, dates, day_count)
        bounds = np.array(
            [curve_time(valuation_date, day) for day in accrual_dates(periods, dates, day_count)]
        )
        for row, day in enumerate(paid):
            if day != cycle[row] or cycle.anchor != closing or not periods.first_months.is_integer():
                times[row] = thirty_360(closing, day)
    return Timeline(
        dates=paid,
        times=times,
        accruals=accruals,
        starts=bounds[:-1],
        ends=bounds[1:],
        periods=periods,
        day_count=day_count,
        schedule=dates,
    )


DealTimeline = Annotated[Timeline, From("parent.timeline")]

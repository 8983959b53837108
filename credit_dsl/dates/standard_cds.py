"""The dates of a standard CDS contract."""

from __future__ import annotations

from datetime import date, timedelta
from itertools import pairwise
from typing import NamedTuple

from credit_dsl.base.errors import Fault
from credit_dsl.base.units import Tenor
from credit_dsl.dates.arithmetic import add_months
from credit_dsl.dates.calendars import TOKYO, WEEKENDS, Calendar

_DAY = timedelta(days=1)
_SEMIANNUAL_ROLLS_BEGIN = date(2015, 12, 20)
SETTLEMENT_DAYS = 3


class Period(NamedTuple):
    """Premium accrues from `start` up to, but not on, `end`."""

    start: date
    end: date
    payment: date


def contract_calendar(currency: str | None) -> Calendar:
    return TOKYO if currency == "JPY" else WEEKENDS


def _roll_on_or_before(day: date, every: int) -> date:
    """The last 20th of March, or of a month a multiple of `every` months from March."""
    roll = add_months(day.replace(day=20), -((day.month - 3) % every))
    return roll if roll <= day else add_months(roll, -every)


def standard_maturity(trade_date: date, when: Tenor | date, *blame: object) -> date:
    """A date as it is, or for a tenor the standard contract's maturity, which is never adjusted."""
    if isinstance(when, date):
        return when
    if when.days or when.months % 3:
        message = f"there is no standard {when} contract: they mature a multiple of 3 months ahead"
        raise Fault("tenor", message, "write a tenor such as 6M or 5Y, or the maturity date", *blame)
    roll = _roll_on_or_before(trade_date, 6 if trade_date >= _SEMIANNUAL_ROLLS_BEGIN else 3)
    return add_months(roll, 3 + int(when.months))


def premium_periods(trade_date: date, maturity: date, months: int, calendar: Calendar) -> list[Period]:
    """The periods still owed at step-in, the day after the trade. Empty once the contract has matured."""
    step_in = trade_date + _DAY
    if maturity < step_in:
        return []
    roll = add_months(_roll_on_or_before(maturity - _DAY, 3), 3)
    starts: list[date] = []
    # Adjust first, compare second: a roll date on a weekend starts its period on the Monday.
    while not starts or starts[-1] > step_in:
        roll = add_months(roll, -months)
        if roll < maturity and (start := calendar.following(roll)) <= maturity:
            starts.append(start)
    periods = [Period(start, end, end) for start, end in pairwise(reversed(starts))]
    return [*periods, Period(starts[0], maturity + _DAY, calendar.following(maturity))]

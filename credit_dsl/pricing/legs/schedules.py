"""Premium schedules in curve time, dated and undated."""

from __future__ import annotations

import functools
import math
from datetime import date, timedelta

import numpy as np
from attrs import evolve

from credit_dsl.base.units import Tenor
from credit_dsl.dates.arithmetic import DAYS_IN_CURVE_YEAR, add_tenor, curve_time
from credit_dsl.dates.calendars import Calendar
from credit_dsl.dates.standard_cds import SETTLEMENT_DAYS, Period, premium_periods, standard_maturity
from credit_dsl.models.market.premium import FRACTION, FROM, ORIGIN, PAYMENT, TO, PremiumSchedule


def contract_time(valuation_date: date | None, maturity: Tenor | date, *blame: object) -> float:
    """Curve time to the maturity of a standard contract."""
    if valuation_date is None:
        return curve_time(None, maturity)
    return curve_time(valuation_date, standard_maturity(valuation_date, maturity, *blame))


def _undated(years: float, months: int) -> PremiumSchedule:
    """Whole periods counted back from maturity. A short first one accrues from today."""
    count = max(math.ceil(years * 12 / months - 1e-9), 1)
    ends = years - np.arange(count - 1, -1, -1) * months / 12
    starts = np.concatenate(([0.0], ends[:-1]))
    return PremiumSchedule(1.0, 0.0, 0.0, np.column_stack((starts, ends, ends, ends - starts, starts)))


def _undated_from(start: float, years: float, months: int) -> PremiumSchedule:
    """As `_undated`, but the first period accrues from `start` if that falls within it."""
    periods = _undated(years - max(start, 0.0), months).periods.copy()
    periods[:, [FROM, TO, PAYMENT, ORIGIN]] += max(start, 0.0)
    periods[0, ORIGIN] = max(start, periods[0, TO] - months / 12)
    periods[0, FRACTION] = periods[0, TO] - periods[0, ORIGIN]
    return PremiumSchedule(1.0, max(0.0, -float(periods[0, ORIGIN])), 0.0, periods)


def effective_day(valuation_date: date, effective_date: Tenor | date) -> date:
    if isinstance(effective_date, date):
        return effective_date
    return add_tenor(valuation_date, effective_date, "effective_date")


def dated_periods(
    trade_date: date,
    maturity: Tenor | date,
    months: int,
    calendar: Calendar,
    effective_date: Tenor | date | None,
) -> list[Period]:
    """The periods still owed. None of them starts before the effective date."""
    last_day = standard_maturity(trade_date, maturity, "maturity")
    if effective_date is None:
        return premium_periods(trade_date, last_day, months, calendar)
    first_day = effective_day(trade_date, effective_date)
    periods = premium_periods(max(trade_date, first_day - timedelta(1)), last_day, months, calendar)
    return [period._replace(start=max(period.start, first_day)) for period in periods]


def _dated(trade_date: date, periods: list[Period], calendar: Calendar) -> PremiumSchedule:
    offsets = np.array([[(day - trade_date).days for day in period] for period in periods]).reshape(-1, 3)
    start, end, payment = offsets.T
    # A curve's value on a date is for the end of that day, so a period is at risk from the eve of its start.
    # The further half day is the ISDA model's: a default is taken to come at midday.
    at_risk = np.array([np.maximum(start - 1, 0), end - 1, payment, start - 1.5]) / DAYS_IN_CURVE_YEAR
    table = np.column_stack((*at_risk[:3], (end - start) / 360, at_risk[3]))
    settlement = curve_time(trade_date, calendar.add_business_days(trade_date, SETTLEMENT_DAYS))
    return PremiumSchedule(
        DAYS_IN_CURVE_YEAR / 360, max(float(1 - start[0]), 0.0) / 360 if periods else 0.0, settlement, table
    )


@functools.lru_cache(maxsize=4096)
def premium_schedule(
    valuation_date: date | None,
    maturity: Tenor | date,
    months: int,
    calendar: Calendar,
    effective_date: Tenor | date | None = None,
) -> PremiumSchedule:
    if valuation_date is None:
        if effective_date is None:
            return _undated(curve_time(None, maturity), months)
        return _undated_from(curve_time(None, effective_date), curve_time(None, maturity), months)
    periods = dated_periods(valuation_date, maturity, months, calendar, effective_date)
    return _dated(valuation_date, periods, calendar)


def paid_continuously(schedule: PremiumSchedule) -> PremiumSchedule:
    """The schedule with its premium paid as it accrues, so that none is ever accrued and unpaid."""
    periods = schedule.periods.copy()
    periods[:, ORIGIN], periods[:, PAYMENT] = periods[:, FROM], periods[:, TO]
    periods[:, FRACTION] = schedule.accrual_rate * (periods[:, TO] - periods[:, FROM])
    return evolve(schedule, accrued=0.0, periods=periods, continuous=True)

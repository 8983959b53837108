"""Premium schedules in curve time, dated and undated."""

from __future__ import annotations

import functools
import math
from datetime import date

import numpy as np

from credit_dsl.dates.arithmetic import DAYS_IN_CURVE_YEAR, curve_time
from credit_dsl.dates.calendars import Calendar
from credit_dsl.dates.standard_cds import SETTLEMENT_DAYS, premium_periods, standard_maturity
from credit_dsl.models.premium import Schedule
from credit_dsl.units import Tenor


def contract_time(valuation_date: date | None, maturity: Tenor | date, *blame: object) -> float:
    """Curve time to the maturity of a standard contract."""
    if valuation_date is None:
        return curve_time(None, maturity)
    return curve_time(valuation_date, standard_maturity(valuation_date, maturity, *blame))


def _undated(years: float, months: int) -> Schedule:
    """Whole periods counted back from maturity. A short first one accrues from today."""
    count = max(math.ceil(years * 12 / months - 1e-9), 1)
    ends = years - np.arange(count - 1, -1, -1) * months / 12
    starts = np.concatenate(([0.0], ends[:-1]))
    return Schedule(1.0, 0.0, 0.0, np.column_stack((starts, ends, ends, ends - starts, starts)))


def _dated(trade_date: date, maturity: date, months: int, calendar: Calendar) -> Schedule:
    periods = premium_periods(trade_date, maturity, months, calendar)
    offsets = np.array([[(day - trade_date).days for day in period] for period in periods]).reshape(-1, 3)
    start, end, payment = offsets.T
    # A curve's value on a date is for the end of that day, so a period is at risk from the eve of its start.
    # The further half day is the ISDA model's: a default is taken to come at midday.
    at_risk = np.array([np.maximum(start - 1, 0), end - 1, payment, start - 1.5]) / DAYS_IN_CURVE_YEAR
    table = np.column_stack((*at_risk[:3], (end - start) / 360, at_risk[3]))
    settlement = curve_time(trade_date, calendar.add_business_days(trade_date, SETTLEMENT_DAYS))
    return Schedule(
        DAYS_IN_CURVE_YEAR / 360, float(1 - start[0]) / 360 if periods else 0.0, settlement, table
    )


@functools.lru_cache(maxsize=4096)
def premium_schedule(
    valuation_date: date | None, maturity: Tenor | date, months: int, calendar: Calendar
) -> Schedule:
    if valuation_date is None:
        return _undated(curve_time(None, maturity), months)
    return _dated(valuation_date, standard_maturity(valuation_date, maturity, "maturity"), months, calendar)

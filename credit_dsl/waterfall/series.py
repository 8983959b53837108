"""Reading arrays of periods by paths."""

from __future__ import annotations

from datetime import date
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from credit_dsl.base.errors import Fault
from credit_dsl.base.units import COUNT, DATE, HALF_CENT, Unit
from credit_dsl.dates.arithmetic import add_months
from credit_dsl.models.market.yields import TimedFlows
from credit_dsl.models.numerics.arrays import Floats, column_sums

# A float for a single scenario, or an array with an item for each path.
ByPath: TypeAlias = float | Floats
Verdict: TypeAlias = bool | NDArray[np.bool_]


def by_path(values: Floats) -> ByPath:
    return float(values[0]) if len(values) == 1 else values


def in_period(series: Floats, period: int) -> ByPath:
    if period > len(series):
        raise Fault("out-of-range", f"there is no period {period}", f"periods run from 1 to {len(series)}")
    return by_path(series[period - 1])


def average_life(principal: Floats, times: Floats, what: str) -> ByPath:
    repaid = column_sums(principal)
    if (repaid < HALF_CENT).any():
        raise Fault(
            "undefined", f"{what} repays no principal, so it has no average life", "look at its cash flows"
        )
    return by_path(column_sums(principal * times[:, None]) / repaid)


def annual_return(cash: Floats, times: Floats, price: ByPath) -> ByPath:
    """The yearly compounded rate at which the cash is worth the price. With no cash at all, -100%."""
    paid = column_sums(cash) > 0
    rate = TimedFlows(np.where(paid, cash, 1.0), times).rate_at(price)
    return by_path(np.where(paid, np.expm1(np.minimum(rate, 700.0)), -1.0))


def period_dates(valuation_date: date | None, months: int, periods: int) -> list[date] | None:
    return [add_months(valuation_date, months * n) for n in range(1, periods + 1)] if valuation_date else None


def period_columns(periods: int, dates: list[date] | None) -> dict[str, tuple[Unit, Any]]:
    return {"period": (COUNT, range(1, periods + 1)), **({"date": (DATE, dates)} if dates else {})}

"""The time left to a single payment date, and the warning once that date has passed."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date

from credit_dsl.base.errors import Fault
from credit_dsl.base.units import Tenor
from credit_dsl.dates.arithmetic import curve_time


def years_left(maturity: Tenor | date, valuation_date: date | None) -> float:
    if valuation_date and isinstance(maturity, date) and maturity <= valuation_date:
        return 0.0
    if (years := curve_time(valuation_date, maturity)) > 200:
        raise Fault("out-of-range", f"{maturity} is more than 200 years away", "check the year", "maturity")
    return years


def matured(maturity: Tenor | date, valuation_date: date | None, name: str) -> Iterator[Fault]:
    if valuation_date and isinstance(maturity, date) and maturity <= valuation_date:
        message = f"{name} matured on {maturity}, so it is worth nothing"
        yield Fault("matured", message, "check maturity and valuation_date", "maturity")

"""What can be read from a model of the short rate."""

from __future__ import annotations

import math
from datetime import date

from credit_dsl.dates.arithmetic import time_ahead
from credit_dsl.models.vasicek import ShortRate
from credit_dsl.schema.members import measure, step
from credit_dsl.schema.shapes import When
from credit_dsl.terms.short_rates import Vasicek
from credit_dsl.units import NUMBER, PERCENT


@step(Vasicek)
def short_rate(initial: float, mean: float, speed: float, volatility: float) -> ShortRate:
    return ShortRate(initial, mean, speed, volatility)


@measure(Vasicek, NUMBER)
def discount_factor(short_rate: ShortRate, valuation_date: date | None, *, at: When) -> float:
    """The value today of 1 paid at a tenor or date."""
    return math.exp(-short_rate.integral(time_ahead(valuation_date, at)))


@measure(Vasicek, PERCENT)
def zero_rate(short_rate: ShortRate, valuation_date: date | None, *, at: When) -> float:
    """The continuously compounded rate to a tenor or date."""
    time = time_ahead(valuation_date, at)
    return float(short_rate.integral(time)) / time if time else short_rate.initial

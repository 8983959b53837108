"""What can be read from a model of the short rate."""

from __future__ import annotations

import math
from datetime import date

from credit_dsl.base.units import NUMBER, PERCENT
from credit_dsl.dates.arithmetic import time_ahead
from credit_dsl.models.market.vasicek import ShortRate
from credit_dsl.schema.field_types import When
from credit_dsl.schema.members import measure, step
from credit_dsl.terms.default_models.short_rates import Vasicek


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

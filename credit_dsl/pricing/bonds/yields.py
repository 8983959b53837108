"""A bond's yield, and how its price moves with that."""

from __future__ import annotations

import numpy as np
from attrs import frozen

from credit_dsl.base.errors import Fault
from credit_dsl.base.units import NUMBER, PERCENT, YEARS
from credit_dsl.models.bonds.bonds import Flows
from credit_dsl.models.numerics.arrays import Floats, array_field
from credit_dsl.pricing.bonds.calls import CallDate, called
from credit_dsl.pricing.bonds.quotes import BondPriceQuote
from credit_dsl.pricing.legs.bond_periods import CouponPeriods
from credit_dsl.schema.field_types import Price, Rate
from credit_dsl.schema.members import measure, step
from credit_dsl.terms.bonds.bonds import Bond


@frozen
class YieldCalculator:
    """Payments, and the years to each from settlement on the bond's day count. Rates here are continuous."""

    quote: BondPriceQuote
    cash: Floats = array_field()
    years: Floats = array_field()

    @classmethod
    def of(cls, quote: BondPriceQuote, flows: Flows, periods: CouponPeriods) -> YieldCalculator:
        # Each gap is measured within its period, so that on 30/360 the two parts make a whole.
        earlier = np.append(flows.settlement, flows.times[:-1])
        gaps = [
            periods.years(start, time) - periods.years(start, last)
            for start, last, time in zip(flows.starts, earlier, flows.times, strict=True)
        ]
        return cls(quote, flows.cash, np.cumsum(gaps))

    def value(self, rate: float) -> float:
        return float(self.cash @ np.exp(-rate * self.years))

    def rate(self, price: float | None) -> float:
        if self.years[-1] <= 0:
            raise Fault(
                "undefined",
                f"on its day count, {self.quote.name} has no time left to earn a yield in",
                "check maturity",
                "maturity",
            )
        return self.quote.rate_at(self.value, price, "yield")

    def yield_at(self, price: float | None) -> float:
        rate, interval = self.rate(price), self.quote.interval
        if rate * interval > 700:
            raise self.quote.no_fit("yield", price)
        return float(np.expm1(rate * interval) / interval) if interval else rate

    def mean(self, values: Floats, rate: float) -> float:
        """Weighted by the payments' present values."""
        return float((self.cash * values) @ np.exp(-rate * self.years)) / self.value(rate)


@step(Bond)
def yielding(quoted: BondPriceQuote, periods: CouponPeriods) -> YieldCalculator:
    return YieldCalculator.of(quoted, quoted.flows, periods)


@measure(Bond, PERCENT, headline=True)
def ytm(yielding: YieldCalculator, *, price: Price | None = None) -> float:
    """The yield to maturity at a clean price. Left out, that is market_price, or else the model's."""
    return yielding.yield_at(price)


@measure(Bond, PERCENT)
def yield_to_worst(
    yielding: YieldCalculator,
    call_schedule: tuple[CallDate, ...],
    periods: CouponPeriods,
    *,
    price: Price | None = None,
) -> float:
    """The lowest of the yields to maturity and to each call."""
    quote, worst = yielding.quote, yielding
    rate = worst.rate(price)
    for call in call_schedule:
        if call.time > quote.flows.settlement:
            to_call = YieldCalculator.of(quote, called(quote.flows, call), periods)
            if to_call.value(rate) < quote.cost(price):
                worst, rate = to_call, to_call.rate(price)
    return worst.yield_at(price)


@measure(Bond, PERCENT)
def price_at(yielding: YieldCalculator, *, yield_: Rate) -> float:
    """The clean price at a yield to maturity."""
    flows, interval = yielding.quote.flows, yielding.quote.interval
    with np.errstate(all="ignore"):
        value = yielding.value(np.log1p(yield_ * interval) / interval if interval else yield_)
    if not np.isfinite(value):
        raise Fault("overflow", "the price is too large to compute", "check the yield")
    return (value - flows.accrued) / flows.face


@measure(Bond, YEARS)
def duration(yielding: YieldCalculator, *, price: Price | None = None) -> float:
    """Macaulay's duration, to maturity."""
    return yielding.mean(yielding.years, yielding.rate(price))


@measure(Bond, YEARS)
def modified_duration(yielding: YieldCalculator, *, price: Price | None = None) -> float:
    """The relative fall in dirty price for a unit rise in yield, with the cash flows held as they are."""
    rate = yielding.rate(price)
    return yielding.mean(yielding.years, rate) * float(np.exp(-rate * yielding.quote.interval))


@measure(Bond, NUMBER)
def convexity(yielding: YieldCalculator, *, price: Price | None = None) -> float:
    """The second derivative of dirty price by yield, over that price, with the cash flows held fixed."""
    rate, years, interval = yielding.rate(price), yielding.years, yielding.quote.interval
    return yielding.mean(years * (years + interval), rate) * float(np.exp(-2 * rate * interval))

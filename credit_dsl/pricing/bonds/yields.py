"""A bond's yield, and how its price moves with that."""

from __future__ import annotations

import numpy as np
from attrs import frozen

from credit_dsl.base.errors import Fault
from credit_dsl.base.units import NUMBER, PERCENT, YEARS
from credit_dsl.models.bonds.bonds import Flows
from credit_dsl.models.market.yields import TimedFlows, rate_from_yield, yield_from_rate
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.pricing.bonds.calls import CallDate, called
from credit_dsl.pricing.bonds.quotes import BondPriceQuote
from credit_dsl.pricing.legs.bond_periods import CouponPeriods
from credit_dsl.schema.field_types import Price, Rate
from credit_dsl.schema.members import measure, step
from credit_dsl.terms.bonds.bonds import Bond

# A continuous rate beyond this, 100,000% a year, says only that the price is wrong.
_HIGHEST_RATE = 1000.0


@frozen
class YieldCalculator:
    """A quoted bond's payments, timed from settlement on its own day count.

    Prices are clean, and None stands for the quote's. A rate is continuous, and is an array of one item.
    """

    quote: BondPriceQuote
    flows: TimedFlows

    @classmethod
    def of(cls, quote: BondPriceQuote, flows: Flows, periods: CouponPeriods) -> YieldCalculator:
        # Each gap is measured within its period, so that on 30/360 the two parts make a whole.
        earlier = np.append(flows.settlement, flows.times[:-1])
        gaps = [
            periods.years(start, time) - periods.years(start, last)
            for start, last, time in zip(flows.starts, earlier, flows.times, strict=True)
        ]
        return cls(quote, TimedFlows(flows.cash[:, None], np.cumsum(gaps)))

    def value(self, rate: float) -> float:
        """The dirty value at settlement, for an original face of 1."""
        return self.flows.price(rate).item()

    def rate(self, price: float | None) -> Floats:
        if self.flows.times[-1] <= 0:
            message = f"on its day count, {self.quote.name} has no time left to earn a yield in"
            raise Fault("undefined", message, "check maturity", "maturity")
        if (cost := self.quote.cost(price)) > 0:
            # A price that is the sum of the payments, but for rounding, yields exactly nothing.
            if abs(self.value(0.0) / cost - 1) < 1e-15:
                return np.zeros(1)
            if abs(rate := self.flows.rate_at(cost)) <= _HIGHEST_RATE:
                return rate
        raise self.quote.no_fit("yield", price)

    def yield_at(self, price: float | None) -> float:
        rate, interval = self.rate(price), self.quote.interval
        if rate * interval > 700:
            raise self.quote.no_fit("yield", price)
        return yield_from_rate(rate, interval).item()


@step(Bond)
def yield_calculator(quoted: BondPriceQuote, periods: CouponPeriods) -> YieldCalculator:
    return YieldCalculator.of(quoted, quoted.flows, periods)


@measure(Bond, PERCENT, headline=True)
def ytm(yield_calculator: YieldCalculator, *, price: Price | None = None) -> float:
    """The yield to maturity at a clean price. Left out, that is market_price, or else the model's."""
    return yield_calculator.yield_at(price)


@measure(Bond, PERCENT)
def yield_to_worst(
    yield_calculator: YieldCalculator,
    call_schedule: tuple[CallDate, ...],
    periods: CouponPeriods,
    *,
    price: Price | None = None,
) -> float:
    """The lowest of the yields to maturity and to each call."""
    quote, worst = yield_calculator.quote, yield_calculator
    rate = worst.rate(price).item()
    for call in call_schedule:
        if call.time > quote.flows.settlement:
            to_call = YieldCalculator.of(quote, called(quote.flows, call), periods)
            if to_call.value(rate) < quote.cost(price):
                worst, rate = to_call, to_call.rate(price).item()
    return worst.yield_at(price)


@measure(Bond, PERCENT)
def price_at(yield_calculator: YieldCalculator, *, yield_: Rate) -> float:
    """The clean price at a yield to maturity."""
    flows, interval = yield_calculator.quote.flows, yield_calculator.quote.interval
    value = yield_calculator.value(rate_from_yield(yield_, interval))
    if not np.isfinite(value):
        raise Fault("overflow", "the price is too large to compute", "check the yield")
    return (value - flows.accrued) / flows.face


@measure(Bond, YEARS)
def duration(yield_calculator: YieldCalculator, *, price: Price | None = None) -> float:
    """Macaulay's duration, to maturity."""
    return yield_calculator.flows.duration(yield_calculator.rate(price)).item()


@measure(Bond, YEARS)
def modified_duration(yield_calculator: YieldCalculator, *, price: Price | None = None) -> float:
    """The relative fall in dirty price for a unit rise in yield, with the cash flows held as they are."""
    return yield_calculator.flows.duration(
        yield_calculator.rate(price), yield_calculator.quote.interval
    ).item()


@measure(Bond, NUMBER)
def convexity(yield_calculator: YieldCalculator, *, price: Price | None = None) -> float:
    """The second derivative of dirty price by yield, over that price, with the cash flows held fixed."""
    return yield_calculator.flows.convexity(
        yield_calculator.rate(price), yield_calculator.quote.interval
    ).item()

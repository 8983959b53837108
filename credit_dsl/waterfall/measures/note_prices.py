"""A note's price, yield and discount margin."""

from __future__ import annotations

from typing import Any

import numpy as np
from attrs import frozen

from credit_dsl.base.errors import Fault
from credit_dsl.base.units import BASIS_POINTS, NUMBER, PERCENT, YEARS
from credit_dsl.models.numerics.arrays import Floats, column_sums
from credit_dsl.pricing.legs.coupons import Coupon, Projection
from credit_dsl.schema.field_types import Price, Rate, When
from credit_dsl.schema.members import measure
from credit_dsl.terms.conventions import Compounding
from credit_dsl.terms.deals.deals import Note
from credit_dsl.waterfall.measures.note_holding import NoteHolding, Settled
from credit_dsl.waterfall.price_yield import BOND_EQUIVALENT, finite
from credit_dsl.waterfall.series import annual_return, by_path

Settlement = When | None


def _require_price(holding: NoteHolding, price: float | None, what: str) -> float:
    if price is None and holding.terms.notional:
        message = f"{holding.name} has no principal, so it has no {what} at par"
        raise Fault("undefined", message, f"give a price on its notional, as in {what}(5%)")
    return price or 1.0


@measure(Note, PERCENT, headline=True)
def irr(holding: NoteHolding, *, price: Price | None = None, settlement: Settlement = None) -> Any:
    """The yearly return at a price, or at par. For a note with a history and no price, since closing."""
    if holding.terms.history and price is None and settlement is None:
        return annual_return(*holding.since_closing())
    flows = holding.settled(settlement).flows
    return annual_return(flows.cash, flows.times, _require_price(holding, price, "irr") + flows.accrued)


@measure(Note, PERCENT)
def price(
    holding: NoteHolding,
    *,
    yield_: Rate,
    compounding: Compounding = BOND_EQUIVALENT,
    settlement: Settlement = None,
) -> Any:
    """The clean price at a yield, as a fraction of the note's balance at settlement."""
    return holding.settled(settlement).flows.price(yield_, compounding)


@measure(Note, PERCENT, name="yield")
def yield_at(
    holding: NoteHolding,
    *,
    price: Price | None = None,
    compounding: Compounding = BOND_EQUIVALENT,
    settlement: Settlement = None,
) -> Any:
    """The yield at a clean price, or at par. Bond-equivalent, unless `compounding` says otherwise."""
    return holding.settled(settlement).flows.yield_at(_require_price(holding, price, "yield"), compounding)


@measure(Note, YEARS)
def duration(holding: NoteHolding, *, price: Price | None = None, settlement: Settlement = None) -> Any:
    """Macaulay's duration at a price, or at par."""
    return holding.settled(settlement).flows.duration(_require_price(holding, price, "duration"))


@measure(Note, YEARS)
def modified_duration(
    holding: NoteHolding,
    *,
    price: Price | None = None,
    compounding: Compounding = BOND_EQUIVALENT,
    settlement: Settlement = None,
) -> Any:
    """The relative fall in value for a unit rise in yield, with the cash flows held as they are."""
    price = _require_price(holding, price, "modified_duration")
    return holding.settled(settlement).flows.duration(price, compounding)


@measure(Note, NUMBER)
def convexity(
    holding: NoteHolding,
    *,
    price: Price | None = None,
    compounding: Compounding = BOND_EQUIVALENT,
    settlement: Settlement = None,
) -> Any:
    """The second derivative of value by yield, over value, with the cash flows held as they are."""
    return holding.settled(settlement).flows.convexity(
        _require_price(holding, price, "convexity"), compounding
    )


@frozen(eq=False)
class IndexDiscount:
    """Simple interest at the index plus a margin, period by period. Each array is a column."""

    index: Floats
    fractions: Floats
    # Years from a period's end to its payment.
    delay: float

    @property
    def lowest_margin(self) -> float:
        return float((-1 / np.maximum(self.fractions, max(self.delay, 1e-9)) - self.index).max())

    def value(self, cash: Floats, margin: Any) -> tuple[Floats, Floats]:
        """The present value, and how fast it falls as the margin rises."""
        growth, late = (1 + (self.index + margin) * years for years in (self.fractions, self.delay))
        values = cash / (growth.cumprod(axis=0) * late)
        return column_sums(values), column_sums(
            values * ((self.fractions / growth).cumsum(axis=0) + self.delay / late)
        )


def _discount(holding: NoteHolding, coupon: Coupon, settled: Settled) -> IndexDiscount:
    floating = next((each for each in coupon.entries if isinstance(each, Projection)), None)
    if floating is None:
        message = f"{holding.name} has no floating coupon, so it has no index to take a margin over"
        raise Fault("undefined", message, "use yield(100%) or price(5%)")
    # A floor or cap changes what the note is paid, and not the rate at which that is discounted.
    periods = holding.timeline.accrual(holding.terms.day_count)
    index = coupon.rates(periods).index_rates
    index = np.where(
        np.isnan(index), floating.forwards(periods.starts, periods.ends, periods.fractions), index
    )
    fractions = periods.fractions[settled.row :].copy()
    fractions[0] -= settled.elapsed
    return IndexDiscount(
        index[settled.row :, None], fractions[:, None], holding.timeline.periods.delay_days / 360
    )


@measure(Note, PERCENT)
def price_at_margin(
    holding: NoteHolding, schedule: Coupon, *, margin: Rate, settlement: Settlement = None
) -> Any:
    """The clean price at a discount margin, as a fraction of the note's balance at settlement."""
    settled = holding.settled(settlement)
    discount = _discount(holding, schedule, settled)
    if margin <= discount.lowest_margin:
        raise Fault("out-of-range", "the margin is too far below zero to discount at", "write a higher one")
    with np.errstate(all="ignore"):
        return finite(discount.value(settled.flows.cash, margin)[0] - settled.flows.accrued, "price")


@measure(Note, BASIS_POINTS)
def discount_margin(
    holding: NoteHolding, schedule: Coupon, *, price: Price | None = None, settlement: Settlement = None
) -> Any:
    """The margin over its index at which a floating note's cash is worth a clean price, or par."""
    settled = holding.settled(settlement)
    discount, cash = _discount(holding, schedule, settled), settled.flows.cash
    cost = _require_price(holding, price, "discount_margin") + settled.flows.accrued
    settled.flows.require_cash("discount margin")
    margin, moving = np.zeros(cash.shape[1]), np.ones(cash.shape[1], dtype=bool)
    # Newton's method on the log of the value, which is convex and falling. It may only overshoot downwards.
    with np.errstate(all="ignore"):
        for _ in range(200):
            value, fall = discount.value(cash, margin)
            change = np.log(value / cost) * value / fall
            margin = np.where(
                moving, np.maximum(margin + change, (margin + discount.lowest_margin) / 2), margin
            )
            moving &= ~(np.abs(change) <= 1e-12 * (1 + np.abs(margin)))
            if not moving.any():
                return by_path(margin)
    raise Fault("undefined", f"no margin makes {holding.name} worth that price", "look at its cash flows")

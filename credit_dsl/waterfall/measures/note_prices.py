"""A note's price, yield and discount margin."""

from __future__ import annotations

from datetime import date
from typing import Annotated, Any

import numpy as np
from attrs import evolve, frozen

from credit_dsl.base.errors import Fault
from credit_dsl.base.units import BASIS_POINTS, NUMBER, PERCENT, YEARS, Tenor
from credit_dsl.dates.day_counts import thirty_360
from credit_dsl.models.numerics.arrays import Floats, column_sums
from credit_dsl.pricing.legs.coupons import Projection
from credit_dsl.schema.field_types import Price, Rate, When
from credit_dsl.schema.members import From, measure, step
from credit_dsl.terms.conventions import Compounding, DayCount
from credit_dsl.terms.deals.deals import Note
from credit_dsl.waterfall.interpreter.result import DealRun
from credit_dsl.waterfall.measures.note_life import Face
from credit_dsl.waterfall.price_yield import BOND_EQUIVALENT, InvestorFlows, finite
from credit_dsl.waterfall.schedules.accrual import Accrual
from credit_dsl.waterfall.schedules.periods import in_months
from credit_dsl.waterfall.schedules.timeline import DealTimeline, Timeline
from credit_dsl.waterfall.series import annual_return, by_path

Settlement = When | None


@frozen(eq=False)
class NoteHolding:
    """A note bought at closing, and what is needed to buy it later in its first period."""

    at_closing: InvestorFlows
    timeline: Timeline
    day_count: DayCount
    # The first period's coupon, a year.
    coupon: float

    def settled(self, when: Tenor | date | None) -> InvestorFlows:
        if when is None:
            return self.at_closing
        periods, dates = self.timeline.periods, self.timeline.schedule
        if dates is None:
            assert isinstance(when, Tenor), "the checker refuses a date in an undated book"
            years = in_months(when) / 12
            accrual = self.timeline.accruals[0] * in_months(when) / periods.first_months
            inside = 0 <= in_months(when) < periods.first_months
        else:
            closing, first_end, day = *dates.dates[:2], periods.day(when, to_month_end=False)
            years = thirty_360(closing, day)
            inside = closing <= day < first_end and years < self.timeline.times[0]
            accrual = dates.year_fraction(self.day_count, closing, day) if inside else 0.0
        if not inside:
            message = f"settlement ({when}) must fall in the first period"
            raise Fault("out-of-range", message, "for a later trade, write the deal as it stands on that day")
        return evolve(self.at_closing, times=self.at_closing.times - years, accrued=self.coupon * accrual)


@step(Note)
def holding(
    run: DealRun,
    name: str,
    face: Face,
    day_count: DayCount | None,
    accrual: Accrual,
    accrual_rates: tuple[float, ...],
) -> NoteHolding:
    at_closing = InvestorFlows(name, run.cash(name) / face.amount, run.timeline.times)
    coupon = accrual_rates[0] / accrual.fractions[0]
    return NoteHolding(at_closing, run.timeline, day_count or run.timeline.day_count, coupon)


@measure(Note, PERCENT, headline=True)
def irr(run: DealRun, name: str, size: float, face: Face, *, price: Price | None = None) -> Any:
    """The return to a buyer at a price, or at par, compounded yearly."""
    _require_price(name, size, price, "irr")
    return annual_return(run.cash(name), run.timeline.times, face.amount * (price or 1.0))


def _require_price(name: str, size: float, price: float | None, what: str) -> float:
    if price is None and not size:
        message = f"{name} has no principal, so it has no {what} at par"
        raise Fault("undefined", message, f"give a price on its notional, as in {what}(5%)")
    return price or 1.0


@measure(Note, PERCENT)
def price(
    holding: NoteHolding,
    *,
    yield_: Rate,
    compounding: Compounding = BOND_EQUIVALENT,
    settlement: Settlement = None,
) -> Any:
    """The clean price at a yield, as a fraction of the note's size."""
    return holding.settled(settlement).price(yield_, compounding)


@measure(Note, PERCENT, name="yield")
def yield_at(
    holding: NoteHolding,
    name: str,
    size: float,
    *,
    price: Price | None = None,
    compounding: Compounding = BOND_EQUIVALENT,
    settlement: Settlement = None,
) -> Any:
    """The yield at a clean price, or at par. Bond-equivalent, unless `compounding` says otherwise."""
    return holding.settled(settlement).yield_at(_require_price(name, size, price, "yield"), compounding)


@measure(Note, YEARS)
def duration(holding: NoteHolding, name: str, size: float, *, price: Price | None = None) -> Any:
    """Macaulay's duration at a price, or at par."""
    return holding.at_closing.duration(_require_price(name, size, price, "duration"))


@measure(Note, YEARS)
def modified_duration(
    holding: NoteHolding,
    name: str,
    size: float,
    *,
    price: Price | None = None,
    compounding: Compounding = BOND_EQUIVALENT,
) -> Any:
    """The relative fall in value for a unit rise in yield, with the cash flows held as they are."""
    return holding.at_closing.duration(_require_price(name, size, price, "modified_duration"), compounding)


@measure(Note, NUMBER)
def convexity(
    holding: NoteHolding,
    name: str,
    size: float,
    *,
    price: Price | None = None,
    compounding: Compounding = BOND_EQUIVALENT,
) -> Any:
    """The second derivative of value by yield, over value, with the cash flows held as they are."""
    return holding.at_closing.convexity(_require_price(name, size, price, "convexity"), compounding)


@frozen(eq=False)
class IndexDiscount:
    """Simple interest at the index plus a margin, period by period. Each array is a column."""

    index: Floats
    fractions: Floats
    # Years from a period's end to its payment.
    delay: float

    @property
    def lowest_margin(self) -> float:
        return float((-1 / np.maximum(self.fractions, self.delay) - self.index).max())

    def value(self, cash: Floats, margin: Any) -> tuple[Floats, Floats]:
        """The present value, and how fast it falls as the margin rises."""
        growth, late = (1 + (self.index + margin) * years for years in (self.fractions, self.delay))
        values = cash / (growth.cumprod(axis=0) * late)
        return column_sums(values), column_sums(
            values * ((self.fractions / growth).cumsum(axis=0) + self.delay / late)
        )


@step(Note)
def index_discount(
    floating: Annotated[Projection | None, From("coupon.projection")],
    accrual: Accrual,
    timeline: DealTimeline,
) -> IndexDiscount | None:
    if floating is None:
        return None
    # A floor or cap changes what the note is paid, and not the rate at which that is discounted.
    index = evolve(floating, floor=None, cap=None).index_rates(
        accrual.starts, accrual.ends, accrual.fractions
    )
    return IndexDiscount(index[:, None], accrual.fractions[:, None], timeline.periods.delay_days / 360)


def _floating(discount: IndexDiscount | None, name: str) -> IndexDiscount:
    if discount is None:
        message = f"{name} has no floating coupon, so it has no index to take a margin over"
        raise Fault("undefined", message, "use yield(100%) or price(5%)")
    return discount


@measure(Note, PERCENT)
def price_at_margin(
    holding: NoteHolding, index_discount: IndexDiscount | None, name: str, *, margin: Rate
) -> Any:
    """The price at a discount margin, as a fraction of the note's size."""
    discount = _floating(index_discount, name)
    if margin <= discount.lowest_margin:
        raise Fault("out-of-range", "the margin is too far below zero to discount at", "write a higher one")
    with np.errstate(all="ignore"):
        return finite(discount.value(holding.at_closing.cash, margin)[0], "price")


@measure(Note, BASIS_POINTS)
def discount_margin(
    holding: NoteHolding,
    index_discount: IndexDiscount | None,
    name: str,
    size: float,
    *,
    price: Price | None = None,
) -> Any:
    """The margin over its index at which a floating note's cash is worth a price, or par."""
    discount, cash = _floating(index_discount, name), holding.at_closing.cash
    price = _require_price(name, size, price, "discount_margin")
    holding.at_closing.require_cash("discount margin")
    margin, moving = np.zeros(cash.shape[1]), np.ones(cash.shape[1], dtype=bool)
    # Newton's method on the log of the value, which is convex and falling. It may only overshoot downwards.
    with np.errstate(all="ignore"):
        for _ in range(200):
            value, fall = discount.value(cash, margin)
            change = np.log(value / price) * value / fall
            margin = np.where(
                moving, np.maximum(margin + change, (margin + discount.lowest_margin) / 2), margin
            )
            moving &= ~(np.abs(change) <= 1e-12 * (1 + np.abs(margin)))
            if not moving.any():
                return by_path(margin)
    raise Fault("undefined", f"no margin makes {name} worth that price", "look at its cash flows")

"""The spreads and the hazard rate that a bond's price implies."""

from __future__ import annotations

from collections.abc import Callable
from datetime import date
from typing import Annotated

import numpy as np
from attrs import evolve

from credit_dsl.base.errors import Fault
from credit_dsl.base.units import BASIS_POINT, BASIS_POINTS, MONEY, PERCENT, Tenor
from credit_dsl.dates.arithmetic import DAYS_IN_CURVE_YEAR, time_ahead
from credit_dsl.dates.standard_cds import contract_calendar
from credit_dsl.models.market.curves import Curve
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.pricing.bonds.prices import BondClaim, IssuerRecovery
from credit_dsl.pricing.bonds.quotes import BondPriceQuote, root_nearest_zero
from credit_dsl.pricing.bonds.yields import YieldCalculator
from credit_dsl.pricing.legs.bond_flows import ContractualFlows
from credit_dsl.pricing.legs.bond_periods import CouponPeriods
from credit_dsl.pricing.legs.bond_values import flows_value
from credit_dsl.pricing.legs.bootstrap import QUOTED_MONTHS, cds_legs
from credit_dsl.pricing.legs.credit import Credit
from credit_dsl.pricing.legs.discounting import Discount
from credit_dsl.pricing.legs.schedules import premium_schedule
from credit_dsl.schema.field_types import Maturity, Price, Rate
from credit_dsl.schema.members import From, measure
from credit_dsl.terms.bonds.bonds import Bond
from credit_dsl.terms.conventions import Side

# The trial hazard rates are close together because, under recovery of face value, a price need not fall as
# the hazard rate rises.
_HAZARDS = tuple(0.005 * 1.3**power for power in range(42))


def _spread_factors(discount: Curve, interval: float, spread: float) -> Callable[[Floats], Floats]:
    """The multiplier on each discount factor when a spread is added to zero rates of this compounding."""

    def factors(times: Floats) -> Floats:
        if not interval:
            return np.exp(-spread * times)
        rates = np.divide(discount.integral(times), times, out=np.zeros(len(times)), where=times > 0)
        return np.asarray(np.exp(-times / interval * np.log1p(spread * interval * np.exp(-rates * interval))))

    return factors


def _value_at_spread(
    quote: BondPriceQuote, discount: Curve, claim: BondClaim | None = None
) -> Callable[[float], float]:
    """The value at settlement, as a function of the spread.

    If a claim is given, its calls are allowed for.
    """
    flows = quote.flows
    present = flows.cash * discount.value(flows.times)

    def value(spread: float) -> float:
        factors = _spread_factors(discount, quote.interval, spread)
        today = (
            claim.lattice.value_at_spread(factors)
            if claim and claim.lattice
            else present @ factors(flows.times)
        )
        return float(today / (discount.value(flows.settlement) * factors(np.array([flows.settlement]))[0]))

    return value


@measure(Bond, BASIS_POINTS)
def yield_spread(yield_calculator: YieldCalculator, *, benchmark: Rate, price: Price | None = None) -> float:
    """The yield to maturity less a benchmark's yield, such as another bond's ytm."""
    return yield_calculator.yield_at(price) - benchmark


def _par_yield(yield_calculator: YieldCalculator, periods: CouponPeriods, discount: Curve) -> float:
    """The yield of a risk-free bond that pays on the same days and is worth par."""
    flows = yield_calculator.quote.flows
    factors = discount.value(flows.times) / discount.value(flows.settlement)
    elapsed = periods.years(flows.starts[0], flows.settlement) if flows.starts[0] < flows.settlement else 0.0
    coupon = (1 - factors[-1]) / (flows.fractions @ factors - elapsed)
    cash = coupon * flows.fractions + (flows.times == flows.times[-1])
    at_par = evolve(yield_calculator.quote, flows=evolve(flows, accrued=coupon * elapsed * flows.face))
    return YieldCalculator(at_par, evolve(yield_calculator.flows, cash=cash[:, None] * flows.face)).yield_at(
        1.0
    )


@measure(Bond, BASIS_POINTS)
def i_spread(
    yield_calculator: YieldCalculator,
    periods: CouponPeriods,
    discount: Discount,
    valuation_date: date | None,
    *,
    price: Price | None = None,
    benchmarks: dict[Maturity, Rate] | None = None,
) -> float:
    """The yield to maturity less the benchmarks' interpolated yield, or else the curve's par yield."""
    own = yield_calculator.yield_at(price)
    if benchmarks is None:
        return own - _par_yield(yield_calculator, periods, discount)
    yields = {time_ahead(valuation_date, when): rate for when, rate in benchmarks.items()}
    if len(yields) < len(benchmarks):
        raise Fault("duplicate", "two benchmarks mature on the same day", "take one out")
    times, maturity = sorted(yields), periods.due[-1]
    if not times or not times[0] - 1e-9 <= maturity <= times[-1] + 1e-9:
        message = f"the benchmarks do not lie on both sides of the maturity, {periods.show(maturity)}"
        raise Fault("out-of-range", message, "add one, or use yield_spread")
    return own - float(np.interp(maturity, times, [yields[time] for time in times]))


@measure(Bond, BASIS_POINTS, headline=True)
def z_spread(quoted: BondPriceQuote, discount: Discount, *, price: Price | None = None) -> float:
    """The spread over every zero rate at which the payments to maturity are worth the price."""
    return quoted.rate_at(_value_at_spread(quoted, discount), price, "z-spread")


@measure(Bond, BASIS_POINTS)
def oas(quoted: BondPriceQuote, buyer_claim: BondClaim, *, price: Price | None = None) -> float:
    """The z-spread once the issuer's calls are allowed for."""
    return quoted.rate_at(
        _value_at_spread(quoted, buyer_claim.discount, buyer_claim), price, "option-adjusted spread"
    )


@measure(Bond, MONEY)
def spread01(
    quoted: BondPriceQuote, buyer_claim: BondClaim, face: float, position: Side, *, price: Price | None = None
) -> float:
    """The holder's gain at settlement for 1bp less of z-spread, or of oas if there are calls."""
    value, spread = (
        _value_at_spread(quoted, buyer_claim.discount, buyer_claim),
        oas(quoted, buyer_claim, price=price),
    )
    return position.sign * face * (value(spread - BASIS_POINT / 2) - value(spread + BASIS_POINT / 2))


@measure(Bond, BASIS_POINTS)
def asset_swap_spread(
    quoted: BondPriceQuote, discount: Discount, valuation_date: date | None, *, price: Price | None = None
) -> float:
    """The margin of a par asset swap whose floating leg pays on the bond's days, on ACT/360."""
    flows = quoted.flows
    accruals = np.diff(flows.times, prepend=flows.settlement) * (
        DAYS_IN_CURVE_YEAR / 360 if valuation_date else 1
    )
    annuity = (flows.outstanding * accruals) @ discount.value(flows.times)
    return float(
        (flows_value(flows, discount) - quoted.cost(price) * discount.value(flows.settlement)) / annuity
    )


@measure(Bond, BASIS_POINTS)
def discount_margin(
    quoted: BondPriceQuote,
    contractual_flows: ContractualFlows,
    yield_calculator: YieldCalculator,
    *,
    price: Price | None = None,
) -> float:
    """The margin over its index at which a floating bond's payments are worth the price."""
    if contractual_flows.index is None:
        message = f"{quoted.name} has no floating coupon, so it has no index to take a margin over"
        raise Fault("undefined", message, "use z_spread or asset_swap_spread", "coupon")
    cash, years = quoted.flows.cash, np.diff(yield_calculator.flows.times, prepend=0.0)
    index = contractual_flows.index[-len(cash) :]

    def value(margin: float) -> float:
        return float(cash @ np.exp(-np.cumsum(np.log1p((index + margin) * years))))

    return quoted.rate_at(value, price, "discount margin")


def _no_issuer(name: str, what: str) -> Fault:
    return Fault("missing-field", f"{name} has no issuer, so it has no {what}", "add issuer")


@measure(Bond, PERCENT)
def implied_hazard(
    quoted: BondPriceQuote, buyer_claim: BondClaim, recovery: IssuerRecovery, *, price: Price | None = None
) -> float:
    """The lowest constant hazard rate that gives the price, under the issuer's recovery."""
    if recovery is None:
        raise _no_issuer(quoted.name, "recovery to imply a hazard rate with")
    dirty = quoted.cost(price) / quoted.flows.face
    root = root_nearest_zero(
        lambda hazard: buyer_claim.dirty_price(Credit(Curve.flat(hazard), recovery)) - dirty, _HAZARDS
    )
    if root is None:
        raise quoted.no_fit("hazard rate", price, "a price lies between the recovery and the risk-free price")
    return root


@measure(Bond, BASIS_POINTS)
def cds_basis(
    quoted: BondPriceQuote,
    buyer_claim: BondClaim,
    periods: CouponPeriods,
    credit: Annotated[Credit | None, From("issuer.credit")],
    currency: str,
    *,
    price: Price | None = None,
) -> float:
    """The issuer's par CDS spread to the bond's maturity, less the z-spread, or the oas if callable."""
    if credit is None:
        raise _no_issuer(quoted.name, "CDS to compare with")
    dates, end = periods.dates, float(periods.due[-1])
    today, maturity = (dates.today, dates.day(end)) if dates else (None, Tenor(12) * end)
    schedule = premium_schedule(today, maturity, QUOTED_MONTHS, contract_calendar(currency))
    legs = cds_legs(schedule, buyer_claim.discount, credit.survival, 1 - credit.recovery)
    if legs.clean_annuity <= 0:
        raise Fault("undefined", f"{quoted.name} matures too soon for a CDS", "check maturity", "maturity")
    return legs.protection / legs.clean_annuity - oas(quoted, buyer_claim, price=price)

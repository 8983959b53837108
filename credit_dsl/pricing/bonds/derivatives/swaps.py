"""Asset swaps and total return swaps. The floating rate is the discount curve's, so that leg is worth par."""

from __future__ import annotations

from datetime import date
from typing import Annotated, NamedTuple

import numpy as np

from credit_dsl.base.errors import Fault
from credit_dsl.base.units import BASIS_POINTS, MONEY, Tenor
from credit_dsl.models.market.premium import PremiumSchedule
from credit_dsl.pricing.bonds.derivatives.underlying import (
    BondDiscount,
    BondFlows,
    BondPeriods,
    Face,
    bond_matured,
    bond_risks,
    end_time,
    funding_periods,
)
from credit_dsl.pricing.bonds.prices import BondClaim
from credit_dsl.pricing.legs.bond_values import flows_value
from credit_dsl.pricing.legs.bootstrap import cds_legs
from credit_dsl.pricing.legs.credit import Credit
from credit_dsl.pricing.legs.maturity import matured
from credit_dsl.schema.members import From, measure, step, validator, warning
from credit_dsl.terms.bonds.derivatives import AssetSwap, AssetSwapStyle, FundedBond, TotalReturnSwap
from credit_dsl.terms.conventions import DayCount, Frequency, Side

BuyerClaim = Annotated[BondClaim, From("bond.buyer_claim")]
MarketPrice = Annotated[float | None, From("bond.market_price")]

warning(AssetSwap)(bond_matured)
warning(TotalReturnSwap)(matured)


class Funding(NamedTuple):
    """Today's values for an original face of 1. All are zero once the contract has matured."""

    # The bond's value in the model.
    bond: float = 0.0
    # The value of the floating leg with its notional repaid, and of a spread of 1 a year on that leg.
    floater: float = 0.0
    annuity: float = 0.0
    # The value that the spread must have for the contract to be fair.
    fair_spread_value: float = 0.0
    # The value of the bond's payments if they were certain.
    risk_free: float = 0.0


@validator(AssetSwap)
def has_a_price(style: AssetSwapStyle, market_price: MarketPrice) -> None:
    if style is AssetSwapStyle.MARKET_VALUE and market_price is None:
        message = "the notional of a market-value asset swap is the bond's market price"
        raise Fault("missing-field", message, "give the bond a market_price", "style")


@step(AssetSwap, name="funding")
def asset_swap_funding(
    buyer_claim: BuyerClaim,
    issuer_credit: Credit,
    periods: BondPeriods,
    discount: BondDiscount,
    market_price: MarketPrice,
    style: AssetSwapStyle,
    frequency: Frequency,
    day_count: DayCount | None,
) -> Funding:
    flows = buyer_claim.flows
    if not len(flows.times):
        return Funding()
    leg = funding_periods(periods, flows.times[-1], frequency.months, day_count)
    # The notional follows the face, which may be repaid within a floating period.
    lengths = (leg.ends - leg.starts)[:, None]
    notionals = np.clip((flows.times - leg.starts[:, None]) / lengths, 0, 1) @ flows.principal
    annuity = float((leg.fractions * notionals) @ discount.value(leg.payments))
    settled, model, risk_free = (
        float(discount.value(flows.settlement)),
        buyer_claim.value(issuer_credit),
        flows_value(flows, discount),
    )
    cost = model if market_price is None else settled * (market_price * flows.face + flows.accrued)
    scale = 1.0 if style is AssetSwapStyle.PAR else cost / (settled * flows.face)
    return Funding(model, scale * settled * flows.face, scale * annuity, risk_free - cost, risk_free)


@measure(AssetSwap, MONEY)
def swap_pv(funding: Funding, spread: float, face: Face, position: Side) -> float:
    """The holder's value of the swap alone."""
    return position.sign * face * (funding.floater + spread * funding.annuity - funding.risk_free) + 0.0


@measure(AssetSwap, MONEY, headline=True, name="pv")
def package_pv(swap_pv: float, funding: Funding, face: Face, position: Side) -> float:
    """The holder's value of the package: the swap, and the bond in the model."""
    return swap_pv + position.sign * face * funding.bond


@step(TotalReturnSwap, name="funding")
def total_return_funding(
    buyer_claim: BuyerClaim,
    issuer_credit: Credit,
    flows: BondFlows,
    periods: BondPeriods,
    discount: BondDiscount,
    maturity: Tenor | date,
    initial_price: float,
    frequency: Frequency,
    day_count: DayCount | None,
    valuation_date: date | None,
) -> Funding:
    if not (end := end_time(maturity, periods, valuation_date)):
        return Funding()
    if end <= flows.settlement:
        raise Fault("conflict", "the swap ends before the bond settles", "check maturity", "maturity")
    leg = funding_periods(periods, end, frequency.months, day_count)
    table = np.column_stack((leg.starts, leg.ends, leg.payments, leg.fractions, leg.starts))
    schedule = PremiumSchedule(float(leg.fractions.sum() / (end - leg.starts[0])), 0.0, 0.0, table)
    notional = initial_price * buyer_claim.flows.face + flows.accrued
    annuity = notional * cds_legs(schedule, discount, issuer_credit.survival, 1.0).annuity
    model, floater = buyer_claim.value(issuer_credit), notional * float(discount.value(flows.settlement))
    return Funding(model, floater, annuity, model - floater)


@measure(TotalReturnSwap, MONEY, headline=True, name="pv")
def total_return_pv(funding: Funding, spread: float, face: Face, position: Side) -> float:
    """The holder's value. Long receives the total return."""
    return position.sign * face * (funding.fair_spread_value - spread * funding.annuity) + 0.0


@measure(FundedBond, BASIS_POINTS, headline=True)
def par_spread(funding: Funding) -> float:
    """The spread over the floating rate at which the contract is fair."""
    if funding.annuity <= 0:
        raise Fault(
            "undefined", "nothing is left to pay, so there is no par spread", "check maturity", "bond"
        )
    return funding.fair_spread_value / funding.annuity


bond_risks(FundedBond)

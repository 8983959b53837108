"""An issuer's curve as the market quotes it: par spread, quoted spread, upfront and price."""

from __future__ import annotations

from datetime import date, timedelta
from typing import Annotated, NamedTuple

import numpy as np

from credit_dsl.base.errors import Fault
from credit_dsl.base.units import BASIS_POINTS, PERCENT, Tenor
from credit_dsl.dates.arithmetic import DAYS_IN_CURVE_YEAR
from credit_dsl.models.market.curves import Curve
from credit_dsl.pricing.legs.credit import on_face_value, shifted
from credit_dsl.pricing.legs.schedules import contract_time
from credit_dsl.pricing.market.bond_quotes import BondQuotes, quoted_bonds
from credit_dsl.pricing.market.issuers import Quotes
from credit_dsl.pricing.market.quoting import CdsMarket, ContractTerms, Key
from credit_dsl.schema.field_types import Maturity, Spread
from credit_dsl.schema.members import From, measure, step
from credit_dsl.terms.market.issuers import Issuer
from credit_dsl.terms.market.recoveries import Recovery

# This is never None in a measure that also reads `market`, which refuses a name that has defaulted.
Survival = Annotated[Curve, From("curve")]


class QuoteSource(NamedTuple):
    """The issuer whose quotes a curve comes from."""

    name: str
    contracts: ContractTerms
    recovery: float
    discount: Curve | None
    spreads: Quotes | None
    # For each quote's key, the maturity of the CDS that ends on its pillar. Empty if there are no quotes.
    pillars: dict[Key, Key]
    modelled: bool = False


def maturity_at(valuation_date: date | None, time: float) -> Key:
    return (
        valuation_date + timedelta(round(time * DAYS_IN_CURVE_YEAR)) if valuation_date else Tenor(12) * time
    )


@step(Issuer)
def quote_source(
    name: str,
    contracts: ContractTerms,
    recovery: Recovery,
    discount: Annotated[Curve | None, From("discount.curve")],
    spreads: Quotes | None,
    upfronts: Quotes | None,
    quoted_spreads: Quotes | None,
    bond_prices: BondQuotes | None,
    model: object,
    model_discount: Annotated[Curve | None, From("model.discount.curve")],
    senior: Annotated[QuoteSource | None, From("defaults_with.quote_source")],
) -> QuoteSource:
    pillars = {key: key for key in spreads or upfronts or quoted_spreads or ()}
    if bond_prices:
        day = contracts.valuation_date
        pillars = {pillar.key: maturity_at(day, pillar.time) for pillar in quoted_bonds(bond_prices, day)}
    return senior or QuoteSource(
        name, contracts, recovery.rate, discount or model_discount, spreads, pillars, model is not None
    )


@step(Issuer)
def market(
    quote_source: QuoteSource,
    curve: Curve | None,
    recovery: Recovery,
    rate_shift: Curve | None,
    own_discount: Annotated[Curve | None, From("discount.curve")],
    name: str,
) -> CdsMarket:
    credit = on_face_value(curve, recovery, rate_shift, name)
    if (discount := own_discount or quote_source.discount) is None:
        message = f"{name} names no discount curve, so its contracts cannot be valued"
        raise Fault("missing-field", message, "add discount: 4%, or a curve's name, to the issuer")
    return CdsMarket(quote_source.contracts, credit.recovery, shifted(discount, credit.rate_shift))


def _time_left(market: CdsMarket, maturity: Key) -> float:
    if (time := contract_time(market.contracts.valuation_date, maturity)) <= 0:
        message = f"the {maturity} contract ends on or before the valuation date"
        raise Fault("in-the-past", message, "ask for a later maturity")
    return time


@measure(Issuer, BASIS_POINTS)
def par_spread(market: CdsMarket, survival: Survival, *, maturity: Maturity) -> float:
    """The running coupon at which a contract needs no upfront."""
    _time_left(market, maturity)
    return market.par_spread(maturity, survival)


@measure(Issuer, PERCENT)
def upfront(
    market: CdsMarket,
    survival: Survival,
    own_coupon: Annotated[float | None, From("coupon")],
    *,
    maturity: Maturity,
    coupon: Spread | None = None,
) -> float:
    """The clean share of notional that a buyer pays. Left out, the coupon is the issuer's."""
    _time_left(market, maturity)
    return market.upfront(maturity, _coupon(coupon, own_coupon), survival)


def _coupon(asked: float | None, own: float | None) -> float:
    if (coupon := own if asked is None else asked) is None:
        raise Fault("arguments", "the running coupon is not stated", "add it, as in (5Y, coupon: 100bp)")
    return coupon


@measure(Issuer, PERCENT)
def price(
    market: CdsMarket,
    survival: Survival,
    own_coupon: Annotated[float | None, From("coupon")],
    *,
    maturity: Maturity,
    coupon: Spread | None = None,
) -> float:
    """100% less the upfront."""
    return 1 - upfront(market, survival, own_coupon, maturity=maturity, coupon=coupon)


@measure(Issuer, BASIS_POINTS)
def quoted_spread(
    market: CdsMarket,
    survival: Survival,
    own_coupon: Annotated[float | None, From("coupon")],
    conventional_recovery: float | None,
    *,
    maturity: Maturity,
    coupon: Spread | None = None,
) -> float:
    """The spread whose flat curve, at the conventional recovery, gives the same upfront."""
    paid = upfront(market, survival, own_coupon, maturity=maturity, coupon=coupon)
    if conventional_recovery is not None:
        market = market._replace(recovery=conventional_recovery)
    return market.quoted_spread(maturity, _coupon(coupon, own_coupon), paid)


@measure(Issuer, BASIS_POINTS)
def lowest_spread(
    market: CdsMarket, survival: Survival, quote_source: QuoteSource, *, maturity: Maturity
) -> float:
    """The lowest par spread that the shorter quotes admit: that with no default after the last of them."""
    if not quote_source.pillars:
        message = f"{quote_source.name} has no quotes to bound a spread"
        raise Fault("undefined", message, "give it spreads, or ask for par_spread")
    time, curve = _time_left(market, maturity), survival
    shorter = curve.times < time - 1e-12
    riskless = Curve(np.append(curve.times[shorter], time), np.append(curve.rates[shorter], 0.0))
    return market.par_spread(maturity, riskless)

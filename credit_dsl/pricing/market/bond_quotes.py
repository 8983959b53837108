"""A survival curve from the prices of an issuer's bonds."""

from __future__ import annotations

from datetime import date

from credit_dsl.base.errors import Fault
from credit_dsl.models.bonds.bonds import Flows
from credit_dsl.models.market.curves import Curve
from credit_dsl.pricing.legs.bond_flows import fixed_flows
from credit_dsl.pricing.legs.bond_values import flows_value
from credit_dsl.pricing.legs.credit import Credit
from credit_dsl.pricing.legs.pillars import Pillar, in_order
from credit_dsl.pricing.market.fitting import CurveQuote, fit_hazards
from credit_dsl.terms.conventions import DayCount, DefaultTiming
from credit_dsl.terms.market.issuers import BondQuote
from credit_dsl.terms.market.recoveries import Recovery

BondQuotes = tuple[BondQuote, ...]


def _flows(bond: BondQuote, valuation_date: date | None) -> Flows:
    if valuation_date is None and (bond.day_count or bond.settlement_days):
        message = f"{'day_count' if bond.day_count else 'settlement_days'} has no meaning in an undated book"
        raise Fault("undated", message, "take it out, or give a valuation date")
    day_count, months = bond.day_count or DayCount.THIRTY_360, bond.frequency.months
    flows = fixed_flows(valuation_date, bond.maturity, bond.coupon, months, day_count, bond.settlement_days)
    if not len(flows.bought.times):
        message = f"the {bond.maturity} bond has matured by settlement"
        raise Fault("in-the-past", message, "remove it, or check valuation_date")
    return flows.bought


def quoted_bonds(bonds: BondQuotes, valuation_date: date | None) -> dict[Pillar, Flows]:
    """What a buyer of each bond gets, in order of maturity."""
    found = {}
    for place, bond in enumerate(bonds, 1):
        try:
            flows = _flows(bond, valuation_date)
        except Fault as fault:
            raise Fault(fault.code, fault.message, fault.hint, ("bond_prices", place)) from None
        found[Pillar(float(flows.times[-1]), "bond_prices", bond.maturity, place)] = flows
    return {pillar: found[pillar] for pillar in in_order(found)}


def from_bond_prices(
    bonds: BondQuotes, recovery: Recovery, discount: Curve, timing: DefaultTiming, valuation_date: date | None
) -> Curve:
    def quote(pillar: Pillar, flows: Flows) -> CurveQuote:
        settlement = float(discount.value(flows.settlement))

        def clean_price(survival: Curve) -> tuple[float, float]:
            value = flows_value(flows, discount, Credit(survival, recovery), timing)
            return value / settlement - flows.accrued, 1.0

        assert pillar.place
        return CurveQuote(pillar, "bond price", "%", bonds[pillar.place - 1].price, clean_price)

    return fit_hazards([quote(*each) for each in quoted_bonds(bonds, valuation_date).items()])

"""A pool's price and yield, as if it were sold whole."""

from __future__ import annotations

from typing import Any

from credit_dsl.base.units import PERCENT, YEARS
from credit_dsl.schema.field_types import Price, Rate
from credit_dsl.schema.members import measure, step
from credit_dsl.terms.collateral.pools import Pool
from credit_dsl.terms.conventions import Compounding
from credit_dsl.waterfall.collateral.flows import PoolFlows
from credit_dsl.waterfall.price_yield import BOND_EQUIVALENT, InvestorFlows


@step(Pool)
def holding(flows: PoolFlows, name: str) -> InvestorFlows:
    cash = flows.interest + flows.principal + flows.recoveries
    return InvestorFlows(
        name, cash / (flows.at_cutoff.balance + flows.at_cutoff.defaulted_balance), flows.times
    )


@measure(Pool, PERCENT)
def price(holding: InvestorFlows, *, yield_: Rate, compounding: Compounding = BOND_EQUIVALENT) -> Any:
    """The price at a yield, as a fraction of the balance."""
    return holding.price(yield_, compounding)


@measure(Pool, PERCENT, name="yield")
def yield_at(
    holding: InvestorFlows, *, price: Price = 1.0, compounding: Compounding = BOND_EQUIVALENT
) -> Any:
    """The yield at a price. Bond-equivalent, unless `compounding` says otherwise."""
    return holding.yield_at(price, compounding)


@measure(Pool, YEARS)
def duration(holding: InvestorFlows, *, price: Price = 1.0) -> Any:
    """Macaulay's duration at a price."""
    return holding.duration(price)


@measure(Pool, YEARS)
def modified_duration(
    holding: InvestorFlows, *, price: Price = 1.0, compounding: Compounding = BOND_EQUIVALENT
) -> Any:
    """The relative fall in value for a unit rise in yield, with the cash flows held as they are."""
    return holding.duration(price, compounding)

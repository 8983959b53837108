"""A bond at a quoted price, from which every yield and spread is implied."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from itertools import pairwise

import numpy as np
from attrs import frozen

from credit_dsl.base.display import percent
from credit_dsl.base.errors import Fault
from credit_dsl.models.bonds.bonds import Flows
from credit_dsl.models.numerics.roots import first_root
from credit_dsl.pricing.bonds.prices import FinalPrice
from credit_dsl.schema.members import step
from credit_dsl.terms.bonds.bonds import Bond
from credit_dsl.terms.conventions import Compounding, Frequency

# The search for a spread works outwards from zero through these sizes.
_TRIAL_RATES = (0.02, 0.1, 0.25, 0.5, 0.9, 1.5, 3.0, 10.0, 30.0, 100.0, 1000.0)


def root_nearest_zero(gap: Callable[[float], float], points: Iterable[float]) -> float | None:
    """The first root on the way from zero through the points. A gap of mere rounding at zero is a root."""
    with np.errstate(all="ignore"):
        if abs(gap(0.0)) < 1e-15:
            return 0.0
        return first_root(gap, pairwise((0.0, *points)), xtol=1e-15, rtol=1e-14)


@frozen
class BondPriceQuote:
    name: str
    # The payments that a buyer gets. There is at least one.
    flows: Flows
    # The market's clean price, or else the model's.
    price: float
    from_market: bool
    # Years between compoundings of yields and spreads, or zero if they are continuous.
    interval: float

    def cost(self, price: float | None) -> float:
        """What a buyer pays at settlement, for an original face of 1."""
        return (self.price if price is None else price) * self.flows.face + self.flows.accrued

    def no_fit(self, what: str, price: float | None, hint: str = "check the price") -> Fault:
        message = f"no {what} gives {self.name} a price of {percent(self.price if price is None else price)}"
        return Fault(
            "no-fit", message, hint, *(["market_price"] if price is None and self.from_market else [])
        )

    def rate_at(self, value: Callable[[float], float], price: float | None, what: str) -> float:
        """The rate at which `value` equals the cost.

        `value` is at settlement, and falls as the rate rises.
        """
        cost = self.cost(price)
        side = 1 if value(0.0) > cost else -1
        root = (
            root_nearest_zero(lambda rate: value(rate) / cost - 1, (side * each for each in _TRIAL_RATES))
            if cost > 0
            else None
        )
        if root is None:
            raise self.no_fit(what, price)
        return root


@step(Bond)
def quoted_flows(flows: Flows, final_price: FinalPrice, name: str) -> Flows:
    if not len(flows.bought.times):
        message = f"{name} pays nothing after settlement, so it has no yield or spread"
        raise Fault("undefined", message, "check maturity", "maturity")
    if final_price is not None:
        message = f"the issuer of {name} has defaulted, so it has no yield or spread"
        raise Fault("undefined", message, "ask for its price or pv", "issuer")
    return flows.bought


@step(Bond)
def quoted(
    quoted_flows: Flows,
    price: float,
    market_price: float | None,
    compounding: Compounding | None,
    frequency: Frequency,
    name: str,
) -> BondPriceQuote:
    years = (compounding or Compounding(frequency)).interval
    return BondPriceQuote(name, quoted_flows, market_price or price, market_price is not None, years)

"""A tranche or basket as a function of its names and its model."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from credit_dsl.models.arrays import Floats
from credit_dsl.models.curves import Curve
from credit_dsl.models.dependence import Model
from credit_dsl.models.premium import TO, Legs, Schedule
from credit_dsl.models.writedowns import Writedowns, legs_of
from credit_dsl.pricing.seasoning import Remaining
from credit_dsl.pricing.swaps import Discount, holder_sign
from credit_dsl.schema.members import step
from credit_dsl.terms.conventions import Protection
from credit_dsl.terms.swaps import PortfolioSwap

Payoff = Callable[[Remaining, Model, Floats], Writedowns]


class Repricer(NamedTuple):
    payoff: Payoff
    schedule: Schedule
    discount: Curve
    coupon: float
    # The notional, signed for the holder.
    size: float

    def writedowns(self, pool: Remaining, model: Model) -> Writedowns:
        return self.payoff(pool, model, self.schedule.periods[:, TO])

    def legs(self, pool: Remaining, model: Model) -> Legs:
        return legs_of(self.writedowns(pool, model), self.schedule, self.discount)

    def value(self, legs: Legs) -> float:
        return self.size * (legs.protection - self.coupon * legs.annuity) + 0.0

    def pv(self, pool: Remaining, model: Model) -> float:
        return self.value(self.legs(pool, model))


@step(PortfolioSwap)
def repricer(
    payoff: Payoff,
    schedule: Schedule,
    discount: Discount,
    coupon: float,
    notional: float,
    protection: Protection,
) -> Repricer:
    return Repricer(payoff, schedule, discount, coupon, holder_sign(protection) * notional)

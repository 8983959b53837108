"""A tranche or basket as a function of its names and its model."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from credit_dsl.models.dependence.base import Model
from credit_dsl.models.market.curves import Curve
from credit_dsl.models.market.premium import TO, Legs, PremiumSchedule
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.models.tranches.writedowns import Writedowns, legs_of
from credit_dsl.pricing.cds.credit_swaps import holder_sign
from credit_dsl.pricing.legs.discounting import Discount
from credit_dsl.pricing.tranches.seasoning import SurvivingPortfolio
from credit_dsl.schema.members import step
from credit_dsl.terms.conventions import Protection
from credit_dsl.terms.tranches.loss_swaps import PortfolioSwap

Payoff = Callable[[SurvivingPortfolio, Model, Floats], Writedowns]


class Repricer(NamedTuple):
    payoff: Payoff
    schedule: PremiumSchedule
    discount: Curve
    coupon: float
    # The notional, signed for the holder.
    size: float

    def writedowns(self, pool: SurvivingPortfolio, model: Model) -> Writedowns:
        return self.payoff(pool, model, self.schedule.periods[:, TO])

    def legs(self, pool: SurvivingPortfolio, model: Model) -> Legs:
        return legs_of(self.writedowns(pool, model), self.schedule, self.discount)

    def value(self, legs: Legs) -> float:
        return self.size * (legs.protection - self.coupon * legs.annuity) + 0.0

    def pv(self, pool: SurvivingPortfolio, model: Model) -> float:
        return self.value(self.legs(pool, model))


@step(PortfolioSwap)
def repricer(
    payoff: Payoff,
    schedule: PremiumSchedule,
    discount: Discount,
    coupon: float,
    notional: float,
    protection: Protection,
) -> Repricer:
    return Repricer(payoff, schedule, discount, coupon, holder_sign(protection) * notional)

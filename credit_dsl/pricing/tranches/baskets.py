"""An nth-to-default basket."""

from __future__ import annotations

import math
from typing import Annotated, NamedTuple

import numpy as np

from credit_dsl.base.errors import Fault
from credit_dsl.base.units import PERCENT
from credit_dsl.models.dependence.base import Model
from credit_dsl.models.market.premium import TO, PremiumSchedule
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.models.tranches.baskets import nth_default
from credit_dsl.models.tranches.writedowns import PathSampler, Writedowns
from credit_dsl.pricing.cds.index_risk import portfolio_risks
from credit_dsl.pricing.dependence.constituents import (
    DependenceModel,
    checks_model_keys,
    needs_model,
    refuse_random_recoveries,
)
from credit_dsl.pricing.market.portfolios import NameGroup
from credit_dsl.pricing.tranches.seasoning import Surviving, SurvivingPortfolio
from credit_dsl.schema.members import From, measure, step, validator
from credit_dsl.terms.dependence.base import ModelUse
from credit_dsl.terms.tranches.baskets import Basket

Groups = Annotated[list[NameGroup], From("portfolio.groups")]


class NthDefault(NamedTuple):
    nth: int
    sampling: PathSampler

    def __call__(self, pool: SurvivingPortfolio, model: Model, times: Floats) -> Writedowns:
        if pool.defaults >= self.nth or not len(times):
            return Writedowns.exact(
                np.zeros(len(times)), np.zeros(len(times)), float(pool.defaults < self.nth)
            )
        refuse_random_recoveries(pool.names, "basket")
        return nth_default(pool.names.at, times, model, self.nth - pool.defaults, self.sampling)


@validator(Basket)
def has_nth_name(nth: int, groups: Groups) -> None:
    if nth > (count := sum(group.names for group in groups)):
        message = f"nth is {nth}, but the portfolio has only {count} name{'s' * (count > 1)}"
        raise Fault("out-of-range", message, f"write a number from 1 to {count}", "nth")


@validator(Basket)
def names_are_one_size(groups: Groups) -> None:
    if not all(math.isclose(group.weight, groups[0].weight) for group in groups):
        message = "a basket covers each name for its whole notional, but these names differ in size"
        raise Fault("conflict", message, "remove their notionals or weights, or use a tranche", "portfolio")


@step(Basket)
def payoff(nth: int, sampling: PathSampler, groups: Groups) -> NthDefault:
    """It reads `groups` only so that their validators run first."""
    return NthDefault(nth, sampling)


@step(Basket)
def pricing_model(model: DependenceModel) -> Model:
    return model


@step(Basket)
def writedowns(
    payoff: NthDefault, pool: Surviving, pricing_model: Model, schedule: PremiumSchedule
) -> Writedowns:
    return payoff(pool, pricing_model, schedule.periods[:, TO])


@measure(Basket, PERCENT, headline=True)
def trigger_probability(writedowns: Writedowns) -> float:
    """The probability that the nth default comes by maturity."""
    return 1 - float(writedowns.outstanding[-1] if len(writedowns.outstanding) else writedowns.factor)


needs_model(Basket, ModelUse.BASKET)
checks_model_keys(Basket)
portfolio_risks(Basket)

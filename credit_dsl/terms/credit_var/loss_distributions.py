"""A portfolio's default losses at one horizon."""

from typing import Annotated

from attrs import frozen

from credit_dsl.schema.field_types import Count, Maturity, Range
from credit_dsl.schema.kinds import kind, term
from credit_dsl.terms.credit_var.loss_measures import Level, LossMeasures
from credit_dsl.terms.dependence.base import Dependence
from credit_dsl.terms.field_types import Seed
from credit_dsl.terms.market.portfolios import Exposures


@frozen(kw_only=True)
class Sampling:
    paths: Annotated[Count, Range(at_least=2, at_most=1e7)] = term("How many paths.", default=100_000)
    seed: Seed = term("Fixes the random numbers.", default=1)


@kind("monte_carlo")
@frozen(kw_only=True)
class MonteCarlo(Sampling):
    """Plain simulation of which names default."""


@kind("importance_sampling", first="level")
@frozen(kw_only=True)
class ImportanceSampling(Sampling):
    """Simulation of the Gaussian copula that spends most of its paths in the tail."""

    level: Level = term("The quantile to aim the paths at.")


@kind("loss_distribution")
@frozen(kw_only=True)
class LossDistribution(LossMeasures):
    """What a portfolio may lose by defaults up to a horizon, undiscounted."""

    portfolio: Exposures = term("A portfolio with notionals, or obligors.", same_currency=True)
    horizon: Maturity = term("A date, or a tenor from the valuation date.")
    model: Dependence = term("How their defaults depend on each other.", same_currency=True)
    method: Sampling | None = term(
        "monte_carlo(...) or importance_sampling(...). Left out, the model's own.", default=None
    )

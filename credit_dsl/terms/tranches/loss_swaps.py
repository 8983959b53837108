"""The terms that tranches, baskets and CDO-squared have in common."""

from typing import Annotated

from attrs import frozen

from credit_dsl.schema.field_types import Count, Fraction, Range
from credit_dsl.schema.kinds import term
from credit_dsl.terms.cds.swaps import CreditSwap
from credit_dsl.terms.dependence.base import Dependence
from credit_dsl.terms.market.portfolios import Portfolio

Upfront = Annotated[Fraction, Range(at_least=-10, at_most=1)]
PathCount = Annotated[Count, Range(at_least=2, at_most=1e9)]
PathSeed = Annotated[Count, Range(at_least=0, at_most=1e9)]


@frozen(kw_only=True)
class LossSwap(CreditSwap):
    """A swap whose value depends on the correlation between defaults."""

    model: Dependence = term("How the names' defaults depend on each other.")


@frozen(kw_only=True)
class PortfolioSwap(LossSwap):
    """The terms that a tranche and a basket have in common."""

    portfolio: Portfolio = term("The names whose losses count.")
    quoted_upfront: Upfront = term(
        "The market's upfront beside the coupon, as a share of what is outstanding. It is not part of pv.",
        default=0.0,
    )

"""Nth-to-default baskets."""

from attrs import frozen

from credit_dsl.schema.field_types import Count
from credit_dsl.schema.kinds import kind, term
from credit_dsl.terms.tranches.loss_swaps import PathCount, PathSeed, PortfolioSwap


@kind("basket", first="portfolio")
@frozen(kw_only=True)
class Basket(PortfolioSwap):
    """Protection on the nth name of a portfolio to default, for the whole notional."""

    nth: Count = term("Which default is covered: 1 for the first.")
    paths: PathCount | None = term("How many paths, where the order of defaults is simulated.", default=None)
    seed: PathSeed | None = term("The seed of those paths.", default=None)

"""Synthetic tranches."""

from attrs import frozen

from credit_dsl.schema.field_types import Fraction
from credit_dsl.schema.kinds import kind, term
from credit_dsl.terms.tranches.loss_swaps import PortfolioSwap


@kind("tranche", first="portfolio")
@frozen(kw_only=True)
class Tranche(PortfolioSwap):
    """Protection on the slice of a portfolio's loss between two points."""

    attach: Fraction = term("Portfolio loss at which the tranche starts to lose.")
    detach: Fraction = term("Portfolio loss at which it is wiped out.")
    amortise_on_recovery: bool = term("Recoveries write the top of the structure down.", default=True)

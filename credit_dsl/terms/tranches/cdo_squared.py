"""Tranches of tranches."""

from typing import Annotated

from attrs import frozen

from credit_dsl.schema.field_types import Fraction, Number, Range
from credit_dsl.schema.kinds import kind, nested, term
from credit_dsl.terms.market.portfolios import Portfolio
from credit_dsl.terms.tranches.loss_swaps import LossSwap, PathCount, PathSeed


@kind("inner_tranche")
@frozen(kw_only=True)
class InnerTranche:
    """One of the tranches that a CDO-squared refers to."""

    portfolio: Portfolio = term("The names whose losses count.")
    attach: Fraction = term("Portfolio loss at which it starts to lose.")
    detach: Fraction = term("Portfolio loss at which it is wiped out.")
    weight: Annotated[Number, Range(above=0)] = term("Its size beside the others.", default=1.0)


@kind("cdo_squared")
@frozen(kw_only=True)
class CdoSquared(LossSwap):
    """Protection on a slice of the loss of several tranches, whose portfolios may share names."""

    inner: dict[str, InnerTranche] = nested("The tranches whose losses count.")
    attach: Fraction = term("Their loss, as a share of their total size, at which this starts to lose.")
    detach: Fraction = term("Their loss at which it is wiped out.")
    paths: PathCount | None = term("How many paths are simulated.", default=None)
    seed: PathSeed | None = term("The seed of those paths.", default=None)

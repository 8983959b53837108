"""Options to enter a credit default swap."""

from enum import StrEnum, auto
from typing import Annotated

from attrs import frozen

from credit_dsl.schema.field_types import Intensity, Maturity, Range, Spread
from credit_dsl.schema.kinds import kind, term
from credit_dsl.terms.cds.swaps import DefaultSwap


class SwapRight(StrEnum):
    PAYER = auto()
    RECEIVER = auto()


@kind("cds_option")
@frozen(kw_only=True)
class CdsOption:
    """A European option, held long, on a CDS or an index."""

    underlying: DefaultSwap = term(
        "The cds or cds_index that gives the notional, maturity and curves.", same_currency=True
    )
    right: SwapRight = term("A payer may buy protection, and a receiver may sell it.")
    strike: Annotated[Spread, Range(above=0)] = term("The spread at which the swap is entered.")
    expiry: Maturity = term("A date, or a tenor from the valuation date.")
    volatility: Intensity = term("Of the forward spread: lognormal, a year.")
    knock_out: bool | None = term(
        "A default before expiry cancels the option. Unless given, true of one name and false of an index.",
        default=None,
    )

"""Contracts that swap a running premium for protection."""

from enum import StrEnum, auto
from typing import Annotated

from attrs import frozen

from credit_dsl.schema.field_types import Fraction, Maturity, Range, Size, Spread, When
from credit_dsl.schema.kinds import kind, term
from credit_dsl.terms.conventions import DefaultTiming, Frequency, Protection
from credit_dsl.terms.market.curves import DiscountCurve
from credit_dsl.terms.market.issuers import Issuer
from credit_dsl.terms.market.portfolios import Portfolio
from credit_dsl.terms.positions import Position


class PremiumFrequency(StrEnum):
    ANNUAL = auto()
    SEMIANNUAL = auto()
    QUARTERLY = auto()
    MONTHLY = auto()
    CONTINUOUS = auto()

    @property
    def months(self) -> int:
        """Months in a premium period. A continuous premium is laid out in quarters."""
        return 3 if self is PremiumFrequency.CONTINUOUS else Frequency(self.value).months


@frozen(kw_only=True)
class CreditSwap:
    """The terms that a CDS and a tranche have in common."""

    protection: Protection = term("The holder's side.")
    notional: Size = term("The amount protected.")
    coupon: Spread = term("The running premium, a year.")
    maturity: Maturity = term("A date, or the tenor of the standard contract.")
    frequency: PremiumFrequency = term("How often the premium is paid.", default=PremiumFrequency.QUARTERLY)
    discount: DiscountCurve = term("The curve that discounts both legs.", inferred=True, same_currency=True)


@frozen(kw_only=True)
class DefaultSwap(CreditSwap):
    """The terms that a CDS on one name and a CDS on an index have in common."""

    effective_date: When | None = term("When protection and premium start, or started.", default=None)
    accrual_on_default: bool = term("The premium accrued up to a default is paid.", default=True)
    default_timing: DefaultTiming = term("When a default is settled.", default=DefaultTiming.AT_DEFAULT)


@kind("cds", first="reference")
@frozen(kw_only=True)
class Cds(DefaultSwap, Position):
    """A single-name credit default swap."""

    reference: Issuer = term("The name whose default is covered.", same_currency=True)
    payout: Annotated[Fraction, Range(above=0, at_most=1)] | None = term(
        "For a digital swap, the share of notional paid on default, whatever is recovered.", default=None
    )


@kind("cds_index", first="portfolio", one_of=((), ("quoted_spread",), ("price",)))
@frozen(kw_only=True)
class CdsIndex(DefaultSwap):
    """Protection on every name of a portfolio. The notional is the original one, before any default."""

    portfolio: Portfolio = term("The constituents.")
    quoted_spread: Spread | None = term("The market's level, as a spread on a flat curve.", default=None)
    price: Annotated[Fraction, Range(above=0)] | None = term(
        "The market's level, as 100% less the upfront on the surviving notional.", default=None
    )

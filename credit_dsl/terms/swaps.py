"""Contracts that swap a running premium for protection."""

from enum import StrEnum, auto
from typing import Annotated

from attrs import frozen

from credit_dsl.schema.kinds import kind, nested, term
from credit_dsl.schema.shapes import Count, Fraction, Maturity, Number, Range, Size, Spread, When
from credit_dsl.terms.conventions import DefaultTiming, Frequency, Protection
from credit_dsl.terms.curves import DiscountCurve
from credit_dsl.terms.dependence import Dependence
from credit_dsl.terms.issuers import Issuer
from credit_dsl.terms.portfolios import Portfolio
from credit_dsl.terms.positions import Position

Upfront = Annotated[Fraction, Range(at_least=-10, at_most=1)]
Paths = Annotated[Count, Range(at_least=2, at_most=1e9)]
Seed = Annotated[Count, Range(at_least=0, at_most=1e9)]


class PremiumFrequency(StrEnum):
    ANNUAL = auto()
    SEMIANNUAL = auto()
    QUARTERLY = auto()
    MONTHLY = auto()
    CONTINUOUS = auto()

    @property
    def months(self) -> int:
        """A continuous premium is tabulated by the quarter."""
        return 3 if self is PremiumFrequency.CONTINUOUS else Frequency(self.value).months


@frozen(kw_only=True)
class CreditSwap:
    """The terms that a CDS and a tranche have in common."""

    protection: Protection = term("The holder's side.")
    notional: Size = term("The amount protected.")
    coupon: Spread = term("The running premium, a year.")
    maturity: Maturity = term("A date, or the tenor of the standard contract.")
    frequency: PremiumFrequency = term("How often the premium is paid.", default=PremiumFrequency.QUARTERLY)
    discount: DiscountCurve = term("The curve that discounts both legs.", found=True, same_currency=True)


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


@frozen(kw_only=True)
class LossSwap(CreditSwap):
    """A swap whose value turns on how defaults depend on each other."""

    model: Dependence = term("How the names' defaults depend on each other.")


@frozen(kw_only=True)
class PortfolioSwap(LossSwap):
    """The terms that a tranche and a basket have in common."""

    portfolio: Portfolio = term("The names whose losses count.")
    quoted_upfront: Upfront = term(
        "The market's upfront beside the coupon, as a share of what is outstanding. It is not part of pv.",
        default=0.0,
    )


@kind("tranche", first="portfolio")
@frozen(kw_only=True)
class Tranche(PortfolioSwap):
    """Protection on the slice of a portfolio's loss between two points."""

    attach: Fraction = term("Portfolio loss at which the tranche starts to lose.")
    detach: Fraction = term("Portfolio loss at which it is wiped out.")
    amortise_on_recovery: bool = term("Recoveries write the top of the structure down.", default=True)


@kind("basket", first="portfolio")
@frozen(kw_only=True)
class Basket(PortfolioSwap):
    """Protection on the nth name of a portfolio to default, for the whole notional."""

    nth: Count = term("Which default is covered: 1 for the first.")
    paths: Paths | None = term("How many paths, where the order of defaults is simulated.", default=None)
    seed: Seed | None = term("The seed of those paths.", default=None)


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
    paths: Paths | None = term("How many paths are simulated.", default=None)
    seed: Seed | None = term("The seed of those paths.", default=None)

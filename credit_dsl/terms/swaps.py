"""Contracts that swap a running premium for protection."""

from attrs import frozen

from credit_dsl.schema.kinds import kind, term
from credit_dsl.schema.shapes import Fraction, Maturity, Size, Spread
from credit_dsl.terms.conventions import Frequency, Protection
from credit_dsl.terms.curves import DiscountCurve
from credit_dsl.terms.dependence import Dependence
from credit_dsl.terms.issuers import Issuer
from credit_dsl.terms.portfolios import Portfolio
from credit_dsl.terms.positions import Position


@frozen(kw_only=True)
class CreditSwap:
    """The terms that a CDS and a tranche have in common."""

    protection: Protection = term("The holder's side.")
    notional: Size = term("The amount protected.")
    coupon: Spread = term("The running premium, a year.")
    maturity: Maturity = term("A date, or the tenor of the standard contract.")
    frequency: Frequency = term("How often the premium is paid.", default=Frequency.QUARTERLY)
    discount: DiscountCurve = term("The curve that discounts both legs.", found=True, same_currency=True)


@kind("cds", first="reference")
@frozen(kw_only=True)
class Cds(CreditSwap, Position):
    """A single-name credit default swap."""

    reference: Issuer = term("The name whose default is covered.", same_currency=True)


@kind("tranche", first="portfolio")
@frozen(kw_only=True)
class Tranche(CreditSwap):
    """Protection on the slice of a portfolio's loss between two points."""

    portfolio: Portfolio = term("The names whose losses count.")
    model: Dependence = term("How their defaults depend on each other.")
    attach: Fraction = term("Portfolio loss at which the tranche starts to lose.")
    detach: Fraction = term("Portfolio loss at which it is wiped out.")
    amortise_on_recovery: bool = term("Recoveries write the top of the structure down.", default=True)

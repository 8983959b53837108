"""What changes a deal's course: triggers, calls, and purchases of new loans."""

from typing import Annotated

from attrs import frozen

from credit_dsl.schema.field_types import Fraction, Maturity, Range
from credit_dsl.schema.kinds import kind, term
from credit_dsl.terms.collateral.pools import Pool
from credit_dsl.terms.deals.rules import Condition

SalePrice = Annotated[Fraction, Range(at_least=0, at_most=2)]


@kind("trigger")
@frozen(kw_only=True)
class Trigger:
    """A condition that is looked at once in each period, before the rules run."""

    when: Condition = term("What trips it.")
    curable: bool = term("It resets once the condition is false. Otherwise it stays tripped.", default=False)
    opening_tripped: bool = term("It was tripped at the last payment.", default=False)


@kind("call")
@frozen(kw_only=True)
class Call:
    """A sale of all the collateral, which makes that period the deal's last, or of a share of it."""

    when: Condition = term("It is exercised in the first period in which this holds before the rules run.")
    price: SalePrice = term("What performing loans sell for, as a share of par.")
    share: Annotated[Fraction, Range(above=0, below=1)] | None = term(
        "Only this share of every loan is sold, once, and the deal goes on.", default=None
    )


@kind("reinvestment")
@frozen(kw_only=True)
class Reinvestment:
    """New loans, which the deal buys with whatever a rule pays to this name."""

    pool: Pool = term("The pattern for the new loans. Its size does not matter.", same_currency=True)
    price: Annotated[SalePrice, Range(above=0, at_most=2)] = term(
        "Their cost, as a share of par.", default=1.0
    )
    maturity: Maturity | None = term(
        "The latest that a new loan matures: a date, or a tenor from closing.", default=None
    )

"""Pools of loans, and assumptions about their defaults."""

from enum import StrEnum, auto
from typing import Annotated

from attrs import frozen

from credit_dsl.schema.kinds import kind, term
from credit_dsl.schema.shapes import Count, Fraction, Range, Rate, Size, Term
from credit_dsl.terms.collateral import Collateral
from credit_dsl.terms.conventions import Frequency


class Amortisation(StrEnum):
    BULLET = auto()
    LEVEL = auto()


class Defaults:
    """An assumption about a pool's defaults."""


@kind("cdr", shorthand=True)
@frozen(kw_only=True)
class Cdr(Defaults):
    """A constant default rate."""

    rate: Fraction = term("The share of the performing balance that defaults in a year.")


@kind("counts")
@frozen(kw_only=True)
class Counts(Defaults):
    """A number of defaults in each period, and none after the list ends."""

    loans: tuple[Annotated[Count, Range(at_least=0)], ...] = term("How many loans default, period by period.")


@kind("pool")
@frozen(kw_only=True)
class Pool(Collateral):
    """Loans that are all alike."""

    size: Size = term("The total balance.")
    count: Count | None = term("How many loans.", default=None)
    coupon: Annotated[Rate, Range(at_least=0)] = term("The interest rate, a year.")
    amortisation: Amortisation = term("Repaid at maturity, or by level payments.")
    frequency: Frequency = term("How often the loans pay.", default=Frequency.MONTHLY)
    default_rate: Defaults | None = term("The assumption about defaults. Left out, none.", default=None)
    recovery: Fraction | None = term("The share of a defaulted balance that comes back.", default=None)
    # Last, because from here on the name hides the function.
    term: Term = term("The time left to maturity.")

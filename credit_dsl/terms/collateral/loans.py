"""Loans, and the terms that a pool can give for all of them."""

from enum import StrEnum, auto
from typing import Annotated

from attrs import frozen

from credit_dsl.schema.field_types import Count, Fraction, Range, Rate, Size, Term
from credit_dsl.schema.kinds import kind, term
from credit_dsl.terms.collateral.assumptions import DefaultAssumption, PrepaymentAssumption
from credit_dsl.terms.market.coupons import Floating
from credit_dsl.terms.market.issuers import Issuer

LoanRate = Annotated[Rate, Range(at_least=0)]
Elapsed = Annotated[Term, Range(at_least=0, at_most=200)]


class Amortisation(StrEnum):
    BULLET = auto()
    LEVEL = auto()
    LINEAR = auto()
    BALLOON = auto()
    INTEREST_ONLY = auto()


@frozen(kw_only=True)
class LoanTerms:
    """The terms that both a pool and its loans may state. A loan inherits those it omits from its pool."""

    amortisation_term: Term | None = term(
        "For a balloon loan, the time from now in which its level payments would repay it.", default=None
    )
    balloon: Fraction | None = term(
        "For a balloon loan, the share of today's balance that level payments leave to maturity.",
        default=None,
    )
    interest_only_term: Elapsed | None = term(
        "For an interest-only loan, the time from now until its level payments start.", default=None
    )
    age: Elapsed | None = term("The time since the loans were made. Left out, none.", default=None)
    servicing: LoanRate | None = term("The rate that the servicer keeps from the interest.", default=None)
    rating: str | None = term('A rating such as "B+" or "Caa1".', default=None)
    issuer: Issuer | None = term("The name whose curve gives the defaults.", default=None)


@kind("loan")
@frozen(kw_only=True)
class Loan(LoanTerms):
    """One loan of a pool, or a rep line of several that are alike."""

    size: Size = term("The total balance.")
    count: Count | None = term("How many loans.", default=None)
    coupon: LoanRate | Floating | None = term("The interest rate, a year.", default=None)
    amortisation: Amortisation | None = term("How principal is repaid.", default=None)
    group: str | None = term('A label for the pool\'s group_by: "group".', default=None)
    default_rate: DefaultAssumption | None = term("The assumption about defaults.", default=None)
    prepayment: PrepaymentAssumption | None = term("The assumption about prepayments.", default=None)
    recovery: Fraction | None = term("The share of a defaulted balance that comes back.", default=None)
    # This field must come last, because its name hides the function `term` in the rest of the class.
    term: Term | None = term("The time left to maturity.", default=None)

"""Loans, and the terms that a pool can give for all of them."""

from datetime import date
from enum import StrEnum, auto
from typing import Annotated

from attrs import frozen

from credit_dsl.schema.field_types import Count, Fraction, Money, Range, Rate, Size, Term
from credit_dsl.schema.kinds import kind, term
from credit_dsl.terms.collateral.assumptions import DefaultAssumption, PrepaymentAssumption, Shares
from credit_dsl.terms.conventions import DayCount, Frequency
from credit_dsl.terms.market.coupons import CouponSchedule, Floating
from credit_dsl.terms.market.issuers import Issuer

LoanRate = Annotated[Rate, Range(at_least=0)]
Elapsed = Annotated[Term, Range(at_least=0, at_most=200)]
LoanPrice = Annotated[Fraction, Range(at_least=0, at_most=2)]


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
    maturity: date | None = term("In place of a term. Payments count back from it.", default=None)
    next_payment: date | None = term("The date of the first payment after the cut-off.", default=None)
    cutoff: date | None = term(
        "The date of the balances. Left out, the deal's last payment, or else its closing.", default=None
    )
    day_count: DayCount | None = term("How interest accrues. Left out, 30/360.", default=None)
    lockout: Elapsed | None = term("The time from now in which the loans cannot prepay.", default=None)
    price: LoanPrice | None = term("The market price, as a share of par.", default=None)
    defaulted: bool | None = term("The loans have defaulted, and wait to be liquidated.", default=None)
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
    coupon: LoanRate | Floating | CouponSchedule | None = term(
        "The interest rate, a year: a rate, floating(...), or a schedule of them.", default=None
    )
    current_coupon: LoanRate | None = term("A floating loan's rate until its next reset.", default=None)
    frequency: Frequency | None = term("How often the loan pays.", default=None)
    payment: Money | None = term(
        "A fixed-rate loan's level payment of interest and principal. Left out, it is worked out.",
        default=None,
    )
    final_stub: Annotated[Fraction, Range(above=0, at_most=1)] | None = term(
        "The share of its last period that the loan runs for. Its other terms end as early.", default=None
    )
    amortisation: Amortisation | None = term("How principal is repaid.", default=None)
    group: str | None = term('A label for the pool\'s group_by: "group".', default=None)
    default_rate: DefaultAssumption | None = term("The assumption about defaults.", default=None)
    prepayment: PrepaymentAssumption | None = term("The assumption about prepayments.", default=None)
    recovery: Shares | None = term(
        "The share of a defaulted balance that comes back, or a list by period of default.", default=None
    )
    recovery_lag: Elapsed | None = term(
        "For a defaulted loan, the time left until it is liquidated. Left out, the pool's whole lag.",
        default=None,
        only_with=("defaulted",),
    )
    # This field must come last, because its name hides the function `term` in the rest of the class.
    term: Term | None = term("The time left to maturity.", default=None)

"""Pools of loans."""

from enum import StrEnum, auto

from attrs import frozen

from credit_dsl.schema.field_types import Count, Currency, Fraction, Money, Size, Term
from credit_dsl.schema.kinds import kind, nested, term
from credit_dsl.tables.form import RateUnit
from credit_dsl.terms.collateral.assumptions import DefaultAssumption, PrepaymentAssumption, Shares
from credit_dsl.terms.collateral.base import Collateral
from credit_dsl.terms.collateral.loans import Amortisation, Elapsed, Loan, LoanRate, LoanTerms
from credit_dsl.terms.collateral.tape_reader import TapeContents, read_tape
from credit_dsl.terms.conventions import Frequency
from credit_dsl.terms.market.coupons import CouponSchedule, Floating
from credit_dsl.terms.market.portfolios import Portfolio
from credit_dsl.terms.tables import ReadsFile

_TAPE, _SIZE = ("tape",), ("size",)


class Conventions(StrEnum):
    DEFAULTS_FIRST = auto()
    SIFMA = auto()


@kind("pool", one_of=(_SIZE, (*_TAPE, "loan")), first="size")
@frozen(kw_only=True)
class Pool(LoanTerms, Collateral, ReadsFile):
    """Loans: all alike, in rep lines, or on a tape."""

    size: Size | None = term("The total balance of loans that are all alike.", default=None)
    count: Count | None = term("How many loans.", default=None, only_with=_SIZE)
    loan: dict[str, Loan] = nested("Loans or rep lines with terms of their own.", replaces=_TAPE)
    tape: str | None = term("A table with a row for each loan.", default=None, replaces=("loan",))
    rates_in: RateUnit | None = term(
        "The unit of the tape's rates, where its cells have none.", default=None, only_with=_TAPE
    )
    issuers: Portfolio | None = term(
        "The portfolio whose rows the tape's issuer column names.", default=None, only_with=_TAPE
    )
    contents: dict[str, TapeContents] = nested("The tape's loans.", from_rows=read_tape, only_with=_TAPE)
    currency: Currency | None = term("The currency of the balances.", default=None, needed_with=_TAPE)
    coupon: LoanRate | Floating | CouponSchedule | None = term(
        "The interest rate, a year: a rate, floating(...), or a schedule of them.",
        default=None,
        needed_with=_SIZE,
    )
    amortisation: Amortisation | None = term("How principal is repaid.", default=None, needed_with=_SIZE)
    frequency: Frequency = term("How often the loans pay.", default=Frequency.MONTHLY)
    group_by: str | None = term(
        'What the keys of a table of assumptions are: "rating", "group" or a column of the tape.',
        default=None,
    )
    default_rate: DefaultAssumption | dict[str, DefaultAssumption] | None = term(
        "The assumption about defaults, or a table by group. Left out, none.", default=None
    )
    prepayment: PrepaymentAssumption | dict[str, PrepaymentAssumption] | None = term(
        "The assumption about prepayments, or a table by group. Left out, none.", default=None
    )
    recovery: Shares | dict[str, Fraction] | None = term(
        "The share of a defaulted balance that comes back, a list by period of default, or a table by group.",
        default=None,
    )
    recovery_lag: Elapsed | None = term("The time from default to recovery. Left out, none.", default=None)
    delinquency: Shares | None = term(
        "The share of the loans that pay one period late, or a list by period.", default=None
    )
    advancing: bool = term("The servicer advances what late and defaulted loans fail to pay.", default=False)
    conventions: Conventions = term(
        "The order of defaults and prepayments within a period.", default=Conventions.DEFAULTS_FIRST
    )
    original_size: Money | None = term("The balance at the deal's closing. Left out, today's.", default=None)
    losses_to_date: Money = term("The losses realised before the cut-off.", default=0.0)
    defaults_to_date: Money = term("The par that defaulted before the cut-off.", default=0.0)
    overdue_interest: Money = term(
        "Interest that delinquent loans owe, which arrives in the first period.",
        default=0.0,
        only_with=("delinquency",),
    )
    overdue_principal: Money = term(
        "The same for principal. It is on top of the loans' sizes.", default=0.0, only_with=("delinquency",)
    )
    # This field must come last, because its name hides the function `term` in the rest of the class.
    term: Term | None = term("The time left to maturity.", default=None)

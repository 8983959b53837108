"""Coupons of bonds, notes and loans: fixed, floating, or a schedule of both."""

from typing import Annotated

from attrs import frozen

from credit_dsl.base.units import Dimension, Tenor
from credit_dsl.schema.field_types import FieldType, Maturity, Number, Range, Rate, Term
from credit_dsl.schema.kinds import kind, term
from credit_dsl.terms.market.curves import DiscountCurve

NonNegativeRate = Annotated[Rate, Range(at_least=0)]
Lookback = Annotated[Tenor, FieldType((Dimension.TENOR,), "5D", range=Range(at_least=0, at_most=0.1))]


class CouponEntry:
    """What a schedule of coupons may hold."""


@kind("floating")
@frozen(kw_only=True)
class Floating(CouponEntry):
    """An index plus a margin, reset at the start of each period."""

    index: Rate | DiscountCurve = term("A curve, whose forward rates are taken, or one constant rate.")
    margin: Rate = term("Added to the index.", default=0.0)
    floor: Rate | None = term("The least that the index counts for, before the margin.", default=None)
    cap: Rate | None = term("The most that the index counts for, before the margin.", default=None)
    multiplier: Number = term("Multiplies the index. An inverse floater's is negative.", default=1.0)
    fixing: Rate | None = term("The index for the period under way.", default=None)
    reset: Term | None = term("The time between resets. Left out, one period.", default=None)
    periodic_cap: NonNegativeRate | None = term(
        "The most that the coupon moves at one reset, up or down.", default=None
    )
    lifetime_cap: NonNegativeRate | None = term("The highest coupon, margin included.", default=None)
    compounded: bool = term("The index is an overnight rate, compounded daily in arrears.", default=False)
    lookback: Lookback | None = term(
        "How many business days earlier each day's rate is taken.", default=None, only_with=("compounded",)
    )


@kind("fixed_rate", shorthand=True)
@frozen(kw_only=True)
class FixedRate(CouponEntry):
    """A fixed entry in a schedule of coupons. A rate alone means the same."""

    rate: NonNegativeRate = term("The coupon, a year.")


# Each entry holds up to and including its key, and a period takes the entry that holds at its end.
CouponSchedule = dict[Maturity, CouponEntry]
CouponTerms = float | Floating | CouponSchedule

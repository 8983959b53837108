"""A note's coupon and planned balances."""

from typing import Annotated

from attrs import frozen

from credit_dsl.base.units import Bare, Dimension, Style
from credit_dsl.schema.field_types import FieldType, Maturity, Money, Range, Rate
from credit_dsl.schema.kinds import kind, term
from credit_dsl.terms.collateral.base import Collateral
from credit_dsl.terms.collateral.pools import Pool
from credit_dsl.terms.conventions import DayCount
from credit_dsl.terms.market.coupons import CouponSchedule, Floating

PsaSpeed = Annotated[
    float, FieldType((Dimension.NUMBER,), "100%", Style.PERCENT, Range(at_least=0), largest_bare=Bare.NO)
]


@kind("psa_band")
@frozen(kw_only=True)
class PsaBand:
    """A plan that the collateral can meet at both of two prepayment speeds."""

    low: PsaSpeed = term("The slower speed, as a percentage of PSA.")
    high: PsaSpeed = term("The faster speed, as a percentage of PSA.")
    pool: Pool | None = term("The loans to strike the plan on. Left out, the deal's.", default=None)


@frozen(kw_only=True)
class NoteCoupon(Collateral):
    """The terms of a note that do not depend on how the waterfall runs."""

    coupon: Annotated[Rate, Range(at_least=0)] | Floating | CouponSchedule = term(
        "Interest on the opening balance, a year: a rate, floating(...), or a schedule of them.", default=0.0
    )
    day_count: DayCount | None = term("How its interest accrues. Left out, the deal's.", default=None)
    step_up: Annotated[Rate, Range(at_least=0)] | None = term(
        "Added to the coupon from `step_up_after`.", default=None, needed_with=("step_up_after",)
    )
    step_up_after: Maturity | None = term(
        "Periods that start on or after this date, or tenor from closing, bear the step-up.",
        default=None,
        needed_with=("step_up",),
    )
    plan: PsaBand | tuple[Money, ...] | None = term(
        "What `planned` pays down to: psa_band(...), or a balance for each period.", default=None
    )

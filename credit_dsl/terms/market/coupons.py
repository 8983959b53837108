"""Coupons that float."""

from attrs import frozen

from credit_dsl.schema.field_types import Rate
from credit_dsl.schema.kinds import kind, term
from credit_dsl.terms.market.curves import DiscountCurve


@kind("floating")
@frozen(kw_only=True)
class Floating:
    """An index plus a margin, reset at the start of each period."""

    index: Rate | DiscountCurve = term("A curve, whose forward rates are taken, or one constant rate.")
    margin: Rate = term("Added to the index.", default=0.0)
    floor: Rate | None = term("The least that the index counts for, before the margin.", default=None)
    cap: Rate | None = term("The most that the index counts for, before the margin.", default=None)

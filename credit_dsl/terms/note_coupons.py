"""What a note is promised."""

from typing import Annotated

from attrs import frozen

from credit_dsl.schema.kinds import term
from credit_dsl.schema.shapes import Range, Rate
from credit_dsl.terms.collateral import Collateral


@frozen(kw_only=True)
class NoteCoupon(Collateral):
    """The terms of a note that do not depend on how the waterfall runs."""

    coupon: Annotated[Rate, Range(at_least=0)] = term("Interest on the opening balance, a year.", default=0.0)

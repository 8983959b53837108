"""A firm whose debt has many payments."""

from __future__ import annotations

from typing import Annotated

from attrs import frozen

from credit_dsl.schema.field_types import Fraction, Intensity, Maturity, Range, Size
from credit_dsl.schema.kinds import kind, term
from credit_dsl.terms.conventions import Frequency
from credit_dsl.terms.default_models.merton import EquityVolatility
from credit_dsl.terms.market.curves import DiscountCurve
from credit_dsl.terms.market.default_models import DefaultModel


@kind("geske", one_of=(("debt", "coupon", "maturity"), ("payments",)))
@frozen(kw_only=True)
class Geske(DefaultModel):
    """A firm that defaults when a payment is more than its shares would be worth after it."""

    assets: Size | None = term("The market value of the assets.", default=None)
    equity: Size | None = term("The market value of the shares, to imply the assets from.", default=None)
    asset_volatility: Annotated[Intensity, Range(at_least=1e-4, at_most=2)] | None = term(
        "The assets' volatility, a year.", default=None
    )
    equity_volatility: EquityVolatility | None = term(
        "The shares' volatility, to imply the assets' from.", default=None, only_with=("equity",)
    )
    debt: Size | None = term("The face value of the debt.", default=None)
    coupon: Fraction | None = term("Its coupon, a year.", default=None)
    maturity: Maturity | None = term("When its face value is due.", default=None)
    frequency: Frequency = term("How often it pays.", default=Frequency.ANNUAL, only_with=("coupon",))
    payments: dict[Maturity, Size] | None = term("Or all that is due, by tenor or date.", default=None)
    discount: DiscountCurve = term("The risk-free curve.", inferred=True, same_currency=True)

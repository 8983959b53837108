"""Firms whose shares are options on their assets."""

from __future__ import annotations

from enum import StrEnum, auto
from typing import Annotated

from attrs import frozen

from credit_dsl.schema.field_types import Fraction, Intensity, Maturity, Money, Range, Rate, Size
from credit_dsl.schema.kinds import kind, term
from credit_dsl.terms.market.curves import DiscountCurve
from credit_dsl.terms.market.default_models import DefaultModel

AssetVolatility = Annotated[Intensity, Range(above=0, at_most=10)]
EquityVolatility = Annotated[Intensity, Range(above=0, at_most=100)]


class DefaultAt(StrEnum):
    HORIZON = auto()
    MATURITY = auto()


@kind(
    "merton",
    one_of=(("asset_volatility",), ("equity_volatility",), ("call_price", "call_strike", "call_expiry")),
)
@frozen(kw_only=True)
class Merton(DefaultModel):
    """A firm that defaults if its assets are worth less than its debt when that is due."""

    assets: Size | None = term("The market value of the assets.", default=None)
    equity: Size | None = term("The market value of the shares, to imply the assets from.", default=None)
    asset_volatility: AssetVolatility | None = term("The assets' volatility, a year.", default=None)
    equity_volatility: EquityVolatility | None = term(
        "The shares' volatility, to imply the assets' from.", default=None
    )
    call_price: Size | None = term("The price of a European call on all the shares.", default=None)
    call_strike: Size | None = term("That call's strike.", default=None)
    call_expiry: Maturity | None = term("That call's expiry.", default=None)
    debt: Size = term("The face value of the senior zero-coupon debt.")
    junior_debt: Money | None = term("The face value of debt that ranks after it.", default=None)
    maturity: Maturity = term("When all the debt is due.")
    payout: Fraction = term("The share of the assets that is paid out, a year.", default=0.0)
    drift: Rate | None = term("The assets' real-world expected return, before payout.", default=None)
    default_at: DefaultAt = term(
        "Whether each horizon is taken as the maturity, or default waits for the maturity.",
        default=DefaultAt.HORIZON,
    )
    discount: DiscountCurve = term("The risk-free curve.", inferred=True, same_currency=True)

"""Bonds."""

from datetime import date
from enum import StrEnum, auto
from typing import Annotated

from attrs import frozen

from credit_dsl.base.units import Bare, Dimension, Style
from credit_dsl.schema.field_types import (
    Count,
    FieldType,
    Fraction,
    Intensity,
    Maturity,
    Price,
    Range,
    Rate,
    Size,
    Spread,
)
from credit_dsl.schema.kinds import kind, term
from credit_dsl.terms.conventions import (
    BusinessDays,
    Compounding,
    DayCount,
    DefaultTiming,
    Frequency,
    Roll,
    Side,
)
from credit_dsl.terms.market.coupons import CouponSchedule, Floating
from credit_dsl.terms.market.curves import DiscountCurve
from credit_dsl.terms.market.issuers import Issuer
from credit_dsl.terms.positions import Position

SettlementLag = Annotated[Count, Range(at_least=0, at_most=30)]
RateVolatility = Annotated[
    float,
    FieldType((Dimension.NUMBER,), "1%", Style.PERCENT, Range(at_least=0, at_most=0.1), largest_bare=Bare.NO),
]
Reversion = Annotated[Intensity, Range(at_least=0, at_most=5)]


class Repayment(StrEnum):
    BULLET = auto()
    LEVEL = auto()
    LINEAR = auto()


@kind("bond")
@frozen(kw_only=True)
class Bond(Position):
    """A zero-coupon, fixed or floating bond, which may amortise or be callable."""

    issuer: Issuer | None = term("Left out, the bond cannot default.", default=None, same_currency=True)
    face: Size = term("The face amount held, before any repayment.")
    coupon: Rate | Floating | CouponSchedule = term("A rate a year, floating(...), or a schedule of them.")
    maturity: Maturity = term("A date, or a tenor from issue_date or else from the valuation date.")
    discount: DiscountCurve = term("The risk-free curve.", inferred=True, same_currency=True)
    position: Side = term("The holder's side.", default=Side.LONG)
    market_price: Price | None = term("The clean price that yields and spreads start from.", default=None)
    frequency: Frequency = term("How often the coupon is paid.", default=Frequency.SEMIANNUAL)
    issue_date: date | None = term("When interest starts. Left out, the first period is whole.", default=None)
    first_coupon: date | None = term("The end of an odd first period.", default=None)
    penultimate_coupon: date | None = term("The start of an odd last period.", default=None)
    day_count: DayCount | None = term("Left out, thirty_360, or act_360 if floating.", default=None)
    calendar: BusinessDays | None = term("The business days. Left out, weekdays.", default=None)
    roll: Roll | None = term(
        "How a payment moves off a holiday. Left out, following if there is a calendar.", default=None
    )
    end_of_month: bool = term("Coupons fall on the last day of the month.", default=False)
    settlement_days: SettlementLag = term("Business days from the valuation date to settlement.", default=0)
    fixings: Rate | dict[date, Rate] | None = term(
        "The index for the current period, or a table by date. Each entry holds until the next.", default=None
    )
    amortisation: Repayment | dict[Maturity, Fraction] = term(
        "How face is repaid, or the shares of it repaid on coupon dates.", default=Repayment.BULLET
    )
    step_ups: dict[str, Spread] | None = term(
        "What is added to the coupon at each rating, and at worse ones down to the next entry.", default=None
    )
    calls: dict[Maturity, Price] | None = term(
        "When the issuer may repay, at what clean price.", default=None
    )
    rate_volatility: RateVolatility | None = term(
        "The short rate's normal volatility, a year.",
        default=None,
        only_with=("calls",),
        needed_with=("calls",),
    )
    mean_reversion: Reversion | None = term(
        "The short rate's speed of reversion.", default=None, only_with=("calls",), needed_with=("calls",)
    )
    compounding: Compounding | None = term(
        "How yields and spreads compound. Left out, as often as the coupon is paid.", default=None
    )
    default_timing: DefaultTiming = term("When a default is settled.", default=DefaultTiming.AT_DEFAULT)

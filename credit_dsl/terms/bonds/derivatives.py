"""Contracts on a bond, and notes that carry another name's risk."""

from datetime import date
from enum import StrEnum, auto

from attrs import frozen

from credit_dsl.schema.field_types import Maturity, Price, Rate, Size
from credit_dsl.schema.kinds import kind, term
from credit_dsl.terms.bonds.bonds import Bond
from credit_dsl.terms.conventions import BusinessDays, DayCount, Frequency, Protection, Side
from credit_dsl.terms.field_types import FractionBelowOne
from credit_dsl.terms.market.coupons import Floating
from credit_dsl.terms.market.curves import DiscountCurve
from credit_dsl.terms.market.issuers import Issuer
from credit_dsl.terms.market.recoveries import RecoveryTiming


class AssetSwapStyle(StrEnum):
    PAR = auto()
    MARKET_VALUE = auto()


class CashSide(StrEnum):
    LEND = auto()
    BORROW = auto()


@frozen(kw_only=True)
class OnBond:
    """A contract that takes its size, its issuer and its discount curve from a bond."""

    bond: Bond = term("The bond, whose face is the size of the contract.", same_currency=True)


@frozen(kw_only=True)
class FundedBond(OnBond):
    """A bond's payments against a floating leg."""

    position: Side = term("Long has the bond's credit risk.", default=Side.LONG)
    spread: Rate = term("Paid over the floating rate.")
    frequency: Frequency = term("How often the floating leg is paid.", default=Frequency.QUARTERLY)
    day_count: DayCount | None = term("The floating leg's. Left out, act_360.", default=None)


@kind("asset_swap")
@frozen(kw_only=True)
class AssetSwap(FundedBond):
    """A bond, with a swap of its coupons for a floating rate that goes on after a default."""

    style: AssetSwapStyle = term(
        "Whether the package costs par or the bond's dirty price.", default=AssetSwapStyle.PAR
    )


@kind("total_return_swap")
@frozen(kw_only=True)
class TotalReturnSwap(FundedBond):
    """A bond's payments and change in value, against a floating rate, until maturity or default."""

    maturity: Maturity = term("A date, or a tenor from the valuation date.")
    initial_price: Price = term("The clean price from which the return is measured.")


@kind("repo")
@frozen(kw_only=True)
class Repo(OnBond):
    """A loan of cash against a bond that may default."""

    cash: CashSide = term("The holder's side.")
    maturity: Maturity = term("A date, or a tenor from the valuation date.")
    initial_price: Price = term("The clean price at which the bond is taken.")
    rate: Rate = term("The repo rate, as simple interest.")
    haircut: FractionBelowOne = term("The share of the bond's dirty value that is not lent.", default=0.0)
    day_count: DayCount | None = term("Left out, act_360.", default=None)
    counterparty: Issuer | None = term(
        "The borrower of the cash. Left out, the lender has only the bond.", default=None, same_currency=True
    )


@kind("credit_default_put")
@frozen(kw_only=True)
class CreditDefaultPut(OnBond):
    """Pays the strike less a bond's recovery, if it defaults."""

    protection: Protection = term("The holder's side.")
    strike: Price = term("As a share of the face outstanding at default.", default=1.0)
    maturity: Maturity | None = term("The end of the cover. Left out, the bond's maturity.", default=None)
    paid: RecoveryTiming = term("When the loss is paid.", default=RecoveryTiming.AT_MATURITY)


@kind("credit_linked_note")
@frozen(kw_only=True)
class CreditLinkedNote:
    """A note that stops, and repays only the recovery, if a reference name defaults."""

    reference: Issuer = term("The name whose default ends the note.", same_currency=True)
    issuer: Issuer | None = term(
        "The note's own issuer. Left out, it cannot default.", default=None, same_currency=True
    )
    notional: Size = term("The amount repaid at maturity.")
    coupon: Rate | Floating = term("A rate a year, or floating(...).")
    maturity: Maturity = term("A date, or a tenor from issue_date or else from the valuation date.")
    discount: DiscountCurve = term("The risk-free curve.", inferred=True, same_currency=True)
    position: Side = term("The holder's side.", default=Side.LONG)
    frequency: Frequency = term("How often the coupon is paid.", default=Frequency.QUARTERLY)
    issue_date: date | None = term("When interest starts. Left out, the first period is whole.", default=None)
    day_count: DayCount | None = term("Left out, thirty_360, or act_360 if floating.", default=None)
    calendar: BusinessDays | None = term("The business days. Left out, payments do not move.", default=None)
    fixings: Rate | dict[date, Rate] | None = term(
        "The index for the current period, or a table by each period's first day.", default=None
    )

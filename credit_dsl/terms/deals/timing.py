"""What a deal collects, and when it pays."""

from datetime import date
from typing import Annotated

from attrs import frozen

from credit_dsl.base.units import Dimension, Tenor
from credit_dsl.schema.field_types import FieldType, Maturity, Money, PeriodOrStart, Range
from credit_dsl.schema.kinds import term
from credit_dsl.terms.collateral.base import Collateral
from credit_dsl.terms.conventions import BusinessDays, DayCount, Frequency, Roll

Delay = Annotated[Tenor, FieldType((Dimension.TENOR,), "14D", range=Range(at_least=0, at_most=1))]


@frozen(kw_only=True)
class DealTiming:
    """The terms of a deal that set its periods."""

    collateral: Collateral | tuple[Collateral, ...] = term(
        "The pools, or other deals' notes, whose cash the deal collects.", same_currency=True
    )
    frequency: Frequency | None = term("How often the waterfall runs. Left out, the pool's.", default=None)
    closing: date | None = term("When the notes are issued. Left out, the valuation date.", default=None)
    first_payment: Maturity | None = term(
        "The end of the first period: a date, or a tenor from closing. Left out, one period.", default=None
    )
    last_payment: date | None = term(
        "In a seasoned deal, the scheduled date on which the present period began.", default=None
    )
    payments_made: PeriodOrStart = term(
        "How many payments came before. `period.number` counts on from it.",
        default=0,
        only_with=("last_payment",),
    )
    maturity: Maturity | None = term(
        "The legal final: a date, or a tenor from closing. Left out, the collateral's end.", default=None
    )
    payment_delay: Delay | None = term("Days from the end of a period to its payment.", default=None)
    determination: Delay | None = term("Collection stops so long before each scheduled date.", default=None)
    opening_interest: Money = term(
        "Interest that is already collected. It counts in the first period's collateral.interest.",
        default=0.0,
    )
    day_count: DayCount = term("How notes, fees and accounts accrue.", default=DayCount.THIRTY_360)
    roll: Roll = term("Where a date goes if it is not a business day.", default=Roll.UNADJUSTED)
    calendar: BusinessDays | tuple[BusinessDays, ...] = term(
        "The business days that `roll` keeps to. With a list, those that all have.",
        default=BusinessDays.WEEKENDS,
        only_with=("roll",),
    )
    end_of_month: bool = term("Every period ends on the last day of a month.", default=False)

"""When a deal's periods end, before the collateral says how many there are."""

from __future__ import annotations

import math
from datetime import date, timedelta

from attrs import frozen

from credit_dsl.base.errors import Fault
from credit_dsl.base.units import Tenor
from credit_dsl.dates.arithmetic import add_tenor
from credit_dsl.dates.calendars import CALENDARS
from credit_dsl.dates.day_counts import thirty_360
from credit_dsl.dates.schedules import Cycle, month_end
from credit_dsl.terms.conventions import BusinessDays, Roll

_LONGEST_MONTHS = 2400


def in_months(tenor: Tenor) -> float:
    """An undated deal's months have 30 days."""
    return tenor.months + tenor.days / 30


@frozen(kw_only=True)
class Periods:
    months: int
    # From closing to the end of the first period, at 30 days to the month.
    first_months: float
    delay_days: float
    # Both None in an undated book. Date 0 of the cycle ends the first period.
    closing: date | None
    cycle: Cycle | None
    calendar: BusinessDays
    roll: Roll

    @property
    def first_collection(self) -> int:
        """How many months of the collateral the first period collects: the nearest whole number."""
        return max(math.ceil(self.first_months - 0.5 - 1e-9), 1)

    def adjust(self, day: date) -> date:
        return CALENDARS[self.calendar].adjust(day, self.roll)

    def payment_date(self, end: date) -> date:
        return self.adjust(end + timedelta(days=self.delay_days))

    def day(self, when: Tenor | date, *blame: object, to_month_end: bool = True) -> date:
        """A date, or a tenor from closing, in a dated book."""
        assert self.closing
        assert self.cycle
        if isinstance(when, date):
            return when
        day = add_tenor(self.closing, when, *blame)
        return month_end(day) if to_month_end and self.cycle.end_of_month and not when.days else day

    def ending_by(self, when: Tenor | date, *blame: object) -> int:
        """How many periods end on or before a date, or a tenor from closing."""
        if self.closing is None or self.cycle is None:
            assert isinstance(when, Tenor), "the checker refuses a date in an undated book"
            return max(math.floor((in_months(when) - self.first_months) / self.months + 1e-9) + 1, 0)
        return max(self.cycle.number(self.day(when, *blame)) + 1, 0)

    def count_to(self, maturity: Tenor | date) -> int:
        """The periods up to the legal final. A date must be one on which a period ends or is paid."""
        count = self.ending_by(maturity, "maturity")
        if count * self.months > _LONGEST_MONTHS:
            raise Fault("limit", "the maturity is over 200 years away", "write an earlier one", "maturity")
        if isinstance(maturity, date):
            assert self.cycle
            ends = {number: self.cycle[number - 1] for number in range(1, count + 2)}
            for number, end in ends.items():
                if maturity == end:
                    return number
            for number, end in reversed(ends.items()):
                if maturity == self.payment_date(end):
                    return number
            if count:
                message = f"no period ends on {maturity}"
                raise Fault("conflict", message, f"write {ends[count]} or {ends[count + 1]}", "maturity")
        if not count:
            message = "the maturity comes before the first payment"
            raise Fault("conflict", message, "write a later maturity", "maturity", "first_payment")
        return count


def first_period(
    closing: date | None, first_payment: Tenor | date | None, months: int, end_of_month: bool
) -> tuple[float, Cycle | None]:
    """Its length in months, and the cycle of dates that starts at its end."""
    first = first_payment or Tenor(months)
    if closing is None:
        assert isinstance(first, Tenor), "the checker refuses a date in an undated book"
        return in_months(first), None
    day = add_tenor(closing, first, "first_payment") if isinstance(first, Tenor) else first
    if isinstance(first, Tenor) and not first.days:
        cycle = Cycle(closing, months, end_of_month, int(first.months))
        if not end_of_month or closing == month_end(closing):
            return float(first.months), cycle
    elif end_of_month and day != month_end(day):
        message = f"the first payment, on {day}, is not at the end of a month"
        raise Fault("conflict", message, f"write {month_end(day)}", "first_payment", "end_of_month")
    else:
        cycle = Cycle(day, months, end_of_month)
    length = round(thirty_360(closing, cycle[0]) * 360) / 30
    if length <= 0:
        message = f"the first payment, on {day}, must come after the closing, on {closing}"
        raise Fault("conflict", message, "write a later date", "first_payment", "closing")
    if length > _LONGEST_MONTHS:
        raise Fault(
            "limit", "the first payment is over 200 years away", "write an earlier one", "first_payment"
        )
    return length, cycle

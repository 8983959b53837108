"""When a deal's periods end, before the collateral says how many there are."""

from __future__ import annotations

import math
from collections.abc import Sequence
from datetime import date, timedelta

from attrs import evolve, frozen

from credit_dsl.base.errors import Fault
from credit_dsl.base.units import Tenor
from credit_dsl.dates.arithmetic import add_tenor
from credit_dsl.dates.calendars import WEEKENDS, Calendar
from credit_dsl.dates.day_counts import thirty_360
from credit_dsl.dates.schedules import Cycle, month_end
from credit_dsl.terms.conventions import DayCount, Roll

_LONGEST_MONTHS = 2400
# These accrue between rolled dates. The others accrue between scheduled dates, as fixed coupons do.
ACTUAL = (DayCount.ACT_360, DayCount.ACT_365, DayCount.ACT_ACT)


def in_months(tenor: Tenor) -> float:
    """An undated deal's months have 30 days."""
    return tenor.months + tenor.days / 30


@frozen(kw_only=True, cache_hash=True)
class Periods:
    months: int
    # The length of the first period to come, at 30 days to the month.
    first_months: float
    delay_days: float = 0
    # Both None in an undated book. Date 0 of the cycle ends the first period to come.
    closing: date | None
    cycle: Cycle | None
    calendar: Calendar = WEEKENDS
    roll: Roll = Roll.UNADJUSTED
    # In a seasoned deal, the scheduled date on which the present period began.
    last_payment: date | None = None
    # False where a seasoned deal states no closing, so that its last payment stands for one.
    has_closing: bool = True
    # Collection stops this many days before each scheduled date.
    determination: int = 0

    @classmethod
    def regular(cls, start: date | None, months: int) -> Periods:
        """The periods of a pool that is read on its own."""
        cycle = Cycle(start, months, offset=months) if start else None
        return cls(months=months, first_months=months, closing=start, cycle=cycle)

    @property
    def start(self) -> date | None:
        return self.last_payment or self.closing

    @property
    def first_collection(self) -> int:
        """How many months of the collateral the first period collects: the nearest whole number."""
        return max(math.ceil(self.first_months - 0.5 - 1e-9), 1)

    @property
    def monthly(self) -> Cycle:
        """The ends of the months that the deal collects. Date 0 is about its start."""
        assert self.cycle
        return evolve(self.cycle, months=1, offset=self.cycle.offset - self.first_collection)

    def month_collecting(self, day: date) -> int:
        """The month in which a loan's payment is collected. It is below 1 for one from before the start."""
        return self.monthly.number(day + timedelta(self.determination - 1)) + 1

    def after(self, count: int) -> Periods:
        """The periods that are left after so many payments."""
        if self.cycle is None:
            return evolve(self, first_months=self.months)
        cycle = evolve(self.cycle, offset=self.cycle.offset + count * self.months)
        return evolve(self, first_months=self.months, cycle=cycle, last_payment=cycle[-1])

    def adjust(self, day: date) -> date:
        return self.calendar.adjust(day, self.roll)

    def accrual_dates(self, scheduled: Sequence[date], day_count: DayCount) -> list[date]:
        """`scheduled` has the start, and then the end of each period. A closing date is never rolled."""
        start, *ends = scheduled
        if day_count not in ACTUAL:
            return [start, *ends]
        return [
            start if start == self.closing and self.has_closing else self.adjust(start),
            *map(self.adjust, ends),
        ]

    def years_from_closing(self, day: date) -> float:
        """On 30/360, except that a whole number of months is just that, even if it ends in February."""
        closing, cycle = self.closing, self.cycle
        assert closing and cycle
        counted = Cycle(closing, 1, cycle.end_of_month)
        if cycle.anchor == closing == counted[0] and counted.holds(day):
            return counted.number(day) / 12
        return thirty_360(closing, day)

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
                hint = f"write {ends[count]} or {ends[count + 1]}" + ", or check last_payment" * bool(
                    self.last_payment
                )
                raise Fault("conflict", message, hint, "maturity")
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


def seasoned_cycle(
    last_payment: date, issued: Cycle, is_stated: bool, maturity: Tenor | date | None
) -> Cycle:
    """The dates after the last payment. `issued` starts at the first payment, which may have been assumed."""
    months, end_of_month = issued.months, issued.end_of_month
    # A date in a short month does not show the day of the month on which the deal pays. Its other dates may.
    choices = [issued, *([Cycle(maturity, months, end_of_month)] if isinstance(maturity, date) else [])]
    choices = [issued] if is_stated else [*choices, Cycle(last_payment, months, end_of_month)]
    cycle = next((each for each in choices if each.holds(last_payment)), None)
    if cycle is None or (is_stated and cycle.number(last_payment) < 0):
        number = max(choices[-1].number(last_payment), 0)
        hint = f"write {choices[-1][number]} or {choices[-1][number + 1]}, with no roll to a business day"
        raise Fault("conflict", f"no period of this deal ends on {last_payment}", hint, "last_payment")
    return evolve(cycle, offset=cycle.offset + (cycle.number(last_payment) + 1) * months)

"""Read and check the cells of a tape, with a method for each type of column."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping
from datetime import date
from functools import partial
from typing import TypeVar

from attrs import frozen

from credit_dsl.base.errors import CreditError, error, suggest
from credit_dsl.base.indexed import Indexed
from credit_dsl.base.units import Tenor
from credit_dsl.dates.arithmetic import add_months, months_between
from credit_dsl.tables.cells import has_day, looks_like_date, period_in, read_day
from credit_dsl.tables.columns import Row
from credit_dsl.tables.form import RateUnit
from credit_dsl.tables.headings import heading_key
from credit_dsl.tables.numbers import (
    blanks_among,
    errors_among,
    is_blank,
    is_missing,
    plain_balances,
    read_amount,
    read_number,
    refuse_error_cell,
    require_value,
)
from credit_dsl.tables.rates import COUPONS, RECOVERIES, Sense, read_rate
from credit_dsl.tables.table import Table
from credit_dsl.terms.collateral.loans import Amortisation
from credit_dsl.terms.collateral.tape_columns import DATES, MONTHS, RATES
from credit_dsl.terms.conventions import DayCount, Frequency

T = TypeVar("T")

SENSES = {
    "coupon": COUPONS,
    "margin": Sense("margin", 0.003, 0.25),
    "floor": Sense("floor", 0.0009, 0.15),
    "servicing": Sense("servicing fee", 0.00005, 0.03),
    "balloon": Sense("balloon", 0.0101, 1.0),
    "recovery": RECOVERIES,
    "price": Sense("price", 0.0201, 2.0),
}
# These terms apply to only some loans, so the other loans leave them blank.
_MAY_BE_BLANK = (
    *("floor", "balloon", "amortisation_term", "interest_only_term", "lockout", "price", "payment"),
    *("next_payment", "day_count", "frequency", "defaulted"),
)
_ANSWERS = dict.fromkeys(("yes", "y", "true", "1"), True) | dict.fromkeys(("no", "n", "false", "0"), False)
# The market's spellings, as heading_key gives them.
_DAY_COUNTS = {
    "30_360": DayCount.THIRTY_360,
    "30e_360": DayCount.THIRTY_E_360,
    "act_365f": DayCount.ACT_365,
    **{each.value: each for each in DayCount},
}
# A cell's value. NaN stands for a blank that is allowed.
Cell = float | str | bool | date
_LONGEST = 2400
# As in S+350, or SOFR + 3.50%.
_OVER_INDEX = re.compile(
    r"(?:\d+[Mm] ?)?[A-Za-z][A-Za-z0-9 ]{0,20}?\s*([-+\u2212])\s*(\d[\d.,]*\s*(%|bps?)?)"
)
# After an index's name, the market writes a margin this large in basis points, and a smaller one in percent.
_LEAST_BASIS_POINTS = 20


@frozen
class CellReader:
    table: Table
    rates_in: RateUnit | None
    currency: str | None
    # What dates count from. None in an undated book.
    today: date | None
    # The tape has both coupons and margins, so a row may leave either blank.
    is_mixed: bool = False

    def refuse(self, row: Row, column: int, what: str, hint: str) -> CreditError:
        message = f"{self.table.cite(row, column)} {what}"
        return error("table", message, row.locate(column), hint)

    def amount(self, row: Row, column: int) -> float:
        number = read_amount(self.table, row, column, self.currency)
        if number.suffix or not 0 <= number.value() < 1e18:
            hint = "write an amount of zero or more, or leave the row out with where"
            raise self.refuse(row, column, "is not a balance", hint)
        return number.value()

    def _margin(self, row: Row, column: int) -> float | None:
        if not (found := _OVER_INDEX.fullmatch(row.cells[column])):
            return None
        number = read_number(self.table, row.holding(column, found[2]), column)
        unit = RateUnit.BP if number.value() >= _LEAST_BASIS_POINTS else RateUnit.PERCENT
        if not number.suffix and unit is RateUnit.PERCENT and "." not in number.digits and number.value():
            raise self.refuse(row, column, "may be in percent or in basis points", "add % or bp")
        return number.value(unit) * (1 if found[1] == "+" else -1)

    def rate(self, name: str, row: Row, column: int) -> float:
        rate = self._margin(row, column) if name == "margin" else None
        rate = read_rate(self.table, row, column, self.rates_in, SENSES[name]) if rate is None else rate
        if rate is None:
            message = f"the rates under {self.table.header.cells[column]} have no unit"
            hint = "add rates_in: percent (or bp, or fraction) to the pool"
            raise error("unit-missing", message, self.table.header.locate(column), hint)
        lowest = -1 if name in ("margin", "floor") else 0
        highest = 2 if name == "price" else 1
        if not lowest <= rate <= highest:
            what = f"is not between {lowest:.0%} and {highest:.0%}"
            raise self.refuse(row, column, what, "check it, and the pool's rates_in")
        return rate

    def day(self, row: Row, column: int) -> date | None:
        """None if the cell is no date. A month alone stands for the day of it that the loans count from."""
        if not looks_like_date(cell := row.cells[column]):
            return None
        if self.today is None:
            raise self.refuse(row, column, "is a date, but this book is undated", "state a valuation_date")
        day = read_day(self.table, row, column)
        return (
            day
            if has_day(cell)
            else add_months(self.today, 12 * (day.year - self.today.year) + day.month - self.today.month)
        )

    def months(self, name: str, row: Row, column: int) -> float:
        if (tenor := period_in(row.cells[column])) is not None:
            months = tenor.months + Tenor(days=tenor.days).years * 12
        elif (day := self.day(row, column)) and self.today:
            months = (
                months_between(day, self.today) if name == "age" else max(months_between(self.today, day), 0)
            )
        else:
            number = read_number(self.table, row, column)
            months = math.nan if number.suffix else number.value() * (self.table.unit(column).months or 1)
        months = round(months, 9)
        # The agencies give a loan an age of -1 before its first month.
        if not (-1 if name == "age" else 0) <= months <= _LONGEST:
            what = (
                "is after the cut-off"
                if name == "age" and looks_like_date(row.cells[column])
                else "is not a number of months"
            )
            raise self.refuse(
                row, column, what, f"write months, from 0 to {_LONGEST}, a tenor such as 5Y, or a date"
            )
        return max(math.floor(months), 0) if name == "age" else months

    def label(self, row: Row, column: int) -> str:
        require_value(self.table, row, column)
        refuse_error_cell(self.table, row, column)
        return row.cells[column]

    def rating(self, row: Row, column: int) -> str:
        return "NR" if is_blank(self.table, row, column) else row.cells[column]

    def issuer(self, row: Row, column: int) -> str:
        """Read an issuer's name. NA is a real ticker, so here it does not mean a missing value."""
        return "NA" if row.cells[column] == "NA" else self.label(row, column)

    def _choice(self, choices: Mapping[str, T], what: str, row: Row, column: int) -> T:
        word = heading_key(self.label(row, column).replace("/", " ")).replace("actual", "act")
        if word not in choices:
            raise self.refuse(row, column, f"is {what}", suggest(word, choices))
        return choices[word]

    def _date(self, row: Row, column: int) -> date:
        require_value(self.table, row, column)
        if (day := self.day(row, column)) is None:
            raise self.refuse(row, column, "is not a date", "write it as 2031-06-20")
        return day

    def read(self, name: str, row: Row, column: int) -> Cell:
        may_be_blank = name in _MAY_BE_BLANK or (self.is_mixed and name in ("coupon", "margin"))
        if may_be_blank and is_missing(row.cells[column]) and is_blank(self.table, row, column):
            return math.nan
        if name in (*RATES, *MONTHS):
            return self.rate(name, row, column) if name in RATES else self.months(name, row, column)
        special: dict[str, Callable[[Row, int], Cell]] = {
            "balance": self.amount,
            "payment": self.amount,
            "issuer": self.issuer,
            "rating": self.rating,
            "amortisation": partial(
                self._choice, {e.value: e for e in Amortisation}, "no kind of amortisation"
            ),
            "frequency": partial(self._choice, {each.value: each for each in Frequency}, "not a frequency"),
            "day_count": partial(self._choice, _DAY_COUNTS, "not a day count"),
            "defaulted": partial(self._choice, _ANSWERS, "neither yes nor no"),
        }
        return special.get(name, self._date if name in DATES else self.label)(row, column)

    def column(self, name: str, column: int) -> Indexed[Cell | None]:
        """One term of every row, or None where it cannot be read. Each distinct text is read once."""
        cells = self.table.rows.column(column)
        if name == "balance" and (amounts := plain_balances(self.table, column, cells.values, self.currency)):
            return Indexed(amounts, cells.index)
        if name == "id" and not blanks_among(cells.values) and not errors_among(cells.values):
            return cells
        values: list[Cell | None] = []
        for text in cells.values:
            try:
                values.append(self.read(name, self.table.header.holding(column, text), column))
            except CreditError:
                values.append(None)
        return Indexed(values, cells.index)

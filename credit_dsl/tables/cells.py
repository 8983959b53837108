"""Dates, tenors, choices and amounts as they are typed in a table's cells."""

from __future__ import annotations

import re
from datetime import date
from enum import Enum

from credit_dsl.errors import error, listed, suggest
from credit_dsl.tables.reader import Row, Table
from credit_dsl.units import Tenor

_TENOR = re.compile(r"(\d{1,4}(?:\.\d{1,6})?) ?(y|yr|yrs|years?|m|mo|months?)", re.IGNORECASE)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_YEAR_FIRST = re.compile(r"(\d{4})([-/.]?)(\d{1,2})\2(\d{1,2})(?:[ T]00:00(?::00)?)?")
_YEAR_LAST = re.compile(r"(\d{1,2})[-/.](\d{1,2})[-/.](\d{4})")
_NAMED_MONTH = re.compile(r"(\d{1,2})[- ]([a-z]{3})[a-z]*[- ](\d{4})", re.IGNORECASE)
_SPOKEN = {"30": "thirty", "30e": "thirty_e", "actual": "act", "365f": "365"}
# A bought bond is long. But "long" protection and "long" risk are opposites, so not the other way round.
_ALSO = {"long": "buy", "short": "sell"}


def _day_orders(table: Table, column: int) -> set[bool]:
    """Whether the day comes first, as far as any cell of the column shows it."""
    pairs = [(int(m[1]), int(m[2])) for row in table.rows if (m := _YEAR_LAST.fullmatch(row.cells[column]))]
    return {first > 12 for first, second in pairs if max(first, second) > 12}


def _year_month_day(table: Table, row: Row, column: int) -> tuple[int, int, int] | None:
    cell = row.cells[column]
    if (match := _YEAR_FIRST.fullmatch(cell)) and (match[2] or len(cell) == 8):
        return int(match[1]), int(match[3]), int(match[4])
    if (match := _NAMED_MONTH.fullmatch(cell)) and match[2].lower() in _MONTHS:
        return int(match[3]), _MONTHS.index(match[2].lower()) + 1, int(match[1])
    if not (match := _YEAR_LAST.fullmatch(cell)):
        return None
    if column not in table.day_orders:
        table.day_orders[column] = _day_orders(table, column)
    if len(orders := table.day_orders[column]) != 1:
        message = f"{cell}, under {table.header.cells[column]}, may have the day or the month first"
        raise error("table", message, row.locate(column), "write dates as 2031-06-20")
    first, second, year = map(int, match.groups())
    return (year, second, first) if True in orders else (year, first, second)


def read_when(table: Table, row: Row, column: int) -> Tenor | date:
    cell = row.cells[column]
    if match := _TENOR.fullmatch(cell):
        return Tenor(round(float(match[1]) * (12 if match[2][0] in "yY" else 1), 10))
    try:
        if parts := _year_month_day(table, row, column):
            return date(*parts)
    except ValueError:
        pass
    message = f"{cell}, under {table.header.cells[column]}, is not a date or a tenor"
    raise error("table", message, row.locate(column), "write it as 2031-06-20 or 5Y")


def read_choice(table: Table, row: Row, column: int, choices: type[Enum]) -> Enum:
    """`Semi-annual`, `ACT/360` and `30/360` are all understood."""
    cell = row.cells[column]
    spoken = "".join(_SPOKEN.get(word, word) for word in re.split(r"[\s/_-]+", cell.lower()))
    for choice in choices:
        if spoken.replace("_", "") in (choice.value.replace("_", ""), _ALSO.get(choice.value)):
            return choice
    names = [choice.value for choice in choices]
    message = f"{cell}, under {table.header.cells[column]}, is not one of {listed(names)}"
    raise error("table", message, row.locate(column), suggest(cell, names))

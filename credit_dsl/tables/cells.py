"""Read dates, tenors and choices from a table's cells."""

from __future__ import annotations

import re
from datetime import date, timedelta
from enum import Enum

from credit_dsl.base.errors import error, listed, suggest
from credit_dsl.base.units import Tenor
from credit_dsl.tables.columns import Row
from credit_dsl.tables.form import DateOrder, setting_hint
from credit_dsl.tables.numbers import require_value
from credit_dsl.tables.table import Table

_TENOR = re.compile(r"(\d{1,9}(?:\.\d{1,20})?)[\s_]*(?:(y|yrs?|years?)|m|mos?|months?)", re.IGNORECASE)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?P<name>{'|'.join(_MONTHS)})[a-z]*\.?"
_TIME = r"(?:[ T]\d{1,2}:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[AP]M|Z|\+00:?00)?)?"
_YEAR_LAST = re.compile(r"(\d{1,2})[-/.](\d{1,2})[-/.](\d{4}|[0-6]\d)" + _TIME)
_DATES = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        r"(?P<year>\d{4})([-/.])(?P<month>\d{1,2})\2(?P<day>\d{1,2})" + _TIME,
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)" + _TIME,
        rf"(?P<day>\d\d?)[- ]?{_MONTH}[- ]?(?P<year>\d{{4}}|[0-6]\d)",
        rf"{_MONTH} (?P<day>\d\d?),? (?P<year>\d{{4}})",
        rf"{_MONTH}[- ](?P<year>\d{{4}})",
        r"(?P<year>(?:19|20)\d\d)[-/]?(?P<month>\d\d)",
        r"(?P<month>\d\d?)[-/](?P<year>\d{4})",
        r"(?P<month>0\d|1[012])(?P<year>(?:19|20|21)\d\d)",
    )
]
# A spreadsheet's serial date, which counts days. Only 1954 to 2119 is accepted.
_SERIAL = re.compile(r"([2-7]\d{4})(?:[.,]0+)?")
_DAYS = re.compile(r"(\d{1,9}(?:\.\d{1,20})?)[\s_]*(?:(w|wks?|weeks?)|d|days?)", re.IGNORECASE)
# The market's spellings of day counts, word by word, as a deal file writes them.
_DAY_COUNT_WORDS = {"30": "thirty", "30e": "thirty_e", "actual": "act", "365f": "365"}
# "buy" may stand for long and "sell" for short. The reverse is ambiguous, because long protection is short
# risk.
_SIDE_SYNONYMS = {"long": "buy", "short": "sell"}
_PROTECTION_WORDS = {"protection": "", "of": "", "buyer": "buy", "bought": "buy", "long": "buy"}
_PROTECTION_WORDS |= {"seller": "sell", "sold": "sell", "short": "sell"}


def _day_orders(table: Table, column: int) -> set[bool]:
    """What the column's unambiguous dates show: True for day first, False for month first."""
    pairs = [
        (int(m[1]), int(m[2]))
        for cell in (table.rows if column in table.computed else table.all_rows).column(column).values
        if (m := _YEAR_LAST.fullmatch(cell))
    ]
    return {first > 12 for first, second in pairs if max(first, second) > 12}


def _is_day_first(table: Table, row: Row, column: int, match: re.Match[str]) -> bool:
    if table.form and table.form.date_order:
        return table.form.date_order is DateOrder.DAY_FIRST
    if column not in table.day_orders:
        table.day_orders[column] = _day_orders(table, column)
    orders = table.day_orders[column]
    # 26/12/18 may even have the year first.
    if len(match[3]) == 2 or (len(orders) != 1 and int(match[1]) != int(match[2])):
        message = f"{table.cite(row, column)} may have the day or the month first"
        hint = setting_hint(table.form, "date_order: day_first (or month_first)", "write dates as 2031-06-20")
        raise error("table", message, row.locate(column), hint)
    return True in orders


def _date_parts(table: Table, row: Row, column: int) -> dict[str, str]:
    if match := _YEAR_LAST.fullmatch(cell := row.cells[column]):
        order = ("day", "month") if _is_day_first(table, row, column, match) else ("month", "day")
        return dict(zip((*order, "year"), match.groups(), strict=True))
    return next((match.groupdict() for pattern in _DATES if (match := pattern.fullmatch(cell))), {})


def _date(table: Table, row: Row, column: int, *, needs_day: bool) -> date | None:
    require_value(table, row, column)
    if serial := _SERIAL.fullmatch(row.cells[column]):
        return table.day_zero + timedelta(int(serial[1]))
    if not (parts := _date_parts(table, row, column)):
        return None
    try:
        month = _MONTHS.index(parts["name"].lower()) + 1 if "name" in parts else int(parts["month"])
        day = date(int(parts["year"]) + 2000 * (len(parts["year"]) == 2), month, int(parts.get("day", 1)))
    except ValueError:
        return None
    if needs_day and "day" not in parts:
        message = f"{table.cite(row, column)} does not say which day of the month"
        raise error("table", message, row.locate(column), f"write it as {day:%Y-%m}-20")
    return day


def tenor_in(text: str) -> Tenor | None:
    match = _TENOR.fullmatch(text)
    return Tenor(round(float(match[1]) * (12 if match[2] else 1), 10)) if match else None


def period_in(text: str) -> Tenor | None:
    """A tenor, which may also be in weeks or days."""
    match = _DAYS.fullmatch(text)
    return Tenor(days=float(match[1]) * (7 if match[2] else 1)) if match else tenor_in(text)


def looks_like_date(cell: str) -> bool:
    return any(each.fullmatch(cell) for each in (_SERIAL, _YEAR_LAST, *_DATES))


def has_day(cell: str) -> bool:
    """False for a month alone, such as Dec-2024."""
    match = next(filter(None, (each.fullmatch(cell) for each in _DATES)), None)
    return match is None or "day" in match.groupdict()


def read_day(table: Table, row: Row, column: int) -> date:
    """The date of an observation. A month stands for its first day."""
    if day := _date(table, row, column, needs_day=False):
        return day
    raise error("table", f"{row.cells[column]} is not a date", row.locate(column), "write it as 2026-12-18")


def read_when(table: Table, row: Row, column: int) -> Tenor | date:
    if (tenor := tenor_in(row.cells[column])) is not None:
        return tenor
    if day := _date(table, row, column, needs_day=True):
        return day
    message = f"{table.cite(row, column)} is not a date or a tenor"
    raise error("table", message, row.locate(column), "write it as 2031-06-20 or 5Y")


def read_choice(table: Table, row: Row, column: int, choices: type[Enum]) -> Enum:
    """Read one of an enum's values, in the market's spelling too: `Semi-annual`, `ACT/360` or `30/360`."""
    cell = row.cells[column]
    words = re.split(r"[\s/_-]+", cell.lower())
    if "protection" in words and "buy" in [choice.value for choice in choices]:
        words = [_PROTECTION_WORDS.get(word, word) for word in words]
    normalised = "".join(_DAY_COUNT_WORDS.get(word, word) for word in words)
    for choice in choices:
        if normalised.replace("_", "") in (choice.value.replace("_", ""), _SIDE_SYNONYMS.get(choice.value)):
            return choice
    names = [choice.value for choice in choices]
    message = f"{table.cite(row, column)} is not one of {listed(names)}"
    raise error("table", message, row.locate(column), suggest(cell, names))

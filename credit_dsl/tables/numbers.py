"""Read numbers and amounts of money from a table's cells."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from credit_dsl.base.errors import error
from credit_dsl.base.units import CURRENCIES
from credit_dsl.tables.columns import Row
from credit_dsl.tables.form import DecimalMark, RateUnit, setting_hint
from credit_dsl.tables.reader import Table

_NUMBER = re.compile(
    r"([+-]?(?:\d[\d.,]*|[.,]\d+))(?:e([+-]?\d{1,3}))?\s*(%|bps?)?", re.IGNORECASE | re.ASCII
)
# Not 1.234, whose point may group thousands.
_PLAIN = re.compile(r"(?![1-9]\d{0,2}\.\d{3}$)\d{1,17}(?:\.\d+)?", re.ASCII)
_GROUPED = {
    ",": re.compile(r"[+-]?(?:[1-9]\d{0,2}(,\d{3})+|[1-9]\d?(,\d\d)+,\d{3})(\.\d*)?"),
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_SPACED = re.compile(r"[+-]?[1-9]\d{0,2}([ '\u2019]\d{3})+([.,]\d+)?( ?(%|bps?))?")
_CURRENCY_SYMBOLS = {
    "$": "USD CAD AUD NZD HKD SGD TWD MXN BRL ARS CLP COP",
    "US$": "USD",
    "C$": "CAD",
    "A$": "AUD",
    "HK$": "HKD",
    "R$": "BRL",
    "\u20ac": "EUR",
    "\u00a3": "GBP",
    "\u00a5": "JPY CNY",
    "\u20b9": "INR",
    "\u20a9": "KRW",
}
_CURRENCY = re.compile(r" ?((?:US|C|A|HK|R)?\$|[\u20ac\u00a3\u00a5\u20b9\u20a9]|[A-Z]{3}) ?")
_NEGATIVE = re.compile(r"\( ?([^()+-]+?) ?\)( ?%)?|([^()+-]+)-")
_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "-"}
_EXPONENTS = {"": 0, "%": -2, "bp": -4}
_SUFFIXES = {RateUnit.BP: "bp", RateUnit.PERCENT: "%", RateUnit.FRACTION: "", None: ""}


class Number(NamedTuple):
    """A number as a cell has it. The digits stay text, so that scaling them adds no rounding error."""

    digits: str
    exponent: int
    # "%", "bp", or nothing
    suffix: str

    def value(self, unit: RateUnit | None = None) -> float:
        """The number as a fraction. `unit` applies only if the cell has no suffix of its own."""
        return float(f"{self.digits}e{self.exponent + _EXPONENTS[self.suffix or _SUFFIXES[unit]]}")

    def plain(self) -> str:
        """The digits as a deal file writes them, with no exponent and no suffix."""
        return f"{Decimal(self.digits).scaleb(self.exponent):f}"


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def _digits(text: str, table: Table) -> str | None:
    """The number with a decimal point and no grouping, or None if it is ambiguous."""
    grouping = next((mark for mark, pattern in _GROUPED.items() if pattern.fullmatch(text)), None)
    if grouping is None:
        return text.replace(",", ".")
    if text.count(",") + text.count(".") > 1:
        return text.replace(grouping, "").replace(",", ".")
    # 1,234 and 1.234 are ambiguous. The setting decides, else the other cells, else the file's delimiter.
    if table.form and table.form.decimal:
        is_decimal = (grouping == ",") == (table.form.decimal is DecimalMark.COMMA)
        return text.replace(grouping, "." * is_decimal)
    marks = table.decimal_marks
    if marks == {","}:
        return text.replace(".", "").replace(",", ".") if table.delimiter != "," else None
    usual = table.delimiter == "," or (grouping == "." and table.delimiter != ";")
    return text.replace(",", "") if marks == {"."} or (usual and not marks) else None


def _contradicts_setting(text: str, digits: str, table: Table) -> bool:
    """Whether a number's decimal mark contradicts the `decimal` setting.

    A workbook is exempt, because its numeric cells always come with a point.
    """
    if not table.form or not table.form.decimal or table.is_sheet:
        return False
    mark = "," if table.form.decimal is DecimalMark.COMMA else "."
    return text[max(text.rfind("."), text.rfind(","))] != mark if "." in digits else mark in text


def require_value(table: Table, row: Row, column: int) -> None:
    if is_missing(row.cells[column]):
        message = f"this row has no value under {table.header.cells[column]}"
        raise error("table", message, row.locate(column), "fill it in")


def _normalised(text: str) -> str:
    if _NUMBER.fullmatch(text):
        return text
    text = re.sub(r"\s+", " ", re.sub("[\u2212\u2013]", "-", text)).strip()
    if negative := _NEGATIVE.fullmatch(text):
        text = f"-{negative[1] or negative[3]}{negative[2] or ''}"
    return re.sub(r"[ '\u2019]", "", text) if _SPACED.fullmatch(text) else text


def looks_like_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(_normalised(_CURRENCY.sub("", cell, count=1))))


def plain_amounts(table: Table, cells: Sequence[str]) -> list[float] | None:
    """The cells as numbers, if all are written so plainly that no setting or other cell bears on them."""
    if table.form and table.form.decimal is DecimalMark.COMMA:
        return None
    return list(map(float, cells)) if all(map(_PLAIN.fullmatch, cells)) else None


def read_amount(table: Table, row: Row, column: int, currency: str | None) -> Number:
    """Read a number that may have a currency symbol or code.

    The symbol must fit `currency`. If that is None, the symbols in the column must agree with each other.
    """
    cell = row.cells[column]
    symbol = _CURRENCY.search(cell)
    candidates = frozenset(_CURRENCY_SYMBOLS.get(symbol[1], symbol[1]).split() if symbol else ())
    is_inside = symbol and all(
        re.search(r"\d", side) for side in (cell[: symbol.start()], cell[symbol.end() :])
    )
    if not symbol or is_inside or not candidates & CURRENCIES:
        return read_number(table, row, column)
    possible = frozenset([currency]) if currency else table.currencies.get(column, candidates)
    if not candidates & possible:
        others = currency or "the currency of the rows above"
        message = f"{table.cite(row, column)} is not in {others}"
        raise error("currency", message, row.locate(column), "use one currency: none is ever converted")
    if not currency:
        table.currencies[column] = candidates & possible
    return _number(table, row, column, cell[: symbol.start()] + cell[symbol.end() :])


def read_number(table: Table, row: Row, column: int) -> Number:
    require_value(table, row, column)
    return _number(table, row, column, row.cells[column])


def _number(table: Table, row: Row, column: int, text: str) -> Number:
    if match := _NUMBER.fullmatch(_normalised(text)):
        digits = _digits(match[1], table)
        if digits is None:
            message = f"{table.cite(row, column)} may have a decimal mark or a thousands separator"
            hint = setting_hint(table.form, "decimal: point (or comma)", "drop the separator")
            raise error("table", message, row.locate(column), hint)
        if _contradicts_setting(match[1], digits, table):
            message = f"{table.cite(row, column)} does not have the decimal mark that is set"
            raise error("table", message, row.locate(column), "check it, and the setting decimal")
        number = Number(digits, int(match[2] or 0), (match[3] or "").lower()[:2])
        if digits.count(".") <= 1 and math.isfinite(number.value()):
            return number
    hint = "write a number such as 0.4, 40% or 120bp"
    raise error("table", f"{table.cite(row, column)} is not a number", row.locate(column), hint)

"""Read numbers and amounts of money from a table's cells."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from credit_dsl.base.errors import error
from credit_dsl.base.units import CURRENCIES, Dimension
from credit_dsl.tables.columns import Row
from credit_dsl.tables.form import DecimalMark, RateUnit, setting_hint
from credit_dsl.tables.table import Table

_NUMBER = re.compile(
    r"([+-]?(?:\d[\d.,]*|[.,]\d+))(?:e([+-]?\d{1,3}))?\s*(%|bps?)?", re.IGNORECASE | re.ASCII
)
# As in 1.234, whose point may group thousands.
_LIKE_THOUSANDS = re.compile(r"\.\d{3}$(?<!\d{4}\.\d{3})(?<!^0\.\d{3})", re.MULTILINE)
_DIGITS = re.compile(r"(?:\d{1,17}+(?:\.\d++)?+(?:\n(?=\d)|\Z))++", re.ASCII)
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
# What a spreadsheet shows where a formula has no value, and our own marks for a cell that has no one value.
_ERROR_CELLS = {
    "#N/A": "a formula found no value",
    **dict.fromkeys(
        ("#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#ERROR"), "its formula fails"
    ),
    "#UNCALCULATED": "its formula was never calculated",
    "#REPEATED": "this row has several such elements",
}
_MULTIPLE = re.compile(r"(.*\d\)?) ?(k|mm?|mn|bn)(\)?)", re.IGNORECASE)
_MULTIPLES = {"k": 3, "m": 6, "mm": 6, "mn": 6, "bn": 9}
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


def errors_among(cells: Sequence[str]) -> set[str]:
    return _ERROR_CELLS.keys() & cells


def blanks_among(cells: Sequence[str]) -> set[str]:
    return {each for each in cells if len(each) < 5 and is_missing(each) and each not in _ERROR_CELLS}


def refuse_error_cell(table: Table, row: Row, column: int) -> None:
    if reason := _ERROR_CELLS.get(cell := row.cells[column]):
        hint = setting_hint(table.form, f'missing: ["{cell}"]', "mend the cell")
        if cell == "#UNCALCULATED":
            hint = "open the workbook in a spreadsheet, and save it again"
        raise error("table", f"{table.cite(row, column)} has no value: {reason}", row.locate(column), hint)


def is_blank(table: Table, row: Row, column: int) -> bool:
    """Whether a cell that may be left empty is. An error such as #N/A is refused, and takes no default."""
    refuse_error_cell(table, row, column)
    return is_missing(row.cells[column])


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
    refuse_error_cell(table, row, column)


def _normalised(text: str) -> str:
    if _NUMBER.fullmatch(text):
        return text
    text = re.sub(r"\s+", " ", re.sub("[\u2212\u2013]", "-", text)).strip()
    if negative := _NEGATIVE.fullmatch(text):
        text = f"-{negative[1] or negative[3]}{negative[2] or ''}"
    return re.sub(r"[ '\u2019]", "", text) if _SPACED.fullmatch(text) else text


def looks_like_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(_normalised(_CURRENCY.sub("", cell, count=1))))


def plain_amounts(table: Table, column: int, cells: Sequence[str]) -> list[float] | None:
    """The cells as numbers, if all are written so plainly that no setting or other cell bears on them."""
    is_computed = column in table.computed and table.computed[column].dimension is not Dimension.TEXT
    if not is_computed and table.form and table.form.decimal is DecimalMark.COMMA:
        return None
    # One search of all the cells together is several times faster than one for each.
    text = "\n".join(cells)
    is_plain = _DIGITS.fullmatch(text) and (is_computed or table.is_xml or not _LIKE_THOUSANDS.search(text))
    return list(map(float, cells)) if is_plain and text.count("\n") < len(cells) else None


def _refuse_column(table: Table, row: Row, column: int, currency: str | None) -> None:
    stated = table.computed[column].currency if column in table.computed else table.unit(column).currency
    if stated and currency and stated != currency:
        message = f"{table.cite(row, column)} is in {stated}, and not in {currency}"
        raise error("currency", message, row.locate(column), "use one currency: none is ever converted")
    if column in table.merged:
        message = f"cells under {table.header.cells[column]} are merged, so an amount may be for several rows"
        raise error("table", message, table.header.locate(column), "give each row its own amount")


def read_amount(table: Table, row: Row, column: int, currency: str | None) -> Number:
    """As `read_written_amount`, in the scale that the heading gives, unless the cell has one of its own."""
    _refuse_column(table, row, column, currency)
    number = read_written_amount(table, row, column, currency)
    scale = 0 if _MULTIPLE.fullmatch(row.cells[column]) else table.unit(column).scale
    return number._replace(exponent=number.exponent + scale)


def plain_balances(
    table: Table, column: int, cells: Sequence[str], currency: str | None
) -> list[float] | None:
    """As `plain_amounts`, if the heading does not bear on them either."""
    stated = table.computed[column].currency if column in table.computed else table.unit(column).currency
    is_plain = stated in (None, currency) and not table.unit(column).scale and column not in table.merged
    return plain_amounts(table, column, cells) if is_plain else None


def looks_like_amount(cell: str) -> bool:
    if (
        (symbol := _CURRENCY.search(cell))
        and symbol[1] not in CURRENCIES
        and symbol[1] not in _CURRENCY_SYMBOLS
    ):
        return False
    multiple = _MULTIPLE.fullmatch(cell)
    text = multiple[1] + multiple[3] if multiple else cell
    return looks_like_number(text) and not re.fullmatch(r"\d\d?\.\d\d?\.\d{2,4}", cell)


def read_written_amount(table: Table, row: Row, column: int, currency: str | None) -> Number:
    """Read a number that may have a currency symbol or code, and k, m or bn.

    The symbol must fit `currency`. If that is None, the symbols in the column must agree with each other.
    """
    cell = row.cells[column]
    if (multiple := _MULTIPLE.fullmatch(cell)) and looks_like_amount(cell):
        number = read_written_amount(table, row.holding(column, multiple[1] + multiple[3]), column, currency)
        return number._replace(exponent=number.exponent + _MULTIPLES[multiple[2].lower()])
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
        is_computed = column in table.computed and table.computed[column].dimension is not Dimension.TEXT
        digits = match[1] if is_computed else _digits(match[1], table)
        if digits is None:
            message = f"{table.cite(row, column)} may have a decimal mark or a thousands separator"
            hint = setting_hint(table.form, "decimal: point (or comma)", "drop the separator")
            raise error("table", message, row.locate(column), hint)
        if not is_computed and _contradicts_setting(match[1], digits, table):
            message = f"{table.cite(row, column)} does not have the decimal mark that is set"
            raise error("table", message, row.locate(column), "check it, and the setting decimal")
        number = Number(digits, int(match[2] or 0), (match[3] or "").lower()[:2])
        if digits.count(".") <= 1 and math.isfinite(number.value()):
            return number
    hint = "write a number such as 0.4, 40% or 120bp"
    raise error("table", f"{table.cite(row, column)} is not a number", row.locate(column), hint)

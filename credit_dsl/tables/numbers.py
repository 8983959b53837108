"""Numbers as they are typed in a table's cells."""

from __future__ import annotations

import math
import re
from typing import NamedTuple

from credit_dsl.errors import error
from credit_dsl.tables.reader import Row, Table

_NUMBER = re.compile(
    r"([+-]?(?:\d[\d.,]*|[.,]\d+))(?:e([+-]?\d{1,3}))?\s*(%|bps?)?", re.IGNORECASE | re.ASCII
)
_GROUPED = {
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_SPACED = re.compile(r"[1-9]\d{0,2}([ '\u2019]\d{3})+([.,]\d+)?")
_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "-"}
_EXPONENTS = {"": 0, "%": -2, "bp": -4}


class Number(NamedTuple):
    digits: str
    exponent: int
    # "%", "bp", or nothing
    suffix: str

    def value(self, otherwise: str = "") -> float:
        """As a fraction, taking `otherwise` as the suffix if the cell had none."""
        return float(f"{self.digits}e{self.exponent + _EXPONENTS[self.suffix or otherwise]}")


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def _digits(text: str, table: Table) -> str | None:
    """The number with a decimal point and no grouping, or None if it has two readings."""
    grouping = next((mark for mark, pattern in _GROUPED.items() if pattern.fullmatch(text)), None)
    if grouping is None:
        return text.replace(",", ".")
    if text.count(",") + text.count(".") > 1:
        return text.replace(grouping, "").replace(",", ".")
    # 1,234 and 1.234: the other cells say which mark is decimal, or failing them the delimiter may.
    marks = table.decimal_marks
    if marks == {","}:
        return text.replace(".", "").replace(",", ".") if table.delimiter != "," else None
    usual = table.delimiter == "," or (grouping == "." and table.delimiter != ";")
    return text.replace(",", "") if marks == {"."} or (usual and not marks) else None


def read_number(table: Table, row: Row, column: int) -> Number:
    cell, heading = row.cells[column], table.header.cells[column]
    if is_missing(cell):
        raise error("table", f"this row has no value under {heading}", row.locate(column), "fill it in")
    text = re.sub(r"\s", " ", cell.replace("\u2212", "-"))
    if _SPACED.fullmatch(text):
        text = re.sub(r"[ '\u2019]", "", text)
    if match := _NUMBER.fullmatch(text):
        digits = _digits(match[1], table)
        if digits is None:
            message = f"{cell}, under {heading}, may have a decimal mark or a thousands separator"
            raise error("table", message, row.locate(column), "drop the separator, or add a fourth decimal")
        number = Number(digits, int(match[2] or 0), (match[3] or "").lower()[:2])
        if digits.count(".") <= 1 and math.isfinite(number.value()):
            return number
    hint = "write a number such as 0.4, 40% or 120bp"
    raise error("table", f"{cell}, under {heading}, is not a number", row.locate(column), hint)

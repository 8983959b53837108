"""Read a rate whose cell may have no unit, and check that its column makes sense in the unit chosen."""

from __future__ import annotations

import statistics
from contextlib import suppress
from typing import NamedTuple

from credit_dsl.base.display import percent
from credit_dsl.base.errors import CreditError
from credit_dsl.tables.columns import Row
from credit_dsl.tables.form import RateUnit
from credit_dsl.tables.numbers import Number, read_number
from credit_dsl.tables.table import Table

_SAMPLE = 2000


class Sense(NamedTuple):
    """Where the largest rate of a column is expected to lie. Outside that, its unit is probably wrong."""

    name: str
    lowest: float
    highest: float
    # Its rates seldom differ fifty times over, so a column in which they do may mix two units.
    is_narrow: bool = False

    def holds(self, rate: float) -> bool:
        return not rate or self.lowest <= rate <= self.highest


COUPONS = Sense("coupon", 0.003, 0.5, True)
SPREADS = Sense("spread", 0.0003, 1.0)
RECOVERIES = Sense("recovery", 0.0101, 1.0, True)
PROBABILITIES = Sense("default probability", 0.0, 1.0)


def _bare_numbers(table: Table, column: int) -> list[tuple[Number, str]]:
    """Smallest first. Of a long column, an even sample."""
    texts, found = table.rows.column(column).values, []
    for text in texts[:: len(texts) // _SAMPLE + 1]:
        with suppress(CreditError):
            if not (number := read_number(table, table.header.holding(column, text), column)).suffix:
                found += [(number, text)] * bool(number.value())
    return sorted(found, key=lambda each: abs(each[0].value()))


def _doubt(table: Table, column: int, text: str, message: str) -> None:
    cells = table.rows.column(column)
    row = table.rows[int(cells.array(text.__eq__).argmax())]
    hint = "check its unit; if it is right, write % or bp in the cells, or compute the column with * 1%"
    table.warn("doubtful-unit", f"{table.cite(row, column)} {message}", row.locate(column), hint)


def _unit(table: Table, column: int, stated: RateUnit | None, sense: Sense) -> RateUnit | None:
    unit = table.unit(column).rate or stated
    if not unit or not (bare := _bare_numbers(table, column)):
        return unit
    (least, least_text), (most, text) = bare[0], bare[-1]
    if not sense.holds(abs(most.value(unit))):
        if stated and sense.holds(abs(most.value(stated))):
            _doubt(
                table,
                column,
                text,
                f"was read as {percent(most.value(stated))}, though its heading says {unit}",
            )
            return stated
        _doubt(
            table,
            column,
            text,
            f"was read as {percent(most.value(unit))}, which is odd for the largest {sense.name}",
        )
    elif sense.is_narrow and 50 * abs(least.value()) < statistics.median_high(
        abs(n.value()) for n, _ in bare
    ):
        _doubt(
            table, column, least_text, f"was read as {percent(least.value(unit))}, far below the other rows"
        )
    return unit


def rate_unit(table: Table, column: int, stated: RateUnit | None, sense: Sense) -> RateUnit | None:
    """The unit of a column's bare numbers: its heading's, or else the one that is stated for the file."""
    if (key := (column, stated, sense)) not in table.rate_units:
        table.rate_units[key] = _unit(table, column, stated, sense)
    return table.rate_units[key]


def read_rate(table: Table, row: Row, column: int, stated: RateUnit | None, sense: Sense) -> float | None:
    """None if nothing gives its unit."""
    number = read_number(table, row, column)
    unit = None if number.suffix else rate_unit(table, column, stated, sense)
    return number.value(unit) if number.suffix or unit else None


def read_share(table: Table, row: Row, column: int, sense: Sense) -> float:
    """A recovery or a probability. A bare number is a fraction, unless its heading says otherwise."""
    return read_rate(table, row, column, RateUnit.FRACTION, sense) or 0.0

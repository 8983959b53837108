"""A portfolio's file: a name, a spread for each tenor, a recovery and perhaps a size in each row."""

from __future__ import annotations

import re
from collections.abc import Hashable
from datetime import date
from enum import StrEnum, auto

from credit_dsl.errors import CreditError, Diagnostic, error
from credit_dsl.schema.kinds import Datum, RowTerms
from credit_dsl.tables.numbers import read_number
from credit_dsl.tables.reader import Row, Table, heading_key
from credit_dsl.units import BASIS_POINTS, MONEY, NUMBER, PERCENT, Tenor

_TENOR = re.compile(r"(?:spreads?_?)?(\d+(?:\.\d+)?)_?(y|yr|yrs|years?|m|mo|months?)(?:_spreads?)?")
_MOST_ERRORS = 20


class SpreadUnit(StrEnum):
    BP = auto()
    PERCENT = auto()
    FRACTION = auto()


_SUFFIXES = {SpreadUnit.BP: "bp", SpreadUnit.PERCENT: "%", SpreadUnit.FRACTION: ""}


def _maturity(heading: str) -> Tenor | date | None:
    if match := _TENOR.fullmatch(heading_key(heading)):
        return Tenor(round(float(match[1]) * (12 if match[2][0] == "y" else 1), 10))
    try:
        return date.fromisoformat(heading) if "-" in heading else None
    except ValueError:
        return None


def _spread_columns(table: Table) -> dict[Hashable, int]:
    columns: dict[Hashable, int] = {}
    for column, heading in enumerate(table.header.cells):
        maturity, place = _maturity(heading), table.header.locate(column)
        if maturity in columns:
            raise error("table", f"two columns hold the {maturity} spread", place, "remove one of them")
        if maturity:
            columns[maturity] = column
        elif heading[:1].isdigit():
            # Passing over a mistyped tenor would quietly price on a shorter curve.
            raise error("table", f"the heading {heading} is not a tenor", place, "write it as 6M or 5Y")
    if not columns:
        hint = "head each column of spreads with its tenor, as in 5Y"
        raise error("table", "the file has no column of spreads", table.header.locate(0), hint)
    return columns


def _spread(table: Table, row: Row, column: int, unit: SpreadUnit | None) -> Datum:
    number = read_number(table, row, column)
    if not number.suffix and unit is None:
        message = f"the spreads have no unit: {row.cells[column]} may be basis points, percent or a fraction"
        hint = "add spreads_in: bp (or percent, or fraction) to the portfolio"
        raise error("unit-missing", message, table.header.span, hint)
    return Datum(number.value(_SUFFIXES[unit] if unit else ""), BASIS_POINTS, row.locate(column))


def read_names(table: Table, spreads_in: SpreadUnit | None, currency: str | None) -> list[RowTerms]:
    names = table.column("ticker")
    names = table.column("name", "issuer", "reference", "entity") if names is None else names
    if names is None:
        hint = "head the column of names with ticker, name or issuer"
        raise error("table", "the file has no column of names", table.header.locate(0), hint)
    spreads = _spread_columns(table)
    notional, weight = table.column("notional"), table.column("weight")
    size = ("notional", notional, MONEY.in_currency(currency)) if currency else ("weight", notional, NUMBER)
    plain = [
        ("recovery", table.column("recovery", "recovery_rate"), PERCENT),
        size if notional is not None else ("weight", weight, NUMBER),
    ]
    found: dict[str, RowTerms] = {}
    errors: list[Diagnostic] = []
    for row in table.rows:
        name, place = row.cells[names], row.locate(names)
        try:
            if not name:
                raise error("table", "this row has no name", place, "fill it in, or remove the row")
            if name in found:
                message = f"{name} is already on line {found[name].location.line}"
                raise error("duplicate", message, place, "keep one row for each name")
            curve = {maturity: _spread(table, row, at, spreads_in) for maturity, at in spreads.items()}
            others = {
                field: Datum(read_number(table, row, at).value(), unit, row.locate(at))
                for field, at, unit in plain
                if at is not None
            }
            found[name] = RowTerms(name, place, {"spreads": curve, **others})
        except CreditError as problem:
            errors += [each for each in problem.diagnostics if each not in errors]
        if len(errors) >= _MOST_ERRORS:
            break
    if errors:
        raise CreditError(*errors)
    return list(found.values())

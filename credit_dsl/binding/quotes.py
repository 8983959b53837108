"""A file of market quotes: in each row the path of an input, and its value."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from attrs import evolve

from credit_dsl.base.errors import CreditError, Setting, error
from credit_dsl.base.units import BASIS_POINTS, CURRENCIES, PERCENT, Dimension, Unit
from credit_dsl.binding import editing
from credit_dsl.binding.engine import Engine
from credit_dsl.tables.columns import Row
from credit_dsl.tables.numbers import is_missing, looks_like_number, read_amount, read_number, require_value
from credit_dsl.tables.rows import each_row
from credit_dsl.tables.table import Table

_UNITS = {"bp": "bp", "bps": "bp", "%": "%", "percent": "%", "fraction": ""}


def _value(table: Table, row: Row, column: int, units: int | None, like: Unit) -> str:
    """The cell as a deal file would say it."""
    require_value(table, row, column)
    cell, word = row.cells[column], "" if units is None or is_missing(row.cells[units]) else row.cells[units]
    at_unit = row.locate(column if units is None else units)
    if like.dimension not in (Dimension.NUMBER, Dimension.MONEY) or not looks_like_number(cell):
        if word:
            message = f"{cell} is not a number, so it can have no unit"
            raise error("unit", message, row.locate(column), "write a plain number, or empty the unit")
        return cell
    if like.dimension is Dimension.MONEY:
        currency = word.upper() or like.currency
        if currency not in CURRENCIES:
            raise error("unit", f"{cell} needs a currency", at_unit, "give its ISO code under unit")
        amount = read_amount(table, row, column, currency)
        if amount.suffix:
            raise error("unit", f"{cell} is not an amount", row.locate(column), f"write one in {currency}")
        return f"{'-' * (amount.value() < 0)}{currency} {amount.plain().lstrip('+-')}"
    number, suffix = read_number(table, row, column), _UNITS.get(word.lower())
    if word and (suffix is None or number.suffix not in ("", suffix)):
        raise error("unit", f"{cell} cannot be in {word}", at_unit, "write bp, percent or fraction, to match")
    if not (word or number.suffix) and like.style in (PERCENT.style, BASIS_POINTS.style) and number.value():
        message = f"{cell}, under {table.header.cells[column]}, may be basis points, percent or a fraction"
        hint = "write 120bp or 1.2%, or add a column headed unit"
        raise error("unit-missing", message, row.locate(column), hint)
    return number.plain() + (number.suffix or suffix or "")


def apply_quotes(engine: Engine, file: Path, update: Callable[[dict[str, str]], None]) -> None:
    table = engine.base.program.given_table(file)
    paths = table.column("path")
    paths = table.column("name", "quote", "input") if paths is None else paths
    values, units = table.column("value"), table.column("unit", "units")
    if paths is None or values is None:
        message = f"the file has no column of {'paths' if paths is None else 'values'}"
        raise error("table", message, table.header.locate(0), "head the columns path and value")
    rows: dict[str, Row] = {}
    first: dict[object, Row] = {}

    def read(path: str, row: Row) -> tuple[str, str]:
        try:
            target = editing.require_input(engine, engine.base, path)
        except CreditError as problem:
            place = row.locate(paths)
            raise CreditError(*(evolve(each, location=place) for each in problem.diagnostics)) from None
        if (earlier := first.setdefault(target.number_path, row)) is not row:
            message = f"{path} is already on line {earlier.span.line}"
            raise error("duplicate", message, row.locate(paths), "keep one row for each input")
        rows[path] = row
        return path, _value(table, row, values, units, target.unit)

    changes = dict(each_row(table, paths, read, summaries=True))
    try:
        update(changes)
    except CreditError as problem:
        sources = [(each, each.location.source) for each in problem.diagnostics]
        placed = (
            evolve(each, location=rows[source.path].locate(values))
            if isinstance(source, Setting) and source.path in rows
            else each
            for each, source in sources
        )
        raise CreditError(*placed) from None

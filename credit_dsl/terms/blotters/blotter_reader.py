"""A blotter's file: an id, a type and the terms of one trade in each row. A heading is a field's name."""

from __future__ import annotations

import difflib
import functools
from datetime import date
from enum import Enum

from credit_dsl.base.errors import error, listed, suggest
from credit_dsl.base.units import (
    BOOLEAN,
    CURRENCIES,
    DATE,
    MONEY,
    NUMBER,
    PERCENT,
    TENOR,
    Bare,
    Dimension,
    Unit,
)
from credit_dsl.schema.kinds import Datum, Field, Kind, RowTerms, kinds_of
from credit_dsl.tables.cells import read_choice, read_when
from credit_dsl.tables.numbers import is_missing, read_amount, read_number
from credit_dsl.tables.reader import Row, Table, heading_key
from credit_dsl.tables.rows import SUFFIXES, each_row
from credit_dsl.terms.market.portfolio_reader import SpreadUnit
from credit_dsl.terms.positions import Position

# One column may serve kinds that have different words for the same thing.
_SAME = (
    ("reference", "issuer", "ticker", "entity"),
    ("notional", "face"),
    ("protection", "position", "side"),
)
_OWN = {
    "id": ("id", "trade", "trade_id"),
    "type": ("type", "kind", "product"),
    "currency": ("currency", "ccy"),
}
_TRUTHS = {"true": True, "yes": True, "false": False, "no": False}
_money_in = functools.cache(MONEY.in_currency)


@functools.cache
def _field_for(kind: Kind, heading: str) -> Field | None:
    names = next((same for same in _SAME if heading in same), (heading,))
    return next((kind.fields[name] for name in names if name in kind.fields), None)


def _term_columns(table: Table, kinds: list[Kind]) -> dict[int, str]:
    """The columns that hold terms. Others are the desk's own, unless they are nearly a term's name."""
    known = {*(name for kind in kinds for name in kind.fields), *(name for same in _SAME for name in same)}
    columns = {}
    for column, heading in enumerate(map(heading_key, table.header.cells)):
        if heading in known:
            columns[column] = heading
        elif near := difflib.get_close_matches(heading, known, 1, 0.85) or [
            n for n in known if heading.startswith(f"{n}_(")
        ]:
            message = (
                f"the heading {table.header.cells[column]} is not a term, so its column would be passed over"
            )
            raise error(
                "table", message, table.header.locate(column), f"write {near[0]}, or a name less like it"
            )
    return columns


class _Trades:
    def __init__(self, table: Table, rates_in: SpreadUnit | None, currency: str | None, listed: bool) -> None:
        self.table, self.rates_in, self.currency, self.is_listed = table, rates_in, currency, listed
        self.kinds = dict(sorted((kind.name, kind) for kind in kinds_of(Position)))
        self.own = {name: table.column(*headings) for name, headings in _OWN.items()}
        self.columns = _term_columns(table, list(self.kinds.values()))
        # A column's sides, coupons, dates and names repeat, so each is read once.
        self.known: dict[tuple[str, int, str], Datum] = {}

    def _kind(self, row: Row) -> Kind:
        column = self.own["type"]
        if column is None:
            hint = f"add a column headed type, with {listed(self.kinds)} in each row"
            raise error("table", "the file does not say what each trade is", self.table.header.span, hint)
        if (name := row.cells[column].lower()) not in self.kinds:
            message = f"a trade's type is {listed(self.kinds)}, not {row.cells[column] or 'nothing'}"
            raise error("table", message, row.locate(column), suggest(name, self.kinds))
        return self.kinds[name]

    def _currency(self, row: Row) -> str | None:
        column = self.own["currency"]
        return (row.cells[column].upper() if column is not None else "") or self.currency

    def _money(self, row: Row) -> Unit:
        column, currency = self.own["currency"], self._currency(row)
        place = self.table.header.span if column is None else row.locate(column)
        if not currency:
            raise error(
                "currency", "the amounts have no currency", place, "add a currency column, or currency: USD"
            )
        if currency not in CURRENCIES:
            raise error("currency", f"{currency} is not a currency", place, "write an ISO code such as USD")
        return _money_in(currency)

    def _number(self, row: Row, column: int, field: Field) -> Datum:
        place = row.locate(column)
        if Dimension.MONEY in field.field_type.dimensions:
            number = read_amount(self.table, row, column, self._currency(row))
        else:
            number = read_number(self.table, row, column)
        if Dimension.MONEY in field.field_type.dimensions and not number.suffix:
            return Datum(number.value(), self._money(row), place)
        if number.suffix or field.field_type.largest_bare is not Bare.NO:
            is_large = abs(number.value()) > 1 and not number.suffix and not field.field_type.whole
            return Datum(
                number.value(),
                Unit(Dimension.NUMBER, bare=Bare.ABOVE_ONE)
                if is_large
                else PERCENT
                if number.suffix
                else NUMBER,
                place,
            )
        if self.rates_in is None and number.value():
            message = f"{row.cells[column]}, under {self.table.header.cells[column]}, has no unit"
            hint = (
                "write 100bp or 1% in each cell, or add rates_in: bp (or percent, or fraction) to the blotter"
            )
            raise error("unit-missing", message, self.table.header.locate(column), hint)
        return Datum(number.value(SUFFIXES[self.rates_in] if self.rates_in else ""), PERCENT, place)

    def _datum(self, row: Row, column: int, field: Field) -> Datum:
        field_type, cell, place = field.field_type, row.cells[column], row.locate(column)
        if field_type.of and issubclass(field_type.of, Enum):
            return Datum(
                read_choice(self.table, row, column, field_type.of),
                Unit(Dimension.CHOICE, of=field_type.of),
                place,
            )
        if Dimension.NUMBER in field_type.dimensions or Dimension.MONEY in field_type.dimensions:
            return self._number(row, column, field)
        if Dimension.DATE in field_type.dimensions or Dimension.TENOR in field_type.dimensions:
            when = read_when(self.table, row, column)
            return Datum(when, DATE if isinstance(when, date) else TENOR, place)
        if Dimension.BOOLEAN in field_type.dimensions and cell.lower() in _TRUTHS:
            return Datum(_TRUTHS[cell.lower()], BOOLEAN, place)
        if Dimension.BLOCK in field_type.dimensions:
            in_portfolio = self.is_listed and field.name in _SAME[0]
            return Datum(("issuers", cell) if in_portfolio else (cell,), Unit(Dimension.BLOCK), place)
        hint = (
            "write true or false"
            if Dimension.BOOLEAN in field_type.dimensions
            else "write this trade in the deal file"
        )
        raise error("table", f"{cell} cannot be read as {field.name}, which is {field_type}", place, hint)

    def read(self, name: str, row: Row) -> RowTerms:
        kind, fields = self._kind(row), dict[str, Datum]()
        for column, heading in self.columns.items():
            field = _field_for(kind, heading)
            is_name = field and field.name in _SAME[0]
            if (
                field
                and field.name == "position"
                and heading != "protection"
                and is_missing(row.cells[column])
            ):
                raise error("table", "this bond is neither long nor short", row.locate(column), "fill it in")
            if not row.cells[column] or (is_missing(row.cells[column]) and not is_name):
                continue
            if field is None or field.name in fields:
                message = (
                    f"{kind.name} has no {heading}" if field is None else f"this row gives {field.name} twice"
                )
                raise error("table", message, row.locate(column), "leave this cell empty")
            if known := self.known.get(key := (kind.name, column, row.cells[column])):
                fields[field.name] = Datum(known.value, known.unit, row.locate(column))
            else:
                fields[field.name] = datum = self._datum(row, column, field)
                # An amount's currency is in another cell.
                if datum.unit.dimension is not Dimension.MONEY:
                    self.known[key] = datum
        return RowTerms(name, row.locate(self.own["id"] or 0), fields, kind.cls)


def read_trades(
    table: Table, rates_in: SpreadUnit | None, currency: str | None, given: frozenset[str]
) -> list[RowTerms]:
    trades = _Trades(table, rates_in, currency, "issuers" in given)
    if (ids := trades.own["id"]) is None:
        raise error("table", "the file has no column of ids", table.header.locate(0), "head one with id")
    return each_row(table, ids, trades.read)

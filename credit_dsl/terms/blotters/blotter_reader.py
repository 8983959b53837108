"""Read a blotter's file. Each row has a trade's id, type and terms, under headings that are field names."""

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
from credit_dsl.tables.columns import Row
from credit_dsl.tables.form import RateUnit
from credit_dsl.tables.numbers import is_missing, read_amount, read_number
from credit_dsl.tables.reader import Table, heading_key
from credit_dsl.tables.rows import each_row
from credit_dsl.terms.positions import Position

_ISSUER_HEADINGS = ("reference", "issuer", "ticker", "entity")
# Headings that mean the same, so that one column can serve both CDS and bonds.
_SYNONYMS = (_ISSUER_HEADINGS, ("notional", "face"), ("protection", "position", "side"))
# The columns that are not fields of a trade, with the headings that each may have.
_FIXED_COLUMNS = {
    "id": ("id", "trade", "trade_id"),
    "type": ("type", "kind", "product"),
    "currency": ("currency", "ccy"),
}
_BOOLEANS = {"true": True, "yes": True, "false": False, "no": False}
_money_in = functools.cache(MONEY.in_currency)


@functools.cache
def _field_for(kind: Kind, heading: str) -> Field | None:
    names = next((synonyms for synonyms in _SYNONYMS if heading in synonyms), (heading,))
    return next((kind.fields[name] for name in names if name in kind.fields), None)


def _term_columns(table: Table, kinds: list[Kind]) -> dict[int, str]:
    """The columns that hold terms. Other columns are ignored, unless a heading looks like a misspelt term."""
    known = {
        *(name for kind in kinds for name in kind.fields),
        *(name for synonyms in _SYNONYMS for name in synonyms),
    }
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


class _TradeReader:
    def __init__(
        self, table: Table, rates_in: RateUnit | None, currency: str | None, has_portfolio: bool
    ) -> None:
        self.table, self.rates_in, self.currency = table, rates_in, currency
        # Whether issuers are looked up in the blotter's portfolio, and not among the book's own blocks.
        self.has_portfolio = has_portfolio
        self.kinds = dict(sorted((kind.name, kind) for kind in kinds_of(Position)))
        self.fixed_columns = {name: table.column(*headings) for name, headings in _FIXED_COLUMNS.items()}
        self.columns = _term_columns(table, list(self.kinds.values()))
        # Sides, coupons, dates and names repeat down a column, so each distinct cell is parsed once.
        self.parsed: dict[tuple[str, int, str], Datum] = {}

    def _kind(self, row: Row) -> Kind:
        column = self.fixed_columns["type"]
        if column is None:
            hint = f"add a column headed type, with {listed(self.kinds)} in each row"
            raise error("table", "the file does not say what each trade is", self.table.header.span, hint)
        if (name := row.cells[column].lower()) not in self.kinds:
            message = f"a trade's type is {listed(self.kinds)}, not {row.cells[column] or 'nothing'}"
            raise error("table", message, row.locate(column), suggest(name, self.kinds))
        return self.kinds[name]

    def _currency(self, row: Row) -> str | None:
        column = self.fixed_columns["currency"]
        return (row.cells[column].upper() if column is not None else "") or self.currency

    def _money(self, row: Row) -> Unit:
        column, currency = self.fixed_columns["currency"], self._currency(row)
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
            if is_large:
                return Datum(number.value(), Unit(Dimension.NUMBER, bare=Bare.ABOVE_ONE), place)
            return Datum(number.value(), PERCENT if number.suffix else NUMBER, place)
        if self.rates_in is None and number.value():
            message = f"{self.table.cite(row, column)} has no unit"
            hint = (
                "write 100bp or 1% in each cell, or add rates_in: bp (or percent, or fraction) to the blotter"
            )
            raise error("unit-missing", message, self.table.header.locate(column), hint)
        return Datum(number.value(self.rates_in), PERCENT, place)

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
        if Dimension.BOOLEAN in field_type.dimensions and cell.lower() in _BOOLEANS:
            return Datum(_BOOLEANS[cell.lower()], BOOLEAN, place)
        if Dimension.BLOCK in field_type.dimensions:
            in_portfolio = self.has_portfolio and field.name in _ISSUER_HEADINGS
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
            is_issuer = field and field.name in _ISSUER_HEADINGS
            if (
                field
                and field.name == "position"
                and heading != "protection"
                and is_missing(row.cells[column])
            ):
                raise error("table", "this bond is neither long nor short", row.locate(column), "fill it in")
            if not row.cells[column] or (is_missing(row.cells[column]) and not is_issuer):
                continue
            if field is None or field.name in fields:
                message = (
                    f"{kind.name} has no {heading}" if field is None else f"this row gives {field.name} twice"
                )
                raise error("table", message, row.locate(column), "leave this cell empty")
            if cached := self.parsed.get(key := (kind.name, column, row.cells[column])):
                fields[field.name] = Datum(cached.value, cached.unit, row.locate(column))
            else:
                fields[field.name] = datum = self._datum(row, column, field)
                # An amount is not cached, because its currency comes from another cell of the row.
                if datum.unit.dimension is not Dimension.MONEY:
                    self.parsed[key] = datum
        return RowTerms(name, row.locate(self.fixed_columns["id"] or 0), fields, kind.cls)


def read_trades(
    table: Table, rates_in: RateUnit | None, currency: str | None, given: frozenset[str]
) -> list[RowTerms]:
    reader = _TradeReader(table, rates_in, currency, "issuers" in given)
    if (ids := reader.fixed_columns["id"]) is None:
        raise error("table", "the file has no column of ids", table.header.locate(0), "head one with id")
    return each_row(table, ids, reader.read)

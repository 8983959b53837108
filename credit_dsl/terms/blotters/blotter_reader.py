"""Read a blotter's file. Each row has a trade's id, type and terms, under headings that are field names."""

from __future__ import annotations

import functools
import math
from datetime import date
from enum import Enum

from credit_dsl.base.display import percent
from credit_dsl.base.errors import CreditError, error, listed, suggest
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
    Style,
    Unit,
)
from credit_dsl.schema.kinds import Datum, Field, Kind, RowTerms, kinds_of
from credit_dsl.tables.cells import read_choice, read_when
from credit_dsl.tables.columns import Row
from credit_dsl.tables.form import RateUnit
from credit_dsl.tables.numbers import is_blank, is_missing, read_amount, read_number
from credit_dsl.tables.reader import refuse_headings_that_are_data
from credit_dsl.tables.rows import each_row, warn_of_other_currencies
from credit_dsl.tables.table import Table
from credit_dsl.terms.blotters.blotter_columns import (
    FIXED_COLUMNS,
    ISSUER_HEADINGS,
    SIDE_HEADINGS,
    SYNONYMS,
    term_columns,
)
from credit_dsl.terms.positions import Position

_BOOLEANS = {"true": True, "yes": True, "false": False, "no": False}
# A bare coupon is refused outside the outer two of these, and doubted outside the inner two.
_COUPONS = {"cds": (0.0, 0.0008, 0.15, 0.5), "bond": (0.001, 0.0025, 0.3, 1.0)}
_money_in = functools.cache(MONEY.in_currency)


@functools.cache
def _field_for(kind: Kind, heading: str) -> Field | None:
    names = next((synonyms for synonyms in SYNONYMS if heading in synonyms), (heading,))
    return next((kind.fields[name] for name in names if name in kind.fields), None)


class _TradeReader:
    def __init__(
        self, table: Table, rates_in: RateUnit | None, currency: str | None, has_portfolio: bool
    ) -> None:
        self.table, self.rates_in, self.currency = table, rates_in, currency
        # Whether issuers are looked up in the blotter's portfolio, and not among the book's own blocks.
        self.has_portfolio = has_portfolio
        self.kinds = dict(sorted((kind.name, kind) for kind in kinds_of(Position)))
        self.fixed_columns = {name: table.column(*headings) for name, headings in FIXED_COLUMNS.items()}
        self.columns = term_columns(table, list(self.kinds.values()))
        # Sides, coupons, dates and names repeat down a column, so each distinct cell is parsed once.
        self.parsed: dict[tuple[str, int, str, str], Datum] = {}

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

    def _number(self, kind: Kind, row: Row, column: int, field: Field) -> Datum:
        place = row.locate(column)
        if Dimension.MONEY in field.field_type.dimensions:
            number = read_amount(self.table, row, column, self._currency(row))
        else:
            number = read_number(self.table, row, column)
        if Dimension.MONEY in field.field_type.dimensions and not number.suffix:
            return Datum(number.value(), self._money(row), place)
        if (
            not number.suffix
            and (headed := self.table.unit(column).rate)
            and field.field_type.style is not Style.PLAIN
        ):
            number = number._replace(suffix={RateUnit.BP: "bp", RateUnit.PERCENT: "%"}.get(headed, ""))
        if number.suffix or field.field_type.largest_bare is not Bare.NO:
            is_large = abs(number.value()) > 1 and not number.suffix and not field.field_type.whole
            if is_large:
                return Datum(number.value(), Unit(Dimension.NUMBER, bare=Bare.ABOVE_ONE), place)
            return Datum(number.value(), PERCENT if number.suffix else NUMBER, place)
        unit = self.table.unit(column).rate or self.rates_in
        if unit is None and number.value():
            message = f"{self.table.cite(row, column)} has no unit"
            hint = (
                "write 100bp or 1% in each cell, or add rates_in: bp (or percent, or fraction) to the blotter"
            )
            raise error("unit-missing", message, self.table.header.locate(column), hint)
        if field.name == "coupon" and number.value():
            self._check_coupon(kind, row, column, number.value(unit))
        return Datum(number.value(unit), PERCENT, place)

    def _check_coupon(self, kind: Kind, row: Row, column: int, coupon: float) -> None:
        """One unit covers the column, though CDS coupons are quoted in basis points and bonds' in percent."""
        least, low, high, most = _COUPONS.get(kind.name, (0, 0, math.inf, math.inf))
        if not low <= coupon <= high:
            cell = self.table.cite(row, column)
            message = f"{cell} is read as {percent(coupon)}, an odd coupon for a {kind.name}"
            hint = 'write % or bp in the cells, or compute it: row.coupon * if(row.type == "cds", 1bp, 1%)'
            if not least <= coupon <= most:
                raise error("table", message, row.locate(column), hint)
            self.table.warn("doubtful-unit", message, row.locate(column), hint)

    def _datum(self, kind: Kind, row: Row, column: int, field: Field) -> Datum:
        field_type, cell, place = field.field_type, row.cells[column], row.locate(column)
        if field_type.of and issubclass(field_type.of, Enum):
            return Datum(
                read_choice(self.table, row, column, field_type.of),
                Unit(Dimension.CHOICE, of=field_type.of),
                place,
            )
        if Dimension.NUMBER in field_type.dimensions or Dimension.MONEY in field_type.dimensions:
            return self._number(kind, row, column, field)
        if Dimension.DATE in field_type.dimensions or Dimension.TENOR in field_type.dimensions:
            when = read_when(self.table, row, column)
            return Datum(when, DATE if isinstance(when, date) else TENOR, place)
        if Dimension.BOOLEAN in field_type.dimensions and cell.lower() in _BOOLEANS:
            return Datum(_BOOLEANS[cell.lower()], BOOLEAN, place)
        if Dimension.BLOCK in field_type.dimensions:
            in_portfolio = self.has_portfolio and field.name in ISSUER_HEADINGS
            return Datum(("issuers", cell) if in_portfolio else (cell,), Unit(Dimension.BLOCK), place)
        hint = (
            "write true or false"
            if Dimension.BOOLEAN in field_type.dimensions
            else "write this trade in the deal file"
        )
        raise error("table", f"{cell} cannot be read as {field.name}, which is {field_type}", place, hint)

    def _cell(self, kind: Kind, row: Row, column: int, field: Field) -> Datum:
        if cached := self.parsed.get(key := (kind.name, column, field.name, row.cells[column])):
            return Datum(cached.value, cached.unit, row.locate(column))
        datum = self._datum(kind, row, column, field)
        # An amount is not cached, because its currency comes from another cell of the row.
        if datum.unit.dimension is not Dimension.MONEY:
            self.parsed[key] = datum
        return datum

    def _guess(self, kind: Kind, row: Row, column: int, field: Field) -> Datum | None:
        try:
            return None if is_blank(self.table, row, column) else self._cell(kind, row, column, field)
        except CreditError as problem:
            if field.name in SIDE_HEADINGS:
                raise
            message = (
                f"the column {self.table.header.cells[column]} is passed over where it is no {field.name}"
            )
            self.table.warn(
                "never-read", message, self.table.header.locate(column), problem.diagnostics[0].hint
            )
            return None

    def read(self, name: str, row: Row) -> RowTerms:
        kind, fields = self._kind(row), dict[str, Datum]()
        for column, heading, is_guess in self.columns:
            field, cell = _field_for(kind, heading), row.cells[column]
            if is_guess and (field is None or field.name in fields):
                continue
            if field and field.name == "position" and heading != "protection" and is_missing(cell):
                raise error("table", "this bond is neither long nor short", row.locate(column), "fill it in")
            if is_guess and field:
                if guessed := self._guess(kind, row, column, field):
                    fields[field.name] = guessed
                continue
            is_issuer = field and field.name in ISSUER_HEADINGS
            if not cell or (
                is_missing(cell) and not is_issuer and (not field or is_blank(self.table, row, column))
            ):
                continue
            if field is None or field.name in fields:
                message = (
                    f"{kind.name} has no {heading}" if field is None else f"this row gives {field.name} twice"
                )
                raise error("table", message, row.locate(column), "leave this cell empty")
            fields[field.name] = self._cell(kind, row, column, field)
        if "position" in kind.fields and "position" not in fields:
            message, hint = (
                "a bond that has no side is taken as long",
                "add a column side, or columns: { position: long }",
            )
            self.table.warn("assumed-long", message, self.table.header.locate(0), hint)
        return RowTerms(name, row.locate(self.fixed_columns["id"] or 0), fields, kind.cls)


def read_trades(
    table: Table, rates_in: RateUnit | None, currency: str | None, given: frozenset[str]
) -> list[RowTerms]:
    reader = _TradeReader(table, rates_in, currency, "issuers" in given)
    if reader.fixed_columns["currency"] is None:
        warn_of_other_currencies(table, currency)
    if (ids := reader.fixed_columns["id"]) is None:
        refuse_headings_that_are_data(table, range(table.width))
        raise error("table", "the file has no column of ids", table.header.locate(0), "head one with id")
    return each_row(table, ids, reader.read)

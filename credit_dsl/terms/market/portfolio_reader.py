"""Read a portfolio's file. Each row has a name, its spreads or default probability, and optional terms."""

from __future__ import annotations

import difflib
import re
from collections.abc import Hashable
from datetime import date

from credit_dsl.base.errors import error
from credit_dsl.base.units import BASIS_POINTS, MONEY, NUMBER, PERCENT, TEXT, Tenor
from credit_dsl.schema.kinds import Datum, RowTerms
from credit_dsl.tables.cells import tenor_in
from credit_dsl.tables.columns import Row
from credit_dsl.tables.form import RateUnit
from credit_dsl.tables.numbers import is_missing, read_amount, read_number
from credit_dsl.tables.reader import Table, heading_key
from credit_dsl.tables.rows import each_row

_HOLDS_TENOR = re.compile(r"^\d|(?<![\d.])\d+_?(y|yrs?|years?|m|mo|months?)(?![a-z])")
_AMOUNTS = ("notional", "weight", "recovery")
PROBABILITY_HEADINGS = ("default_probability", "probability_of_default", "pd")
_LABELS = ("sector", "rating")


def _maturity(heading: str) -> Tenor | date | None:
    if (tenor := tenor_in(re.sub(r"^spreads?_?|_spreads?$", "", heading_key(heading)))) is not None:
        return tenor
    try:
        return date.fromisoformat(heading) if "-" in heading else None
    except ValueError:
        return None


def _spread_columns(table: Table, probability: int | None) -> dict[Hashable, int]:
    columns: dict[Hashable, int] = {}
    for column, heading in enumerate(table.header.cells):
        maturity, place = _maturity(heading), table.header.locate(column)
        if maturity in columns:
            raise error("table", f"two columns hold the {maturity} spread", place, "remove one of them")
        if maturity:
            columns[maturity] = column
        elif _HOLDS_TENOR.search(heading_key(heading)):
            # Ignoring a mistyped tenor would silently price on a shorter curve.
            hint = "write it as 6M or 5Y, or remove the column if it holds no spreads"
            raise error("table", f"the heading {heading} is not a tenor", place, hint)
    if not columns and probability is None:
        hint = "head each column of spreads with its tenor, as in 5Y, or give a column default_probability"
        raise error("table", "the file has no column of spreads", table.header.locate(0), hint)
    return columns


def refuse_near_misses(table: Table) -> None:
    """Refuse a heading such as "Notional (USD)". Ignoring it would silently weight the names equally."""
    absent = [each for each in _AMOUNTS if table.column(each, f"{each}_rate") is None]
    if "notional" not in absent or "weight" not in absent:
        absent = [each for each in absent if each == "recovery"]
    for column, heading in enumerate(table.header.cells):
        words = re.findall(r"[a-z]+", heading.lower())
        for wanted in absent:
            if wanted in heading.lower() or difflib.get_close_matches(wanted, words, cutoff=0.8):
                message = f"the column {heading} would be passed over, though it looks like the {wanted}"
                hint = f"head it {wanted}, or remove it"
                raise error("table", message, table.header.locate(column), hint)


def refuse_other_currencies(table: Table, currency: str | None) -> None:
    if (column := table.column("currency", "ccy")) is None:
        return
    for row in table.rows:
        written = row.cells[column].upper()
        currency = currency or written
        if written and written != currency:
            message = f"this notional is in {written}, so it cannot be added to others in {currency}"
            raise error("table", message, row.locate(column), "convert the notionals to one currency")


def _spread(table: Table, row: Row, column: int, unit: RateUnit | None) -> Datum:
    number = read_number(table, row, column)
    if not number.suffix and unit is None:
        message = f"the spreads have no unit: {row.cells[column]} may be basis points, percent or a fraction"
        hint = "add spreads_in: bp (or percent, or fraction) to the portfolio"
        raise error("unit-missing", message, table.header.span, hint)
    return Datum(number.value(unit), BASIS_POINTS, row.locate(column))


def _defaulted(table: Table, row: Row, column: int, spreads: dict[Hashable, int]) -> dict[str, Datum]:
    for at in spreads.values():
        if not is_missing(row.cells[at]):
            message = "this name has a final price, so it has defaulted and can have no spread"
            raise error("conflict", message, row.locate(at), "empty its spreads, or its final price")
    return {"final_price": Datum(read_number(table, row, column).value(), PERCENT, row.locate(column))}


def name_column(table: Table) -> int:
    names = table.column("ticker")
    names = table.column("name", "issuer", "reference", "entity") if names is None else names
    if names is None:
        hint = "head the column of names with ticker, name or issuer"
        raise error("table", "the file has no column of names", table.header.locate(0), hint)
    return names


def read_names(table: Table, spreads_in: RateUnit | None, currency: str | None) -> list[RowTerms]:
    names = name_column(table)
    probability = table.column(*PROBABILITY_HEADINGS)
    spreads = _spread_columns(table, probability)
    labels = {each: at for each in _LABELS if (at := table.column(each)) is not None}
    notional, weight = table.column("notional"), table.column("weight")
    if notional is not None and weight is not None:
        message = "the file has both notionals and weights"
        raise error("conflict", message, table.header.locate(weight), "remove one of the two columns")
    if notional is not None:
        refuse_other_currencies(table, currency)
    refuse_near_misses(table)
    size = ("notional", notional, MONEY.in_currency(currency)) if currency else ("weight", notional, NUMBER)
    recovery, final_price = table.column("recovery", "recovery_rate"), table.column("final_price")
    number_columns = [
        ("recovery", recovery, PERCENT),
        size if notional is not None else ("weight", weight, NUMBER),
    ]

    def value(row: Row, at: int) -> float:
        return (
            read_amount(table, row, at, currency) if at == notional else read_number(table, row, at)
        ).value()

    def read(name: str, row: Row) -> RowTerms:
        fields: dict[str, Datum | dict[Hashable, Datum]] = {}
        if final_price is not None and not is_missing(row.cells[final_price]):
            fields |= _defaulted(table, row, final_price, spreads)
            if recovery is not None and is_missing(row.cells[recovery]):
                fields["recovery"] = fields["final_price"]
        elif probability is not None and not spreads:
            one_year = Datum(read_number(table, row, probability).value(), PERCENT, row.locate(probability))
            fields["default_probabilities"] = {Tenor(12): one_year}
        else:
            fields["spreads"] = {key: _spread(table, row, at, spreads_in) for key, at in spreads.items()}
        for label, at in labels.items():
            if row.cells[at]:
                fields[label] = Datum(row.cells[at], TEXT, row.locate(at))
        others = {
            field: Datum(value(row, at), unit, row.locate(at))
            for field, at, unit in number_columns
            if at is not None and field not in fields
        }
        return RowTerms(name, row.locate(names), {**fields, **others})

    return each_row(table, names, read)

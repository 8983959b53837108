"""Read a portfolio's file. Each row has a name, its spreads or default probability, and optional terms."""

from __future__ import annotations

import difflib
import itertools
import re
from collections.abc import Hashable
from datetime import date

import numpy as np

from credit_dsl.base.errors import error, listed
from credit_dsl.base.units import BASIS_POINTS, MONEY, NUMBER, PERCENT, TEXT, Tenor
from credit_dsl.schema.kinds import Datum, RowTerms
from credit_dsl.tables.cells import tenor_in
from credit_dsl.tables.columns import Row
from credit_dsl.tables.form import RateUnit
from credit_dsl.tables.headings import heading_key, without_unit, words_of
from credit_dsl.tables.numbers import is_blank, is_missing, read_amount, read_number, refuse_error_cell
from credit_dsl.tables.rates import PROBABILITIES, RECOVERIES, SPREADS, Sense, read_rate, read_share
from credit_dsl.tables.rows import each_row, totals_by_sum, warn_of_other_currencies
from credit_dsl.tables.table import Table

_HOLDS_TENOR = re.compile(r"^\d|(?<![\d.])\d+_?(y|yrs?|years?|m|mo|months?)(?![a-z])")
_AMOUNTS = ("notional", "weight", "recovery")
PROBABILITY_HEADINGS = ("default_probability", "probability_of_default", "pd")
_FINAL_PRICES = Sense("final price", 0.0, 1.0)
_LABELS = ("sector", "rating")
NAME_HEADINGS = ("ticker", "name", "issuer", "reference", "entity")
TERMS = (*NAME_HEADINGS, *_AMOUNTS, *_LABELS, "default_probability", "currency")
# Words that show a heading with a tenor to be about something else, as in Rating5y.
_NOT_SPREADS = {"rating", "depth", "level", "contributors", "count"}
_SIZE_WORDS = {"wgt", "wt", "exposure", "ead", "amount", "face", "par", "balance", "size", "nominal"}


def _maturity(heading: str) -> Tenor | date | None:
    if (tenor := tenor_in(re.sub(r"^spreads?_?|_spreads?$", "", without_unit(heading)))) is not None:
        return tenor
    try:
        return date.fromisoformat(heading.replace("_", "-")) if heading[4:5] in ("-", "_") else None
    except ValueError:
        return None


def _spread_columns(table: Table, probability: int | None) -> dict[Hashable, int]:
    """If `columns` names any tenor, it names them all."""
    columns: dict[Hashable, int] = {}
    is_mapped = any(map(_maturity, table.terms))
    named = [(at, name) for at, name in table.named_columns() if not is_mapped or name in table.terms]
    for column, heading in named:
        maturity, place = _maturity(heading), table.header.locate(column)
        if maturity in columns:
            raise error("table", f"two columns hold the {maturity} spread", place, "remove one of them")
        if maturity:
            columns[maturity] = table.readable(column)
        elif _HOLDS_TENOR.search(heading_key(heading)) and _NOT_SPREADS.isdisjoint(words_of(heading)):
            # Ignoring a mistyped tenor would silently price on a shorter curve.
            hint = 'write it as 6M or 5Y, or name the columns of spreads, as in columns: { 5Y: "Mid 5y" }'
            raise error("table", f"the heading {heading} is not a tenor", place, hint)
    if not columns and probability is None:
        hint = "head each column of spreads with its tenor, as in 5Y, or give a column default_probability"
        raise error("table", "the file has no column of spreads", table.header.locate(0), hint)
    return columns


def refuse_near_misses(table: Table) -> None:
    """Refuse a heading such as "Notional (USD)". Ignoring it would silently weight the names equally."""
    absent = [
        each for each in _AMOUNTS if each not in table.terms and table.column(each, f"{each}_rate") is None
    ]
    if "notional" not in absent or "weight" not in absent:
        absent = [each for each in absent if each == "recovery"]
    for column in table.other_columns():
        heading = table.header.cells[column]
        words = re.findall(r"[a-z]+", heading.lower())
        if "weight" in absent and not _SIZE_WORDS.isdisjoint(words_of(heading)) and not _maturity(heading):
            message = f"the column {heading} is passed over, so the names are equally weighted"
            hint = f'add weight: "{heading}" to the columns, or weight: none if that is right'
            table.warn("never-read", message, table.header.locate(column), hint)
        for wanted in absent:
            if wanted in heading.lower() or difflib.get_close_matches(wanted, words, cutoff=0.8):
                message = f"the column {heading} would be passed over, though it looks like the {wanted}"
                hint = f'add columns: {{ {wanted}: "{heading}" }}, or {wanted}: none if it is not'
                raise error("table", message, table.header.locate(column), hint)


def refuse_other_currencies(table: Table, currency: str | None) -> None:
    warn_of_other_currencies(table, currency)
    if (column := table.column("currency", "ccy")) is None:
        return
    for row in table.rows:
        written = row.cells[column].upper()
        currency = currency or written
        if written and written != currency:
            message = f"this notional is in {written}, so it cannot be added to others in {currency}"
            raise error("table", message, row.locate(column), "convert the notionals to one currency")


def _warn_of_mixed_currencies(table: Table, currency: str | None) -> None:
    if (column := table.column("currency", "ccy")) is not None:
        codes = {each.upper() for each in (*table.rows.column(column).values, currency) if each}
        if len(codes) > 1:
            message = f"names in {listed(sorted(codes), 'and')} are all priced on one curve, in one currency"
            hint = f'keep one, as in where: row["{table.header.cells[column]}"] == "{currency or min(codes)}"'
            table.warn("never-read", message, table.header.locate(column), hint)


def _spread(table: Table, row: Row, column: int, unit: RateUnit | None) -> Datum:
    if (spread := read_rate(table, row, column, unit, SPREADS)) is None:
        message = f"the spreads have no unit: {row.cells[column]} may be basis points, percent or a fraction"
        hint = "add spreads_in: bp (or percent, or fraction) to the portfolio"
        raise error("unit-missing", message, table.header.span, hint)
    return Datum(spread, BASIS_POINTS, row.locate(column))


def _defaulted(table: Table, row: Row, column: int, spreads: dict[Hashable, int]) -> dict[str, Datum]:
    for at in spreads.values():
        if not is_missing(row.cells[at]):
            message = "this name has a final price, so it has defaulted and can have no spread"
            raise error("conflict", message, row.locate(at), "empty its spreads, or its final price")
    return {"final_price": Datum(read_share(table, row, column, _FINAL_PRICES), PERCENT, row.locate(column))}


def name_column(table: Table) -> int:
    mapped = [each for each in NAME_HEADINGS if each in table.terms]
    names = table.column(*mapped or ["ticker"])
    names = table.column(*NAME_HEADINGS[1:]) if names is None else names
    if names is None:
        hint = "head the column of names with ticker, name or issuer"
        raise error("table", "the file has no column of names", table.header.locate(0), hint)
    return names


def read_names(table: Table, spreads_in: RateUnit | None, currency: str | None) -> list[RowTerms]:
    table.require_terms([*TERMS, "final_price", *filter(_maturity, table.terms)], "a portfolio's names have")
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
    else:
        _warn_of_mixed_currencies(table, currency)
    refuse_near_misses(table)
    size = ("notional", notional, MONEY.in_currency(currency)) if currency else ("weight", notional, NUMBER)
    recovery, final_price = table.column("recovery", "recovery_rate"), table.column("final_price")
    number_columns = [
        ("recovery", recovery, PERCENT),
        size if notional is not None else ("weight", weight, NUMBER),
    ]

    def value(row: Row, at: int) -> float:
        if at == recovery:
            return read_share(table, row, at, RECOVERIES)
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
            one_year = Datum(
                read_share(table, row, probability, PROBABILITIES), PERCENT, row.locate(probability)
            )
            fields["default_probabilities"] = {Tenor(12): one_year}
        else:
            # An empty tenor is no quote. If all are, the first says that it has no value.
            quoted = {key: at for key, at in spreads.items() if not is_blank(table, row, at)} or spreads
            fields["spreads"] = {key: _spread(table, row, at, spreads_in) for key, at in quoted.items()}
        for label, at in labels.items():
            if row.cells[at]:
                refuse_error_cell(table, row, at)
                fields[label] = Datum(row.cells[at], TEXT, row.locate(at))
        others = {
            field: Datum(value(row, at), unit, row.locate(at))
            for field, at, unit in number_columns
            if at is not None and field not in fields
        }
        return RowTerms(name, row.locate(names), {**fields, **others})

    rows = each_row(table, names, read)
    if (at := weight if notional is None else notional) is None:
        return rows
    is_total = totals_by_sum(table, at, np.array([value(row, at) for row in table.rows]))
    return list(itertools.compress(rows, ~is_total))

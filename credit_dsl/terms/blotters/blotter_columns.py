"""Find which of a blotter's columns hold which terms, and warn of those that would be passed over."""

from __future__ import annotations

import difflib
from typing import NamedTuple

from credit_dsl.base.errors import error
from credit_dsl.schema.kinds import Kind
from credit_dsl.tables.headings import heading_key, without_unit, words_of
from credit_dsl.tables.table import Table

ISSUER_HEADINGS = ("reference", "issuer", "ticker", "entity")
SIDE_HEADINGS = ("protection", "position", "side")
# Headings that mean the same, so that one column can serve both CDS and bonds.
SYNONYMS = (ISSUER_HEADINGS, ("notional", "face"), SIDE_HEADINGS)
# The columns that are not fields of a trade, with the headings that each may have.
FIXED_COLUMNS = {
    "id": ("id", "trade", "trade_id"),
    "type": ("type", "kind", "product"),
    "currency": ("currency", "ccy"),
}
# What other systems call a term. Such a column is read for the trades that have the term and no other value.
_OTHER_NAMES = {
    "side": ("long short", "buy sell", "direction", "b s", "l s"),
    "effective_date": ("start date", "effective", "start", "protection start date"),
    "frequency": ("coupon frequency", "payment frequency", "pay frequency", "coupon freq", "freq"),
    "day_count": ("daycount", "day count convention", "day count basis", "day count fraction"),
    "issue_date": ("dated date", "issued"),
}
_SIDES = {"long", "short", "buy", "sell", "bought", "sold", "buy protection", "sell protection"}
# Words of a heading that suggest a term which moves a price.
_SIGNS = {"factor", "margin", "floor", "call", "callable", "recovery", "sinking", "amortizing", "amortising"}


class TermColumn(NamedTuple):
    column: int
    name: str
    # Its heading is only another system's name for the term.
    is_guess: bool = False


def _other_name(table: Table, column: int) -> str | None:
    words = " ".join(words_of(table.header.cells[column]))
    if found := next((name for name, others in _OTHER_NAMES.items() if words in others), None):
        return found
    cells = {each.lower() for each in table.rows.column(column).values if each}
    return "side" if cells and cells <= _SIDES else None


def _near_misses(heading: str, names: set[str]) -> list[str]:
    key = heading_key(heading)
    # A settlement date is not a misspelling of settlement_days.
    alike = (each for each in names if not (key.endswith("_date") and each.endswith("_days")))
    close = difflib.get_close_matches(key, alike, 1, 0.85)
    return close or [each for each in names if key.startswith(f"{each}_(")]


def term_columns(table: Table, kinds: list[Kind]) -> list[TermColumn]:
    """Those with a term's own name come first. A heading that looks like a misspelt term is refused."""
    known = {*(name for kind in kinds for name in kind.fields), *(name for each in SYNONYMS for name in each)}
    table.require_terms({*known, *FIXED_COLUMNS}, "a blotter's trades have")
    replaced = {name for each in SYNONYMS if not table.terms.keys().isdisjoint(each) for name in each}
    columns = [
        TermColumn(at, name) for name, (at, _) in table.terms.items() if name in known and at is not None
    ]
    guesses = []
    for column in table.other_columns():
        heading, place = table.header.cells[column], table.header.locate(column)
        if (name := without_unit(heading)) in known:
            columns += [TermColumn(table.readable(column), name)] * (name not in replaced)
        elif other := _other_name(table, column):
            guesses += [TermColumn(column, other, True)] * (
                other not in replaced and other not in table.terms
            )
        elif near := _near_misses(heading, known - table.terms.keys()):
            message = f"the heading {heading} is not a term, so its column would be passed over"
            raise error("table", message, place, f"write {near[0]}, or add {near[0]}: none to the columns")
        elif not _SIGNS.isdisjoint(words_of(heading)) and any(table.rows.column(column).values):
            message = f"the column {heading} is passed over, though it may bear on the price"
            table.warn("never-read", message, place, "read it through columns, or remove it")
    return columns + guesses

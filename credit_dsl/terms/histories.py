"""A history of one spread, written out or read from a file."""

from __future__ import annotations

from datetime import date
from typing import Annotated

from attrs import frozen

from credit_dsl.errors import error, listed, suggest
from credit_dsl.schema.kinds import Datum, RowTerms, kind, nested, term
from credit_dsl.schema.shapes import Fraction, Number, Range, Shape, Spread
from credit_dsl.tables.cells import read_when
from credit_dsl.tables.numbers import read_number
from credit_dsl.tables.reader import Table
from credit_dsl.terms.portfolio_file import SpreadUnit
from credit_dsl.units import INTERNAL, Family

_SUFFIXES = {SpreadUnit.BP: "bp", SpreadUnit.PERCENT: "%", SpreadUnit.FRACTION: ""}


@frozen
class Series:
    """Oldest first."""

    days: tuple[date, ...]
    spreads: tuple[float, ...]


@kind("observations", written=False)
@frozen(kw_only=True)
class Observations:
    """All of a file's rows as one block."""

    series: Annotated[Series, Shape((Family.INTERNAL,))] = term("The dates and spreads.")


def _columns(table: Table, heading: str | None) -> tuple[int, int]:
    place = table.header.locate(0)
    if (dates := table.column("date", "day", "as_of")) is None:
        raise error("table", "the file has no column of dates", place, "head it date")
    others = [cell for at, cell in enumerate(table.header.cells) if cell and at != dates]
    if heading is None and len(others) == 1:
        heading = others[0]
    if (spreads := table.column(heading or "spread")) is not None and spreads != dates:
        return dates, spreads
    if heading:
        raise error("table", f"the file has no column of spreads {heading}", place, suggest(heading, others))
    hint = f'say which, as in column: "{others[0]}"'
    raise error("ambiguous", f"the spreads could be under {listed(others)}", place, hint)


def read_history(table: Table, column: str | None, spreads_in: SpreadUnit | None) -> list[RowTerms]:
    dates, spreads = _columns(table, column)
    found: dict[date, float] = {}
    for row in table.rows:
        day, number = read_when(table, row, dates), read_number(table, row, spreads)
        if not isinstance(day, date):
            raise error("table", f"{day} is not a date", row.locate(dates), "write it as 2026-12-18")
        if day in found:
            raise error("duplicate", f"{day} has two rows", row.locate(dates), "keep one row for each date")
        if not number.suffix and spreads_in is None:
            message = f"the spreads have no unit: {row.cells[spreads]} may be bp, percent or a fraction"
            hint = "add spreads_in: bp (or percent, or fraction) to the history"
            raise error("unit-missing", message, row.locate(spreads), hint)
        found[day] = number.value(_SUFFIXES[spreads_in] if spreads_in else "")
        if found[day] < 0:
            raise error("out-of-range", "a spread cannot be negative", row.locate(spreads), "check this row")
    days, place = tuple(sorted(found)), table.header.span
    series = Series(days, tuple(found[day] for day in days))
    return [RowTerms("file contents", place, {"series": Datum(series, INTERNAL, place)})]


@kind("spread_history", one_of=(("spreads",), ("file",)))
@frozen(kw_only=True)
class SpreadHistory:
    """Past values of one spread, at even intervals."""

    spreads: tuple[Spread, ...] | None = term("The spreads, oldest first.", default=None)
    file: str | None = term("A CSV file with a row for each date, in any order.", default=None)
    column: str | None = term(
        "The heading of the spreads, where there is a choice.", default=None, only_with=("file",)
    )
    spreads_in: SpreadUnit | None = term(
        "The unit of the file's spreads, where its cells have none.", default=None, only_with=("file",)
    )
    contents: dict[str, Observations] = nested("The file's rows.", from_rows=read_history)
    observations_per_year: Annotated[
        Number, Shape((Family.NUMBER,), "252", range=Range(above=0, at_most=366))
    ] = term("As in 252 for trading days, 52 or 12.")
    decay: Annotated[Fraction, Range(above=0, below=1)] | None = term(
        "Each change's weight beside the next one's. Left out, all weigh the same.", default=None
    )

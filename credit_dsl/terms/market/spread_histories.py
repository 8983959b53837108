"""A history of one spread, written out or read from a file."""

from __future__ import annotations

from datetime import date
from typing import Annotated

from attrs import frozen

from credit_dsl.base.errors import error
from credit_dsl.base.units import INTERNAL, Dimension
from credit_dsl.schema.field_types import FieldType, Fraction, Number, Range, Spread
from credit_dsl.schema.kinds import Datum, RowTerms, WholeTable, kind, nested, term
from credit_dsl.tables.columns import Row
from credit_dsl.tables.form import RateUnit
from credit_dsl.tables.rates import SPREADS, read_rate
from credit_dsl.tables.series import read_series
from credit_dsl.tables.table import Table
from credit_dsl.terms.tables import ReadsFile


@frozen
class Series:
    """Spreads by date, oldest first."""

    days: tuple[date, ...]
    spreads: tuple[float, ...]


@kind("observations", written=False)
@frozen(kw_only=True)
class Observations(WholeTable):
    """All of a file's rows as one block."""

    series: Annotated[Series, FieldType((Dimension.INTERNAL,))] = term("The dates and spreads.")


def read_history(table: Table, column: str | None, spreads_in: RateUnit | None) -> list[RowTerms]:
    def spread(row: Row, at: int) -> float:
        if (value := read_rate(table, row, at, spreads_in, SPREADS)) is None:
            message = f"the spreads have no unit: {row.cells[at]} may be bp, percent or a fraction"
            hint = "add spreads_in: bp (or percent, or fraction) to the history"
            raise error("unit-missing", message, row.locate(at), hint)
        if value < 0:
            raise error("out-of-range", "a spread cannot be negative", row.locate(at), "check this row")
        return value

    series, place = Series(*read_series(table, column, "spread", spread)), table.header.span
    return [RowTerms("file contents", place, {"series": Datum(series, INTERNAL, place)})]


@kind("spread_history", one_of=(("spreads",), ("file",)))
@frozen(kw_only=True)
class SpreadHistory(ReadsFile):
    """Past values of one spread, at even intervals."""

    spreads: tuple[Spread, ...] | None = term("The spreads, oldest first.", default=None)
    file: str | None = term("A table with a row for each date, in any order.", default=None)
    column: str | None = term(
        "The heading of the spreads, where there is a choice.", default=None, only_with=("file",)
    )
    spreads_in: RateUnit | None = term(
        "The unit of the file's spreads, where its cells have none.", default=None, only_with=("file",)
    )
    contents: dict[str, Observations] = nested("The file's rows.", from_rows=read_history)
    observations_per_year: Annotated[
        Number, FieldType((Dimension.NUMBER,), "252", range=Range(above=0, at_most=366))
    ] = term("As in 252 for trading days, 52 or 12.")
    decay: Annotated[Fraction, Range(above=0, below=1)] | None = term(
        "Each change's weight beside the next one's. Left out, all weigh the same.", default=None
    )

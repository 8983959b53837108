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
from credit_dsl.tables.form import DateOrder, DecimalMark, RateUnit
from credit_dsl.tables.numbers import read_number
from credit_dsl.tables.reader import Table
from credit_dsl.tables.series import read_series
from credit_dsl.terms.table_settings import table_setting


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
        number = read_number(table, row, at)
        if not number.suffix and spreads_in is None:
            message = f"the spreads have no unit: {row.cells[at]} may be bp, percent or a fraction"
            hint = "add spreads_in: bp (or percent, or fraction) to the history"
            raise error("unit-missing", message, row.locate(at), hint)
        if number.value() < 0:
            raise error("out-of-range", "a spread cannot be negative", row.locate(at), "check this row")
        return number.value(spreads_in)

    series, place = Series(*read_series(table, column, "spread", spread)), table.header.span
    return [RowTerms("file contents", place, {"series": Datum(series, INTERNAL, place)})]


@kind("spread_history", one_of=(("spreads",), ("file",)))
@frozen(kw_only=True)
class SpreadHistory:
    """Past values of one spread, at even intervals."""

    spreads: tuple[Spread, ...] | None = term("The spreads, oldest first.", default=None)
    file: str | None = term("A table with a row for each date, in any order.", default=None)
    column: str | None = term(
        "The heading of the spreads, where there is a choice.", default=None, only_with=("file",)
    )
    spreads_in: RateUnit | None = term(
        "The unit of the file's spreads, where its cells have none.", default=None, only_with=("file",)
    )
    sheet: str | None = table_setting("sheet")
    encoding: str | None = table_setting("encoding")
    decimal: DecimalMark | None = table_setting("decimal")
    date_order: DateOrder | None = table_setting("date_order")
    contents: dict[str, Observations] = nested("The file's rows.", from_rows=read_history)
    observations_per_year: Annotated[
        Number, FieldType((Dimension.NUMBER,), "252", range=Range(above=0, at_most=366))
    ] = term("As in 252 for trading days, 52 or 12.")
    decay: Annotated[Fraction, Range(above=0, below=1)] | None = term(
        "Each change's weight beside the next one's. Left out, all weigh the same.", default=None
    )

"""A long list of borrowers, read into a column for each term."""

from __future__ import annotations

import itertools
from typing import Annotated

import numpy as np
from attrs import frozen

from credit_dsl.base.errors import error
from credit_dsl.base.units import INTERNAL, Dimension
from credit_dsl.models.dependence.base import Label
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.schema.field_types import Currency, FieldType, Fraction
from credit_dsl.schema.kinds import Datum, RowTerms, WholeTable, kind, nested, term
from credit_dsl.tables.columns import Row
from credit_dsl.tables.numbers import read_amount
from credit_dsl.tables.rates import PROBABILITIES, RECOVERIES, read_share
from credit_dsl.tables.rows import each_row, totals_by_sum
from credit_dsl.tables.table import Table
from credit_dsl.terms.market.portfolio_reader import (
    PROBABILITY_HEADINGS,
    TERMS,
    name_column,
    refuse_near_misses,
    refuse_other_currencies,
)
from credit_dsl.terms.market.portfolios import Exposures
from credit_dsl.terms.tables import ReadsFile


@frozen(eq=False)
class Columns:
    labels: tuple[Label, ...]
    notionals: Floats
    # One-year default probabilities.
    probabilities: Floats
    recoveries: Floats | None


@kind("obligor_rows", written=False)
@frozen(kw_only=True)
class ObligorRows(WholeTable):
    """All of a file's rows as one block, since a block for each would not scale."""

    columns: Annotated[Columns, FieldType((Dimension.INTERNAL,))] = term("The borrowers.")


def _required_column(table: Table, *headings: str) -> int:
    if (column := table.column(*headings)) is None:
        hint = f"head one of its columns {headings[0]}"
        raise error("table", f"the file has no {headings[0]} column", table.header.locate(0), hint)
    return column


def read_obligors(table: Table, currency: str | None) -> list[RowTerms]:
    table.require_terms([each for each in TERMS if each != "weight"], "obligors have")
    names, notional, probability = (
        name_column(table),
        _required_column(table, "notional"),
        _required_column(table, *PROBABILITY_HEADINGS),
    )
    refuse_other_currencies(table, currency)
    refuse_near_misses(table)
    recovery = table.column("recovery", "recovery_rate")
    keys = table.column("sector"), table.column("rating")

    def number(row: Row, column: int) -> float:
        if column == notional:
            value = (found := read_amount(table, row, column, currency)).value()
            fits, wanted = 0 < value < 1e18 and not found.suffix, "an amount above zero"
        elif column == probability:
            value = read_share(table, row, column, PROBABILITIES)
            fits, wanted = 0 <= value < 1, "a probability below 100%, such as 0.02 or 2%"
        else:
            value = read_share(table, row, column, RECOVERIES)
            fits, wanted = 0 <= value <= 1, "a share such as 0.4 or 40%"
        if not fits:
            message = f"{table.cite(row, column)} is out of range"
            raise error("out-of-range", message, row.locate(column), f"write {wanted}")
        return value

    def read(name: str, row: Row) -> tuple[Label, list[float]]:
        label = Label(name, *(None if at is None else row.cells[at] or None for at in keys))
        return label, [number(row, at) for at in (notional, probability, recovery) if at is not None]

    labels, numbers = zip(*each_row(table, names, read), strict=True)
    is_entry = ~totals_by_sum(table, notional, np.array(numbers)[:, 0])
    notionals, probabilities, *recoveries = np.array(numbers)[is_entry].T
    labels = tuple(itertools.compress(labels, is_entry))
    columns = Columns(labels, notionals, probabilities, recoveries[0] if recoveries else None)
    place = table.header.span
    return [RowTerms("rows", place, {"columns": Datum(columns, INTERNAL, place)})]


@kind("obligors")
@frozen(kw_only=True)
class Obligors(Exposures, ReadsFile):
    """Borrowers for a loss distribution, too many for each to be an issuer with a curve of its own."""

    file: str = term("A table with each borrower's name, notional and default_probability.")
    currency: Currency = term("The currency of the notionals.")
    recovery: Fraction | None = term("Everyone's recovery, where the file has no such column.", default=None)
    contents: dict[str, ObligorRows] = nested("The file's rows.", from_rows=read_obligors)

"""The rows of a file, as they were understood."""

from __future__ import annotations

from credit_dsl.base.cashflows import Cashflows
from credit_dsl.base.units import COUNT, FLOWS
from credit_dsl.schema.members import measure
from credit_dsl.tables.table import Table
from credit_dsl.tables.typed import shown_columns
from credit_dsl.terms.tables import DataTable, ReadsFile


@measure(ReadsFile, COUNT)
def left_out(file_table: Table | None) -> int:
    """How many of the file's rows `where` leaves out."""
    return file_table.left_out if file_table else 0


@measure(DataTable, COUNT, headline=True)
def count(file_table: Table) -> int:
    """How many rows there are."""
    return len(file_table.rows)


@measure(DataTable, FLOWS)
def rows(file_table: Table) -> Cashflows:
    """The rows, each with its line in the file. A loop can run over them."""
    return Cashflows(shown_columns(file_table))

"""The fields of every kind that reads a file, and the kind that reads any table."""

from collections.abc import Hashable
from typing import Annotated

from attrs import frozen

from credit_dsl.base.units import INTERNAL, Dimension
from credit_dsl.schema.field_types import EvalMode, FieldType
from credit_dsl.schema.kinds import Datum, RowTerms, WholeTable, kind, nested, term
from credit_dsl.tables.form import DateOrder, DecimalMark, Headings
from credit_dsl.tables.reader import warn_if_headings_are_data
from credit_dsl.tables.table import Table

# A block's terms hold only the text of these. They are worked out as the file is read.
_OF_ROW = FieldType((Dimension.TEXT,), '"Heading"', mode=EvalMode.ROW)
_Test = Annotated[str, FieldType((Dimension.BOOLEAN,), 'row.status == "Current"', mode=EvalMode.ROW)]
_Columns = Annotated[
    dict[Hashable, str], FieldType((Dimension.TABLE,), '{ balance: "Current UPB" }', item=_OF_ROW)
]


# It has no slots, so that a kind can have it beside another base.
@frozen(kw_only=True, slots=False)
class ReadsFile:
    columns: _Columns | None = term(
        "For each term: a heading, a position, an expression of `row`, or none.",
        default=None,
        file_setting=True,
    )
    where: _Test | None = term("A test of `row`. Other rows are left out.", default=None, file_setting=True)
    missing: tuple[str, ...] | str | None = term(
        'More words that mean no value, such as "ND5".', default=None, file_setting=True
    )
    headings: Headings | None = term(
        "Write none if the file has no row of headings.", default=None, file_setting=True
    )
    row_element: str | None = term(
        "For XML, the path of the element that repeats. It is usually written `rows`.",
        default=None,
        file_setting=True,
    )
    sheet: str | None = term(
        "The workbook's sheet, where there is a choice.", default=None, file_setting=True
    )
    encoding: str | None = term(
        'The code page of a file that is not Unicode, as in "cp1251".', default=None, file_setting=True
    )
    decimal: DecimalMark | None = term(
        "The file's decimal mark, where its numbers leave that open.", default=None, file_setting=True
    )
    date_order: DateOrder | None = term(
        "How to read 03/04/2026, where the file's dates leave that open.", default=None, file_setting=True
    )


@kind("table_rows", written=False)
@frozen(kw_only=True)
class TableRows(WholeTable):
    """All of a file's rows as one block."""

    table: Annotated[Table, FieldType((Dimension.INTERNAL,))] = term("The rows.")


def read_any(table: Table) -> list[RowTerms]:
    warn_if_headings_are_data(table)
    return [
        RowTerms("file contents", table.header.span, {"table": Datum(table, INTERNAL, table.header.span)})
    ]


@kind("table")
@frozen(kw_only=True)
class DataTable(ReadsFile):
    """Any table, for expressions to loop over, as in `sum(r.amount for r in NAME.rows)`."""

    file: str = term("The table's file.")
    contents: dict[str, TableRows] = nested("The file's rows.", from_rows=read_any)

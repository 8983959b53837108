"""Check the cells that an expression reads from a row of a table or a pool."""

from __future__ import annotations

from collections.abc import Hashable

from attrs import evolve

from credit_dsl.base.columns import Column, RowSet
from credit_dsl.base.errors import CreditError, Location
from credit_dsl.base.units import BOOLEAN, Dimension
from credit_dsl.formulas.code import Code, Constant, Logic, Reading, Variable
from credit_dsl.language.checking.checker import Cell, Checker, RowVariable
from credit_dsl.language.checking.constants import constant
from credit_dsl.language.checking.ir import INVALID, Typed
from credit_dsl.language.parsing import syntax
from credit_dsl.language.resolving.context import Block
from credit_dsl.language.resolving.names import lookup
from credit_dsl.schema.field_types import EvalMode, FieldType
from credit_dsl.schema.members import row_terms_of
from credit_dsl.tables.table import Table
from credit_dsl.tables.typed import typed_column

# The test `known(cell)` for a column with no values. What it guards is not checked, since that has no unit.
NEVER_KNOWN = Logic(True, ())


def row_set(table: Table) -> RowSet:
    return RowSet(len(table.rows), table.rows.place)


def rows_of(checker: Checker, block: Block) -> tuple[RowVariable, Code] | None:
    """The variable for a loop over a block's rows, and the code of the rows."""
    checker.builder.add_errors(errors := block.context.block_errors(block.path))
    if errors:
        return None
    table, currency = block.context.rows(block.path).table, block.context.currency(block.path)
    units = {name: unit.in_currency(currency) for name, unit in row_terms_of(block.kind.cls).items()}
    if table:
        # A term that the pool does not have leaves the name to a column of the file.
        read = {
            *table.terms,
            *block.given,
            *["maturity"] * (table.headed("maturity") == table.column("term")),
        }
        units = {name: unit for name, unit in units.items() if name in read or table.headed(name) is None}
    row = RowVariable(checker.depth, table, units)
    if units:
        return row, checker.inject(block, "row_set")
    assert table
    return row, Constant(row_set(table))


def cell_of(checker: Checker, row: RowVariable, step: syntax.Step) -> Cell | Typed:
    key: Hashable = step.key
    if step.index:
        index = checker.check(step.index)
        if index.unit.is_unknown:
            return INVALID
        if not (known := constant(checker.builder, index.code)):
            message = "which column this reads must be known on loading"
            return checker.builder.fail("unit", message, step.location, "write its heading or its position")
        key = int(known.value) if index.unit.whole else known.value
    if step.arguments is not None:
        return checker.builder.fail("arguments", "a cell takes no arguments", step.location, "remove them")
    return Cell(row, key, step.location)


def _column(cell: Cell, wanted: Dimension | None) -> Column:
    table = cell.row.table
    if table is None:
        raise CreditError(cell.unknown())
    return typed_column(table, table.require_column(cell.key, cell.location, cell.row.terms), wanted)


def _is_empty(cell: Cell) -> bool:
    """An XML file leaves out an element that has no value, so it may well have no such column."""
    table = cell.row.table
    if cell.key in cell.row.terms or table is None:
        return False
    if table.is_xml and isinstance(cell.key, str) and table.column(cell.key) is None:
        return True
    missing = _column(cell, None).missing
    return bool(missing.all() if cell.row.fixed is None else missing[cell.row.fixed])


def read_cell(
    checker: Checker, cell: Cell, wanted: Dimension | None = None, reading: Reading = Reading.VALUE
) -> Typed:
    """`wanted` reads the column as text, dates or tenors if it can be, whatever else it looks like."""
    row = cell.row
    if cell.key in row.terms:
        return Typed(Variable(row.depth, str(cell.key), reading, cell.location), row.terms[str(cell.key)])
    try:
        column = _column(cell, wanted)
        at = row.fixed or 0
        if reading is Reading.VALUE and (
            _is_empty(cell) or (row.fixed is not None and column.unreadable[at])
        ):
            raise column.refuse(at)
    except CreditError as problem:
        return checker.builder.add_errors(problem.diagnostics)
    checker.allow(column.unit.dimension, cell.location)
    if row.fixed is None:
        return Typed(Variable(row.depth, column, reading, cell.location), column.unit)
    value = column.values[at]
    return Typed(Constant(float(value) if isinstance(value, float) else value), column.unit)


def is_known(checker: Checker, cell: Cell) -> Typed:
    try:
        if _is_empty(cell):
            return Typed(NEVER_KNOWN, BOOLEAN)
    except CreditError as problem:
        return checker.builder.add_errors(problem.diagnostics)
    code = read_cell(checker, cell, Dimension.TEXT).code
    return Typed(
        evolve(code, reading=Reading.IS_KNOWN) if isinstance(code, Variable) else Constant(True), BOOLEAN
    )


def place_of(cell: Cell) -> Location:
    """Where the cell of a row that is taken alone stands in its file."""
    table, at = cell.row.table, cell.row.fixed
    assert table and at is not None
    return table.rows[at].locate(table.require_column(cell.key, cell.location))


def is_for_a_cell(wanted: FieldType | None) -> bool:
    """Whether a value goes straight into a computed column, where it may be missing."""
    return bool(wanted and wanted.mode is EvalMode.ROW)


def is_nothing(checker: Checker, expression: syntax.Expr) -> bool:
    """The word `none`, or a cell of a column that has no values."""
    if isinstance(expression, syntax.Name):
        return expression.text == "none" and not lookup(
            checker.context, "none", checker.scope, checker.defining
        )
    cell = checker.resolve(expression) if isinstance(expression, syntax.Access) else None
    return isinstance(cell, Cell) and is_known(checker, cell).code is NEVER_KNOWN

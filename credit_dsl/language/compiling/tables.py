"""Apply a block's `where` and `columns` to its table, before the kind's reader sees it.

A computed column is added to the table as text, in a form that no setting bears on. Every reader therefore
takes it as it takes the file's own columns, with the same checks.
"""

from __future__ import annotations

import unicodedata
from collections.abc import Hashable
from datetime import date
from decimal import Decimal
from typing import NamedTuple

import numpy as np
from attrs import evolve

from credit_dsl.base.columns import Column, Vector, as_array, as_indexed
from credit_dsl.base.errors import CreditError, error
from credit_dsl.base.indexed import Indexed
from credit_dsl.base.units import KEYS, Dimension, Style, Tenor, Unit
from credit_dsl.formulas.code import Constant, Each, Loop, Variable, parts_of
from credit_dsl.formulas.evaluation import compile_code
from credit_dsl.graph.cells import Value
from credit_dsl.language.checking import references
from credit_dsl.language.checking.checker import RowVariable
from credit_dsl.language.checking.constants import inputs_now
from credit_dsl.language.checking.ir import DefinitionBuilder, Typed
from credit_dsl.language.checking.loops.rows import is_nothing, row_set
from credit_dsl.language.compiling.measures import Compiler
from credit_dsl.language.parsing import syntax
from credit_dsl.language.resolving.context import Block
from credit_dsl.language.resolving.slots import Slot
from credit_dsl.schema.field_types import field_type_of
from credit_dsl.tables.headings import heading_key
from credit_dsl.tables.table import Mapped, Table


class _Computed(NamedTuple):
    value: Typed
    inputs: list[Value]
    slot: Slot

    @property
    def key(self) -> Hashable:
        """Equal in any two contexts that compute the same."""
        return self.slot.value, repr(self.inputs)

    def on(self, table: Table) -> Vector:
        loop = Loop(0, Constant(row_set(table)), None, self.slot.value.location)
        values: Vector = compile_code(Each((loop,), None, self.value.code))(self.inputs, None).values
        return values


def _checker(block: Block, slot: Slot, table: Table) -> Compiler:
    row = {"row": RowVariable(0, table, {})}
    return Compiler(
        DefinitionBuilder(), block.context.read_by(slot), slot.scope, slot.path, variables=row, depth=1
    )


def _computed(checker: Compiler, slot: Slot, value: Typed) -> _Computed:
    if checker.builder.errors:
        raise CreditError(*checker.builder.errors)
    if (inputs := inputs_now(checker.builder, value.code)) is None:
        message = f"{slot.name} is worked out as the file is read, so it cannot wait for a result"
        raise error("state", message, slot.value.location, "use the row's cells, quotes and plain lets")
    return _Computed(value, inputs, slot)


def _loosely(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold().strip(" .")


def _warn_of_near_matches(table: Table, test: _Computed, into: Table) -> None:
    """Text is compared exactly, so a cell that differs only in its case would take the other side quietly."""
    literals = (each.value for each in syntax.walk(test.slot.value) if isinstance(each, syntax.Literal))
    written = {each for each in literals if isinstance(each, str)}
    loose = {_loosely(each): each for each in written}
    columns = {each.column for each in parts_of(test.value.code) if isinstance(each, Variable) and loose}
    for column in columns:
        if isinstance(column, Column) and column.unit.dimension is Dimension.TEXT:
            cells = as_indexed(column.values)
            for text in (each for each in cells.values if each not in written and _loosely(each) in loose):
                place = table.rows.place(int((cells.array(text.__eq__) & ~column.missing).argmax()))
                message = f'{text} is not the same as the "{loose[_loosely(text)]}" that where tests for'
                into.warn("skipped-rows", message, place, "mend the cell, or test for both with in [...]")


def _filtered(block: Block, slot: Slot, table: Table) -> Table:
    checker = _checker(block, slot, table)
    test = _computed(checker, slot, checker.expect(slot.value, field_type_of(bool), "where"))

    def make() -> Table:
        holds = as_array(test.on(table))
        assert holds is not None
        if not holds.any():
            message = f"where leaves out all {len(table.rows):,} rows"
            raise error("empty", message, slot.value.location, "widen it, and check the spelling of any text")
        kept = evolve(table, rows=table.rows.where(np.flatnonzero(holds)), left_out=int((~holds).sum()))
        _warn_of_near_matches(table, test, kept)
        return kept

    return block.context.program.derived((table, test.key), make)


def _text(value: object, unit: Unit) -> str:
    if isinstance(value, float):
        if unit.style in (Style.PERCENT, Style.BASIS_POINTS) and not unit.bare:
            return f"{Decimal(f'{value:.15g}').scaleb(2):f}%"
        return f"{value:.15g}"
    if isinstance(value, Tenor):
        return f"{value.days:.15g}D" if value.days and not value.months else f"{12 * value.years:.12g}M"
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    return "" if value is None else value.isoformat() if isinstance(value, date) else str(value)


def _as_cells(vector: Vector, unit: Unit) -> Indexed[str]:
    if unit.style is Style.PLAIN and (numbers := as_array(vector)) is not None and numbers.dtype == float:
        # Balances differ from row to row, so this is worth doing with no call for each.
        distinct, index = np.unique(numbers, return_inverse=True)
        return Indexed(("%.15g " * len(distinct) % tuple(distinct.tolist())).split(), index)
    return as_indexed(vector).mapped(lambda each: _text(each, unit))


def _source(block: Block, slot: Slot, table: Table) -> int | _Computed | None:
    """A column of the file, an expression, or None where `columns` says that there is none."""
    written, checker = slot.value, _checker(block, slot, table)
    if isinstance(written, syntax.Literal) and (
        written.unit.dimension is Dimension.TEXT or written.unit.whole
    ):
        key = int(written.value) if written.unit.whole else written.value
        return table.require_column(key, written.location)
    if cell := references.cell_in(checker, written):
        return table.require_column(cell.key, cell.location)
    if is_nothing(checker, written):
        return None
    value = checker.check(written, slot.field_type)
    if (
        isinstance(written, syntax.Name)
        and value.code == Constant(written.text)
        and table.column(written.text) is not None
    ):
        raise error("unit", "a heading goes in quotes", written.location, f'write "{written.text}"')
    if value.unit.dimension not in (*KEYS, Dimension.CHOICE, Dimension.CURRENCY, Dimension.UNKNOWN):
        message = f"a cell cannot hold {value.unit}"
        raise error("unit", message, written.location, "give a heading, a position, or an expression of row")
    return _computed(checker, slot, value)


def _with_columns(table: Table, sources: dict[str, tuple[Slot, int | _Computed | None]]) -> Table:
    terms, rows, headings, units = dict[str, Mapped](), table.rows, list(table.header.cells), {}
    for name, (slot, source) in sources.items():
        if isinstance(source, _Computed):
            units[len(headings)] = unit = source.value.unit
            rows, source = rows.with_column(_as_cells(source.on(table), unit)), len(headings)
            headings.append(name)
        terms[name] = Mapped(source, slot.value.location)
    return evolve(table, header=evolve(table.header, cells=headings), rows=rows, terms=terms, computed=units)


def selected(block: Block, table: Table) -> Table:
    """Raises if an expression is wrong, or fails on a row."""
    context, currency = block.context, None if block.holds_instruments else block.context.currency(block.path)
    table = context.program.derived((table, currency), lambda: evolve(table, currency=currency))
    if where := _own_slot(block, "where"):
        table = _filtered(block, where, table)
    if not (columns := _own_slot(block, "columns")):
        return table
    if errors := context.definition(columns.path).errors:
        raise CreditError(*errors)
    if not isinstance(columns.value, syntax.Table):
        raise error("unit", "columns must be written out", columns.location, "write its entries here")
    sources, problems = {}, []
    for name, slot in context.entries(columns.path).items():
        try:
            sources[heading_key(str(name))] = slot, _source(block, slot, table)
        except CreditError as problem:
            problems += problem.diagnostics
    if problems:
        raise CreditError(*problems)
    keys = ((name, each.key if isinstance(each, _Computed) else each) for name, (_, each) in sources.items())
    return context.program.derived((table, *keys), lambda: _with_columns(table, sources))


def _own_slot(block: Block, name: str) -> Slot | None:
    """An extension's kind may have a field of the same name for a purpose of its own."""
    field = block.kind.fields.get(name)
    return block.field_slot(name) if field and field.file_setting else None

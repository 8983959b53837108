"""The nested blocks that are read from the rows of a table."""

from __future__ import annotations

import inspect
from collections.abc import Hashable, Mapping
from itertools import takewhile

from credit_dsl.base.errors import CreditError, Diagnostic, StableLocation, error
from credit_dsl.base.units import Dimension
from credit_dsl.language.parsing import syntax
from credit_dsl.language.program import VALUATION_DATE
from credit_dsl.language.resolving.context import Block, Context, Rows
from credit_dsl.language.resolving.entries import with_edits
from credit_dsl.language.resolving.merging import fill
from credit_dsl.language.resolving.paths import Path
from credit_dsl.language.resolving.slots import InheritanceLayer, SourceExpr
from credit_dsl.schema.batching import batching_of
from credit_dsl.schema.kinds import Datum, RowTerms, kind_of
from credit_dsl.tables.form import TableSettings


def _cell(datum: Datum | Mapping[Hashable, Datum]) -> syntax.Expr:
    if isinstance(datum, Datum) and datum.unit.dimension is Dimension.BLOCK:
        return syntax.path_expression(datum.value, datum.location)
    if isinstance(datum, Datum):
        return syntax.Literal(datum.location, datum.value, datum.unit)
    entries = tuple(syntax.Entry(each.location, key, _cell(each)) for key, each in datum.items())
    return syntax.Table(entries[0].location, entries)


def row_block(context: Context, parent: Block, row: RowTerms) -> Block:
    holder = next(field for field in parent.kind.fields.values() if field.from_rows)
    assert holder.field_type.of
    kind, path, file = (
        kind_of(row.cls or holder.field_type.of),
        (*parent.path, row.name),
        parent.slots[holder.file_field],
    )

    def reads_alike(other: Context, prototype: Path) -> bool:
        return other.rows(prototype).by_name.get(row.name) == row

    # A cell has one node, in the oldest prototype and context that read it the same way. A copy or a what-if
    # with other settings, such as another unit, gets a node of its own.
    prototypes = list(
        takewhile(lambda prototype: reads_alike(context, prototype), (each[:-1] for each in file.origins))
    )
    levels = range(file.written.level, len(context.lineage))
    level = next(each for each in levels if reads_alike(context.lineage[each], prototypes[-1]))
    cells: dict[Hashable, SourceExpr] = {
        name: file.subexpression(_cell(each), row.location)._replace(level=level)
        for name, each in row.fields.items()
    }
    layers = with_edits(context, [(*prototype, row.name) for prototype in prototypes], cells)
    block = Block(context, path, kind, row.location, layers, path, parent, parent.is_template)
    # A field that the parent gives for its file stands for a column that the file lacks.
    for name, field in parent.kind.fields.items():
        if "file" in field.only_with and name in kind.fields and (slot := parent.field_slot(name)):
            if name in cells:
                message = f"the file has its own {name} column"
                block.report("conflict", message, slot.written.location, f"remove this {name}, or the column")
            layers += [InheritanceLayer(origin[:-1], {}) for origin in slot.origins]
            layers.append(InheritanceLayer(slot.origins[-1][:-1], {name: slot.written}))
    fill(block)
    if not holder.stands_alone and any(each.code == "missing-field" for each in block.errors):
        lacking = [name for name, field in kind.fields.items() if field.required and name not in block.slots]
        hint = f"add the column, or give the {parent.kind.name} a {lacking[0]} for every row"
        block.errors = [
            Diagnostic("missing-field", f"the file has no {lacking[0]} column", file.location, hint)
        ]
    return block


def _reader_setting(context: Context, block: Block, name: str) -> Hashable:
    """What a table's reader asks for by a parameter's name."""
    if name == "currency" and not block.holds_instruments:
        return context.currency(block.path)
    if name == "given":
        # A floating coupon's own fields say whether a tape's margins and floors are wanted.
        inner = ((name, context.target((*block.path, name))) for name in block.given if name == "coupon")
        return block.given | {f"{name}.{each}" for name, linked in inner if linked for each in linked.given}
    if name == VALUATION_DATE:
        return context.written((name,), name, block.location)  # type: ignore[no-any-return]
    slot = block.field_slot(name)
    if not slot or not slot.field_type or Dimension.TABLE not in slot.field_type.dimensions:
        return context.setting(block, name)  # type: ignore[no-any-return]
    if errors := context.definition(slot.path).errors:
        raise CreditError(*errors)
    entries = context.entries(slot.path)
    texts = [each.value for each in entries.values() if isinstance(each.value, syntax.Literal)]
    if not isinstance(slot.value, syntax.Table) or len(texts) < len(entries):
        raise error("unit", f"{name} must be written out", slot.location, "write its entries here")
    return tuple(
        (key, text.value, StableLocation.of(text.location)) for key, text in zip(entries, texts, strict=True)
    )


def _table_setting(context: Context, block: Block, name: str) -> Hashable:
    # A kind from an extension need not have the settings.
    if not (slot := block.field_slot(name) if name in block.kind.fields else None):
        return None
    entries = context.entries(slot.path).values()
    words = tuple(context.written(each.path, name, each.location) for each in entries)
    return words or context.setting(block, name)


def find_rows(context: Context, path: Path) -> Rows:
    block = context.block(path)
    holder = block and next((field for field in block.kind.fields.values() if field.from_rows), None)
    if not block or not holder or not holder.from_rows or not (file := block.field_slot(holder.file_field)):
        return Rows({})
    try:
        names = list(inspect.signature(holder.from_rows).parameters)[1:]
        settings = tuple(_reader_setting(context, block, name) for name in names)
        name = context.setting(block, holder.file_field)
        form = TableSettings._make(_table_setting(context, block, each) for each in TableSettings._fields)
        table = context.providers.selected(block, context.program.table(name, file.value.location, form))
        rows, plan, table = context.program.rows(
            holder.from_rows, table, settings, batching_of(block.kind.cls)
        )
    except CreditError as problem:
        return Rows({}, tuple(problem.diagnostics))
    fields = {name for name, each in block.kind.fields.items() if not each.file_setting}
    taken = [row for row in rows.values() if row.name in block.slots or row.name in fields]
    if taken:
        message = f"{taken[0].name} is a field of {block.kind.name}, so it cannot name a row"
        return Rows({}, (Diagnostic("duplicate", message, taken[0].location, "write it in capitals"),))
    return Rows(rows, warnings=tuple(table.warnings), plan=plan, table=table)

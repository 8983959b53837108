"""Dependency injection: code for the fields, steps and other blocks that a member's parameters name."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NoReturn

from credit_dsl.base.errors import Fault, StableLocation
from credit_dsl.base.units import Dimension
from credit_dsl.formulas import operations
from credit_dsl.formulas.code import Apply, Code, Constant
from credit_dsl.language.checking.ir import DefinitionBuilder
from credit_dsl.language.parsing import syntax
from credit_dsl.language.program import VALUATION_DATE
from credit_dsl.language.resolving.context import Block, Ref
from credit_dsl.language.resolving.links import is_list_of_blocks, is_table_of_blocks, linked_items
from credit_dsl.language.resolving.paths import SubtotalKey
from credit_dsl.schema.dependencies import BuiltInLink, BuiltInValue
from credit_dsl.schema.members import Role

# Blocks reached along a path: one, none, or through a list or nested blocks, many.
Reached = Block | None | list["Reached"]
_BUILT_IN = {each.value: each for each in BuiltInValue}


def linked(builder: DefinitionBuilder, ref: Ref) -> Block | None:
    """The block that a field names. If it should name one and does not, the builder gets the reason."""
    link = ref.context.link(ref.path)
    builder.add_errors(link.errors)
    if link.block is None and ref.context.slot(ref.path):
        builder.read(ref)
    return None if link.errors else link.block


def _entries(builder: DefinitionBuilder, ref: Ref) -> list[Reached]:
    """The blocks of a list or a table. A list inside a list stays one."""
    slots = [(item, item.context.slot(item.path)) for item in linked_items(ref)]
    return [
        _entries(builder, item) if slot and isinstance(slot.value, syntax.List) else linked(builder, item)
        for item, slot in slots
    ]


def follow_path(builder: DefinitionBuilder, start: Reached, names: list[str]) -> Reached:
    if start is None or not names:
        return start
    if isinstance(start, list):
        return [follow_path(builder, each, names) for each in start]
    name = names[0]
    found: Reached = None
    field, slot = start.kind.fields.get(name), start.field_slot(name)
    if name == BuiltInLink.PARENT:
        found = start.parent
    elif name == BuiltInLink.REPRESENTATIVES:
        found = list(start.representatives)
    elif field and field.nested:
        found = list(start.children(field))
    elif slot and (is_list_of_blocks(start.context, slot) or is_table_of_blocks(start.context, slot)):
        builder.add_errors(start.context.definition(slot.path).errors)
        found = _entries(builder, start.ref / name)
    elif slot or (field and field.inferred and name not in start.slots):
        found = linked(builder, start.ref / name)
    return follow_path(builder, found, names[1:])


def read_terms(builder: DefinitionBuilder, block: Block) -> Code:
    """The attrs object of another block, once it has passed its validators."""
    for validator in block.with_role(Role.VALIDATOR):
        builder.read(block.built_in(validator.name))
    return builder.read(block.ref).code


def _built_in(builder: DefinitionBuilder, block: Block, name: BuiltInValue) -> Code:
    context = block.context
    match name:
        case BuiltInValue.VALUATION_DATE:
            return builder.read(Ref(context, (VALUATION_DATE,))).code
        case BuiltInValue.CURRENCY:
            return Constant(context.currency(block.path))
        case BuiltInValue.NAME:
            return Constant(block.name if block.is_inline else str(block.path[-1]))
        case BuiltInValue.PATH:
            return Constant(block.name)
        case BuiltInValue.TERMS:
            return builder.read(block.ref).code
        case BuiltInValue.GIVEN:
            return Constant(block.given)
        case BuiltInValue.ROW_NAMES:
            return Constant(tuple(context.rows(block.path).by_name))
        case BuiltInValue.FILE_TABLE:
            return Constant(context.rows(block.path).table)
        case BuiltInValue.DECLARED_AT:
            return Constant(StableLocation.of(block.location))
        case BuiltInValue.BATCH:
            return Constant(block.batch)


def _leaf(builder: DefinitionBuilder, block: Reached, name: str) -> Code:
    if block is None:
        return Constant(None)
    if isinstance(block, list):
        codes = tuple(_leaf(builder, each, name) for each in block)
        return Apply(operations.make_list, codes, _cannot_fail) if codes else Constant(())
    if name in _BUILT_IN:
        return _built_in(builder, block, _BUILT_IN[name])
    if name in block.kind.fields:
        return field_code(builder, block, name)
    # Another kind that may stand here has this name, as `schema/dependencies.py` has checked.
    return builder.read(block.built_in(name)).code if name in block.members else Constant(None)


def _cannot_fail(fault: Fault) -> NoReturn:
    raise fault


def field_code(builder: DefinitionBuilder, block: Block, name: str) -> Code:
    """A field's value as the attrs class holds it."""
    field, slot = block.kind.fields[name], block.field_slot(name)
    if field.nested:
        children = block.children(field)
        table = operations.MakeTable(tuple(child.path[-1] for child in children))
        return Apply(table, tuple(read_terms(builder, child) for child in children), block.location)
    if Dimension.BLOCK in field.field_type.dimensions and (slot or field.inferred):
        link = block.context.link((*block.path, name))
        builder.add_errors(link.errors)
        if link.block:
            return read_terms(builder, link.block)
    return (
        builder.read(block.ref / name).code if slot else Constant(None if field.required else field.default)
    )


def inject(builder: DefinitionBuilder, block: Block, dependency: str) -> Code:
    *names, last = dependency.split(".")
    if names == [BuiltInLink.TOTALS]:
        return builder.read(block.ref / SubtotalKey(last, 0, len(block.representatives))).code
    return _leaf(builder, follow_path(builder, block, names), last)


def blocks_in(reached: Reached) -> Iterator[Block]:
    if isinstance(reached, list):
        for each in reached:
            yield from blocks_in(each)
    elif reached:
        yield reached

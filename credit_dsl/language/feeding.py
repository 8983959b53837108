"""Code for what a member's parameters ask for: fields, steps and paths to other blocks."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from credit_dsl.errors import Fault
from credit_dsl.formulas import operations
from credit_dsl.formulas.code import Apply, Code, Constant
from credit_dsl.language.blocks import Block
from credit_dsl.language.drafts import Draft
from credit_dsl.language.links import is_list_of_blocks, linked_items
from credit_dsl.language.paths import Branch, Ref
from credit_dsl.language.program import VALUATION_DATE
from credit_dsl.schema.members import Role, members_of
from credit_dsl.terms.packs import PACK
from credit_dsl.units import Family

# Blocks reached along a path: one, none, or through a list or nested blocks, many.
Reached = Block | None | list["Reached"]


def linked(draft: Draft, ref: Ref) -> Block | None:
    """The block that a field names. If it should name one and does not, the draft gets the reason."""
    link = ref.case.link(ref.path)
    draft.add_errors(link.errors)
    if link.block is None and ref.case.site(ref.path):
        draft.read(ref)
    return None if link.errors else link.block


def reach(draft: Draft, start: Reached, names: list[str]) -> Reached:
    if start is None or not names:
        return start
    if isinstance(start, list):
        return [reach(draft, each, names) for each in start]
    name = names[0]
    found: Reached = None
    field, site = start.kind.fields.get(name), start.field_site(name)
    if name == "parent":
        found = start.parent
    elif name == "held":
        found = list(start.held)
    elif field and field.nested:
        found = list(start.children(field))
    elif site and is_list_of_blocks(start.case, site):
        draft.add_errors(start.case.definition(site.path).errors)
        found = [linked(draft, item) for item in linked_items(start.ref / name)]
    elif site or (field and field.found and name not in start.sites):
        found = linked(draft, start.ref / name)
    return reach(draft, found, names[1:])


def read_terms(draft: Draft, block: Block) -> Code:
    """The attrs object of another block, once it has passed its rules."""
    for rule in block.with_role(Role.RULE):
        draft.read(block.built_in(rule.name))
    return draft.read(block.ref).code


def _leaf(draft: Draft, block: Reached, name: str) -> Code:
    if block is None:
        return Constant(None)
    if isinstance(block, list):
        codes = tuple(_leaf(draft, each, name) for each in block)
        return Apply(operations.make_list, codes, _cannot_fail) if codes else Constant(())
    if name == VALUATION_DATE:
        return draft.read(Ref(block.case, (VALUATION_DATE,))).code
    if name == "currency":
        return Constant(block.case.currency(block.path))
    if name in ("name", "path"):
        return Constant(str(block.path[-1]) if name == "name" and not block.is_inline else block.name)
    if name == "given":
        return Constant(block.given)
    if name == "terms":
        return draft.read(block.ref).code
    if name == "pack":
        return Constant(block.pack)
    if name == "row_names":
        return Constant(tuple(block.case.rows(block.path).by_name))
    if name in members_of(PACK):
        return draft.read(block.ref / name).code
    if name in block.kind.fields:
        return field_code(draft, block, name)
    return draft.read(block.built_in(name)).code if name in block.members else Constant(None)


def _cannot_fail(fault: Fault) -> Any:
    raise fault


def field_code(draft: Draft, block: Block, name: str) -> Code:
    """A field's value as the attrs class holds it."""
    field, site = block.kind.fields[name], block.field_site(name)
    if field.nested:
        children = block.children(field)
        table = operations.MakeTable(tuple(child.path[-1] for child in children))
        return Apply(table, tuple(read_terms(draft, child) for child in children), block.location)
    if Family.BLOCK in field.shape.families and (site or field.found):
        link = block.case.link((*block.path, name))
        draft.add_errors(link.errors)
        if link.block:
            return read_terms(draft, link.block)
    return draft.read(block.ref / name).code if site else Constant(None if field.required else field.default)


def feed(draft: Draft, block: Block, need: str) -> Code:
    *names, last = need.split(".")
    if names == ["gathered"]:
        return draft.read(block.ref / Branch(last, 0, len(block.held))).code
    return _leaf(draft, reach(draft, block, names), last)


def blocks_in(reached: Reached) -> Iterator[Block]:
    if isinstance(reached, list):
        for each in reached:
            yield from blocks_in(each)
    elif reached:
        yield reached

"""Find the block at a path, and collect its inheritance layers.

A copy's prototype is the block named after `like`.
"""

from __future__ import annotations

from collections.abc import Hashable

from attrs import evolve

from credit_dsl.base.errors import Location, suggest, with_article
from credit_dsl.base.units import Dimension
from credit_dsl.language.parsing import syntax
from credit_dsl.language.program import duplicate
from credit_dsl.language.resolving.context import Block, Context
from credit_dsl.language.resolving.entries import with_edits
from credit_dsl.language.resolving.merging import fill
from credit_dsl.language.resolving.names import enclosing, navigate, visible_names
from credit_dsl.language.resolving.paths import Path, show_path
from credit_dsl.language.resolving.rows import row_block
from credit_dsl.language.resolving.slots import InheritanceLayer, Slot, SourceExpr
from credit_dsl.schema.kinds import KINDS, Kind, enclosing_kind, is_of_family, shorthand_of

_UNKNOWN_KIND = Kind("block", object, {}, (), False)
_LONGEST_LINE_OF_COPIES = 200


def find_block(context: Context, path: Path) -> Block | None:
    if len(path) == 1 and isinstance(declared := context.program.names.get(path[0]), syntax.Block):
        return _written_block(context, path, None, [(path, declared)])
    parent, name = context.block(path[:-1]) if len(path) > 1 else None, path[-1]
    if parent and name in parent.declared:
        layers = {layer.origin: layer.blocks.get(str(name)) for layer in parent.layers}
        return _written_block(
            context, path, parent, [((*origin, name), each) for origin, each in layers.items()]
        )
    if slot := context.slot(path):
        return _inline_block(context, slot)
    if (
        parent
        and name not in parent.kind.fields
        and (row := context.rows(parent.path).by_name.get(str(name)))
    ):
        return row_block(context, parent, row)
    return None


def find_named(context: Context, path: Path) -> list[Block]:
    (base,) = path
    assert isinstance(base, type)
    declared = (
        (name, each) for name, each in context.program.names.items() if isinstance(each, syntax.Block)
    )
    names = (name for name, each in declared if is_of_family(each.kind.text, base))
    return [block for name in names if (block := context.block((name,)))]


def _written_block(
    context: Context, path: Path, parent: Block | None, copies: list[tuple[Path, syntax.Block | None]]
) -> Block:
    """`copies` has the block's own text, then the same nested block in each prototype of its parent."""
    texts = [text for _, text in copies if text]
    kind = KINDS.get(texts[0].kind.text, _UNKNOWN_KIND)
    is_template = texts[0].is_template or bool(parent and parent.is_template)
    block = Block(context, path, kind, texts[0].location, [], path, parent, is_template)
    if not _is_in_place(block, texts):
        block.kind, block.incomplete = _UNKNOWN_KIND, True
        return block
    for origin, text in copies:
        block.layers.append(InheritanceLayer(origin, context.edits.get(origin, {})))
        if text:
            block.layers.append(_text_layer(block, origin, text))
            if text.like:
                block.layers += _prototype_layers(block, text.like)
    return fill(block)


def _is_in_place(block: Block, texts: list[syntax.Block]) -> bool:
    word, kind, outer = texts[0].kind, block.kind, block.parent

    def fits(each: Kind) -> bool:
        return bool(outer.kind.holder_of(each)) if outer else not enclosing_kind(each)

    if kind is _UNKNOWN_KIND:
        allowed = [name for name, each in KINDS.items() if fits(each)]
        block.report(
            "unknown-kind", f"there is no kind {word.text}", word.location, suggest(word.text, allowed)
        )
    elif outer and not fits(kind):
        message = f"{kind.name} cannot stand inside {outer.kind.name} {outer.name}"
        block.report("misplaced", message, word.location, "move it out, or close the block before it")
    elif not outer and not fits(kind) and not block.is_template:
        message = f"{kind.name} belongs inside a {enclosing_kind(kind)}"
        block.report("misplaced", message, word.location, "move it there, or make it a template")
    elif other := next((text for text in texts if text.kind.text != word.text), None):
        message = f"{other.name} is {with_article(other.kind.text)} in the block that this one is like"
        block.report("wrong-kind", message, word.location, f"write {other.kind.text}, or choose another name")
    return not block.errors


def _field_name(kind: Kind, entry: syntax.Entry) -> Hashable:
    """`rows` with text names an XML file's element. As a path it means the rows themselves."""
    is_text = isinstance(entry.value, syntax.Literal) and entry.value.unit.dimension is Dimension.TEXT
    return "row_element" if entry.key == "rows" and is_text and "row_element" in kind.fields else entry.key


def _text_layer(block: Block, origin: Path, text: syntax.Block) -> InheritanceLayer:
    entries: dict[Hashable, SourceExpr] = {}
    children: dict[str, syntax.Block] = {}
    seen: dict[Hashable, Location] = {}
    for entry in text.entries:
        if isinstance(entry, syntax.Invalid):
            block.errors.append(entry.cause)
            block.incomplete = True
            continue
        name = _field_name(block.kind, entry) if isinstance(entry, syntax.Entry) else entry.name
        if seen.setdefault(name, entry.location) is not entry.location:
            block.errors.append(duplicate(name, entry.location, seen[name]))
        elif isinstance(entry, syntax.Block):
            children[entry.name] = entry
        else:
            is_let = isinstance(entry, syntax.Let)
            entries[name] = SourceExpr(entry.value, entry.location, is_let=is_let)
            if is_let and isinstance(entry.value, syntax.Invalid):
                block.errors.append(entry.value.cause)
                block.incomplete = True
            elif is_let and name in block.kind.fields and block.kind.fields[str(name)].required:
                hint = f"to give the field, write {name}: ..."
                block.report("duplicate", f"{name} is a field of {block.kind.name}", entry.location, hint)
                block.incomplete = True
    return InheritanceLayer(origin, entries, children)


def _prototype_layers(block: Block, like: syntax.Expr) -> list[InheritanceLayer]:
    context, scope = block.context, block.path[:-1]
    ref = navigate(context, like, scope, block.path)
    chain = context.cycle_to(find_block, ref.path) if ref else None
    prototype = context.block(ref.path) or context.target(ref.path) if ref and not chain else None
    written = ref and context.slot(ref.path)
    if chain:
        circle = " -> ".join(show_path(path) for path in [*chain, chain[0]])
        block.report("cycle", f"a cycle of copies: {circle}", like.location, "write one of them out in full")
    elif written and isinstance(written.value, syntax.Invalid):
        block.errors.append(written.value.cause)
    elif prototype is None and context.program.incomplete:
        block.errors.append(context.program.incomplete)
    elif prototype is None:
        hint = suggest(like.location.text, visible_names(context, scope), "name a block of the same kind")
        block.report("unknown-name", f"there is no block {like.location.text}", like.location, hint)
    elif prototype.kind is _UNKNOWN_KIND:
        block.errors += prototype.errors
    elif not issubclass(prototype.kind.cls, block.kind.cls):
        wanted = with_article(block.kind.name)
        message = f"{prototype.name} is {with_article(prototype.kind.name)}, so {wanted} cannot be like it"
        block.report("wrong-kind", message, like.location, f"name {wanted}")
    elif len(prototype.layers) > 2 * _LONGEST_LINE_OF_COPIES:
        message = f"this is a copy of a copy more than {_LONGEST_LINE_OF_COPIES} times over"
        block.report("limit", message, like.location, "make it like the first")
    else:
        context.prototypes.add(prototype.path[0])
        # What the prototype lacks is reported there. It must not be reported again for each copy.
        block.incomplete |= prototype.incomplete or bool(prototype.errors and not prototype.is_template)
        block.errors += prototype.errors if block.incomplete else []
        return (
            prototype.layers
            if prototype.kind is block.kind
            else [_without_extras(block, each) for each in prototype.layers]
        )
    block.incomplete = True
    return []


def _without_extras(block: Block, layer: InheritanceLayer) -> InheritanceLayer:
    return evolve(
        layer, entries={key: each for key, each in layer.entries.items() if key in block.kind.fields}
    )


def _inline_block(context: Context, slot: Slot) -> Block | None:
    value, family = (
        slot.value,
        slot.field_type.of if slot.field_type and Dimension.BLOCK in slot.field_type.dimensions else None,
    )
    if slot.field_type and not family:
        return None
    if isinstance(value, syntax.Call) and value.name.text in KINDS:
        kind, arguments = KINDS[value.name.text], value.arguments
    elif (
        family
        and slot.field_type
        and Dimension.NUMBER not in slot.field_type.dimensions
        and not (Dimension.TABLE in slot.field_type.dimensions and _is_table(context, slot))
        and (short := shorthand_of(family))
        and not _names_a_block(context, slot)
    ):
        kind, arguments = short, (syntax.Entry(value.location, None, value),)
    else:
        return None
    parent = enclosing(context, slot.path[:-1])
    block = Block(
        context, slot.path, kind, value.location, [], slot.scope, parent, bool(parent and parent.is_template)
    )
    entries: dict[Hashable, SourceExpr] = {}
    for position, argument in enumerate(arguments):
        name = argument.key or kind.first_field.name
        if position and not argument.key:
            hint = f"name it, as in {list(kind.fields)[min(position, len(kind.fields) - 1)]}: ..."
            block.report(
                "arguments", f"only the first field of {kind.name} may go unnamed", argument.location, hint
            )
            block.incomplete = True
        elif name in entries:
            block.errors.append(duplicate(name, argument.location, entries[name].location))
        else:
            entries[name] = slot.subexpression(argument.value, argument.location)
    block.layers = with_edits(context, slot.origins, entries)
    fill(block)
    if kind.shorthand and slot.field_type and (number := block.field_slot(kind.first_field.name)):
        block.slots[kind.first_field.name] = evolve(number, stands_for_block=True)
    return block


def _is_table(context: Context, slot: Slot) -> bool:
    """Whether the text is a table, a loop that makes one, or the name of either."""
    seen = set()
    while slot.path not in seen:
        seen.add(slot.path)
        ref = navigate(context.read_by(slot), slot.value, slot.scope, slot.path)
        slot = (ref and ref.context.slot(ref.path)) or slot
    value = slot.value
    return isinstance(value, syntax.Table) or (isinstance(value, syntax.Comprehension) and value.is_table)


def _names_a_block(context: Context, slot: Slot) -> bool:
    ref = navigate(context.read_by(slot), slot.value, slot.scope, slot.path)
    return bool(ref and ref.context.target(ref.path))

"""Merge a block's inheritance layers, and check the fields that result against its kind."""

from __future__ import annotations

from credit_dsl.base.errors import Location, listed, nearest, suggest
from credit_dsl.language.resolving.context import Block
from credit_dsl.language.resolving.slots import InheritanceLayer, newest
from credit_dsl.schema.kinds import Field, Kind, kinds_of
from credit_dsl.schema.members import Role


def _fields_in(block: Block, layer: InheritanceLayer) -> list[str]:
    fields = [str(key) for key, each in layer.entries.items() if not each.is_let]
    holders = (block.holder(child.kind.text) for child in layer.blocks.values())
    return list(dict.fromkeys([*fields, *(holder.name for holder in holders if holder)]))


def fill(block: Block) -> Block:
    """Merge a block's layers into its slots and nested blocks, and check them against its kind."""
    given = _choose_fields(block)
    for layer in reversed(block.layers):
        for key, written in layer.entries.items():
            field = block.kind.fields.get(str(key))
            if key not in block.slots and (written.is_let or key in given):
                field_type = field.field_type if field and not written.is_let else None
                slot = newest(block.layers, key, block.scope, field_type)
                assert slot
                block.slots[key] = slot
        for name, child in layer.blocks.items():
            holder = block.holder(child.kind.text)
            if holder is None or holder.name in given:
                block.declared.setdefault(name, child.kind.text)
    if not block.is_template and not block.incomplete:
        _check_complete(block, given)
    return block


def _choose_fields(block: Block) -> dict[str, Location]:
    """The fields in force. Giving one of several exclusive fields replaces the others in older layers."""
    kind, given, replaced = block.kind, dict[str, Location](), set[str]()
    beside_replaced = set()
    for layer in block.layers:
        here: list[str] = []
        for name in _fields_in(block, layer):
            field = kind.fields.get(name)
            place = layer.entries[name].location if name in layer.entries else block.location
            if field is None or (field.nested and name in layer.entries):
                _unknown_field(block, name, place)
            elif rivals := [other for other in here if other in kind.rivals(name)]:
                message = f"{_spelling(kind, name)} and {_spelling(kind, rivals[0])} cannot both be given"
                block.report("conflict", message, place, "keep one of them")
            elif name not in replaced:
                here.append(name)
                if name not in given and field.only_with and replaced.issuperset(field.only_with):
                    beside_replaced.add(name)
                given.setdefault(name, place)
        kept = {other for name in here for other in (name, *kind.fields[name].only_with)}
        replaced.update(rival for name in here for rival in kind.rivals(name))
        replaced.update(other for name in here for other in kind.fields[name].replaces if other not in kept)
    # When a copy replaces an exclusive field, drop the inherited fields that apply only with it, unless the
    # copy sets them itself.
    return {name: place for name, place in given.items() if name not in beside_replaced}


def _unknown_field(block: Block, name: str, place: Location) -> None:
    fields = [each.name for each in block.kind.fields.values() if not each.nested]
    is_measure = name in block.members and block.members[name].role is Role.MEASURE
    hint = f"{name} is a result: read it as {block.name}.{name}" if is_measure else suggest(name, fields)
    block.report("unknown-field", f"{block.kind.name} has no field {name}", place, hint)
    # The field that was meant will be missing, and that is the same mistake.
    block.incomplete |= not is_measure and nearest(name, fields) is not None


def _spelling(kind: Kind, name: str) -> str:
    field = kind.fields[name]
    return f"{name.removesuffix('s')} blocks" if field.nested else name


def _example(field: Field) -> str:
    if field.name == "waterfall":
        return "waterfall { ... }"
    choices = kinds_of(field.field_type.of) if field.field_type.of else []
    if choices and choices[0].cls is not field.field_type.of:
        sample = choices[0].first_field.field_type.example
        return f"{field.name}: {sample if choices[0].shorthand else f'{choices[0].name}({sample})'}"
    return f"{field.name}: {field.field_type.example or 'NAME'}"


def _check_complete(block: Block, given: dict[str, Location]) -> None:
    kind, missing, examples = block.kind, [], []
    for field in kind.fields.values():
        needed = field.required or any(name in given for name in field.needed_with)
        if needed and field.name not in given and not field.inferred:
            missing.append(field.name)
            examples.append(_example(field))
        if field.name in given and field.only_with and not any(name in given for name in field.only_with):
            message = f"{field.name} has a meaning only beside {listed(field.only_with)}"
            block.report("conflict", message, given[field.name], "remove it")
    if kind.one_of and all(kind.one_of) and not any(name in given for way in kind.one_of for name in way):
        missing.append("one of " + listed(_spelling(kind, way[0]) for way in kind.one_of))
        examples.append(_example(kind.fields[kind.one_of[0][0]]))
    if missing:
        message = f"{kind.name} {block.name} needs {listed(missing, 'and')}"
        block.report("missing-field", message, block.location, f"add {', '.join(examples)}")

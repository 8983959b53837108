"""Find the slot at a path, and the slots of a table's or list's entries."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Mapping

from credit_dsl.language.parsing import syntax
from credit_dsl.language.resolving.context import Context
from credit_dsl.language.resolving.paths import Path
from credit_dsl.language.resolving.slots import InheritanceLayer, Slot, SourceExpr, newest


def with_edits(
    context: Context, origins: Iterable[Path], written: Mapping[Hashable, SourceExpr]
) -> list[InheritanceLayer]:
    layers = [InheritanceLayer(origin, context.edits.get(origin, {})) for origin in origins]
    return [*layers, InheritanceLayer(layers[-1].origin, written)]


def _written_entries(slot: Slot) -> Iterator[tuple[Hashable, SourceExpr]]:
    if isinstance(slot.value, syntax.Table):
        for entry in slot.value.entries:
            yield entry.key, slot.subexpression(entry.value, entry.location)
    elif isinstance(slot.value, syntax.List):
        for number, item in enumerate(slot.value.items, 1):
            yield number, slot.subexpression(item, item.location)


def find_entries(context: Context, path: Path) -> dict[Hashable, Slot]:
    """The entries of a table or list that are written out, or that were set one by one."""
    slot = context.slot(path)
    if slot is None or context.block(path):
        return {}
    layers = with_edits(context, slot.origins, dict(_written_entries(slot)))
    keys = dict.fromkeys(key for layer in reversed(layers) for key in layer.entries if key is not None)
    found = {key: newest(layers, key, slot.scope, slot.field_type and slot.field_type.item) for key in keys}
    return {key: entry for key, entry in found.items() if entry}


def find_slot(context: Context, path: Path) -> Slot | None:
    if len(path) > 1:
        block = context.block(path[:-1])
        return (block.slots if block else context.entries(path[:-1])).get(path[-1])
    declared = context.program.names.get(path[0])
    if isinstance(declared, syntax.Let):
        written = SourceExpr(declared.value, declared.location, is_let=True)
        return newest(with_edits(context, [()], {path[0]: written}), path[0], (), None)
    return context.anonymous.get(path)

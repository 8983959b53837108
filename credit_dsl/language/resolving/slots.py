"""Slots: the expression that stands at a path, once `like` and edits are applied."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import NamedTuple

from attrs import Factory, frozen

from credit_dsl.base.errors import Location, Setting
from credit_dsl.language.parsing import syntax
from credit_dsl.language.resolving.paths import Path
from credit_dsl.schema.field_types import FieldType


class SourceExpr(NamedTuple):
    """An expression from the file, or one that an edit put in its place."""

    value: syntax.Expr
    # Where its key stands.
    location: Location
    # 0 for the file and for `set`. A what-if's edits have its depth, and read its parent context.
    level: int = 0
    # Where a what-if's names are looked up. None: in the block that holds the slot.
    scope: Path | None = None
    is_let: bool = False


@frozen(eq=False)
class InheritanceLayer:
    """What one block says, or what was set on it. A copy has its own layers, then those of its prototype."""

    origin: Path
    entries: Mapping[Hashable, SourceExpr]
    blocks: Mapping[str, syntax.Block] = Factory(dict)


@frozen(eq=False)
class Slot:
    path: Path
    written: SourceExpr
    scope: Path
    field_type: FieldType | None
    # This path, then the same place in each prototype, down to the one that holds the expression.
    origins: tuple[Path, ...]
    # Where to point when the value is at fault: in the file, even if `set` has replaced what it says.
    location: Location
    # It is the number in a shorthand such as `recovery: 40%`.
    stands_for_block: bool = False

    @property
    def value(self) -> syntax.Expr:
        return self.written.value

    @property
    def name(self) -> str:
        """The slot as a message calls it."""
        *rest, last = self.path
        if self.stands_for_block:
            return str(rest[-1])
        return (
            last
            if isinstance(last, str)
            else f"{rest[-1]} {'entry' if isinstance(last, int) else 'at'} {last}"
        )

    def subexpression(self, value: syntax.Expr, location: Location) -> SourceExpr:
        """A part of this slot's expression, to be read in the same way."""
        return SourceExpr(value, location, self.written.level, self.written.scope)


def newest(
    layers: list[InheritanceLayer], key: Hashable, scope: Path, field_type: FieldType | None
) -> Slot | None:
    """The slot for a key, from the first layer that has it."""
    for position, layer in enumerate(layers):
        if written := layer.entries.get(key):
            origins = tuple(dict.fromkeys((*each.origin, key) for each in layers[: position + 1]))
            in_file = [each.entries[key] for each in layers[position:] if key in each.entries]
            original = (
                in_file[1]
                if len(in_file) > 1 and isinstance(written.value.location.source, Setting)
                else written
            )
            # A term that reads the waterfall's state needs its deal's names, wherever it was written.
            scope = scope if written.scope is None or (field_type and field_type.live) else written.scope
            return Slot(origins[0], written, scope, field_type, origins, original.value.location)
    return None

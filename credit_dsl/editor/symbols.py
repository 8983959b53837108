"""What one name in the source refers to: its definitions, its help, and how to get its value."""

from __future__ import annotations

import re
from collections.abc import Hashable
from typing import NamedTuple

from attrs import frozen

from credit_dsl.base.errors import Location
from credit_dsl.editor import help_text
from credit_dsl.language.checking.references import readable
from credit_dsl.language.parsing import syntax
from credit_dsl.language.resolving.context import Context, Ref
from credit_dsl.language.resolving.names import scopes
from credit_dsl.language.resolving.paths import Path, show_path
from credit_dsl.schema.field_types import EvalMode

IN_WATERFALL = "It changes as the waterfall runs, so it has no one value."


class ScopedExpression(NamedTuple):
    """An expression to evaluate for a hover, and the block in whose scope its names are resolved."""

    text: str
    scope: Path = ()


@frozen
class Occurrence:
    """One place where a name is written."""

    location: Location
    # The definition in force, then those that it overrides.
    definitions: tuple[Location, ...] = ()
    help: str = ""
    # What to compute for its value, or why there is none.
    value: ScopedExpression | str = ""
    # It is a quote, let, block or scenario, whose name the user chose.
    is_user_defined: bool = False
    # It is resolved in a copy of the block where it is written.
    is_inherited: bool = False
    # It names a block, which a key in some table may also refer to.
    is_label: bool = False
    # It is a key of a table in a field.
    is_key: bool = False


def name_location(location: Location, name: Hashable) -> Location:
    """Narrow a location to a name, without the brackets, quotes or arguments around it."""
    pattern = re.compile(rf"#[^\n]*|(?<!\w)({re.escape(str(name))})(?!\w)")
    matches = pattern.finditer(location.source.text, location.start, location.end)
    return next((Location(location.source, *each.span()) for each in matches if each[1]), location)


def is_in_deal(context: Context, scope: Path) -> bool:
    """Whether a scope is inside a deal, where names can read the waterfall's state."""
    return any("waterfall" in each.kind.fields for each in scopes(context, scope))


def _definitions(ref: Ref) -> tuple[Location, ...]:
    context, path = ref
    if len(path) == 1:
        return (context.program.names[path[0]].location,) if path[0] in context.program.names else ()
    parent, key = context.block(path[:-1]), path[-1]
    definitions = [
        each.location
        for layer in (parent.layers if parent else ())
        for each in (layer.entries.get(key), layer.blocks.get(str(key)))
        if each
    ]
    other = None if definitions else context.slot(path) or context.block(path)
    return (other.location,) if other else tuple(definitions)


def occurrence_of(location: Location, ref: Ref) -> Occurrence:
    context, path = ref
    parent, block, slot = (
        context.block(path[:-1]) if path[1:] else None,
        context.block(path),
        context.slot(path),
    )
    place, definitions = name_location(location, path[-1]), _definitions(ref)
    if isinstance(context.program.names.get(path[0]), syntax.Scenario):
        return Occurrence(place, definitions, f"`scenario {path[0]}`", is_user_defined=True)
    if block and not block.is_inline:
        headline = next((name for name, each in readable(block).items() if each.headline), None)
        value: ScopedExpression | str = ScopedExpression(f"{block.name}.{headline}") if headline else ""
        return Occurrence(
            place,
            definitions,
            help_text.of_kind(block.kind, block.name),
            "A template has no value." if block.is_template else value,
            is_user_defined=not parent or path[-1] in parent.declared,
            is_label=not (parent and "waterfall" in parent.kind.fields),
        )
    is_let = bool(slot and slot.written.is_let)
    text = help_text.of_field(parent.kind, path[-1]) if parent and not is_let else ""
    field = parent.kind.fields.get(str(path[-1])) if parent and not is_let else None
    value = "" if path[-1] == "waterfall" else ScopedExpression(show_path(path))
    if field and field.field_type.live and slot and not isinstance(slot.value, syntax.Literal):
        value = IN_WATERFALL
    elif field and field.field_type.mode in (EvalMode.GOAL, EvalMode.PATHS):
        value = "It is read afresh on each trial or path, so it has no one value."
    return Occurrence(place, definitions, text, value, is_let and path != ("valuation_date",))

"""What one word means: where it is defined, its help, and how to get its value."""

from __future__ import annotations

import re
from collections.abc import Hashable
from typing import NamedTuple

from attrs import frozen

from credit_dsl.base.errors import Location
from credit_dsl.editor import help as words
from credit_dsl.language.checking.references import readable
from credit_dsl.language.parsing import syntax
from credit_dsl.language.resolving.context import Ref
from credit_dsl.language.resolving.paths import Path, show_path
from credit_dsl.schema.field_types import EvalMode

IN_WATERFALL = "It changes as the waterfall runs, so it has no one value."


class Question(NamedTuple):
    """An expression, and the block whose names it sees."""

    text: str
    scope: Path = ()


@frozen
class Mention:
    location: Location
    # Where it is defined: the text in force, then those that it overrides.
    homes: tuple[Location, ...] = ()
    help: str = ""
    # What to compute for its value, or why there is none.
    value: Question | str = ""
    # It is a quote, let, block or scenario, whose name the user chose.
    is_own_name: bool = False
    # It is read in a copy of the block that holds its text.
    is_inherited: bool = False
    # It is a block that a table's key may stand for.
    is_label: bool = False
    # It is a key of a table in a field.
    is_key: bool = False


def word_in(location: Location, word: Hashable) -> Location:
    """A name without the brackets, quotes or arguments around it."""
    pattern = re.compile(rf"#[^\n]*|(?<!\w)({re.escape(str(word))})(?!\w)")
    matches = pattern.finditer(location.source.text, location.start, location.end)
    return next((Location(location.source, *each.span()) for each in matches if each[1]), location)


def _homes(ref: Ref) -> tuple[Location, ...]:
    context, path = ref
    if len(path) == 1:
        return (context.program.names[path[0]].location,) if path[0] in context.program.names else ()
    holder, key = context.block(path[:-1]), path[-1]
    homes = [
        each.location
        for layer in (holder.layers if holder else ())
        for each in (layer.entries.get(key), layer.blocks.get(str(key)))
        if each
    ]
    other = None if homes else context.slot(path) or context.block(path)
    return (other.location,) if other else tuple(homes)


def mention_of(location: Location, ref: Ref) -> Mention:
    context, path = ref
    holder, block, slot = (
        context.block(path[:-1]) if path[1:] else None,
        context.block(path),
        context.slot(path),
    )
    place, homes = word_in(location, path[-1]), _homes(ref)
    if isinstance(context.program.names.get(path[0]), syntax.Scenario):
        return Mention(place, homes, f"`scenario {path[0]}`", is_own_name=True)
    if block and not block.is_inline:
        headline = next((name for name, each in readable(block).items() if each.headline), None)
        value: Question | str = Question(f"{block.name}.{headline}") if headline else ""
        return Mention(
            place,
            homes,
            words.of_kind(block.kind, block.name),
            "A template has no value." if block.is_template else value,
            is_own_name=not holder or path[-1] in holder.declared,
            is_label=not (holder and "waterfall" in holder.kind.fields),
        )
    is_let = bool(slot and slot.written.is_let)
    text = words.of_field(holder.kind, path[-1]) if holder and not is_let else ""
    field = holder.kind.fields.get(str(path[-1])) if holder and not is_let else None
    value = "" if path[-1] == "waterfall" else Question(show_path(path))
    if field and field.field_type.live and slot and not isinstance(slot.value, syntax.Literal):
        value = IN_WATERFALL
    elif field and field.field_type.mode in (EvalMode.GOAL, EvalMode.PATHS):
        value = "It is read afresh on each trial or path, so it has no one value."
    return Mention(place, homes, text, value, is_let and path != ("valuation_date",))

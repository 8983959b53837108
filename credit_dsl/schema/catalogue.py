"""Kinds, fields and measures in words, for `describe`, the reference and the editor."""

from __future__ import annotations

import inspect
from collections.abc import Iterator
from typing import NamedTuple

from credit_dsl.base.display import show
from credit_dsl.base.errors import listed
from credit_dsl.base.units import Dimension, Style, Unit
from credit_dsl.schema.field_types import EvalMode, FieldType
from credit_dsl.schema.kinds import KINDS, Field, Kind, kinds_of, nested_kinds
from credit_dsl.schema.members import FUNCTIONS, Member, Role, members_of

_STYLES = {Style.PERCENT: "percent", Style.BASIS_POINTS: "basis points", Style.YEARS: "years"}
_MODES = {EvalMode.INPUT: "an input's path", EvalMode.GOAL: "a test", EvalMode.PATHS: "an expression"}
_MOST_NAMED = 4


class Entry(NamedTuple):
    """A field or a measure."""

    name: str
    # What it takes or gives.
    takes: str
    # For a field: "required", its default, or nothing.
    default: str
    help: str


def summary(kind: Kind) -> str:
    return " ".join((inspect.getdoc(kind.cls) or "").split("\n\n")[0].split())


def _dimension(field_type: FieldType, dimension: Dimension) -> str:
    if dimension is Dimension.CHOICE:
        return listed(field_type.of or ())  # type: ignore[arg-type]
    if dimension is Dimension.BLOCK:
        names = sorted(kind.name for kind in kinds_of(field_type.of))
        return (
            listed(names if len(names) <= _MOST_NAMED else [*names[: _MOST_NAMED - 1], "the like"])
            or "rules in braces"
        )
    if dimension in (Dimension.TABLE, Dimension.LIST) and field_type.item:
        return f"{dimension} of ({takes(field_type.item)})"
    if dimension is Dimension.NUMBER:
        return "a whole number" if field_type.whole else _STYLES.get(field_type.style, str(dimension))
    return str(dimension)


def takes(field_type: FieldType) -> str:
    return _MODES.get(field_type.mode) or listed(
        dict.fromkeys(_dimension(field_type, each) for each in field_type.dimensions)
    )


def _default(field: Field) -> str:
    if field.inferred:
        return "found" if field.required or field.needed_with else ""
    return (
        "required"
        if field.required
        else show(field.default, Unit(Dimension.NUMBER, style=field.field_type.style), exact=True)
    )


def fields(kind: Kind) -> list[Entry]:
    """Those that a user writes. Nested blocks are among them."""
    return [
        Entry(
            field.name,
            "nested blocks: " * field.nested + takes(field.field_type),
            _default(field),
            field.help,
        )
        for field in kind.fields.values()
        if not field.from_rows
    ]


def _measure(member: Member) -> Entry:
    names = [name if each.required else f"[{name}]" for name, each in member.parameters.items()]
    unit = member.unit
    gives = f"as {unit.name}" if not isinstance(unit, Unit) else _STYLES.get(unit.style, str(unit.dimension))
    return Entry(
        member.name + (f"({', '.join(names)})" if names else ""), gives, "", " ".join(member.help.split())
    )


def measures(owner: type | str, *, live: bool = False) -> list[Entry]:
    members = members_of(owner, live=live).values()
    return sorted(_measure(each) for each in members if each.role in (Role.MEASURE, Role.STATE))


def functions() -> list[Entry]:
    return measures(FUNCTIONS)


def remarks(kind: Kind) -> Iterator[str]:
    if kind in nested_kinds():
        yield f"It stands inside {nested_kinds()[kind].name}."
    if ways := [" and/or ".join(way) for way in kind.one_of if way]:
        yield f"Give {'one' if all(kind.one_of) else 'at most one'} of: {', '.join(ways)}."


def all_kinds() -> list[Kind]:
    return [KINDS[name] for name in sorted(KINDS)]

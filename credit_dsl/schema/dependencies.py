"""Resolve the paths that a member depends on against the schema, so that a misspelt one is refused.

A field may hold blocks of several kinds, and a member may be declared on a base class. So a name resolves if
any kind that can stand there has it, and the parameter is None for the kinds that do not.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from enum import StrEnum, auto

from credit_dsl.base.errors import Diagnostic, Fault, listed, suggest
from credit_dsl.base.units import Dimension
from credit_dsl.schema.batching import batching_of
from credit_dsl.schema.kinds import Field, Kind, subclass_kinds
from credit_dsl.schema.members import Bump, Member, Role, UnitOf, members_of


class BuiltInValue(StrEnum):
    """What a path may end in, on a block of any kind."""

    VALUATION_DATE = auto()
    CURRENCY = auto()
    # The block's own name, and its name with those of the blocks around it.
    NAME = auto()
    PATH = auto()
    # The attrs object.
    TERMS = auto()
    # The names of the fields that were written.
    GIVEN = auto()
    # The names of the rows of the block's table.
    ROW_NAMES = auto()
    # That table, after `where` and `columns`, or None.
    FILE_TABLE = auto()
    # The rows that this row represents, or None.
    BATCH = auto()
    # Where the block is written.
    DECLARED_AT = auto()


class BuiltInLink(StrEnum):
    """What a path may pass through, beside the fields that hold blocks."""

    PARENT = auto()
    # Each unbatched row, and the first row of each batch.
    REPRESENTATIVES = auto()
    # `totals.pv` is one of the totals that `schema/batching.py` declares.
    TOTALS = auto()


def _held_kinds(field: Field) -> list[Kind]:
    types = (field.field_type, field.field_type.item)
    bases = (each.of for each in types if each and Dimension.BLOCK in each.dimensions)
    return [kind for base in bases if base for kind in subclass_kinds(base)]


def _links(kinds: Sequence[Kind]) -> dict[str, list[Kind]]:
    """Each name that leads from one of these kinds to other blocks, with the kinds that those may be."""
    links: dict[str, list[Kind]] = {}
    for kind in kinds:
        for name, field in kind.fields.items():
            if held := _held_kinds(field):
                links.setdefault(name, []).extend(held)
                if field.from_rows and batching_of(kind.cls):
                    links.setdefault(BuiltInLink.REPRESENTATIVES, []).extend(held)
    for outer in subclass_kinds(object):
        if any(kind in kinds for field in outer.fields.values() for kind in _held_kinds(field)):
            links.setdefault(BuiltInLink.PARENT, []).append(outer)
    return links


def _values(kinds: Sequence[Kind]) -> Iterator[str]:
    for kind in kinds:
        yield from kind.fields
        members = members_of(kind.cls).values()
        yield from (each.name for each in members if each.role in (Role.MEASURE, Role.STEP))
    yield from BuiltInValue


def _require(name: str, choices: Iterable[str], kinds: Sequence[Kind], what: str) -> None:
    if name not in (choices := list(choices)):
        names = list(dict.fromkeys(kind.name for kind in kinds))
        subject = listed(names if len(names) <= 3 else [*names[:2], "the like"])
        raise Fault("extension", f"{subject} has no {what} named {name}", suggest(name, choices))


def _follow(kinds: Sequence[Kind], names: Sequence[str]) -> Sequence[Kind]:
    for name in names:
        links = _links(kinds)
        _require(name, links, kinds, "block")
        kinds = list(dict.fromkeys(links[name]))
    return kinds


def _resolve(kinds: Sequence[Kind], path: str) -> Sequence[Kind]:
    """The kinds that have the path's last name. Raises a Fault if there are none."""
    *names, last = path.split(".")
    if names == [BuiltInLink.TOTALS]:
        batchings = filter(None, (batching_of(kind.cls) for kind in kinds))
        _require(last, (name for each in batchings for name in each.totals), kinds, "total")
        return kinds
    holders = _follow(kinds, names)
    _require(last, _values(holders), holders, "field, step or measure")
    return holders


def _bumped_kinds(owners: Sequence[Kind], bump: Bump) -> list[Kind]:
    _resolve(owners, bump.of)
    bumped = [kind for target in bump.targets for kind in _resolve(owners, target)]
    if bump.buckets:
        _follow(bumped, [bump.buckets.inherited_from])
        for path in bump.buckets.keys:
            _resolve(bumped, path)
    return bumped


def _faults(member: Member, owners: Sequence[Kind]) -> Iterator[tuple[str, Fault]]:
    bump = member.bump
    try:
        start = _bumped_kinds(owners, bump) if bump else owners
        if isinstance(member.unit, UnitOf) and member.unit.name not in member.parameters:
            _resolve(owners, member.unit.name)
    except Fault as fault:
        yield member.name, fault
        return
    for parameter, path in member.injected.items():
        try:
            from_trade = bump and bump.from_trade(path)
            _resolve(owners, from_trade) if from_trade else _resolve(start, path)
        except Fault as fault:
            yield f"the parameter {parameter} of {member.name}", fault


def unresolved(member: Member, owner: type) -> list[Diagnostic]:
    """A diagnostic, at the member's line of Python, for each of its paths that leads nowhere."""
    return [
        Diagnostic(fault.code, f"in {subject}: {fault.message}", member.declaration.location, fault.hint)
        for subject, fault in _faults(member, subclass_kinds(owner))
    ]


def is_on_demand(owner: type, dependency: str) -> bool:
    """Whether a dependency is on a batch of rows, or on a total that is costly to give nodes to."""
    start, _, name = dependency.partition(".")
    batching = batching_of(owner) if start == BuiltInLink.TOTALS else None
    return dependency == BuiltInValue.BATCH or bool(batching and batching.totals[name].on_demand)

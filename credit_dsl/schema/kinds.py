"""Kinds: the attrs classes that a deal file can name, and their fields."""

from __future__ import annotations

import functools
from collections.abc import Callable, Hashable, Mapping
from typing import Any, NamedTuple, TypeVar, get_type_hints

import attrs
from attrs import field, frozen

from credit_dsl.errors import Location
from credit_dsl.schema.shapes import Shape, shape_of
from credit_dsl.units import Unit

C = TypeVar("C", bound=type)


class Datum(NamedTuple):
    """A literal that was read from a table's cell. For a block, the value is its path."""

    value: Any
    unit: Unit
    location: Location


class RowTerms(NamedTuple):
    """A nested block that was read from a table's row."""

    name: str
    location: Location
    fields: Mapping[str, Datum | Mapping[Hashable, Datum]]
    # Its kind, where a table's rows are of several.
    cls: type | None = None


@frozen(kw_only=True)
class Field:
    name: str
    help: str
    shape: Shape
    default: Any = attrs.NOTHING
    # Holds the nested blocks of one kind, by name.
    nested: bool = False
    # Makes those nested blocks from the table that the block's `file` names.
    from_rows: Callable[..., list[RowTerms]] | None = None
    # Each row is an instrument with a currency of its own.
    stands_alone: bool = False
    # If left out, it is the enclosing block's, or else the one named block that fits.
    found: bool = False
    # Has a meaning only beside one of these fields.
    only_with: tuple[str, ...] = ()
    # Must be given, or found, beside any of these fields.
    needed_with: tuple[str, ...] = ()
    # The block that it names is in the same currency as this one.
    same_currency: bool = False

    @property
    def required(self) -> bool:
        return self.default is attrs.NOTHING


def term(help: str, *, default: Any = attrs.NOTHING, **options: Any) -> Any:
    """Declare a field of a kind. The options are those of Field."""
    return field(default=default, metadata={"term": {"help": help, "default": default, **options}})


def nested(help: str, **options: Any) -> Any:
    """Declare a field that holds nested blocks by name. Annotate it `dict[str, Kind]`."""
    return field(factory=dict, metadata={"term": {"help": help, "default": None, "nested": True, **options}})


@frozen(eq=False)
class Kind:
    name: str
    cls: type
    fields: dict[str, Field]
    # Exactly one of these sets of fields is given. An empty set allows none.
    one_of: tuple[tuple[str, ...], ...]
    # A plain number, where a kind of this family is wanted, is this kind's first field.
    shorthand: bool

    @property
    def first_field(self) -> Field:
        return next(iter(self.fields.values()))

    def rivals(self, name: Hashable) -> set[str]:
        """The fields that giving this one replaces."""
        if not any(name in way for way in self.one_of):
            return set()
        return {other for way in self.one_of if name not in way for other in way}

    def holder_of(self, child: Kind) -> Field | None:
        """The field that nested blocks of that kind go into."""
        holders = (each for each in self.fields.values() if each.nested and not each.from_rows)
        return next(
            (each for each in holders if each.shape.of and issubclass(child.cls, each.shape.of)), None
        )


KINDS: dict[str, Kind] = {}
_BY_CLASS: dict[type, Kind] = {}


def kind(
    name: str,
    *,
    one_of: tuple[tuple[str, ...], ...] = (),
    first: str = "",
    shorthand: bool = False,
    written: bool = True,
) -> Callable[[C], C]:
    """Make a frozen attrs class a kind.

    `first` puts a field ahead of the inherited ones. A kind that is not `written` comes only from a table.
    """

    def register(cls: C) -> C:
        hints = get_type_hints(cls, include_extras=True)
        fields = {}
        for each in sorted(attrs.fields(cls), key=lambda each: each.name != first):
            options, shape = each.metadata["term"], shape_of(hints[each.name])
            held = shape.item if options.get("nested") and shape.item else shape
            fields[each.name] = Field(name=each.name, shape=held, **options)
        _BY_CLASS[cls] = Kind(name, cls, fields, one_of, shorthand)
        if written:
            KINDS[name] = _BY_CLASS[cls]
        for cached in (kinds_of, nested_kinds):
            cached.cache_clear()
        return cls

    return register


def kind_of(cls: type) -> Kind:
    return _BY_CLASS[cls]


@functools.cache
def kinds_of(family: type) -> list[Kind]:
    return [each for each in KINDS.values() if issubclass(each.cls, family)]


def shorthand_of(family: type) -> Kind | None:
    return next((each for each in kinds_of(family) if each.shorthand), None)


@functools.cache
def nested_kinds() -> dict[Kind, Kind]:
    """Kinds that stand only inside another, and that other."""
    return {child: parent for parent in KINDS.values() for child in KINDS.values() if parent.holder_of(child)}

"""Kinds: the attrs classes that a deal file can name, and their fields."""

from __future__ import annotations

import functools
from collections.abc import Callable, Hashable, Iterator, Mapping
from typing import Any, NamedTuple, TypeVar, get_type_hints

import attrs
from attrs import field, frozen

from credit_dsl.base.errors import Location, error, suggest
from credit_dsl.base.units import Unit
from credit_dsl.schema.declarations import Declaration, current_declaration
from credit_dsl.schema.field_types import FieldType, field_type_of
from credit_dsl.schema.index import index, key_of, load
from credit_dsl.tables.table import Table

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
    # For a block that holds a whole table: the rows that it kept.
    table: Table | None = None


class WholeTable:
    """The base of a kind that holds all the rows of a table at once. The file's name stands for it."""


@frozen(kw_only=True)
class Field:
    name: str
    help: str
    field_type: FieldType
    default: Any = attrs.NOTHING
    # Holds the nested blocks of one kind, by name.
    nested: bool = False
    # Makes those nested blocks from the table that the block's `file` names.
    from_rows: Callable[..., list[RowTerms]] | None = None
    # Each row is an instrument with a currency of its own.
    stands_alone: bool = False
    # If left out, it is the enclosing block's, or else the one named block that fits.
    inferred: bool = False
    # Has a meaning only beside one of these fields.
    only_with: tuple[str, ...] = ()
    # Must be given, or inferred, beside any of these fields.
    needed_with: tuple[str, ...] = ()
    # In a copy, it takes the place of these fields of the prototype, unless the copy adjusts them.
    replaces: tuple[str, ...] = ()
    # The block that it names is in the same currency as this one.
    same_currency: bool = False
    # It says how to read the block's file. It comes last, and has a meaning only beside the file's name.
    file_setting: bool = False

    @property
    def required(self) -> bool:
        return self.default is attrs.NOTHING

    @property
    def file_field(self) -> str:
        """For a field whose blocks are read from a table, the field that names the table."""
        return self.only_with[0] if self.only_with else "file"


_OPTIONS = [each.name for each in attrs.fields(Field) if each.name not in ("name", "help", "field_type")]


def term(help: str, *, default: object = attrs.NOTHING, **options: object) -> Any:
    """Declare a field of a kind. The options are those of Field, and `found` is the same as `inferred`."""
    if "found" in options:
        options["inferred"] = options.pop("found")
    for option in options:
        if option not in _OPTIONS:
            place = current_declaration().location
            raise error("extension", f"term has no option {option}", place, suggest(option, _OPTIONS))
    return field(default=default, metadata={"term": {"help": help, "default": default, **options}})


def nested(help: str, **options: object) -> Any:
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
    declaration: Declaration | None = None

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
            (each for each in holders if each.field_type.of and issubclass(child.cls, each.field_type.of)),
            None,
        )


class _Kinds(Mapping[str, Kind]):
    """The kinds that a file can name. A built-in one is imported when it is first looked up."""

    def __init__(self) -> None:
        self.declared: dict[str, Kind] = {}

    def __contains__(self, name: object) -> bool:
        return name in self.declared or name in index()["kinds"]

    def __getitem__(self, name: str) -> Kind:
        if name not in self.declared:
            load([index()["kinds"][name]["module"]])
        return self.declared[name]

    def __iter__(self) -> Iterator[str]:
        return iter(dict.fromkeys([*index()["kinds"], *self.declared]))

    def __len__(self) -> int:
        return sum(1 for _ in self)


KINDS = _Kinds()
# An extension that was written before one of these kinds existed may have taken its name, and keeps it.
_ADDED_LATER = ("table", "fixed_rate", "deficiency", "plan", "past_values")
_BY_CLASS: dict[type, Kind] = {}


def _refuse_second(name: str, cls: type, declaration: Declaration) -> None:
    """A name belongs to one class. That class may be declared again, as when a notebook's cell is rerun."""
    first = KINDS.declared.get(name) if declaration.is_built_in else KINDS.get(name)
    if not first or not first.declaration or (name in _ADDED_LATER and first.declaration.is_built_in):
        return
    is_same_class = (first.cls.__module__, first.cls.__qualname__) == (cls.__module__, cls.__qualname__)
    if first.declaration.is_built_in or not is_same_class:
        owner = "built in" if first.declaration.is_built_in else f"declared by {first.cls.__qualname__}"
        hint = f'choose another name, such as "my_{name}"'
        raise error("extension", f"the kind {name} is already {owner}", declaration.location, hint)


def _refuse_unknown_fields(made: Kind, first: str, declaration: Declaration) -> None:
    named = [first] * bool(first) + [name for way in made.one_of for name in way]
    named += [name for each in made.fields.values() for name in (*each.only_with, *each.needed_with)]
    for name in named:
        if name not in made.fields:
            message = f"the kind {made.name} has no field {name}"
            raise error("extension", message, declaration.location, suggest(name, made.fields))


def _is_setting(attribute: attrs.Attribute[object]) -> bool:
    return bool(attribute.metadata.get("term", {}).get("file_setting"))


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
    declaration = current_declaration()

    def register(cls: C) -> C:
        if written:
            _refuse_second(name, cls, declaration)
        hints = get_type_hints(cls, include_extras=True)
        fields = {}
        for each in sorted(attrs.fields(cls), key=lambda each: (each.name != first, _is_setting(each))):
            if "term" not in each.metadata:
                message, hint = f"the field {each.name} of {name} has no term", 'add: = term("What it is.")'
                raise error("extension", message, declaration.location, hint)
            options, field_type = each.metadata["term"], field_type_of(hints[each.name])
            held = field_type.item if options.get("nested") and field_type.item else field_type
            fields[each.name] = Field(name=each.name, field_type=held, **options)
        file = next((each.file_field for each in fields.values() if each.from_rows), "file")
        fields |= {
            n: attrs.evolve(each, only_with=(file,)) for n, each in fields.items() if each.file_setting
        }
        made = Kind(name, cls, fields, one_of, shorthand, declaration)
        _refuse_unknown_fields(made, first, declaration)
        _BY_CLASS[cls] = made
        if written:
            KINDS.declared[name] = made
        for cached in (kinds_of, nested_kinds):
            cached.cache_clear()
        return cls

    return register


def kind_of(cls: type) -> Kind:
    return _BY_CLASS[cls]


def subclass_kinds(base: type) -> list[Kind]:
    """Every kind of this class or of a subclass, those that come only from tables included."""
    load(each["module"] for each in index()["kinds"].values())
    return [each for cls, each in _BY_CLASS.items() if issubclass(cls, base)]


def is_of_family(name: str, family: type) -> bool:
    """Whether a word names a kind of this class or of a subclass. It imports nothing."""
    if name in KINDS.declared:
        return issubclass(KINDS[name].cls, family)
    return name in KINDS and (family is object or key_of(family) in index()["kinds"][name]["classes"])


@functools.cache
def kinds_of(family: type) -> list[Kind]:
    return [KINDS[name] for name in KINDS if is_of_family(name, family)]


def shorthand_of(family: type) -> Kind | None:
    return next((each for each in kinds_of(family) if each.shorthand), None)


@functools.cache
def nested_kinds() -> dict[Kind, Kind]:
    """Kinds that stand only inside another, and that other."""
    return {child: parent for parent in KINDS.values() for child in KINDS.values() if parent.holder_of(child)}


def enclosing_kind(kind: Kind) -> str | None:
    """The name of the kind that this one must stand inside, if any. For a built-in one it imports nothing."""
    if entry := index()["kinds"].get(kind.name):
        return entry["inside"]
    return nested_kinds()[kind].name if kind in nested_kinds() else None

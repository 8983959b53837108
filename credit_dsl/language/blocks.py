"""Blocks: a term sheet with its layers merged and its fields matched to its kind."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from typing import TYPE_CHECKING

from attrs import Factory, define

from credit_dsl.errors import Diagnostic, Fault, Location, listed, suggest
from credit_dsl.language.paths import Path, Ref, show_path
from credit_dsl.language.sites import Layer, Site, newest
from credit_dsl.schema.kinds import KINDS, Field, Kind
from credit_dsl.schema.members import Member, Role, members_of
from credit_dsl.terms.packs import Pack

if TYPE_CHECKING:
    from credit_dsl.language.case import Case


@define(eq=False)
class Block:
    case: Case
    path: Path
    kind: Kind
    location: Location
    layers: list[Layer]
    # Where the names in its fields are looked up. For an inline block, that is the block around it.
    scope: Path
    parent: Block | None = None
    is_template: bool = False
    errors: list[Diagnostic] = Factory(list)
    # A mistake hides some of what it holds, so a field or name that is missing is no further mistake.
    incomplete: bool = False
    sites: dict[Hashable, Site] = Factory(dict)
    # Nested blocks as written, by name, with the name of their kind.
    declared: dict[str, str] = Factory(dict)
    _held: list[Block] | None = None

    @property
    def name(self) -> str:
        return show_path(self.path)

    @property
    def ref(self) -> Ref:
        return Ref(self.case, self.path)

    @property
    def is_inline(self) -> bool:
        return self.scope != self.path

    @property
    def members(self) -> dict[str, Member]:
        return members_of(self.kind.cls)

    @property
    def reads_as_number(self) -> bool:
        """`recovery: 40%` reads back as 40%."""
        return self.is_inline and self.kind.shorthand and list(self.sites) == [self.kind.first_field.name]

    @property
    def given(self) -> frozenset[str]:
        return frozenset(name for name in self.kind.fields if self.field_site(name))

    @property
    def holds_instruments(self) -> bool:
        return any(field.stands_alone for field in self.kind.fields.values())

    def with_role(self, *roles: Role) -> list[Member]:
        return [member for member in self.members.values() if member.role in roles]

    def outwards(self) -> Iterator[Block]:
        block: Block | None = self
        while block:
            yield block
            block = block.parent

    def field_site(self, name: Hashable) -> Site | None:
        site = self.sites.get(name)
        return site if site and not site.written.is_let else None

    def has_child(self, name: Hashable) -> bool:
        return name in self.declared or name in self.case.rows(self.path).by_name

    def children(self, field: Field | None = None) -> list[Block]:
        """The nested blocks, or those that one field holds."""
        names: list[str] = []
        if field is None or not field.from_rows:
            names += [name for name, kind in self.declared.items() if field in (None, self._holder(kind))]
        if field is None or field.from_rows:
            names += self.case.rows(self.path).by_name
        return [child for name in names if (child := self.case.block((*self.path, name)))]

    @property
    def held(self) -> list[Block]:
        """The nested blocks, less the rows that another stands for."""
        if not self.holds_instruments:
            return self.children()
        if self._held is None:
            names = self.case.packing(self.path).held
            self._held = [child for name in names if (child := self.case.block((*self.path, name)))]
        return self._held

    @property
    def has_packs(self) -> bool:
        return self.holds_instruments and self.case.packing(self.path).has_packs

    @property
    def pack(self) -> Pack | None:
        """The trades that this row stands for."""
        if not (self.parent and self.parent.holds_instruments):
            return None
        return self.case.packing(self.parent.path).held.get(str(self.path[-1]))

    def _holder(self, kind: str) -> Field | None:
        return self.kind.holder_of(KINDS[kind]) if kind in KINDS else None

    def built_in(self, name: str) -> Ref:
        """Where a member's node is. A user's own name wins, so that a new measure breaks no old file."""
        return self.ref / (f"{name}()" if name in self.sites or self.has_child(name) else name)

    def locate(self, fault: Fault) -> Location:
        """Of the terms that a fault blames, the one written nearest to this block."""
        found: list[tuple[int, Location]] = []
        for blamed in fault.blame:
            if isinstance(blamed, Location):
                return blamed
            path = (*self.path, *(blamed if isinstance(blamed, tuple) else (blamed,)))
            while len(path) > len(self.path) and not (self.case.site(path) or self.case.block(path)):
                path = path[:-1]
            if len(path) > len(self.path):
                site = self.case.site(path)
                place = site or self.case.block(path)
                assert place
                found.append((len(site.origins) if site else 1, place.location))
        return min(found, key=lambda each: each[0])[1] if found else self.location

    def report(self, code: str, message: str, location: Location, hint: str) -> None:
        self.errors.append(Diagnostic(code, message, location, hint))

    def gives(self, layer: Layer) -> list[str]:
        """The fields that a layer gives."""
        fields = [str(key) for key, each in layer.entries.items() if not each.is_let]
        holders = (self._holder(child.kind.text) for child in layer.blocks.values())
        return list(dict.fromkeys([*fields, *(holder.name for holder in holders if holder)]))


def fill(block: Block) -> Block:
    """Merge a block's layers into its sites and nested blocks, and check them against its kind."""
    given = _choose_fields(block)
    for layer in reversed(block.layers):
        for key, written in layer.entries.items():
            field = block.kind.fields.get(str(key))
            if key not in block.sites and (written.is_let or key in given):
                shape = field.shape if field and not written.is_let else None
                site = newest(block.layers, key, block.scope, shape)
                assert site
                block.sites[key] = site
        for name, child in layer.blocks.items():
            holder = block._holder(child.kind.text)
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
        for name in block.gives(layer):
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
        replaced.update(rival for name in here for rival in kind.rivals(name))
    # A setting leaves with the field that it belonged to, unless it is beside the newcomer.
    return {name: place for name, place in given.items() if name not in beside_replaced}


def _unknown_field(block: Block, name: str, place: Location) -> None:
    fields = [each.name for each in block.kind.fields.values() if not each.nested]
    hint = suggest(name, fields)
    if name in block.members and block.members[name].role is Role.MEASURE:
        hint = f"{name} is a result: read it as {block.name}.{name}"
    block.report("unknown-field", f"{block.kind.name} has no field {name}", place, hint)
    # The field that was meant will be missing, and that is the same mistake.
    block.incomplete |= hint.startswith("did you mean")


def _spelling(kind: Kind, name: str) -> str:
    field = kind.fields[name]
    return f"{name.removesuffix('s')} blocks" if field.nested else name


def _example(field: Field) -> str:
    if field.name == "waterfall":
        return "waterfall { ... }"
    choices = [each for each in KINDS.values() if field.shape.of and issubclass(each.cls, field.shape.of)]
    if choices and choices[0].cls is not field.shape.of:
        sample = choices[0].first_field.shape.example
        return f"{field.name}: {sample if choices[0].shorthand else f'{choices[0].name}({sample})'}"
    return f"{field.name}: {field.shape.example or 'NAME'}"


def _check_complete(block: Block, given: dict[str, Location]) -> None:
    kind, missing, examples = block.kind, [], []
    for field in kind.fields.values():
        needed = field.required or any(name in given for name in field.needed_with)
        if needed and field.name not in given and not field.found:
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

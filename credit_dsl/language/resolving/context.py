"""A context is a program with some edits: the book as it stands, or a what-if on another context.

It answers queries about paths, each once and only when asked, so a what-if costs only what is read in it.
The queries call each other in every direction. This module therefore declares them, with the records that
they return, and `language/providers.py` supplies the functions that answer them.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from enum import Enum, auto
from typing import Any, NamedTuple, TypeVar

from attrs import Factory, define, frozen

from credit_dsl.base.errors import CreditError, Diagnostic, Fault, Location, error
from credit_dsl.base.units import Unit
from credit_dsl.formulas.code import Apply, Code, Constant, Input
from credit_dsl.language.program import Program
from credit_dsl.language.resolving.paths import HiddenMember, Path, is_within, show_path
from credit_dsl.language.resolving.query_cache import Query, QueryCache
from credit_dsl.language.resolving.slots import InheritanceLayer, Slot, SourceExpr
from credit_dsl.schema.batching import Batch, BatchPlan
from credit_dsl.schema.field_types import RangeCheck
from credit_dsl.schema.kinds import KINDS, Field, Kind, RowTerms
from credit_dsl.schema.members import Member, Role, members_of
from credit_dsl.tables.table import Table

T = TypeVar("T")
# By the path of the block or table that holds them, then by key.
Edits = dict[Path, dict[Hashable, SourceExpr]]


class Ref(NamedTuple):
    """A path, in the base context or in a what-if."""

    context: Context
    path: Path

    def __truediv__(self, key: Hashable) -> Ref:
        return Ref(self.context, (*self.path, key))


class NodeRole(Enum):
    # A literal, which `set` can change in place.
    INPUT = auto()
    # Another name for its one input. It gets no node.
    ALIAS = auto()
    TERM = auto()
    # A term or validator that may refuse its value.
    CHECK = auto()
    MEMBER = auto()
    SHARED_MEMBER = auto()


@frozen(eq=False)
class Definition:
    """Checked code for one node, with the nodes that it reads."""

    code: Code
    inputs: tuple[Ref, ...]
    unit: Unit
    # Its own mistakes, and those of all that it reads.
    errors: tuple[Diagnostic, ...] = ()
    role: NodeRole = NodeRole.TERM
    # It follows from the term sheets alone, with no pricing, so it can be checked on loading.
    static: bool = True
    # Its value is a Formula, which reads the state of a running waterfall.
    live: bool = False
    # A literal whose value is also held outside the graph, so that changing it takes new nodes.
    is_copied: bool = False


class Link(NamedTuple):
    """The block that a field names, or the reasons that it names none."""

    block: Block | None = None
    errors: tuple[Diagnostic, ...] = ()


class Rows(NamedTuple):
    """The nested blocks that a block reads from its table."""

    by_name: Mapping[str, RowTerms]
    errors: tuple[Diagnostic, ...] = ()
    warnings: tuple[Diagnostic, ...] = ()
    plan: BatchPlan = BatchPlan()
    table: Table | None = None


@define(eq=False)
class Block:
    """A term sheet, with its inheritance layers merged and its fields matched to its kind."""

    context: Context
    path: Path
    kind: Kind
    location: Location
    layers: list[InheritanceLayer]
    # Where the names in its fields are looked up. For an inline block, that is the block around it.
    scope: Path
    parent: Block | None = None
    is_template: bool = False
    errors: list[Diagnostic] = Factory(list)
    # A mistake hides some of what it holds, so a field or name that is missing is no further mistake.
    incomplete: bool = False
    slots: dict[Hashable, Slot] = Factory(dict)
    # Nested blocks as written, by name, with the name of their kind.
    declared: dict[str, str] = Factory(dict)
    _representatives: list[Block] | None = None

    @property
    def name(self) -> str:
        return show_path(self.path)

    @property
    def ref(self) -> Ref:
        return Ref(self.context, self.path)

    @property
    def is_inline(self) -> bool:
        return self.scope != self.path

    @property
    def members(self) -> dict[str, Member]:
        return members_of(self.kind.cls)

    @property
    def reads_as_number(self) -> bool:
        """`recovery: 40%` reads back as 40%."""
        return self.is_inline and self.kind.shorthand and list(self.slots) == [self.kind.first_field.name]

    @property
    def given(self) -> frozenset[str]:
        return frozenset(name for name in self.kind.fields if self.field_slot(name))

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

    def field_slot(self, name: Hashable) -> Slot | None:
        slot = self.slots.get(name)
        return slot if slot and not slot.written.is_let else None

    def has_child(self, name: Hashable) -> bool:
        return name in self.declared or name in self.context.rows(self.path).by_name

    def children(self, field: Field | None = None) -> list[Block]:
        """The nested blocks, or those that one field holds."""
        names: list[str] = []
        if field is None or not field.from_rows:
            names += [name for name, kind in self.declared.items() if field in (None, self.holder(kind))]
        if field is None or field.from_rows:
            names += self.context.rows(self.path).by_name
        return self._named(names)

    def _named(self, names: Iterable[str]) -> list[Block]:
        return [child for name in names if (child := self.context.block((*self.path, name)))]

    @property
    def has_batches(self) -> bool:
        return bool(self.context.rows(self.path).plan.batches) and any(
            self.context.batches(self.path).values()
        )

    @property
    def representatives(self) -> list[Block]:
        """The nested blocks that get nodes. Of a batch of rows, only the first does."""
        if self._representatives is None:
            is_batched = self.context.rows(self.path).plan.batches
            self._representatives = (
                self._named(self.context.batches(self.path)) if is_batched else self.children()
            )
        return self._representatives

    @property
    def batch(self) -> Batch | None:
        """The rows that this row represents."""
        return self.context.batches(self.parent.path).get(str(self.path[-1])) if self.parent else None

    def holder(self, kind: str) -> Field | None:
        """The field that holds nested blocks of that kind."""
        return self.kind.holder_of(KINDS[kind]) if kind in KINDS else None

    def built_in(self, name: str) -> Ref:
        """Where a member's node is. A user's own name wins, so that a new measure breaks no old file."""
        return self.ref / (HiddenMember(name) if name in self.slots or self.has_child(name) else name)

    def locate(self, fault: Fault) -> Location:
        """Of the terms that a fault blames, the one written nearest to this block."""
        found: list[tuple[int, Location]] = []
        for blamed in fault.blame:
            if isinstance(blamed, Location):
                return blamed
            path = (*self.path, *(blamed if isinstance(blamed, tuple) else (blamed,)))
            while len(path) > len(self.path) and not (self.context.slot(path) or self.context.block(path)):
                path = path[:-1]
            if len(path) > len(self.path):
                slot = self.context.slot(path)
                place = slot or self.context.block(path)
                assert place
                found.append((len(slot.origins) if slot else 1, place.location))
        return min(found, key=lambda each: each[0])[1] if found else self.location

    def report(self, code: str, message: str, location: Location, hint: str) -> None:
        self.errors.append(Diagnostic(code, message, location, hint))


class Substitution(NamedTuple):
    """The changes of a what-if that only gives literals new values."""

    paths: frozenset[Path]
    # Whether each definition of the parent depends on them, as far as that has been asked.
    reach: dict[Ref, bool]


class Providers(NamedTuple):
    """The function that answers each query of a context."""

    slot: Query[Context, Slot | None]
    entries: Query[Context, dict[Hashable, Slot]]
    block: Query[Context, Block | None]
    named: Query[Context, list[Block]]
    rows: Query[Context, Rows]
    batches: Query[Context, Mapping[str, Batch | None]]
    link: Query[Context, Link]
    currency: Query[Context, str | None]
    block_errors: Query[Context, tuple[Diagnostic, ...]]
    definition: Query[Context, Definition]
    # Applies a block's `where` and `columns` to its table.
    selected: Callable[[Block, Table], Table]
    # Gives the error for definitions that depend on each other in a circle.
    cycle: Callable[[list[tuple[Context, Path]]], Definition]


class Context:
    def __init__(
        self,
        providers: Providers,
        program: Program,
        edits: Edits,
        parent: Context | None = None,
        label: str = "",
    ) -> None:
        self.providers, self.program, self.edits = providers, program, dict(edits)
        self.parent, self.label = parent, label
        self.lineage: list[Context] = [*parent.lineage, self] if parent else [self]
        self.suffix: str = f"{parent.suffix} under {label}" if parent else ""
        self.queries: QueryCache[Context] = parent.queries if parent else QueryCache()
        self.anonymous: dict[Path, Slot] = parent.anonymous if parent else {}
        self.answers: dict[tuple[Any, Path], Any] = {}
        self.children: dict[Hashable, Context] = {}
        # The top-level names that some block is like.
        self.prototypes: set[Hashable] = set()
        self.changed: list[Path] = []
        self.substitution: Substitution | None = None
        # For each set of literals that a what-if has substituted, so that a loop of what-ifs searches once.
        self.reach: dict[frozenset[Ref], dict[Ref, bool]] = {}
        # In a base context: the names whose values decide the structure, once they have been found.
        self.structural_names: frozenset[Hashable] | None = None
        self.mistakes: tuple[Diagnostic, ...] = ()
        # A node of the book reads this what-if, so it must outlive any one read.
        self.is_kept = False
        # The context whose definitions opened this one, and how many what-ifs they have nested in others.
        self.origin, self.nested = self, 0
        # The tables of edits that no other context shares, which `edit` may therefore change in place.
        self._own: set[Path] = set()
        # Every path that has an edit at or below it, so that `edit` seldom needs to search.
        self._above: set[Path] | None = None

    def child(self, label: str, edits: Edits | None = None) -> Context:
        """A what-if on this context. It starts from this one's edits, or from those that are given."""
        self._own.clear()
        return Context(self.providers, self.program, self.edits if edits is None else edits, self, label)

    def edit(self, path: Path, written: SourceExpr, rivals: Iterable[str] = ()) -> None:
        """Replace what is at a path, and drop what was set below it or on the fields that it displaces."""
        holder, gone = path[:-1], [path, *((*path[:-1], rival) for rival in rivals)]
        if self._above is None:
            self._above = {each[:size] for each in self.edits for size in range(len(each) + 1)}
        if not self._above.isdisjoint(gone):
            for below in [each for each in self.edits if any(is_within(each, outer) for outer in gone)]:
                del self.edits[below]
        self._above.update(path[:size] for size in range(len(path)))
        if self.answers or holder not in self._own or holder not in self.edits:
            self.edits[holder] = dict(self.edits.get(holder, {}))
            self._own.add(holder)
        for each in gone:
            self.edits[holder].pop(each[-1], None)
        self.edits[holder][path[-1]] = written

    def note_edit(self, path: Path, written: SourceExpr) -> None:
        """Record a new value for a literal. No answer depends on a literal's value, so all still hold."""
        self._above = None
        self.edits[path[:-1]] = {**self.edits.get(path[:-1], {}), path[-1]: written}

    def read_by(self, slot: Slot) -> Context:
        """The context whose values a slot's expression reads. An override reads the one under its what-if."""
        return self.lineage[slot.written.level - 1] if slot.written.level else self

    def ask(
        self, query: Query[Context, T], path: Path, on_cycle: Callable[[list[tuple[Context, Path]]], T]
    ) -> T:
        try:
            answer: T = self.answers[query, path]
        except KeyError:
            pass
        else:
            return answer
        return self.queries.ask(self, query, path, on_cycle)

    # A cycle among the queries about structure is also one among definitions, and is reported there.

    def slot(self, path: Path) -> Slot | None:
        return self.ask(self.providers.slot, path, lambda _: None)

    def entries(self, path: Path) -> dict[Hashable, Slot]:
        return self.ask(self.providers.entries, path, lambda _: {})

    def block(self, path: Path) -> Block | None:
        return self.ask(self.providers.block, path, lambda _: None)

    def named(self, base: type | None) -> list[Block]:
        """The top-level blocks whose kinds are subclasses of `base`."""
        return self.ask(self.providers.named, (base,), lambda _: [])

    def rows(self, path: Path) -> Rows:
        return self.ask(self.providers.rows, path, lambda _: Rows({}))

    def batches(self, path: Path) -> Mapping[str, Batch | None]:
        """By name, the rows that get nodes. Each has the batch that it represents, or None if unbatched."""
        return self.ask(self.providers.batches, path, lambda _: {})

    def link(self, path: Path) -> Link:
        return self.ask(self.providers.link, path, lambda _: Link())

    def target(self, path: Path) -> Block | None:
        return self.link(path).block

    def currency(self, path: Path) -> str | None:
        return self.ask(self.providers.currency, path, lambda _: None)

    def block_errors(self, path: Path) -> tuple[Diagnostic, ...]:
        return self.ask(self.providers.block_errors, path, lambda _: ())

    def definition(self, path: Path) -> Definition:
        return self.ask(self.providers.definition, path, self.providers.cycle)

    def setting(self, block: Block, name: str) -> Any:
        """The text or choice in a field that decides the book's structure, such as a file's name."""
        return self.written(slot.path, name, slot.location) if (slot := block.field_slot(name)) else None

    def written(self, path: Path, name: str, location: Location) -> Any:
        definition = self.definition(path)
        while not definition.errors and len(definition.inputs) == 1 and _passes_on(definition.code):
            context, path = definition.inputs[0]
            definition = context.definition(path)
        if definition.errors:
            raise CreditError(*definition.errors)
        if not isinstance(definition.code, Constant):
            raise error("unit", f"{name} must be written out", location, "write its value here")
        return definition.code.value

    def open_paths(self, query: Query[Context, object]) -> list[Path]:
        """The paths for which this context is in the middle of answering a query, outermost first."""
        return [path for context, asking, path in self.queries.open if context is self and asking is query]

    def cycle_to(self, query: Query[Context, object], path: Path) -> list[Path]:
        """If asking this query would close a cycle, the paths on that cycle."""
        if (self, query, path) not in self.queries.open:
            return []
        asked = self.open_paths(query)
        return asked[asked.index(path) :]


def _passes_on(code: Code) -> bool:
    """Whether code gives its one input unchanged."""
    return isinstance(code, Input) or (
        isinstance(code, Apply) and isinstance(code.function, RangeCheck) and _passes_on(code.arguments[0])
    )

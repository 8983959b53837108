"""A case is a program with some edits: the base case, or a what-if on another case.

It answers questions about paths, each once and only when asked. So a what-if costs what is read in it.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from typing import Any, TypeVar

from attrs import evolve

from credit_dsl import products as products
from credit_dsl.errors import CreditError, Diagnostic, error
from credit_dsl.formulas.code import Apply, Code, Constant, Input
from credit_dsl.language import assembly, definitions, links, sites, syntax
from credit_dsl.language.blocks import Block
from credit_dsl.language.conformance import Admit
from credit_dsl.language.drafts import Definition, Part
from credit_dsl.language.packing import Packing, find_packing
from credit_dsl.language.paths import Path, Ref, is_within
from credit_dsl.language.program import Program
from credit_dsl.language.questions import Questions, Topic
from credit_dsl.language.sites import Site, Written
from credit_dsl.schema.kinds import KINDS

T = TypeVar("T")
# By the path of the block or table that holds them, then by key.
Edits = dict[Path, dict[Hashable, Written]]


class Case:
    def __init__(self, program: Program, edits: Edits, parent: Case | None = None, label: str = "") -> None:
        self.program, self.edits, self.parent, self.label = program, dict(edits), parent, label
        self.lineage: list[Case] = [*parent.lineage, self] if parent else [self]
        self.suffix: str = f"{parent.suffix} under {label}" if parent else ""
        self.questions: Questions = parent.questions if parent else Questions()
        self.anonymous: dict[Path, Site] = parent.anonymous if parent else {}
        self.answers: dict[tuple[Topic[Any], Path], Any] = {}
        self.children: dict[Hashable, Case] = {}
        # The top-level names that some block is like.
        self.models: set[Hashable] = set()
        self.changed: list[Path] = []
        self.mistakes: tuple[Diagnostic, ...] = ()
        # A node of the book reads this what-if, so it must outlive any one query.
        self.is_kept = False
        # The case whose definitions led to this one, and how many what-ifs they have nested in others.
        self.origin, self.nested = self, 0
        # While edits are being made: the holders that no other case shares, and every path above an edit.
        self._own: set[Path] = set()
        self._above: set[Path] | None = None

    def child(self, label: str) -> Case:
        self._own.clear()
        return Case(self.program, self.edits, self, label)

    def edit(self, path: Path, written: Written, rivals: Iterable[str] = ()) -> None:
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

    def note_edit(self, path: Path, written: Written) -> None:
        """Record a new value for a literal. No answer depends on a literal's value, so all still hold."""
        self._above = None
        self.edits[path[:-1]] = {**self.edits.get(path[:-1], {}), path[-1]: written}

    def _ask(self, topic: Topic[T], path: Path, on_cycle: Callable[[list[Ref]], T]) -> T:
        try:
            return self.answers[topic, path]  # type: ignore[no-any-return]
        except KeyError:
            pass
        return self.questions.ask(self, topic, path, on_cycle)

    # A cycle among the structural questions is also one among definitions, and is reported there.

    def site(self, path: Path) -> Site | None:
        return self._ask(sites.find_site, path, lambda _: None)

    def entries(self, path: Path) -> dict[Hashable, Site]:
        return self._ask(sites.find_entries, path, lambda _: {})

    def block(self, path: Path) -> Block | None:
        return self._ask(assembly.find_block, path, lambda _: None)

    def rows(self, path: Path) -> assembly.Rows:
        return self._ask(assembly.find_rows, path, lambda _: assembly.Rows({}))

    def packing(self, path: Path) -> Packing:
        return self._ask(find_packing, path, lambda _: Packing({}))

    def link(self, path: Path) -> links.Link:
        return self._ask(links.find_link, path, lambda _: links.Link())

    def target(self, path: Path) -> Block | None:
        return self.link(path).block

    def currency(self, path: Path) -> str | None:
        return self._ask(links.find_currency, path, lambda _: None)

    def faults(self, path: Path) -> tuple[Diagnostic, ...]:
        return self._ask(links.find_faults, path, lambda _: ())

    def definition(self, path: Path) -> Definition:
        return self._ask(definitions.define, path, definitions.cycle)

    def named(self, family: type | None) -> list[Block]:
        """The top-level blocks of a family of kinds."""
        return self._ask(_find_named, (family,), lambda _: [])

    def setting(self, block: Block, name: str) -> Any:
        """The text or choice in a field that decides the book's structure, such as a file's name."""
        if not (site := block.field_site(name)):
            return None
        definition = self.definition(site.path)
        while not definition.errors and len(definition.inputs) == 1 and _passes_on(definition.code):
            case, path = definition.inputs[0]
            definition = case.definition(path)
        if definition.errors:
            raise CreditError(*definition.errors)
        if not isinstance(definition.code, Constant):
            raise error("unit", f"{name} must be written out", site.location, "write its value here")
        return definition.code.value

    def cycle_to(self, topic: Topic[Any], path: Path) -> list[Path]:
        """If asking this would close a cycle, the paths on it."""
        if (self, topic, path) not in self.questions.open:
            return []
        asked = [each for case, asking, each in self.questions.open if case is self and asking is topic]
        return asked[asked.index(path) :]

    def regress(self, label: str, path: Path) -> list[Path]:
        """The paths by which a definition has come to need itself under the same what-if, without end."""
        for case in self.lineage:
            if (
                case.label == label
                and case.parent
                and (chain := case.parent.cycle_to(definitions.define, path))
            ):
                later = [
                    each
                    for asked, topic, each in self.questions.open
                    if asked is case and topic is definitions.define
                ]
                return list(dict.fromkeys([*chain, *later]))
        return []

    def bumped(self, key: Hashable, label: str, moves: Callable[[], dict[Ref, Definition]]) -> Case:
        if key not in self.children:
            replaced = moves()
            taken = sum(child.label.startswith(label) for child in self.children.values())
            self.children[key] = _Bumped(self, f"{label} #{taken + 1}" if taken else label, replaced)
        return self.children[key]


def _passes_on(code: Code) -> bool:
    return isinstance(code, Input) or (
        isinstance(code, Apply) and isinstance(code.function, Admit) and _passes_on(code.arguments[0])
    )


def _find_named(case: Case, path: Path) -> list[Block]:
    family = path[0]
    assert isinstance(family, type)
    kinds = {name for name, kind in KINDS.items() if issubclass(kind.cls, family)}
    names = (
        name
        for name, each in case.program.names.items()
        if isinstance(each, syntax.Block) and each.kind.text in kinds
    )
    return [block for name in names if (block := case.block((name,)))]


class _Bumped(Case):
    """A case in which some nodes are moved for a sensitivity.

    Only steps and measures feel the move. Terms stay as they are, even one that is written in terms of a
    measure: a coupon struck at par must not follow the spread.
    """

    def __init__(self, parent: Case, label: str, moved: dict[Ref, Definition]) -> None:
        super().__init__(parent.program, {}, parent, label)
        self._base, self._moved = parent, moved
        self._moved_paths = {ref.path: definition for ref, definition in moved.items()}
        self.is_kept = True

    def definition(self, path: Path) -> Definition:
        return self._moved_paths.get(path) or self._ask(_follow_move, path, definitions.cycle)

    def feels(self, ref: Ref) -> bool:
        is_member = ref.case is self._base and ref.case.definition(ref.path).part in (
            Part.MEMBER,
            Part.SHARED_MEMBER,
        )
        return is_member or ref in self._moved


def _follow_move(case: Case, path: Path) -> Definition:
    assert isinstance(case, _Bumped) and case.parent
    definition = case.parent.definition(path)
    return evolve(
        definition, inputs=tuple(Ref(case, r.path) if case.feels(r) else r for r in definition.inputs)
    )

"""Give each definition a node, when it is first needed. A what-if gets nodes only where it differs."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterable

from credit_dsl.base.errors import Diagnostic
from credit_dsl.formulas.evaluation import compile_node
from credit_dsl.graph.cells import Cell, Failure
from credit_dsl.graph.graph import Graph
from credit_dsl.language.resolving.context import Context, Definition, NodeRole, Ref
from credit_dsl.language.resolving.paths import Path, show_path
from credit_dsl.language.resolving.substitutions import is_reached


def causes(values: Iterable[object]) -> list[Diagnostic]:
    return [cause for value in values if isinstance(value, Failure) for cause in value.causes]


def _unreached(ref: Ref) -> Ref | None:
    """The same path in the parent context, if a what-if's new values do not reach it."""
    parent, substitution = ref.context.parent, ref.context.substitution
    if not (parent and substitution) or is_reached(substitution, theirs := Ref(parent, ref.path)):
        return None
    return theirs


class Binder:
    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self._cells: dict[Context, dict[Path, Cell]] = defaultdict(dict)
        self.owners: dict[Cell, tuple[Ref, Definition]] = {}
        self._shared: dict[Context, dict[tuple[object, Cell], list[Cell]]] = defaultdict(
            lambda: defaultdict(list)
        )
        # Literals that cannot be changed in place, because their value has been copied, or because blocks
        # share a node only for as long as the literals are equal.
        self.pinned: set[Cell] = set()

    def _bound(self, ref: Ref) -> Cell | None:
        return self._cells[ref.context].get(ref.path)

    def cell(self, wanted: Ref) -> Cell:
        """The node for a definition that has no errors."""
        pending = [wanted]
        while pending:
            ref = pending[-1]
            if not self._bound(ref):
                if (same := _unreached(ref)) is not None:
                    self._cells[ref.context][ref.path] = self.cell(same)
                    continue
                definition = ref.context.definition(ref.path)
                if unbound := [each for each in definition.inputs if not self._bound(each)]:
                    pending += reversed(unbound)
                    continue
                self._cells[ref.context][ref.path] = self._place(ref, definition)
            pending.pop()
        return self._cells[wanted.context][wanted.path]

    def _place(self, ref: Ref, definition: Definition) -> Cell:
        inputs = [self._cells[each.context][each.path] for each in definition.inputs]
        if definition.role is NodeRole.ALIAS:
            return inputs[0]
        if (
            ref.context.parent
            and definition.role is not NodeRole.INPUT
            and self._is_untouched(ref, definition, inputs)
        ):
            return self.cell(Ref(ref.context.parent, ref.path))
        if definition.role is not NodeRole.SHARED_MEMBER:
            return self._add(show_path(ref.path), ref, definition, inputs)
        # A shared step is named for the block that it chiefly reads, and not for the first to ask.
        siblings = self._shared[ref.context][ref.path[-1], inputs[0]]
        for sibling in siblings:
            equal: list[Cell] = []
            if sibling.recipe == definition.code and self._alike(sibling.inputs, inputs, equal):
                self.pinned.update(equal)
                return sibling
        stem = show_path((*definition.inputs[0].path[:-1], ref.path[-1]))
        names = (f"{stem} #{number}" for number in itertools.count(len(siblings) + 1))
        name = next(name for name in names if name + ref.context.suffix not in self.graph.cells)
        siblings.append(self._add(name, ref, definition, inputs))
        return siblings[-1]

    def _add(self, name: str, ref: Ref, definition: Definition, inputs: list[Cell]) -> Cell:
        cell = self.graph.add(
            name + ref.context.suffix, definition.code, compile_node(definition.code), inputs
        )
        self.owners[cell] = ref, definition
        if definition.is_copied:
            self.pinned.add(cell)
        return cell

    def _is_untouched(self, ref: Ref, definition: Definition, inputs: list[Cell]) -> bool:
        """Whether the parent context has the same code on the same nodes."""
        assert ref.context.parent
        if any(self.owners[cell][0].context is ref.context for cell in inputs):
            return False
        theirs = ref.context.parent.definition(ref.path)
        same_code = theirs.code == definition.code and theirs.role is definition.role and not theirs.errors
        return same_code and list(map(self._bound, theirs.inputs)) == inputs

    def _alike(self, ours: Iterable[Cell], theirs: Iterable[Cell], literals: list[Cell]) -> bool:
        """Whether two lists of nodes must have the same values, so long as `literals` do not change."""
        pending, seen = [(tuple(ours), tuple(theirs))], set()
        while pending:
            left, right = pending.pop()
            if len(left) != len(right):
                return False
            for a, b in zip(left, right, strict=True):
                if a is not b and (a, b) not in seen:
                    if a.recipe != b.recipe:
                        return False
                    seen.add((a, b))
                    literals += (a, b) if not a.inputs else ()
                    pending.append((a.inputs, b.inputs))
        return True

    def release(self, context: Context) -> None:
        """Remove the nodes of a what-if, and of those on top of it."""
        for child in context.children.values():
            self.release(child)
        self._shared.pop(context, None)
        own = {
            cell
            for cell in self._cells.pop(context, {}).values()
            if cell in self.owners and self.owners[cell][0].context is context
        }
        self.graph.remove(own)
        self.pinned -= own
        for cell in own:
            del self.owners[cell]

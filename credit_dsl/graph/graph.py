"""Writes only mark, reads pull. Cells hold the links that a tick walks; networkx answers for the whole."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from credit_dsl.errors import CreditError
from credit_dsl.graph.cells import NEVER, Cell, Compute, Failure, attempt

if TYPE_CHECKING:
    import networkx


class _Memory(NamedTuple):
    """What an earlier graph knew of a node."""

    recipe: object
    inputs: tuple[str, ...]
    value: Any
    changed_at: int
    checked_at: int


class Graph:
    def __init__(self, previous: Graph | None = None, *, retry: bool = False) -> None:
        """A node that is added as it stood in `previous` keeps its value, but for a failure to `retry`."""
        self.cells: dict[str, Cell] = {}
        self._revision: int = previous._revision + 1 if previous else 0
        self._memories: dict[str, _Memory] = previous._remember() if previous else {}
        if retry:
            self._memories = {
                n: each for n, each in self._memories.items() if type(each.value) is not Failure
            }

    def structure(self) -> networkx.DiGraph[str]:
        """The nodes as they stand, with edges from each input to its dependants."""
        import networkx

        found: networkx.DiGraph[str] = networkx.DiGraph()
        found.add_nodes_from(self.cells)
        found.add_edges_from(
            (source.name, name) for name, cell in self.cells.items() for source in cell.inputs
        )
        return found

    def _remember(self) -> dict[str, _Memory]:
        return self._memories | {
            name: _Memory(c.recipe, tuple(i.name for i in c.inputs), c.value, c.changed_at, c.checked_at)
            for name, c in self.cells.items()
        }

    def add(self, name: str, recipe: object, compute: Compute, inputs: Sequence[Cell]) -> Cell:
        """Add a node after its inputs, which is why no cycle can form."""
        assert name not in self.cells, name
        cell = self.cells[name] = Cell(name, recipe, compute, tuple(inputs))
        for source in inputs:
            source.dependants[cell] = None
        if memory := self._memories.pop(name, None):
            cell.value, cell.changed_at = memory.value, memory.changed_at
            if memory.recipe == recipe and memory.inputs == tuple(source.name for source in inputs):
                cell.checked_at = memory.checked_at
        return cell

    def remove(self, cells: Iterable[Cell]) -> None:
        """Remove nodes that nothing else depends on."""
        for cell in cells:
            del self.cells[cell.name]
            for source in cell.inputs:
                source.dependants.pop(cell, None)

    def set(self, cell: Cell, recipe: object, value: Any) -> None:
        """Give an input a new value, and mark what may depend on it. Computes nothing."""
        self._revision += 1
        cell.recipe, cell.compute, cell.checked_at = recipe, lambda _: value, NEVER
        unmarked = [cell]
        while unmarked:
            cell = unmarked.pop()
            if not cell.stale:
                cell.stale = True
                unmarked += cell.dependants

    def refresh(self, wanted: Iterable[Cell], computed: list[str]) -> None:
        """Bring cells up to date, and append to `computed` the name of each node that had to run."""
        pending = list(wanted)
        revision = self._revision
        while pending:
            cell = pending[-1]
            if not cell.stale:
                pending.pop()
                continue
            checked_at, values = cell.checked_at, []
            ready, due, failed = True, checked_at == NEVER, False
            for source in cell.inputs:
                if source.stale:
                    pending.append(source)
                    ready = False
                elif source.changed_at > checked_at:
                    due = True
                values.append(value := source.value)
                if type(value) is Failure:
                    failed = True
            if not ready:
                continue
            if due:
                try:
                    value = attempt(cell.compute, values) if failed else cell.compute(values)
                except CreditError as error:
                    value = Failure(tuple(error.diagnostics))
                if values:
                    computed.append(cell.name)
                # Early cut-off: an unchanged value keeps its old stamp, so its dependants do not run.
                if type(value) is not type(cell.value) or value != cell.value or cell.changed_at == NEVER:
                    cell.value, cell.changed_at = value, revision
            cell.checked_at, cell.stale = revision, False
            pending.pop()

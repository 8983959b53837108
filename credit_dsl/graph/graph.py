"""The dependency graph. A write only marks what depends on it, and a read recomputes what it needs.

A networkx DiGraph stores the structure, with an edge from each input to its dependant.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import networkx as nx

from credit_dsl.base.errors import CreditError
from credit_dsl.graph.cells import NEVER, Batched, Cell, Compute, Failure, Value, attempt, attempt_all
from credit_dsl.graph.trial import in_order

_MOST_BATCHED = 256
_NO_ATTRIBUTES: dict[str, object] = {}


class _Memory(NamedTuple):
    """A node of an earlier graph, kept so that an unchanged node of this one can take its value."""

    recipe: object
    inputs: tuple[str, ...]
    value: Value
    changed_at: int
    checked_at: int


class Graph:
    def __init__(self, previous: Graph | None = None, *, retry: bool = False) -> None:
        """A node added as it stood in `previous` keeps its value, unless it is a failure to `retry`."""
        self.dag: nx.DiGraph[Cell] = nx.DiGraph()
        # Nodes and edges carry no attributes, so they share one empty dict and save a large book's memory.
        vars(self.dag).update(
            dict.fromkeys(("node_attr_dict_factory", "edge_attr_dict_factory"), lambda: _NO_ATTRIBUTES)
        )
        self.cells: dict[str, Cell] = {}
        self._batched = 0
        self._revision: int = previous._revision + 1 if previous else 0
        self._memories: dict[str, _Memory] = previous._remember() if previous else {}
        if retry:
            self._memories = {
                n: each for n, each in self._memories.items() if type(each.value) is not Failure
            }

    def by_name(self) -> nx.DiGraph[str]:
        """A copy of the structure, with each node's name in place of its cell."""
        named: nx.DiGraph[str] = nx.DiGraph()
        named.add_nodes_from(self.cells)
        named.add_edges_from((source.name, cell.name) for cell in self.dag for source in self.dag.pred[cell])
        return named

    def upstream(self, cells: Iterable[Cell]) -> Iterator[Cell]:
        """The cells and all that they depend on, the nearest first."""
        for layer in nx.bfs_layers(self.dag.reverse(copy=False), list(dict.fromkeys(cells))):
            yield from layer

    def downstream(self, cell: Cell, through: Callable[[Cell], bool]) -> list[Cell]:
        """The cell, and all that depends on it by way of cells that `through` accepts, the nearest first."""
        edges = nx.generic_bfs_edges(self.dag, cell, lambda each: filter(through, each.dependants))
        return [cell, *(dependant for _, dependant in edges)]

    def _remember(self) -> dict[str, _Memory]:
        return self._memories | {
            name: _Memory(c.recipe, tuple(i.name for i in c.inputs), c.value, c.changed_at, c.checked_at)
            for name, c in self.cells.items()
        }

    def add(self, name: str, recipe: object, compute: Compute, inputs: Sequence[Cell]) -> Cell:
        """Add a node after its inputs, which is why no cycle can form."""
        assert name not in self.cells, name
        cell = self.cells[name] = Cell(name, recipe, compute, tuple(inputs))
        self._batched += isinstance(compute, Batched)
        self.dag.add_node(cell)
        for source in inputs:
            self.dag.add_edge(source, cell)
        # The DiGraph's own adjacency dict, so that a tick walks it with no call into networkx.
        cell.dependants = self.dag._succ[cell]  # type: ignore[attr-defined]
        if memory := self._memories.pop(name, None):
            cell.value, cell.changed_at = memory.value, memory.changed_at
            if memory.recipe == recipe and memory.inputs == tuple(source.name for source in inputs):
                cell.checked_at = memory.checked_at
        return cell

    def remove(self, cells: Iterable[Cell]) -> None:
        """Remove nodes that nothing else depends on."""
        for cell in cells:
            del self.cells[cell.name]
            self._batched -= isinstance(cell.compute, Batched)
            self.dag.remove_node(cell)

    def set(self, cell: Cell, recipe: object, value: Value) -> None:
        """Give an input a new value, and mark what may depend on it. Computes nothing."""
        self._revision += 1
        cell.recipe, cell.compute, cell.checked_at = recipe, lambda _: value, NEVER
        unmarked = [cell]
        while unmarked:
            cell = unmarked.pop()
            if not cell.stale:
                cell.stale = True
                unmarked += cell.dependants

    @property
    def can_batch(self) -> bool:
        return self._batched > 1

    def refresh_batched(self, wanted: Iterable[Cell], computed: list[str]) -> None:
        """Compute together the batched nodes that refreshing these cells would compute one by one."""
        waiting = [
            each for each in in_order(wanted, lambda cell: cell.stale) if isinstance(each.compute, Batched)
        ]
        for start in range(0, len(waiting) if len(waiting) > 1 else 0, _MOST_BATCHED):
            cells = waiting[start : start + _MOST_BATCHED]
            self.refresh([source for cell in cells for source in cell.inputs], computed)
            due = [c for c in cells if c.stale and any(each.changed_at > c.checked_at for each in c.inputs)]
            values = attempt_all([(cell.compute, [each.value for each in cell.inputs]) for cell in due])
            for cell, value in zip(due, values, strict=True):
                computed.append(cell.name)
                cell.value, cell.changed_at, cell.checked_at, cell.stale = (
                    value,
                    self._revision,
                    self._revision,
                    False,
                )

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

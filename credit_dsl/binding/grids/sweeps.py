"""Value many points that differ from one open what-if only in numbers, with no change to the graph."""

from __future__ import annotations

from collections.abc import Sequence

from credit_dsl.binding import editing
from credit_dsl.binding.editing import Changes
from credit_dsl.binding.engine import Engine, Query
from credit_dsl.binding.grids.forms import split
from credit_dsl.graph.cells import Cell, Failure, Value, attempt
from credit_dsl.graph.replay import Memo, Step, replay_all
from credit_dsl.graph.trial import in_order
from credit_dsl.language.resolving.context import Context
from credit_dsl.language.resolving.overrides import number_path_of


class Sweep:
    """Runs only the nodes between the varied inputs and the results, once for each distinct set of inputs."""

    def __init__(self, engine: Engine, context: Context, point: Changes, queries: Sequence[Query]) -> None:
        self._context, self._first, self._queries = context, split(point), queries
        self._paths = [number_path_of(context, path) for path, _ in self._first.literals]
        cells = [editing.literal_node(engine, context, path) for path in self._paths]
        # By a literal's place in a point, the node that takes its value.
        self._varied = {at: cell for at, cell in enumerate(cells) if cell and cells.count(cell) == 1}
        varied = list(self._varied.values())
        affected = {each for cell in varied for each in engine.graph.downstream(cell, lambda _: True)}
        affected.difference_update(varied)
        checks = list(dict.fromkeys(check for cell in varied for check in engine.guards(cell).checks))
        wanted = [cell for query in queries for cell in query.inputs]
        first = in_order(checks, affected.__contains__)
        affected.difference_update(first)
        second = in_order(wanted, affected.__contains__)
        changing = {*varied, *first, *second}
        read = (*wanted, *(source for cell in (*first, *second) for source in cell.inputs))
        fixed = list(dict.fromkeys(cell for cell in read if cell not in changing))
        engine.graph.refresh(fixed, [])
        self._fixed = [cell.value for cell in fixed]
        self._places = {cell: at for at, cell in enumerate((*fixed, *varied, *first, *second))}
        self._checks = [self._places[each] for each in checks]
        self._steps = [[self._step(cell) for cell in cells] for cells in (first, second)]
        self._memo: Memo = {}
        self._literals: dict[tuple[int, int], tuple[object, Value]] = {}

    def _step(self, cell: Cell) -> Step:
        return Step(cell, cell.compute, tuple(self._places[each] for each in cell.inputs))

    def _inputs(self, point: Changes) -> list[Value] | None:
        """The values of the varied nodes, or None if the point differs from the first in more than those."""
        form, literals = split(point)
        if form != self._first.form:
            return None
        values = []
        for at, (_, value) in enumerate(literals):
            if at not in self._varied and value is not self._first.literals[at][1]:
                return None
            if at in self._varied:
                # One object for each value, because the steps recognise their inputs by identity.
                if (at, id(value)) not in self._literals:
                    self._literals[at, id(value)] = (
                        value,
                        editing.literal_value(self._context, self._paths[at], value),
                    )
                values.append(self._literals[at, id(value)][1])
        return None if any(each is None for each in values) else values

    def _results(self, row: list[Value]) -> list[Value] | None:
        values = [
            attempt(query.compute, [row[self._places[c]] for c in query.inputs]) for query in self._queries
        ]
        return None if any(type(each) is Failure for each in values) else values

    def values(self, points: Sequence[Changes]) -> list[list[Value] | None]:
        """The results at the points, as far as the first that does not fit. None for a point that fails."""
        rows = []
        for point in points:
            if (inputs := self._inputs(point)) is None:
                break
            rows.append([*self._fixed, *inputs])
        replay_all(self._steps[0], rows, self._memo)
        passed = [not any(type(row[at]) is Failure for at in self._checks) for row in rows]
        replay_all(self._steps[1], [row for row, ok in zip(rows, passed, strict=True) if ok], self._memo)
        return [self._results(row) if ok else None for row, ok in zip(rows, passed, strict=True)]

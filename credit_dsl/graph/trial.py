"""Evaluate nodes with other values for some inputs, and leave no trace in the graph."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from credit_dsl.graph.cells import Cell, attempt


def downstream(roots: Iterable[Cell], through: Callable[[Cell], bool]) -> set[Cell]:
    """The roots, and all that depends on them by way of cells that `through` accepts."""
    found = set(roots)
    pending = list(found)
    while pending:
        for cell in pending.pop().dependants:
            if cell not in found and through(cell):
                found.add(cell)
                pending.append(cell)
    return found


def trial(wanted: Sequence[Cell], given: Mapping[Cell, Any], affected: set[Cell]) -> list[Any]:
    """The values of `wanted` if inputs were as `given`. Outside `affected`, fresh cached values serve."""
    values = dict(given)
    pending = list(wanted)
    while pending:
        cell = pending[-1]
        if cell in values:
            pending.pop()
        elif not cell.stale and cell not in affected:
            values[cell] = cell.value
        elif waiting := [source for source in cell.inputs if source not in values]:
            pending += waiting
        else:
            values[cell] = attempt(cell.compute, [values[source] for source in cell.inputs])
    return [values[cell] for cell in wanted]

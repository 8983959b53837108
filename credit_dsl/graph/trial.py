"""Evaluate nodes with other values for some inputs, and leave no trace in the graph."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

from credit_dsl.graph.cells import Cell, Value, attempt


def in_order(wanted: Iterable[Cell], among: Callable[[Cell], bool]) -> list[Cell]:
    """The wanted cells and their inputs, as far as `among` accepts them, each after its own inputs.

    An update of several inputs runs this every time, so it walks the cells directly and not through networkx.
    """
    found: dict[Cell, None] = {}
    pending = [cell for cell in wanted if among(cell)]
    while pending:
        cell = pending[-1]
        if cell not in found and (
            waiting := [each for each in cell.inputs if each not in found and among(each)]
        ):
            pending += waiting
        else:
            found[pending.pop()] = None
    return list(found)


def replay(steps: Iterable[Cell], values: dict[Cell, Value]) -> None:
    """Run cells in order, into `values`. An input that is not there is as the graph has it."""
    for cell in steps:
        inputs = [
            values[i] if i in values else _current(i, values) if i.stale else i.value for i in cell.inputs
        ]
        values[cell] = attempt(cell.compute, inputs)


def _current(cell: Cell, values: dict[Cell, Value]) -> Value:
    replay(in_order([cell], lambda each: each.stale and each not in values), values)
    return values[cell]


def trial(wanted: Sequence[Cell]) -> list[Value]:
    """The values that reading these cells would give."""
    values: dict[Cell, Value] = {}
    replay(in_order(wanted, lambda cell: cell.stale), values)
    return [values.get(cell, cell.value) for cell in wanted]

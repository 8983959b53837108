"""Evaluate a loop on all its items at once, so that a table of any length needs no node or code for each row.

Arithmetic runs on arrays. Any other function is called once for each distinct set of its arguments.
"""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from attrs import evolve
from numpy.typing import NDArray

from credit_dsl.base.columns import Column, RowSet, Vector, as_array, as_indexed
from credit_dsl.base.errors import CreditError, Fault, Location
from credit_dsl.base.indexed import Indexed, Places
from credit_dsl.formulas import operations
from credit_dsl.formulas.code import (
    Apply,
    Choice,
    Code,
    Each,
    Fold,
    Locate,
    Logic,
    Loop,
    Reading,
    Variable,
    When,
    loops_read_by,
)
from credit_dsl.formulas.collections import Items
from credit_dsl.formulas.faults import PROBLEMS, finite, located
from credit_dsl.graph.cells import Value

MOST_ITEMS = 10_000_000

_ON_ARRAYS = {
    *(operator.add, operator.sub, operator.mul, operator.pos, abs),
    *(operations.divide, operations.negate, operations.exp, operations.log, operations.sqrt),
    *(operations.logical_not, operations.zero_below_half_cent),
    *(operations.Compare(symbol) for symbol in operations.COMPARISONS),
    *(operations.Aggregate(name) for name in ("min", "max", "sum")),
}


class _Listed(NamedTuple):
    """The entries of a list or a table, each with its label."""

    values: Vector
    labels: Sequence[object]


class _Frame(NamedTuple):
    """Some combinations of items. By depth: a loop's source, and its item in each combination."""

    size: int
    loops: Mapping[int, tuple[RowSet | _Listed, Places]]

    def at(self, places: Places) -> _Frame:
        return _Frame(len(places), {depth: (each, own[places]) for depth, (each, own) in self.loops.items()})

    def place(self, at: int) -> Location | None:
        for source, own in reversed(list(self.loops.values())):
            if isinstance(source, RowSet) and source.place:
                return source.place(int(own[at]))
        return None


def _taken(vector: Vector, places: Places) -> Vector:
    return vector.taken(places) if isinstance(vector, Indexed) else vector[places]


def _listed(collections: Sequence[Value]) -> _Listed:
    values = [item for each in collections for item in (each.values() if isinstance(each, dict) else each)]
    labels = [label for each in collections for label in each]
    vector = Indexed(values, np.arange(len(values)))
    return _Listed(vector if (array := as_array(vector)) is None else array, labels)


def _read(code: Variable, frame: _Frame) -> Vector:
    source, places = frame.loops[code.depth]
    if code.reading is Reading.LABEL:
        return Indexed([_label(source, at) for at in places.tolist()], np.arange(len(places)))
    if isinstance(source, _Listed):
        return _taken(source.values, places)
    column = source.term(code.column) if isinstance(code.column, str) and source.term else code.column
    assert isinstance(column, Column)
    if len(column.missing) < len(source):
        message = "a loan block has no cell in this column of the tape"
        column = column.padded(len(source), Fault("not-given", message, "test it first with known(...)"))
    missing, wrong = column.missing[places], column.unreadable[places]
    if (wrong := wrong | missing if code.reading is Reading.VALUE else wrong).any():
        problem = column.refuse(int(places[wrong.argmax()]))
        raise problem if isinstance(problem, CreditError) else located(problem, code.location)
    if code.reading is Reading.IS_KNOWN:
        return ~missing
    values = _taken(column.values, places)
    if not missing.any():
        return values
    indexed = as_indexed(values)
    return Indexed([*indexed.values, None], np.where(missing, len(indexed.values), indexed.index.astype(int)))


def _label(source: RowSet | _Listed, at: int) -> str:
    if isinstance(source, RowSet):
        place = source.place(at) if source.place else None
        return f"line {place.line}" if place else f"row {at + 1}"
    label = source.labels[at]
    return f"{label:g}" if isinstance(label, float) else str(label)


def _combinations(arguments: Sequence[Indexed[Any]], size: int) -> tuple[Places, Places]:
    """The first row that has each distinct set of arguments, and for each row which set it has."""
    first, index = np.zeros(1, np.int64), np.zeros(size, np.int64)
    for each in arguments:
        if len(each.values) > 1:
            combined = index * len(each.values) + each.index
            _, first, index = np.unique(combined, return_index=True, return_inverse=True)
    return first, index


def _apply(
    function: Callable[..., Value], arguments: list[Vector], frame: _Frame, blame: Location | Locate
) -> Vector:
    if any(function == each for each in _ON_ARRAYS):
        arrays = [as_array(each) for each in arguments]
        if all(each is not None for each in arrays):
            with np.errstate(all="ignore"):
                result: NDArray[Any] = function(*arrays)
            # Otherwise each row is worked out alone below, to find the one that fails.
            if np.isfinite(result).all():
                return result
    indexed = [as_indexed(each) for each in arguments]
    first, index = _combinations(indexed, frame.size)
    results: list[Value] = [None] * len(first)
    for at in np.argsort(first).tolist():
        row = int(first[at])
        try:
            results[at] = finite(function(*(each[row] for each in indexed)))
        except PROBLEMS as problem:
            (error,), place = located(problem, blame).diagnostics, frame.place(row)
            where = f", for line {place.line} of {place.file}" if place else ""
            raise CreditError(evolve(error, message=error.message + where)) from None
    return Indexed(results, index)


def _merged(holds: NDArray[np.bool_], chosen: Vector, other: Vector) -> Vector:
    sides = as_array(chosen), as_array(other)
    if sides[0] is not None and sides[1] is not None:
        merged = np.empty(len(holds), sides[0].dtype)
        merged[holds], merged[~holds] = sides
        return merged
    left, right, index = as_indexed(chosen), as_indexed(other), np.empty(len(holds), np.int64)
    index[holds], index[~holds] = left.index, right.index.astype(np.int64) + len(left.values)
    return Indexed([*left.values, *right.values], index)


class Looping:
    """`once` evaluates code that reads no loop's variable."""

    def __init__(self, once: Callable[[Code], Value]) -> None:
        self._once = once

    def _holds(self, test: Code, frame: _Frame) -> NDArray[np.bool_]:
        if (holds := as_array(self._vector(test, frame))) is None:
            message = "a test in a loop over rows cannot differ from path to path"
            raise Fault("not-simulated", message, "take the statistic first, and test that")
        return holds.astype(bool)

    def _vector(self, code: Code, frame: _Frame) -> Vector:
        if not frame.size:
            return np.zeros(0)
        if not loops_read_by(code):
            return Indexed.repeated(self._once(code), frame.size)
        match code:
            case Variable():
                return _read(code, frame)
            case Apply():
                arguments = [self._vector(each, frame) for each in code.arguments]
                return _apply(code.function, arguments, frame, code.blame)
            case Fold():
                result = self._vector(code.first, frame)
                for (function, operand), place in zip(code.rest, code.locations, strict=True):
                    result = _apply(function, [result, self._vector(operand, frame)], frame, place)
                return result
            case Logic():
                undecided: Places = np.arange(frame.size)
                for operand in code.operands:
                    undecided = undecided[self._holds(operand, frame.at(undecided)) != code.settled_by]
                answer = np.full(frame.size, code.settled_by)
                answer[undecided] = not code.settled_by
                return answer
            case Choice():
                return self._choice(code, frame)
            case When():
                holds = self._holds(code.test, frame)
                chosen = as_indexed(self._vector(code.value, frame.at(np.flatnonzero(holds))))
                pairs = Indexed([(True, each) for each in chosen.values], chosen.index)
                return _merged(holds, pairs, Indexed.repeated((False, None), int((~holds).sum())))
        assert isinstance(code, Each)
        inner = [self.items(code, frame.at(np.array([row]))) for row in range(frame.size)]
        return Indexed(inner, np.arange(frame.size))

    def _choice(self, code: Choice, frame: _Frame) -> Vector:
        holds = self._holds(code.test, frame)
        if holds.all() or not holds.any():
            return self._vector(code.then if holds[0] else code.otherwise, frame)
        chosen = self._vector(code.then, frame.at(np.flatnonzero(holds)))
        return _merged(holds, chosen, self._vector(code.otherwise, frame.at(np.flatnonzero(~holds))))

    def _enter(self, loop: Loop, frame: _Frame, repeats: int) -> _Frame:
        """Each combination so far, with each item of one more loop."""
        sources = as_indexed(self._vector(loop.source, frame))
        lengths = np.array([len(each) for each in sources.values], np.int64)
        counts = lengths[sources.index]
        if counts.sum() * repeats > MOST_ITEMS:
            message = f"this has more than {MOST_ITEMS:,} items, counting the loops around it"
            raise located(Fault("limit", message, "loop over fewer, or group them with by"), loop.location)
        first = sources.values[0] if sources.values else ()
        source = first if isinstance(first, RowSet) else _listed(sources.values)
        outer = np.repeat(np.arange(frame.size), counts)
        starts = (lengths.cumsum() - lengths)[sources.index] - (counts.cumsum() - counts)
        places = np.arange(len(outer)) + starts[outer]
        inner = _Frame(len(outer), {**frame.at(outer).loops, loop.depth: (source, places)})
        return inner.at(np.flatnonzero(self._holds(loop.test, inner))) if loop.test else inner

    def items(self, code: Each, frame: _Frame | None = None) -> Items:
        # An inner loop is run once for each item of the loops around it.
        sizes = (len(each) if isinstance(each, RowSet) else len(each.labels) for each, _ in _sources(frame))
        repeats, frame = functools.reduce(operator.mul, sizes, 1), frame or _Frame(1, {})
        for loop in code.loops:
            frame = self._enter(loop, frame, repeats)
        keys = None if code.key is None else as_indexed(self._vector(code.key, frame))
        return Items(keys, self._vector(code.body, frame))


def _sources(frame: _Frame | None) -> list[tuple[RowSet | _Listed, Places]]:
    return list(frame.loops.values()) if frame else []

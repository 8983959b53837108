"""Functions of lists and tables, and the ways in which a loop's items are put together."""

from __future__ import annotations

import functools
from collections import OrderedDict
from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np
from attrs import frozen

from credit_dsl.base.columns import Vector, as_array, as_list
from credit_dsl.base.errors import Fault
from credit_dsl.base.indexed import Indexed
from credit_dsl.formulas.operations import Collection, Compare, Gather, ordinal
from credit_dsl.graph.cells import Value

LONGEST_RANGE = 1_000_000
_REDUCTIONS = {"min": np.minimum, "max": np.maximum, "all": np.logical_and, "any": np.logical_or}


@frozen(eq=False)
class Items:
    """The items of a loop that passed its tests, with their keys if they have any."""

    keys: Indexed[Any] | None
    values: Vector


def as_key(value: Value) -> Hashable:
    """A whole number is the same key however it was worked out, and prints with no point."""
    if isinstance(value, np.ndarray):
        raise Fault("not-simulated", "a key cannot differ from path to path", "use a fixed key")
    key: Hashable = int(value) if isinstance(value, float) and value.is_integer() else value
    return key


def _reduced(name: str, items: Items) -> Iterator[tuple[Hashable, Value]]:
    """One figure for each key, in the order in which the keys first appear."""
    keys = items.keys.mapped(as_key) if items.keys else Indexed.repeated(None, len(items.values))
    if (values := as_array(items.values)) is None or not len(values):
        yield from zip(keys, as_list(items.values), strict=True)
        return
    for key, rows in sorted(keys.users(), key=lambda each: each[1][0]):
        yield key, _REDUCTIONS.get(name, np.add).reduce(values[rows] + 0.0).item()


@frozen
class Collect:
    """Put together the parts of a loop. Each is Items, or the pair that a When gives."""

    # "list", "table", or the name of an aggregate such as "sum".
    name: str
    is_keyed: bool

    def _entries(self, parts: tuple[Value, ...]) -> Iterator[tuple[Hashable, Value, Value]]:
        for part in parts:
            if not isinstance(part, Items):
                holds, value = part
                if value is not None:
                    yield (as_key(value[0]), holds, value[1]) if self.is_keyed else (None, holds, value)
            elif self.name in ("list", "table"):
                keys = part.keys.mapped(as_key) if part.keys else [None] * len(part.values)
                yield from ((key, True, each) for key, each in zip(keys, as_list(part.values), strict=True))
            else:
                yield from ((key, True, each) for key, each in _reduced(self.name, part))

    def __call__(self, *parts: Value) -> Value:
        groups: dict[Hashable, list[tuple[Value, Value]]] = {}
        for key, holds, value in self._entries(parts):
            if holds is not True and np.ndim(holds) and (self.is_keyed or self.name == "list"):
                message = "which entries this has differs from path to path"
                raise Fault("not-simulated", message, "keep them all, and choose their values with if(...)")
            groups.setdefault(key, []).append((holds, value))
        if self.name == "list":
            return tuple(value for _, value in groups.get(None, ()))
        if not self.is_keyed:
            return Gather(self.name)(*groups.get(None, ()))
        if self.name != "table":
            return OrderedDict((key, Gather(self.name)(*each)) for key, each in groups.items())
        for key in (key for key, each in groups.items() if len(each) > 1):
            hint = "give each item a key of its own, or add them up with sum(... by key)"
            raise Fault("duplicate", f"more than one item has the key {key}", hint)
        return OrderedDict((key, each[0][1]) for key, each in groups.items())


def values_of(collection: Collection) -> list[Value]:
    return list(collection.values() if isinstance(collection, dict) else collection)


def whole_numbers(first: float, last: float) -> tuple[float, ...]:
    """Empty where the last is before the first."""
    if np.ndim(first) or np.ndim(last) or max(abs(each - round(each)) for each in (first, last)) > 1e-9:
        raise Fault("out-of-range", "the ends of a range must be whole numbers", "use round(...)")
    if last - first >= LONGEST_RANGE:
        raise Fault("limit", f"a range may have at most {LONGEST_RANGE:,} numbers", "shorten it")
    return tuple(map(float, range(round(first), round(last) + 1)))


@frozen
class Contains:
    """Among a list's entries, or a table's keys."""

    # Empty where they are known only when the collection is.
    keys: tuple[Hashable, ...]
    is_table: bool

    def __call__(self, value: Value, collection: Collection) -> Value:
        if any(isinstance(each, np.ndarray) for each in (value, *collection)):
            return functools.reduce(np.logical_or, (value == each for each in collection), False)
        return value in collection


@frozen
class Lookup:
    """Each entry holds up to and including its key, and the last holds for ever."""

    # Empty where they are known only when the table is.
    keys: tuple[Hashable, ...]

    def __call__(self, table: dict[Any, Value], at: Value) -> Value:
        if not table:
            raise Fault("empty", "the table has no entries", "give it at least one")
        *earlier, last = sorted(table, key=ordinal)
        if not isinstance(at, np.ndarray):
            return table[next((key for key in earlier if ordinal(at) <= ordinal(key)), last)]
        return np.select([at <= key for key in earlier] + [at == at], [table[k] for k in (*earlier, last)])


@frozen
class Largest:
    # None where it is known only when it is computed.
    count: int | None

    def __call__(self, collection: Collection, count: int) -> tuple[Value, ...]:
        values = values_of(collection)
        if any(isinstance(each, np.ndarray) for each in values):
            return tuple(np.sort(np.broadcast_arrays(*values), axis=0)[::-1][:count])
        return tuple(sorted(values, key=ordinal, reverse=True)[:count])


def differences(
    left: Value, right: Value, tolerance: Value
) -> Iterator[tuple[tuple[Hashable, ...], Value, Value]]:
    """The keys that lead to each pair of entries that differ, and the two. One that is absent is None."""
    if isinstance(left, dict | tuple) and isinstance(right, dict | tuple):
        ours, theirs = (
            each if isinstance(each, dict) else dict(enumerate(each, 1)) for each in (left, right)
        )
        for key in ours | theirs:
            for keys, *pair in differences(ours.get(key), theirs.get(key), tolerance):
                yield (key, *keys), pair[0], pair[1]
    elif left is None or right is None or not np.all(Compare("==")(left, right, tolerance)):
        yield (), left, right


@frozen
class CompareEntries:
    """`==` or `!=` on two lists or tables."""

    symbol: str

    def __call__(self, left: Collection, right: Collection, tolerance: Value = None) -> Value:
        equal: Value = np.True_
        for _, ours, theirs in differences(left, right, tolerance):
            equal &= ours is not None and theirs is not None and Compare("==")(ours, theirs, tolerance)
        answer = equal == (self.symbol == "==")
        return answer if np.ndim(answer) else bool(answer)

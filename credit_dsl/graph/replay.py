"""Run a fixed list of steps on many sets of inputs, and compute each step once for the inputs that share it.

This is how the points of a grid, the probes of a goal seek and the expressions of a simulation share work.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from credit_dsl.graph.cells import Compute, Value, attempt_all


class Step(NamedTuple):
    # Steps with the same object here compute the same function.
    recipe: object
    compute: Compute
    # Where its inputs stand in a row: the row's own values come first, then each step's result.
    places: tuple[int, ...]


class _Result(NamedTuple):
    value: Value
    # These are kept alive so that no other object can come to have one of the ids in the key.
    recipe: object
    inputs: list[Value]


# By the id of a recipe, then by the ids of the inputs: the results of the last replay that had that recipe.
Memo = dict[int, dict[tuple[int, ...], _Result]]


def _is_same(new: Value, old: Value) -> bool:
    # A value that holds an array may have no one answer to ==.
    with suppress(ValueError):
        return type(new) is type(old) and not isinstance(new, np.ndarray) and bool(new == old)
    return False


def replay_all(steps: Sequence[Step], rows: Sequence[list[Value]], memo: Memo) -> None:
    """Append each step's result to each row. A step that fails gives a Failure."""
    used: Memo = {}
    for recipe, compute, places in steps:
        earlier, results = memo.get(id(recipe), {}), used.setdefault(id(recipe), {})
        keys, missing = [], {}
        for row in rows:
            inputs = [row[place] for place in places]
            keys.append(key := tuple(map(id, inputs)))
            if key in earlier:
                results[key] = earlier[key]
            elif key not in results:
                missing[key] = inputs
        if missing:
            last = next(reversed((results or earlier).values()), None)
            for (key, inputs), value in zip(
                missing.items(), attempt_all([(compute, each) for each in missing.values()]), strict=True
            ):
                # An unchanged value stays the same object, so that the steps after it find it in the memo.
                is_unchanged = last is not None and _is_same(value, last.value)
                results[key] = last = _Result(last.value if last and is_unchanged else value, recipe, inputs)
        for row, key in zip(rows, keys, strict=True):
            row.append(results[key].value)
    memo.update(used)


def bytes_in(memo: Memo) -> int:
    """Roughly how much the memo holds, counting the values that say how large they are."""
    return sum(getattr(each.value, "nbytes", 0) for results in memo.values() for each in results.values())

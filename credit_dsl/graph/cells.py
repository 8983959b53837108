"""One node's cached value, and how it is computed."""

from __future__ import annotations

from collections.abc import Callable, Collection
from typing import Any, TypeAlias

from attrs import frozen

from credit_dsl.base.errors import CreditError, Diagnostic, distinct

# What a node holds. Its type follows from its unit, which is checked when a book loads and not by mypy.
Value: TypeAlias = Any
Compute = Callable[[list[Value]], Value]

NEVER = -1


@frozen
class Failure:
    """The value of a node that could not be computed. It flows downstream like any other."""

    causes: tuple[Diagnostic, ...]


@frozen(eq=False)
class Guarded:
    """A computation that may not need all its inputs, and so fails only if it unwraps one that has failed."""

    compute: Compute
    may_skip: frozenset[int]

    def __call__(self, values: list[Value]) -> Value:
        return self.compute(values)


class Cell:
    """Invariant: a cell that is not stale has no stale input, and its value is what `compute` would give."""

    __slots__ = (
        "changed_at",
        "checked_at",
        "compute",
        "dependants",
        "inputs",
        "name",
        "recipe",
        "stale",
        "value",
    )

    def __init__(self, name: str, recipe: object, compute: Compute, inputs: tuple[Cell, ...]) -> None:
        self.name = name
        # Cells with equal recipes compute the same function of their inputs.
        self.recipe = recipe
        self.compute = compute
        # A tuple, because the order of the arguments matters and an input may be read twice.
        self.inputs = inputs
        self.dependants: Collection[Cell] = ()
        self.value: Value = None
        self.stale = True
        self.changed_at = NEVER
        self.checked_at = NEVER


def attempt(compute: Compute, values: list[Value]) -> Value:
    """The result of `compute`, or the failure that it or its inputs came to."""
    for position, value in enumerate(values):
        if type(value) is Failure and not (isinstance(compute, Guarded) and position in compute.may_skip):
            return Failure(distinct(c for each in values if type(each) is Failure for c in each.causes))
    try:
        return compute(values)
    except CreditError as error:
        return Failure(tuple(error.diagnostics))


def unwrap(value: Value) -> Value:
    if type(value) is Failure:
        raise CreditError(*value.causes)
    return value

"""One node's cached value, and how it is computed."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from typing import Any, TypeAlias

from attrs import frozen

from credit_dsl.base.errors import CreditError, Diagnostic, Fault, distinct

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


@frozen(eq=False)
class Batched:
    """A computation that is faster when it is done together with others that have the same `compute_all`."""

    compute: Compute
    # Gives the arguments of one call from a node's inputs.
    arguments: Callable[[list[Value]], Sequence[Value]]
    compute_all: Callable[[list[Sequence[Value]]], list[Value]]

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


def attempt_all(calls: Sequence[tuple[Compute, list[Value]]]) -> list[Value]:
    """The same for several computations, with the batched ones done together."""
    groups: dict[Callable[[list[Sequence[Value]]], list[Value]], dict[int, Sequence[Value]]] = {}
    for number, (compute, values) in enumerate(calls if len(calls) > 1 else ()):
        if isinstance(compute, Batched) and not any(type(each) is Failure for each in values):
            groups.setdefault(compute.compute_all, {})[number] = compute.arguments(values)
    results: dict[int, Value] = {}
    for compute_all, group in groups.items():
        # If any fails, each is computed alone, so that it gets its own error.
        with suppress(CreditError, Fault, ArithmeticError):
            results |= zip(group, compute_all([*group.values()]), strict=True) if len(group) > 1 else ()
    return [results[n] if n in results else attempt(*call) for n, call in enumerate(calls)]


def unwrap(value: Value) -> Value:
    if type(value) is Failure:
        raise CreditError(*value.causes)
    return value

"""Turn code into a Python function, once."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from operator import itemgetter
from typing import Protocol

import numpy as np
from attrs import field, frozen

from credit_dsl.base.errors import CreditError, Fault, Location
from credit_dsl.formulas.code import (
    Apply,
    Code,
    Constant,
    Deferred,
    Fold,
    Function,
    Input,
    Locate,
    Logic,
    State,
    When,
    parts_of,
)
from credit_dsl.graph.cells import Guarded, Value, unwrap


class Paths(Protocol):
    """State with a path axis. Only the `active` paths reach the rule at hand."""

    active: Value


_NUMBERS = (float, np.ndarray)
_PROBLEMS = (Fault, OverflowError, ZeroDivisionError)

Evaluate = Callable[[Sequence[Value], Paths | None], Value]


@frozen
class Formula:
    """An expression on a waterfall's state, with the book's values already filled in."""

    _code: Code
    _values: tuple[Value, ...]
    _evaluate: Evaluate = field(eq=False, repr=False)

    def __call__(self, state: Paths) -> Value:
        return self._evaluate(self._values, state)


@frozen
class Closure:
    _code: Function = field(repr=False)
    _given: tuple[Value, ...] = field(repr=False)
    _steps: list[tuple[Evaluate, tuple[int, ...]]] = field(eq=False, repr=False)

    def __call__(self, *arguments: Value) -> Value:
        slots = [*self._given, *arguments]
        for evaluate, places in self._steps:
            slots.append(evaluate([slots[place] for place in places], None))
        return slots[-1]


def _located(problem: Exception, blame: Location | Locate) -> CreditError:
    fault = (
        problem
        if isinstance(problem, Fault)
        else Fault("overflow", "the result is out of range", "check the sizes of the inputs")
    )
    return CreditError(fault.at(blame if isinstance(blame, Location) else blame(fault)))


def _finite(result: Value, state: Paths | None) -> Value:
    if isinstance(result, float):
        if not math.isfinite(result):
            raise OverflowError
        return float(result)
    if type(result) is np.ndarray and result.dtype.kind == "f":
        _require_finite(result, state)
    return result


def _run(
    function: Callable[..., Value], arguments: list[Value], blame: Location | Locate, state: Paths | None
) -> Value:
    try:
        return _finite(function(*arguments), state)
    except _PROBLEMS as problem:
        raise _located(problem, blame) from None


def _require_finite(result: Value, state: Paths | None) -> None:
    finite = np.isfinite(result)
    if not finite.all() and (state is None or (state.active & ~finite).any()):
        raise Fault(
            "arithmetic",
            "this has no value: it divides by zero, overflows, or takes a root or log below zero",
            "guard it with a test, as in: if x > 0 { ... }",
        )


def compile_code(code: Code) -> Evaluate:
    match code:
        case Constant(value):
            return lambda values, state: value
        case Input(index):
            return lambda values, state: unwrap(values[index])
        case State():
            return lambda values, state: state
        case Deferred(body):
            evaluate = compile_code(body)
            return lambda values, state: Formula(body, tuple(values), evaluate)
        case Apply():
            return _compile_apply(code)
        case Fold():
            return _compile_fold(code)
        case Logic():
            return _compile_logic(code)
        case When():
            return _compile_when(code)
        case Function():
            given = [compile_code(each) for each in code.given]
            steps = [(compile_code(step), places) for step, places in code.steps]
            return lambda values, state: Closure(code, tuple(each(values, state) for each in given), steps)


def _compile_apply(code: Apply) -> Evaluate:
    function, blame = code.function, code.blame
    parts = [compile_code(argument) for argument in code.arguments]
    return lambda values, state: _run(function, [part(values, state) for part in parts], blame, state)


def compile_node(code: Code) -> Callable[[list[Value]], Value]:
    """A function of a node's inputs. Most are one call on inputs and constants, which gets one frame."""
    if isinstance(code, Constant):
        return lambda values: code.value
    if not (isinstance(code, Apply) and all(isinstance(each, Input | Constant) for each in code.arguments)):
        evaluate, parts = compile_code(code), list(parts_of(code))

        def general(values: list[Value]) -> Value:
            return evaluate(values, None)

        # `x != 0 and y / x > 1` must hold up when the division is a node of its own.
        if any(isinstance(each, Logic | When) for each in parts) and not any(
            isinstance(each, Deferred) for each in parts
        ):
            return Guarded(general, frozenset(each.index for each in parts if isinstance(each, Input)))
        return general
    function, blame, constants, places = code.function, code.blame, list[Value](), []
    for each in code.arguments:
        if isinstance(each, Constant):
            constants.insert(0, each.value)
        places.append(each.index if isinstance(each, Input) else -len(constants))
    # For one place, or none, itemgetter would not give a tuple.
    pick = itemgetter(*places) if len(places) > 1 else lambda slots: [slots[place] for place in places]

    def compute(values: list[Value]) -> Value:
        try:
            result = function(*pick(values + constants))
            return _finite(result, None) if isinstance(result, _NUMBERS) else result
        except _PROBLEMS as problem:
            raise _located(problem, blame) from None

    return compute


def _compile_fold(code: Fold) -> Evaluate:
    first = compile_code(code.first)
    rest = [
        (op, compile_code(operand), at) for (op, operand), at in zip(code.rest, code.locations, strict=True)
    ]

    def evaluate(values: Sequence[Value], state: Paths | None) -> Value:
        result = first(values, state)
        for operator, operand, location in rest:
            result = _run(operator, [result, operand(values, state)], location, state)
        return result

    return evaluate


def _compile_logic(code: Logic) -> Evaluate:
    operands, settled_by = [compile_code(operand) for operand in code.operands], code.settled_by

    def evaluate(values: Sequence[Value], state: Paths | None) -> Value:
        undecided: Value = np.True_
        active = state and state.active
        for operand in operands:
            undecided = undecided & (operand(values, state) != settled_by)
            if not undecided.any():
                break
            if state:
                state.active = active & undecided
        if state:
            state.active = active
        answer = undecided != settled_by
        return answer if answer.ndim else bool(answer)

    return evaluate


def _compile_when(code: When) -> Evaluate:
    test, value = compile_code(code.test), compile_code(code.value)

    def evaluate(values: Sequence[Value], state: Paths | None) -> Value:
        holds, active = test(values, state), state and state.active
        if not np.any(holds):
            return False, None
        if state:
            state.active = active & holds
        result = value(values, state)
        if state:
            state.active = active
        return holds, result

    return evaluate

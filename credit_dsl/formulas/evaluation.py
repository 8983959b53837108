"""Turn code into a Python function, once."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np
from attrs import field, frozen

from credit_dsl.errors import CreditError, Fault, Location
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
)


class Paths(Protocol):
    """State with a path axis. Only the `active` paths reach the rule at hand."""

    active: Any


Evaluate = Callable[[Sequence[Any], Any], Any]


@frozen
class Formula:
    """An expression on a waterfall's state, with the book's values already filled in."""

    _code: Code
    _values: tuple[Any, ...]
    _evaluate: Evaluate = field(eq=False, repr=False)

    def __call__(self, state: Paths) -> Any:
        return self._evaluate(self._values, state)


@frozen
class _Closure:
    _code: Function = field(repr=False)
    _given: tuple[Any, ...] = field(repr=False)
    _steps: list[tuple[Evaluate, tuple[int, ...]]] = field(eq=False, repr=False)

    def __call__(self, *arguments: Any) -> Any:
        line = [*self._given, *arguments]
        for evaluate, places in self._steps:
            line.append(evaluate([line[place] for place in places], None))
        return line[-1]


def _run(function: Callable[..., Any], arguments: list[Any], blame: Location | Locate, state: Any) -> Any:
    try:
        result = function(*arguments)
        if isinstance(result, float):
            if not math.isfinite(result):
                raise OverflowError
            return float(result)
        if type(result) is np.ndarray and result.dtype.kind == "f":
            _require_finite(result, state)
        return result
    except (OverflowError, ZeroDivisionError):
        fault = Fault("overflow", "the result is out of range", "check the sizes of the inputs")
    except Fault as raised:
        fault = raised
    raise CreditError(fault.at(blame if isinstance(blame, Location) else blame(fault)))


def _require_finite(result: Any, state: Paths | None) -> None:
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
            return lambda values, state: values[index]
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
        case Function():
            given = [compile_code(each) for each in code.given]
            steps = [(compile_code(step), places) for step, places in code.steps]
            return lambda values, state: _Closure(code, tuple(each(values, state) for each in given), steps)


def _compile_apply(code: Apply) -> Evaluate:
    function, blame = code.function, code.blame
    indices = [argument.index for argument in code.arguments if isinstance(argument, Input)]
    if len(indices) == len(code.arguments):
        return lambda values, state: _run(function, [values[i] for i in indices], blame, state)
    parts = [compile_code(argument) for argument in code.arguments]
    return lambda values, state: _run(function, [part(values, state) for part in parts], blame, state)


def _compile_fold(code: Fold) -> Evaluate:
    first = compile_code(code.first)
    rest = [
        (op, compile_code(operand), at) for (op, operand), at in zip(code.rest, code.locations, strict=True)
    ]

    def evaluate(values: Sequence[Any], state: Any) -> Any:
        result = first(values, state)
        for operator, operand, location in rest:
            result = _run(operator, [result, operand(values, state)], location, state)
        return result

    return evaluate


def _compile_logic(code: Logic) -> Evaluate:
    operands, settled_by = [compile_code(operand) for operand in code.operands], code.settled_by

    def evaluate(values: Sequence[Any], state: Any) -> Any:
        undecided: Any = np.True_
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

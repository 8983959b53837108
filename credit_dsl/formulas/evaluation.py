"""Turn code into a Python function, once."""

from __future__ import annotations

import functools
from collections.abc import Callable, Hashable, Sequence
from operator import itemgetter
from typing import TypeVar

import numpy as np
from attrs import evolve, field, frozen

from credit_dsl.base.errors import Fault, Location
from credit_dsl.formulas.code import (
    Apply,
    Choice,
    Code,
    Constant,
    Deferred,
    Each,
    Fold,
    Function,
    Input,
    Locate,
    Logic,
    Recall,
    State,
    Variable,
    When,
    parts_of,
)
from credit_dsl.formulas.faults import PROBLEMS, finite, located
from credit_dsl.formulas.loops import Looping
from credit_dsl.formulas.operations import by_path
from credit_dsl.graph.cells import Batched, Compute, Guarded, Value, unwrap
from credit_dsl.graph.replay import Memo, Step, replay_all

F = TypeVar("F", bound=Callable[..., object])

_NUMBERS = (float, np.ndarray)

# Takes a node's inputs, and a waterfall's period, or the mask of the simulated paths that reach this code.
Evaluate = Callable[[Sequence[Value], object], Value]


@frozen(slots=False)
class Formula:
    """An expression on a waterfall's state, with the book's values already filled in."""

    code: Code
    values: tuple[Value, ...]

    @functools.cached_property
    def calls(self) -> list[int]:
        """The indices of the values that it reads and that are formulas themselves."""
        read = {each.index for each in parts_of(self.code) if isinstance(each, Input)}
        return [index for index in sorted(read) if isinstance(self.values[index], Formula)]

    @functools.cached_property
    def outline(self) -> Hashable:
        """Equal for formulas that come from one checked expression, and differ only in their values."""
        return _Identity(self.code), *(self.values[index].outline for index in self.calls)

    def __call__(self, period: object) -> Value:
        """Its value in a period, if it reads nothing that differs from path to path."""
        return compile_code(self.code)(self.values, period)


class _Identity(int):
    """An object's id. It keeps the object alive, so that no other can come to have that id."""

    def __new__(cls, item: object) -> _Identity:
        identity = super().__new__(cls, id(item))
        vars(identity)["item"] = item
        return identity


@frozen
class Closure:
    """The value of a Function."""

    code: Function = field(repr=False)
    given: tuple[Value, ...] = field(repr=False)
    _steps: list[Step] = field(eq=False, repr=False)

    @classmethod
    def of(cls, code: Function, given: tuple[Value, ...]) -> Closure:
        return cls(code, given, [Step(step, compile_node(step), places) for step, places in code.steps])

    def map(self, calls: Sequence[Sequence[Value]], memo: Memo) -> list[Value]:
        """The result of each call, or its Failure. Calls share work with each other, and through the memo."""
        rows = [[*self.given, *arguments] for arguments in calls]
        replay_all(self._steps, rows, memo)
        return [row[-1] for row in rows]


def computed_together(compute_all: Callable[[list[Sequence[Value]]], list[Value]]) -> Callable[[F], F]:
    """Give a step a faster way to work out several calls at once. It takes a list of arguments for each."""

    def declare(function: F) -> F:
        vars(function)["compute_all"] = compute_all
        return function

    return declare


def _run(
    function: Callable[..., Value], arguments: list[Value], blame: Location | Locate, state: object
) -> Value:
    try:
        return finite(function(*arguments), state)
    except PROBLEMS as problem:
        raise located(problem, blame) from None


def compile_code(code: Code) -> Evaluate:
    match code:
        case Constant(value):
            return lambda values, state: value
        case Input(index):
            return lambda values, state: unwrap(values[index])
        case State():
            return lambda values, state: state
        case Deferred(body):
            return lambda values, state: Formula(body, tuple(values))
        case Apply():
            return _compile_apply(code)
        case Fold():
            return _compile_fold(code)
        case Logic():
            return _compile_logic(code)
        case When():
            return _compile_when(code)
        case Choice():
            return _compile_choice(code)
        case Each():
            return _compile_each(code)
        case Variable() | Recall():
            raise AssertionError("only a loop or a waterfall evaluates this")
        case Function():
            given = [compile_code(each) for each in code.given]
            compiled = Closure.of(code, ())
            return lambda values, state: evolve(compiled, given=tuple(each(values, state) for each in given))


def _compile_apply(code: Apply) -> Evaluate:
    function, blame = code.function, code.blame
    parts = [compile_code(argument) for argument in code.arguments]
    return lambda values, state: _run(function, [part(values, state) for part in parts], blame, state)


def compile_node(code: Code) -> Compute:
    if isinstance(code, Apply) and (compute_all := getattr(code.function, "compute_all", None)):
        parts = [compile_code(each) for each in code.arguments]
        return Batched(_compile_one(code), lambda values: [each(values, None) for each in parts], compute_all)
    return _compile_one(code)


def _compile_one(code: Code) -> Compute:
    """A function of a node's inputs. Most are one call on inputs and constants, which gets one frame."""
    if isinstance(code, Constant):
        return lambda values: code.value
    if not (isinstance(code, Apply) and all(isinstance(each, Input | Constant) for each in code.arguments)):
        evaluate, parts = compile_code(code), list(parts_of(code))

        def general(values: list[Value]) -> Value:
            return evaluate(values, None)

        # `x != 0 and y / x > 1` must hold up when the division is a node of its own.
        if any(isinstance(each, Logic | When | Choice | Each) for each in parts) and not any(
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
            return finite(result) if isinstance(result, _NUMBERS) else result
        except PROBLEMS as problem:
            raise located(problem, blame) from None

    return compute


def _compile_fold(code: Fold) -> Evaluate:
    first = compile_code(code.first)
    rest = [
        (op, compile_code(operand), at) for (op, operand), at in zip(code.rest, code.locations, strict=True)
    ]

    def evaluate(values: Sequence[Value], state: object) -> Value:
        result = first(values, state)
        for operator, operand, location in rest:
            result = _run(operator, [result, operand(values, state)], location, state)
        return result

    return evaluate


def _among(state: object, paths: Value) -> object:
    """The state for code that is reached only on some of a simulation's paths."""
    if not isinstance(paths, np.ndarray):
        return state
    return paths & state if isinstance(state, np.ndarray) else paths


def _compile_logic(code: Logic) -> Evaluate:
    operands, settled_by = [compile_code(operand) for operand in code.operands], code.settled_by

    def evaluate(values: Sequence[Value], state: object) -> Value:
        undecided: Value = np.True_
        for operand in operands:
            undecided = undecided & (operand(values, _among(state, undecided)) != settled_by)
            if not undecided.any():
                break
        answer = undecided != settled_by
        return answer if answer.ndim else bool(answer)

    return evaluate


def _compile_when(code: When) -> Evaluate:
    test, value = compile_code(code.test), compile_code(code.value)

    def evaluate(values: Sequence[Value], state: object) -> Value:
        holds = test(values, state)
        return (holds, value(values, _among(state, holds))) if np.any(holds) else (False, None)

    return evaluate


def _compile_choice(code: Choice) -> Evaluate:
    test, then, otherwise = map(compile_code, (code.test, code.then, code.otherwise))

    def evaluate(values: Sequence[Value], state: object) -> Value:
        holds = test(values, state)
        if np.all(holds) or not np.any(holds):
            return (then if np.all(holds) else otherwise)(values, state)
        sides = then(values, _among(state, holds)), otherwise(values, _among(state, ~holds))
        assert code.location
        return _run(by_path, [holds, *sides], code.location, state)

    return evaluate


def _compile_each(code: Each) -> Evaluate:
    compiled: dict[int, tuple[Code, Evaluate]] = {}

    def evaluate(values: Sequence[Value], state: object) -> Value:
        known: dict[int, Value] = {}

        def once(part: Code) -> Value:
            if isinstance(part, Constant):
                return part.value
            if id(part) not in known:
                if id(part) not in compiled:
                    compiled[id(part)] = part, compile_code(part)
                known[id(part)] = compiled[id(part)][1](values, state)
            return known[id(part)]

        try:
            return Looping(once).items(code)
        except Fault as fault:
            raise located(fault, code.loops[0].location) from None

    return evaluate

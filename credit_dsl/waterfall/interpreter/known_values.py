"""The parts of an expression that are the same on every path, which are worked out in Python before a run."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Mapping
from contextlib import AbstractContextManager, suppress
from enum import IntEnum
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np

from credit_dsl.base.errors import CreditError, Fault, Location
from credit_dsl.formulas.code import (
    Apply,
    Code,
    Constant,
    Locate,
)
from credit_dsl.formulas.evaluation import compile_code
from credit_dsl.formulas.faults import located
from credit_dsl.graph.cells import Value
from credit_dsl.waterfall.interpreter.inputs import Inputs, LiveTerm
from credit_dsl.waterfall.machine.assembler import Assembler
from credit_dsl.waterfall.machine.program import Failure
from credit_dsl.waterfall.machine.registers import (
    Operand,
    Register,
)

Blame: TypeAlias = Location | Locate


class Varies(IntEnum):
    NEVER = 0
    BY_PERIOD = 1
    BY_PATH = 2


class Period(NamedTuple):
    """The state that an expression reads when it is worked out in Python."""

    run: Inputs
    # From 0. It is -1 for the state before the first period.
    row: int
    kept: Mapping[Location, Lowered]


# The functions that take a Period, and not the deal's state.
PERIOD_FUNCTIONS: set[Callable[..., object]] = set()


def kept_value(period: Period, location: Location) -> Value:
    """What the `let` at a location has kept."""
    known = period.kept[location]
    assert isinstance(known, Known)
    return known.value(period.run, period.row)


class Known:
    """An expression that is the same on every path."""

    def __init__(self, code: Code, term: LiveTerm, varies: Varies, at: Machine | Known) -> None:
        self.code, self.term, self.varies = code, term, varies
        self.kept: Mapping[Location, Lowered] = at.kept
        self.is_closing_date: bool = at.is_closing_date
        # The paths that reach it. An error in it counts only there.
        self.active: Register = at.active
        self._evaluate = compile_code(code)
        self._last: tuple[object, object, list[float]] = (None, None, [])

    def applied(self, function: Callable[..., object], blame: Blame, *more: object) -> Known:
        code = Apply(function, (self.code, *map(Constant, more)), blame)
        return Known(code, self.term, self.varies, self)

    def value(self, run: Inputs, row: int) -> Value:
        return self._evaluate(
            self.term.fetch(run).values, Period(run, -1 if self.is_closing_date else row, self.kept)
        )

    def numbers(self, run: Inputs) -> list[float]:
        """One for each period, or one for all. It is NaN where there is none."""
        formula, (last_formula, last_timeline, found) = self.term.fetch(run), self._last
        if formula is not last_formula or run.timeline is not last_timeline:
            found = [math.nan] * (len(run.timeline.times) if self.varies else 1)
            for row in range(len(found)):
                with suppress(CreditError):
                    if isinstance(value := self.value(run, row), int | float | np.number | np.bool_):
                        found[row] = float(value)
            self._last = formula, run.timeline, found
        return found

    def failure(self, blame: Blame) -> Failure[Inputs]:
        def explain(run: Inputs, row: int) -> Exception:
            try:
                self.value(run, row)
            except CreditError as problem:
                return problem
            message = "a date or a tenor cannot depend on the deal's balances or tests"
            return located(Fault("state", message, "divide each tenor by 1Y, to compare numbers"), blame)

        return explain


Lowered: TypeAlias = "Register | Known | list[Lowered] | dict[Hashable, Lowered]"


class Machine(Protocol):
    """The part of a deal's state that formulas need."""

    assembler: Assembler[Inputs]
    active: Register
    kept: dict[Location, Lowered]
    is_closing_date: bool

    def recall(
        self, text: str, meaning: Hashable, read: Callable[[Machine], Register], periods: int | None
    ) -> Register: ...

    def only(self, paths: Register) -> AbstractContextManager[None]: ...

    def require_finite(self, value: Operand, paths: Register, failure: Failure[Inputs]) -> None: ...

"""Turn what an operation raises into an error at a place in the file."""

from __future__ import annotations

import math

import numpy as np

from credit_dsl.base.errors import CreditError, Fault, Location
from credit_dsl.formulas.code import Locate
from credit_dsl.graph.cells import Value

PROBLEMS = (Fault, OverflowError, ZeroDivisionError)
NO_VALUE = Fault(
    "arithmetic",
    "this has no value: it divides by zero, overflows, or takes a root or log below zero",
    "guard it with a test, as in: if(x > 0, y / x, 0)",
)


def located(problem: Exception, blame: Location | Locate) -> CreditError:
    fault = (
        problem
        if isinstance(problem, Fault)
        else Fault("overflow", "the result is out of range", "check the sizes of the inputs")
    )
    return CreditError(fault.at(blame if isinstance(blame, Location) else blame(fault)))


def finite(result: Value, reached: object = None) -> Value:
    """`reached` may be an array that marks the simulated paths on which the result counts."""
    if isinstance(result, float):
        if not math.isfinite(result):
            raise OverflowError
        return float(result)
    if type(result) is np.ndarray and result.dtype.kind == "f":
        fails = ~np.isfinite(result)
        if (fails & reached if isinstance(reached, np.ndarray) else fails).any():
            raise Fault(*NO_VALUE.args)
    return result

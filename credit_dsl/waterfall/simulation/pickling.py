"""Pickle a checked expression, with the terms and data that it reads, for a worker to run."""

from __future__ import annotations

import io
from typing import Any

from credit_dsl.base.errors import Location, Source
from credit_dsl.formulas.code import Apply, Code, Function
from credit_dsl.formulas.evaluation import Closure, Formula, compile_code

_NOWHERE = Location(Source("<worker>", ""))


def _formula(code: Code, values: tuple[Any, ...]) -> Formula:
    return Formula(code, values, compile_code(code))


def _closure(code: Function, given: tuple[Any, ...]) -> Closure:
    return Closure(code, given, [(compile_code(step), places) for step, places in code.steps])


def dumps(job: object) -> bytes:
    """Pickle a job without its source locations, which would bring the whole book along.

    A worker therefore cannot say where an error is, and the sender must run a failed batch again itself.
    """
    import cloudpickle

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, item: Any) -> Any:
            if isinstance(item, Formula):
                return _formula, (item._code, item._values)
            if isinstance(item, Closure):
                return _closure, (item._code, item._given)
            if isinstance(item, Apply):
                return Apply, (item.function, item.arguments, _NOWHERE)
            return super().reducer_override(item)

    Pickler(buffer := io.BytesIO()).dump(job)
    return buffer.getvalue()

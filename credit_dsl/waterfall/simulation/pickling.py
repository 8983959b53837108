"""Pickle a checked expression, with the terms and data that it reads, for a worker to run."""

from __future__ import annotations

import io
from typing import Any

from credit_dsl.base.errors import Location, Source
from credit_dsl.formulas.code import Apply
from credit_dsl.formulas.evaluation import Closure, Formula
from credit_dsl.terms.deals.rules import Waterfall

_NOWHERE = Location(Source("<worker>", ""))


def dumps(job: object) -> bytes:
    """Pickle a job without its source locations, which would bring the whole book along.

    A worker therefore cannot say where an error is, and the sender must run a failed batch again itself.
    """
    import cloudpickle

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, item: Any) -> Any:
            if isinstance(item, Formula):
                return Formula, (item.code, item.values)
            if isinstance(item, Waterfall):
                return Waterfall, (item.rules, item.programs)
            if isinstance(item, Closure):
                return Closure.of, (item.code, item.given)
            if isinstance(item, Apply):
                return Apply, (item.function, item.arguments, _NOWHERE)
            return super().reducer_override(item)

    Pickler(buffer := io.BytesIO()).dump(job)
    return buffer.getvalue()

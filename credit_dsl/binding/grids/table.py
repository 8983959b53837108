"""Expressions at every point of a plan, priced here or by workers, as a table."""

from __future__ import annotations

import pickle
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing

from credit_dsl.base.cashflows import Cashflows
from credit_dsl.base.errors import CreditError, error, given
from credit_dsl.base.gc_pause import gc_paused
from credit_dsl.base.progress import tracked, tracker
from credit_dsl.base.units import TEXT, Unit
from credit_dsl.binding.editing import Changes, plain_unit
from credit_dsl.binding.engine import Engine
from credit_dsl.binding.grids.points import PointPricer, PointResult, checked_units
from credit_dsl.binding.grids.scenarios import Plan
from credit_dsl.binding.what_if_stack import WhatIfSpecs, WhatIfStack, reopened
from credit_dsl.language.parsing import syntax
from credit_dsl.language.program import Texts, program_from
from credit_dsl.language.providers import base_context
from credit_dsl.language.resolving.context import Edits
from credit_dsl.workers import jobs


class Grid(Cashflows):
    """Columns by name, with a row for each point: its name, its inputs, its results, and `error`."""

    def __repr__(self) -> str:
        return f"Grid({self._columns!r})"


class _Job:
    """A book as it stands, for a worker to make again without a disk."""

    def __init__(self, texts: Texts, edits: Edits, what_ifs: WhatIfSpecs, expressions: Sequence[str]) -> None:
        self._texts, self._edits, self._what_ifs, self._expressions = texts, edits, what_ifs, expressions
        self._pricer: PointPricer | None = None

    def __call__(self, points: Sequence[Changes]) -> list[PointResult]:
        if not self._pricer:
            with gc_paused():
                engine = Engine(base_context(program_from(self._texts), self._edits))
                context = [engine.base, *reopened(engine, self._what_ifs)][-1]
            self._pricer = PointPricer(engine, context, self._expressions)
        return list(self._pricer.price(points))


def _priced(
    engine: Engine, what_ifs: WhatIfStack, points: list[Changes], expressions: Sequence[str]
) -> list[PointResult]:
    if workers := jobs.current.get():
        job = pickle.dumps(_Job(engine.base.program.texts(), engine.base.edits, what_ifs.specs, expressions))
        with closing(jobs.map_in_parts(workers, job, points, "grid")) as parts:
            return [outcome for _, outcomes in parts for outcome in outcomes]
    pricer, steps = PointPricer(engine, what_ifs.context(engine), expressions), tracked(points, "grid")
    # One bar, and not another for the simulation at each point.
    token = tracker.set(None)
    try:
        results = pricer.price(points)
        return [next(results) for _ in steps]
    finally:
        tracker.reset(token)
        pricer.leave()


def _input_column(values: list[syntax.Expr | None]) -> tuple[Unit, list[object]]:
    """Values if all are literals of one kind, and otherwise the text of each."""
    units = [plain_unit(each) for each in values if each]
    if units and units[0] and len({each and (each.dimension, each.currency) for each in units}) == 1:
        return units[0], [each.value if isinstance(each, syntax.Literal) else None for each in values]
    return TEXT, [each and _as_written(each) for each in values]


def _as_written(value: syntax.Expr) -> str:
    if isinstance(value, syntax.Literal) and isinstance(value.value, str):
        return value.value
    return value.location.source.text


def evaluate(
    engine: Engine,
    what_ifs: WhatIfStack,
    plan: Plan,
    asked: Iterable[str],
    convert: Callable[[object], object],
) -> Grid:
    expressions = list(dict.fromkeys(asked))
    if not expressions:
        raise error("empty", "a grid needs an expression", given("<expression>", ""), "name what to value")
    columns: dict[str, tuple[Unit, list[object]]] = {"name": (TEXT, [*plan.names])} if plan.names else {}
    for text in (*plan.inputs, *expressions):
        if text == "error" or text in columns:
            message = f"the grid has a column of its own named {text}"
            raise error("duplicate", message, given("<expression>", text), "give it another name")
    try:
        units = checked_units(engine, what_ifs.context(engine), plan.points, expressions)
    except CreditError as problem:
        raise plan.placed(problem) from None
    outcomes = _priced(engine, what_ifs, plan.points, expressions)
    columns |= {path: _input_column(values) for path, values in plan.inputs.items()}
    for number, (text, unit) in enumerate(zip(expressions, units, strict=True)):
        columns[text] = unit, [each.values[number] for each in outcomes]
    columns["error"] = TEXT, [each.error for each in outcomes]
    return Grid({name: (unit, map(convert, values)) for name, (unit, values) in columns.items()})

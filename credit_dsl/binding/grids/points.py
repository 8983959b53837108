"""The points of a grid: checked before any is priced, then priced in as few what-ifs as will serve."""

from __future__ import annotations

import functools
import time
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

from credit_dsl.base.display import unit_name
from credit_dsl.base.errors import CreditError, Diagnostic, distinct, error, given
from credit_dsl.base.units import Dimension, Unit
from credit_dsl.binding import editing
from credit_dsl.binding.editing import Changes
from credit_dsl.binding.engine import Engine
from credit_dsl.binding.grids.forms import split
from credit_dsl.binding.grids.sweeps import Sweep
from credit_dsl.binding.what_if_stack import new_label
from credit_dsl.graph.cells import Value
from credit_dsl.language.resolving.context import Context

_QUICK, _MOST_TOGETHER = 0.1, 128


class PointResult(NamedTuple):
    # None where an expression failed.
    values: list[Value]
    error: str | None


def _check_alike(
    engine: Engine, parent: Context, points: list[Changes], expressions: Sequence[str]
) -> list[Unit]:
    context = editing.unchecked(parent, new_label(), points[0])
    try:
        errors = [each for path, _ in points[0] for each in context.definition(path).errors]
        literals = {id(value): (path, value) for point in points for path, value in split(point).literals}
        errors += [each for change in literals.values() for each in editing.literal_errors(context, *change)]
        if errors:
            raise CreditError(*errors)
        return [engine.query(context, text).unit for text in expressions]
    finally:
        engine.release(context)


def checked_units(
    engine: Engine, parent: Context, points: Sequence[Changes], expressions: Sequence[str]
) -> list[Unit]:
    """The unit of each expression. Raises if one, or a value, is wrong in itself. Reads every file needed."""
    forms: dict[Hashable, list[Changes]] = {}
    for point in points:
        forms.setdefault(split(point).form, []).append(point)
    first, *others = [_check_alike(engine, parent, alike, expressions) for alike in forms.values()]
    for number, (text, unit) in enumerate(zip(expressions, first, strict=True)):
        place = given("<expression>", text)
        if unit.dimension in (Dimension.FLOWS, Dimension.BLOCK, Dimension.INTERNAL):
            raise error(
                "unit", f"{text} does not fit in a cell of a grid", place, "name a measure or a field"
            )
        for other in (each[number] for each in others):
            if (other.dimension, other.currency) != (unit.dimension, unit.currency):
                message = f"{text} is {unit_name(unit)} at one point and {unit_name(other)} at another"
                raise error("unit", message, place, "give the values of a path one unit")
    return first


def _in_words(errors: list[Diagnostic]) -> str | None:
    said = (
        f"{each.location!r}: error[{each.code}]: {each.message}" + f" ({each.hint})" * bool(each.hint)
        for each in distinct(errors)
    )
    return "; ".join(said) or None


class PointPricer:
    """Prices a run of like points in one what-if. `leave` puts the book back as it was."""

    def __init__(self, engine: Engine, parent: Context, expressions: Sequence[str]) -> None:
        self._engine, self._parent, self._expressions = engine, parent, expressions
        self._open: tuple[Context, Sweep] | None = None
        self._together = 1

    def price(self, points: Sequence[Changes]) -> Iterator[PointResult]:
        done = 0
        while done < len(points):
            started, some = time.monotonic(), points[done : done + self._together]
            swept = self._open[1].values(some) if self._open else []
            # Quick points are priced many at a time. Slow ones are not, so that progress shows.
            if len(swept) == self._together and time.monotonic() - started < _QUICK:
                self._together = min(2 * self._together, _MOST_TOGETHER)
            for point, values in zip(some, swept, strict=False):
                # A point that fails is priced again alone, so that its message points at its own values.
                yield self._alone(point, keep=False) if values is None else PointResult(values, None)
            if not swept:
                yield self._alone(some[0], keep=True)
            done += len(swept) or 1

    def leave(self) -> None:
        if self._open:
            self._engine.release(self._open[0])
        self._open = None

    def _alone(self, point: Changes, *, keep: bool) -> PointResult:
        """With `keep`, the point's what-if stays open for the points that follow."""
        engine = self._engine
        try:
            context = editing.overlay(engine, self._parent, self._parent, new_label(), point)
        except CreditError as problem:
            return PointResult([None] * len(self._expressions), _in_words(problem.diagnostics))
        try:
            result = self._read(context)
            if keep and not result.error:
                queries = [engine.query(context, text) for text in self._expressions]
                sweep = Sweep(engine, context, point, queries)
                self.leave()
                self._open = context, sweep
            return result
        finally:
            if not self._open or self._open[0] is not context:
                engine.release(context)

    def _read(self, context: Context) -> PointResult:
        engine, values, errors = self._engine, [], list[Diagnostic]()
        engine.prefetch([functools.partial(engine.query, context, text) for text in self._expressions], [])
        for text in self._expressions:
            try:
                values.append(engine.evaluate(engine.query(context, text), []))
            except CreditError as problem:
                values.append(None)
                errors += problem.diagnostics
        return PointResult(values, _in_words(errors))

"""The points of a grid: checked before any is priced, then priced in one what-if that moves between them."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from contextlib import suppress
from typing import NamedTuple

from credit_dsl.base.display import unit_name
from credit_dsl.base.errors import CreditError, Diagnostic, distinct, error, given
from credit_dsl.base.units import Dimension, Unit
from credit_dsl.binding import editing
from credit_dsl.binding.editing import Changes
from credit_dsl.binding.engine import Engine
from credit_dsl.binding.what_if_stack import new_label
from credit_dsl.graph.cells import Value
from credit_dsl.language.resolving.context import Context


class PointResult(NamedTuple):
    # None where an expression failed.
    values: list[Value]
    error: str | None


def _form(point: Changes) -> Hashable:
    """Points with the same key differ only in the values of literals, so checking one checks them all."""
    return tuple((path, editing.plain_unit(value) or id(value)) for path, value in point)


def _check_alike(
    engine: Engine, parent: Context, points: list[Changes], expressions: Sequence[str]
) -> list[Unit]:
    context = editing.unchecked(parent, new_label(), points[0])
    try:
        values = {id(value): (path, value) for point in points for path, value in point}
        if errors := [each for change in values.values() for each in editing.own_errors(context, *change)]:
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
        forms.setdefault(_form(point), []).append(point)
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
    """Prices one point after another. `leave` puts the book back as it was."""

    def __init__(self, engine: Engine, parent: Context, expressions: Sequence[str]) -> None:
        self._engine, self._parent, self._expressions = engine, parent, expressions
        self._context: Context | None = None
        self._at: Changes = []

    def price(self, point: Changes) -> PointResult:
        # A point that fails is priced again in a new what-if, so that its message is always the same.
        if self._moved_to(point) and not (outcome := self._read()).error:
            return outcome
        self.leave()
        try:
            self._context = editing.overlay(self._engine, self._parent, self._parent, new_label(), point)
        except CreditError as problem:
            return PointResult([None] * len(self._expressions), _in_words(problem.diagnostics))
        self._at = point
        return self._read()

    def leave(self) -> None:
        if self._context:
            self._engine.release(self._context)
        self._context = None

    def _moved_to(self, point: Changes) -> bool:
        if self._context and [path for path, _ in point] == [path for path, _ in self._at]:
            moves = [new for new, old in zip(point, self._at, strict=True) if new[1] is not old[1]]
            with suppress(CreditError):
                if not moves or editing.set_in_place(self._engine, self._context, moves):
                    self._at = point
                    return True
        return False

    def _read(self) -> PointResult:
        assert self._context
        values, errors = [], list[Diagnostic]()
        for text in self._expressions:
            try:
                values.append(self._engine.evaluate(self._engine.query(self._context, text), []))
            except CreditError as problem:
                values.append(None)
                errors += problem.diagnostics
        return PointResult(values, _in_words(errors))

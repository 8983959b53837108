"""How much of each result's move is owed to each change, when that change is made alone."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from credit_dsl.base.errors import CreditError, Diagnostic
from credit_dsl.base.units import Dimension, Unit
from credit_dsl.binding import overview
from credit_dsl.binding.engine import Engine
from credit_dsl.explaining.changes import Change, changes_between, with_changes
from credit_dsl.language.providers import base_context

Group = tuple[Change, ...]


class VersionResult(NamedTuple):
    """A result in one version of the book, or why there is none."""

    value: Any = None
    unit: Unit | None = None
    errors: tuple[Diagnostic, ...] = ()


class Share(NamedTuple):
    changes: Group
    # None if the result has no value with only these changes made.
    amount: float | None
    reason: str = ""


class Move(NamedTuple):
    expression: str
    old: VersionResult
    new: VersionResult
    # None unless both are numbers in the same unit.
    amount: float | None
    shares: list[Share]

    @property
    def has_moved(self) -> bool:
        if self.amount is not None:
            return self.amount != 0
        return (
            bool(self.old.errors) != bool(self.new.errors)
            or self.old.value != self.new.value
            or not _alike(self.old, self.new)
        )

    @property
    def remainder(self) -> float | None:
        if self.amount is None:
            return None
        return _beyond_rounding(
            self.amount - sum(each.amount or 0.0 for each in self.shares), self.old, self.new
        )


def _outcome(engine: Engine, text: str) -> VersionResult:
    try:
        query = engine.query(engine.base, text)
        return VersionResult(engine.evaluate(query, []), query.unit)
    except CreditError as problem:
        return VersionResult(errors=tuple(problem.diagnostics))


def _alike(old: VersionResult, new: VersionResult) -> bool:
    return not (old.unit and new.unit) or (old.unit.dimension, old.unit.currency) == (
        new.unit.dimension,
        new.unit.currency,
    )


def _gap(old: VersionResult, new: VersionResult) -> float | None:
    is_number = old.unit and new.unit and old.unit.dimension in (Dimension.NUMBER, Dimension.MONEY)
    if not (is_number and _alike(old, new)):
        return None
    return _beyond_rounding(float(new.value - old.value), old, new)


def _beyond_rounding(amount: float, old: VersionResult, new: VersionResult) -> float:
    return amount if abs(amount) > 1e-12 * max(abs(old.value), abs(new.value)) else 0.0


def _groups(changes: Sequence[Change], is_valid: Callable[[Group], bool]) -> list[Group]:
    """Each change alone, or with as few others as make a valid book."""
    groups: list[Group] = []
    for change in changes:
        if any(change in group for group in groups):
            continue
        near = tuple(each for each in changes if each.path[0] == change.path[0])
        group = next(filter(is_valid, ((change,), near)), tuple(changes))
        size = 0
        while len(group) != size:
            size = len(group)
            for other in group:
                fewer = tuple(each for each in group if each is not other)
                if other is not change and is_valid(fewer):
                    group = fewer
        joined = {*group, *(each for earlier in groups if set(earlier) & set(group) for each in earlier)}
        groups = [each for each in groups if not joined.issuperset(each)]
        groups.append(tuple(each for each in changes if each in joined))
    return groups


def compare(old: Engine, new: Engine, expressions: Sequence[str]) -> tuple[list[Change], list[Move]]:
    """With no expressions, the headline results of both books."""
    programs = old.base.program, new.base.program
    changes = changes_between(*programs)
    moves = []
    for text in dict.fromkeys(expressions or [*overview.headlines(new.base), *overview.headlines(old.base)]):
        before, after = _outcome(old, text), _outcome(new, text)
        moves.append(Move(text, before, after, _gap(before, after), []))
    # A result that stands still may hide two changes that cancel.
    numbers = [move for move in moves if move.amount is not None]
    tried: dict[Group, list[VersionResult] | Diagnostic] = {tuple(changes): [move.new for move in numbers]}

    def is_valid(group: Group) -> bool:
        if group not in tried:
            try:
                engine = Engine(base_context(with_changes(*programs, group)), old)
                tried[group] = [_outcome(engine, move.expression) for move in numbers]
            except CreditError as problem:
                tried[group] = problem.diagnostics[0]
        return isinstance(tried[group], list)

    for group in _groups(changes, is_valid) if numbers else ():
        is_valid(group)
        found = tried[group]
        outcomes = found if isinstance(found, list) else [VersionResult(errors=(found,))] * len(numbers)
        for move, alone in zip(numbers, outcomes, strict=True):
            if (amount := _gap(move.old, alone)) != 0:
                reason = alone.errors[0].message if alone.errors else "it changes the result's unit"
                move.shares.append(Share(group, amount, reason if amount is None else ""))
    return changes, moves

"""Attribute the move in each result to the changes between two books, by making each change alone."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from credit_dsl.base.errors import CreditError, Diagnostic
from credit_dsl.base.units import Dimension, Unit
from credit_dsl.binding import overview
from credit_dsl.binding.engine import Engine
from credit_dsl.explaining.changes import Change, changes_between, with_changes
from credit_dsl.language.providers import base_context

# Changes that are made together, because fewer of them would not give a valid book.
ChangeSet = tuple[Change, ...]


class VersionResult(NamedTuple):
    """A result in one version of the book, or why there is none."""

    value: Any = None
    unit: Unit | None = None
    errors: tuple[Diagnostic, ...] = ()


class Contribution(NamedTuple):
    """The part of a result's move that one set of changes causes on its own."""

    changes: ChangeSet
    # None if the result has no value with only these changes made.
    amount: float | None
    reason: str = ""


class Move(NamedTuple):
    """How one result differs between the two books."""

    expression: str
    old: VersionResult
    new: VersionResult
    # None unless both are numbers in the same unit.
    amount: float | None
    contributions: list[Contribution]

    @property
    def has_moved(self) -> bool:
        if self.amount is not None:
            return self.amount != 0
        return (
            bool(self.old.errors) != bool(self.new.errors)
            or self.old.value != self.new.value
            or not _same_unit(self.old, self.new)
        )

    @property
    def remainder(self) -> float | None:
        """The part of the move that no contribution explains, such as the interaction between changes."""
        if self.amount is None:
            return None
        return _zero_if_rounding(
            self.amount - sum(each.amount or 0.0 for each in self.contributions), self.old, self.new
        )


def _evaluate(engine: Engine, text: str) -> VersionResult:
    try:
        query = engine.query(engine.base, text)
        return VersionResult(engine.evaluate(query, []), query.unit)
    except CreditError as problem:
        return VersionResult(errors=tuple(problem.diagnostics))


def _same_unit(old: VersionResult, new: VersionResult) -> bool:
    return not (old.unit and new.unit) or (old.unit.dimension, old.unit.currency) == (
        new.unit.dimension,
        new.unit.currency,
    )


def _difference(old: VersionResult, new: VersionResult) -> float | None:
    is_number = old.unit and new.unit and old.unit.dimension in (Dimension.NUMBER, Dimension.MONEY)
    if not (is_number and _same_unit(old, new)):
        return None
    return _zero_if_rounding(float(new.value - old.value), old, new)


def _zero_if_rounding(amount: float, old: VersionResult, new: VersionResult) -> float:
    return amount if abs(amount) > 1e-12 * max(abs(old.value), abs(new.value)) else 0.0


def _change_sets(changes: Sequence[Change], is_valid: Callable[[ChangeSet], bool]) -> list[ChangeSet]:
    """Partition the changes: each goes alone, or with the fewest others that give a valid book."""
    groups: list[ChangeSet] = []
    for change in changes:
        if any(change in group for group in groups):
            continue
        same_block = tuple(each for each in changes if each.path[0] == change.path[0])
        group = next(filter(is_valid, ((change,), same_block)), tuple(changes))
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
    """The changes between two books, and the move in each expression, or by default in each headline."""
    programs = old.base.program, new.base.program
    changes = changes_between(*programs)
    moves = []
    for text in dict.fromkeys(expressions or [*overview.headlines(new.base), *overview.headlines(old.base)]):
        before, after = _evaluate(old, text), _evaluate(new, text)
        moves.append(Move(text, before, after, _difference(before, after), []))
    # Results that did not move are attributed too, because two changes may cancel.
    numbers = [move for move in moves if move.amount is not None]
    tried: dict[ChangeSet, list[VersionResult] | Diagnostic] = {
        tuple(changes): [move.new for move in numbers]
    }

    def is_valid(group: ChangeSet) -> bool:
        if group not in tried:
            try:
                engine = Engine(base_context(with_changes(*programs, group)), old)
                tried[group] = [_evaluate(engine, move.expression) for move in numbers]
            except CreditError as problem:
                tried[group] = problem.diagnostics[0]
        return isinstance(tried[group], list)

    for group in _change_sets(changes, is_valid) if numbers else ():
        is_valid(group)
        found = tried[group]
        results = found if isinstance(found, list) else [VersionResult(errors=(found,))] * len(numbers)
        for move, alone in zip(numbers, results, strict=True):
            if (amount := _difference(move.old, alone)) != 0:
                reason = alone.errors[0].message if alone.errors else "it changes the result's unit"
                move.contributions.append(Contribution(group, amount, reason if amount is None else ""))
    return changes, moves

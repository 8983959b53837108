"""Memoised queries that call other queries. Each runs once, cycles are found, and the stack stays short."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Generic, Protocol, TypeAlias, TypeVar

from credit_dsl.language.resolving.paths import Path


class Memo(Protocol):
    """Whatever a query is asked of. It keeps the answers, by query and path."""

    answers: dict[tuple[Any, Path], Any]


M = TypeVar("M", bound=Memo)
T = TypeVar("T")
Query: TypeAlias = Callable[[M, Path], T]

_DEEPEST = 48


class _TooDeep(Exception):
    """Unwinds Python's stack. The queries stay open, and are run again starting from the innermost."""


class QueryCache(Generic[M]):
    """A query may be started more than once, so it must have no effect but its answer."""

    def __init__(self) -> None:
        self.open: dict[tuple[M, Query[M, object], Path], None] = {}
        # How much of Python's stack is in use, in rough units. The checker adds its own nesting.
        self.depth = 0
        # How many names have been searched for spelling hints in this check.
        self.names_searched = 0

    def ask(
        self, memo: M, query: Query[M, T], path: Path, on_cycle: Callable[[list[tuple[M, Path]]], T]
    ) -> T:
        key = (memo, query, path)
        if key in self.open:
            asked = list(self.open)
            return on_cycle([(memo, path) for memo, _, path in asked[asked.index(key) :]])
        outermost = not self.open
        self.open[key] = None
        if outermost:
            self._answer_all()
        elif self.depth > _DEEPEST:
            raise _TooDeep
        else:
            self.depth += 3
            memo.answers[query, path] = query(memo, path)
            self.depth -= 3
            self.open.popitem()
        answer: T = memo.answers[query, path]
        return answer

    def _answer_all(self) -> None:
        depth = self.depth
        try:
            while self.open:
                memo, query, path = next(reversed(self.open))
                self.depth = depth
                try:
                    memo.answers[query, path] = query(memo, path)
                except _TooDeep:
                    continue
                self.open.popitem()
        finally:
            self.open.clear()
            self.depth = depth

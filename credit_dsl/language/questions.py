"""Answer questions that ask other questions: each once, with cycles found and the stack kept short."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

from credit_dsl.language.paths import Path, Ref

if TYPE_CHECKING:
    from credit_dsl.language.case import Case

T = TypeVar("T")
Topic: TypeAlias = Callable[["Case", Path], T]

_DEEPEST = 48


class _TooDeep(Exception):
    """Unwinds Python's stack. The questions stay open, and are taken up again from the innermost."""


class Questions:
    """A topic may be started more than once, so it must have no effect but its answer."""

    def __init__(self) -> None:
        self.open: dict[tuple[Case, Topic[Any], Path], None] = {}
        # How much of Python's stack is in use, in rough units. The checker adds its own nesting.
        self.depth = 0
        # How many names the hints of this check have searched.
        self.names_searched = 0

    def ask(self, case: Case, topic: Topic[T], path: Path, on_cycle: Callable[[list[Ref]], T]) -> T:
        question = (case, topic, path)
        if question in self.open:
            asked = list(self.open)
            return on_cycle([Ref(case, path) for case, _, path in asked[asked.index(question) :]])
        outermost = not self.open
        self.open[question] = None
        if outermost:
            self._answer_all()
        elif self.depth > _DEEPEST:
            raise _TooDeep
        else:
            self.depth += 3
            case.answers[topic, path] = topic(case, path)
            self.depth -= 3
            self.open.popitem()
        return case.answers[topic, path]  # type: ignore[no-any-return]

    def _answer_all(self) -> None:
        depth = self.depth
        try:
            while self.open:
                case, topic, path = next(reversed(self.open))
                self.depth = depth
                try:
                    case.answers[topic, path] = topic(case, path)
                except _TooDeep:
                    continue
                self.open.popitem()
        finally:
            self.open.clear()
            self.depth = depth

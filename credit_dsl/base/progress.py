"""Long calculations say how far they are. A front end may listen."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from contextvars import ContextVar
from typing import Any, TypeVar

T = TypeVar("T")
Tracker = Callable[[Sequence[Any], str], Iterable[Any]]

tracker: ContextVar[Tracker | None] = ContextVar("tracker", default=None)


def tracked(steps: Sequence[T], description: str) -> Iterable[T]:
    track = tracker.get()
    return track(steps, description) if track else steps

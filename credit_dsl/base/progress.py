"""Progress reports from long calculations. A front end sets `tracker` to display them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextvars import ContextVar
from typing import Protocol, TypeVar

T = TypeVar("T")


class Tracker(Protocol):
    def __call__(self, steps: Sequence[T], description: str, /) -> Iterable[T]:
        """Yield the steps, and show how many have been taken."""


tracker: ContextVar[Tracker | None] = ContextVar("tracker", default=None)


def tracked(steps: Sequence[T], description: str) -> Iterable[T]:
    track = tracker.get()
    return track(steps, description) if track else steps

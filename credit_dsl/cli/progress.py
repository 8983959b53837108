"""A progress bar on standard error, for a terminal only."""

from __future__ import annotations

import time
from collections.abc import Iterator, Sequence
from typing import TypeVar

T = TypeVar("T")
# Seconds of work before the bar appears.
_PATIENCE = 0.5


def show_progress(steps: Sequence[T], description: str) -> Iterator[T]:
    """The bar appears only once the work has proved slow, and is gone when it ends."""
    started, done = time.monotonic(), 0
    while done < len(steps) and time.monotonic() - started < _PATIENCE:
        yield steps[done]
        done += 1
    if done < len(steps):
        from rich.console import Console
        from rich.markup import escape
        from rich.progress import Progress

        with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(escape(description), total=len(steps), completed=done)
            for step in steps[done:]:
                yield step
                bar.advance(task)

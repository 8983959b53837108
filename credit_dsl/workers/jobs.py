"""A job is a pickled function. Each worker unpickles it once, and calls it on the parts that it is given."""

from __future__ import annotations

import pickle
import threading
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing, contextmanager
from contextvars import ContextVar
from typing import Any, Protocol, TypeVar

from credit_dsl.base.errors import Location, error
from credit_dsl.base.progress import tracked

T = TypeVar("T")
# Parts for each worker: enough that a slow or lost worker delays little, and few enough to send cheaply.
_PARTS_PER_WORKER = 16


class Workers(Protocol):
    count: int

    def map(self, job: bytes, parts: Sequence[object]) -> Generator[object]:
        """The job's result for each part, in order."""

    def close(self) -> None: ...


class WorkersLost(Exception):
    """The workers failed. This is not a CreditError, because the graph would cache that as a node's value.

    `using_workers` turns it into one, outside the graph.
    """

    def __init__(self, message: str, hint: str) -> None:
        super().__init__(message, hint)
        self.message, self.hint = message, hint


current: ContextVar[Workers | None] = ContextVar("workers", default=None)
_last_job = threading.local()


def perform(job: bytes, part: object) -> object:
    """Run one part of a job on a worker. Each thread caches its last job, so as to unpickle it only once."""
    if getattr(_last_job, "job", None) != job:
        _last_job.function = pickle.loads(job)
        _last_job.job = job
    return _last_job.function(part)


def map_in_parts(
    workers: Workers, job: bytes, items: Sequence[T], label: str
) -> Generator[tuple[Sequence[T], Any]]:
    """Split the items into consecutive parts, and yield each part in order with the job's result for it."""
    largest, start, parts = len(items) // (workers.count * _PARTS_PER_WORKER), 0, dict[int, Sequence[T]]()
    while start < len(items):
        # The first parts are small, so that progress shows early.
        parts[start] = items[start : start + max(min(start // workers.count, largest), 1)]
        start += len(parts[start])
    with closing(workers.map(job, list(parts.values()))) as results:
        for number in tracked(range(len(items)), label):
            if number in parts:
                yield parts[number], next(results)


@contextmanager
def using_workers(workers: Workers, asked_at: Location) -> Iterator[None]:
    """Make these the current workers, and close them afterwards. Their loss is reported at `asked_at`."""
    token = current.set(workers)
    try:
        yield
    except WorkersLost as lost:
        raise error("workers", lost.message, asked_at, lost.hint) from None
    finally:
        current.reset(token)
        workers.close()

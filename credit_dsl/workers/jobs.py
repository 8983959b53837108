"""A job is a pickled function. Each worker unpickles it once, and calls it on the parts that it is given."""

from __future__ import annotations

import pickle
import threading
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing, contextmanager
from contextvars import ContextVar
from typing import Any, Protocol, TypeVar

from credit_dsl.base.errors import CreditError, Location, Source, error
from credit_dsl.base.progress import tracked

T = TypeVar("T")
# Enough parts that a slow or lost worker holds up little, and few enough that sending them costs little.
_PARTS_EACH = 16


class Workers(Protocol):
    count: int

    def map(self, job: bytes, parts: Sequence[Any]) -> Generator[Any]:
        """The job's result for each part, in order."""

    def close(self) -> None: ...


class WorkersLost(Exception):
    """Not a CreditError until it has left the graph, which would cache it as the value of a node."""


current: ContextVar[Workers | None] = ContextVar("workers", default=None)
_kept = threading.local()


def perform(job: bytes, part: Any) -> Any:
    """On a worker. Each of its threads keeps the last job that it was given."""
    if getattr(_kept, "job", None) != job:
        _kept.function = pickle.loads(job)
        _kept.job = job
    return _kept.function(part)


def shared_out(workers: Workers, job: bytes, items: Sequence[T], label: str) -> Generator[tuple[Any, Any]]:
    """Runs of neighbouring items, in order, each with the job's result for it."""
    most, start, parts = len(items) // (workers.count * _PARTS_EACH), 0, dict[int, Sequence[T]]()
    while start < len(items):
        # The first parts are small, so that progress shows early.
        parts[start] = items[start : start + max(min(start // workers.count, most), 1)]
        start += len(parts[start])
    with closing(workers.map(job, list(parts.values()))) as results:
        for number in tracked(range(len(items)), label):
            if number in parts:
                yield parts[number], next(results)


def refusal(code: str, message: str, origin: str, given: object, hint: str) -> CreditError:
    return error(code, message, Location(Source(origin, str(given)), 0, len(str(given))), hint)


@contextmanager
def sharing_with(workers: Workers, origin: str, given: object) -> Iterator[None]:
    token = current.set(workers)
    try:
        yield
    except WorkersLost as lost:
        raise refusal("workers", lost.args[0], origin, given, lost.args[1]) from None
    finally:
        current.reset(token)
        workers.close()

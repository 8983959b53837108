"""Pause the garbage collector while a book is built, and report running out of memory or stack."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

from credit_dsl.base.errors import CreditError, Location, Source, error


def exhausted(problem: MemoryError | RecursionError) -> CreditError:
    """The error for work that ran out of memory or stack before any explicit limit stopped it."""
    # Drop the traceback, because its frames keep alive whatever filled the memory.
    problem.__traceback__ = None
    place = Location(Source("<book>", ""))
    if isinstance(problem, MemoryError):
        return error(
            "limit", "there is not enough memory for this", place, "use fewer paths, names or trades"
        )
    return error("limit", "this is nested too deeply to work out", place, "write it with fewer levels")


@contextmanager
def gc_paused() -> Iterator[None]:
    """Each collection walks every object made so far, which would double a large book's load time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    except (MemoryError, RecursionError) as problem:
        raise exhausted(problem) from None
    finally:
        if was_enabled:
            gc.enable()

"""Hold off the garbage collector while many objects that will live long are made, and survive too many."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

from credit_dsl.base.errors import CreditError, Location, Source, error


def exhausted(problem: MemoryError | RecursionError) -> CreditError:
    """For work that no stated limit stopped in time."""
    # The frames hold whatever filled the memory.
    problem.__traceback__ = None
    place = Location(Source("<book>", ""))
    if isinstance(problem, MemoryError):
        return error(
            "limit", "there is not enough memory for this", place, "use fewer paths, names or trades"
        )
    return error("limit", "this is nested too deeply to work out", place, "write it with fewer levels")


@contextmanager
def gc_paused() -> Iterator[None]:
    """Each collection walks all that has been made so far, which doubles the time to load a large book."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    except (MemoryError, RecursionError) as problem:
        raise exhausted(problem) from None
    finally:
        if was_enabled:
            gc.enable()

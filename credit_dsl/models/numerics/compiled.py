"""The numba decorator for kernels. Import a kernel's module late: numba takes a while to load."""

from __future__ import annotations

import logging
from collections.abc import Callable
from typing import TypeVar, cast

import numba
from numba.core import event

F = TypeVar("F", bound=Callable[..., object])

_log = logging.getLogger("credit_dsl")


class _Announcer(event.Listener):  # type: ignore[misc]
    """numba sends this event only when it compiles, not when it loads from its cache."""

    announced = False

    def on_start(self, happening: event.Event) -> None:
        if not self.announced and happening.data["dispatcher"].py_func.__module__.startswith("credit_dsl"):
            self.announced = True
            _log.info("compiling the pricing kernels: this takes some seconds, on the first run only")

    def on_end(self, happening: event.Event) -> None:
        """Nothing to say."""


event.register("numba:compile", _Announcer())


def _compiled(function: F, **options: object) -> F:
    try:
        return cast(F, numba.njit(cache=True, nogil=True, error_model="numpy", **options)(function))
    except RuntimeError:
        # Nowhere to write a cache: compile in each process.
        return cast(F, numba.njit(nogil=True, error_model="numpy", **options)(function))


def kernel(function: F) -> F:
    return _compiled(function)


def fused_kernel(function: F) -> F:
    """A kernel that may round a product and a sum once, not twice."""
    return _compiled(function, fastmath={"contract"})


def inlined(function: F) -> F:
    """A part of a kernel, which is compiled into each caller."""
    return _compiled(function, inline="always")

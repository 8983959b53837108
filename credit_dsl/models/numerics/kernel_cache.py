"""Compile a kernel with numba, and keep it on disk for as long as no source that it may use has changed."""

from __future__ import annotations

import functools
import hashlib
import logging
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
from numba.core import caching, event

_MODELS = Path(__file__).resolve().parent.parent
_MARK = "_of_"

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


@functools.cache
def _sources_digest() -> str:
    """numba looks only at a kernel's own file, but a kernel compiles in what it uses from other files."""
    digest = hashlib.sha256()
    for path in sorted(_MODELS.rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    """The cache only saves time, so a damaged file or a full disk means compiling again and going on."""

    def load_overload(self, signature: object, target_context: object) -> object:
        try:
            return super().load_overload(signature, target_context)
        except Exception:
            # Unpickling a damaged file can raise almost anything. An empty index replaces it.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: object, compiled: object) -> None:
        with suppress(Exception):
            for path in Path(self.cache_path).glob(f"*{_MARK}*.nb[ic]"):
                if _sources_digest() not in path.name:
                    path.unlink(missing_ok=True)
            super().save_overload(signature, compiled)


def compile_with_cache(function: FunctionType, **options: object) -> Callable[..., Any]:
    # The cache's files are named after the function, so other sources can never load them.
    function.__qualname__ = f"{function.__name__}{_MARK}{_sources_digest()}"
    dispatcher = numba.njit(nogil=True, error_model="numpy", **options)(function)
    # numba raises this where there is nowhere to write. Each process then compiles for itself.
    with suppress(RuntimeError):
        dispatcher._cache = _Cache(function)
    compiled: Callable[..., Any] = dispatcher
    return compiled

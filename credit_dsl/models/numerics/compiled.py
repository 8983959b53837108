"""Kernels: loops that run as plain Python while the work is small, and are compiled by numba after that.

Loading numba takes about half a second, and compiling a kernel for the first time some seconds more. So a
kernel that can estimate its cost runs its own source until the process has spent `_PLAIN_SECONDS` that way.
From then on, or once any kernel has been compiled, all of them are.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from types import FunctionType
from typing import Any, TypeVar, cast, get_args, get_origin, get_type_hints

import numpy as np

from credit_dsl.base import interrupts

F = TypeVar("F", bound=Callable[..., object])
# Takes a kernel's arguments, and gives roughly the microseconds that it would take as plain Python.
Cost = Callable[..., float]

_PLAIN_SECONDS = 0.2


class _Budget:
    """The microseconds that kernels may still spend as plain Python."""

    left = _PLAIN_SECONDS * 1e6


def compile_from_now_on() -> None:
    _Budget.left = 0.0


def _returns_arrays(function: Callable[..., object]) -> bool:
    hint = get_type_hints(function)["return"]
    return any(get_origin(each) is np.ndarray for each in (hint, *get_args(hint)))


def _unboxed(result: object) -> object:
    """Compiled code returns Python's own numbers, which divide by zero differently from numpy's."""
    if isinstance(result, tuple):
        return tuple(map(_unboxed, result))
    return result.item() if isinstance(result, np.generic) else result


class Kernel:
    def __init__(self, source: FunctionType, cost: Cost | None, **options: object) -> None:
        self._source, self._cost, self._options = source, cost, options
        self.run: Callable[..., Any] = self._choose

    def _copy(self, form: Callable[[Kernel], object]) -> FunctionType:
        """The source, with every kernel that it calls replaced by one form of that kernel."""
        source, names = self._source, dict(self._source.__globals__)
        for name in source.__code__.co_names:
            if called := getattr(names.get(name), "kernel", None):
                names[name] = form(called)
        return FunctionType(source.__code__, names, source.__name__, source.__defaults__)

    @functools.cached_property
    def plain(self) -> Callable[..., Any]:
        return self._copy(lambda called: called.plain)

    @functools.cached_property
    def compiled(self) -> Callable[..., Any]:
        from credit_dsl.models.numerics.kernel_cache import compile_with_cache

        return compile_with_cache(self._copy(lambda called: called.compiled), **self._options)

    def _choose(self, *arguments: object) -> object:
        if self._cost and (cost := self._cost(*arguments)) < _Budget.left:
            _Budget.left -= cost
            try:
                with np.errstate(all="ignore"):
                    return _unboxed(self.plain(*arguments))
            except (ArithmeticError, ValueError):
                # Python raises where compiled code gives an infinity or a NaN, which callers test for.
                pass
        compile_from_now_on()
        # numba runs Python code to hand an array back, and crashes if Ctrl-C interrupts that.
        self.run = interrupts.held(self.compiled) if _returns_arrays(self._source) else self.compiled
        return self.run(*arguments)


def _declare(source: F, cost: Cost | None = None, **options: object) -> F:
    assert isinstance(source, FunctionType)
    made = Kernel(source, cost, **options)

    @functools.wraps(source)
    def call(*arguments: object) -> object:
        return made.run(*arguments)

    vars(call)["kernel"] = made
    return cast(F, call)


def kernel(source: F) -> F:
    """A kernel that is always compiled when Python calls it."""
    return _declare(source)


def kernel_costing(cost: Cost) -> Callable[[F], F]:
    """A kernel that small jobs run as plain Python. It must be safe to run twice on the same arguments."""
    return lambda source: _declare(source, cost)


def fused_kernel(source: F) -> F:
    """A kernel that may round a product and a sum once. Python cannot, so it is always compiled."""
    return _declare(source, fastmath={"contract"})


def inlined(source: F) -> F:
    """Part of a kernel, compiled into each caller."""
    return _declare(source, inline="always")

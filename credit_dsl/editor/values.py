"""Compute hover values and asserts. That can be slow, so it runs in a process that can be killed."""

from __future__ import annotations

import asyncio
import functools
import multiprocessing
import os
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Generic, TypeVar, TypeVarTuple

from credit_dsl.base.display import show
from credit_dsl.base.errors import Argument, CreditError, Diagnostic
from credit_dsl.binding import overview
from credit_dsl.editor.analysis import Analysis, Buffers
from credit_dsl.editor.symbols import ScopedExpression
from credit_dsl.language.checking.ir import DefinitionBuilder
from credit_dsl.language.compiling.measures import Compiler
from credit_dsl.language.parsing.parser import parse_expression

T = TypeVar("T")
Ts = TypeVarTuple("Ts")

# Seconds before a superseded job is killed. Killing it sooner would waste the first compilation of a kernel.
_KILL_AFTER = 15
_LONGEST_VALUE = 600


@functools.lru_cache(maxsize=1)
def _analysis(file: str, buffers: tuple[tuple[str, str], ...], revision: int) -> Analysis:
    return Analysis(file, dict(buffers))


def value_of(file: str, buffers: Buffers, revision: int, hovered: ScopedExpression) -> str:
    """An expression's value, as Markdown. Computed values are cached until the revision changes."""
    try:
        engine = _analysis(file, tuple(buffers.items()), revision).engine()
        checker = Compiler(DefinitionBuilder(), engine.base, hovered.scope)
        expression = parse_expression(Argument("<expression>", hovered.text))
        query = engine.bind(checker.builder.finish(checker.check(expression)))
        shown = show(engine.evaluate(query, []), query.unit)
    except CreditError as problem:
        cause = problem.diagnostics[0]
        where = f" ({Path(cause.location.file).name}:{cause.location.line})"
        is_in_file = not isinstance(cause.location.source, Argument)
        return f"No value: {cause.message}{where if is_in_file else ''}"
    return f"```\n{hovered.text} = {shown[:_LONGEST_VALUE]}{' ...' * (len(shown) > _LONGEST_VALUE)}\n```"


def failed_asserts(file: str, buffers: Buffers, revision: int) -> list[Diagnostic]:
    """The asserts that fail, with the errors and warnings that only pricing finds."""
    analysis, found = _analysis(file, tuple(buffers.items()), revision), list[Diagnostic]()
    if analysis.errors:
        return []
    engine = analysis.engine()
    for result in overview.run_assertions(engine, engine.base, []):
        if not result.passed:
            found += [Diagnostic("assert", result.message, result.location), *result.diagnostics]
    return analysis.with_use_sites([*found, *overview.warnings(engine, engine.base)])


def _exit_with_server() -> None:
    """An editor may kill the server, and a long simulation must not outlive it."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(0)


def _work(pipe: Connection) -> None:
    threading.Thread(target=_exit_with_server, daemon=True).start()
    with suppress(EOFError, OSError, KeyboardInterrupt):
        while True:
            function, arguments = pipe.recv()
            pipe.send(function(*arguments))


class BackgroundProcess(Generic[T]):
    """A process that does one job at a time."""

    def __init__(self) -> None:
        self._running: tuple[BaseProcess, Connection] | None = None
        self._lock = asyncio.Lock()
        self._jobs: dict[str, tuple[object, asyncio.Task[T | None]]] = {}

    def submit(self, key: str, function: Callable[[*Ts], T], *arguments: *Ts) -> asyncio.Task[T | None]:
        """Start a job, superseding the last with the same key. A superseded or crashed job gives None."""
        job = (function, arguments)
        known, task = self._jobs.get(key, (None, None))
        if task is None or known != job:
            self._jobs[key] = job, (task := asyncio.create_task(self._run(key, job)))
        return task

    def cancel(self, key: str) -> None:
        self._jobs.pop(key, None)

    def _is_current(self, key: str, job: object) -> bool:
        return key in self._jobs and self._jobs[key][0] is job

    async def _run(self, key: str, job: object) -> T | None:
        async with self._lock:
            if not self._is_current(key, job):
                return None
            pipe, started = self._pipe(), time.monotonic()
            with suppress(EOFError, OSError):
                await asyncio.to_thread(pipe.send, job)
                while self._is_current(key, job) or time.monotonic() - started < _KILL_AFTER:
                    if pipe.poll():
                        result: T = pipe.recv()
                        return result
                    await asyncio.sleep(0.01)
            self.stop()
            return None

    def _pipe(self) -> Connection:
        if not self._running:
            context = multiprocessing.get_context("spawn")
            ours, theirs = context.Pipe()
            process = context.Process(target=_work, args=(theirs,), daemon=True)
            process.start()
            theirs.close()
            self._running = process, ours
        return self._running[1]

    def stop(self) -> None:
        if self._running:
            process, self._running = self._running[0], None
            process.kill()
            process.join()

"""Values and asserts. They are computed in another process, which can be slow and can be stopped."""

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
from typing import Any

from credit_dsl.base.display import show
from credit_dsl.base.errors import Argument, CreditError, Diagnostic
from credit_dsl.binding import overview
from credit_dsl.editor.analysis import Analysis, Buffers
from credit_dsl.editor.meanings import Question
from credit_dsl.language.checking.ir import DefinitionBuilder
from credit_dsl.language.compiling.measures import Compiler
from credit_dsl.language.parsing.parser import parse_expression

# Seconds that a job may keep a newer one waiting. Stopping it sooner would throw away a first compile.
_PATIENCE = 15
_LONGEST_VALUE = 600


@functools.lru_cache(maxsize=1)
def _analysis(file: str, buffers: tuple[tuple[str, str], ...], revision: int) -> Analysis:
    return Analysis(file, dict(buffers))


def value_of(file: str, buffers: Buffers, revision: int, question: Question) -> str:
    """In Markdown. What was computed is kept until the revision changes."""
    try:
        engine = _analysis(file, tuple(buffers.items()), revision).engine()
        checker = Compiler(DefinitionBuilder(), engine.base, question.scope)
        expression = parse_expression(Argument("<expression>", question.text))
        query = engine.bind(checker.builder.finish(checker.check(expression)))
        shown = show(engine.evaluate(query, []), query.unit)
    except CreditError as problem:
        cause = problem.diagnostics[0]
        where = f" ({Path(cause.location.file).name}:{cause.location.line})"
        return f"No value: {cause.message}{where * (cause.location.file != '<expression>')}"
    return f"```\n{question.text} = {shown[:_LONGEST_VALUE]}{' ...' * (len(shown) > _LONGEST_VALUE)}\n```"


def failed_asserts(file: str, buffers: Buffers, revision: int) -> list[Diagnostic]:
    """With the errors and warnings that only pricing finds."""
    analysis, found = _analysis(file, tuple(buffers.items()), revision), list[Diagnostic]()
    if analysis.errors:
        return []
    engine = analysis.engine()
    for assertion in engine.base.program.assertions:
        result = overview.run_assertion(engine, engine.base, assertion, [])
        if not result.passed:
            found += [Diagnostic("assert", result.message, result.location), *result.diagnostics]
    return analysis.placed([*found, *overview.warnings(engine, engine.base)])


def _end_with_server() -> None:
    """An editor may kill the server, and a long simulation must not outlive it."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(0)


def _work(pipe: Connection) -> None:
    threading.Thread(target=_end_with_server, daemon=True).start()
    with suppress(EOFError, OSError, KeyboardInterrupt):
        while True:
            function, arguments = pipe.recv()
            pipe.send(function(*arguments))


class Worker:
    """A process that does one job at a time."""

    def __init__(self) -> None:
        self._running: tuple[BaseProcess, Connection] | None = None
        self._turn = asyncio.Lock()
        self._jobs: dict[str, tuple[object, asyncio.Task[Any]]] = {}

    def ask(self, topic: str, function: Callable[..., Any], *arguments: Any) -> asyncio.Task[Any]:
        """A job replaces the last on its topic. One that was replaced, or that crashed, gives None."""
        job = (function, arguments)
        known, task = self._jobs.get(topic, (None, None))
        if task is None or known != job:
            self._jobs[topic] = job, (task := asyncio.create_task(self._run(topic, job)))
        return task

    def drop(self, topic: str) -> None:
        self._jobs.pop(topic, None)

    def _wants(self, topic: str, job: object) -> bool:
        return topic in self._jobs and self._jobs[topic][0] is job

    async def _run(self, topic: str, job: object) -> Any:
        async with self._turn:
            if not self._wants(topic, job):
                return None
            pipe, started = self._pipe(), time.monotonic()
            with suppress(EOFError, OSError):
                await asyncio.to_thread(pipe.send, job)
                while self._wants(topic, job) or time.monotonic() - started < _PATIENCE:
                    if pipe.poll():
                        return pipe.recv()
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

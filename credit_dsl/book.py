"""The public object: load a deal file, read it, set its inputs, check it."""

from __future__ import annotations

import copy
import functools
import os
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Any

import networkx

from credit_dsl.base.cashflows import Cashflows
from credit_dsl.base.display import show
from credit_dsl.base.errors import Argument, CreditError, Diagnostic, error, given
from credit_dsl.base.gc_pause import gc_paused
from credit_dsl.base.notebook import html_table
from credit_dsl.base.units import Dimension, Tenor, Unit
from credit_dsl.binding import editing, exposures, overview
from credit_dsl.binding.engine import Engine
from credit_dsl.binding.grids import table as grids
from credit_dsl.binding.grids.scenarios import combinations, from_file
from credit_dsl.binding.overview import CheckResult
from credit_dsl.binding.quotes import apply_quotes
from credit_dsl.binding.subscriptions import Subscription, notify_all
from credit_dsl.binding.what_if_stack import WhatIfStack
from credit_dsl.explaining.explanation import Explanation
from credit_dsl.language.confinement import confine_deal, resolved_root
from credit_dsl.language.parsing.parser import parse_expression
from credit_dsl.language.program import Program, read_program
from credit_dsl.language.providers import base_context
from credit_dsl.language.resolving.context import Context
from credit_dsl.language.resolving.names import navigate
from credit_dsl.tables.text import read_source, source_of
from credit_dsl.workers.choice import in_parallel

File = str | os.PathLike[str]


def _for_python(value: object) -> object:
    if type(value) is float or value is None or isinstance(value, bool | date | Cashflows):
        return value
    if isinstance(value, int | float):
        return float(value)
    if isinstance(value, str | Tenor):
        return str(value)
    if isinstance(value, dict):
        return {
            key if isinstance(key, int | float) else str(key): _for_python(item)
            for key, item in value.items()
        }
    if isinstance(value, tuple):
        return [_for_python(item) for item in value]
    # A term sheet holds tables, which must not be the cache's own.
    return copy.deepcopy(value)


class Book:
    """A deal file's quotes, curves and instruments. Get one from `load` or `loads`. Threads may share it."""

    def __init__(self, program: Program, earlier: Book | None = None) -> None:
        self._engine: Engine = Engine(base_context(program), earlier._engine if earlier else None)
        self._lock = threading.RLock()
        self._what_ifs = WhatIfStack()
        self._subscriptions: dict[Subscription, None] = {}

    @property
    def _context(self) -> Context:
        return self._what_ifs.context(self._engine)

    def __getitem__(self, expression: str) -> Any:
        """The value of any expression. Numbers and money come back as floats, rates as fractions."""
        with self._lock:
            engine, what_ifs = self._engine, self._what_ifs
            computed = what_ifs.recomputed = []
            value = engine.evaluate(
                engine.query(what_ifs.context(engine) if what_ifs.contexts else engine.base, expression),
                computed,
            )
        return value if type(value) is float else _for_python(value)

    def __repr__(self) -> str:
        return f"<Book {self._engine.base.program.source.name}>"

    def _repr_html_(self) -> str:
        """The headline figures, for a notebook."""
        rows = []
        for text in headlines(self):
            try:
                rows.append([text, show(self[text], unit_of(self, text))])
            except CreditError as problem:
                cause = problem.diagnostics[0]
                rows += [[text, f"{cause.location!r}: {cause.message}"]] * (cause.code != "undefined")
        return html_table(("expression", "value"), rows, self._engine.base.program.source.name)

    # Without this, Python would iterate a book by reading book[0], book[1], ...
    __iter__ = None

    @property
    def recomputed(self) -> list[str]:
        """The names of the nodes that this thread's last read computed, in order."""
        return list(self._what_ifs.recomputed)

    def set(self, path: str, value: object) -> None:
        """Change one input, as if the file had been edited. Prices nothing but what is subscribed to."""
        with self._lock:
            if not (
                isinstance(value, float)
                and not self._what_ifs.contexts
                and editing.tick(self._engine, self._engine.base, path, float(value))
            ):
                self.update({path: value})
            elif self._subscriptions:
                notify_all(self._subscriptions, lambda: self._engine)

    def update(self, changes: Mapping[str, object]) -> None:
        """Change several inputs together. If any is refused, nothing changes."""
        with self._lock:
            engine = self._engine
            if self._what_ifs.contexts:
                self._what_ifs.change(engine, changes)
                return
            edits = editing.read_changes(engine, engine.base, changes, setting=True)
            if not editing.set_in_place(engine, engine.base, edits):
                self._engine = editing.rebuilt(engine, edits)
            notify_all(self._subscriptions, lambda: self._engine)

    def subscribe(
        self,
        expression: str,
        callback: Callable[[Any], object],
        *,
        on_error: Callable[[CreditError], object] | None = None,
    ) -> Callable[[], None]:
        """Call back with the new value, once for each update that changes it. The result cancels this."""
        subscription = Subscription(expression, lambda value: callback(_for_python(value)), on_error)
        with self._lock:
            self._engine.query(self._engine.base, expression)
            subscription.last_seen = subscription.read(self._engine)
            self._subscriptions[subscription] = None

        def cancel() -> None:
            self._subscriptions.pop(subscription, None)

        return cancel

    @contextmanager
    def what_if(self, changes: Mapping[str, object] | str) -> Iterator[Book]:
        """Read the book with some inputs overridden, or under a named scenario. All is undone on leaving."""
        with self._lock:
            self._what_ifs.push(self._engine, changes)
        try:
            yield self
        finally:
            with self._lock:
                self._what_ifs.pop()

    def grid(
        self,
        expressions: str | Iterable[str],
        vary: Mapping[str, Iterable[object]] | None = None,
        *,
        scenarios: str | os.PathLike[str] | None = None,
        workers: int | None = None,
        scheduler: str | None = None,
    ) -> grids.Grid:
        """The expressions at each combination of values, or each row of a table. Each is a what-if."""
        if bool(vary) == (scenarios is not None):
            hint = "give one of them, as in --vary rho=20%,30% or --scenarios FILE"
            code = "conflict" if vary else "arguments"
            raise error(code, "a grid takes either vary or scenarios", given("<grid>", ""), hint)
        if not (vary is None or isinstance(vary, Mapping)) or not isinstance(
            scenarios, str | os.PathLike | None
        ):
            hint = 'write vary={"rho": [0.2, 0.3]} or scenarios="stress.csv"'
            raise error("arguments", "vary is a dict, and scenarios a file's name", given("<grid>", ""), hint)
        asked = [expressions] if isinstance(expressions, str) else expressions
        with self._lock, in_parallel(workers, scheduler):
            engine, context = self._engine, self._context
            plan = (
                combinations(engine, context, vary)
                if vary
                else from_file(engine, context, Path(scenarios or ""))
            )
            return grids.evaluate(engine, self._what_ifs, plan, asked, _for_python)

    @contextmanager
    def parallel(self, *, workers: int | None = None, scheduler: str | None = None) -> Iterator[Book]:
        """Run this thread's simulations and grids on local processes, or on a Dask cluster."""
        with in_parallel(workers, scheduler):
            yield self

    def check(self) -> list[CheckResult]:
        """One result for each `assert` of the file, in order."""
        with self._lock:
            context, computed = self._context, list[str]()
            self._what_ifs.recomputed = computed
            return overview.run_assertions(self._engine, context, computed)

    def explain(self, expression: str, *, depth: int | None = None) -> Explanation:
        """Where a value comes from: the tree down to its quotes, and for a waterfall the period's rules."""
        from credit_dsl.explaining.explain import explain

        with self._lock:
            return explain(self._engine, self._context, expression, depth)

    def cashflows(self, name: str) -> Cashflows:
        """The flows of a deal, note, pool or instrument. `"clo.ledger"` gives a deal's payments."""
        with self._lock:
            flows: Cashflows = self[flows_expression(self, name)]
            return flows

    @property
    def warnings(self) -> list[Diagnostic]:
        """What is allowed but looks wrong, in the terms and in the results read so far."""
        with self._lock:
            return overview.warnings(self._engine, self._context)

    @property
    def graph(self) -> networkx.DiGraph[str]:
        """A copy of the graph, with edges from each input to its dependants."""
        with self._lock, gc_paused():
            overview.bind_all(self._engine, self._context)
            return self._engine.graph.by_name()


@gc_paused()
def load(path: File, *, rules: Iterable[File] = (), root: File | None = None) -> Book:
    """Read a deal file. Raises CreditError with every mistake in it.

    Files of `rules` are read with it, asserts and all. With a `root`, it reads no file outside that folder.
    """
    return _loaded(Path(path), None, [rules] if isinstance(rules, str | os.PathLike) else rules, root)


def _loaded(path: Path, earlier: Book | None, rules: Iterable[File], root: File | None) -> Book:
    confine_deal(path, folder := resolved_root(root))
    before = earlier._engine.base.program if earlier else None
    return Book(read_program(read_source(path), path, before, tuple(map(Path, rules)), folder), earlier)


@gc_paused()
def loads(text: str, *, root: File | None = None) -> Book:
    """The same for text. Paths in it are relative to the root, or with none to the working folder."""
    return Book(read_program(source_of("<text>", text), None, root=resolved_root(root)))


# For the front ends. These are not part of the public interface.


@gc_paused()
def quote_from(book: Book, file: Path) -> None:
    """Apply a file of quotes, all or nothing."""
    apply_quotes(book._engine, file, book.update)


def reloaded(book: Book, path: str, root: File | None = None) -> Book:
    """The file as it is now. Every node that is defined as before keeps its value."""
    return _loaded(Path(path), book, (), root)


def engine_of(book: Book) -> Engine:
    return book._engine


def files_of(book: Book) -> set[Path]:
    """The files that the book, or a reload of it, has asked for, apart from the deal file itself."""
    return set(book._engine.base.program.files)


def prefetch(book: Book, expressions: Iterable[str]) -> list[str]:
    """Let expressions that are about to be read share their runs. Gives the nodes that were computed."""
    engine, context, computed = book._engine, book._context, list[str]()
    engine.prefetch([functools.partial(engine.query, context, text) for text in expressions], computed)
    return computed


def unit_of(book: Book, expression: str) -> Unit:
    return book._engine.query(book._context, expression).unit


def headlines(book: Book) -> list[str]:
    return overview.headlines(book._context)


def exposures_of(book: Book, names: list[str]) -> list[exposures.Exposure]:
    return [
        each
        for trade in exposures.instruments(book._context, names)
        for each in exposures.exposures(book._engine, trade)
    ]


def nodes_read_by(book: Book, expression: str) -> list[str]:
    return [cell.name for cell in book._engine.query(book._context, expression).inputs]


def flows_expression(book: Book, name: str) -> str:
    """The expression for the table that a name stands for."""
    ref = navigate(book._context, parse_expression(Argument("<expression>", name)), (), ())
    block = ref and ref.context.target(ref.path)
    expression = f"{name}.cashflows" if block and "cashflows" in block.members else name
    if unit_of(book, expression).dimension is not Dimension.FLOWS:
        hint = "name a deal, note, pool, CDS or tranche, or a deal's ledger, as in clo.ledger"
        raise error("unit", f"{name} has no cash flows", given("<expression>", name), hint)
    return expression

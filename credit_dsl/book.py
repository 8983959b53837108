"""The public object: load a deal file, read it, set its inputs, check it."""

from __future__ import annotations

import copy
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import date
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

from credit_dsl.binding import editing, exposures, overview
from credit_dsl.binding.engine import Engine
from credit_dsl.binding.overview import CheckResult
from credit_dsl.bulk import in_bulk
from credit_dsl.cashflows import Cashflows
from credit_dsl.errors import CreditError, Diagnostic, Location, Source, error
from credit_dsl.language import syntax
from credit_dsl.language.case import Case
from credit_dsl.language.drafts import Draft
from credit_dsl.language.names import navigate
from credit_dsl.language.parser import parse_expression
from credit_dsl.language.program import Program, read_program
from credit_dsl.language.what_ifs import DEEPEST, enter_scenario
from credit_dsl.tables.text import read_source, source_of
from credit_dsl.units import Family, Tenor, Unit

if TYPE_CHECKING:
    import networkx


def _for_python(value: Any) -> Any:
    if type(value) is float or value is None or isinstance(value, bool | date | Cashflows):
        return value
    if isinstance(value, int | float):
        return float(value)
    if isinstance(value, str | Tenor):
        return str(value)
    if isinstance(value, dict):
        return {str(key): _for_python(item) for key, item in value.items()}
    if isinstance(value, tuple):
        return [_for_python(item) for item in value]
    # A term sheet holds tables, which must not be the cache's own.
    return copy.deepcopy(value)


class Book:
    """A deal file's quotes, curves and instruments. Get one from `load` or `loads`."""

    def __init__(self, program: Program) -> None:
        self._engine = Engine(Case(program, {}))
        self._what_ifs: list[Case] = []
        self._labels = (f"what-if {number}" for number in count(1))
        self._recomputed: list[str] = []

    @property
    def _case(self) -> Case:
        return self._what_ifs[-1] if self._what_ifs else self._engine.base

    def __getitem__(self, expression: str) -> Any:
        """The value of any expression. Numbers and money come back as floats, rates as fractions."""
        self._recomputed = []
        return _for_python(
            self._engine.evaluate(self._engine.query(self._case, expression), self._recomputed)
        )

    # Without this, Python would iterate a book by reading book[0], book[1], ...
    __iter__ = None

    @property
    def recomputed(self) -> list[str]:
        """The names of the nodes that the last read computed, in order."""
        return list(self._recomputed)

    def set(self, path: str, value: Any) -> None:
        """Change one input, as if the file had been edited. Prices nothing."""
        self.update({path: value})

    def update(self, changes: Mapping[str, Any]) -> None:
        """Change several inputs together. If any is refused, nothing changes."""
        engine, case = self._engine, self._case
        edits = editing.read_changes(engine, case, changes, setting=True)
        if editing.set_in_place(engine, case, edits):
            return
        if case.parent is None:
            self._engine = editing.rebuilt(engine, edits)
        else:
            self._what_ifs[-1] = editing.overlay(engine, case, case.parent, next(self._labels), edits)
            engine.release(case)

    @contextmanager
    def what_if(self, changes: Mapping[str, Any] | str) -> Iterator[Book]:
        """Read the book with some inputs overridden, or under a named scenario. All is undone on leaving."""
        engine, case = self._engine, self._case
        if len(case.lineage) > DEEPEST:
            raise error(
                "limit",
                f"what-ifs are nested more than {DEEPEST} deep",
                _given("<what_if>", ""),
                "merge some",
            )
        if isinstance(changes, str):
            draft = Draft()
            start = enter_scenario(draft, case, syntax.Name(_given("<scenario>", changes), changes))
            if draft.errors:
                raise CreditError(*draft.errors)
            edits = []
        else:
            start, edits = case, editing.read_changes(engine, case, changes, setting=False)
        self._what_ifs.append(editing.overlay(engine, start, case, next(self._labels), edits))
        try:
            yield self
        finally:
            engine.release(self._what_ifs.pop())

    def check(self) -> list[CheckResult]:
        """One result for each `assert` of the file, in order."""
        self._recomputed = []
        assertions = self._case.program.assertions
        return [
            overview.run_assertion(self._engine, self._case, each, self._recomputed) for each in assertions
        ]

    def cashflows(self, name: str) -> Cashflows:
        """The flows of a deal, note, pool or instrument. `"clo.ledger"` gives a deal's payments."""
        flows: Cashflows = self[flows_expression(self, name)]
        return flows

    @property
    def warnings(self) -> list[Diagnostic]:
        """What is allowed but looks wrong, in the terms and in the results read so far."""
        return overview.warnings(self._engine, self._case)

    @property
    def graph(self) -> networkx.DiGraph[str]:
        """A copy of the graph, with edges from each input to its dependants."""
        overview.bind_all(self._engine, self._case)
        return self._engine.graph.structure()


def _given(origin: str, text: str) -> Location:
    return Location(Source(origin, text), 0, len(text))


@in_bulk()
def load(path: str | os.PathLike[str]) -> Book:
    """Read a deal file. Raises CreditError with every mistake in it."""
    return Book(read_program(read_source(Path(path)), Path(path)))


@in_bulk()
def loads(text: str) -> Book:
    """The same for text. Paths in it are relative to the working folder."""
    return Book(read_program(source_of("<text>", text), None))


# For the front ends. These are not part of the public interface.


def unit_of(book: Book, expression: str) -> Unit:
    return book._engine.query(book._case, expression).unit


def headlines(book: Book) -> list[str]:
    return overview.headlines(book._case)


def exposures_of(book: Book, names: list[str]) -> list[exposures.Exposure]:
    return [
        each
        for trade in exposures.instruments(book._case, names)
        for each in exposures.exposures(book._engine, trade)
    ]


def nodes_read_by(book: Book, expression: str) -> list[str]:
    return [cell.name for cell in book._engine.query(book._case, expression).inputs]


def flows_expression(book: Book, name: str) -> str:
    """The expression for the table that a name stands for."""
    ref = navigate(book._case, parse_expression(Source("<expression>", name)), (), ())
    block = ref and ref.case.target(ref.path)
    expression = f"{name}.cashflows" if block and "cashflows" in block.members else name
    if unit_of(book, expression).family is not Family.FLOWS:
        hint = "name a deal, note, pool, CDS or tranche, or a deal's ledger, as in clo.ledger"
        raise error("unit", f"{name} has no cash flows", _given("<expression>", name), hint)
    return expression

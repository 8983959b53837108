"""A checked program, its graph, and the queries that have been asked of it."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import NamedTuple

from credit_dsl.base.errors import Argument, CreditError, Diagnostic
from credit_dsl.base.gc_pause import exhausted, gc_paused
from credit_dsl.base.units import Unit
from credit_dsl.binding.binder import Binder, causes
from credit_dsl.formulas.code import Input
from credit_dsl.formulas.evaluation import compile_node
from credit_dsl.graph.cells import Cell, Compute, Value, attempt, unwrap
from credit_dsl.graph.graph import Graph
from credit_dsl.graph.trial import in_order, trial
from credit_dsl.language.checking.ir import DefinitionBuilder
from credit_dsl.language.compiling.measures import Compiler
from credit_dsl.language.parsing.parser import parse_expression
from credit_dsl.language.parsing.syntax import Expr
from credit_dsl.language.resolving.context import Context, Definition, NodeRole, Ref
from credit_dsl.language.resolving.paths import Path
from credit_dsl.language.resolving.slots import Slot
from credit_dsl.language.validation import validate
from credit_dsl.schema.field_types import Range

# Beyond these, the queries and the what-ifs that only they use are forgotten, so memory stays flat.
_MOST_QUERIES = 200_000
_MOST_TEMPORARY_WHAT_IFS = 256
_MANY_NODES = 5_000


class Query(NamedTuple):
    """An expression, ready to evaluate. It reads nodes but is not one."""

    compute: Compute
    inputs: tuple[Cell, ...]
    unit: Unit
    # It is just its one input.
    is_node: bool


class Guards(NamedTuple):
    """The checks that may refuse a new value for an input, and the nodes up to them, in order."""

    checks: list[Cell]
    steps: list[Cell]


class Target(NamedTuple):
    """The input that a path given to `set` names."""

    path: Path
    unit: Unit
    # Where a plain number goes: `recovery: 40%` keeps its 40% one level down.
    number_path: Path


class Tick(NamedTuple):
    """A rate that a Python float can be put straight into."""

    cell: Cell
    slot: Slot
    limits: Range


class Engine:
    def __init__(self, base: Context, previous: Engine | None = None) -> None:
        """Raises with every mistake. `previous` is left as it was, and lends its cached values."""
        self.base = base
        # In a file that was read again, a cached failure may point at lines that have moved.
        is_reload = previous is not None and previous.base.program is not base.program
        self.graph: Graph = Graph(previous.graph if previous else None, retry=is_reload)
        self.binder = Binder(self.graph)
        self._queries: dict[Context, dict[str, Query]] = {}
        self._guards: dict[Context, dict[Cell, Guards]] = {}
        # What each path given to `set` turned out to mean, and whether a float can be put straight into it.
        self.targets: dict[Context, dict[str, Target]] = {}
        self.ticks: dict[Context, dict[str, Tick | None]] = {}
        self._nodes_at_last_read = 0
        if errors := validate(base, self.violations):
            raise CreditError(*errors)
        for child in base.children.values():
            child.is_kept = True

    def violations(self, checks: Iterable[Ref]) -> list[Diagnostic]:
        """The errors of those checks that fail."""
        return causes(trial([self.binder.cell(ref) for ref in checks]))

    def guards(self, cell: Cell) -> Guards:
        owners = self.binder.owners
        context = owners[cell][0].context
        known = self._guards.setdefault(context, {})
        if cell not in known:
            affected = self.graph.downstream(
                cell, lambda each: owners[each][1].static and owners[each][0].context is context
            )
            checks = [each for each in affected if owners[each][1].role is NodeRole.CHECK]
            known[cell] = Guards(checks, in_order(checks, set(affected[1:]).__contains__))
        return known[cell]

    def bind(self, definition: Definition) -> Query:
        if definition.errors:
            raise CreditError(*definition.errors)
        inputs = tuple(map(self.binder.cell, definition.inputs))
        return Query(
            compile_node(definition.code),
            inputs,
            definition.unit,
            definition.code == Input(0) and len(inputs) == 1,
        )

    @gc_paused()
    def prepare(self, context: Context, expression: Expr) -> Query:
        context.queries.names_searched = 0
        checker = Compiler(DefinitionBuilder(), context)
        return self.bind(checker.builder.finish(checker.check(expression)))

    def remembered(self, context: Context, key: str, make: Callable[[], Query]) -> Query:
        known = self._queries.setdefault(context, {})
        if key not in known:
            temporary = [label for label, child in context.children.items() if not child.is_kept]
            if len(known) > _MOST_QUERIES or len(temporary) > _MOST_TEMPORARY_WHAT_IFS:
                known.clear()
                for label in temporary:
                    self.release(context.children.pop(label))
            known[key] = make()
        return known[key]

    def query(self, context: Context, text: str) -> Query:
        try:
            return self._queries[context][text]
        except KeyError:
            pass
        return self.remembered(
            context, text, lambda: self.prepare(context, parse_expression(Argument("<expression>", text)))
        )

    def evaluate(self, query: Query, computed: list[str]) -> Value:
        before, self._nodes_at_last_read = self._nodes_at_last_read, len(self.graph.cells)
        try:
            if self.graph.can_batch:
                self.graph.refresh_batched(query.inputs, computed)
            if self._nodes_at_last_read - before > _MANY_NODES:
                with gc_paused():
                    self.graph.refresh(query.inputs, computed)
            else:
                self.graph.refresh(query.inputs, computed)
        except (MemoryError, RecursionError) as problem:
            raise exhausted(problem) from None
        if query.is_node:
            value = query.inputs[0].value
            return value if type(value) is float else unwrap(value)
        return unwrap(attempt(query.compute, [cell.value for cell in query.inputs]))

    def prefetch(self, queries: Iterable[Callable[[], Query]], computed: list[str]) -> None:
        """Before several queries are evaluated, let them share their waterfall runs and simulations."""
        cells: list[Cell] = []
        for query in queries:
            # The error is raised again when that query is evaluated.
            with suppress(CreditError):
                cells += query().inputs
        if self.graph.can_batch:
            with gc_paused():
                self.graph.refresh_batched([each for each in cells if each in self.graph.dag], computed)

    def value(self, ref: Ref) -> Value:
        """The value of a term or a step, as the graph holds it."""
        if errors := ref.context.definition(ref.path).errors:
            raise CreditError(*errors)
        cell = self.binder.cell(ref)
        self.graph.refresh([cell], [])
        return unwrap(cell.value)

    def release(self, context: Context) -> None:
        self.binder.release(context)
        for kept in (self._queries, self._guards, self.targets, self.ticks):
            for each in [each for each in kept if context in each.lineage]:
                del kept[each]

"""A checked program, its graph, and the queries that have been asked of it."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from credit_dsl.binding.binder import Binder, causes
from credit_dsl.bulk import exhausted, in_bulk
from credit_dsl.errors import CreditError, Diagnostic, Source
from credit_dsl.formulas.code import Input
from credit_dsl.formulas.evaluation import compile_node
from credit_dsl.graph.cells import Cell, Compute, attempt, unwrap
from credit_dsl.graph.graph import Graph
from credit_dsl.graph.trial import downstream, in_order, trial
from credit_dsl.language.case import Case
from credit_dsl.language.drafts import Definition, Draft, Part
from credit_dsl.language.expressions import Checker
from credit_dsl.language.packing import rows_in_doubt
from credit_dsl.language.parser import parse_expression
from credit_dsl.language.paths import Ref
from credit_dsl.language.survey import Survey, survey_below, survey_case
from credit_dsl.language.syntax import Expr
from credit_dsl.units import Unit

# Beyond these, the queries and the what-ifs that only they use are forgotten, so memory stays flat.
_MOST_QUERIES = 200_000
_MOST_PASSING_CASES = 256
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


class Engine:
    def __init__(self, base: Case, previous: Engine | None = None) -> None:
        """Raises with every mistake. `previous` is left as it was, and lends its cached values."""
        self.base = base
        # In a file that was read again, a cached failure may point at lines that have moved.
        is_reload = previous is not None and previous.base.program is not base.program
        self.graph: Graph = Graph(previous.graph if previous else None, retry=is_reload)
        self.binder = Binder(self.graph)
        self._queries: dict[Case, dict[str, Query]] = {}
        self._guards: dict[Case, dict[Cell, Guards]] = {}
        # What each path given to `set` turned out to mean.
        self.targets: dict[Case, dict[Any, Any]] = {}
        self._nodes_at_last_read = 0
        survey = survey_case(base)
        if errors := survey.errors + self.refusals(Ref(base, path) for path in survey.checks):
            rest = Survey()
            for row in [row for path in survey.packed for row in rows_in_doubt(base, path, errors)]:
                survey_below(base, row, rest)
            raise CreditError(*errors, *rest.errors, *self.refusals(Ref(base, path) for path in rest.checks))
        for child in base.children.values():
            child.is_kept = True

    def refusals(self, checks: Iterable[Ref]) -> list[Diagnostic]:
        return causes(trial([self.binder.cell(ref) for ref in checks]))

    def guards(self, cell: Cell) -> Guards:
        owners = self.binder.owners
        case = owners[cell][0].case
        known = self._guards.setdefault(case, {})
        if cell not in known:
            affected = downstream(
                [cell], lambda each: owners[each][1].static and owners[each][0].case is case
            )
            checks = [each for each in affected if owners[each][1].part is Part.CHECK]
            known[cell] = Guards(checks, in_order(checks, lambda each: each in affected and each is not cell))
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

    @in_bulk()
    def prepare(self, case: Case, expression: Expr) -> Query:
        case.questions.names_searched = 0
        checker = Checker(Draft(), case)
        return self.bind(checker.draft.finish(checker.check(expression)))

    def remembered(self, case: Case, key: str, make: Callable[[], Query]) -> Query:
        known = self._queries.setdefault(case, {})
        if key not in known:
            passing = [label for label, child in case.children.items() if not child.is_kept]
            if len(known) > _MOST_QUERIES or len(passing) > _MOST_PASSING_CASES:
                known.clear()
                for label in passing:
                    self.release(case.children.pop(label))
            known[key] = make()
        return known[key]

    def query(self, case: Case, text: str) -> Query:
        try:
            return self._queries[case][text]
        except KeyError:
            pass
        return self.remembered(
            case, text, lambda: self.prepare(case, parse_expression(Source("<expression>", text)))
        )

    def evaluate(self, query: Query, computed: list[str]) -> Any:
        before, self._nodes_at_last_read = self._nodes_at_last_read, len(self.graph.cells)
        try:
            if self._nodes_at_last_read - before > _MANY_NODES:
                with in_bulk():
                    self.graph.refresh(query.inputs, computed)
            else:
                self.graph.refresh(query.inputs, computed)
        except (MemoryError, RecursionError) as problem:
            raise exhausted(problem) from None
        if query.is_node:
            value = query.inputs[0].value
            return value if type(value) is float else unwrap(value)
        return unwrap(attempt(query.compute, [cell.value for cell in query.inputs]))

    def release(self, case: Case) -> None:
        self.binder.release(case)
        for kept in (self._queries, self._guards, self.targets):
            for each in [each for each in kept if case in each.lineage]:
                del kept[each]

"""What a grid varies: every combination of some values, or the rows of a file."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Mapping, Set
from pathlib import Path
from typing import NamedTuple

from attrs import evolve

from credit_dsl.base.errors import CreditError, Diagnostic, Location, error, given
from credit_dsl.binding import editing
from credit_dsl.binding.engine import Engine
from credit_dsl.language.parsing.syntax import Expr
from credit_dsl.language.resolving.context import Context
from credit_dsl.tables.reader import read_table
from credit_dsl.tables.saved import read_table_file

_MOST_POINTS = 1_000_000


class Plan(NamedTuple):
    points: list[editing.Changes]
    # By path, its value at each point. None where a scenario leaves it alone.
    inputs: dict[str, list[Expr | None]]
    names: list[str] | None
    # The cell of a file that each value's text came from, by the identity of that text.
    cells: dict[int, Location]

    def placed(self, problem: CreditError) -> CreditError:
        return CreditError(
            *(
                evolve(each, location=self.cells.get(id(each.location.source), each.location))
                for each in problem.diagnostics
            )
        )


def combinations(engine: Engine, context: Context, vary: Mapping[str, Iterable[object]]) -> Plan:
    """The last path varies fastest."""
    axes = []
    for path, values in vary.items():
        is_list = isinstance(values, Iterable) and not isinstance(values, str | bytes | Mapping | Set)
        axis = (
            [editing.read_changes(engine, context, {path: each}, setting=False)[0] for each in values]
            if is_list
            else []
        )
        if not axis:
            raise error(
                "empty",
                f"{path} needs a list of values",
                given("<vary>", path),
                'give one such as ["1%", "2%"]',
            )
        axes.append(axis)
    if (count := math.prod(map(len, axes))) > _MOST_POINTS:
        message = f"the grid has {count:,} points, and may have at most {_MOST_POINTS:,}"
        raise error("limit", message, given("<vary>", ", ".join(vary)), "vary fewer values, or split it")
    points = [list(point) for point in itertools.product(*axes)]
    return Plan(points, {path: [point[n][1] for point in points] for n, path in enumerate(vary)}, None, {})


def from_file(engine: Engine, context: Context, file: Path) -> Plan:
    table = read_table(read_table_file(file))
    context.program.warnings += table.warnings
    named, errors = table.column("name"), list[Diagnostic]()
    names = None if named is None else [row.cells[named] for row in table.rows]
    plan = Plan([[] for _ in table.rows], {}, names, {})
    for column, path in enumerate(table.header.cells):
        if column == named or not (path or any(row.cells[column] for row in table.rows)):
            continue
        place = table.header.locate(column)
        if not path or path in plan.inputs:
            message = f"two columns are headed {path}" if path else f"column {column + 1} has no heading"
            raise error("table", message, place, "head each column with a path of its own")
        try:
            editing.require_input(engine, context, path)
        except CreditError as problem:
            errors += [evolve(each, location=place) for each in problem.diagnostics]
            continue
        values = plan.inputs[path] = []
        known: dict[str, editing.Changes] = {"": []}
        for row, point in zip(table.rows, plan.points, strict=True):
            if (text := row.cells[column]) not in known:
                try:
                    known[text] = editing.read_changes(engine, context, {path: text}, setting=False)
                    plan.cells[id(known[text][0][1].location.source)] = row.locate(column)
                except CreditError as problem:
                    known[text] = []
                    errors += [evolve(each, location=row.locate(column)) for each in problem.diagnostics]
            point += known[text]
            values.append(known[text][0][1] if known[text] else None)
    if errors:
        raise CreditError(*errors)
    if not plan.inputs:
        raise error(
            "table", "no column is headed by a path", table.header.span, "add one such as ACME.recovery"
        )
    return plan

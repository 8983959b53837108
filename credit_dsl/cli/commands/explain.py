"""`credit-dsl explain`"""

from __future__ import annotations

import math
from enum import StrEnum, auto
from typing import Annotated, Any

import attrs
import typer

from credit_dsl.cli.options import BAD_INPUT, File, Quotes, Root, Scenario, Settings, opened, record, report
from credit_dsl.cli.output import print_json


class Layout(StrEnum):
    TABLE = auto()
    JSON = auto()


def _finite(owner: Any, field: Any, value: Any) -> Any:
    """A facility with no limit has infinite cash, which JSON cannot hold."""
    return None if isinstance(value, float) and math.isinf(value) else value


def explain(
    file: File,
    expression: Annotated[str, typer.Argument(metavar="EXPR", help="What to explain.")],
    depth: Annotated[
        int | None, typer.Option("--depth", metavar="N", help="Levels of the tree to show.")
    ] = None,
    settings: Settings = None,
    scenario: Scenario = None,
    output: Annotated[Layout, typer.Option("--format", help="How to print it.")] = Layout.TABLE,
    quotes: Quotes = None,
    root: Root = None,
) -> None:
    """Show where a value comes from, and for a waterfall amount what each rule did."""
    with opened(file, settings, scenario, quotes, root) as book:
        found = book.explain(expression, depth=depth)
        if output is Layout.JSON:
            document = attrs.asdict(attrs.evolve(found, diagnostics=()), value_serializer=_finite)
            print_json(document | {"diagnostics": [record(each) for each in found.diagnostics]})
        else:
            print(found)
        report([*book.warnings, *found.diagnostics])
    raise typer.Exit(BAD_INPUT if found.diagnostics else 0)

"""`credit-dsl explain`"""

from __future__ import annotations

import math
from enum import StrEnum, auto
from typing import Annotated

import attrs
import typer

from credit_dsl.cli.options import (
    BAD_INPUT,
    FileArgument,
    QuotesOption,
    RootOption,
    ScenarioOption,
    SetOption,
    open_book,
)
from credit_dsl.cli.output import (
    diagnostic_json,
    print_diagnostics,
    print_json,
)


class ExplainFormat(StrEnum):
    TABLE = auto()
    JSON = auto()


def _finite(owner: object, field: object, value: object) -> object:
    """A facility with no limit has infinite cash, which JSON cannot hold."""
    return None if isinstance(value, float) and math.isinf(value) else value


def explain(
    file: FileArgument,
    expression: Annotated[str, typer.Argument(metavar="EXPR", help="What to explain.")],
    depth: Annotated[
        int | None, typer.Option("--depth", metavar="N", help="Levels of the tree to show.")
    ] = None,
    settings: SetOption = None,
    scenario: ScenarioOption = None,
    output: Annotated[ExplainFormat, typer.Option("--format", help="How to print it.")] = ExplainFormat.TABLE,
    quotes: QuotesOption = None,
    root: RootOption = None,
) -> None:
    """Show where a value comes from, and for a waterfall amount what each rule did."""
    with open_book(file, settings, scenario, quotes, root) as book:
        explanation = book.explain(expression, depth=depth)
        if output is ExplainFormat.JSON:
            document = attrs.asdict(attrs.evolve(explanation, diagnostics=()), value_serializer=_finite)
            print_json(
                document | {"diagnostics": [diagnostic_json(each) for each in explanation.diagnostics]}
            )
        else:
            print(explanation)
        print_diagnostics([*book.warnings, *explanation.diagnostics])
    raise typer.Exit(BAD_INPUT if explanation.diagnostics else 0)

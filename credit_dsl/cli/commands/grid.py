"""`credit-dsl grid`"""

from __future__ import annotations

import re
from typing import Annotated

import typer

from credit_dsl.base.cashflows import Cashflows, column_units
from credit_dsl.base.display import plain, show, unit_name
from credit_dsl.base.errors import error, given
from credit_dsl.base.units import Dimension
from credit_dsl.cli.options import (
    BAD_INPUT,
    FileArgument,
    Format,
    FormatOption,
    QuotesOption,
    RootOption,
    ScenarioOption,
    SchedulerOption,
    SetOption,
    WorkersOption,
    open_book,
    split_setting,
)
from credit_dsl.cli.output import (
    print_columns,
    print_csv,
    print_diagnostics,
    print_json,
)

# Quoted text, money with its thousands marked, or any one character.
_TOKEN = re.compile(r'"(?:\\.|[^"\\])*"|\b[A-Z]{3} *-?\d{1,3}(?:,\d{3})+(?![\d%]|bp)|.', re.DOTALL)


def split_values(text: str) -> list[str]:
    """Split at each comma that is outside brackets, quotes and amounts of money."""
    values, depth = [""], 0
    for token in _TOKEN.findall(text):
        depth += (token in "([{") - (token in ")]}")
        if token == "," and not depth:
            values.append("")
        else:
            values[-1] += token
    return [each.strip() for each in values]


def _axes(options: list[str]) -> dict[str, list[str]]:
    axes: dict[str, list[str]] = {}
    for option in options:
        path, values = split_setting(option, "<--vary>")
        if path in axes:
            raise error(
                "duplicate", f"{path} is varied twice", given("<--vary>", option), "list its values once"
            )
        axes[path] = split_values(values)
        if not all(axes[path]):
            raise error(
                "syntax", "a value is missing", given("<--vary>", option), "write it as rho=20%,30%,40%"
            )
    return axes


def _print(table: Cashflows, output: Format) -> None:
    units = dict(column_units(table))
    if output is Format.JSON:
        print_json(
            {"columns": plain(table), "units": {name: unit_name(unit) for name, unit in units.items()}}
        )
    elif output is Format.CSV:
        print_csv([list(table), *zip(*table.values(), strict=True)])
    else:
        if not any(table["error"]):
            del units["error"]
        columns = [[name, *(show(cell, unit) for cell in table[name])] for name, unit in units.items()]
        flush_right = [unit.dimension is not Dimension.TEXT for unit in units.values()]
        print_columns(list(zip(*columns, strict=True)), flush_right, headings=1)


def grid(
    file: FileArgument,
    expressions: Annotated[list[str], typer.Argument(metavar="EXPR...", help="What to value at each point.")],
    vary: Annotated[
        list[str] | None, typer.Option("--vary", metavar="PATH=A,B,C", help="Values to try. May be repeated.")
    ] = None,
    scenarios: Annotated[
        str | None,
        typer.Option("--scenarios", metavar="FILE", help="A table with a column for each path."),
    ] = None,
    settings: SetOption = None,
    scenario: ScenarioOption = None,
    output: FormatOption = Format.TABLE,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    quotes: QuotesOption = None,
    root: RootOption = None,
) -> None:
    """Value expressions at every combination of some inputs, or at each row of a file."""
    with open_book(file, settings, scenario, quotes, root) as book:
        axes = _axes(vary or [])
        table = book.grid(expressions, vary=axes, scenarios=scenarios, workers=workers, scheduler=scheduler)
        _print(table, output)
        print_diagnostics(book.warnings)
    if failed := sum(map(bool, table["error"])):
        typer.echo(f"{failed} of {len(table['error'])} points failed: see the error column", err=True)
        raise typer.Exit(BAD_INPUT)

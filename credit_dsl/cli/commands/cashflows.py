"""`credit-dsl cashflows`"""

from __future__ import annotations

from typing import Annotated

import typer

from credit_dsl.base.cashflows import column_units
from credit_dsl.base.display import plain, show, unit_name
from credit_dsl.base.units import Dimension
from credit_dsl.book import flows_expression, unit_of
from credit_dsl.cli.options import (
    FileArgument,
    Format,
    FormatOption,
    QuotesOption,
    RootOption,
    ScenarioOption,
    SetOption,
    open_book,
)
from credit_dsl.cli.output import (
    print_columns,
    print_csv,
    print_diagnostics,
    print_json,
)


def cashflows(
    file: FileArgument,
    name: Annotated[
        str, typer.Argument(metavar="NAME", help="A deal, note, pool or instrument, or DEAL.ledger.")
    ],
    settings: SetOption = None,
    scenario: ScenarioOption = None,
    output: FormatOption = Format.TABLE,
    quotes: QuotesOption = None,
    root: RootOption = None,
) -> None:
    """Print the flows of a deal, pool or instrument."""
    with open_book(file, settings, scenario, quotes, root) as book:
        table, currency = book.cashflows(name), unit_of(book, flows_expression(book, name)).currency
        units, rows = column_units(table), list(zip(*table.values(), strict=True))
        if output is Format.JSON:
            named = {heading: unit_name(unit.in_currency(currency)) for heading, unit in units.items()}
            print_json({"columns": plain(table), "units": named})
        elif output is Format.CSV:
            print_csv([list(table), *rows])
        else:
            # "senior.balance" takes two lines, which halves the table's width.
            owners, _, names = zip(*(heading.rpartition(".") for heading in table), strict=True)
            headings = [owners, names] if any(owners) else [names]
            cells = [
                [show(cell, unit) for cell, unit in zip(row, units.values(), strict=True)] for row in rows
            ]
            typer.echo(f"{name}, in {currency}" if currency else name)
            print_columns(
                [*headings, *cells],
                [u.dimension is not Dimension.TEXT for u in units.values()],
                headings=len(headings),
            )
        print_diagnostics(book.warnings)

"""`credit-dsl price`"""

from __future__ import annotations

from typing import Annotated

import typer

from credit_dsl.base.errors import CreditError, Diagnostic
from credit_dsl.book import Book, headlines, unit_of
from credit_dsl.cli.options import (
    BAD_INPUT,
    File,
    Format,
    Output,
    Quotes,
    Root,
    Scenario,
    Scheduler,
    Settings,
    Workers,
    opened,
    report,
)
from credit_dsl.cli.output import Result, print_results


def evaluated(
    book: Book, expressions: list[str] | None
) -> tuple[dict[str, Result], list[Diagnostic], list[str]]:
    """The expressions, or the headlines: their results, why some have none, and the nodes computed."""
    results, errors, computed = {}, list[Diagnostic](), list[str]()
    for text in expressions or headlines(book):
        try:
            results[text] = Result(book[text], unit_of(book, text))
        except CreditError as problem:
            # Equity has no average life. That is worth saying only to someone who asked for it.
            unasked = not expressions and "." in text
            errors += [each for each in problem.diagnostics if not (unasked and each.code == "undefined")]
        computed += book.recomputed
    return results, errors, computed


def price(
    file: File,
    expressions: Annotated[
        list[str] | None, typer.Argument(metavar="[EXPR]...", help="What to value.")
    ] = None,
    settings: Settings = None,
    scenario: Scenario = None,
    output: Output = Format.TABLE,
    workers: Workers = None,
    scheduler: Scheduler = None,
    quotes: Quotes = None,
    root: Root = None,
) -> None:
    """Value expressions, or with none each instrument's headline measures and each let."""
    with (
        opened(file, settings, scenario, quotes, root) as book,
        book.parallel(workers=workers, scheduler=scheduler),
    ):
        results, errors, _ = evaluated(book, expressions)
        if results or not errors:
            print_results(results, output)
        report([*book.warnings, *errors])
    if not results and not errors:
        typer.echo(
            f"{file} has no instrument or let. Name what to value: credit-dsl price FILE EXPR", err=True
        )
    raise typer.Exit(BAD_INPUT if errors else 0)

"""`credit-dsl price`"""

from __future__ import annotations

import typer

from credit_dsl.base.errors import CreditError, Diagnostic
from credit_dsl.book import Book, headlines, prefetch, unit_of
from credit_dsl.cli.options import (
    BAD_INPUT,
    ExpressionsArgument,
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
)
from credit_dsl.cli.output import (
    Result,
    print_diagnostics,
    print_results,
)


def evaluated(
    book: Book, expressions: list[str] | None
) -> tuple[dict[str, Result], list[Diagnostic], list[str]]:
    """Value the expressions, or else the headlines. Returns the results, errors and recomputed nodes."""
    wanted = expressions or headlines(book)
    results, errors, computed = {}, list[Diagnostic](), prefetch(book, wanted)
    for text in wanted:
        try:
            results[text] = Result(book[text], unit_of(book, text))
        except CreditError as problem:
            # A measure may be undefined, such as equity's average life. Report that only if it was asked for.
            unasked = not expressions and "." in text
            errors += [each for each in problem.diagnostics if not (unasked and each.code == "undefined")]
        computed += book.recomputed
    return results, errors, computed


def price(
    file: FileArgument,
    expressions: ExpressionsArgument = None,
    settings: SetOption = None,
    scenario: ScenarioOption = None,
    output: FormatOption = Format.TABLE,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    quotes: QuotesOption = None,
    root: RootOption = None,
) -> None:
    """Value expressions, or with none each instrument's headline measures and each let."""
    with (
        open_book(file, settings, scenario, quotes, root) as book,
        book.parallel(workers=workers, scheduler=scheduler),
    ):
        results, errors, _ = evaluated(book, expressions)
        if results or not errors:
            print_results(results, output)
        print_diagnostics([*book.warnings, *errors])
    if not results and not errors:
        typer.echo(
            f"{file} has no instrument or let. Name what to value: credit-dsl price FILE EXPR", err=True
        )
    raise typer.Exit(BAD_INPUT if errors else 0)

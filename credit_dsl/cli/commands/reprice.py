"""`credit-dsl reprice`"""

from __future__ import annotations

import json
import sys
import textwrap
from collections.abc import Iterable
from contextlib import suppress
from typing import Annotated

import typer

from credit_dsl.base.errors import Argument, CreditError, Location, error
from credit_dsl.book import Book, unit_of
from credit_dsl.cli.options import (
    FileArgument,
    Format,
    FormatOption,
    QuotesOption,
    RootOption,
    ScenarioOption,
    SetOption,
    open_book,
    split_setting,
)
from credit_dsl.cli.output import (
    Result,
    diagnostic_json,
    print_columns,
    print_csv,
    print_diagnostics,
    print_json,
    print_results,
    results_json,
)


def _evaluate(book: Book, expressions: dict[str, str]) -> tuple[dict[str, Result], list[str]]:
    results, recomputed = {}, []
    for typed, text in expressions.items():
        results[typed] = Result(book[text], unit_of(book, text))
        recomputed += book.recomputed
    return results, recomputed


def _changes(line: str) -> dict[str, object]:
    """Parse a line of input: PATH=VALUE, or a JSON object with several paths."""
    if not line.startswith("{"):
        return dict([split_setting(line, "<stdin>")])
    try:
        return dict(json.loads(line))
    except (ValueError, RecursionError) as problem:
        at = getattr(problem, "pos", 0)
        place = Location(Argument("<stdin>", line), at, at + 1)
        hint = 'write it as {"acme_5y": "130bp", "rho": 0.35}'
        raise error("syntax", "expected a JSON object on one line", place, hint) from None


def _print_answer(
    line: str, results: dict[str, Result], recomputed: list[str], columns: Iterable[str], output: Format
) -> None:
    if output is Format.JSON:
        print_json(results_json(results) | {"recomputed": recomputed})
    elif output is Format.CSV:
        print_csv([[line, *(results[each].value if each in results else "" for each in columns), ""]])
    else:
        print_columns([[f"after {line}"]], [False], headings=1)
        print_results(results, output)
        names = f"recomputed: {', '.join(recomputed) or 'nothing'}"
        print(textwrap.fill(names, 100, subsequent_indent="  ", break_on_hyphens=False), end="\n\n")


def _print_error(line: str, problem: CreditError, columns: int, output: Format) -> None:
    message = "; ".join(f"{each.location!r}: {each.message} ({each.hint})" for each in problem.diagnostics)
    if output is Format.JSON:
        print_json({"error": message, "diagnostics": [diagnostic_json(each) for each in problem.diagnostics]})
    elif output is Format.CSV:
        print_csv([[line, *[""] * columns, message]])
    else:
        print_diagnostics(problem.diagnostics)


def reprice(
    file: FileArgument,
    expressions: Annotated[
        list[str], typer.Argument(metavar="EXPR...", help="What to value after each line.")
    ],
    settings: SetOption = None,
    scenario: ScenarioOption = None,
    output: FormatOption = Format.JSON,
    changed: Annotated[bool, typer.Option("--changed", help="Print only the results that moved.")] = False,
    quotes: QuotesOption = None,
    root: RootOption = None,
) -> None:
    """Read PATH=VALUE lines or JSON objects on standard input, and answer each with one JSON line."""
    with open_book(file, settings, None, quotes, root) as book:
        for text in expressions:
            unit_of(book, text)
        if scenario is not None:
            # Enter the scenario once, so that a wrong name gets the same error as in other commands.
            with book.what_if(scenario):
                pass
        # The input changes the base case, and the scenario is applied on top of it at each read.
        reads = {text: f"({text}\n) under {scenario}" if scenario else text for text in expressions}
        shown: dict[str, Result] = {}
        for typed, text in reads.items():
            unit = unit_of(book, text)
            # A calculation that fails now may be mended by the first line.
            with suppress(CreditError):
                shown[typed] = Result(book[text], unit)
        print_diagnostics(warned := book.warnings)
        if output is Format.CSV:
            print_csv([["input", *reads, "error"]])
        for line in filter(None, (each.lstrip("\ufeff").strip() for each in sys.stdin)):
            try:
                book.update(_changes(line))
                results, recomputed = _evaluate(book, reads)
                moved = {text: result for text, result in results.items() if result != shown.get(text)}
                _print_answer(line, moved if changed else results, recomputed, reads, output)
                shown = results
            except CreditError as problem:
                _print_error(line, problem, len(reads), output)
            sys.stdout.flush()
        # Looking for warnings walks the whole book, which is too slow to do for each line.
        print_diagnostics(each for each in book.warnings if each not in warned)

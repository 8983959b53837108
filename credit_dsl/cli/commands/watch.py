"""`credit-dsl watch`"""

from __future__ import annotations

import sys
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer

from credit_dsl.base.display import show
from credit_dsl.base.errors import CreditError, Diagnostic, distinct
from credit_dsl.book import Book, files_of
from credit_dsl.cli.commands.price import evaluated
from credit_dsl.cli.options import (
    File,
    Format,
    Output,
    Quotes,
    Root,
    Scenario,
    Settings,
    opened,
    record,
    report,
)
from credit_dsl.cli.output import Result, print_columns, print_json, print_results, results_record
from credit_dsl.tables.text import read_source

# A handful of files is cheap to poll, and polling also sees a save by renaming, or on a network drive.
_POLL = 0.1

Stamps = dict[Path, tuple[int, int, int] | None]


def _stamps(files: Iterable[Path]) -> Stamps:
    found: Stamps = dict.fromkeys(files)
    for path in found:
        try:
            status = path.stat()
            found[path] = status.st_mtime_ns, status.st_size, status.st_ino
        except (OSError, ValueError):
            continue
    return found


def _wait_for_save(seen: Stamps) -> None:
    """Until some file has changed, and then been still for a moment."""
    while (now := _stamps(seen)) == seen:
        time.sleep(_POLL)
    while now != seen:
        time.sleep(_POLL)
        seen, now = now, _stamps(now)


def _print_moves(old: dict[str, Result], moved: dict[str, Result], gone: list[str], computed: int) -> None:
    rows = [
        [text, show(*old[text]) if text in old else "(new)", "->", show(*new)] for text, new in moved.items()
    ]
    rows += [[text, show(*old[text]), "->", "(gone)"] for text in gone]
    count = f"{len(rows)} moved" if rows else "nothing moved"
    print_columns(
        [[f"{time.strftime('%H:%M:%S')} reloaded: {count}, {computed} recomputed"]], [False], headings=1
    )
    if rows:
        print_columns(rows, [False, True, False, True])


def _print_errors(errors: list[Diagnostic], kept: dict[str, Result], output: Format) -> None:
    report(errors)
    if output is Format.JSON:
        said = {"error": errors[0].message, "diagnostics": [record(each) for each in distinct(errors)]}
        print_json(results_record(kept) | said)
    elif kept:
        typer.echo("keeping the last good values:", err=output is Format.CSV)
        print_results(kept, output)


def watch(
    file: File,
    expressions: Annotated[
        list[str] | None, typer.Argument(metavar="[EXPR]...", help="What to value.")
    ] = None,
    settings: Settings = None,
    scenario: Scenario = None,
    output: Output = Format.TABLE,
    quotes: Quotes = None,
    root: Root = None,
) -> None:
    """Price again each time a deal or data file is saved, and show what moved. Ctrl-C ends it."""
    read_source(Path(file))
    book: Book | None = None
    shown: dict[str, Result] = {}
    files = {Path(file)}
    while True:
        # Taken before reading, so that a save during a long calculation is not missed.
        seen, started = _stamps(files), time.time_ns()
        try:
            with opened(file, settings, scenario, quotes, root, book) as book:
                results, errors, computed = evaluated(book, expressions)
                notes = book.warnings
                failed = [each for each in book.check() if not each.passed and not each.diagnostics]
        except CreditError as problem:
            errors = problem.diagnostics
        files |= (files_of(book) if book else set()) | {Path(each.location.file) for each in errors}
        # A file that this reading was the first to ask for may have been saved since.
        for path, stamp in _stamps(files.difference(seen)).items():
            seen[path] = None if stamp and started <= stamp[0] <= time.time_ns() else stamp
        if errors:
            _print_errors(errors, shown, output)
        else:
            moved = {text: result for text, result in results.items() if result != shown.get(text)}
            if output is Format.JSON:
                print_json(results_record(results) | {"changed": list(moved), "recomputed": computed})
            elif shown and output is Format.TABLE:
                _print_moves(shown, moved, [text for text in shown if text not in results], len(computed))
            else:
                print_results(results, output)
            report(notes)
            for each in failed:
                typer.echo(f"{each.location!r}: failed: {each.message}", err=True)
            shown = results
        sys.stdout.flush()
        _wait_for_save(seen)

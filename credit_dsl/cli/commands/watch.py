"""`credit-dsl watch`"""

from __future__ import annotations

import sys
import time
from collections.abc import Iterable
from pathlib import Path

import typer

from credit_dsl.base.display import show
from credit_dsl.base.errors import CreditError, Diagnostic, distinct
from credit_dsl.book import Book, files_of
from credit_dsl.cli.commands.price import evaluated
from credit_dsl.cli.options import (
    ExpressionsArgument,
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
    Result,
    diagnostic_json,
    failed_asserts,
    failure_line,
    print_columns,
    print_diagnostics,
    print_json,
    print_results,
    results_json,
)
from credit_dsl.tables.text import read_source

# A handful of files is cheap to poll, and polling also sees a save by renaming, or on a network drive.
_POLL = 0.1

# Each file's modification time, size and inode, or None if it is missing.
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
    """Wait until a file has changed, and has then stayed the same for one poll."""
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
    print_diagnostics(errors)
    if output is Format.JSON:
        failure = {
            "error": errors[0].message,
            "diagnostics": [diagnostic_json(each) for each in distinct(errors)],
        }
        print_json(results_json(kept) | failure)
    elif kept:
        typer.echo("keeping the last good values:", err=output is Format.CSV)
        print_results(kept, output)


def watch(
    file: FileArgument,
    expressions: ExpressionsArgument = None,
    settings: SetOption = None,
    scenario: ScenarioOption = None,
    output: FormatOption = Format.TABLE,
    quotes: QuotesOption = None,
    root: RootOption = None,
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
            with open_book(file, settings, scenario, quotes, root, book) as book:
                results, errors, computed = evaluated(book, expressions)
                warnings = book.warnings
                failed = failed_asserts(book.check())
        except CreditError as problem:
            errors = problem.diagnostics
        files |= (files_of(book) if book else set()) | {Path(each.location.file) for each in errors}
        # A file that was first read in this pass has no earlier stamp, and may have been saved during the
        # pass.
        for path, stamp in _stamps(files.difference(seen)).items():
            seen[path] = None if stamp and started <= stamp[0] <= time.time_ns() else stamp
        if errors:
            _print_errors(errors, shown, output)
        else:
            moved = {text: result for text, result in results.items() if result != shown.get(text)}
            if output is Format.JSON:
                print_json(results_json(results) | {"changed": list(moved), "recomputed": computed})
            elif shown and output is Format.TABLE:
                _print_moves(shown, moved, [text for text in shown if text not in results], len(computed))
            else:
                print_results(results, output)
            print_diagnostics(warnings)
            for each in failed:
                typer.echo(failure_line(each), err=True)
            shown = results
        sys.stdout.flush()
        _wait_for_save(seen)

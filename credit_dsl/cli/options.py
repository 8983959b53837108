"""What the commands have in common: their options, opening a book, and reporting mistakes."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from enum import StrEnum, auto
from pathlib import Path
from typing import Annotated, Any

import typer

from credit_dsl.base.errors import Diagnostic, Location, distinct, error, given
from credit_dsl.book import Book, load, quote_from, reloaded

ASSERTION_FAILED, BAD_INPUT = 1, 2
# What a shell reports for any tool whose reader has gone: 128 + SIGPIPE.
PIPE_CLOSED = 141


class Format(StrEnum):
    TABLE = auto()
    JSON = auto()
    CSV = auto()


File = Annotated[str, typer.Argument(metavar="FILE", help="A deal file.")]
Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="PATH=VALUE", help="Change an input. May be repeated.")
]
Quotes = Annotated[
    Path | None,
    typer.Option("--quotes", metavar="FILE", help="Apply a table of paths and values, before --set."),
]
Root = Annotated[
    Path | None, typer.Option("--root", metavar="DIR", help="Let a deal read no file outside this.")
]
Scenario = Annotated[str | None, typer.Option("--scenario", metavar="NAME", help="Read under this scenario.")]
Output = Annotated[Format, typer.Option("--format", help="How to print the results.")]
Workers = Annotated[
    int | None, typer.Option("--workers", metavar="N", help="Share the work among N local processes.")
]
Scheduler = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Share the work on a Dask cluster.")
]


def split_setting(text: str, origin: str) -> tuple[str, str]:
    path, equals, value = text.partition("=")
    if not (equals and path.strip()):
        place = given(origin, text)
        raise error("syntax", "expected PATH=VALUE", place, "write it as acme_5y=130bp")
    return path.strip(), value.strip()


@contextmanager
def opened(
    file: str,
    settings: list[str] | None,
    scenario: str | None,
    quotes: Path | None,
    root: Path | None,
    earlier: Book | None = None,
    rules: Iterable[Path] = (),
) -> Iterator[Book]:
    book = reloaded(earlier, file, root) if earlier else load(file, rules=rules, root=root)
    if quotes:
        quote_from(book, quotes)
    if settings:
        book.update(dict(split_setting(each, "<--set>") for each in settings))
    with nullcontext() if scenario is None else book.what_if(scenario):
        yield book


def report(diagnostics: Iterable[Diagnostic]) -> None:
    sys.stdout.flush()
    for each in distinct(diagnostics):
        print(each, file=sys.stderr)


def place_record(location: Location) -> dict[str, Any]:
    return {"file": location.file, "line": location.line, "column": location.column}


def record(diagnostic: Diagnostic) -> dict[str, Any]:
    """A diagnostic as JSON."""
    said = {"severity": diagnostic.severity, "code": diagnostic.code, "message": diagnostic.message}
    return place_record(diagnostic.location) | said | {"hint": diagnostic.hint}

"""What the commands have in common: their options, exit statuses, and opening a book."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from enum import StrEnum, auto
from pathlib import Path
from typing import Annotated

import typer

from credit_dsl.base.errors import error, given
from credit_dsl.book import Book, load, quote_from, reloaded

ASSERTION_FAILED, BAD_INPUT = 1, 2
# What a shell reports for any tool whose output pipe was closed: 128 + SIGPIPE.
PIPE_CLOSED = 141


class Format(StrEnum):
    TABLE = auto()
    JSON = auto()
    CSV = auto()


FileArgument = Annotated[str, typer.Argument(metavar="FILE", help="A deal file.")]
ExpressionsArgument = Annotated[list[str] | None, typer.Argument(metavar="[EXPR]...", help="What to value.")]
SetOption = Annotated[
    list[str] | None, typer.Option("--set", metavar="PATH=VALUE", help="Change an input. May be repeated.")
]
QuotesOption = Annotated[
    Path | None,
    typer.Option("--quotes", metavar="FILE", help="Apply a table of paths and values, before --set."),
]
RootOption = Annotated[
    Path | None, typer.Option("--root", metavar="DIR", help="Let a deal read no file outside this.")
]
ScenarioOption = Annotated[
    str | None, typer.Option("--scenario", metavar="NAME", help="Read under this scenario.")
]
FormatOption = Annotated[Format, typer.Option("--format", help="How to print the results.")]
WorkersOption = Annotated[
    int | None, typer.Option("--workers", metavar="N", help="Share the work among N local processes.")
]
SchedulerOption = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Share the work on a Dask cluster.")
]


def split_setting(text: str, origin: str) -> tuple[str, str]:
    path, equals, value = text.partition("=")
    if not (equals and path.strip()):
        place = given(origin, text)
        raise error("syntax", "expected PATH=VALUE", place, "write it as acme_5y=130bp")
    return path.strip(), value.strip()


@contextmanager
def open_book(
    file: str,
    settings: list[str] | None,
    scenario: str | None,
    quotes: Path | None,
    root: Path | None,
    earlier: Book | None = None,
    rules: Iterable[Path] = (),
) -> Iterator[Book]:
    """Load a book, apply `--quotes` and `--set`, and enter the scenario. `earlier` lends its cache."""
    book = reloaded(earlier, file, root) if earlier else load(file, rules=rules, root=root)
    if quotes:
        quote_from(book, quotes)
    if settings:
        book.update(dict(split_setting(each, "<--set>") for each in settings))
    with nullcontext() if scenario is None else book.what_if(scenario):
        yield book

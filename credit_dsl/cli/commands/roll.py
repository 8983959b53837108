"""`credit-dsl roll`"""

from __future__ import annotations

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from credit_dsl.base.errors import error, file_location
from credit_dsl.base.files import write_atomically
from credit_dsl.book import files_of
from credit_dsl.cli.options import FileArgument, RootOption, open_book
from credit_dsl.cli.output import print_diagnostics
from credit_dsl.rolling import roll as rolling


def roll(
    file: FileArgument,
    to: Annotated[
        datetime, typer.Option("--to", formats=["%Y-%m-%d"], metavar="DATE", help="The new valuation date.")
    ],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Write here, and not to standard output."),
    ] = None,
    root: RootOption = None,
) -> None:
    """Write a deal file that starts from the state that the projection reaches by a date."""
    with open_book(file, None, None, None, root) as book:
        if output and output.resolve() in {each.resolve() for each in files_of(book)}:
            raise error("file", f"the deal reads {output}", file_location(output), "write to another file")
        text, differences = rolling.roll(book, to.date())
        if output:
            write_atomically(output, text.encode())
        else:
            print(text, end="")
        print_diagnostics([*book.warnings, *differences])

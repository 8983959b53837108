"""`credit-dsl fmt`"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from credit_dsl.base.errors import CreditError, error, file_location
from credit_dsl.base.files import write_atomically
from credit_dsl.cli.commands.check import deal_files
from credit_dsl.cli.options import BAD_INPUT
from credit_dsl.cli.output import (
    print_diagnostics,
)
from credit_dsl.language.parsing.formatter import format_source
from credit_dsl.tables.text import encoded_like, read_source

WOULD_CHANGE = 1


def _reformat(path: Path, *, write: bool) -> bool:
    """Whether formatting changes the file. With `write`, the change is also saved."""
    if path.is_fifo():
        raise error("file", f"{path} is not a file", file_location(path), "name a file, not a pipe")
    source = read_source(path)
    text = format_source(source)
    if write and text != source.text:
        write_atomically(path, encoded_like(path.read_bytes(), text))
    return text != source.text


def fmt(
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="Deal files, or folders of them.")],
    check: Annotated[
        bool,
        typer.Option("--check", help="Write nothing. List the files that would change, and exit with 1."),
    ] = False,
) -> None:
    """Lay deal files out in the standard way, keeping their comments and meaning."""
    status = 0
    for file in dict.fromkeys(deal_files(files, [])):
        try:
            if _reformat(Path(file), write=not check):
                print(f"{file}: {'would change' if check else 'formatted'}")
                status = max(status, WOULD_CHANGE if check else 0)
        except CreditError as problem:
            print_diagnostics(problem.diagnostics)
            status = BAD_INPUT
    raise typer.Exit(status)

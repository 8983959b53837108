"""`credit-dsl report`"""

from __future__ import annotations

import importlib
from pathlib import Path
from typing import Annotated

import typer

from credit_dsl.base.errors import error, given, listed
from credit_dsl.base.extras import require
from credit_dsl.base.files import write_atomically
from credit_dsl.cli.options import (
    ASSERTION_FAILED,
    BAD_INPUT,
    FileArgument,
    QuotesOption,
    RootOption,
    ScenarioOption,
    SetOption,
    open_book,
)
from credit_dsl.cli.output import (
    failed_asserts,
    failure_line,
    print_diagnostics,
)

# By file extension: the module that renders the report, and the library that it needs.
_RENDERERS = {".html": ("page", "jinja2"), ".xlsx": ("workbook", "xlsxwriter")}


def report(
    file: FileArgument,
    target: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="What to write: deal.html or deal.xlsx.")
    ],
    settings: SetOption = None,
    scenario: ScenarioOption = None,
    quotes: QuotesOption = None,
    root: RootOption = None,
) -> None:
    """Write the deal as one web page, or as an Excel workbook."""
    from credit_dsl.report.contents import gather

    place = given("<--output>", str(target))
    if target.suffix.lower() not in _RENDERERS:
        hint = "for a PDF, print the page from a browser" if target.suffix == ".pdf" else "write -o deal.html"
        raise error("file", f"a report's name ends in {listed(_RENDERERS)}", place, hint)
    module, library = _RENDERERS[target.suffix.lower()]
    require("report", library, "report")
    renderer = importlib.import_module(f"credit_dsl.report.{module}")
    with open_book(file, settings, None, quotes, root) as book:
        contents = gather(book, settings or [], scenario, renderer.details)
    if target.exists() and any(each.exists() and target.samefile(each) for each in contents.inputs.paths):
        raise error("file", f"{target} is one of the deal's inputs", place, "give the report another name")
    write_atomically(target, renderer.render(contents))

    errors = [each for check in contents.checks for each in check.diagnostics]
    failures = failed_asserts(contents.checks)
    not_computed = [each.cause for each in contents.headlines.values() if each.cause]
    print_diagnostics([*errors, *not_computed, *contents.warnings])
    for each in failures:
        typer.echo(failure_line(each), err=True)
    typer.echo(f"wrote {target}")
    raise typer.Exit(BAD_INPUT if errors else ASSERTION_FAILED if failures else 0)

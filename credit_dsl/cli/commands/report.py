"""`credit-dsl report`"""

from __future__ import annotations

import importlib
from pathlib import Path
from typing import Annotated

import typer

from credit_dsl.base.errors import error, given, listed
from credit_dsl.base.extras import require
from credit_dsl.base.files import write_atomically
from credit_dsl.cli import options
from credit_dsl.cli.options import ASSERTION_FAILED, BAD_INPUT, File, Quotes, Root, Scenario, Settings, opened

# By extension: the module that lays it out, and the library that this needs.
_FORMS = {".html": ("page", "jinja2"), ".xlsx": ("workbook", "xlsxwriter")}


def report(
    file: File,
    target: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="What to write: deal.html or deal.xlsx.")
    ],
    settings: Settings = None,
    scenario: Scenario = None,
    quotes: Quotes = None,
    root: Root = None,
) -> None:
    """Write the deal as one web page, or as an Excel workbook."""
    from credit_dsl.report.contents import gather

    place = given("<--output>", str(target))
    if target.suffix.lower() not in _FORMS:
        hint = "for a PDF, print the page from a browser" if target.suffix == ".pdf" else "write -o deal.html"
        raise error("file", f"a report's name ends in {listed(_FORMS)}", place, hint)
    module, library = _FORMS[target.suffix.lower()]
    require("report", library, "report")
    form = importlib.import_module(f"credit_dsl.report.{module}")
    with opened(file, settings, None, quotes, root) as book:
        contents = gather(book, settings or [], scenario, form.details)
    if target.exists() and any(each.exists() and target.samefile(each) for each in contents.inputs.paths):
        raise error("file", f"{target} is one of the deal's inputs", place, "give the report another name")
    write_atomically(target, form.render(contents))

    errors = [each for check in contents.checks for each in check.diagnostics]
    failures = [each for each in contents.checks if not each.passed and not each.diagnostics]
    gaps = [each.cause for each in contents.headlines.values() if each.cause]
    options.report([*errors, *gaps, *contents.warnings])
    for each in failures:
        typer.echo(f"{each.location!r}: failed: {each.message}", err=True)
    typer.echo(f"wrote {target}")
    raise typer.Exit(BAD_INPUT if errors else ASSERTION_FAILED if failures else 0)

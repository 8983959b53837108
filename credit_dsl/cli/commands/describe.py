"""`credit-dsl describe`"""

from __future__ import annotations

import textwrap
from enum import StrEnum, auto
from typing import Annotated, Any

import typer

from credit_dsl.base.errors import error, given, suggest
from credit_dsl.cli import reference
from credit_dsl.cli.output import print_columns, print_json
from credit_dsl.schema import catalogue
from credit_dsl.schema.catalogue import Entry
from credit_dsl.schema.kinds import KINDS, Kind


class Layout(StrEnum):
    TABLE = auto()
    JSON = auto()
    MARKDOWN = auto()


def _record(kind: Kind) -> dict[str, Any]:
    sections = {
        name: [each._asdict() for each in entries] for name, entries in reference.sections(kind).items()
    }
    return {"kind": kind.name, "help": catalogue.summary(kind), **sections}


def _print_entries(title: str, entries: list[Entry]) -> None:
    print_columns([[f"{title}:"]], [False], headings=1)
    for each in entries:
        default = f" ({each.default if each.default in ('required', 'found') else f'default {each.default}'})"
        typer.echo(f"  {each.name}: {each.takes}{default if each.default else ''}")
        typer.echo(textwrap.fill(each.help, 100, initial_indent=" " * 6, subsequent_indent=" " * 6))


def describe(
    name: Annotated[str | None, typer.Argument(metavar="[KIND]", help="A kind, such as cds.")] = None,
    layout: Annotated[Layout, typer.Option("--format", help="How to print it.")] = Layout.TABLE,
) -> None:
    """List the kinds, or one kind's fields and measures."""
    if name is not None and name not in KINDS:
        hint = suggest(name, KINDS, "run credit-dsl describe for the list")
        raise error("unknown-kind", f"there is no kind {name}", given("<kind>", name), hint)
    kinds = [KINDS[name]] if name else catalogue.all_kinds()
    if layout is Layout.JSON:
        functions = {} if name else {"functions": [each._asdict() for each in catalogue.functions()]}
        print_json({"kinds": [_record(kind) for kind in kinds], **functions})
    elif layout is Layout.MARKDOWN:
        print(reference.one_kind(kinds[0]) if name else reference.one_page(kinds))
    elif not name:
        print_columns([[kind.name, catalogue.summary(kind)] for kind in kinds], [False, False])
        typer.echo()
        _print_entries("functions", catalogue.functions())
    else:
        typer.echo(" ".join([f"{name}: {catalogue.summary(kinds[0])}", *catalogue.remarks(kinds[0])]))
        for title, entries in reference.sections(kinds[0]).items():
            if entries:
                typer.echo()
                _print_entries("in a waterfall" if title == "state" else title, entries)

"""`credit-dsl describe`"""

from __future__ import annotations

import textwrap
from collections.abc import Iterator
from enum import StrEnum, auto
from typing import Annotated, Any

import typer

from credit_dsl.base.errors import error, given, suggest
from credit_dsl.cli.output import print_columns, print_json
from credit_dsl.schema import catalogue
from credit_dsl.schema.catalogue import Entry
from credit_dsl.schema.kinds import KINDS, Kind
from credit_dsl.terms.deals.rules import COLLECTIONS

_BUILT_IN = ("period", "collateral", *COLLECTIONS)


class Layout(StrEnum):
    TABLE = auto()
    JSON = auto()
    MARKDOWN = auto()


def _sections(kind: Kind) -> dict[str, list[Entry]]:
    found = {"fields": catalogue.fields(kind), "measures": catalogue.measures(kind.cls)}
    state = catalogue.measures(kind.cls, live=True)
    if "waterfall" in kind.fields:
        state += [
            e._replace(name=f"{name}.{e.name}")
            for name in _BUILT_IN
            for e in catalogue.measures(name, live=True)
        ]
    return found | {"state": state}


def _record(kind: Kind) -> dict[str, Any]:
    sections = {name: [each._asdict() for each in entries] for name, entries in _sections(kind).items()}
    return {"kind": kind.name, "help": catalogue.summary(kind), **sections}


def _print_entries(title: str, entries: list[Entry]) -> None:
    print_columns([[f"{title}:"]], [False], headings=1)
    for each in entries:
        default = f" ({each.default if each.default in ('required', 'found') else f'default {each.default}'})"
        typer.echo(f"  {each.name}: {each.takes}{default if each.default else ''}")
        typer.echo(textwrap.fill(each.help, 100, initial_indent=" " * 6, subsequent_indent=" " * 6))


def _markdown_table(title: str, entries: list[Entry]) -> Iterator[str]:
    is_field = title == "Field"
    yield f"| {title} | {'Takes | Default' if is_field else 'Gives'} | Meaning |"
    yield "|---" * (3 + is_field) + "|"
    for each in entries:
        cells = [f"`{each.name}`", each.takes, *[each.default] * is_field, each.help]
        yield "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"
    yield ""


def reference(kinds: list[Kind], *, whole: bool) -> Iterator[str]:
    if whole:
        yield from (
            "# Reference",
            "",
            "Every kind, with its fields and measures. `make docs` writes this page from the classes.",
        )
        yield "A field that is *found* may be left out when one named curve fits."
        yield from ("An argument in brackets is optional.", "")
        yield from (" ".join(f"[`{kind.name}`](#{kind.name})" for kind in kinds), "")
    for kind in kinds:
        yield from (f"## {kind.name}", "", " ".join([catalogue.summary(kind), *catalogue.remarks(kind)]), "")
        for title, entries in zip(
            ("Field", "Measure", "In a waterfall"), _sections(kind).values(), strict=True
        ):
            yield from _markdown_table(title, entries) if entries else ()
    if whole:
        yield from (
            "## Functions",
            "",
            "Beside `min`, `max`, `abs`, `sum`, `exp`, `log`, `sqrt`, `all`, `any` and `count`.",
            "",
        )
        yield from _markdown_table("Function", catalogue.functions())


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
        print("\n".join(reference(kinds, whole=not name)).rstrip())
    elif not name:
        print_columns([[kind.name, catalogue.summary(kind)] for kind in kinds], [False, False])
        typer.echo()
        _print_entries("functions", catalogue.functions())
    else:
        typer.echo(" ".join([f"{name}: {catalogue.summary(kinds[0])}", *catalogue.remarks(kinds[0])]))
        for title, entries in _sections(kinds[0]).items():
            if entries:
                typer.echo()
                _print_entries("in a waterfall" if title == "state" else title, entries)

"""`credit-dsl new`"""

from __future__ import annotations

import os
from pathlib import Path
from typing import Annotated

import typer

from credit_dsl.base.errors import error, given, suggest
from credit_dsl.base.files import write_atomically
from credit_dsl.base.resources import LIBRARY
from credit_dsl.book import files_of, load
from credit_dsl.cli.output import print_columns
from credit_dsl.cli.tape_template import pool_for

_EXAMPLES = LIBRARY / "examples"
_STARTERS = ("cds", "bond", "tranche", "clo")


def _templates() -> dict[str, Path]:
    found = {path.stem: path for path in sorted(_EXAMPLES.glob("*.credit"))}
    return {name: found[name] for name in _STARTERS} | found


def _first_sentence(path: Path) -> str:
    return path.read_text("utf-8").partition("\n")[0].removeprefix("# ").partition(". ")[0].removesuffix(".")


def _write_pool(tape: Path, output: Path | None) -> None:
    text = pool_for(tape, Path(os.path.relpath(tape, output.parent) if output else tape).as_posix())
    if output is None:
        typer.echo(text, nl=False)
        return
    if os.path.lexists(output):
        raise error(
            "file",
            f"{output} is already there",
            given("<output>", str(output)),
            "choose another name, or move it away",
        )
    write_atomically(output, text.encode())
    typer.echo(f"wrote {output}. Check each guess in it. Next: credit-dsl cashflows {output} loans.rows")


def new(
    template: Annotated[
        str | None, typer.Argument(metavar="[TEMPLATE]", help="Left out, lists them.")
    ] = None,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Left out, standard output.")] = None,
    tape: Annotated[
        Path | None, typer.Option("--tape", metavar="FILE", help="Write a pool that reads this loan tape.")
    ] = None,
) -> None:
    """Write a commented starter deal that runs."""
    if tape is not None:
        if template is not None:
            raise error(
                "conflict",
                "give a template or --tape, and not both",
                given("<template>", template),
                "remove one",
            )
        _write_pool(tape, output)
        return
    templates = _templates()
    if template is None:
        print_columns([[name, _first_sentence(path)] for name, path in templates.items()], [False, False])
        return
    place = given("<template>", template)
    if template not in templates:
        hint = suggest(template, templates, "run credit-dsl new for the list")
        raise error("unknown-name", f"there is no template {template}", place, hint)
    deal = templates[template]
    data_files = sorted(path for path in files_of(load(deal)) if path.parent == _EXAMPLES)
    if output is None:
        if data_files:
            message = f"{template} comes with {data_files[0].name}, so it needs a folder to go to"
            raise error("file", message, place, f"add: -o {template}.credit")
        typer.echo(deal.read_text("utf-8"), nl=False)
        return
    copies = {output.parent / path.name: path for path in data_files} | {output: deal}
    for target, source in copies.items():
        if os.path.lexists(target) and not (target.is_file() and target.read_bytes() == source.read_bytes()):
            raise error("file", f"{target} is already there", place, "choose another name, or move it away")
    for target, source in copies.items():
        write_atomically(target, source.read_bytes())
    typer.echo(f"wrote {', '.join(map(str, copies))}. Next: credit-dsl price {output}")

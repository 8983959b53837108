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

_EXAMPLES = LIBRARY / "examples"
_STARTERS = ("cds", "bond", "tranche", "clo")


def _templates() -> dict[str, Path]:
    found = {path.stem: path for path in sorted(_EXAMPLES.glob("*.credit"))}
    return {name: found[name] for name in _STARTERS} | found


def _first_sentence(path: Path) -> str:
    return path.read_text("utf-8").partition("\n")[0].removeprefix("# ").partition(". ")[0].removesuffix(".")


def new(
    template: Annotated[
        str | None, typer.Argument(metavar="[TEMPLATE]", help="Left out, lists them.")
    ] = None,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Left out, standard output.")] = None,
) -> None:
    """Write a commented starter deal that runs."""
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

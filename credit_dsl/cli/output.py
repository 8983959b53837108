"""Print tables for people, and JSON and CSV for programs."""

from __future__ import annotations

import csv
import json
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import typer

from credit_dsl.base.display import plain, show, unit_name
from credit_dsl.base.units import Unit
from credit_dsl.cli.options import Format


class Result(NamedTuple):
    value: Any
    unit: Unit


def print_json(document: Any) -> None:
    print(json.dumps(document, allow_nan=False), flush=True)


def _as_text(cell: Any) -> Any:
    """A spreadsheet would run text that starts like a formula."""
    if isinstance(cell, dict | list | bool):
        return json.dumps(cell)
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip()[:1] in tuple("=+-@") else cell


def print_csv(rows: Iterable[Sequence[Any]]) -> None:
    csv.writer(sys.stdout, lineterminator="\n").writerows(
        [_as_text(plain(cell)) for cell in row] for row in rows
    )


def print_columns(rows: Sequence[Sequence[str]], flush_right: Sequence[bool], *, headings: int = 0) -> None:
    """Never wrapped or cut short, so that a wide table survives a pipe. Bold shows only on a terminal."""
    widths = [
        max((len(cell) for cell in column if len(cell) < 60), default=0) for column in zip(*rows, strict=True)
    ]
    for number, row in enumerate(rows):
        cells = zip(row, widths, flush_right, strict=True)
        line = "  ".join(cell.rjust(width) if right else cell.ljust(width) for cell, width, right in cells)
        line = "".join(c if c.isprintable() else " " for c in line.rstrip())
        typer.echo(typer.style(line, bold=True) if number < headings else line)


def results_record(results: Mapping[str, Result]) -> dict[str, Any]:
    return {
        "results": {text: {"value": plain(r.value), "unit": unit_name(r.unit)} for text, r in results.items()}
    }


def print_results(results: Mapping[str, Result], output: Format) -> None:
    if output is Format.JSON:
        print_json(results_record(results))
    elif output is Format.CSV:
        rows = [(text, plain(value), unit_name(unit)) for text, (value, unit) in results.items()]
        print_csv([("expression", "value", "unit"), *rows])
    else:
        print_columns([(text, show(*result)) for text, result in results.items()], [False, True])

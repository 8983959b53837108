"""Print tables and diagnostics for people, and JSON and CSV for programs."""

from __future__ import annotations

import csv
import json
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import typer

from credit_dsl.base.display import plain, show, unit_name
from credit_dsl.base.errors import Diagnostic, Location, distinct, printable
from credit_dsl.base.units import Unit
from credit_dsl.binding.overview import CheckResult
from credit_dsl.cli.options import Format

JsonObject: TypeAlias = dict[str, object]


class Result(NamedTuple):
    value: object
    unit: Unit


def print_json(document: Mapping[str, object]) -> None:
    print(json.dumps(document, allow_nan=False), flush=True)


def _csv_cell(cell: object) -> object:
    """Prepare a cell for CSV. Text that starts like a formula is quoted, or a spreadsheet would run it."""
    if isinstance(cell, dict | list | bool):
        return json.dumps(cell)
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip()[:1] in tuple("=+-@") else cell


def print_csv(rows: Iterable[Sequence[object]]) -> None:
    csv.writer(sys.stdout, lineterminator="\n").writerows(
        [_csv_cell(plain(cell)) for cell in row] for row in rows
    )


def print_columns(rows: Sequence[Sequence[str]], flush_right: Sequence[bool], *, headings: int = 0) -> None:
    """Print aligned columns. Lines are never wrapped or cut, so that a wide table survives a pipe."""
    widths = [
        max((len(cell) for cell in column if len(cell) < 60), default=0) for column in zip(*rows, strict=True)
    ]
    for number, row in enumerate(rows):
        cells = zip(row, widths, flush_right, strict=True)
        line = "  ".join(cell.rjust(width) if right else cell.ljust(width) for cell, width, right in cells)
        line = printable(line.rstrip())
        typer.echo(typer.style(line, bold=True) if number < headings else line)


def print_diagnostics(diagnostics: Iterable[Diagnostic]) -> None:
    sys.stdout.flush()
    for each in distinct(diagnostics):
        print(each, file=sys.stderr)


def failed_asserts(results: Iterable[CheckResult]) -> list[CheckResult]:
    """The asserts that are false, as opposed to those that could not be computed."""
    return [each for each in results if not each.passed and not each.diagnostics]


def failure_line(result: CheckResult) -> str:
    return f"{result.location!r}: failed: {result.message}"


def location_json(location: Location) -> JsonObject:
    return {"file": location.file, "line": location.line, "column": location.column}


def diagnostic_json(diagnostic: Diagnostic) -> JsonObject:
    return location_json(diagnostic.location) | {
        "severity": diagnostic.severity,
        "code": diagnostic.code,
        "message": diagnostic.message,
        "hint": diagnostic.hint,
    }


def results_json(results: Mapping[str, Result]) -> JsonObject:
    return {
        "results": {text: {"value": plain(r.value), "unit": unit_name(r.unit)} for text, r in results.items()}
    }


def print_results(results: Mapping[str, Result], output: Format) -> None:
    if output is Format.JSON:
        print_json(results_json(results))
    elif output is Format.CSV:
        rows = [(text, plain(value), unit_name(unit)) for text, (value, unit) in results.items()]
        print_csv([("expression", "value", "unit"), *rows])
    else:
        print_columns([(text, show(*result)) for text, result in results.items()], [False, True])

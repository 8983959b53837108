"""`credit-dsl diff`"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Annotated

import typer

from credit_dsl.base.display import plain, show, unit_name
from credit_dsl.base.errors import error, given, listed
from credit_dsl.base.units import NUMBER, Dimension, Unit
from credit_dsl.book import engine_of, load
from credit_dsl.cli.options import BAD_INPUT, Format, FormatOption
from credit_dsl.cli.output import (
    JsonObject,
    location_json,
    print_columns,
    print_csv,
    print_diagnostics,
    print_json,
)
from credit_dsl.explaining.attribution import Contribution, Move, VersionResult, compare
from credit_dsl.explaining.changes import Change
from credit_dsl.explaining.explanation import shortened


def _action(change: Change) -> str:
    return "added" if change.old is None else "removed" if change.new is None else "changed"


def _names(contribution: Contribution) -> str:
    return listed([each.name for each in contribution.changes], "and")


def _unit(move: Move) -> Unit:
    return move.new.unit or move.old.unit or NUMBER


def _move_json(move: Move) -> JsonObject:
    return {
        "old": plain(move.old.value),
        "new": plain(move.new.value),
        "unit": unit_name(_unit(move)),
        "move": move.amount,
        "shares": [
            {
                "changes": [each.name for each in contribution.changes],
                "amount": contribution.amount,
                "reason": contribution.reason,
            }
            for contribution in move.contributions
        ],
        "remainder": move.remainder,
    }


def _csv_rows(changes: list[Change], moves: list[Move]) -> Iterator[tuple[object, ...]]:
    yield "row", "expression", "change", "old", "new", "amount", "unit"
    for change in changes:
        yield _action(change), None, change.name, change.old, change.new, None, None
    for move in moves:
        text, unit = move.expression, unit_name(_unit(move))
        yield "result", text, None, move.old.value, move.new.value, move.amount, unit
        yield from (
            ("share", text, _names(each), None, None, each.amount, unit) for each in move.contributions
        )
        if move.amount is not None:
            yield "remainder", text, None, None, None, move.remainder, unit


def _shown(result: VersionResult) -> str:
    return shortened(show(result.value, result.unit), 50) if result.unit else "no value"


def _table_rows(move: Move) -> Iterator[tuple[str, ...]]:
    unit = move.new.unit or NUMBER
    why = [each.errors[0].message for each in (move.old, move.new) if each.errors]
    yield move.expression, _shown(move.old), _shown(move.new), show(move.amount, unit), "".join(why)
    for contribution in sorted(move.contributions, key=lambda each: -abs(each.amount or 0.0)):
        note = (
            f"in the remainder, as it cannot be applied alone: {contribution.reason}"
            if contribution.reason
            else ""
        )
        yield f"  {_names(contribution)}", "", "", show(contribution.amount, unit), note
    if move.remainder is not None:
        yield "  remainder", "", "", show(move.remainder, unit), ""


def _print_table(changes: list[Change], moves: list[Move], show_all: bool) -> None:
    rows = [
        (
            each.name,
            _action(each),
            shortened(each.old or ""),
            shortened(each.new or ""),
            f"{each.location.file}:{each.location.line}",
        )
        for each in changes
    ]
    if changes:
        print_columns([("term", "", "old", "new", "place"), *rows], [False] * 5, headings=1)
    else:
        print("The two files have identical terms and quotes.")
    shown = [
        move
        for move in moves
        if show_all or move.has_moved or any(each.amount for each in move.contributions)
    ]
    if shown:
        print()
        lines = [("result", "old", "new", "move", ""), *(row for move in shown for row in _table_rows(move))]
        print_columns(lines, [False, True, True, True, False], headings=1)
    if changes and (unmoved := len(moves) - len(shown)):
        print(f"\n{unmoved:,} result{'s' * (unmoved > 1)} did not move.")


def diff(
    old: Annotated[str, typer.Argument(metavar="OLD", help="A deal file.")],
    new: Annotated[str, typer.Argument(metavar="NEW", help="A later version of it.")],
    expressions: Annotated[
        list[str] | None, typer.Argument(metavar="[EXPR]...", help="The results to compare.")
    ] = None,
    output: FormatOption = Format.TABLE,
) -> None:
    """Show which terms changed, which results moved, and what each change did to each."""
    changes, moves = compare(engine_of(load(old)), engine_of(load(new)), expressions or [])
    failed_in_both = [move for move in moves if move.old.errors and move.new.errors]
    errors = [
        each for move in failed_in_both for each in move.new.errors if expressions or each.code != "undefined"
    ]
    for text in expressions or ():
        if any(m.expression == text and _unit(m).dimension is Dimension.FLOWS for m in moves):
            hint = "compare one of its amounts, as in clo.A.cash(3)"
            raise error("unit", f"{text} is a table of cash flows", given("<expression>", text), hint)
    moves = [
        move
        for move in moves
        if not (move.old.errors and move.new.errors) and _unit(move).dimension is not Dimension.FLOWS
    ]
    if output is Format.JSON:
        listing = [
            {"path": each.name, "action": _action(each), "old": each.old, "new": each.new}
            | location_json(each.location)
            for each in changes
        ]
        print_json({"changes": listing, "results": {move.expression: _move_json(move) for move in moves}})
    elif output is Format.CSV:
        print_csv(_csv_rows(changes, moves))
    else:
        _print_table(changes, moves, bool(expressions))
    print_diagnostics(errors)
    raise typer.Exit(BAD_INPUT if errors and expressions else 0)

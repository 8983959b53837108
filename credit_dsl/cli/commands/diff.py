"""`credit-dsl diff`"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Annotated, Any

import typer

from credit_dsl.base.display import plain, show, unit_name
from credit_dsl.base.errors import error, given, listed
from credit_dsl.base.units import NUMBER, Dimension
from credit_dsl.book import engine_of, load
from credit_dsl.cli.options import BAD_INPUT, Format, Output, place_record, report
from credit_dsl.cli.output import print_columns, print_csv, print_json
from credit_dsl.explaining.attribution import Move, Share, VersionResult, compare
from credit_dsl.explaining.changes import Change
from credit_dsl.explaining.explanation import shortened


def _action(change: Change) -> str:
    return "added" if change.old is None else "removed" if change.new is None else "changed"


def _names(share: Share) -> str:
    return listed([each.name for each in share.changes], "and")


def _record(move: Move) -> dict[str, Any]:
    return {
        "old": plain(move.old.value),
        "new": plain(move.new.value),
        "unit": unit_name(move.new.unit or move.old.unit or NUMBER),
        "move": move.amount,
        "shares": [
            {"changes": [each.name for each in share.changes], "amount": share.amount, "reason": share.reason}
            for share in move.shares
        ],
        "remainder": move.remainder,
    }


def _csv_rows(changes: list[Change], moves: list[Move]) -> Iterator[tuple[Any, ...]]:
    yield "row", "expression", "change", "old", "new", "amount", "unit"
    for change in changes:
        yield _action(change), None, change.name, change.old, change.new, None, None
    for move in moves:
        text, unit = move.expression, _record(move)["unit"]
        yield "result", text, None, move.old.value, move.new.value, move.amount, unit
        yield from (("share", text, _names(each), None, None, each.amount, unit) for each in move.shares)
        if move.amount is not None:
            yield "remainder", text, None, None, None, move.remainder, unit


def _shown(outcome: VersionResult) -> str:
    return shortened(show(outcome.value, outcome.unit), 50) if outcome.unit else "no value"


def _table_rows(move: Move) -> Iterator[tuple[str, ...]]:
    unit = move.new.unit or NUMBER
    why = [each.errors[0].message for each in (move.old, move.new) if each.errors]
    yield move.expression, _shown(move.old), _shown(move.new), show(move.amount, unit), "".join(why)
    for share in sorted(move.shares, key=lambda each: -abs(each.amount or 0.0)):
        note = f"in the remainder, as it cannot be applied alone: {share.reason}" if share.reason else ""
        yield f"  {_names(share)}", "", "", show(share.amount, unit), note
    if move.remainder is not None:
        yield "  remainder", "", "", show(move.remainder, unit), ""


def _print_table(changes: list[Change], moves: list[Move], asked: bool) -> None:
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
    shown = [move for move in moves if asked or move.has_moved or any(each.amount for each in move.shares)]
    if shown:
        print()
        lines = [("result", "old", "new", "move", ""), *(row for move in shown for row in _table_rows(move))]
        print_columns(lines, [False, True, True, True, False], headings=1)
    if changes and (still := len(moves) - len(shown)):
        print(f"\n{still:,} result{'s' * (still > 1)} did not move.")


def diff(
    old: Annotated[str, typer.Argument(metavar="OLD", help="A deal file.")],
    new: Annotated[str, typer.Argument(metavar="NEW", help="A later version of it.")],
    expressions: Annotated[
        list[str] | None, typer.Argument(metavar="[EXPR]...", help="The results to compare.")
    ] = None,
    output: Output = Format.TABLE,
) -> None:
    """Show which terms changed, which results moved, and what each change did to each."""
    changes, moves = compare(engine_of(load(old)), engine_of(load(new)), expressions or [])
    lost = [move for move in moves if move.old.errors and move.new.errors]
    errors = [each for move in lost for each in move.new.errors if expressions or each.code != "undefined"]
    for text in expressions or ():
        if any(
            m.expression == text and (m.new.unit or m.old.unit or NUMBER).dimension is Dimension.FLOWS
            for m in moves
        ):
            hint = "compare one of its amounts, as in clo.A.cash(3)"
            raise error("unit", f"{text} is a table of cash flows", given("<expression>", text), hint)
    moves = [
        move
        for move in moves
        if not (move.old.errors and move.new.errors)
        and (move.new.unit or move.old.unit or NUMBER).dimension is not Dimension.FLOWS
    ]
    if output is Format.JSON:
        listing = [
            {"path": each.name, "action": _action(each), "old": each.old, "new": each.new}
            | place_record(each.location)
            for each in changes
        ]
        print_json({"changes": listing, "results": {move.expression: _record(move) for move in moves}})
    elif output is Format.CSV:
        print_csv(_csv_rows(changes, moves))
    else:
        _print_table(changes, moves, bool(expressions))
    report(errors)
    raise typer.Exit(BAD_INPUT if errors and expressions else 0)

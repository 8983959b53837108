"""Put a rolled deal file together, and check that it pays the rest of the original's flows."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Hashable, Iterator
from datetime import date
from typing import NamedTuple

import numpy as np

from credit_dsl.base.errors import CreditError, Diagnostic, Location, error
from credit_dsl.book import Book, loads
from credit_dsl.language.parsing import syntax
from credit_dsl.language.parsing.parser import parse_file
from credit_dsl.language.program import Program
from credit_dsl.language.resolving.context import Block
from credit_dsl.report.reader import BookReader
from credit_dsl.rolling.state import RolledDeal
from credit_dsl.rolling.text import Writer
from credit_dsl.terms.deals.deals import Deal
from credit_dsl.terms.market.curves import DiscountCurve
from credit_dsl.waterfall.interpreter.result import WaterfallResult

_CENT = 0.01


class Rolled(NamedTuple):
    text: str
    # One for each deal that does not pay the rest of its original's flows to a cent.
    warnings: list[Diagnostic]


def _payments_by(deal: Block, run: WaterfallResult, day: date) -> int:
    if not (dates := run.timeline.dates):
        raise error(
            "undated", f"{deal.name} has no dates to roll along", deal.location, "give valuation_date a date"
        )
    calls = [name for name, each in run.inputs.deal.calls.items() if each.share is None]
    last = min(
        [len(dates), *(int(run.events[name].argmax()) + 1 for name in calls if run.events[name].any())]
    )
    if not 0 < (made := bisect_right(dates, day)) < last:
        message = f"{deal.name} makes its next payment on {dates[0]}, and its last on {dates[last - 1]}"
        raise error(
            "out-of-range", message, deal.location, "roll to a day from the first, and before the last"
        )
    return made


def _statement(location: Location) -> tuple[int, int]:
    """Where the top-level statement at a location starts and ends."""
    text = location.source.text
    starts = [text.rfind("\n", 0, each.location.start) + 1 for each in parse_file(location.source)[0]]
    at = bisect_right(starts, location.start)
    return starts[at - 1], starts[at] if at < len(starts) else len(text)


def _as_written(declared: syntax.Block | syntax.Let, prototypes: dict[str, str]) -> str:
    """A deal becomes a template under a new name, so that its rolled copy can take the old one."""
    (start, end), text = _statement(declared.location), declared.location.source.text
    edits: list[tuple[Location, str]] = []
    if isinstance(declared, syntax.Block):
        if isinstance(declared.like, syntax.Name) and declared.like.text in prototypes:
            edits.append((declared.like.location, prototypes[declared.like.text]))
        if declared.name in prototypes:
            edits += [
                (declared.location, prototypes[declared.name]),
                (declared.kind.location, "template deal"),
            ]
    for place, new in edits:
        text, end = text[: place.start] + new + text[place.end :], end + len(new) - (place.end - place.start)
    # Comments at the end belong to the next statement.
    return re.sub(r"(\n\s*(#.*)?)+\Z", "", text[start:end])


def _carried_over(program: Program, prototypes: dict[str, str], rewritten: set[str]) -> Iterator[str]:
    """The deals as they were written, with whatever they name that is not rewritten."""
    pending: list[Hashable] = list(prototypes)
    needed: set[Hashable] = set()
    while pending:
        name = pending.pop()
        if name in program.names and name not in needed and name not in rewritten:
            needed.add(name)
            pending += [
                each.text for each in syntax.walk(program.names[name]) if isinstance(each, syntax.Name)
            ]
    for name, declared in program.names.items():
        if name in needed and isinstance(declared, syntax.Block | syntax.Let):
            yield _as_written(declared, prototypes) if name != "valuation_date" else ""


def _differences(text: str, originals: list[tuple[Block, WaterfallResult, int]]) -> Iterator[Diagnostic]:
    reader = BookReader(loads(text))
    for deal, run, made in originals:
        rolled = reader.context.block(deal.path)
        assert rolled
        again: WaterfallResult = reader.read(rolled, "run")
        gaps = {
            name: float(np.abs(run.cash(name)[made:] - again.cash(name)).max())
            for name in run.inputs.deal.notes
        }
        if gaps and gaps[worst := max(gaps, key=gaps.__getitem__)] > _CENT:
            message = (
                f"once rolled, {deal.name}.{worst} is paid up to {gaps[worst]:,.2f} more or less in a period"
            )
            hint = "a rule may read a size that the roll changes: write collateral.original_balance"
            yield Diagnostic("approximate", message, deal.location, hint, "warning")


def roll(book: Book, day: date) -> Rolled:
    """Every deal of a book, as it will stand on a day, after the payments that are made by then."""
    reader = BookReader(book)
    program, deals = reader.context.program, reader.blocks(Deal)
    if not deals:
        raise error(
            "empty", "this file has no deal to roll", Location(program.source), "name a file with a deal"
        )
    runs = [(deal, run := reader.read(deal, "run"), _payments_by(deal, run, day)) for deal in deals]
    curves = {id(reader.read(each, "curve")): each.name for each in reader.blocks(DiscountCurve)}
    writer, pools, written = Writer(runs[0][1].timeline.today, day, curves, {}), set[str](), []
    prototypes = {deal.name: f"{deal.name}_before_{day:%Y_%m_%d}" for deal in deals}
    for deal, _, made in runs:
        writer.currency = reader.context.currency(deal.path) or ""
        if (
            text := (rolled := RolledDeal(reader, deal, made, writer, pools)).text(prototypes[deal.name])
        ) is None:
            raise error(
                "empty", f"{deal.name} has no loans left on {day}", deal.location, "roll to an earlier day"
            )
        written += [*rolled.pools, text]
    heading = f"# The state that the projection reaches on {day}. Each deal's terms are kept as a template."
    carried = list(_carried_over(program, prototypes, {*pools, *writer.curves}))
    parts = [heading, f"valuation_date {day}", *writer.curves.values(), *carried, *written]
    text = "\n\n".join(filter(None, parts)) + "\n"
    try:
        return Rolled(text, list(_differences(text, runs)))
    except CreditError as problem:
        message = f"the rolled file would not load: {problem.diagnostics[0].message}"
        hint = "the deal's terms may read a block that holds only for today: write that value out"
        raise error("conflict", message, deals[0].location, hint) from None

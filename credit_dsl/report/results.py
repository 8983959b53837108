"""What both the page and the workbook report: headline values, scenarios and tables of flows."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from credit_dsl.base.cashflows import column_units
from credit_dsl.base.errors import CreditError
from credit_dsl.book import headlines
from credit_dsl.language.parsing import syntax
from credit_dsl.language.resolving.context import Block
from credit_dsl.report.reader import BookReader, Figure, ReportTable

_TABLES = ("cashflows", "ledger", "by_currency", "by_issuer", "by_trade")


class ScenarioResults(NamedTuple):
    # By scenario, then by expression. The base case is first.
    columns: dict[str, dict[str, Figure]]
    changes: dict[str, list[syntax.Override]]


def headline_figures(reader: BookReader) -> dict[str, Figure]:
    figures = {text: reader.figure(text) for text in headlines(reader.book)}
    # Leave out a measure that is undefined for its block, such as the average life of equity.
    return {
        text: each
        for text, each in figures.items()
        if not (each.cause and each.cause.code == "undefined" and "." in text)
    }


def scenarios(reader: BookReader, expressions: list[str]) -> ScenarioResults:
    """Value the expressions under each scenario in turn. The book must not be under a scenario already."""
    stated = [each for each in reader.context.program.names.values() if isinstance(each, syntax.Scenario)]
    columns = {"base case": {text: reader.figure(text) for text in expressions}} if stated else {}
    for each in stated:
        try:
            with reader.book.what_if(each.name):
                columns[each.name] = {text: reader.figure(text) for text in expressions}
        except CreditError as problem:
            columns[each.name] = dict.fromkeys(expressions, Figure(None, cause=problem.diagnostics[0]))
    return ScenarioResults(columns, {each.name: list(each.overrides.items) for each in stated})


def flows(reader: BookReader, block: Block, name: str) -> ReportTable:
    """A block's built-in table of flows, even if the block has a `let` of the same name."""
    expression, found = f"{block.name}.{name}", reader.term(block.built_in(name))
    if found.cause:
        return ReportTable(expression, [], [], str(found))
    units = [each.in_currency(found.unit.currency) for each in column_units(found.value).values()]
    rows = [list(map(Figure, row, units)) for row in zip(*found.value.values(), strict=True)]
    return ReportTable(expression, list(found.value), rows)


def all_flows(reader: BookReader, blocks: list[Block]) -> Iterator[ReportTable]:
    for block in blocks:
        yield from (flows(reader, block, name) for name in _TABLES if name in block.members)
        yield from all_flows(reader, declared(block))


def declared(block: Block) -> list[Block]:
    """The nested blocks that are written in the deal file, as opposed to read from a table."""
    return [each for name in block.declared if (each := child(block, name))]


def child(block: Block, name: str) -> Block | None:
    return block.context.block((*block.path, name))

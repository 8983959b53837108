"""What both forms of report state: headline values, scenarios, asserts, warnings and tables of flows."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from credit_dsl.base.cashflows import column_units
from credit_dsl.base.errors import CreditError
from credit_dsl.book import headlines
from credit_dsl.language.parsing import syntax
from credit_dsl.language.resolving.context import Block
from credit_dsl.report.reading import Figure, Reader, Table

_TABLES = ("cashflows", "ledger", "by_currency", "by_issuer", "by_trade")


class Scenarios(NamedTuple):
    # By the name of the case, then by expression. The base case is first.
    columns: dict[str, dict[str, Figure]]
    changes: dict[str, list[syntax.Override]]


def headline_figures(reader: Reader) -> dict[str, Figure]:
    figures = {text: reader.figure(text) for text in headlines(reader.book)}
    # Equity has no average life, and nobody asked for it.
    return {
        text: each
        for text, each in figures.items()
        if not (each.cause and each.cause.code == "undefined" and "." in text)
    }


def scenarios(reader: Reader, expressions: list[str]) -> Scenarios:
    """Each scenario on its own, from the base case. The book must be under none."""
    stated = [each for each in reader.context.program.names.values() if isinstance(each, syntax.Scenario)]
    columns = {"base case": {text: reader.figure(text) for text in expressions}} if stated else {}
    for each in stated:
        try:
            with reader.book.what_if(each.name):
                columns[each.name] = {text: reader.figure(text) for text in expressions}
        except CreditError as problem:
            columns[each.name] = dict.fromkeys(expressions, Figure(None, cause=problem.diagnostics[0]))
    return Scenarios(columns, {each.name: list(each.overrides.items) for each in stated})


def flows(reader: Reader, block: Block, name: str) -> Table:
    """The built-in table, even where the block has a `let` of that name."""
    expression, found = f"{block.name}.{name}", reader.term(block.built_in(name))
    if found.cause:
        return Table(expression, [], [], str(found))
    units = [each.in_currency(found.unit.currency) for each in column_units(found.value).values()]
    rows = [list(map(Figure, row, units)) for row in zip(*found.value.values(), strict=True)]
    return Table(expression, list(found.value), rows)


def all_flows(reader: Reader, blocks: list[Block]) -> Iterator[Table]:
    for block in blocks:
        yield from (flows(reader, block, name) for name in _TABLES if name in block.members)
        yield from all_flows(reader, declared(block))


def declared(block: Block) -> list[Block]:
    """The nested blocks that are written out, and not read from a table."""
    return [each for name in block.declared if (each := child(block, name))]


def child(block: Block, name: str) -> Block | None:
    return block.context.block((*block.path, name))

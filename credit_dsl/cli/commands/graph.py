"""`credit-dsl graph`"""

from __future__ import annotations

from collections.abc import Iterator
from enum import StrEnum, auto
from typing import Annotated

import networkx as nx
import typer

from credit_dsl.book import headlines, nodes_read_by
from credit_dsl.cli.options import (
    FileArgument,
    QuotesOption,
    RootOption,
    ScenarioOption,
    SetOption,
    open_book,
)

# Graphviz reads HTML entities even in a plain label.
_DOT_ESCAPES = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;"})


class Notation(StrEnum):
    DOT = auto()
    MERMAID = auto()


def _dot(structure: nx.DiGraph[str]) -> Iterator[str]:
    quoted = {name: '"' + name.translate(_DOT_ESCAPES) + '"' for name in structure}
    yield from ("digraph deal {", "  rankdir=LR;", "  node [shape=box];")
    yield from (f"  {quoted[name]} [style=rounded];" for name in structure if not structure.pred[name])
    yield from (f"  {quoted[source]} -> {quoted[target]};" for source, target in structure.edges)
    yield "}"


def _mermaid(structure: nx.DiGraph[str]) -> Iterator[str]:
    ids = {name: f"n{number}" for number, name in enumerate(structure)}
    yield "flowchart LR"
    for name in structure:
        label = "".join(c if c.isalnum() or c in " ._-" else f"#{ord(c)};" for c in name)
        yield f'  {ids[name]}["{label}"]' if structure.pred[name] else f'  {ids[name]}("{label}")'
    yield from (f"  {ids[source]} --> {ids[target]}" for source, target in structure.edges)


def graph(
    file: FileArgument,
    expressions: Annotated[
        list[str] | None, typer.Argument(metavar="[EXPR]...", help="Show only their inputs.")
    ] = None,
    settings: SetOption = None,
    scenario: ScenarioOption = None,
    notation: Annotated[Notation, typer.Option("--format", help="The notation to print.")] = Notation.DOT,
    quotes: QuotesOption = None,
    root: RootOption = None,
) -> None:
    """Print what depends on what, for Graphviz or Mermaid. Prices nothing."""
    with open_book(file, settings, scenario, quotes, root) as book:
        roots = [name for text in expressions or headlines(book) for name in nodes_read_by(book, text)]
        structure = book.graph
    if expressions:
        wanted = {name for layer in nx.bfs_layers(structure.reverse(copy=False), roots) for name in layer}
        structure.remove_nodes_from([name for name in structure if name not in wanted])
    print("\n".join((_dot if notation is Notation.DOT else _mermaid)(structure)))

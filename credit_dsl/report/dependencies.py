"""The dependency graph, at the finest level of detail that fits on a page."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable

import networkx as nx

from credit_dsl.language.resolving.paths import Path, show_path
from credit_dsl.report import svg
from credit_dsl.report.charts import Chart, ChartSize
from credit_dsl.report.reader import BookReader

_MOST_BOXES, _MOST_IN_A_ROW = 24, 6


def _rows(graph: nx.DiGraph[str]) -> list[list[str]]:
    """Arrange the boxes in rows, each just above its first dependant. Blocks in a cycle share a row."""
    acyclic = nx.condensation(graph)
    layers = reversed(list(nx.topological_generations(acyclic.reverse())))
    rows, positions = [], dict[str, float]()

    def mean_input_position(name: str) -> tuple[float, str]:
        known = sorted(positions[each] for each in graph.pred[name] if each in positions)
        return sum(known) / len(known) if known else 0.5, name

    for layer in layers:
        names = sorted(
            (name for each in layer for name in acyclic.nodes[each]["members"]), key=mean_input_position
        )
        for start in range(0, len(names), _MOST_IN_A_ROW):
            rows.append(row := names[start : start + _MOST_IN_A_ROW])
            positions |= {name: (column + 0.5) / len(row) for column, name in enumerate(row)}
    return rows


def dependencies(reader: BookReader, expressions: list[str]) -> Chart | None:
    edges = reader.edges(expressions)
    kinds = {each.path[0]: each.kind.name for each in reader.blocks()}
    counts = Counter(kinds.get(name, "value") for name in {path[0] for edge in edges for path in edge})

    def by_block(path: Path) -> str:
        return f"{kinds.get(path[0], '')} {path[0]}".strip()

    def by_kind(path: Path) -> str:
        kind = kinds.get(path[0], "value")
        return f"{kind} ({counts[kind]:,})" if counts[kind] > 1 else by_block(path)

    levels: dict[str, Callable[[Path], str]] = {
        "Each box is one value.": show_path,
        "Grouped by block.": by_block,
        "Grouped by kind, with the number of each.": by_kind,
    }
    graph: nx.DiGraph[str]
    for note, label in levels.items():  # noqa: B007
        pairs = sorted({(label(source), label(target)) for source, target in edges})
        graph = nx.DiGraph([pair for pair in pairs if pair[0] != pair[1]])
        graph.add_nodes_from(name for name, _ in pairs)
        if len(graph) <= _MOST_BOXES:
            break
    if not graph:
        return None
    if nx.is_directed_acyclic_graph(graph):
        graph, note = nx.transitive_reduction(graph), f"{note} An arrow that others imply is left out."
    return Chart(
        "What the results depend on", ChartSize.WIDE, svg.boxes(_rows(graph), sorted(graph.edges)), note=note
    )

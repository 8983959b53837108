"""The report as one HTML page, with no script and no outside resource."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import jinja2
from markupsafe import Markup

from credit_dsl.base.display import show
from credit_dsl.base.units import Dimension
from credit_dsl.language.parsing.syntax import Literal
from credit_dsl.report import results, terms
from credit_dsl.report.charts import Chart, charts
from credit_dsl.report.contents import Contents
from credit_dsl.report.dependencies import dependencies
from credit_dsl.report.reader import BookReader, Figure, ReportTable, short_location
from credit_dsl.report.terms import MOST_ROWS, in_words

_SCENARIOS_ACROSS = 3


class PageDetails(NamedTuple):
    results: list[ReportTable]
    charts: dict[str, list[Chart]]
    quotes: list[tuple[str, str]]
    sheets: list[terms.TermSheet | ReportTable]
    graph: Chart | None
    file_rows: list[ReportTable]


def _shortened(table: ReportTable) -> ReportTable:
    if len(table.rows) <= MOST_ROWS:
        return table
    note = f"{table.note} The first {MOST_ROWS} of {len(table.rows):,} rows: the workbook has them all."
    return table._replace(rows=table.rows[:MOST_ROWS], note=note)


def _results(reader: BookReader, expressions: list[str]) -> Iterator[ReportTable]:
    """A table for each kind, with a row for each block and a column for each measure."""
    blocks = {each.name: each for top in reader.blocks() for each in (top, *results.declared(top))}
    by_kind: dict[str, dict[str, dict[str, Figure]]] = {}
    others = []
    for text in expressions:
        owner, _, name = text.rpartition(".")
        block = blocks.get(owner)
        if block and name in block.members and name not in block.slots:
            by_kind.setdefault(block.kind.name, {}).setdefault(owner, {})[name] = reader.figure(text)
        # A constant in a block is left out, because the term sheet shows it.
        elif not (block and name in block.slots and isinstance(block.slots[name].value, Literal)):
            others.append([Figure(text), reader.figure(text)])
    for kind, rows in sorted(by_kind.items(), key=lambda each: each[0] != "note"):
        names = list(dict.fromkeys(name for row in rows.values() for name in row))
        cells = [[Figure(owner), *(row.get(n, Figure("")) for n in names)] for owner, row in rows.items()]
        yield ReportTable("", [in_words(kind), *map(in_words, names)], cells)
    if others:
        yield ReportTable("", ["Figure", "Value"], others)
    for block in reader.blocks():
        for name in ("by_currency", "by_issuer") if block.holds_instruments else ():
            table = results.flows(reader, block, name)
            title = f"{block.name}, {name.replace('_', ' ')}"
            yield table._replace(title=title, headings=list(map(in_words, table.headings)))


def details(reader: BookReader, expressions: list[str]) -> PageDetails:
    quotes = [
        (name, str(each) if each.cause else show(each.value, each.unit, exact=True))
        for name, each in terms.quotes(reader, with_curves=False).items()
    ]
    return PageDetails(
        list(map(_shortened, _results(reader, expressions))),
        charts(reader),
        quotes,
        terms.term_sheets(reader),
        dependencies(reader, expressions),
        list(terms.file_rows(reader)),
    )


def _scenario_tables(scenarios: results.ScenarioResults) -> Iterator[ReportTable]:
    columns, names = scenarios.columns, list(scenarios.changes)
    for start in range(0, len(names), _SCENARIOS_ACROSS):
        shown = [next(iter(columns)), *names[start : start + _SCENARIOS_ACROSS]]
        rows = [[Figure(text), *(columns[name][text] for name in shown)] for text in columns[shown[0]]]
        moved = [row for row in rows if len(set(map(str, row[1:]))) > 1]
        note = f"Results that do not move are left out: {len(rows) - len(moved):,}." * (moved != rows)
        yield _shortened(ReportTable("", ["Result", *shown], moved, note))


def _is_number(figure: Figure) -> bool:
    return figure.unit.dimension in (Dimension.NUMBER, Dimension.MONEY) or figure.cause is not None


def render(contents: Contents[PageDetails]) -> bytes:
    def finalize(value: object) -> object:
        return value if isinstance(value, Markup) else contents.inputs.without_folders(str(value))

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("credit_dsl.report"),
        autoescape=True,
        finalize=finalize,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"in_words": in_words, "place": short_location, "written": terms.written}
    environment.tests |= {"numeric": _is_number, "table": lambda each: isinstance(each, ReportTable)}
    scenarios = list(_scenario_tables(contents.scenarios))
    page = environment.get_template("page.html").render(report=contents, scenarios=scenarios)
    return page.encode(errors="replace")

"""Which charts a book gets, and the numbers behind each."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from enum import StrEnum, auto
from typing import NamedTuple, TypeVarTuple

import numpy as np

from credit_dsl.base.display import percent
from credit_dsl.base.errors import CreditError
from credit_dsl.language.resolving.context import Block
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.pricing.tranches.tranche_loss import GaussianLosses
from credit_dsl.report import svg
from credit_dsl.report.reader import BookReader
from credit_dsl.report.svg import ALARM, COLOURS, Axis, Plot, TrancheBar, as_percent, colour
from credit_dsl.terms.deals.coverage import CoverageTest
from credit_dsl.terms.deals.deals import Deal, Note
from credit_dsl.terms.deals.simulations import Simulation
from credit_dsl.terms.market.default_models import DefaultModel
from credit_dsl.terms.market.issuers import Issuer
from credit_dsl.terms.market.portfolios import Portfolio
from credit_dsl.terms.tranches.tranches import Tranche

Ts = TypeVarTuple("Ts")

_MOST_CURVES, _MOST_BARS, _MOST_DISTRIBUTIONS = 8, 90, 12
_MONTHS = range(121)
_MOST_QUANTILES = 1000
_PAID = ("interest_paid", "principal_paid", "residual_paid")
# The ratio of a test that has nothing to cover.
_UNTESTED = 99.99
# The chance of a loss beyond the right edge of its chart.
_TAIL = 1e-3


class ChartSize(StrEnum):
    """A chart's width on the page. Each value is a class in page.css."""

    WIDE = auto()
    HALF = auto()
    SMALL = auto()


class Chart(NamedTuple):
    title: str
    size: ChartSize
    svg: str = ""
    legend: Sequence[tuple[str, str]] = ()
    note: str = ""
    # Why it could not be drawn.
    reason: str = ""


def _attempt(title: str, size: ChartSize, draw: Callable[[Chart, *Ts], Chart], *arguments: *Ts) -> Chart:
    """Draw a chart. If a value cannot be computed, the chart holds the reason instead."""
    try:
        return draw(Chart(title, size), *arguments)
    except CreditError as problem:
        return Chart(title, size, reason=problem.diagnostics[0].message)


def _nested(block: Block, kind: type) -> list[Block]:
    return [each for each in block.children() if issubclass(each.kind.cls, kind)]


def _capital_structure(
    chart: Chart, reader: BookReader, blocks: list[Block], terms: tuple[str, str, str]
) -> Chart:
    rows, missing = [], []
    for number, each in enumerate(blocks):
        try:
            low, high = (reader.read(each, name) for name in terms[:2])
        except CreditError as problem:
            missing.append(f"{problem.diagnostics[0].message}.")
            continue
        size = reader.figure(f"{each.name}.{terms[2]}")
        remark = "" if size.cause else str(size).removesuffix(".00")
        rows.append(TrancheBar(str(each.path[-1]), low, high, remark, colour(number, len(blocks))))
    if not rows:
        return chart._replace(reason=missing[0])
    left_out = [f"Left out: {each}" for each in dict.fromkeys(missing)]
    note = " ".join(["Attachment and detachment, as shares of the collateral.", *left_out])
    rows.sort(key=lambda row: (-row.high, -row.low))
    return chart._replace(svg=svg.capital_structure(rows), note=note)


def _stacked_by_note(chart: Chart, reader: BookReader, deal: Block, columns: tuple[str, ...]) -> Chart:
    table, notes = reader.read(deal, "cashflows"), [str(each.path[-1]) for each in _nested(deal, Note)]
    zeros = np.zeros(len(table["period"]))
    paid = np.sum([table.get(f"{note}.{c}", zeros) for note in notes for c in _PAID], axis=0)
    # A deal that is called has empty periods up to its legal maturity.
    periods = table["period"][: len(np.trim_zeros(paid, "b")) or None]
    amounts = [
        np.sum([table.get(f"{note}.{c}", zeros)[: len(periods)] for c in columns], axis=0) for note in notes
    ]
    legend = [(note, colour(number, len(notes))) for number, note in enumerate(notes)]
    highest = float(np.sum(amounts, axis=0).max(initial=0.0))
    plot = Plot(Axis(0.5, len(periods) + 0.5, title="period", whole=True), Axis(0.0, highest))
    floor = np.zeros(len(periods))
    for row, (_, fill) in reversed(list(zip(amounts, legend, strict=True))):
        for period, low, amount in zip(periods, floor, row, strict=True):
            plot.bar(period, 1.0, low, low + amount, fill)
        floor += row
    remark = f"No note is paid after period {len(periods)}." * (len(periods) < len(paid))
    return chart._replace(svg=plot.render(), legend=legend, note=remark)


def _coverage_test(chart: Chart, reader: BookReader, deal: Block, test: Block) -> Chart:
    table, minimum = reader.read(deal, "cashflows"), reader.book[f"{test.name}.minimum"]
    ratios = zip(table["period"], table[f"{test.path[-1]}.ratio"], strict=True)
    points = [(period, ratio) for period, ratio in ratios if ratio < _UNTESTED]
    failed = [each for each in points if each[1] < minimum]
    seen = [minimum, *(ratio for _, ratio in points)]
    # Ratios soar as the notes pay down, which would flatten the part that matters.
    ceiling = 1.5 * max(seen[:2])
    y = Axis(min(seen) - 0.02 * minimum, min(max(seen), ceiling), as_percent).rounded()
    x = Axis(0.5, max((period for period, _ in points), default=1) + 0.5, title="period", whole=True)
    plot = Plot(x, y, svg.SMALL, 170)
    plot.line([(x.low, minimum), (x.high, minimum)], ALARM, "limit")
    plot.line_below_top(points, COLOURS[0])
    plot.dots(points if len(points) == 1 else [], COLOURS[0])
    plot.dots(failed, ALARM)
    outcome = f"Fails in {len(failed)} of {len(points)} periods." if failed else "Never fails."
    cut = f" Cut off at {as_percent(y.high)}." if max(seen) > y.high else ""
    return chart._replace(svg=plot.render(), note=f"Trigger {percent(minimum)}. {outcome}{cut}")


def _deal_charts(reader: BookReader, deal: Block) -> Iterator[Chart]:
    unit = f", {currency}" if (currency := deal.context.currency(deal.path)) else ""
    if notes := _nested(deal, Note):
        terms = ("attachment", "detachment", "size")
        yield _attempt("Capital structure", ChartSize.WIDE, _capital_structure, reader, notes, terms)
        yield _attempt(f"Note balances{unit}", ChartSize.HALF, _stacked_by_note, reader, deal, ("balance",))
        yield _attempt(f"Cash paid to the notes{unit}", ChartSize.HALF, _stacked_by_note, reader, deal, _PAID)
    for test in _nested(deal, CoverageTest):
        yield _attempt(f"Test {test.path[-1]}", ChartSize.SMALL, _coverage_test, reader, deal, test)


def _curves(chart: Chart, reader: BookReader, issuers: list[Block], measure: str) -> Chart:
    curves, missing = {}, []
    for each in issuers:
        figure = reader.figure("[" + ", ".join(f"{each.name}.{measure}({month}M)" for month in _MONTHS) + "]")
        if figure.cause:
            missing.append(f"{each.name} is {figure}.")
        else:
            curves[str(each.path[-1])] = figure.value
    if not curves:
        return chart._replace(reason=" ".join(missing))
    values = [value for curve in curves.values() for value in curve]
    y = Axis(min(values), 1.0, as_percent) if measure == "survival" else Axis(0.0, max(values), as_percent)
    plot = Plot(Axis(0.0, _MONTHS[-1] / 12, title="years"), y)
    legend = [(name, colour(number, len(curves))) for number, name in enumerate(curves)]
    for name, stroke in legend:
        plot.line([(month / 12, value) for month, value in zip(_MONTHS, curves[name], strict=True)], stroke)
    return chart._replace(svg=plot.render(), legend=legend, note=" ".join(missing))


def _credit_curve_charts(reader: BookReader, issuers: list[Block]) -> Iterator[Chart]:
    note = ""
    if len(issuers) > _MOST_CURVES:
        figures = [(reader.figure(f"{each.name}.survival(5Y)"), each) for each in issuers]
        ranked = [
            each for _, each in sorted((f for f in figures if not f[0].cause), key=lambda f: f[0].value)
        ]
        note = f"The riskiest, the quartiles and the safest of {len(ranked):,} names, at five years. "
        chosen = [ranked[round(quarter * (len(ranked) - 1) / 4)] for quarter in range(5)] if ranked else []
        issuers = list(dict.fromkeys(chosen)) or issuers[:1]
    for title, measure in (("Hazard rate", "hazard_at"), ("Survival probability", "survival")):
        chart = _attempt(title, ChartSize.HALF, _curves, reader, issuers, measure)
        yield chart._replace(note=note + chart.note)


def histogram(levels: Floats, mass: Floats, end: float, gap: float = 0.0) -> tuple[Floats, Floats, float]:
    """The centres, probabilities and width of bars, for the levels up to `end`, which are `gap` apart."""
    kept = (levels <= end) & (mass > 0)
    levels, mass = levels[kept], mass[kept]
    start, gaps = float(levels.min()), np.diff(np.unique(levels))
    gap = gap or (float(np.median(gaps)) if len(gaps) else (end - start) / _MOST_BARS or 0.01)
    # Each bar spans a whole number of lattice steps. Otherwise aliasing would make the heights uneven.
    steps = max(np.ceil((end - start) / _MOST_BARS / gap), 1.0)
    heights = np.bincount(((levels - start + gap / 2) // (gap * steps)).astype(int), mass)
    centres = start + (np.arange(len(heights)) * steps + (steps - 1) / 2) * gap
    return centres, heights.astype(float), float(gap * steps)


def _distribution(
    chart: Chart, levels: Floats, mass: Floats, x: Axis, marks: dict[float, str], gap: float = 0.0
) -> Chart:
    order = np.argsort(levels, kind="stable")
    tail = levels[order][min(int(np.searchsorted(np.cumsum(mass[order]), 1 - _TAIL)), len(order) - 1)]
    end = max([float(tail), *(each * 1.05 for each in marks)])
    centres, heights, width = histogram(levels, mass, end, gap)
    x = x._replace(low=min([float(centres[0]), *marks]) - width / 2, high=end + width / 2)
    plot = Plot(x, Axis(0.0, float(heights.max()), as_percent), svg.WIDE, 250)
    for centre, height in zip(centres, heights, strict=True):
        plot.bar(centre, width, 0.0, height, COLOURS[1])
    plot.marks(marks)
    beyond = float(mass[levels > end].sum())
    note = f" The chance of a loss beyond the chart is {beyond * 100:.2g}%." if beyond > 1e-9 else ""
    return chart._replace(svg=plot.render(), note=f"{chart.note}Each bar is a probability.{note}")


def _tranche_losses(chart: Chart, reader: BookReader, tranches: list[Block]) -> Chart:
    first = tranches[0]
    step = first.built_in("loss_distribution")
    losses, pool = reader.node(step), reader.node(step.context.definition(step.path).inputs[0])
    if losses is None:
        return chart._replace(reason="no name or no time is left")
    note = f"To the maturity of {first.name}, under its model. "
    if isinstance(losses, GaussianLosses):
        correlation = reader.book[f"{first.name}.detach_correlation"]
        note = f"Base correlations give no one distribution: this one is at {correlation:.1%}. "
        losses = losses.at(correlation)
    ends = {reader.book[f"{each.name}.detach"]: "" for each in tranches}
    ends |= {reader.book[f"{each.name}.attach"]: each.name for each in tranches}
    marks = {at: f"{percent(at)} {name}".strip() for at, name in ends.items() if at < 1}
    levels, x = pool.lost + losses.loss.levels * pool.size, Axis(0, 1, as_percent, "loss of the portfolio")
    return _distribution(chart._replace(note=note), levels, losses.loss.mass[-1], x, marks)


def _tranche_charts(reader: BookReader, tranches: list[Block]) -> Iterator[Chart]:
    yield _attempt(
        "Capital structure",
        ChartSize.WIDE,
        _capital_structure,
        reader,
        tranches,
        ("attach", "detach", "notional"),
    )
    # Tranches with one model and one maturity share their distribution.
    groups: dict[int, list[Block]] = {}
    for each in tranches:
        groups.setdefault(id(reader.term(each.built_in("loss_distribution")).value), []).append(each)
    for group in list(groups.values())[:_MOST_DISTRIBUTIONS]:
        yield _attempt("Loss distribution", ChartSize.WIDE, _tranche_losses, reader, group)


def _horizon_losses(chart: Chart, reader: BookReader, block: Block) -> Chart:
    table = reader.read(block, "cashflows")
    x = Axis(0, 1, title=f"loss, {block.context.currency(block.path) or 'in money'}")
    return _distribution(chart, np.array(table["loss"]), np.array(table["probability"]), x, {})


def _simulated_losses(chart: Chart, reader: BookReader, simulation: Block) -> Chart:
    deal = simulation.context.target((*simulation.path, "deal"))
    pool = deal and deal.context.target((*deal.path, "collateral"))
    if not (deal and pool and "total_losses" in pool.members):
        return chart._replace(reason="the deal's collateral is not one pool")
    paths = int(reader.book[f"{simulation.name}.paths"])
    # Evenly spaced quantiles all come from one run. With few enough paths, they are the paths' own losses.
    count = min(paths, _MOST_QUANTILES)
    reads = (
        f"{simulation.name}.quantile({pool.name}.total_losses, {(n + 0.5) / count:.6%})" for n in range(count)
    )
    losses = np.array(reader.book[f"[{', '.join(reads)}]"]) / reader.book[f"{pool.name}.size"]
    step = float(losses.max()) / 50 or 0.01
    points = {reader.term(each.built_in("attachment")).value: each.path[-1] for each in _nested(deal, Note)}
    marks = {at: f"{at:.1%} {name}" for at, name in points.items() if at and 0 < at < 1}
    note = f"From {paths:,} paths. A note's own loss also depends on excess interest and on timing. "
    x = Axis(0, 1, as_percent, f"lifetime loss of {pool.name}, as a share of its opening balance")
    levels, mass = np.round(losses / step) * step, np.full(count, 1 / count)
    return _distribution(chart._replace(note=note), levels, mass, x, marks, step)


def charts(reader: BookReader) -> dict[str, list[Chart]]:
    """All the charts of a book, keyed by the heading of their section."""
    found = {f"Deal {each.name}": list(_deal_charts(reader, each)) for each in reader.blocks(Deal)}
    by_portfolio: dict[str, list[Block]] = {}
    for each in reader.blocks(Tranche):
        portfolio = each.context.target((*each.path, "portfolio"))
        by_portfolio.setdefault(portfolio.name if portfolio else each.name, []).append(each)
    found |= {
        f"Tranches of {name}": list(_tranche_charts(reader, each)) for name, each in by_portfolio.items()
    }
    for each in reader.blocks():
        if {"exceedance", "cashflows"} <= each.members.keys():
            found[f"Losses of {each.name}"] = [
                _attempt("Loss distribution", ChartSize.WIDE, _horizon_losses, reader, each)
            ]
    for each in reader.blocks(Simulation):
        found[f"Simulation {each.name}"] = [
            _attempt("Loss distribution", ChartSize.WIDE, _simulated_losses, reader, each)
        ]
    if issuers := reader.blocks(Issuer) or reader.blocks(DefaultModel):
        found["Credit curves"] = list(_credit_curve_charts(reader, issuers))
    for each in reader.blocks(Portfolio):
        if names := _nested(each, Issuer):
            found[f"Credit curves of {each.name}"] = list(_credit_curve_charts(reader, names))
    return {heading: each for heading, each in found.items() if each}

"""An explanation as plain data, and as text."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from html import escape
from typing import Any

from attrs import Factory, define

from credit_dsl.base.display import show
from credit_dsl.base.errors import Diagnostic, printable
from credit_dsl.base.units import MONEY, PERCENT

_WIDEST_VALUE = 90


@define(eq=False)
class ExplanationNode:
    """One line of the tree."""

    name: str
    # result, quote, let, term, group, or the kind of a block.
    kind: str
    value: Any = None
    unit: str | None = None
    shown: str = ""
    file: str | None = None
    line: int | None = None
    text: str = ""
    error: str | None = None
    # A summary of the inputs that were folded away.
    folded: str = ""
    inputs: list[ExplanationNode] = Factory(list)

    def walk(self) -> Iterator[ExplanationNode]:
        """This node and all below it, from top to bottom."""
        pending = [self]
        while pending:
            yield (node := pending.pop())
            pending += reversed(node.inputs)


@define
class Payment:
    """One payment by a rule. `due` is None for a claim that takes whatever is left."""

    claim: str
    available: float
    due: float | None
    paid: float
    shortfall: float | None


@define
class RuleTrace:
    """What one rule did. `level` counts the `if`s around it."""

    file: str
    line: int
    text: str
    level: int
    accounts: list[str] = Factory(list)
    fired: bool = False
    reason: str = ""
    payments: list[Payment] = Factory(list)


@define
class CoverageTrace:
    """A coverage test at one `cure`. With no `line`, it is the test as it was first read in the period."""

    name: str
    minimum: float
    before: float
    after: float | None = None
    diverted: float = 0.0
    line: int | None = None

    @property
    def verdict(self) -> str:
        if self.before >= self.minimum:
            return "passed"
        return "failed, cured" if self.after is not None and self.after >= self.minimum else "failed"


@define
class PeriodTrace:
    deal: str
    period: int
    date: str | None
    currency: str | None
    rules: list[RuleTrace]
    tests: list[CoverageTrace]


@define(repr=False)
class Explanation:
    """What `book.explain` returns. It prints as `credit-dsl explain` does."""

    tree: ExplanationNode
    summary: list[str] = Factory(list)
    waterfall: PeriodTrace | None = None
    diagnostics: tuple[Diagnostic, ...] = ()

    def __repr__(self) -> str:
        tree = self.tree
        parts = [[_heading(tree), *self.summary]] if self.summary else []
        if self.waterfall:
            parts += [_test_lines(self.waterfall), _rule_lines(self.waterfall)]
        parts.append(list(_tree_lines(tree, 0)))
        lines = "\n\n".join("\n".join(part) for part in parts if part).split("\n")
        return "\n".join(printable(line).rstrip() for line in lines)

    def _repr_html_(self) -> str:
        return f'<pre class="tex2jax_ignore mathjax_ignore">{escape(str(self))}</pre>'


def shortened(text: str, width: int = _WIDEST_VALUE) -> str:
    return text if len(text) <= width else text[: width - 4] + " ..."


def _heading(node: ExplanationNode) -> str:
    if node.error:
        return f"{node.name} has no value"
    if node.shown:
        return f"{node.name} = {shortened(node.shown)}"
    return node.name if node.kind in ("result", "term", "let", "group") else f"{node.kind} {node.name}"


def _file_name(file: str) -> str:
    return file.replace("\\", "/").rpartition("/")[2]


def _tree_lines(node: ExplanationNode, level: int) -> Iterator[str]:
    place = f"{_file_name(node.file)}:{node.line}" if node.file else ""
    text = shortened(node.text) if node.text != node.shown else ""
    source = f"  [{'  '.join(filter(None, (place, text)))}]" if place or text else ""
    yield "  " * level + _heading(node) + source
    if node.folded:
        yield "  " * (level + 1) + f"... {node.folded}"
    for each in node.inputs:
        yield from _tree_lines(each, level + 1)


def _columns(rows: Sequence[Sequence[str]], right: range) -> list[str]:
    """Align rows in columns, with those in `right` flush right. A row of one cell sets no widths."""
    widths = [max(map(len, column)) for column in zip(*(row for row in rows if len(row) > 1), strict=True)]
    return [
        "  ".join(
            cell.rjust(widths[n]) if n in right else cell.ljust(widths[n]) for n, cell in enumerate(row)
        )
        for row in rows
    ]


def _test_lines(trace: PeriodTrace) -> list[str]:
    rows = [["test", "minimum", "before", "after cure", "diverted", ""]]
    for test in trace.tests:
        cured = [show(test.after, PERCENT), show(test.diverted, MONEY)] if test.diverted else ["", ""]
        verdict = test.verdict + (f" (line {test.line})" if test.line else "")
        rows.append([test.name, show(test.minimum, PERCENT), show(test.before, PERCENT), *cured, verdict])
    return _columns(rows, range(1, 5)) if trace.tests else []


def _rule_lines(trace: PeriodTrace) -> list[str]:
    rows, accounts = [["line  rule", "available", "due", "paid", "shortfall"]], list[str]()
    for rule in trace.rules:
        indent = "  " * rule.level
        if rule.accounts and rule.accounts != accounts:
            accounts = rule.accounts
            rows.append([f"      {indent}from {', '.join(accounts)}"])
        rows.append(
            [f"{rule.line:>4}    {indent}{rule.text}" + (f"  -- {rule.reason}" if rule.reason else "")]
        )
        for each in rule.payments:
            amounts = (each.available, each.due, each.paid, each.shortfall or None)
            cells = ["unlimited" if amount == float("inf") else show(amount, MONEY) for amount in amounts]
            cells[1] = cells[1] or "the rest"
            rows.append([f"          {indent}{each.claim}", *cells])
    when = f"period {trace.period}" + (f" ({trace.date})" if trace.date else "")
    where = f", lines of {_file_name(trace.rules[0].file)}" if trace.rules else ""
    return [f"Waterfall of {trace.deal} in {when}, in {trace.currency}{where}", *_columns(rows, range(1, 5))]

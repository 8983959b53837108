"""Assemble an explanation: the dependency tree, the origin of any failure, and the waterfall's trace."""

from __future__ import annotations

from collections.abc import Sequence

from credit_dsl.base.errors import Argument, CreditError, Diagnostic, error, given
from credit_dsl.base.units import MONEY
from credit_dsl.binding.engine import Engine
from credit_dsl.explaining.conditions import condition_operands
from credit_dsl.explaining.explanation import CoverageTrace, Explanation, ExplanationNode, PeriodTrace
from credit_dsl.explaining.summaries import lifetime_summary, period_summary
from credit_dsl.explaining.tracing import Recorder
from credit_dsl.explaining.tree import build_tree, fold, with_value
from credit_dsl.graph.cells import Cell, Failure
from credit_dsl.language.parsing import syntax
from credit_dsl.language.parsing.parser import parse_expression
from credit_dsl.language.resolving.context import Block, Context
from credit_dsl.language.resolving.names import navigate
from credit_dsl.terms.deals.deals import Deal
from credit_dsl.waterfall.interpreter.lowering import observe
from credit_dsl.waterfall.interpreter.result import WaterfallResult

_DEFAULT_DEPTH, _DEEPEST = 6, 100


def explain(engine: Engine, context: Context, text: str, depth: int | None) -> Explanation:
    if depth is not None and not (isinstance(depth, int) and 0 <= depth <= _DEEPEST):
        hint = f"give a whole number from 0 to {_DEEPEST}"
        raise error("out-of-range", f"the depth cannot be {depth}", given("<depth>", str(depth)), hint)
    query = engine.query(context, text)
    try:
        value = engine.evaluate(query, [])
    except CreditError as problem:
        value = Failure(tuple(problem.diagnostics))
    root = with_value(ExplanationNode(text, "result"), value, query.unit)
    explanation = Explanation(build_tree(engine, root, query.inputs, query.is_node))
    if isinstance(value, Failure):
        explanation.diagnostics = value.causes
        for cause in value.causes[:3]:
            start = next(
                (cell.name for cell in engine.graph.upstream(query.inputs) if _is_origin(cell, cause)), text
            )
            explanation.summary.append(
                f"The failure starts in {start}, at {cause.location!r}: {cause.message}"
            )
    elif subject := _deal_measure(context, parse_expression(Argument("<expression>", text))):
        _add_waterfall(explanation, engine, query.inputs, *subject)
    # A waterfall's trace is the main explanation, so the tree beside it is kept shallow.
    is_small = all(len(each.inputs) <= 12 for each in explanation.tree.inputs)
    default_depth = _DEFAULT_DEPTH if not explanation.waterfall else 2 if is_small else 1
    fold(explanation.tree, default_depth if depth is None else depth)
    return explanation


def _is_origin(cell: Cell, cause: Diagnostic) -> bool:
    """Whether an error arose in this cell, and did not come from one of its inputs."""
    own, *inputs = (isinstance(c.value, Failure) and cause in c.value.causes for c in (cell, *cell.inputs))
    return own and not any(inputs)


def _deal_measure(context: Context, expression: syntax.Expr) -> tuple[Block, syntax.Expr | None] | None:
    """If the expression is one measure of a deal or of a block in one: that block, and any period."""
    while True:
        if isinstance(expression, syntax.Under):
            expression = expression.operand
        elif isinstance(expression, syntax.Name) and (slot := context.slot((expression.text,))):
            if isinstance(slot.value, syntax.Name) and slot.value.text == expression.text:
                return None
            expression = slot.value
        else:
            break
    if not isinstance(expression, syntax.Access):
        return None
    *steps, last = expression.steps
    owner = syntax.Access(expression.location, expression.base, tuple(steps)) if steps else expression.base
    ref = navigate(context, owner, (), ())
    block = ref.context.target(ref.path) if ref else None
    if not (block and last.key in block.members and any(each.kind.cls is Deal for each in block.outwards())):
        return None
    by_period = list(block.members[str(last.key)].parameters) == ["period"]
    return block, last.arguments[0].value if by_period and last.arguments else None


def _add_waterfall(
    explanation: Explanation, engine: Engine, cells: Sequence[Cell], block: Block, period: syntax.Expr | None
) -> None:
    """Add a summary of the deal's life or, given a period, rerun the waterfall to trace that period."""
    owners, name = engine.binder.owners, str(block.path[-1])
    path = next(each.path for each in block.outwards() if each.kind.cls is Deal)
    run = next(
        (
            c
            for c in engine.graph.upstream(cells)
            if isinstance(c.value, WaterfallResult) and owners[c][0].path[:-1] == path
        ),
        None,
    )
    if not run:
        return
    deal, result = owners[run][0].context.block(path), run.value
    assert deal
    currency = deal.context.currency(path)
    money = MONEY.in_currency(currency)
    if period is None:
        explanation.summary += lifetime_summary(block.name, name, result.inputs.deal, result, money)
        return
    number = round(engine.evaluate(engine.prepare(deal.context, period), []))
    if not 1 <= number <= len(result.collateral.balance):
        return
    recorder = Recorder(result.inputs, number, condition_operands(engine, deal))
    observe(result.inputs, recorder)
    tests = recorder.tests + [
        CoverageTrace(test, result.inputs.deal.tests[test].minimum, float(ratios[number - 1, 0]))
        for test, ratios in result.ratios.items()
        if recorder.steps and all(each.name != test for each in recorder.tests)
    ]
    day = str(result.timeline.dates[number - 1]) if result.timeline.dates else None
    explanation.waterfall = PeriodTrace(
        deal.name, number, day, currency, [step for _, step in recorder.steps], tests
    )
    explanation.summary += period_summary(name, recorder, explanation.waterfall, money)

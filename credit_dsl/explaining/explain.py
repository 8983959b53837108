"""Put an explanation together: the tree, where a failure starts, and the waterfall's part."""

from __future__ import annotations

from collections.abc import Sequence

from credit_dsl.base.errors import Argument, CreditError, error, given
from credit_dsl.base.units import MONEY
from credit_dsl.binding.engine import Engine
from credit_dsl.explaining.conditions import readings
from credit_dsl.explaining.explanation import CoverageTrace, Explanation, ExplanationNode, PeriodTrace
from credit_dsl.explaining.summaries import life_story, period_story
from credit_dsl.explaining.tracing import Recorder
from credit_dsl.explaining.tree import fold, grow, with_value
from credit_dsl.graph.cells import Cell, Failure
from credit_dsl.language.parsing import syntax
from credit_dsl.language.parsing.parser import parse_expression
from credit_dsl.language.resolving.context import Block, Context
from credit_dsl.language.resolving.names import navigate
from credit_dsl.terms.deals.deals import Deal
from credit_dsl.waterfall.collateral.flows import PoolFlows
from credit_dsl.waterfall.interpreter import interpreter
from credit_dsl.waterfall.interpreter.result import WaterfallResult
from credit_dsl.waterfall.schedules.resolved import Resolved
from credit_dsl.waterfall.schedules.timeline import Timeline

_DEPTH, _DEEPEST = 6, 100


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
    found = Explanation(grow(engine, root, query.inputs, query.is_node))
    if isinstance(value, Failure):
        found.diagnostics = value.causes
        for cause in value.causes[:3]:
            start = next(
                (cell.name for cell in engine.graph.upstream(query.inputs) if _starts(cell, cause)), text
            )
            found.summary.append(f"The failure starts in {start}, at {cause.location!r}: {cause.message}")
    elif subject := _subject(context, parse_expression(Argument("<expression>", text))):
        _add_waterfall(found, engine, query.inputs, *subject)
    # Beside a period's rules, the terms are only background.
    is_small = all(len(each.inputs) <= 12 for each in found.tree.inputs)
    usual = _DEPTH if not found.waterfall else 2 if is_small else 1
    fold(found.tree, usual if depth is None else depth)
    return found


def _starts(cell: Cell, cause: object) -> bool:
    own, *inputs = (isinstance(c.value, Failure) and cause in c.value.causes for c in (cell, *cell.inputs))
    return own and not any(inputs)


def _subject(context: Context, expression: syntax.Expr) -> tuple[Block, syntax.Expr | None] | None:
    """If this is one measure of a deal or of a part of one: that block, and the period if it has one."""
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
    found: Explanation, engine: Engine, cells: Sequence[Cell], block: Block, period: syntax.Expr | None
) -> None:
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
    held = {type(cell.value): cell.value for cell in run.inputs}
    deal, outcome = owners[run][0].context.block(path), run.value
    assert deal
    currency = deal.context.currency(path)
    money = MONEY.in_currency(currency)
    if period is None:
        found.summary += life_story(block.name, name, held[Deal], outcome, money)
        return
    number = round(engine.evaluate(engine.prepare(deal.context, period), []))
    if not 1 <= number <= len(outcome.collateral.balance):
        return
    record = Recorder(number, readings(engine, deal))
    interpreter.run(held[Deal], held[PoolFlows], held[Timeline], held[Resolved], record)
    tests = record.tests + [
        CoverageTrace(test, held[Deal].tests[test].minimum, float(ratios[number - 1, 0]))
        for test, ratios in outcome.ratios.items()
        if record.steps and all(each.name != test for each in record.tests)
    ]
    day = str(outcome.timeline.dates[number - 1]) if outcome.timeline.dates else None
    found.waterfall = PeriodTrace(deal.name, number, day, currency, [step for _, step in record.steps], tests)
    found.summary += period_story(name, record, found.waterfall, money)

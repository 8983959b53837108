"""The names that each `if` of a waterfall reads, each as a formula of its own."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from attrs import astuple, evolve

from credit_dsl.base.errors import Location, StableLocation
from credit_dsl.base.units import Dimension, Unit
from credit_dsl.binding.engine import Engine
from credit_dsl.formulas.code import Apply, Constant, State
from credit_dsl.formulas.evaluation import Formula
from credit_dsl.language.checking.checker import Checker
from credit_dsl.language.checking.ir import DefinitionBuilder, Typed
from credit_dsl.language.compiling.measures import Compiler
from credit_dsl.language.parsing import syntax
from credit_dsl.language.resolving.context import Block
from credit_dsl.language.resolving.names import lookup
from credit_dsl.waterfall.interpreter.known_values import kept_value


class Operand(NamedTuple):
    text: str
    formula: Formula
    unit: Unit


def _names(node: object) -> Iterator[syntax.Name | syntax.Access | syntax.Call]:
    if isinstance(node, syntax.Name | syntax.Access):
        yield node
    elif isinstance(node, syntax.Chain):
        yield from _names(node.operands)
    elif isinstance(node, syntax.Call) and node.name.text in ("previous", "average"):
        yield node
    elif isinstance(node, syntax.Call):
        yield from _names(node.arguments)
    elif isinstance(node, syntax.Prefix | syntax.Entry | syntax.List | syntax.Range | tuple):
        for part in node if isinstance(node, tuple) else astuple(node, recurse=False):
            yield from _names(part)


def _check_operands(checker: Checker, condition: syntax.Expr, found: dict[str, Typed]) -> dict[str, Typed]:
    for name in _names(condition):
        if (text := name.location.text) in found:
            continue
        found[text] = value = checker.check(name)
        # A named condition says little, so what it reads is shown too.
        if (
            value.live
            and value.unit.dimension is Dimension.BOOLEAN
            and text not in checker.variables
            and len(found) < 20
        ):
            ref = lookup(checker.context, text, checker.scope, ())
            if slot := ref and ref.context.slot(ref.path):
                _check_operands(checker, slot.value, found)
    return found


def _conditions(
    checker: Checker, rules: Sequence[syntax.Rule]
) -> Iterator[tuple[Location, dict[str, Typed]]]:
    for rule in rules:
        if isinstance(rule, syntax.Draw):
            yield from _conditions(checker, rule.rules)
        elif isinstance(rule, syntax.If):
            yield StableLocation.of(rule.location), _check_operands(checker, rule.condition, {})
            yield from _conditions(checker, rule.then)
            yield from _conditions(checker, rule.otherwise)
        elif isinstance(rule, syntax.Let):
            value, at = checker.check(rule.value), rule.location
            if value.live:
                value = value._replace(code=Apply(kept_value, (State(), Constant(StableLocation.of(at))), at))
            checker = evolve(checker, variables={**checker.variables, rule.name: value})


def condition_operands(engine: Engine, deal: Block) -> dict[Location, list[Operand]]:
    slot, builder = deal.slots["waterfall"], DefinitionBuilder()
    assert isinstance(slot.value, syntax.Rules)
    checker = Compiler(builder, deal.context.read_by(slot), slot.scope, slot.path, deal)
    conditions = list(_conditions(checker, slot.value.rules))
    if builder.errors:
        return {}
    cells = [engine.binder.cell(ref) for ref in builder.inputs]
    engine.graph.refresh(cells, [])
    values = tuple(cell.value for cell in cells)
    return {
        place: [Operand(text, Formula(v.code, values), v.unit) for text, v in operands.items()]
        for place, operands in conditions
    }

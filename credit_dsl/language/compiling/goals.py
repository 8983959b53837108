"""The `vary` and `until` of a goal seek: a what-if whose one override is a parameter."""

from __future__ import annotations

import operator

from credit_dsl.base.errors import CreditError
from credit_dsl.base.units import INTERNAL, TEXT, Dimension
from credit_dsl.formulas.code import Apply, Constant
from credit_dsl.language.checking import comparisons
from credit_dsl.language.checking.arithmetic import Operand, mismatch
from credit_dsl.language.checking.checker import Checker
from credit_dsl.language.checking.ir import INVALID, DefinitionBuilder, Typed
from credit_dsl.language.checking.what_ifs import enter, refuse_recursion
from credit_dsl.language.compiling.functions import function_of
from credit_dsl.language.compiling.measures import Compiler
from credit_dsl.language.parsing import syntax
from credit_dsl.language.resolving.context import Context, Ref
from credit_dsl.language.resolving.overrides import target_path
from credit_dsl.language.resolving.paths import show_path
from credit_dsl.language.resolving.slots import Slot
from credit_dsl.schema.field_types import RangeCheck, field_type_of
from credit_dsl.terms.goals import Until


def check_input(checker: Checker, slot: Slot) -> Typed:
    try:
        return Typed(Constant(show_path(target_path(checker.context, slot.value))), TEXT)
    except CreditError as problem:
        return checker.builder.add_errors(problem.diagnostics)


def _gap(checker: Checker, condition: syntax.Expr) -> Typed:
    """For an equality, the left side less the right. For any other test, whether it holds."""
    if not (isinstance(condition, syntax.Chain) and condition.operators[0].text == "=="):
        return checker.expect(condition, field_type_of(bool), "until")
    left, right = comparisons.check_sides(checker, condition)
    if left.unit.dimension not in (Dimension.NUMBER, Dimension.MONEY):
        return comparisons.check_comparison(checker, condition, left, right)
    if not left.unit.mixes_with(right.unit):
        sides = (
            Operand(side.unit, e.location.text)
            for side, e in zip((left, right), condition.operands, strict=True)
        )
        return checker.builder.add_errors([mismatch("compare", *sides).at(condition.location)])
    gap = Apply(operator.sub, (left.code, right.code), condition.location)
    return Typed(gap, left.unit)


def check_goal(checker: Checker, context: Context, slot: Slot) -> Typed:
    builder, block = checker.builder, context.block(slot.path[:-1])
    assert block
    vary, between = block.field_slot("vary"), block.field_slot("between")
    for each in filter(None, (vary, between)):
        builder.add_errors(context.definition(each.path).errors)
    if not vary or not between or builder.errors:
        return builder.add_errors(block.errors)
    if not isinstance(between.value, syntax.List) or len(between.value.items) != 2:
        message = "between needs two values, the ends of the range to search"
        return builder.fail("arguments", message, between.location, "write them out, as in [0%, 50%]")
    # The input is overridden with the range's first end, so that it is checked as any override would be.
    # That end's node then becomes the function's parameter.
    place, low = between.value.items[0].location, DefinitionBuilder()
    low.read(Ref(context, between.path) / 1)
    label = f"solve {block.name}"
    if refuse_recursion(checker, context, label, slot.location):
        return INVALID
    override = syntax.Override(vary.location, vary.value, syntax.path_expression((*between.path, 1), place))
    varied = enter(builder, context, label, syntax.Overrides(vary.location, (override,)), ())
    varied.is_kept = True
    inner = Compiler(DefinitionBuilder(), varied, slot.scope, slot.path)
    gap = _gap(inner, slot.value)
    builder.add_errors(inner.builder.errors)
    if builder.errors:
        return INVALID
    function, parameters = function_of(builder, inner.builder.finish(gap), low.inputs.__contains__)
    if not parameters:
        message = f"{slot.value.location.text} does not depend on {vary.value.location.text}"
        return builder.fail("no-answer", message, slot.location, "vary an input that it reads")
    # The input may be a quote that feeds a count.
    checks = (code.function for code, _ in function.steps if isinstance(code, Apply))
    is_whole = any(isinstance(check, RangeCheck) and check.field_type.whole for check in checks)
    flags = gap.unit.dimension is Dimension.BOOLEAN, is_whole, gap.unit.dimension is Dimension.MONEY
    return Typed(Apply(Until, (function, *map(Constant, flags)), slot.location), INTERNAL)

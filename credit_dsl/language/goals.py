"""The `vary` and `until` of a goal seek: a what-if whose one override is left open."""

from __future__ import annotations

import operator
from typing import TYPE_CHECKING

from credit_dsl.errors import CreditError
from credit_dsl.formulas.code import Apply, Constant
from credit_dsl.formulas.operations import make_list
from credit_dsl.language import comparisons, syntax
from credit_dsl.language.arithmetic import Operand, mismatch
from credit_dsl.language.conformance import Admit
from credit_dsl.language.drafts import INVALID, Draft, Typed
from credit_dsl.language.expressions import Checker
from credit_dsl.language.functions import function_of
from credit_dsl.language.paths import Ref, show_path
from credit_dsl.language.sites import Site
from credit_dsl.language.what_ifs import enter, refuse_regress, target_path
from credit_dsl.schema.shapes import shape_of
from credit_dsl.units import INTERNAL, TEXT, Family

if TYPE_CHECKING:
    from credit_dsl.language.case import Case


def check_input(checker: Checker, site: Site) -> Typed:
    try:
        return Typed(Constant(show_path(target_path(checker.case, site.value))), TEXT)
    except CreditError as problem:
        return checker.draft.add_errors(problem.diagnostics)


def _gap(checker: Checker, condition: syntax.Expr) -> Typed:
    """For an equality, the left side less the right. For any other test, whether it holds."""
    if not (isinstance(condition, syntax.Chain) and condition.operators[0].text == "=="):
        return checker.expect(condition, shape_of(bool), "until")
    left, right = comparisons.check_sides(checker, condition)
    if left.unit.family not in (Family.NUMBER, Family.MONEY):
        return comparisons.check_comparison(checker, condition, left, right)
    if not left.unit.mixes_with(right.unit):
        sides = (
            Operand(side.unit, e.location.text)
            for side, e in zip((left, right), condition.operands, strict=True)
        )
        return checker.draft.add_errors([mismatch("compare", *sides).at(condition.location)])
    gap = Apply(operator.sub, (left.code, right.code), condition.location)
    return Typed(gap, left.unit)


def check_goal(checker: Checker, case: Case, site: Site) -> Typed:
    """A function from the input to the gap; whether the input is whole; whether the gap is money."""
    draft, block = checker.draft, case.block(site.path[:-1])
    assert block
    vary, between = block.field_site("vary"), block.field_site("between")
    for each in filter(None, (vary, between)):
        draft.add_errors(case.definition(each.path).errors)
    if not vary or not between or draft.errors:
        return draft.add_errors(block.errors)
    if not isinstance(between.value, syntax.List) or len(between.value.items) != 2:
        message = "between needs two values, the ends of the range to search"
        return draft.fail("arguments", message, between.location, "write them out, as in [0%, 50%]")
    # The override is the range's first end, so it is checked as any other would be. That node is left open.
    place, low = between.value.items[0].location, Draft()
    low.read(Ref(case, between.path) / 1)
    label = f"solve {block.name}"
    if refuse_regress(checker, case, label, site.location):
        return INVALID
    override = syntax.Override(vary.location, vary.value, syntax.path_expression((*between.path, 1), place))
    varied = enter(draft, case, label, syntax.Overrides(vary.location, (override,)), ())
    varied.is_kept = True
    inner = Checker(Draft(), varied, site.scope, site.path)
    gap = _gap(inner, site.value)
    draft.add_errors(inner.draft.errors)
    if draft.errors:
        return INVALID
    function, parameters = function_of(draft, inner.draft.finish(gap), low.inputs.__contains__)
    if not parameters:
        message = f"{site.value.location.text} does not depend on {vary.value.location.text}"
        return draft.fail("no-answer", message, site.location, "vary an input that it reads")
    # The input may be a quote that feeds a count.
    checks = (code.function for code, _ in function.steps if isinstance(code, Apply))
    is_whole = any(isinstance(check, Admit) and check.shape.whole for check in checks)
    is_money = gap.unit.family is Family.MONEY
    return Typed(
        Apply(make_list, (function, Constant(is_whole), Constant(is_money)), site.location), INTERNAL
    )

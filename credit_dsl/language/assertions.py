"""Check an `assert`, keeping both sides so that a failure can show them."""

from __future__ import annotations

from credit_dsl.formulas.code import Apply
from credit_dsl.formulas.operations import make_list
from credit_dsl.language import comparisons, syntax
from credit_dsl.language.case import Case
from credit_dsl.language.drafts import Definition, Draft, Typed
from credit_dsl.language.expressions import Checker
from credit_dsl.schema.shapes import shape_of
from credit_dsl.units import TRUTH, Unit


def define_assertion(case: Case, assertion: syntax.Assertion) -> tuple[Definition, list[Unit]]:
    """Code for a tuple: the verdict, then the two sides if it is a comparison. And the sides' units."""
    checker, condition = Checker(Draft(), case), assertion.condition
    sides: tuple[Typed, ...] = ()
    if isinstance(condition, syntax.Chain) and comparisons.is_comparison(condition):
        left, right = sides = comparisons.check_sides(checker, condition)
        verdict = comparisons.check_comparison(checker, condition, left, right, assertion.tolerance)
    elif assertion.tolerance:
        message = "within goes with one comparison by == or !="
        verdict = checker.draft.fail(
            "tolerance", message, assertion.tolerance.location, "write one assert for each"
        )
    else:
        verdict = checker.expect(condition, shape_of(bool), "an assert")
    code = Apply(make_list, (verdict.code, *(side.code for side in sides)), assertion.location)
    return checker.draft.finish(Typed(code, TRUTH)), [side.unit for side in sides]

"""Check an `assert`, keeping both sides so that a failure can show them."""

from __future__ import annotations

from credit_dsl.formulas.code import Apply, When
from credit_dsl.formulas.operations import make_list
from credit_dsl.language import comparisons, syntax
from credit_dsl.language.case import Case
from credit_dsl.language.comprehensions import items_of
from credit_dsl.language.drafts import Definition, Draft, Typed
from credit_dsl.language.expressions import Checker
from credit_dsl.schema.shapes import shape_of
from credit_dsl.units import TRUTH, Unit


def define_culprits(case: Case, condition: syntax.Expr) -> tuple[Definition, list[str]] | None:
    """For `all(... for ...)`: code for each item's (chosen, verdict), and the items' names."""
    is_all = isinstance(condition, syntax.Call) and condition.name.text == "all"
    each = condition.arguments[0].value if is_all and isinstance(condition, syntax.Call) else None
    if not isinstance(each, syntax.Each):
        return None
    checker = Checker(Draft(), case)
    items = items_of(checker, each, "all")
    code = Apply(make_list, tuple(When(item.chosen.code, item.value.code) for item in items), each.location)
    return checker.draft.finish(Typed(code, TRUTH)), [item.label for item in items]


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

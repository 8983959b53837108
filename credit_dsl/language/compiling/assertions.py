"""Check an `assert`, keeping both sides so that a failure can show them."""

from __future__ import annotations

from credit_dsl.base.units import BOOLEAN, Unit
from credit_dsl.formulas.code import Apply
from credit_dsl.formulas.operations import make_list
from credit_dsl.language.checking import comparisons
from credit_dsl.language.checking.ir import DefinitionBuilder, Typed
from credit_dsl.language.checking.loops.comprehensions import failing_items
from credit_dsl.language.compiling.measures import Compiler
from credit_dsl.language.parsing import syntax
from credit_dsl.language.resolving.context import Context, Definition
from credit_dsl.schema.field_types import field_type_of


def define_culprits(context: Context, condition: syntax.Expr) -> Definition | None:
    """For `all(... for ...)`: a list with the name of each item that fails."""
    is_all = isinstance(condition, syntax.Call) and condition.name.text == "all"
    each = condition.arguments[0].value if is_all and isinstance(condition, syntax.Call) else None
    if not isinstance(each, syntax.Each):
        return None
    checker = Compiler(DefinitionBuilder(), context)
    return checker.builder.finish(failing_items(checker, each))


def define_assertion(context: Context, assertion: syntax.Assertion) -> tuple[Definition, list[Unit]]:
    """Code for a tuple: the verdict, then a comparison's two sides and any tolerance. And their units."""
    checker, condition = Compiler(DefinitionBuilder(), context), assertion.condition
    sides: tuple[Typed, ...] = ()
    if isinstance(condition, syntax.Chain) and comparisons.is_comparison(condition):
        left, right = sides = comparisons.check_sides(checker, condition)
        verdict = comparisons.check_comparison(checker, condition, left, right, assertion.tolerance)
        sides += (checker.check(assertion.tolerance),) if assertion.tolerance else ()
    elif assertion.tolerance:
        message = "within goes with one comparison by == or !="
        verdict = checker.builder.fail(
            "tolerance", message, assertion.tolerance.location, "write one assert for each"
        )
    else:
        verdict = checker.expect(condition, field_type_of(bool), "an assert")
    code = Apply(make_list, (verdict.code, *(side.code for side in sides)), assertion.location)
    return checker.builder.finish(Typed(code, BOOLEAN)), [side.unit for side in sides]

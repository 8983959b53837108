"""Check an argument of a simulation's measure: an expression that is evaluated on every path."""

from __future__ import annotations

from attrs import evolve, frozen

from credit_dsl.base.errors import CreditError
from credit_dsl.base.units import PERCENT, Dimension
from credit_dsl.language.checking.checker import Checker
from credit_dsl.language.checking.conformance import conform
from credit_dsl.language.checking.ir import DefinitionBuilder, Typed
from credit_dsl.language.checking.loops.rewriting import rewritten
from credit_dsl.language.parsing import syntax
from credit_dsl.language.resolving.context import Block, Ref
from credit_dsl.language.resolving.paths import Path, show_path
from credit_dsl.language.resolving.slots import Slot, SourceExpr
from credit_dsl.schema.field_types import FieldType


@frozen(eq=False)
class SampleSlot(Slot):
    """A node of its own, so that every statistic of one expression reads the same run."""

    simulation: Path = ()
    # The loop variables that the expression may read.
    looped: tuple[tuple[str, Path], ...] = ()


def read_sample(
    checker: Checker, simulation: Block, expression: syntax.Expr, field_type: FieldType, name: str
) -> Typed:
    names = {name: each.path for name, each in checker.variables.items() if isinstance(each, Ref)}
    try:
        expression, suffix = rewritten(checker, expression, checker.variables.keys() - names.keys())
    except CreditError as problem:
        return checker.builder.add_errors(problem.diagnostics)
    alone = evolve(
        checker,
        builder=DefinitionBuilder(),
        deal=None,
        variables={name: checker.variables[name] for name in names},
    )
    value = alone.check(expression)
    conform(alone.builder, value, field_type, name, expression.location)
    if alone.builder.errors:
        return checker.builder.add_errors(alone.builder.errors)
    scope = f" in {show_path(checker.scope)}" if checker.scope else ""
    scope += suffix + "".join(f" for {name} = {show_path(path)}" for name, path in names.items())
    path = (f"{simulation.name}.{'moved_' * field_type.bumped}paths({expression.location.text}){scope}",)
    written = SourceExpr(expression, expression.location)
    slot = SampleSlot(
        path,
        written,
        checker.scope,
        field_type,
        (path,),
        expression.location,
        simulation=simulation.path,
        looped=tuple(names.items()),
    )
    checker.context.anonymous.setdefault(path, slot)
    unit = PERCENT if value.unit.dimension is Dimension.BOOLEAN else evolve(value.unit, whole=False)
    return Typed(checker.builder.read(Ref(simulation.context, path)).code, unit)

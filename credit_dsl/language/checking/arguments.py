"""Check a read of a measure, a function or a waterfall's state, with the arguments that it is given."""

from __future__ import annotations

from collections.abc import Sequence

from attrs import evolve

from credit_dsl.base.errors import listed, suggest
from credit_dsl.base.units import TEXT, UNKNOWN, Bare, Dimension, Unit
from credit_dsl.formulas.code import Apply, Constant, State
from credit_dsl.language.checking.checker import Checker
from credit_dsl.language.checking.ir import INVALID, DefinitionBuilder, Typed
from credit_dsl.language.checking.samples import read_sample
from credit_dsl.language.parsing import syntax
from credit_dsl.language.resolving.context import Block, Ref
from credit_dsl.schema.field_types import EvalMode, FieldType
from credit_dsl.schema.members import Member


def unit_of(block: Block, member: Member, arguments: Sequence[Typed] = ()) -> Unit:
    if isinstance(member.unit, Unit):
        asked = (each.unit.currency for each in arguments if each.unit.dimension is Dimension.CURRENCY)
        return member.unit.in_currency(next(asked, None) or block.context.currency(block.path))
    if member.unit.name in member.parameters:
        return arguments[list(member.parameters).index(member.unit.name)].unit
    unit = block.context.definition((*block.path, member.unit.name)).unit
    return evolve(unit.item or unit, whole=False, bare=Bare.NO)


def _block_path(checker: Checker, expression: syntax.Expr, field_type: FieldType, name: str) -> Typed:
    # Only its name is wanted, so its terms do not become inputs.
    alone = evolve(checker, builder=DefinitionBuilder())
    alone.expect(expression, field_type, name)
    ref = alone.resolve(expression)
    block = ref.context.target(ref.path) if isinstance(ref, Ref) else None
    if alone.builder.errors:
        return checker.builder.add_errors(alone.builder.errors)
    if not block:
        return checker.builder.fail(
            "unit", f"{name} must be a name", expression.location, f"write one, as in {field_type.example}"
        )
    return Typed(Constant(block.name), TEXT)


def _arguments(
    checker: Checker, block: Block | None, member: Member, step: syntax.Step
) -> list[Typed] | None:
    builder, names = checker.builder, list(member.parameters)
    given: dict[str, Typed] = {}
    examples = (
        each.field_type.example for each in member.parameters.values() if each.required or len(names) == 1
    )
    usage = f"write {member.name}({', '.join(examples)})"
    for position, argument in enumerate(step.arguments or ()):
        name = str(argument.key) if argument.key else names[position] if position < len(names) else None
        if name is None or name in given:
            count = f"{len(names)} argument{'s' * (len(names) > 1)}" if names else "no arguments"
            builder.fail(
                "arguments", f"{member.name} takes {count}", argument.location, usage.removesuffix("()")
            )
            return None
        if name not in names:
            builder.fail(
                "arguments", f"{member.name} has no argument {name}", argument.location, suggest(name, names)
            )
            return None
        field_type, called = member.parameters[name].field_type, f"the argument of {member.name}"
        if block and field_type.mode is EvalMode.PATHS:
            value = read_sample(checker, block, argument.value, field_type, called)
        elif field_type.mode is EvalMode.BLOCK:
            value = _block_path(checker, argument.value, field_type, called)
        else:
            value = checker.expect(argument.value, field_type, called)
        currency = (
            block.context.currency(block.path)
            if block and value.unit.dimension is Dimension.MONEY and field_type.mode is EvalMode.VALUE
            else None
        )
        if block and currency not in (None, value.unit.currency):
            message = f"{called} is in {value.unit.currency}, but {block.name} is in {currency}"
            builder.fail("currency", message, argument.location, "use one currency: none is ever converted")
        if value.live:
            builder.fail(
                "state",
                "an argument cannot change as the waterfall runs",
                argument.location,
                "choose with if",
            )
        given[name] = value
    if missing := [name for name in names if name not in given and member.parameters[name].required]:
        field_types = [f"{member.parameters[name].field_type} ({name})" for name in missing]
        builder.fail("arguments", f"{member.name} needs {listed(field_types, 'and')}", step.location, usage)
        return None
    return [given.get(name, Typed(Constant(member.parameters[name].default), UNKNOWN)) for name in names]


def read_measure(checker: Checker, block: Block, member: Member, step: syntax.Step) -> Typed | Ref:
    """With no arguments a measure is a node. With some, it is applied to nodes where it is written."""
    builder, arguments = checker.builder, _arguments(checker, block, member, step)
    if arguments is None:
        return INVALID
    if not step.arguments:
        return block.built_in(member.name)
    builder.static = False
    if member.bump and not all(isinstance(argument.code, Constant) for argument in arguments):
        message = f"{member.name} needs its argument written out"
        return builder.fail("arguments", message, step.location, "write a tenor or a date")
    return checker.call(block, member, arguments, step.location)


def read_function(checker: Checker, member: Member, call: syntax.Call) -> Typed:
    arguments = _arguments(checker, None, member, syntax.Step(call.location, member.name, call.arguments))
    if arguments is None or not isinstance(member.unit, Unit):
        return INVALID
    return Typed(Apply(member, tuple(each.code for each in arguments), call.location), member.unit)


def read_state(checker: Checker, block: Block, member: Member, step: syntax.Step, name: str = "") -> Typed:
    """`name` stands in for the block's own, for a built-in such as collections.interest."""
    if step.arguments is not None:
        return checker.builder.fail(
            "arguments", f"{member.name} takes no arguments here", step.location, "remove them"
        )
    unit = unit_of(block, member)
    checker.allow(unit.dimension, step.location, f"{name or block.name}.{member.name}")
    dependencies = (
        Constant(name) if name and dependency == "name" else checker.inject(block, dependency)
        for dependency in member.dependencies
    )
    if unit.dimension is Dimension.MONEY and not unit.currency:
        return INVALID
    return Typed(Apply(member.function, (State(), *dependencies), step.location), unit, True)

"""Code for a kind's members, and for the arguments that users give them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

from attrs import evolve, field, frozen

from credit_dsl.errors import Diagnostic, Fault, listed, suggest
from credit_dsl.formulas.code import Apply, Constant, Locate, State
from credit_dsl.language import syntax
from credit_dsl.language.blocks import Block
from credit_dsl.language.bumps import difference
from credit_dsl.language.drafts import INVALID, Definition, Draft, Part, Typed
from credit_dsl.language.feeding import feed
from credit_dsl.language.paths import Ref
from credit_dsl.language.program import VALUATION_DATE
from credit_dsl.language.samples import read_sample
from credit_dsl.schema.members import Member, Role
from credit_dsl.schema.shapes import Reading, Shape
from credit_dsl.units import TEXT, UNKNOWN, Bare, Family, Unit

if TYPE_CHECKING:
    from credit_dsl.language.expressions import Checker


@frozen
class _Warnings:
    caution: Callable[..., Iterator[Fault]]
    locate: Locate = field(eq=False)

    def __call__(self, *values: Any) -> tuple[Diagnostic, ...]:
        faults = self.caution(*values)
        return tuple(Diagnostic(f.code, f.message, self.locate(f), f.hint, "warning") for f in faults)


def _guards(block: Block, member: Member) -> list[Member]:
    """The rules that must pass first. A step waits only for those on its inputs, so it can be shared."""
    rules = block.with_role(Role.RULE) if member.role is not Role.RULE else []
    if member.role is not Role.STEP or "terms" in member.needs:
        return rules
    needs = {*member.needs, "terms"} - {VALUATION_DATE, "name", "currency"}
    return [rule for rule in rules if needs.intersection(rule.needs)]


def _unit(block: Block, member: Member, arguments: Sequence[Typed] = ()) -> Unit:
    if isinstance(member.unit, Unit):
        asked = (each.unit.currency for each in arguments if each.unit.family is Family.CURRENCY)
        return member.unit.in_currency(next(asked, None) or block.case.currency(block.path))
    if member.unit.name in member.parameters:
        return arguments[list(member.parameters).index(member.unit.name)].unit
    unit = block.case.definition((*block.path, member.unit.name)).unit
    return evolve(unit.item or unit, whole=False, bare=Bare.NO)


def _apply(draft: Draft, block: Block, member: Member, arguments: list[Typed], blame: Any) -> Typed:
    draft.add_errors(block.case.faults(block.path))
    for rule in _guards(block, member):
        draft.read(block.built_in(rule.name))
    function: Callable[..., Any] = member if member.parameters else member.function
    if member.role is Role.CAUTION:
        function = _Warnings(function, block.locate)
    code = Apply(
        function,
        (*(feed(draft, block, need) for need in member.needs), *(each.code for each in arguments)),
        blame,
    )
    return Typed(code, _unit(block, member, arguments))


def define_member(block: Block, member: Member) -> Definition:
    draft, defaults = Draft(), [parameter.default for parameter in member.parameters.values()]
    if member.bump:
        return draft.finish(difference(draft, block, member, defaults, block.locate), Part.MEMBER)
    result = _apply(draft, block, member, [Typed(Constant(each), UNKNOWN) for each in defaults], block.locate)
    parts = {Role.RULE: Part.CHECK, Role.CAUTION: Part.TERM}
    return draft.finish(result, parts.get(member.role, Part.SHARED_MEMBER if member.shared else Part.MEMBER))


def _block_path(checker: Checker, expression: syntax.Expr, shape: Shape, name: str) -> Typed:
    from credit_dsl.language import references

    # Only its name is wanted, so its terms do not become inputs.
    alone = evolve(checker, draft=Draft())
    alone.expect(expression, shape, name)
    ref = references.resolve(alone, expression)
    block = ref.case.target(ref.path) if isinstance(ref, Ref) else None
    if alone.draft.errors:
        return checker.draft.add_errors(alone.draft.errors)
    if not block:
        return checker.draft.fail(
            "unit", f"{name} must be a name", expression.location, f"write one, as in {shape.example}"
        )
    return Typed(Constant(block.name), TEXT)


def _arguments(
    checker: Checker, block: Block | None, member: Member, step: syntax.Step
) -> list[Typed] | None:
    draft, names = checker.draft, list(member.parameters)
    given: dict[str, Typed] = {}
    examples = (each.shape.example for each in member.parameters.values() if each.required or len(names) == 1)
    usage = f"write {member.name}({', '.join(examples)})"
    for position, argument in enumerate(step.arguments or ()):
        name = str(argument.key) if argument.key else names[position] if position < len(names) else None
        if name is None or name in given:
            count = f"{len(names)} argument{'s' * (len(names) > 1)}" if names else "no arguments"
            draft.fail(
                "arguments", f"{member.name} takes {count}", argument.location, usage.removesuffix("()")
            )
            return None
        if name not in names:
            draft.fail(
                "arguments", f"{member.name} has no argument {name}", argument.location, suggest(name, names)
            )
            return None
        shape, called = member.parameters[name].shape, f"the argument of {member.name}"
        if block and shape.reading is Reading.PATHS:
            value = read_sample(checker, block, argument.value, shape, called)
        elif shape.reading is Reading.BLOCK:
            value = _block_path(checker, argument.value, shape, called)
        else:
            value = checker.expect(argument.value, shape, called)
        currency = (
            block.case.currency(block.path)
            if block and value.unit.family is Family.MONEY and shape.reading is Reading.VALUE
            else None
        )
        if block and currency not in (None, value.unit.currency):
            message = f"{called} is in {value.unit.currency}, but {block.name} is in {currency}"
            draft.fail("currency", message, argument.location, "use one currency: none is ever converted")
        if value.live:
            draft.fail(
                "state",
                "an argument cannot change as the waterfall runs",
                argument.location,
                "choose with if",
            )
        given[name] = value
    if missing := [name for name in names if name not in given and member.parameters[name].required]:
        shapes = [f"{member.parameters[name].shape} ({name})" for name in missing]
        draft.fail("arguments", f"{member.name} needs {listed(shapes, 'and')}", step.location, usage)
        return None
    return [given.get(name, Typed(Constant(member.parameters[name].default), UNKNOWN)) for name in names]


def read_measure(checker: Checker, block: Block, member: Member, step: syntax.Step) -> Typed | Ref:
    """With no arguments a measure is a node. With some, it is applied to nodes where it is written."""
    draft, arguments = checker.draft, _arguments(checker, block, member, step)
    if arguments is None:
        return INVALID
    if not step.arguments:
        return block.built_in(member.name)
    draft.static = False
    if not member.bump:
        return _apply(
            draft, block, member, arguments, lambda f: block.locate(f) if f.blame else step.location
        )
    if not all(isinstance(argument.code, Constant) for argument in arguments):
        return draft.fail(
            "arguments",
            f"{member.name} needs its argument written out",
            step.location,
            "write a tenor or a date",
        )
    values = [each.code.value for each in arguments if isinstance(each.code, Constant)]
    return difference(draft, block, member, values, step.location)


def read_function(checker: Checker, member: Member, call: syntax.Call) -> Typed:
    arguments = _arguments(checker, None, member, syntax.Step(call.location, member.name, call.arguments))
    if arguments is None or not isinstance(member.unit, Unit):
        return INVALID
    return Typed(Apply(member, tuple(each.code for each in arguments), call.location), member.unit)


def read_state(checker: Checker, block: Block, member: Member, step: syntax.Step, name: str = "") -> Typed:
    """`name` stands in for the block's own, for a built-in such as collections.interest."""
    if step.arguments is not None:
        return checker.draft.fail(
            "arguments", f"{member.name} takes no arguments here", step.location, "remove them"
        )
    unit = _unit(block, member)
    checker.allow(unit.family, step.location, f"{name or block.name}.{member.name}")
    needs = (
        Constant(name) if name and need == "name" else feed(checker.draft, block, need)
        for need in member.needs
    )
    if unit.family is Family.MONEY and not unit.currency:
        return INVALID
    return Typed(Apply(member.function, (State(), *needs), step.location), unit, True)

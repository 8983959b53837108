"""Compile a kind's members: measures, steps, validators and warnings."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from attrs import field, frozen

from credit_dsl.base.errors import Diagnostic, Fault, Location
from credit_dsl.base.units import UNKNOWN
from credit_dsl.formulas.code import Apply, Code, Constant, Locate
from credit_dsl.language.checking.arguments import unit_of
from credit_dsl.language.checking.expressions import ExpressionChecker
from credit_dsl.language.checking.ir import DefinitionBuilder, Typed, failed
from credit_dsl.language.compiling.bumps import bucketed, difference
from credit_dsl.language.compiling.injection import inject
from credit_dsl.language.resolving.context import Block, Definition, NodeRole
from credit_dsl.schema.dependencies import BuiltInValue, unresolved
from credit_dsl.schema.members import Member, Role


@frozen
class _Warnings:
    """Runs a `@warning` member, and locates the faults that it yields."""

    function: Callable[..., Iterator[Fault]]
    locate: Locate = field(eq=False)

    def __call__(self, *values: object) -> tuple[Diagnostic, ...]:
        faults = self.function(*values)
        return tuple(Diagnostic(f.code, f.message, self.locate(f), f.hint, "warning") for f in faults)


def _validators(block: Block, member: Member) -> list[Member]:
    """Those that must pass first. A step waits only for those that read its inputs, so it can be shared."""
    validators = block.with_role(Role.VALIDATOR) if member.role is not Role.VALIDATOR else []
    if member.role is not Role.STEP or BuiltInValue.TERMS in member.dependencies:
        return validators
    common = {BuiltInValue.VALUATION_DATE, BuiltInValue.NAME, BuiltInValue.CURRENCY}
    inputs = {*member.dependencies, BuiltInValue.TERMS} - common
    return [each for each in validators if inputs.intersection(each.dependencies)]


def _declaration_errors(member: Member) -> list[Diagnostic]:
    """A test resolves the built-in members, so that a run need not."""
    if member.declaration.is_built_in or not isinstance(member.owner, type):
        return []
    return unresolved(member, member.owner)


def _apply(
    builder: DefinitionBuilder, block: Block, member: Member, arguments: list[Typed], blame: Locate
) -> Typed:
    builder.add_errors(block.context.block_errors(block.path))
    for validator in _validators(block, member):
        builder.read(block.built_in(validator.name))
    function: Callable[..., object] = member if member.parameters else member.function
    if member.role is Role.WARNING:
        function = _Warnings(member.function, block.locate)
    injected = (inject(builder, block, each) for each in member.dependencies)
    code = Apply(function, (*injected, *(each.code for each in arguments)), blame)
    return Typed(code, unit_of(block, member, arguments))


def define_member(block: Block, member: Member) -> Definition:
    if errors := _declaration_errors(member):
        return failed(*errors)
    builder, defaults = DefinitionBuilder(), [parameter.default for parameter in member.parameters.values()]
    if member.bump:
        compile_bump = bucketed if member.bump.buckets else difference
        return builder.finish(compile_bump(builder, block, member, defaults, block.locate), NodeRole.MEMBER)
    result = _apply(
        builder, block, member, [Typed(Constant(each), UNKNOWN) for each in defaults], block.locate
    )
    role = NodeRole.SHARED_MEMBER if member.shared else NodeRole.MEMBER
    return builder.finish(
        result, {Role.VALIDATOR: NodeRole.CHECK, Role.WARNING: NodeRole.TERM}.get(member.role, role)
    )


class Compiler(ExpressionChecker):
    """Checks an expression, and compiles the calls that it makes to members."""

    __slots__ = ()

    def inject(self, block: Block, dependency: str) -> Code:
        return inject(self.builder, block, dependency)

    def call(self, block: Block, member: Member, arguments: list[Typed], location: Location) -> Typed:
        if errors := _declaration_errors(member):
            return self.builder.add_errors(errors)
        if member.bump:
            values = [each.code.value for each in arguments if isinstance(each.code, Constant)]
            return difference(self.builder, block, member, values, location)
        return _apply(
            self.builder, block, member, arguments, lambda f: block.locate(f) if f.blame else location
        )

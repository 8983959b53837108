"""Code for a kind's members: feed each function what its parameters ask for."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

from attrs import field, frozen

from credit_dsl.errors import Diagnostic, Fault, listed, suggest
from credit_dsl.formulas import operations
from credit_dsl.formulas.code import Apply, Code, Constant, Locate, State
from credit_dsl.language import syntax
from credit_dsl.language.blocks import Block
from credit_dsl.language.drafts import INVALID, Definition, Draft, Part, Typed
from credit_dsl.language.links import is_list_of_blocks, linked_items
from credit_dsl.language.paths import Ref
from credit_dsl.language.program import VALUATION_DATE
from credit_dsl.schema.members import Member, Role
from credit_dsl.units import Family

if TYPE_CHECKING:
    from credit_dsl.language.expressions import Checker

# Blocks reached along a path: one, none, or through a list or nested blocks, many.
Reached = Block | None | list["Reached"]


@frozen
class _Warnings:
    caution: Callable[..., Iterator[Fault]]
    locate: Locate = field(eq=False)

    def __call__(self, *values: Any) -> tuple[Diagnostic, ...]:
        faults = self.caution(*values)
        return tuple(Diagnostic(f.code, f.message, self.locate(f), f.hint, "warning") for f in faults)


def linked(draft: Draft, ref: Ref) -> Block | None:
    """The block that a field names. If it should name one and does not, the draft gets the reason."""
    link = ref.case.link(ref.path)
    draft.add_errors(link.errors)
    if link.block is None and ref.case.site(ref.path):
        draft.read(ref)
    return None if link.errors else link.block


def reach(draft: Draft, start: Reached, names: list[str]) -> Reached:
    if start is None or not names:
        return start
    if isinstance(start, list):
        return [reach(draft, each, names) for each in start]
    name = names[0]
    found: Reached = None
    field, site = start.kind.fields.get(name), start.field_site(name)
    if name == "parent":
        found = start.parent
    elif field and field.nested:
        found = list(start.children(field))
    elif site and is_list_of_blocks(start.case, site):
        draft.add_errors(start.case.definition(site.path).errors)
        found = [linked(draft, item) for item in linked_items(start.ref / name)]
    elif site or (field and field.found and name not in start.sites):
        found = linked(draft, start.ref / name)
    return reach(draft, found, names[1:])


def read_terms(draft: Draft, block: Block) -> Code:
    """The attrs object of another block, once it has passed its rules."""
    for rule in block.with_role(Role.RULE):
        draft.read(block.built_in(rule.name))
    return draft.read(block.ref).code


def _leaf(draft: Draft, block: Reached, name: str) -> Code:
    if block is None:
        return Constant(None)
    if isinstance(block, list):
        codes = tuple(_leaf(draft, each, name) for each in block)
        return Apply(operations.make_list, codes, _cannot_fail) if codes else Constant(())
    if name == VALUATION_DATE:
        return draft.read(Ref(block.case, (VALUATION_DATE,))).code
    if name == "currency":
        return Constant(block.case.currency(block.path))
    if name in ("name", "path"):
        return Constant(str(block.path[-1]) if name == "name" and not block.is_inline else block.name)
    if name == "terms":
        return draft.read(block.ref).code
    if name in block.kind.fields:
        return field_code(draft, block, name)
    return draft.read(block.built_in(name)).code if name in block.members else Constant(None)


def _cannot_fail(fault: Fault) -> Any:
    raise fault


def field_code(draft: Draft, block: Block, name: str) -> Code:
    """A field's value as the attrs class holds it."""
    field, site = block.kind.fields[name], block.field_site(name)
    if field.nested:
        children = block.children(field)
        table = operations.MakeTable(tuple(child.path[-1] for child in children))
        return Apply(table, tuple(read_terms(draft, child) for child in children), block.location)
    if Family.BLOCK in field.shape.families and (site or field.found):
        link = block.case.link((*block.path, name))
        draft.add_errors(link.errors)
        if link.block:
            return read_terms(draft, link.block)
    return draft.read(block.ref / name).code if site else Constant(None if field.required else field.default)


def feed(draft: Draft, block: Block, need: str) -> Code:
    *names, last = need.split(".")
    return _leaf(draft, reach(draft, block, names), last)


def _guards(block: Block, member: Member) -> list[Member]:
    """The rules that must pass first. A step waits only for those on its inputs, so it can be shared."""
    rules = block.with_role(Role.RULE) if member.role is not Role.RULE else []
    if member.role is not Role.STEP or "terms" in member.needs:
        return rules
    needs = {*member.needs, "terms"} - {VALUATION_DATE, "name", "currency"}
    return [rule for rule in rules if needs.intersection(rule.needs)]


def _apply(draft: Draft, block: Block, member: Member, arguments: list[Code], blame: Any) -> Typed:
    draft.add_errors(block.case.faults(block.path))
    for rule in _guards(block, member):
        draft.read(block.built_in(rule.name))
    function: Callable[..., Any] = member if member.parameters else member.function
    if member.role is Role.CAUTION:
        function = _Warnings(function, block.locate)
    code = Apply(function, (*(feed(draft, block, need) for need in member.needs), *arguments), blame)
    return Typed(code, member.unit.in_currency(block.case.currency(block.path)))


def define_member(block: Block, member: Member) -> Definition:
    from credit_dsl.language.bumps import difference

    draft, defaults = Draft(), [parameter.default for parameter in member.parameters.values()]
    if member.bump:
        return draft.finish(difference(draft, block, member, defaults, block.locate), Part.MEMBER)
    result = _apply(draft, block, member, list(map(Constant, defaults)), block.locate)
    parts = {Role.RULE: Part.CHECK, Role.CAUTION: Part.TERM}
    return draft.finish(result, parts.get(member.role, Part.SHARED_MEMBER if member.shared else Part.MEMBER))


def _arguments(checker: Checker, member: Member, step: syntax.Step) -> list[Code] | None:
    draft, names = checker.draft, list(member.parameters)
    given: dict[str, Code] = {}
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
        value = checker.expect(
            argument.value, member.parameters[name].shape, f"the argument of {member.name}"
        )
        if value.live:
            draft.fail(
                "state",
                "an argument cannot change as the waterfall runs",
                argument.location,
                "choose with if",
            )
        given[name] = value.code
    if missing := [name for name in names if name not in given and member.parameters[name].required]:
        shapes = [f"{member.parameters[name].shape} ({name})" for name in missing]
        draft.fail("arguments", f"{member.name} needs {listed(shapes, 'and')}", step.location, usage)
        return None
    return [given.get(name, Constant(member.parameters[name].default)) for name in names]


def read_measure(checker: Checker, block: Block, member: Member, step: syntax.Step) -> Typed | Ref:
    """With no arguments a measure is a node. With some, it is applied to nodes where it is written."""
    from credit_dsl.language.bumps import difference

    draft, arguments = checker.draft, _arguments(checker, member, step)
    if arguments is None:
        return INVALID
    if not step.arguments:
        return block.built_in(member.name)
    draft.static = False
    if not member.bump:
        return _apply(
            draft, block, member, arguments, lambda f: block.locate(f) if f.blame else step.location
        )
    if not all(isinstance(argument, Constant) for argument in arguments):
        return draft.fail(
            "arguments",
            f"{member.name} needs its argument written out",
            step.location,
            "write a tenor or a date",
        )
    values = [argument.value for argument in arguments if isinstance(argument, Constant)]
    return difference(draft, block, member, values, step.location)


def read_state(checker: Checker, block: Block, member: Member, step: syntax.Step, name: str = "") -> Typed:
    """`name` stands in for the block's own, for a built-in such as collections.interest."""
    if step.arguments is not None:
        return checker.draft.fail(
            "arguments", f"{member.name} takes no arguments here", step.location, "remove them"
        )
    checker.allow(member.unit.family, step.location, f"{name or block.name}.{member.name}")
    needs = (
        Constant(name) if name and need == "name" else feed(checker.draft, block, need)
        for need in member.needs
    )
    unit = member.unit.in_currency(block.case.currency(block.path))
    if unit.family is Family.MONEY and not unit.currency:
        return INVALID
    return Typed(Apply(member.function, (State(), *needs), step.location), unit, True)

"""Check names, paths and calls, with a suggestion for each that is not found."""

from __future__ import annotations

import operator
from typing import TYPE_CHECKING, NamedTuple

from credit_dsl.errors import suggest
from credit_dsl.formulas import operations
from credit_dsl.formulas.code import Apply, Constant, State
from credit_dsl.language import measures, syntax
from credit_dsl.language.blocks import Block
from credit_dsl.language.conformance import key_family
from credit_dsl.language.drafts import INVALID, Typed
from credit_dsl.language.links import template_misused
from credit_dsl.language.names import anonymous, lookup, scopes, visible_names
from credit_dsl.language.paths import Ref, is_within, show_path
from credit_dsl.language.program import VALUATION_DATE
from credit_dsl.schema import members
from credit_dsl.schema.kinds import KINDS
from credit_dsl.schema.members import Member, Role, members_of
from credit_dsl.terms.rules import COLLECTIONS
from credit_dsl.units import CURRENCIES, CURRENCY, Family

if TYPE_CHECKING:
    from credit_dsl.language.expressions import Checker

FUNCTIONS = ("min", "max", "abs", "sum", "exp", "log", "sqrt", "all", "any", "count")


class BuiltIn(NamedTuple):
    """`period`, `collections` or one of its accounts."""

    name: str


Place = Ref | BuiltIn | Typed


def resolve(checker: Checker, expression: syntax.Expr) -> Place:
    """What an expression refers to, without yet reading it."""
    if isinstance(expression, syntax.Name):
        return _name(checker, expression)
    if isinstance(expression, syntax.Call) and expression.name.text not in FUNCTIONS:
        return _call(checker, expression)
    if not isinstance(expression, syntax.Access):
        return checker.check(expression)
    place, base, first = resolve(checker, expression.base), expression.base, expression.steps[0]
    is_collateral = isinstance(base, syntax.Name) and base.text == "collateral" and first.arguments is None
    if checker.deal and is_collateral and first.key in members_of("collateral", live=True):
        place = BuiltIn("collateral")
    for step in expression.steps:
        place = _step(checker, place, step, base)
        base = syntax.Name(expression.location.to(step.location), "")
    return place


def _own_measure(checker: Checker, name: str) -> Block | None:
    blocks = scopes(checker.case, checker.scope)
    return next(
        (each for each in blocks if name in each.members and each.members[name].role is Role.MEASURE), None
    )


def _name(checker: Checker, name: syntax.Name) -> Place:
    case, text = checker.case, name.text
    if text in checker.kept:
        return checker.kept[text]
    ref = lookup(case, text, checker.scope, checker.defining)
    if checker.deal and text in ("period", "collections") and not (ref and len(ref.path) > 1):
        return BuiltIn(text)
    if ref or text == VALUATION_DATE:
        return ref or Ref(case, (text,))
    if block := _own_measure(checker, text):
        return _in_block(checker, block, syntax.Step(name.location, text))
    if text in CURRENCIES:
        return Typed(Constant(text), CURRENCY.in_currency(text))
    unsure = [error for block in scopes(case, checker.scope) if block.incomplete for error in block.errors]
    if unsure or case.program.incomplete:
        return checker.draft.add_errors(filter(None, [*unsure, case.program.incomplete]))
    names = [
        *checker.kept,
        *visible_names(case, checker.scope),
        *(["period", "collections"] if checker.deal else []),
    ]
    others = (each for each in names if (each,) != checker.defining)
    hint = suggest(text, others, f"define it, as in: quote {text} = ...")
    if text in ("period", "collections"):
        hint = f"{text} is known only in a deal's waterfall and lets"
    elif text[:3] in CURRENCIES and text[3:4].isdigit():
        hint = f"put a space after the currency: {text[:3]} {text[3:]}"
    return checker.draft.fail("unknown-name", f"nothing is named {text}", name.location, hint)


def _call(checker: Checker, call: syntax.Call) -> Place:
    name = call.name.text
    if name in KINDS:
        return (
            INVALID
            if checker.reads_kept(call, "an inline block")
            else anonymous(checker.case, call, checker.scope)
        )
    if block := _own_measure(checker, name):
        return _in_block(checker, block, syntax.Step(call.location, name, call.arguments))
    declared = members_of(members.FUNCTIONS)
    if name in declared:
        return measures.read_function(checker, declared[name], call)
    hint = suggest(name, [*FUNCTIONS, *declared, *KINDS], f"the functions are {', '.join(FUNCTIONS)}")
    return checker.draft.fail(
        "unknown-name", f"there is no function or kind {name}", call.name.location, hint
    )


def _step(checker: Checker, place: Place, step: syntax.Step, base: syntax.Expr) -> Place:
    if isinstance(place, BuiltIn):
        return _in_built_in(checker, place.name, step)
    if isinstance(place, Ref):
        link = place.case.link(place.path)
        if link.errors:
            return checker.draft.add_errors(link.errors)
        if link.block and not step.index:
            return _in_block(checker, link.block, step)
        if step.key in place.case.entries(place.path) and step.arguments is None:
            return place / step.key
    return _entry(checker, read(checker, place, base), step, base.location.text)


def _entry(checker: Checker, value: Typed, step: syntax.Step, text: str) -> Typed:
    draft, unit = checker.draft, value.unit
    key = checker.check(step.index) if step.index else Typed(Constant(step.key), unit)
    if unit.is_unknown or key.unit.is_unknown:
        return INVALID
    if not unit.item or step.arguments is not None:
        message = f"{text} is {unit}, so it has no {step.location.text}"
        return draft.fail("unknown-field", message, step.location, "remove this, or check the name before it")
    if step.index:
        wanted = {key_family(each) for each in unit.keys} if unit.family is Family.TABLE else {Family.NUMBER}
        if key.unit.family not in wanted or key.live:
            hint = f"its first key is {unit.keys[0]}" if not key.live else "choose with if instead"
            return draft.fail("unit", f"{step.location.text} cannot be a key of {text}", step.location, hint)
    elif step.key not in unit.keys:
        hint = (
            f"it has {', '.join(map(str, unit.keys))}"
            if unit.family is Family.TABLE
            else f"count from 1 to {len(unit.keys)}"
        )
        return draft.fail("unknown-entry", f"{text} has no entry {step.key}", step.location, hint)
    return Typed(Apply(operations.entry, (value.code, key.code), step.location), unit.item, value.live)


def _in_built_in(checker: Checker, name: str, step: syntax.Step) -> Place:
    states = members_of(name, live=True)
    if f"{name}.{step.key}" in COLLECTIONS:
        return BuiltIn(f"{name}.{step.key}")
    if step.key in states and checker.deal:
        return measures.read_state(checker, checker.deal, states[str(step.key)], step, name)
    hint = suggest(step.key, states or [each.partition(".")[2] for each in COLLECTIONS])
    return checker.draft.fail("unknown-field", f"{name} has no {step.location.text}", step.location, hint)


def readable(block: Block) -> dict[str, Member]:
    return {member.name: member for member in block.with_role(Role.MEASURE)}


def _in_block(checker: Checker, block: Block, step: syntax.Step) -> Place:
    draft, key, plain = checker.draft, step.key, step.arguments is None
    field, member = block.kind.fields.get(str(key)), readable(block).get(str(key))
    states = members_of(block.kind.cls, live=True) if checker.deal and block.parent is checker.deal else {}
    if plain and (key in block.sites or block.has_child(key)):
        return block.ref / key
    if plain and key in states:
        return measures.read_state(checker, block, states[str(key)], step)
    if member and block.is_template and not is_within(checker.scope, block.path[:1]):
        return draft.add_errors([template_misused(block, step)])
    if member:
        return measures.read_measure(checker, block, member, step)
    if (
        plain
        and field
        and not field.nested
        and (field.found or not (field.required or field.default is None))
    ):
        return block.ref / key
    errors = (*block.errors, *block.case.rows(block.path).errors)
    if errors and (block.incomplete or (field and field.required) or not block.errors):
        return draft.add_errors(errors)
    if not plain and (key in block.sites or field):
        return draft.fail("arguments", f"{key} takes no arguments", step.location, "remove the brackets")
    if field and not field.nested:
        code = "unknown-name" if block.is_template else "not-given"
        return draft.fail(code, f"{block.name} gives no {key}", step.location, f"add {key} to it")
    names = [*block.sites, *block.declared, *block.case.rows(block.path).by_name, *readable(block), *states]
    return draft.fail("unknown-field", f"{block.name} has no {key}", step.location, suggest(key, names))


def read(checker: Checker, place: Place, expression: syntax.Expr) -> Typed:
    """The value at a place."""
    draft = checker.draft
    if isinstance(place, Typed):
        return place
    if isinstance(place, BuiltIn):
        example = {"period": "period.number", "collections": "collections.interest.balance"}
        hint = f"write {example.get(place.name, f'{place.name}.balance')}"
        return draft.fail("unit", f"{place.name} is not a value", expression.location, hint)
    if isinstance(checker.case.program.names.get(place.path[0]), syntax.Scenario):
        hint = f"read a value in it, as in: x under {place.path[0]}"
        return draft.fail("unit", f"{place.path[0]} is a scenario, not a value", expression.location, hint)
    block = place.case.target(place.path)
    if block and block.reads_as_number:
        place = block.ref / block.kind.first_field.name
    value = draft.read(place)
    if not value.live:
        return value
    if checker.deal and is_within(place.path, checker.deal.path):
        return Typed(Apply(operator.call, (value.code, State()), expression.location), value.unit, True)
    message = f"{show_path(place.path)} changes as the waterfall runs, so it has no one value"
    return draft.fail(
        "state", message, expression.location, "use it in a rule, or read by period: clo.A.balance(1)"
    )

"""Check names, paths and calls, with a suggestion for each that is not found."""

from __future__ import annotations

import operator

from credit_dsl.base.errors import CreditError, suggest
from credit_dsl.base.units import CURRENCIES, CURRENCY, Dimension, Unit, key_dimension
from credit_dsl.formulas import operations
from credit_dsl.formulas.code import Apply, Constant, State
from credit_dsl.language.checking import arguments, functions
from credit_dsl.language.checking.checker import BuiltIn, Cell, Checker, Place, RowVariable
from credit_dsl.language.checking.ir import INVALID, Typed
from credit_dsl.language.checking.loops import rows
from credit_dsl.language.checking.loops.rewriting import rewritten
from credit_dsl.language.parsing import syntax
from credit_dsl.language.program import VALUATION_DATE
from credit_dsl.language.resolving.context import Block, Ref
from credit_dsl.language.resolving.links import template_misused
from credit_dsl.language.resolving.names import anonymous, lookup, scopes, visible_names
from credit_dsl.language.resolving.paths import is_within, show_path
from credit_dsl.schema import members
from credit_dsl.schema.kinds import KINDS
from credit_dsl.schema.members import Member, Role, members_of
from credit_dsl.terms.deals.rules import COLLECTIONS

FUNCTIONS = ("min", "max", "abs", "sum", "exp", "log", "sqrt", "all", "any", "count")


def resolve(checker: Checker, expression: syntax.Expr) -> Place:
    """What an expression refers to, without yet reading it."""
    if isinstance(expression, syntax.Name):
        return _name(checker, expression)
    if isinstance(expression, syntax.Call) and expression.name.text not in FUNCTIONS:
        return (
            checker.check(expression) if names_a_function(checker, expression) else _call(checker, expression)
        )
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


def names_a_function(checker: Checker, call: syntax.Call) -> bool:
    """An extension's kind or a block's own measure comes first, so that a new function breaks no old file."""
    name = call.name.text
    return name in functions.FUNCTIONS and name not in KINDS and not _own_measure(checker, name)


def cell_in(checker: Checker, expression: syntax.Expr) -> Cell | None:
    """The cell, if the expression is just that."""
    if not (isinstance(expression, syntax.Access) and isinstance(expression.base, syntax.Name)):
        return None
    is_row = isinstance(checker.variables.get(expression.base.text), RowVariable)
    return place if is_row and isinstance(place := resolve(checker, expression), Cell) else None


def _own_measure(checker: Checker, name: str) -> Block | None:
    blocks = scopes(checker.context, checker.scope)
    return next(
        (each for each in blocks if name in each.members and each.members[name].role is Role.MEASURE), None
    )


def _name(checker: Checker, name: syntax.Name) -> Place:
    context, text = checker.context, name.text
    if text in checker.variables:
        return checker.variables[text]
    ref = lookup(context, text, checker.scope, checker.defining)
    if checker.deal and text in ("period", "collections") and not (ref and len(ref.path) > 1):
        return BuiltIn(text)
    if ref or text == VALUATION_DATE:
        return ref or Ref(context, (text,))
    if block := _own_measure(checker, text):
        return _in_block(checker, block, syntax.Step(name.location, text))
    if text in CURRENCIES:
        return Typed(Constant(text), CURRENCY.in_currency(text))
    unsure = [error for block in scopes(context, checker.scope) if block.incomplete for error in block.errors]
    if unsure or context.program.incomplete:
        return checker.builder.add_errors(filter(None, [*unsure, context.program.incomplete]))
    names = [
        *checker.variables,
        *visible_names(context, checker.scope),
        *(["period", "collections"] if checker.deal else []),
    ]
    others = (each for each in names if (each,) != checker.defining)
    hint = suggest(text, others, f"define it, as in: quote {text} = ...")
    if text in ("period", "collections"):
        hint = f"{text} is known only in a deal's waterfall and lets"
    elif text[:3] in CURRENCIES and text[3:4].isdigit():
        hint = f"put a space after the currency: {text[:3]} {text[3:]}"
    return checker.builder.fail("unknown-name", f"nothing is named {text}", name.location, hint)


def _call(checker: Checker, call: syntax.Call) -> Place:
    name = call.name.text
    if name in KINDS:
        try:
            return anonymous(checker.context, *rewritten(checker, call), scope=checker.scope)
        except CreditError as problem:
            return checker.builder.add_errors(problem.diagnostics)
    if block := _own_measure(checker, name):
        return _in_block(checker, block, syntax.Step(call.location, name, call.arguments))
    declared = members_of(members.FUNCTIONS)
    if name in declared:
        return arguments.read_function(checker, declared[name], call)
    built_in = [*FUNCTIONS, *functions.FUNCTIONS]
    hint = suggest(name, [*built_in, *declared, *KINDS], f"the functions are {', '.join(built_in)}")
    return checker.builder.fail(
        "unknown-name", f"there is no function or kind {name}", call.name.location, hint
    )


def _step(checker: Checker, place: Place, step: syntax.Step, base: syntax.Expr) -> Place:
    if isinstance(place, BuiltIn):
        return _in_built_in(checker, place.name, step)
    if isinstance(place, RowVariable):
        return rows.cell_of(checker, place, step)
    if isinstance(place, Ref):
        link = place.context.link(place.path)
        if link.errors:
            return checker.builder.add_errors(link.errors)
        if link.block and not step.index:
            return _in_block(checker, link.block, step)
        if step.key in place.context.entries(place.path) and step.arguments is None:
            return place / step.key
    return _entry(checker, read(checker, place, base), step, base.location.text)


def _entry(checker: Checker, value: Typed, step: syntax.Step, text: str) -> Typed:
    builder, unit = checker.builder, value.unit
    wanted = {unit.key_unit.dimension} if unit.key or unit.is_open else set(map(key_dimension, unit.keys))
    written = Typed(Constant(step.key), Unit(key_dimension(step.key)))
    key = checker.check_as(step.index, unit.key_unit.dimension) if step.index else written
    if unit.is_unknown or key.unit.is_unknown:
        return INVALID
    if not unit.item or step.arguments is not None:
        message = f"{text} is {unit}, so it has no {step.location.text}"
        return builder.fail(
            "unknown-field", message, step.location, "remove this, or check the name before it"
        )
    if step.index or unit.is_open:
        if key.unit.dimension not in wanted:
            hint = f"its first key is {unit.keys[0]}" if unit.keys else f"each key is {unit.key_unit}"
            return builder.fail(
                "unit", f"{step.location.text} cannot be a key of {text}", step.location, hint
            )
        if key.live and unit.is_open:
            message = f"a rule can choose an entry of {text} only if its keys are known on loading"
            return builder.fail("state", message, step.location, "write them out")
    elif step.key not in unit.keys:
        hint = (
            f"it has {', '.join(map(str, unit.keys))}"
            if unit.dimension is Dimension.TABLE
            else f"count from 1 to {len(unit.keys)}"
        )
        return builder.fail("unknown-entry", f"{text} has no entry {step.key}", step.location, hint)
    function = operations.Entry(unit.keys) if key.live else operations.entry
    return Typed(Apply(function, (value.code, key.code), step.location), unit.item, value.live or key.live)


def _in_built_in(checker: Checker, name: str, step: syntax.Step) -> Place:
    states = members_of(name, live=True)
    if f"{name}.{step.key}" in COLLECTIONS:
        return BuiltIn(f"{name}.{step.key}")
    if step.key in states and checker.deal:
        return arguments.read_state(checker, checker.deal, states[str(step.key)], step, name)
    hint = suggest(step.key, states or [each.partition(".")[2] for each in COLLECTIONS])
    return checker.builder.fail("unknown-field", f"{name} has no {step.location.text}", step.location, hint)


def readable(block: Block) -> dict[str, Member]:
    return {member.name: member for member in block.with_role(Role.MEASURE)}


def _in_block(checker: Checker, block: Block, step: syntax.Step) -> Place:
    builder, key, plain = checker.builder, step.key, step.arguments is None
    field, member = block.kind.fields.get(str(key)), readable(block).get(str(key))
    is_held = checker.deal and (block.parent is checker.deal or "loans" in block.members)
    states = members_of(block.kind.cls, live=True) if is_held else {}
    if plain and (key in block.slots or block.has_child(key)):
        return block.ref / key
    if plain and key in states:
        return arguments.read_state(checker, block, states[str(key)], step)
    if member and block.is_template and not is_within(checker.scope, block.path[:1]):
        return builder.add_errors([template_misused(block, step)])
    if member:
        return arguments.read_measure(checker, block, member, step)
    if (
        plain
        and field
        and not field.nested
        and (field.inferred or not (field.required or field.default is None))
    ):
        return block.ref / key
    errors = (*block.errors, *block.context.rows(block.path).errors)
    if errors and (block.incomplete or (field and field.required) or not block.errors):
        return builder.add_errors(errors)
    if not plain and (key in block.slots or field):
        return builder.fail("arguments", f"{key} takes no arguments", step.location, "remove the brackets")
    if field and not field.nested:
        code = "unknown-name" if block.is_template else "not-given"
        return builder.fail(code, f"{block.name} gives no {key}", step.location, f"add {key} to it")
    names = [
        *block.slots,
        *block.declared,
        *block.context.rows(block.path).by_name,
        *readable(block),
        *states,
    ]
    return builder.fail("unknown-field", f"{block.name} has no {key}", step.location, suggest(key, names))


def read(checker: Checker, place: Place, expression: syntax.Expr) -> Typed:
    """The value at a place."""
    builder = checker.builder
    if isinstance(place, Typed):
        return place
    if isinstance(place, Cell):
        return rows.read_cell(checker, place)
    if isinstance(place, RowVariable):
        hint = f'name one of its cells, as in {expression.location.text}.balance or ["Any heading"]'
        return builder.fail("unit", "a row is not a value", expression.location, hint)
    if isinstance(place, BuiltIn):
        example = {"period": "period.number", "collections": "collections.interest.balance"}
        hint = f"write {example.get(place.name, f'{place.name}.balance')}"
        return builder.fail("unit", f"{place.name} is not a value", expression.location, hint)
    if isinstance(checker.context.program.names.get(place.path[0]), syntax.Scenario):
        hint = f"read a value in it, as in: x under {place.path[0]}"
        return builder.fail("unit", f"{place.path[0]} is a scenario, not a value", expression.location, hint)
    block = place.context.target(place.path)
    if block and block.reads_as_number:
        place = block.ref / block.kind.first_field.name
    value = builder.read(place)
    if not value.live:
        return value
    if checker.deal and is_within(place.path, checker.deal.path):
        return Typed(Apply(operator.call, (value.code, State()), expression.location), value.unit, True)
    message = f"{show_path(place.path)} changes as the waterfall runs, so it has no one value"
    return builder.fail(
        "state", message, expression.location, "use it in a rule, or read by period: clo.A.balance(1)"
    )

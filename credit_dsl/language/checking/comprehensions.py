"""`all(n.loss == USD 0 for n in clo.notes)`. The items are known on loading, and each is checked."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from attrs import evolve

from credit_dsl.base.errors import Fault, suggest
from credit_dsl.base.units import BOOLEAN, COUNT
from credit_dsl.formulas import operations
from credit_dsl.formulas.code import Apply, Constant, Logic, When
from credit_dsl.language.checking import arithmetic, references
from credit_dsl.language.checking.checker import Checker
from credit_dsl.language.checking.ir import INVALID, Typed
from credit_dsl.language.parsing import syntax
from credit_dsl.language.resolving.context import Ref
from credit_dsl.schema.field_types import field_type_of
from credit_dsl.schema.kinds import KINDS

TESTS = ("all", "any", "count")
_MOST_ITEMS = 200_000


class Item(NamedTuple):
    label: str
    # Whether it passes the `if`s.
    chosen: Typed
    value: Typed


def _every(checker: Checker, call: syntax.Call) -> list[tuple[str, Ref | Typed]]:
    word = call.arguments[0].value if len(call.arguments) == 1 else call
    if not isinstance(word, syntax.Name) or word.text not in KINDS:
        hint = suggest(word.location.text, KINDS, "write one kind, as in every(cds)")
        checker.builder.fail("unknown-kind", f"there is no kind {word.location.text}", word.location, hint)
        return []
    return [
        (each.name, each.ref) for each in checker.context.named(KINDS[word.text].cls) if not each.is_template
    ]


def _nested(checker: Checker, source: syntax.Expr) -> list[tuple[str, Ref | Typed]] | None:
    """The blocks, if the source is a field that holds nested ones."""
    if isinstance(source, syntax.Name):
        owner, key = checker.context.block(checker.scope) if checker.scope else None, source.text
    elif isinstance(source, syntax.Access):
        before = evolve(source, steps=source.steps[:-1]) if source.steps[1:] else source.base
        place, key = references.resolve(checker, before), str(source.steps[-1].key)
        owner = place.context.target(place.path) if isinstance(place, Ref) else None
    else:
        return None
    field = (
        owner.kind.fields.get(key) if owner and key not in owner.slots and not owner.has_child(key) else None
    )
    if not (owner and field and field.nested):
        return None
    checker.builder.add_errors(owner.context.rows(owner.path).errors)
    return [(each.name, each.ref) for each in owner.children(field)]


def _members(checker: Checker, source: syntax.Expr) -> list[tuple[str, Ref | Typed]]:
    if isinstance(source, syntax.Call) and source.name.text == "every":
        return _every(checker, source)
    if (blocks := _nested(checker, source)) is not None:
        return blocks
    if isinstance(source, syntax.List):
        places = [(item, references.resolve(checker, item)) for item in source.items]
        return [
            (e.location.text, p if isinstance(p, Ref) else references.read(checker, p, e)) for e, p in places
        ]
    unit = evolve(checker, builder=type(checker.builder)()).check(source).unit
    if not unit.item:
        if not checker.check(source).unit.is_unknown:
            hint = "name a list, a table, nested blocks such as clo.notes, or every(cds)"
            checker.builder.fail(
                "unit", f"{source.location.text} is {unit}, so it has no items", source.location, hint
            )
        return []
    steps = {
        key: syntax.Access(source.location, source, (syntax.Step(source.location, key),)) for key in unit.keys
    }
    found = ((key, references.resolve(checker, step)) for key, step in steps.items())
    return [(str(key), p if isinstance(p, Ref) else references.read(checker, p, source)) for key, p in found]


def _bindings(
    checker: Checker, loops: tuple[syntax.Loop, ...]
) -> Iterator[tuple[Checker, list[str], list[Typed]]]:
    if not loops:
        yield checker, [], []
        return
    loop = loops[0]
    members = _members(checker, loop.source)
    repeats = checker.repeats * len(members)
    if repeats > _MOST_ITEMS:
        message = f"this has more than {_MOST_ITEMS:,} items, counting the loops around it"
        checker.builder.fail("limit", message, loop.source.location, "loop over fewer")
    for label, place in members:
        if checker.builder.is_over_a_limit:
            return
        inner = evolve(checker, variables={**checker.variables, loop.name: place}, repeats=repeats)
        tests = [inner.expect(loop.test, field_type_of(bool), "what follows if")] if loop.test else []
        for innermost, labels, later in _bindings(inner, loops[1:]):
            yield innermost, [label, *labels], tests + later


def items_of(checker: Checker, each: syntax.Each, function: str) -> list[Item]:
    found: list[Item] = []
    for inner, labels, tests in _bindings(checker, each.loops):
        if len(found) >= _MOST_ITEMS:
            checker.builder.fail(
                "limit", f"this has more than {_MOST_ITEMS:,} items", each.location, "loop over fewer"
            )
            break
        is_test = function in TESTS
        value = (
            inner.expect(each.body, field_type_of(bool), f"each item of {function}")
            if is_test
            else inner.check(each.body)
        )
        chosen = Typed(
            Logic(False, tuple(test.code for test in tests)), BOOLEAN, any(test.live for test in tests)
        )
        found.append(Item(labels[-1], chosen, value))
    return found


def gather(checker: Checker, call: syntax.Call, items: list[Item]) -> Typed:
    name, unit = call.name.text, COUNT if call.name.text == "count" else BOOLEAN
    if any(item.value.unit.is_unknown for item in items) or (checker.builder.errors and not items):
        return INVALID
    if name not in TESTS:
        if not items or any(item.value.unit.item for item in items):
            message = (
                f"there is nothing here to take the {name} of"
                if not items
                else f"each item of {name} is a table or list"
            )
            return checker.builder.fail(
                "empty" if not items else "unit", message, call.location, "check what it loops over"
            )
        try:
            unit = arithmetic.aggregate(
                name, [arithmetic.Operand(item.value.unit, item.label) for item in items]
            )
        except Fault as fault:
            return checker.builder.add_errors([fault.at(call.location)])
    pairs = tuple(When(item.chosen.code, item.value.code) for item in items)
    code = Apply(operations.Gather(name), pairs, call.location)
    return Typed(code, unit, any(item.value.live or item.chosen.live for item in items))


def check_gathering(checker: Checker, call: syntax.Call) -> Typed:
    """A function of a comprehension, or `all`, `any` or `count` of tests that are written out."""
    name, first = call.name.text, call.arguments[0].value if call.arguments else None
    if isinstance(first, syntax.Each) and len(call.arguments) == 1 and name in (*TESTS, "sum", "min", "max"):
        return gather(checker, call, items_of(checker, first, name))
    if (
        name not in TESTS
        or not first
        or any(each.key or isinstance(each.value, syntax.Each) for each in call.arguments)
    ):
        hint = "write one loop, as in all(n.loss == USD 0 for n in clo.notes)"
        return checker.builder.fail("arguments", f"{name} cannot take this", call.location, hint)
    tests = (
        checker.expect(each.value, field_type_of(bool), f"each item of {name}") for each in call.arguments
    )
    return gather(checker, call, [Item("", Typed(Constant(True), BOOLEAN), test) for test in tests])

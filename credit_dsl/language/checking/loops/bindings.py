"""What a loop's variable stands for.

A short loop, or one over blocks, is checked once for each item. A loop over rows, or over a list that is long
or of unknown length, is checked once, and runs on all its items together.
"""

from __future__ import annotations

import functools
from collections.abc import Hashable, Iterator
from typing import NamedTuple

from attrs import evolve

from credit_dsl.base.display import show
from credit_dsl.base.errors import error, suggest
from credit_dsl.base.units import Unit
from credit_dsl.formulas import operations
from credit_dsl.formulas.code import Apply, Code, Constant, Loop, Reading, Variable
from credit_dsl.language.checking import references
from credit_dsl.language.checking.checker import Checker, RowVariable, Spell
from credit_dsl.language.checking.ir import Typed
from credit_dsl.language.checking.loops import rows
from credit_dsl.language.checking.loops.rewriting import needs_rewriting, rewritten
from credit_dsl.language.parsing import syntax
from credit_dsl.language.resolving.context import Block, Ref
from credit_dsl.language.resolving.names import lookup
from credit_dsl.language.resolving.paths import show_path
from credit_dsl.schema.field_types import field_type_of
from credit_dsl.schema.kinds import KINDS

MOST_ITEMS = 200_000
# A longer list that is worked out in the loop's own text runs on all its items together.
_SHORT = 200


class _Item(NamedTuple):
    label: str
    place: Ref | Typed | RowVariable
    spell: Spell | None = None


class _Whole(NamedTuple):
    """A source whose items are taken together."""

    variable: Typed | RowVariable
    code: Code


class Binding(NamedTuple):
    """One item of each loop that is taken item by item, and then the loops that are taken whole."""

    checker: Checker
    label: str
    tests: tuple[Typed, ...] = ()
    loops: tuple[Loop, ...] = ()


def _spell_path(checker: Checker, ref: Ref, source: syntax.Expr) -> tuple[syntax.Expr, str]:
    if (found := lookup(checker.context, str(ref.path[0]), checker.scope, ())) is None or found.path[1:]:
        message = f"here the name {ref.path[0]} stands for something else, so an override cannot reach it"
        raise error("conflict", message, source.location, "rename one of the two")
    return syntax.path_expression(ref.path, source.location), show_path(ref.path)


def _spell_text(checker: Checker, expression: syntax.Expr, label: str) -> tuple[syntax.Expr, str]:
    written, suffix = rewritten(checker, expression)
    return written, label + suffix


def _spell_value(value: object, unit: Unit, source: syntax.Expr) -> tuple[syntax.Expr, str]:
    return syntax.written_out(value, unit, source.location), show(value, unit, exact=True)


def _at(checker: Checker, label: str, ref: Ref, source: syntax.Expr) -> _Item:
    return _Item(label, ref, functools.partial(_spell_path, checker, ref, source))


def _written(checker: Checker, label: str, expression: syntax.Expr) -> _Item:
    place = references.resolve(checker, expression)
    spell = functools.partial(_spell_text, checker, expression, label)
    return _Item(
        label, place if isinstance(place, Ref) else references.read(checker, place, expression), spell
    )


def _every(checker: Checker, call: syntax.Call) -> list[Block]:
    word = call.arguments[0].value if len(call.arguments) == 1 else call
    if not isinstance(word, syntax.Name) or word.text not in KINDS:
        hint = suggest(word.location.text, KINDS, "write one kind, as in every(cds)")
        checker.builder.fail("unknown-kind", f"there is no kind {word.location.text}", word.location, hint)
        return []
    return [each for each in checker.context.named(KINDS[word.text].cls) if not each.is_template]


def _owner(checker: Checker, source: syntax.Expr) -> tuple[Block, str] | None:
    """The block and the name, if the source is a name of a block's that the file has not given a value."""
    if isinstance(source, syntax.Name) and source.text not in checker.variables:
        owner, key = checker.context.block(checker.scope) if checker.scope else None, source.text
    elif isinstance(source, syntax.Access):
        before = evolve(source, steps=source.steps[:-1]) if source.steps[1:] else source.base
        place, key = references.resolve(checker, before), str(source.steps[-1].key)
        owner = place.context.target(place.path) if isinstance(place, Ref) else None
    else:
        return None
    return (owner, key) if owner and key not in owner.slots and not owner.has_child(key) else None


def _rows(checker: Checker, block: Block, one_by_one: bool) -> list[_Item] | _Whole:
    if not (found := rows.rows_of(checker, block)):
        return []
    row, table = found[0], found[0].table
    if not one_by_one or table is None or row.terms:
        return _Whole(*found)
    lines = table.rows.lines()[: MOST_ITEMS + 1]
    return [_Item(f"line {line}", row._replace(fixed=at)) for at, line in enumerate(lines)]


def _entries(checker: Checker, source: syntax.Expr, one_by_one: bool) -> list[_Item] | _Whole:
    place = references.resolve(checker, source)
    # An entry that is written out is read by itself, so the whole is not made an input.
    written = place.context.entries(place.path) if isinstance(place, Ref) else {}
    keys = place.context.definition(place.path).unit.keys if isinstance(place, Ref) and written else ()
    if isinstance(place, Ref) and keys and set(written) == set(keys):
        return [_at(checker, str(key), place / key, source) for key in keys]
    value = references.read(checker, place, source)
    unit, code = value.unit, value.code
    if not unit.item:
        if not unit.is_unknown:
            hint = "name a list, a table, nested blocks such as clo.notes, or every(cds)"
            checker.builder.fail(
                "unit", f"{source.location.text} is {unit}, so it has no items", source.location, hint
            )
        return []
    is_long = len(unit.keys) > _SHORT and not (one_by_one or checker.deal or isinstance(place, Ref))
    if (unit.is_open or is_long) and not value.live:
        return _Whole(Typed(Variable(checker.depth, None, Reading.VALUE, source.location), unit.item), code)
    if unit.is_open:
        message = f"the entries of {source.location.text} change as the waterfall runs"
        checker.builder.fail("state", message, source.location, "loop over a list of one length")

    def item(key: Hashable, item_unit: Unit) -> _Item:
        if isinstance(code, Constant):
            entry = operations.entry(code.value, key)
            label = str(key) if isinstance(code.value, dict) else show(entry, item_unit)
            spell = functools.partial(_spell_value, entry, item_unit, source)
            return _Item(label, Typed(Constant(entry), item_unit), spell)
        step = syntax.Access(source.location, source, (syntax.Step(source.location, key),))
        read = Typed(Apply(operations.entry, (code, Constant(key)), source.location), item_unit, value.live)
        return _Item(
            str(key), read, functools.partial(_spell_text, checker, step, f"{source.location.text}[{key}]")
        )

    return [item(key, unit.item) for key in unit.keys]


def _members(checker: Checker, source: syntax.Expr, one_by_one: bool) -> list[_Item] | _Whole:
    if isinstance(source, syntax.Call) and source.name.text == "every":
        return [_at(checker, each.name, each.ref, source) for each in _every(checker, source)]
    if isinstance(source, syntax.List):
        return [_written(checker, each.location.text, each) for each in source.items]
    if found := _owner(checker, source):
        owner, key = found
        if (field := owner.kind.fields.get(key)) and field.nested:
            checker.builder.add_errors(owner.context.rows(owner.path).errors)
            return [_at(checker, each.name, each.ref, source) for each in owner.children(field)]
        if key == "rows" and key in owner.members and not owner.is_template:
            return _rows(checker, owner, one_by_one)
    return _entries(checker, source, one_by_one)


def _inside(checker: Checker, name: str, item: _Item, **changes: int) -> Checker:
    spellings = {**checker.spellings, name: item.spell}
    return evolve(checker, variables={**checker.variables, name: item.place}, spellings=spellings, **changes)  # type: ignore[arg-type]


def _test(checker: Checker, loop: syntax.Loop) -> tuple[Typed, ...]:
    return (checker.expect(loop.test, field_type_of(bool), "what follows if"),) if loop.test else ()


def _as_whole(checker: Checker, source: syntax.Expr, items: list[_Item]) -> _Whole | None:
    """A loop that follows one over rows is taken whole too."""
    if any(isinstance(each.place, Ref) and each.place.context.target(each.place.path) for each in items):
        message = "a loop over blocks cannot come after a loop over rows"
        checker.builder.fail("arguments", message, source.location, "put this loop first")
    elif (value := checker.check(source)).unit.item:
        return _Whole(
            Typed(Variable(checker.depth, None, Reading.VALUE, source.location), value.unit.item), value.code
        )
    return None


def _bind(outer: Binding, loops: tuple[syntax.Loop, ...], whole: object) -> Iterator[Binding]:
    if not loops:
        yield outer
        return
    checker, loop = outer.checker, loops[0]
    members = _members(checker, loop.source, needs_rewriting(whole, loop.name))
    if outer.loops and isinstance(members, list):
        members = (members and _as_whole(checker, loop.source, members)) or []
    if isinstance(members, _Whole):
        inner = _inside(checker, loop.name, _Item("", members.variable), depth=checker.depth + 1)
        tests = _test(inner, loop)
        if any(each.live for each in tests):
            refuse_state(checker, loop)
        added = Loop(checker.depth, members.code, tests[0].code if tests else None, loop.source.location)
        yield from _bind(outer._replace(checker=inner, loops=(*outer.loops, added)), loops[1:], whole)
        return
    if (repeats := checker.repeats * len(members)) > MOST_ITEMS:
        message = f"this has more than {MOST_ITEMS:,} items, counting the loops around it"
        checker.builder.fail("limit", message, loop.source.location, "loop over fewer")
    for item in members:
        if checker.builder.is_over_a_limit:
            return
        inner = _inside(checker, loop.name, item, repeats=repeats)
        yield from _bind(Binding(inner, item.label, outer.tests + _test(inner, loop)), loops[1:], whole)


def refuse_state(checker: Checker, node: syntax.Node) -> Typed:
    message = "a loop over rows, or over a list of unknown length, cannot read the waterfall's state"
    return checker.builder.fail("state", message, node.location, "take that part out of the loop")


def bindings(checker: Checker, each: syntax.Each) -> Iterator[Binding]:
    return _bind(Binding(checker, ""), each.loops, each)

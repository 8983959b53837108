"""Put a loop's items together: as a list, a table, or an aggregate such as `sum`, by key or as one figure."""

from __future__ import annotations

import functools
from collections.abc import Hashable, Mapping
from typing import NamedTuple

from attrs import evolve

from credit_dsl.base.errors import Fault, Location
from credit_dsl.base.units import BOOLEAN, COUNT, KEYS, TEXT, Dimension, Unit
from credit_dsl.formulas import operations
from credit_dsl.formulas.code import Apply, Code, Constant, Each, Logic, Loop, Reading, Variable, When
from credit_dsl.formulas.collections import Collect, as_key
from credit_dsl.language.checking import arithmetic
from credit_dsl.language.checking.checker import Checker, RowVariable
from credit_dsl.language.checking.constants import constant
from credit_dsl.language.checking.ir import INVALID, Typed
from credit_dsl.language.checking.loops.bindings import MOST_ITEMS, bindings, refuse_state
from credit_dsl.language.checking.loops.rows import NEVER_KNOWN
from credit_dsl.language.parsing import syntax
from credit_dsl.schema.field_types import FieldType, field_type_of

TESTS = ("all", "any", "count")
# A longer list's entries are not named one by one in its unit.
MOST_KEYS = 10_000
_ALWAYS = Typed(Logic(False, ()), BOOLEAN)


class Part(NamedTuple):
    """One item, or with `loops`, all the items of those."""

    label: str
    # Whether it passes the `if`s of the loops that are taken item by item.
    chosen: Typed
    value: Typed
    key: Typed | None = None
    loops: tuple[Loop, ...] = ()

    @property
    def is_live(self) -> bool:
        return self.chosen.live or self.value.live or bool(self.key and self.key.live)

    def code(self, location: Location) -> Code:
        key, value = self.key and self.key.code, self.value.code
        if not self.loops:
            return When(
                self.chosen.code, Apply(operations.make_list, (key, value), location) if key else value
            )
        first = self.loops[0]
        test = Logic(False, (self.chosen.code, *filter(None, [first.test])))
        loops = (
            self.loops if self.chosen.code == _ALWAYS.code else (evolve(first, test=test), *self.loops[1:])
        )
        return Each(loops, key, value)


def _value(checker: Checker, body: syntax.Expr, function: str, field_type: FieldType | None) -> Typed:
    is_row = isinstance(body, syntax.Name) and isinstance(checker.variables.get(body.text), RowVariable)
    if function == "count" and is_row:
        return Typed(Constant(True), BOOLEAN)
    if function in TESTS:
        return checker.expect(body, field_type_of(bool), f"each item of {function}")
    return checker.check(body, field_type)


def parts_of_loop(
    checker: Checker, each: syntax.Each, function: str, wanted: FieldType | None = None
) -> list[Part]:
    found: list[Part] = []
    for inner, label, tests, loops in bindings(checker, each):
        if len(found) >= MOST_ITEMS:
            message = f"this has more than {MOST_ITEMS:,} items"
            checker.builder.fail("limit", message, each.location, "loop over fewer")
            break
        if any(test.code is NEVER_KNOWN for test in tests):
            continue
        chosen = Typed(Logic(False, tuple(test.code for test in tests)), BOOLEAN, any(t.live for t in tests))
        key_type = wanted.key.dimensions[0] if wanted and wanted.key else Dimension.UNKNOWN
        key = inner.check_as(each.key, key_type) if each.key else None
        if each.key and key and key.unit.dimension not in (*KEYS, Dimension.UNKNOWN):
            message = f"{each.key.location.text} is {key.unit}, which cannot be a key"
            key = checker.builder.fail(
                "unit", message, each.key.location, "use text, a number, a date or a tenor"
            )
        part = Part(label, chosen, _value(inner, each.body, function, wanted and wanted.item), key, loops)
        found.append(part._replace(value=refuse_state(checker, each)) if loops and part.is_live else part)
    return found


def _common(operands: list[arithmetic.Operand]) -> Unit:
    for each in operands:
        if not operands[0].unit.mixes_with(each.unit):
            raise arithmetic.mismatch("mix", operands[0], each)
    return functools.reduce(arithmetic.either, (each.unit for each in operands))


def _item_unit(name: str, parts: list[Part]) -> Unit:
    if name in TESTS:
        return COUNT if name == "count" else BOOLEAN
    if not parts:
        message = (
            "this has no entries"
            if name in ("list", "table")
            else f"there is nothing here to take the {name} of"
        )
        raise Fault("empty", message, "check what it loops over")
    operands = [arithmetic.Operand(each.value.unit, each.label or "an item") for each in parts]
    if name in ("list", "table"):
        return _common(operands)
    if any(each.unit.item for each in operands):
        raise Fault("unit", f"each item of {name} is a table or list", "check what it loops over")
    return arithmetic.aggregate(name, operands)


def _gathered(name: str, parts: list[Part], location: Location) -> Code:
    is_plain = not any(each.loops for each in parts)
    codes = tuple(each._replace(key=None).code(location) for each in parts)
    return Apply(operations.Gather(name) if is_plain else Collect(name, False), codes, location)


def _by_fixed_key(checker: Checker, parts: list[Part]) -> Mapping[Hashable, list[Part]] | None:
    """The items by key, if loading settles which are chosen and what their keys are."""
    groups: dict[Hashable, list[Part]] = {}
    for part in parts:
        if part.loops or not (chosen := constant(checker.builder, part.chosen.code)):
            return None
        if chosen.value:
            if not (
                key := constant(checker.builder, part.key.code) if part.key else Constant(len(groups) + 1)
            ):
                return None
            groups.setdefault(as_key(key.value), []).append(part)
    return groups


def _fixed_keys(checker: Checker, name: str, parts: list[Part], location: Location) -> tuple[Hashable, ...]:
    """The keys, if loading settles them whatever the values turn out to be."""
    bare = (each._replace(value=Typed(Constant(True), BOOLEAN)).code(location) for each in parts)
    counted = constant(checker.builder, Apply(Collect("count", name != "list"), tuple(bare), location))
    if not counted or (counted.value if name == "list" else len(counted.value)) > MOST_KEYS:
        return ()
    return tuple(range(1, round(counted.value) + 1) if name == "list" else counted.value)


def _collection(checker: Checker, name: str, parts: list[Part], item: Unit, location: Location) -> Typed:
    keys = [arithmetic.Operand(each.key.unit, each.label) for each in parts if each.key]
    unit = Unit(Dimension.LIST if name == "list" else Dimension.TABLE, item=item)
    unit = evolve(unit, key=_common(keys) if keys else None if name == "list" else TEXT)
    is_live, groups = any(each.is_live for each in parts), _by_fixed_key(checker, parts)
    if groups and (name != "table" or all(len(each) == 1 for each in groups.values())):
        is_whole = name in ("list", "table")
        codes = (own[0].value.code if is_whole else _gathered(name, own, location) for own in groups.values())
        function = operations.make_list if name == "list" else operations.MakeTable(tuple(groups))
        return Typed(Apply(function, tuple(codes), location), evolve(unit, keys=tuple(groups)), is_live)
    if is_live:
        hint = "keep every entry, and choose its value with if(test, a, b)"
        raise Fault("state", "which entries this has cannot change as the waterfall runs", hint)
    code = Apply(Collect(name, name != "list"), tuple(each.code(location) for each in parts), location)
    return Typed(code, evolve(unit, keys=_fixed_keys(checker, name, parts, location)))


def _together(
    checker: Checker, name: str, parts: list[Part], is_collection: bool, location: Location
) -> Typed:
    typed = [each for part in parts for each in (part.value, part.key) if each]
    if any(each.unit.is_unknown for each in typed) or (checker.builder.errors and not parts):
        return INVALID
    try:
        item = _item_unit(name, parts)
        if is_collection:
            return checker.within_limits(_collection(checker, name, parts, item, location), location)
    except Fault as fault:
        return checker.builder.add_errors([fault.at(location)])
    return Typed(_gathered(name, parts, location), item, any(each.is_live for each in parts))


def check_comprehension(checker: Checker, node: syntax.Comprehension, wanted: FieldType | None) -> Typed:
    name = "table" if node.is_table else "list"
    if node.each.key and not node.is_table:
        message, hint = "by groups the items of sum, count, min or max", "write sum(x for r in rows by key)"
        return checker.builder.fail("arguments", message, node.each.key.location, hint)
    return _together(checker, name, parts_of_loop(checker, node.each, name, wanted), True, node.location)


def check_gathering(checker: Checker, call: syntax.Call) -> Typed:
    """A function of a loop, or `all`, `any` or `count` of tests that are written out."""
    name, first = call.name.text, call.arguments[0].value if call.arguments else None
    if isinstance(first, syntax.Each) and len(call.arguments) == 1 and name in (*TESTS, "sum", "min", "max"):
        return _together(checker, name, parts_of_loop(checker, first, name), bool(first.key), call.location)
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
    return _together(checker, name, [Part("", _ALWAYS, test) for test in tests], False, call.location)


def failing_items(checker: Checker, each: syntax.Each) -> Typed:
    """For the loop of an `all`: a list with the label of each item that fails."""
    codes = []
    for part in parts_of_loop(checker, each, "all"):
        fails = Apply(operations.logical_not, (part.value.code,), each.location)
        if part.loops:
            *outer, last = part.loops
            loops = (*outer, evolve(last, test=Logic(False, (*filter(None, [last.test]), fails))))
            label = Variable(last.depth, None, Reading.LABEL, each.location)
            part = part._replace(loops=loops, value=Typed(label, TEXT))
        else:
            chosen = Typed(Logic(False, (part.chosen.code, fails)), BOOLEAN)
            part = Part("", chosen, Typed(Constant(part.label), TEXT))
        codes.append(part.code(each.location))
    return Typed(Apply(Collect("list", False), tuple(codes), each.location), Unit(Dimension.LIST, item=TEXT))

"""Check `if`, `lookup`, `largest`, `round`, `known`, `previous` and `average`, and ranges."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from attrs import evolve

from credit_dsl.base.errors import Fault, Location
from credit_dsl.base.units import COUNT, NUMBER, Bare, Dimension, Unit
from credit_dsl.formulas import collections, operations
from credit_dsl.formulas.code import Apply, Choice, Constant, Recall
from credit_dsl.language.checking import arithmetic
from credit_dsl.language.checking.arithmetic import Operand, mismatch
from credit_dsl.language.checking.checker import Cell, Checker
from credit_dsl.language.checking.constants import constant
from credit_dsl.language.checking.ir import INVALID, Typed, applied
from credit_dsl.language.checking.loops import rows
from credit_dsl.language.parsing import syntax
from credit_dsl.schema.field_types import Count, FieldType, Number, field_type_of

_AMOUNTS = (Dimension.NUMBER, Dimension.MONEY)
_LONGEST_AVERAGE = 360


class _Call(NamedTuple):
    checker: Checker
    # In the order of the function's parameters.
    arguments: list[syntax.Expr]
    # What the result is for, if that is known.
    wanted: FieldType | None
    location: Location

    def operand(self, at: int, value: Typed) -> Operand:
        return Operand(value.unit, self.arguments[at].location.text)


def _if(call: _Call) -> Typed:
    checker, (test, *sides) = call.checker, call.arguments
    holds = checker.expect(test, field_type_of(bool), "the test of if")
    if holds.code is rows.NEVER_KNOWN:
        return checker.check(sides[1], call.wanted)
    if rows.is_for_a_cell(call.wanted) and any(empty := [rows.is_nothing(checker, each) for each in sides]):
        other = Typed(Constant(None), NUMBER) if all(empty) else checker.check(sides[empty[0]], call.wanted)
        first, second = (Constant(None) if each else other.code for each in empty)
        return Typed(Choice(holds.code, first, second, call.location), other.unit)
    then = checker.check(sides[0], call.wanted)
    choices = field_type_of(then.unit.of) if then.unit.dimension is Dimension.CHOICE else None
    otherwise = checker.check(sides[1], call.wanted or choices)
    if any(each.unit.is_unknown for each in (holds, then, otherwise)):
        return INVALID
    if not then.unit.mixes_with(otherwise.unit):
        raise mismatch("choose between", call.operand(1, then), call.operand(2, otherwise))
    if then.unit.dimension in (Dimension.BLOCK, Dimension.FLOWS, Dimension.CURRENCY):
        raise Fault(
            "unit", f"if cannot choose {then.unit}", "choose a value in it, as in cdr(if(test, 2%, 5%))"
        )
    if holds.live and then.unit.item and (then.unit.is_open or then.unit.keys != otherwise.unit.keys):
        raise Fault(
            "state", "which entries this has cannot change as the waterfall runs", "give both the same"
        )
    unit, is_live = arithmetic.either(then.unit, otherwise.unit), holds.live or then.live or otherwise.live
    return Typed(Choice(holds.code, then.code, otherwise.code, call.location), unit, is_live)


def _lookup(call: _Call) -> Typed:
    table = call.checker.check(call.arguments[0])
    key = table.unit.key_unit
    at = call.checker.check_as(call.arguments[1], key.dimension)
    if table.unit.is_unknown or at.unit.is_unknown:
        return INVALID
    if table.unit.dimension is not Dimension.TABLE or not table.unit.item or key.dimension is Dimension.TEXT:
        hint = "write one such as { 2Y: 1%, 5Y: 2% }; for keys that are text, write table[key]"
        raise Fault("unit", "lookup needs a table whose keys are numbers, dates or tenors", hint)
    if not key.mixes_with(at.unit) or not table.unit.has_like_keys:
        raise mismatch("compare", Operand(key, "each key of the table"), call.operand(1, at))
    if at.live and table.unit.is_open:
        raise Fault(
            "state", "a rule can look up only a table whose keys are known on loading", "write them out"
        )
    return applied(collections.Lookup(table.unit.keys), [table, at], table.unit.item, call.location)


def _largest(call: _Call) -> Typed:
    checker = call.checker
    values = checker.check(call.arguments[0])
    count = checker.expect(call.arguments[1], field_type_of(Count), "the count of largest")
    if values.unit.is_unknown or count.unit.is_unknown:
        return INVALID
    item = values.unit.item
    if not item or item.dimension not in (*_AMOUNTS, Dimension.DATE, Dimension.TENOR):
        message = f"largest needs a list or a table of amounts, not {call.operand(0, values)}"
        raise Fault("unit", message, "write largest([3, 9, 4], 2)")
    known = constant(checker.builder, count.code)
    length = min(known.value, len(values.unit.keys)) if known else 0
    if (values.live or count.live) and not length:
        raise Fault("state", "in a rule, the count of largest must be known on loading", "write it out")
    unit = Unit(Dimension.LIST, item=item, keys=tuple(range(1, length + 1)))
    return applied(collections.Largest(length or None), [values, count], unit, call.location)


def _round(call: _Call) -> Typed:
    value, *given = (call.checker.check(each) for each in call.arguments)
    step = given[0] if given else Typed(Constant(1.0), COUNT)
    if value.unit.is_unknown or step.unit.is_unknown:
        return INVALID
    unit = value.unit.item or value.unit
    if unit.dimension not in (*_AMOUNTS, Dimension.TENOR):
        raise Fault(
            "unit", f"round cannot take {call.operand(0, value)}", "give it a number, money or a tenor"
        )
    if not unit.mixes_with(step.unit):
        example = {Dimension.MONEY: f"{unit.currency} 0.01", Dimension.TENOR: "1M"}.get(
            unit.dimension, "0.01"
        )
        raise Fault("unit", f"the step must be {unit}, as what is rounded is", f"write to: {example}")
    unit = evolve(unit, whole=step.unit.whole)
    if not value.unit.item:
        return applied(operations.nearest_multiple, [value, step], unit, call.location)
    function = arithmetic.each_entry(operations.nearest_multiple, value.unit, step.unit)
    return applied(function, [value, step], evolve(value.unit, item=unit), call.location)


def _known(call: _Call) -> Typed:
    cell = call.checker.resolve(call.arguments[0])
    if isinstance(cell, Cell):
        return rows.is_known(call.checker, cell)
    if isinstance(cell, Typed) and cell.unit.is_unknown:
        return INVALID
    raise Fault("arguments", "known tests a cell of a row", "write known(r.margin)")


def _recalled(call: _Call, name: str, dimensions: tuple[Dimension, ...]) -> Typed:
    checker = call.checker
    if not checker.deal:
        hint = "use it in a deal; outside one, read a result by period, as in clo.A.balance(3)"
        raise Fault("state", f"{name} has a meaning only as a waterfall runs", hint)
    for word in (each for each in syntax.walk(call.arguments[0]) if isinstance(each, syntax.Name)):
        if isinstance(kept := checker.variables.get(word.text), Typed) and kept.live:
            hint = "move that let out of the waterfall, into the deal"
            raise Fault(
                "state", f"{word.text} has a value only at its own line, so {name} cannot read it", hint
            )
    value = checker.check(call.arguments[0])
    if value.unit.dimension not in (*dimensions, Dimension.UNKNOWN):
        raise Fault("unit", f"{name} cannot take {call.operand(0, value)}", "give it a number or money")
    return value


def _previous(call: _Call) -> Typed:
    value = _recalled(call, "previous", (*_AMOUNTS, Dimension.BOOLEAN))
    return Typed(Recall(value.code, None, call.location, call.arguments[0].location.text), value.unit, True)


def _average(call: _Call) -> Typed:
    value = _recalled(call, "average", _AMOUNTS)
    periods = call.checker.expect(call.arguments[1], field_type_of(Count), "over")
    if value.unit.is_unknown or periods.unit.is_unknown:
        return INVALID
    if not (known := constant(call.checker.builder, periods.code)) or known.value > _LONGEST_AVERAGE:
        message = f"over must be known on loading, and at most {_LONGEST_AVERAGE} periods"
        raise Fault("out-of-range", message, "write a number such as 3")
    recall = Recall(value.code, known.value, call.location, call.arguments[0].location.text)
    return Typed(recall, evolve(value.unit, whole=False), True)


class Function(NamedTuple):
    check: Callable[[_Call], Typed]
    parameters: tuple[str, ...]
    usage: str
    help: str
    optional: int = 0


FUNCTIONS = {
    "if": Function(
        _if, ("test", "then", "otherwise"), "if(test, a, b)", "a where the test holds, or else b."
    ),
    "lookup": Function(
        _lookup,
        ("table", "at"),
        "lookup(table, at)",
        "The first entry whose key is at or after this, or the last.",
    ),
    "largest": Function(
        _largest, ("list", "n"), "largest(list, n)", "The n largest entries, in falling order."
    ),
    "round": Function(
        _round, ("x", "to"), "round(x, to: step)", "The nearest multiple of a step, or of 1.", 1
    ),
    "known": Function(_known, ("cell",), "known(row.cell)", "Whether a row has a value in a cell."),
    "previous": Function(_previous, ("x",), "previous(x)", "In a deal, x at the end of the last period."),
    "average": Function(
        _average, ("x", "over"), "average(x, over: n)", "In a deal, the mean of x over the last n periods."
    ),
}


def check_function(checker: Checker, call: syntax.Call, wanted: FieldType | None) -> Typed:
    function = FUNCTIONS[call.name.text]
    given = {
        each.key or (function.parameters[at : at + 1] or ("",))[0]: each.value
        for at, each in enumerate(call.arguments)
    }
    names = function.parameters[: max(len(call.arguments), len(function.parameters) - function.optional)]
    try:
        if set(given) != set(names) or len(given) < len(call.arguments):
            raise Fault(
                "arguments", f"{call.name.text} cannot take these arguments", f"write {function.usage}"
            )
        return function.check(_Call(checker, [given[name] for name in names], wanted, call.location))
    except Fault as fault:
        return checker.builder.add_errors([fault.at(call.location)])


def check_range(checker: Checker, node: syntax.Range) -> Typed:
    ends = [
        checker.expect(each, field_type_of(Number), "each end of a range") for each in (node.first, node.last)
    ]
    if any(each.unit.is_unknown for each in ends):
        return INVALID
    if any(each.live for each in ends):
        hint = "loop over a fixed range, and test each number with if"
        return checker.builder.fail(
            "state", "a range cannot change as the waterfall runs", node.location, hint
        )
    unit = Unit(Dimension.LIST, item=evolve(NUMBER, whole=True, bare=Bare.ABOVE_ONE))
    first, last = (constant(checker.builder, each.code) for each in ends)
    if not (first and last):
        return Typed(Apply(collections.whole_numbers, tuple(each.code for each in ends), node.location), unit)
    try:
        numbers = collections.whole_numbers(first.value, last.value)
    except Fault as fault:
        return checker.builder.fail(fault.code, fault.message, node.location, fault.hint)
    return Typed(Constant(numbers), evolve(unit, keys=tuple(range(1, len(numbers) + 1))))

"""Lower an expression that reads a waterfall's state.

Only what can differ from path to path becomes instructions. Any other part, which may hold dates, tenors or
text, is worked out in Python before each run, and reaches the machine as an input.
"""

from __future__ import annotations

import functools
import math
import operator
from collections.abc import Callable, Hashable, Iterable, Iterator

from credit_dsl.base.errors import Fault, Location
from credit_dsl.base.units import HALF_CENT
from credit_dsl.formulas import operations
from credit_dsl.formulas.code import (
    Apply,
    Choice,
    Code,
    Constant,
    Fold,
    Logic,
    Recall,
    State,
    When,
    children,
)
from credit_dsl.formulas.code import Input as InputCode
from credit_dsl.formulas.collections import CompareEntries, Contains, Largest, Lookup
from credit_dsl.formulas.evaluation import Formula
from credit_dsl.formulas.faults import NO_VALUE, located
from credit_dsl.models.cash import machine_kernel as op
from credit_dsl.waterfall.interpreter.inputs import LiveTerm
from credit_dsl.waterfall.interpreter.known_values import (
    PERIOD_FUNCTIONS,
    Blame,
    Known,
    Lowered,
    Machine,
    Varies,
    kept_value,
)
from credit_dsl.waterfall.machine.registers import (
    Register,
    maximum,
    minimum,
    total,
    where,
    zero_below,
)


def _compare(symbol: str, left: Register, right: Register) -> Register:
    if symbol in ("==", "!="):
        equal = (left <= right) & (right <= left)
        return equal if symbol == "==" else ~equal
    compared: Register = operations.COMPARISONS[symbol](left, right)
    return compared


def _unary(operation: int) -> Callable[[Register], Register]:
    return lambda value: value.emitter.emit(operation, value)


def _nearest_multiple(value: Register, step: Register) -> Register:
    whole = _unary(op.FLOOR)(abs(value / step) * operations.ROUNDING_UP + 0.5)
    signed = where(value < 0, -whole, whole)
    return where(
        step > 0, where(step < 1, signed / step.emitter.emit(op.DIVIDE, 1.0, step), signed * step), math.nan
    )


# These cannot fail on finite operands. The others are checked on the paths that reach them.
_SAFE: dict[object, Callable[..., Register]] = {
    operator.pos: lambda value: value,
    operations.negate: operator.neg,
    abs: abs,
    operations.logical_not: operator.invert,
    operations.zero_below_half_cent: lambda value: zero_below(value, HALF_CENT),
}
_CHECKED: dict[object, Callable[..., Register]] = {
    operator.add: operator.add,
    operator.sub: operator.sub,
    operator.mul: operator.mul,
    operations.divide: operator.truediv,
    operations.nearest_multiple: _nearest_multiple,
    operations.exp: _unary(op.EXP),
    operations.log: _unary(op.LOGARITHM),
    operations.sqrt: _unary(op.ROOT),
}
_REDUCTIONS: dict[str, Callable[[Register, Register], Register]] = {
    "min": minimum,
    "max": maximum,
    "all": operator.and_,
    "any": operator.or_,
}


class FormulaLowering:
    def __init__(self, machine: Machine, term: Formula) -> None:
        assert isinstance(term, LiveTerm)
        self._machine, self._term = machine, term
        self._known: dict[int, Varies] = {}

    def _called(self, code: Code) -> FormulaLowering | None:
        """The `let` of the deal that this code reads, if it reads one."""
        if not (isinstance(code, Apply) and code.function is operator.call):
            return None
        assert isinstance(code.arguments[0], InputCode)
        return FormulaLowering(self._machine, self._term.values[code.arguments[0].index])

    def _kept(self, code: Code) -> Lowered | None:
        if not (isinstance(code, Apply) and code.function is kept_value):
            return None
        assert isinstance(code.arguments[1], Constant)
        return self._machine.kept[code.arguments[1].value]

    def _varies(self, code: Code) -> Varies:
        if id(code) not in self._known:
            if called := self._called(code):
                found = called._varies(called._term.code)
            elif (kept := self._kept(code)) is not None:
                found = kept.varies if isinstance(kept, Known) else Varies.BY_PATH
            elif isinstance(code, Recall):
                found = Varies.BY_PATH
            elif isinstance(code, Apply) and State() in code.arguments[:1]:
                found = Varies.BY_PERIOD if code.function in PERIOD_FUNCTIONS else Varies.BY_PATH
            else:
                found = max(map(self._varies, children(code)), default=Varies.NEVER)
            self._known[id(code)] = found
        return self._known[id(code)]

    def lower(self, code: Code | None = None) -> Lowered:
        code, machine = code or self._term.code, self._machine
        if (varies := self._varies(code)) is not Varies.BY_PATH:
            return Known(code, self._term, varies, machine)
        if called := self._called(code):
            return called.lower()
        if (kept := self._kept(code)) is not None:
            return kept
        if isinstance(code, Logic):
            return self._logic(code)
        if isinstance(code, Fold):
            return self._fold(code)
        if isinstance(code, Choice):
            return self._choice(code)
        if isinstance(code, Recall):
            return self._recall(code)
        assert isinstance(code, Apply)
        if State() in code.arguments[:1]:
            return self._state(code)
        if isinstance(code.function, operations.Gather):
            return self._gather(code.function.name, code)
        return self._apply(code.function, [self.lower(each) for each in code.arguments], code.blame)

    def register(self, value: Lowered, blame: Blame | None = None) -> Register:
        if isinstance(value, Register):
            return value
        assert isinstance(value, Known)
        assembler, code = self._machine.assembler, value.code
        if isinstance(code, Constant) and isinstance(code.value, int | float):
            return assembler.value(code.value)
        found = (
            assembler.series(value.numbers)
            if value.varies
            else assembler.number(lambda r: value.numbers(r)[0])
        )
        # With no blame, the checker has made sure that it is a number.
        self._machine.require_finite(found, value.active, value.failure(blame or _unlocated))
        return found

    def _state(self, code: Apply) -> Register:
        """A state function gets its constant arguments, such as a name. It reads the terms from the deal."""
        constants = (each.value if isinstance(each, Constant) else None for each in code.arguments[1:])
        try:
            read = code.function(self._machine, *constants)
        except Fault as fault:
            self._fail(self._machine.active, fault, code.blame)
            return self._machine.assembler.value(0.0)
        assert isinstance(read, Register)
        return read

    def _fail(self, paths: Register, fault: Fault, blame: Blame) -> None:
        self._machine.require_finite(math.nan, paths, lambda *_: located(fault, blame))

    def _finite(self, value: Register, blame: Blame) -> Register:
        self._machine.require_finite(value, self._machine.active, lambda *_: located(NO_VALUE, blame))
        return value

    def _logic(self, code: Logic) -> Register:
        machine = self._machine
        undecided = machine.assembler.value(True)
        for operand in code.operands:
            with machine.only(machine.active & undecided):
                holds = self.register(self.lower(operand))
            undecided = undecided & (~holds if code.settled_by else holds)
        return ~undecided if code.settled_by else undecided

    def _choice(self, code: Choice) -> Lowered:
        machine, blame, sides = self._machine, code.location or _unlocated, []
        holds = self.register(self.lower(code.test))
        for side, paths in ((code.otherwise, ~holds), (code.then, holds)):
            with machine.only(machine.active & paths):
                sides.append(self.lower(side))
        return self._choose(holds, sides, blame)

    def _recall(self, code: Recall) -> Register:
        def read(machine: Machine) -> Register:
            lowering = FormulaLowering(machine, self._term)
            return lowering.register(lowering.lower(code.value), code.location)

        return self._finite(
            self._machine.recall(code.text, (id(code), self._term), read, code.periods), code.location
        )

    def _fold(self, code: Fold) -> Lowered:
        # The leading operands may be tenors or dates that come to a number, so they are worked out together.
        operands = [code.first, *(operand for _, operand in code.rest)]
        lead = max(next(n for n, each in enumerate(operands) if self._varies(each) is Varies.BY_PATH) - 1, 0)
        if lead:
            varies = max(map(self._varies, operands[: lead + 1]))
            start = Fold(code.first, code.rest[:lead], code.locations[:lead])
            result: Lowered = Known(start, self._term, varies, self._machine)
        else:
            result = self.lower(code.first)
        for (function, operand), location in zip(code.rest[lead:], code.locations[lead:], strict=True):
            result = self._apply(function, [result, self.lower(operand)], location)
        return result

    def _gather(self, name: str, code: Apply) -> Register:
        machine, items = self._machine, []
        any_chosen, neutral = machine.assembler.value(False), operations.NEUTRAL[name]
        for item in code.arguments:
            assert isinstance(item, When)
            is_plain = item.test == Logic(False, ())
            chosen = machine.assembler.value(True) if is_plain else self.register(self.lower(item.test))
            with machine.only(machine.active & chosen):
                items.append(where(chosen, self.register(self.lower(item.value), code.blame), neutral))
            any_chosen = any_chosen | chosen
        if name in ("min", "max"):
            self._fail(machine.active & ~any_chosen, operations.no_item(name), code.blame)
        return self._reduce(name, items, code.blame)

    def _reduce(self, name: str, items: list[Register], blame: Blame) -> Register:
        return (
            functools.reduce(_REDUCTIONS[name], items)
            if name in _REDUCTIONS
            else self._finite(total(items), blame)
        )

    def _leaves(self, value: Lowered, aggregate: operations.Aggregate, blame: Blame) -> Iterator[Register]:
        if isinstance(value, list | dict):
            for each in value.values() if isinstance(value, dict) else value:
                yield from self._leaves(each, aggregate, blame)
        else:
            yield self.register(value.applied(aggregate, blame) if isinstance(value, Known) else value, blame)

    def _entry(self, collection: Lowered, key: Lowered, blame: Blame) -> Lowered:
        assert isinstance(collection, list | dict) and isinstance(key, Known)
        entries = collection if isinstance(collection, dict) else dict(enumerate(collection, 1))
        if isinstance(key.code, Constant) and key.code.value in entries:
            return entries[key.code.value]
        places = {each: float(at) for at, each in enumerate(entries)}
        lookup = functools.partial(
            operations.entry, places if entries is collection else tuple(places.values())
        )
        return self._choose(self.register(key.applied(lookup, blame), blame), list(entries.values()), blame)

    def _choose(self, place: Register, options: list[Lowered], blame: Blame) -> Lowered:
        if shape := next((each for each in options if isinstance(each, list | dict)), None):
            keys = list(shape) if isinstance(shape, dict) else list(range(1, len(shape) + 1))
            chosen = [
                self._choose(place, [_part(each, key, blame) for each in options], blame) for key in keys
            ]
            return dict(zip(keys, chosen, strict=True)) if isinstance(shape, dict) else chosen
        result = self.register(options[0], blame)
        for at, option in enumerate(options[1:], 1):
            result = where(place >= at, self.register(option, blame), result)
        return result

    def _by_key(
        self, function: operations.Entry | Lookup, table: Lowered, key: Lowered, blame: Blame
    ) -> Lowered:
        options, places = [_part(table, each, blame) for each in function.keys], range(len(function.keys))
        if isinstance(key, Known):
            find = functools.partial(function, dict(zip(function.keys, map(float, places), strict=True)))
            return self._choose(self.register(key.applied(find, blame), blame), options, blame)
        at, keys = self.register(key, blame), sorted(zip(map(_as_number, function.keys), places, strict=True))
        if isinstance(function, operations.Entry):
            found = functools.reduce(
                operator.or_, (_compare("==", at, self._machine.assembler.value(k)) for k, _ in keys)
            )
            fault = Fault("unknown-entry", "there is no entry for this key", "add one, or use lookup")
            self._fail(self._machine.active & ~found, fault, blame)
        place = total([self._machine.assembler.value(0.0), *(at > each for each, _ in keys[:-1])])
        return self._choose(place, [options[each] for _, each in keys], blame)

    def _of_entries(
        self, function: Contains | Largest | CompareEntries, values: list[Lowered], blame: Blame
    ) -> Lowered:
        def entries(collection: Lowered, keys: Iterable[Hashable]) -> list[Register]:
            return [self.register(_part(collection, key, blame), blame) for key in keys]

        shape = next((each for each in values if isinstance(each, list | dict)), [])
        keys = list(shape) if isinstance(shape, dict) else range(1, len(shape) + 1)
        if isinstance(function, Largest):
            return list(_falling(entries(values[0], keys))[: function.count])
        if isinstance(function, CompareEntries):
            fault = Fault(
                "state", "a rule cannot compare whole lists", "use all(...), with a test of each entry"
            )
            self._fail(self._machine.active, fault, blame)
            return self._machine.assembler.value(0.0)
        if function.is_table and isinstance(values[0], Known):
            return values[0].applied(function, blame, function.keys)
        constants = (self._machine.assembler.value(_as_number(each)) for each in function.keys)
        wanted, among = self.register(values[0], blame), function.keys
        found = list(constants) if function.is_table else entries(values[1], among)
        return functools.reduce(operator.or_, (_compare("==", wanted, each) for each in found))

    def _apply(self, function: Callable[..., object], values: list[Lowered], blame: Blame) -> Lowered:
        if function is operations.make_list:
            return values
        if isinstance(function, operations.MakeTable):
            return dict(zip(function.keys, values, strict=True))
        if function is operations.entry:
            return self._entry(values[0], values[1], blame)
        if isinstance(function, operations.Entry | Lookup):
            return self._by_key(function, values[0], values[1], blame)
        if isinstance(function, Contains | Largest | CompareEntries):
            return self._of_entries(function, values, blame)
        if isinstance(function, operations.EachEntry):
            parts = (
                [
                    _part(v, key, blame) if is_whole else v
                    for v, is_whole in zip(values, function.collections, strict=True)
                ]
                for key in function.keys
            )
            results = [self._apply(function.operation, each, blame) for each in parts]
            return dict(zip(function.keys, results, strict=True)) if function.is_table else results
        if isinstance(function, operations.Aggregate):
            leaves = [leaf for each in values for leaf in self._leaves(each, function, blame)]
            return self._reduce(function.name, leaves, blame)
        registers = [self.register(each, blame) for each in values]
        if isinstance(function, operations.Compare):
            return _compare(function.symbol, *registers)
        if function in _SAFE:
            return _SAFE[function](*registers)
        # Any other function has an operand that is not a number, which `register` reports if it is reached.
        return self._finite(_CHECKED[function](*registers), blame) if function in _CHECKED else registers[0]


def _as_number(key: Hashable) -> float:
    """A key of another type cannot be met, since only numbers differ from path to path."""
    return float(key) if isinstance(key, int | float) else math.nan


def _falling(values: list[Register]) -> list[Register]:
    ordered: list[Register] = []
    for value in values:
        for at, each in enumerate(ordered):
            ordered[at], value = maximum(each, value), minimum(each, value)
        ordered.append(value)
    return ordered


def _unlocated(fault: Fault) -> Location:
    raise fault


def _part(collection: Lowered, key: Hashable, blame: Blame) -> Lowered:
    """One entry of a table, or of a list, which counts from 1."""
    if isinstance(collection, Known):
        return collection.applied(operations.entry, blame, key)
    if isinstance(collection, dict):
        return collection[key]
    assert isinstance(collection, list) and isinstance(key, int)
    return collection[key - 1]

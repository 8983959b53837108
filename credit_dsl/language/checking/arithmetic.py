"""Which units each operator takes, and the unit that it gives."""

from __future__ import annotations

import operator
from typing import NamedTuple

from attrs import evolve

from credit_dsl.base.errors import Fault
from credit_dsl.base.units import DATE, NUMBER, TENOR, Bare, Dimension, Style, Unit
from credit_dsl.dates.arithmetic import add_tenor
from credit_dsl.formulas import operations
from credit_dsl.formulas.code import Binary, Unary

_NUMBER, _MONEY, _DATE, _TENOR = Dimension.NUMBER, Dimension.MONEY, Dimension.DATE, Dimension.TENOR
_RATES = (Style.PERCENT, Style.BASIS_POINTS)
_VERBS = {"+": "add", "-": "subtract", "*": "multiply", "/": "divide"}
_PLAIN: dict[str, Binary] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operations.divide,
}
_TIME: dict[tuple[Dimension, str, Dimension], tuple[Binary, Unit]] = {
    (_TENOR, "+", _TENOR): (operator.add, TENOR),
    (_TENOR, "-", _TENOR): (operations.subtract_tenors, TENOR),
    (_TENOR, "*", _NUMBER): (operator.mul, TENOR),
    (_NUMBER, "*", _TENOR): (operations.number_times_tenor, TENOR),
    (_TENOR, "/", _NUMBER): (operations.tenor_over_number, TENOR),
    (_TENOR, "/", _TENOR): (operations.tenor_over_tenor, NUMBER),
    (_DATE, "+", _TENOR): (add_tenor, DATE),
    (_TENOR, "+", _DATE): (operations.tenor_plus_date, DATE),
    (_DATE, "-", _TENOR): (operations.date_before, DATE),
    (_DATE, "-", _DATE): (operations.days_between, TENOR),
}


class Operand(NamedTuple):
    unit: Unit
    text: str

    def __str__(self) -> str:
        text = self.text if len(self.text) <= 40 else f"{self.text[:37]}..."
        return f"{text} ({self.unit})"


def mismatch(verb: str, left: Operand, right: Operand) -> Fault:
    dimensions = {left.unit.dimension, right.unit.dimension}
    money, other = (left, right) if left.unit.dimension is _MONEY else (right, left)
    hint = "both sides need the same unit"
    if dimensions == {_MONEY} and left.unit.currency != right.unit.currency:
        hint = "use one currency: none is ever converted"
    elif dimensions == {_MONEY}:
        hint = "multiply money by a number or a percentage"
    elif dimensions == {_MONEY, _NUMBER} and other.unit.style in _RATES:
        hint = f"a percentage is not money: multiply it by an amount, as in {other.text} * {money.text}"
    elif dimensions == {_MONEY, _TENOR} and other.text[-1:] not in "mM":
        hint = f"for the number of years, write {other.text} / 1Y"
    elif _MONEY in dimensions and other.text[:1].isdigit() and other.unit.dimension in (_NUMBER, _TENOR):
        hint = f"money needs its currency: write {money.unit.currency} {other.text}"
    elif dimensions == {_NUMBER, _TENOR}:
        hint = "for a tenor's number of years, divide it by 1Y"
    return Fault("unit", f"cannot {verb} {left} and {right}", hint)


def either(left: Unit, right: Unit) -> Unit:
    """The unit of a value that may be either of two that mix."""
    if left.item and right.item:
        item = either(left.item, right.item)
        if left.keys == right.keys:
            return evolve(left, item=item)
        return evolve(
            left, item=item, keys=(), key=left.key_unit if left.dimension is Dimension.TABLE else None
        )
    if left.dimension is not _NUMBER or right.dimension is not _NUMBER:
        return right if left.is_unknown else left
    style = right.style if left.style is Style.PLAIN else left.style
    return Unit(_NUMBER, style=style, whole=left.whole and right.whole, bare=max(left.bare, right.bare))


def _is_computed(unit: Unit) -> bool:
    return unit.style is Style.PLAIN and not unit.bare and not unit.whole


def _number_result(symbol: str, left: Unit, right: Unit) -> Unit:
    if symbol in "+-":
        # `libor + 3` is as doubtful as `3`, but `exp(r) - 1` is a rate.
        total = either(left, right)
        return evolve(total, bare=Bare.NO) if _is_computed(left) or _is_computed(right) else total
    rates = [unit.style for unit in (left, right) if unit.style in _RATES and not unit.bare]
    style = Style.BASIS_POINTS if Style.BASIS_POINTS in rates else Style.PERCENT if rates else Style.PLAIN
    if symbol == "/" and (left.style not in _RATES or left.style is right.style):
        style = Style.PLAIN if not right.bare else style
    both_bare = all(unit.bare and unit.style is Style.PLAIN for unit in (left, right))
    bare = Bare.NO if not both_bare else Bare.UP_TO_ONE if symbol == "/" else max(left.bare, right.bare)
    return Unit(_NUMBER, style=style, whole=symbol == "*" and left.whole and right.whole, bare=bare)


def each_entry(function: Binary | Unary, *units: Unit) -> operations.EachEntry:
    first = next(each for each in units if each.item)
    collections = tuple(each.item is not None for each in units)
    return operations.EachEntry(function, collections, first.keys, first.dimension is Dimension.TABLE)


def binary(symbol: str, left: Operand, right: Operand) -> tuple[Binary, Unit]:
    """The function for `left symbol right` and the unit of its result. Raises a Fault if there is none."""
    a, b = left.unit, right.unit
    if a.item or b.item:
        if (
            a.item
            and b.item
            and (a.dimension is not b.dimension or (a.keys and b.keys and set(a.keys) != set(b.keys)))
        ):
            message = f"{left.text} and {right.text} do not have the same entries"
            raise Fault("unit", message, "give both the same keys, or the same length")
        function, item = binary(symbol, left._replace(unit=a.item or a), right._replace(unit=b.item or b))
        return each_entry(function, a, b), evolve(a if a.item else b, item=item)
    if timed := _TIME.get((a.dimension, symbol, b.dimension)):
        return timed
    dimensions = (a.dimension, b.dimension)
    if dimensions == (Dimension.TEXT, Dimension.TEXT) and symbol == "+":
        return operations.joined, a
    if dimensions == (_NUMBER, _NUMBER):
        return _PLAIN[symbol], _number_result(symbol, a, b)
    if dimensions == (_MONEY, _MONEY) and a.currency == b.currency and symbol != "*":
        return _PLAIN[symbol], NUMBER if symbol == "/" else a
    if (dimensions == (_MONEY, _NUMBER) and symbol in "*/") or (
        dimensions == (_NUMBER, _MONEY) and symbol == "*"
    ):
        return _PLAIN[symbol], a if a.dimension is _MONEY else b
    raise mismatch(_VERBS[symbol], left, right)


def unary(name: str, operand: Operand) -> tuple[Unary, Unit]:
    """The same for a sign, `abs`, `exp`, `log` and `sqrt`."""
    unit = operand.unit
    if unit.item:
        function, item = unary(name, operand._replace(unit=unit.item))
        return each_entry(function, unit), evolve(unit, item=item)
    if name in ("+", "-", "abs") and (
        unit.dimension in (_NUMBER, _MONEY) or (name, unit.dimension) == ("-", _TENOR)
    ):
        return {"+": operator.pos, "-": operations.negate, "abs": abs}[name], unit  # type: ignore[return-value]
    if name in ("exp", "log", "sqrt") and unit.dimension is _NUMBER:
        return getattr(operations, name), NUMBER
    hint = {_MONEY: f"divide it by {unit.currency} 1 first", _TENOR: "divide it by 1Y first"}
    raise Fault("unit", f"{name} needs a number, not {operand}", hint.get(unit.dimension, "give it a number"))


def aggregate(name: str, operands: list[Operand]) -> Unit:
    """The unit of `min`, `max` or `sum`."""
    entries = []
    for operand in operands:
        while operand.unit.item:
            operand = operand._replace(unit=operand.unit.item)
        entries.append(operand)
    unit = entries[0].unit
    for entry in entries:
        if entry.unit.dimension not in (_NUMBER, _MONEY, _TENOR, *[_DATE] * (name != "sum")):
            raise Fault("unit", f"there is no {name} of {entry}", "give it numbers, money or tenors")
        if not unit.mixes_with(entry.unit):
            raise mismatch(f"take the {name} of", entries[0], entry)
        unit = either(unit, entry.unit)
    return unit

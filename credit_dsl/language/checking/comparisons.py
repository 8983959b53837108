"""Comparisons, with the rule that inexact numbers are never equal without a tolerance."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from credit_dsl.base.units import BOOLEAN, TENOR, Dimension, Style, Unit
from credit_dsl.formulas.code import Apply, Choice, Constant, Logic
from credit_dsl.formulas.collections import CompareEntries, Contains
from credit_dsl.formulas.operations import Compare, zero_below_half_cent
from credit_dsl.language.checking.arithmetic import Operand, mismatch
from credit_dsl.language.checking.checker import Checker
from credit_dsl.language.checking.ir import INVALID, Typed, applied
from credit_dsl.language.checking.loops import rows
from credit_dsl.language.checking.references import cell_in
from credit_dsl.language.parsing import syntax
from credit_dsl.schema.field_types import FieldType, field_type_of

SYMBOLS = ("==", "!=", "<", "<=", ">", ">=")
_ORDERED = (Dimension.NUMBER, Dimension.MONEY, Dimension.DATE, Dimension.TENOR)
_AMOUNTS = (Dimension.NUMBER, Dimension.MONEY)
_UNORDERED = (Dimension.TEXT, Dimension.BOOLEAN, Dimension.CHOICE, Dimension.CURRENCY)


def is_comparison(expression: syntax.Expr) -> bool:
    return isinstance(expression, syntax.Chain) and expression.operators[0].text in SYMBOLS


def _choices(unit: Unit) -> FieldType | None:
    return field_type_of(unit.of) if unit.dimension is Dimension.CHOICE else None


def check_sides(checker: Checker, chain: syntax.Chain) -> tuple[Typed, Typed]:
    """A cell is read as whatever it is compared with, so that a code such as 01 can be text."""
    first, second = chain.operands
    if cell_in(checker, first) and not cell_in(checker, second) and not isinstance(second, syntax.Name):
        right = checker.check(second)
        return checker.check_as(first, right.unit.dimension), right
    left = checker.check(first)
    if cell_in(checker, second):
        return left, checker.check_as(second, left.unit.dimension)
    right = checker.check(second, _choices(left.unit))
    return checker.check_as(first, right.unit.dimension) if cell_in(checker, first) else left, right


def _where_known(
    checker: Checker, sides: Sequence[syntax.Expr], otherwise: bool, test: Callable[[], Typed]
) -> Typed:
    """A missing cell equals nothing, so a test of equality gives `otherwise` for it."""
    guards = [rows.is_known(checker, cell) for each in sides if (cell := cell_in(checker, each))]
    if any(each.unit.is_unknown for each in guards):
        return INVALID
    if any(each.code is rows.NEVER_KNOWN for each in guards):
        return Typed(Constant(True) if otherwise else rows.NEVER_KNOWN, BOOLEAN)
    result, known = test(), Logic(False, tuple(each.code for each in guards))
    return result._replace(code=Choice(known, result.code, Constant(otherwise))) if guards else result


def check_test(checker: Checker, chain: syntax.Chain) -> Typed:
    symbol = chain.operators[0].text
    sides = chain.operands if symbol in ("==", "!=") else ()
    return _where_known(
        checker, sides, symbol == "!=", lambda: check_comparison(checker, chain, *check_sides(checker, chain))
    )


def _membership(checker: Checker, chain: syntax.Chain) -> Typed:
    first, second = chain.operands
    value = checker.check(first)
    among = checker.check(second, FieldType((Dimension.LIST,), item=_choices(value.unit)))
    if value.unit.is_unknown or among.unit.is_unknown:
        return INVALID
    if not among.unit.item:
        message = f"{Operand(among.unit, second.location.text)} is not a list or a table"
        return checker.builder.fail("unit", message, second.location, 'write one, as in ["B2", "B3"]')
    is_table = among.unit.dimension is Dimension.TABLE
    item = among.unit.key_unit if is_table else among.unit.item
    value = checker.check_as(first, item.dimension) if cell_in(checker, first) else value
    if not value.unit.mixes_with(item) and among.unit.has_like_keys:
        sides = Operand(value.unit, first.location.text), Operand(item, f"what is in {second.location.text}")
        return checker.builder.add_errors([mismatch("compare", *sides).at(chain.location)])
    is_exact = is_table or item.dimension not in _AMOUNTS or (item.whole and value.unit.whole)
    if item.dimension not in _ORDERED + _UNORDERED or not is_exact:
        message = "in can find text, a choice, a date, a tenor or a whole number"
        return checker.builder.fail("tolerance", message, chain.location, "test abs(a - b) with <")
    if (value.live or among.live) and among.unit.is_open:
        message = "a rule can look only in a list whose length is known on loading"
        return checker.builder.fail("state", message, second.location, "write it out")
    return applied(Contains(among.unit.keys, is_table), [value, among], BOOLEAN, chain.location)


def check_membership(checker: Checker, chain: syntax.Chain) -> Typed:
    return _where_known(checker, chain.operands[:1], False, lambda: _membership(checker, chain))


def _tolerance_example(unit: Unit) -> str:
    if unit.dimension is Dimension.MONEY:
        return f"{unit.currency} 0.01"
    return {Style.PERCENT: "0.001%", Style.BASIS_POINTS: "0.01bp"}.get(unit.style, "0.0001")


def check_comparison(
    checker: Checker, chain: syntax.Chain, left: Typed, right: Typed, tolerance: syntax.Expr | None = None
) -> Typed:
    builder, symbol, place = checker.builder, chain.operators[0].text, chain.location
    sides = [
        Operand(side.unit, e.location.text) for side, e in zip((left, right), chain.operands, strict=True)
    ]
    limit = checker.check(tolerance) if tolerance else None
    unit, is_equality, codes = left.unit, symbol in ("==", "!="), [left.code, right.code]
    is_collection, other = bool(unit.item and is_equality), right.unit
    while is_equality and unit.item and other.item and unit.mixes_with(other):
        unit, other = unit.item, other.item
    if unit.is_unknown or other.is_unknown:
        pass
    elif not unit.mixes_with(other):
        builder.add_errors([mismatch("compare", *sides).at(place)])
    elif unit.dimension not in _ORDERED + _UNORDERED * is_equality:
        hint = (
            "compare its entries, or its min or max"
            if unit.item
            else "compare numbers, money, dates or tenors"
        )
        builder.fail("unit", f"{symbol} cannot compare {sides[0]}", place, hint)
    elif limit and tolerance:
        if not is_equality or unit.dimension not in _ORDERED:
            builder.fail("tolerance", "within goes with == or != on amounts", tolerance.location, "remove it")
        elif not limit.unit.mixes_with(TENOR if unit.dimension is Dimension.DATE else unit):
            fault = mismatch("compare", sides[0], Operand(limit.unit, tolerance.location.text))
            builder.add_errors([fault.at(tolerance.location)])
        codes.append(limit.code)
    elif unit.dimension is Dimension.MONEY and Constant(0.0) in codes:
        codes = [Apply(zero_below_half_cent, (code,), place) for code in codes]
    elif is_equality and unit.dimension in _AMOUNTS and not (unit.whole and other.whole):
        hint = f"in an assert, add: within {_tolerance_example(unit)}; elsewhere, test abs(a - b) with <"
        builder.fail("tolerance", f"{symbol} on numbers that are not whole needs a tolerance", place, hint)
    function = CompareEntries(symbol) if is_collection else Compare(symbol)
    return Typed(Apply(function, tuple(codes), place), BOOLEAN, left.live or right.live)

"""Comparisons, with the rule that inexact numbers are never equal without a tolerance."""

from __future__ import annotations

from credit_dsl.base.units import BOOLEAN, TENOR, Dimension, Style, Unit
from credit_dsl.formulas.code import Apply, Constant
from credit_dsl.formulas.operations import Compare, zero_below_half_cent
from credit_dsl.language.checking.arithmetic import Operand, mismatch
from credit_dsl.language.checking.checker import Checker
from credit_dsl.language.checking.ir import Typed
from credit_dsl.language.parsing import syntax
from credit_dsl.schema.field_types import field_type_of

SYMBOLS = ("==", "!=", "<", "<=", ">", ">=")
_ORDERED = (Dimension.NUMBER, Dimension.MONEY, Dimension.DATE, Dimension.TENOR)
_UNORDERED = (Dimension.TEXT, Dimension.BOOLEAN, Dimension.CHOICE, Dimension.CURRENCY)


def is_comparison(expression: syntax.Expr) -> bool:
    return isinstance(expression, syntax.Chain) and expression.operators[0].text in SYMBOLS


def check_sides(checker: Checker, chain: syntax.Chain) -> tuple[Typed, Typed]:
    left = checker.check(chain.operands[0])
    choices = field_type_of(left.unit.of) if left.unit.dimension is Dimension.CHOICE else None
    return left, checker.check(chain.operands[1], choices)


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
    if unit.is_unknown or right.unit.is_unknown:
        pass
    elif not unit.mixes_with(right.unit):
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
    elif (
        is_equality
        and unit.dimension in (Dimension.NUMBER, Dimension.MONEY)
        and not (unit.whole and right.unit.whole)
    ):
        hint = f"in an assert, add: within {_tolerance_example(unit)}; elsewhere, test abs(a - b) with <"
        builder.fail("tolerance", f"{symbol} on numbers that are not whole needs a tolerance", place, hint)
    return Typed(Apply(Compare(symbol), tuple(codes), place), BOOLEAN, left.live or right.live)

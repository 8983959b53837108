"""The language's operators and functions. Numbers may be floats, or arrays with a path axis."""

from __future__ import annotations

import functools
import math
import operator
from collections import OrderedDict
from collections.abc import Callable, Hashable
from datetime import date
from typing import TypeAlias

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from credit_dsl.base.errors import Fault, suggest
from credit_dsl.base.units import HALF_CENT, Tenor
from credit_dsl.dates.arithmetic import add_tenor
from credit_dsl.graph.cells import Value

Numeric: TypeAlias = float | NDArray[np.float64]
Collection: TypeAlias = dict[Hashable, Value] | tuple[Value, ...]

_LONGEST_TEXT = 10_000


def divide(numerator: Numeric, denominator: Numeric) -> Numeric:
    if not isinstance(numerator, np.ndarray) and not isinstance(denominator, np.ndarray) and denominator == 0:
        raise Fault("arithmetic", "division by zero", "the divisor comes to zero")
    return numerator / denominator


def log(value: Numeric) -> Numeric:
    if isinstance(value, np.ndarray):
        return np.log(value)
    if value <= 0:
        raise Fault("arithmetic", f"there is no log of {value:g}", "log needs a number above zero")
    return math.log(value)


def sqrt(value: Numeric) -> Numeric:
    if isinstance(value, np.ndarray):
        return np.sqrt(value)
    if value < 0:
        raise Fault("arithmetic", f"there is no square root of {value:g}", "sqrt needs zero or more")
    return math.sqrt(value)


def exp(value: Numeric) -> Numeric:
    return np.exp(value) if isinstance(value, np.ndarray) else math.exp(value)


def negate(value: Numeric | Tenor) -> Numeric | Tenor:
    return value * -1 if isinstance(value, Tenor) else 0.0 - value


def ordinal(value: Value) -> Value:
    return value.years if isinstance(value, Tenor) else value


@frozen
class Aggregate:
    """`min`, `max` or `sum`, of values and of the entries of lists and tables."""

    name: str

    def __call__(self, *arguments: Value) -> Value:
        values = [value for argument in arguments for value in _entries(argument)]
        if not values and self.name != "sum":
            raise no_item(self.name)
        if self.name == "sum":
            return functools.reduce(operator.add, values) if values else 0.0
        if any(isinstance(value, np.ndarray) for value in values):
            return functools.reduce(np.minimum if self.name == "min" else np.maximum, values)
        return (min if self.name == "min" else max)(values, key=ordinal)


# What an item that is not chosen counts as.
NEUTRAL = {"all": True, "any": False, "min": math.inf, "max": -math.inf, "sum": 0.0, "count": 0.0}


def no_item(name: str) -> Fault:
    return Fault("undefined", f"no item passes the test, so there is no {name}", "widen the test")


@frozen
class Gather:
    """`all`, `any`, `count`, `sum`, `min` or `max` of the items that were chosen. Each is (chosen, value)."""

    name: str

    def __call__(self, *items: tuple[Value, Value]) -> Value:
        neutral = NEUTRAL[self.name]
        chosen = ((holds, value) for holds, value in items if value is not None)
        values = [
            np.where(holds, value, neutral) if isinstance(holds, np.ndarray) else value
            for holds, value in chosen
        ]
        if self.name in ("all", "any"):
            return functools.reduce(operator.and_ if neutral else operator.or_, values, neutral)
        if self.name == "count" or (self.name == "sum" and not values):
            return sum(values, 0.0)
        if not values:
            raise no_item(self.name)
        return Aggregate(self.name)(*values)


def _entries(value: Value) -> list[Value]:
    if isinstance(value, dict | tuple):
        items = value.values() if isinstance(value, dict) else value
        return [entry for item in items for entry in _entries(item)]
    return [value]


def _has_same_keys(left: Collection, right: Collection) -> bool:
    return len(left) == len(right) and (not isinstance(left, dict) or all(key in right for key in left))


@frozen
class EachEntry:
    """An operation applied to each entry of the tables or lists among its operands."""

    operation: Callable[..., Value]
    # Which operands are tables or lists, and the keys of the first. A list's count from 1.
    collections: tuple[bool, ...]
    keys: tuple[Hashable, ...]
    is_table: bool

    def __call__(self, *operands: Value) -> Value:
        first = next(operand for operand in operands if isinstance(operand, dict | tuple))
        if not all(_has_same_keys(first, each) for each in operands if isinstance(each, dict | tuple)):
            raise Fault("unit", "the two do not have the same entries", "give both the same keys, or length")
        results: dict[Hashable, Value] = OrderedDict()
        for key in first if isinstance(first, dict) else range(len(first)):
            result = self.operation(*(x[key] if isinstance(x, dict | tuple) else x for x in operands))
            if isinstance(result, float) and not math.isfinite(result):
                raise OverflowError
            results[key] = result
        return results if isinstance(first, dict) else tuple(results.values())


@frozen
class Compare:
    """A comparison, with an optional tolerance as its third operand."""

    symbol: str

    def __call__(self, left: Value, right: Value, tolerance: Value = None) -> Value:
        if tolerance is None:
            return COMPARISONS[self.symbol](ordinal(left), ordinal(right))
        if ordinal(tolerance) < 0:
            raise Fault("out-of-range", "a tolerance cannot be negative", "drop the minus sign")
        gap = left - right if not isinstance(left, Tenor) else left.years - right.years
        distance = abs(gap.days / 365 if hasattr(gap, "days") else gap)
        limit = ordinal(tolerance)
        return distance <= limit if self.symbol == "==" else distance > limit


COMPARISONS = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


def zero_below_half_cent(amount: Value) -> Value:
    """An amount under half a cent counts as nothing."""
    return amount * (abs(amount) >= HALF_CENT) + 0.0


# A half may be stored a little low, as 1.005 is. It still rounds away from zero, as in a spreadsheet.
ROUNDING_UP = 1 + 1e-14


def nearest_multiple(value: Value, step: Value) -> Value:
    if np.any(ordinal(step) <= 0):
        raise Fault("out-of-range", "the step must be above zero", "write one such as 0.01")
    steps = ordinal(value) / ordinal(step)
    whole = np.sign(steps) * np.floor(abs(steps) * ROUNDING_UP + 0.5)
    if isinstance(step, Tenor):
        return step * float(whole)
    # Dividing by 100 gives the number that 1.23 is read as, where multiplying by 0.01 may not.
    return whole / (1 / step) + 0.0 if np.all(step < 1) else whole * step + 0.0


def by_path(holds: NDArray[np.bool_], chosen: Value, other: Value) -> Value:
    """Choose between two values on each simulated path."""
    if isinstance(chosen, dict | tuple) and _has_same_keys(chosen, other):
        return EachEntry(by_path, (), (), False)(holds, chosen, other)
    if not isinstance(chosen, int | float | np.ndarray | np.generic):
        raise Fault(
            "not-simulated", "only an amount or a test can differ from path to path", "choose a number"
        )
    return np.where(holds, chosen, other)


def logical_not(value: Value) -> Value:
    return ~value if isinstance(value, np.ndarray) else not value


@frozen
class MakeTable:
    keys: tuple[Hashable, ...]

    def __call__(self, *values: object) -> dict[Hashable, object]:
        # Ordered, so that the graph sees a change of order as a change: a matrix's columns follow its rows.
        return OrderedDict(zip(self.keys, values, strict=True))


def make_list(*values: object) -> tuple[object, ...]:
    return values


def entry(collection: Collection, key: Value) -> Value:
    """An entry of a table, or of a list. Lists count from 1, as periods do."""
    if isinstance(key, np.ndarray):
        distinct = np.unique(key).tolist()
        return np.select([key == each for each in distinct], [entry(collection, each) for each in distinct])
    if isinstance(collection, dict):
        if key not in collection:
            key = f"{key:g}" if isinstance(key, float) else key
            raise Fault("unknown-entry", f"the table has no entry {key}", suggest(key, collection))
        return collection[key]
    if key != int(key) or not 1 <= key <= len(collection):
        raise Fault("unknown-entry", f"the list has no entry {key:g}", f"count from 1 to {len(collection)}")
    return collection[int(key) - 1]


@frozen
class Entry:
    """`entry`, for a key that changes as a waterfall runs. Lowering needs to know every key that there is."""

    keys: tuple[Hashable, ...]

    def __call__(self, collection: Collection, key: Value) -> Value:
        return entry(collection, key)


def with_entry(collection: Collection, key: Value, value: Value) -> Value:
    if isinstance(collection, dict):
        return OrderedDict({**collection, key: value})
    return (*collection[: key - 1], value, *collection[key:])


def joined(left: str, right: str) -> str:
    if len(left) + len(right) > _LONGEST_TEXT:
        raise Fault("limit", f"this text would be longer than {_LONGEST_TEXT:,} characters", "shorten it")
    return left + right


def subtract_tenors(left: Tenor, right: Tenor) -> Tenor:
    return left + right * -1


def date_before(day: date, tenor: Tenor) -> date:
    return add_tenor(day, tenor * -1)


def tenor_plus_date(tenor: Tenor, day: date) -> date:
    return add_tenor(day, tenor)


def days_between(later: date, earlier: date) -> Tenor:
    return Tenor(days=(later - earlier).days)


def number_times_tenor(factor: float, tenor: Tenor) -> Tenor:
    return tenor * factor


def tenor_over_number(tenor: Tenor, divisor: float) -> Tenor:
    return tenor * float(divide(1.0, divisor))


def tenor_over_tenor(left: Tenor, right: Tenor) -> float:
    return float(divide(left.years, right.years))

"""Goal seeking: a root, or the boundary at which a test changes."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from credit_dsl.base.errors import CreditError, Fault
from credit_dsl.base.units import HALF_CENT
from credit_dsl.models.numerics.roots import find_root
from credit_dsl.schema.members import UnitOf, measure
from credit_dsl.terms.goals import Solve

# What `until` gives at a value of the input: the gap between the sides of an equality, or a test's truth.
Gap = Callable[[float], float | bool]

_SCAN = 17
_PRECISION = 1e-12


def _boundary(holds: Callable[[float], bool], true_at: float, false_at: float, is_whole: bool) -> float:
    """The point nearest the boundary at which the test still holds."""
    finest = 1.0 if is_whole else _PRECISION * max(abs(true_at), abs(false_at))
    while abs(true_at - false_at) > finest:
        middle = (true_at + false_at) // 2 if is_whole else (true_at + false_at) / 2
        true_at, false_at = (middle, false_at) if holds(middle) else (true_at, middle)
    return true_at


def _root(gap: Callable[[float], float], low: float, high: float, vary: str, is_whole: bool) -> float:
    if is_whole:
        root = _boundary(lambda x: gap(x) * gap(high) >= 0, high, low, is_whole)
    else:
        root = find_root(gap, low, high, xtol=_PRECISION * 1e-3 * abs(high - low))
    if abs(gap(root)) > 1e-7 * abs(gap(high) - gap(low)):
        message = f"the two sides are never equal: they jump past each other where {vary} is {root:.10g}"
        raise Fault("no-answer", message, "use > or < to find that point", "until")
    return float(root)


def _scan(gap: Gap, points: list[float]) -> tuple[dict[float, float | bool], CreditError | None]:
    """The gap at each point where it can be computed, and the first error among the other points."""
    found, failure = {}, None
    for point in points:
        try:
            found[point] = gap(point)
        except CreditError as problem:
            failure = failure or problem
    return found, failure


@measure(Solve, UnitOf("between"), headline=True)
def value(vary: str, between: tuple[float, ...], until: tuple[Gap, bool, bool]) -> float:
    """The input's value at the root, or at the boundary on the side where the test holds."""
    gap, is_whole, is_money = until

    def side(result: float | bool) -> int:
        if isinstance(result, bool | np.bool_):
            return int(not result)
        return 0 if abs(result) < HALF_CENT * is_money or result == 0 else int(np.sign(result))

    inner = np.linspace(between[0], between[1], _SCAN)
    # Try the two ends first. If they are on the same side, an answer may still lie between them.
    for points in (list(between), (np.round(inner) if is_whole else inner).tolist()):
        found, failure = _scan(gap, points)
        for (a, at_a), (b, at_b) in pairwise(found.items()):
            if side(at_a) * side(at_b) < 0:
                return _root(gap, a, b, vary, is_whole)
            # An equality may hold over a stretch, as `loss == USD 0` does. Then its edge is the answer.
            if side(at_a) != side(at_b):
                return _boundary(
                    lambda x: side(gap(x)) == 0, *((a, b) if side(at_a) == 0 else (b, a)), is_whole
                )
    if failure and not found:
        raise failure
    how = "holds at both ends" if side(next(iter(found.values()))) == 0 else "holds at neither end"
    message = (
        f"the range holds no answer for {vary}: the test {how}, and the same at {_SCAN - 2} points between"
    )
    if failure:
        reason = failure.diagnostics[0].message
        message = f"no answer for {vary} was found, and part of the range cannot be computed: {reason}"
    raise Fault("no-answer", message, "narrow the range" if failure else "widen the range", "between")

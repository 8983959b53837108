"""Goal seeking: a root, or the boundary at which a test changes."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from credit_dsl.base.errors import CreditError, Fault
from credit_dsl.base.units import HALF_CENT
from credit_dsl.formulas.evaluation import Closure
from credit_dsl.graph.cells import Failure, unwrap
from credit_dsl.graph.replay import Memo
from credit_dsl.models.numerics.roots import find_root
from credit_dsl.schema.members import UnitOf, measure
from credit_dsl.terms.goals import Solve, Until

_SCAN = 17
_PRECISION = 1e-12
# A solve inside another runs again for each of the outer one's probes, so a chain of them multiplies.
MOST_PROBES = 250_000


class _Nesting(NamedTuple):
    # The probes that the outermost solve, with all the solves inside it, may still make.
    probes_left: list[int]
    # How many probes the solves around this one are bound to take between them.
    least: float


_nesting: ContextVar[_Nesting | None] = ContextVar("nesting", default=None)


class _TooManyProbes(Exception):
    """It is no CreditError, so that no inner solve takes it for a point that cannot be computed."""


class Gap:
    """What `until` gives at a value of the input: the gap between an equality's sides, or a test's truth."""

    def __init__(self, until: Closure, probes_left: list[int]) -> None:
        self._until, self._probes_left = until, probes_left
        self._memo: Memo = {}
        self._known: dict[float, float | bool | Failure] = {}

    def at_all(self, points: list[float]) -> dict[float, float | bool | Failure]:
        """The points share one run of a waterfall, and whatever else does not depend on the input."""
        new = [each for each in dict.fromkeys(points) if each not in self._known]
        self._probes_left[0] -= len(new)
        if self._probes_left[0] < 0:
            raise _TooManyProbes
        if new:
            self._known |= zip(new, self._until.map([[each] for each in new], self._memo), strict=True)
        return {each: self._known[each] for each in points}

    def __call__(self, point: float) -> float | bool:
        gap: float | bool = unwrap(self.at_all([point])[point])
        return gap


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
    gaps = gap.at_all(points)
    failure = next((CreditError(*each.causes) for each in gaps.values() if isinstance(each, Failure)), None)
    return {point: each for point, each in gaps.items() if not isinstance(each, Failure)}, failure


def _attempts(gap: Gap, ends: list[float], inner: list[float], is_whole: bool) -> Iterator[list[float]]:
    """The points to try, in ever larger sets. The last adds the edges of what can be computed."""
    yield ends
    yield inner

    def computes(point: float) -> bool:
        return not isinstance(gap.at_all([point])[point], Failure)

    edges = [
        _boundary(computes, *((a, b) if computes(a) else (b, a)), is_whole)
        for a, b in pairwise(inner)
        if computes(a) != computes(b)
    ]
    if edges:
        yield sorted([*inner, *edges], reverse=ends[0] > ends[1])


def _least_probes(between: tuple[float, ...], until: Until) -> float:
    """A test's boundary is found by halving the range. A root may take only the two ends and one more."""
    if not until.is_test:
        return 3
    return math.log2(abs(between[1] - between[0]) + 1) + 2 if until.is_whole else -math.log2(_PRECISION)


@measure(Solve, UnitOf("between"), headline=True)
def value(vary: str, between: tuple[float, ...], until: Until) -> float:
    """The input's value at the root, or at the boundary on the side where the test holds."""
    outer = _nesting.get()
    left, least = outer or ([MOST_PROBES], 1.0)
    token = _nesting.set(nesting := _Nesting(left, least * _least_probes(between, until)))
    try:
        if nesting.least > MOST_PROBES:
            raise _TooManyProbes
        return _search(vary, between, Gap(until.function, left), until.is_whole, until.is_money)
    except _TooManyProbes:
        if outer:
            raise
        message = f"with the solves that it reads, this needs more than {MOST_PROBES:,} probes"
        hint = "each probe runs the inner solves again: give one of their inputs a fixed value"
        raise Fault("limit", message, hint, "until") from None
    finally:
        _nesting.reset(token)


def _search(vary: str, between: tuple[float, ...], gap: Gap, is_whole: bool, is_money: bool) -> float:
    def side(result: float | bool) -> int:
        if isinstance(result, bool | np.bool_):
            return int(not result)
        return 0 if abs(result) < HALF_CENT * is_money or result == 0 else int(np.sign(result))

    inner = np.linspace(between[0], between[1], _SCAN)
    # Try the two ends first. If they are on the same side, an answer may still lie between them.
    for points in _attempts(gap, list(between), (np.round(inner) if is_whole else inner).tolist(), is_whole):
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

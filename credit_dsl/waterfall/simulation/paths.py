"""Evaluate expressions on a deal over simulated paths, a batch at a time.

Expressions that are asked together share one pass over the paths. The batches of a recent pass are also kept,
up to `MOST_KEPT` bytes in all, so that an expression which is asked later finds the deal already run.
"""

from __future__ import annotations

import threading
import weakref
from collections.abc import Hashable, Sequence
from contextlib import closing
from typing import NamedTuple

import numpy as np
from attrs import frozen

from credit_dsl.base.errors import CreditError, Fault
from credit_dsl.base.progress import tracked
from credit_dsl.base.units import BASIS_POINT
from credit_dsl.formulas.evaluation import Closure, computed_together
from credit_dsl.graph.cells import unwrap
from credit_dsl.graph.replay import Memo, bytes_in
from credit_dsl.models.numerics.arrays import Floats, Integers
from credit_dsl.waterfall.collateral.flows import PoolFlows
from credit_dsl.waterfall.collateral.projection import Loans
from credit_dsl.waterfall.collateral.purchases import Purchases
from credit_dsl.waterfall.simulation.draws import BLOCK, Draws, Experiment
from credit_dsl.waterfall.simulation.pickling import dumps
from credit_dsl.workers import jobs

DEFAULT01_BUMP = 10 * BASIS_POINT
MOST_KEPT = 400_000_000
# For one pool.
_MOST_PASSES = 3

# The model, the pools and the purchases of the simulation, then those of each what-if inside the expression.
Setups = Sequence[tuple[Draws, Sequence[Loans | Purchases]]]


class Expression(NamedTuple):
    """An expression, as a function of some pools' flows."""

    function: Closure
    # For each parameter, a setup and one of its pools.
    picks: Sequence[tuple[int, int]]


class _Batch(NamedTuple):
    # The column of each path. Paths with like defaults stand together, so that blocks take the same branches.
    columns: Integers
    flows: list[list[PoolFlows]]
    memo: Memo

    @property
    def nbytes(self) -> int:
        return bytes_in(self.memo) + sum(each.nbytes for pools in self.flows for each in pools)


class _Pass:
    """Batches begin at the same paths wherever they run, so workers give the same bits."""

    def __init__(self, setups: Setups, shift: float) -> None:
        self._given, self.paths = (setups, shift), setups[0][0].paths
        self._experiments = [Experiment(draws, pools, shift) for draws, pools in setups]
        self.size = BLOCK * min(each.blocks_in_batch for each in self._experiments)
        self.kept: dict[int, _Batch] = {}

    def __reduce__(self) -> tuple[type[_Pass], tuple[Setups, float]]:
        return _Pass, self._given

    def batch(self, start: int) -> _Batch:
        if kept := self.kept.get(start):
            return kept
        paths = min(self.size, self.paths - start)
        defaults = [each.defaults(start, paths) for each in self._experiments]
        columns = np.bincount(defaults[0].path, minlength=paths).argsort(kind="stable").argsort()
        flows = [
            each.flows(start, own, columns) for each, own in zip(self._experiments, defaults, strict=True)
        ]
        return _Batch(columns, flows, {})


def _answers(batch: _Batch, expressions: Sequence[Expression]) -> Floats:
    """A row for each expression and a column for each path."""
    values = np.empty((len(expressions), len(batch.columns)))
    for row, (function, picks) in enumerate(expressions):
        with np.errstate(all="ignore"):
            (found,) = function.map([[batch.flows[setup][pool] for setup, pool in picks]], batch.memo)
        values[row] = unwrap(found)
    return values[:, batch.columns]


def _identity(setups: Setups) -> list[tuple[int, ...]]:
    """The graph hands out the same objects for as long as their inputs have not changed."""
    return [(id(draws), *map(id, pools)) for draws, pools in setups]


class _Recent:
    """The passes that were used last, oldest first. Each is forgotten when the loans that it is for are."""

    def __init__(self) -> None:
        self._passes: dict[Hashable, weakref.ref[_Pass]] = {}
        self._lock = threading.Lock()

    def find(self, setups: Setups, shift: float) -> _Pass:
        first = setups[0][1][0]
        assert isinstance(first, Loans), "pools come before purchases"
        owner = first.passes
        key = (shift, *_identity(setups))
        found = owner.pop(key, None)
        found = found if isinstance(found, _Pass) else _Pass(setups, shift)
        for old in list(owner)[:-_MOST_PASSES]:
            owner.pop(old, None)
        owner[key] = found
        with self._lock:
            others = {k: each for k, each in self._passes.items() if each() not in (None, found)}
            self._passes = others | {key: weakref.ref(found)}
        return found

    def keep(self, own: _Pass, start: int, batch: _Batch) -> None:
        """Keep a batch if there is room for it, once older passes have given up theirs."""
        with self._lock:
            own.kept[start] = batch
            passes = [found for each in self._passes.values() if (found := each())]
            sizes = [sum(kept.nbytes for kept in list(each.kept.values())) for each in passes]
            excess = sum(sizes) - MOST_KEPT
            for each, size in zip(passes, sizes, strict=True):
                if excess > 0 and each is not own:
                    each.kept, excess = {}, excess - size
            if excess > 0:
                del own.kept[start]


_recent = _Recent()


@frozen
class _Job:
    """What a worker is sent."""

    paths: _Pass
    expressions: Sequence[Expression]

    def __call__(self, starts: Sequence[int]) -> list[Floats] | None:
        """None if a batch fails, because only the book can say where in the file."""
        try:
            return [_answers(self.paths.batch(start), self.expressions) for start in starts]
        except (CreditError, Fault, ArithmeticError):
            return None


def _run(expressions: Sequence[Expression], setups: Setups, shift: float, label: str) -> Floats:
    own, workers = _recent.find(setups, shift), jobs.current.get()
    results, starts = np.empty((len(expressions), own.paths)), range(0, own.paths, own.size)

    def here(start: int) -> Floats:
        values = _answers(batch := own.batch(start), expressions)
        _recent.keep(own, start, batch)
        return values

    if workers and len(starts) > 1 and len(own.kept) < len(starts):
        with closing(jobs.map_in_parts(workers, dumps(_Job(own, expressions)), starts, label)) as parts:
            for part, batches in parts:
                results[:, part[0] : part[-1] + own.size] = np.hstack(batches or list(map(here, part)))
    else:
        for start in tracked(starts, label):
            results[:, start : start + own.size] = here(start)
    return results


class Paths:
    """An expression's value on each path."""

    def __init__(self, values: Floats) -> None:
        self.values = values


class Request(NamedTuple):
    function: Closure
    setups: Setups
    picks: Sequence[tuple[int, int]]
    # The result is then the change on each path for 1bp more of default probability.
    bumped: bool
    label: str


def _sample_all(requests: Sequence[Request]) -> list[Paths]:
    groups: dict[Hashable, list[int]] = {}
    for number, each in enumerate(requests):
        if len({draws.paths for draws, _ in each.setups}) > 1:
            raise Fault(
                "not-simulated", "a what-if here changes the number of paths", "put it outside the brackets"
            )
        groups.setdefault((each.bumped, *_identity(each.setups)), []).append(number)
    results: dict[int, Floats] = {}
    for numbers in groups.values():
        _, setups, _, bumped, label = requests[numbers[0]]
        expressions = [Expression(requests[n].function, requests[n].picks) for n in numbers]
        if bumped:
            up, down = (
                _run(expressions, setups, shift, label) for shift in (DEFAULT01_BUMP, -DEFAULT01_BUMP)
            )
            values = (up - down) * (BASIS_POINT / (2 * DEFAULT01_BUMP))
        else:
            values = _run(expressions, setups, 0.0, label)
        results |= zip(numbers, values, strict=True)
    return [Paths(results[number]) for number in range(len(requests))]


@computed_together(lambda calls: _sample_all([Request(*each) for each in calls]))
def sample(
    function: Closure, setups: Setups, picks: Sequence[tuple[int, int]], bumped: bool, label: str
) -> Paths:
    return _sample_all([Request(function, setups, picks, bumped, label)])[0]

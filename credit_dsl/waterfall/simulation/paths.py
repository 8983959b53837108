"""Evaluate an expression on a deal over simulated paths, a batch at a time."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np

from credit_dsl.base.errors import CreditError, Fault
from credit_dsl.base.progress import tracked
from credit_dsl.base.units import BASIS_POINT
from credit_dsl.models.dependence.base import Marginals, Model
from credit_dsl.models.dependence.default_draws import by_obligor
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.waterfall.collateral.flows import PoolFlows
from credit_dsl.waterfall.simulation.pickling import dumps
from credit_dsl.workers import jobs

DEFAULT01_BUMP = 10 * BASIS_POINT
MOST_LOANS = 200_000
# Each block of paths has a random stream of its own, so a path is the same however many are run with it.
_BLOCK = 256
# A batch is as many blocks as keep its arrays small: periods by paths, and one item for each default.
_MOST_PATHS, _MOST_CELLS, _MOST_DEFAULTS = 2**13, 2**18, 2**21


class Draws(NamedTuple):
    model: Model
    paths: int
    seed: int


def _bumped(probabilities: Floats, years: Floats, shift: float) -> Floats:
    """Scale each line's hazard rates so that its average yearly default probability moves by `shift`."""
    with np.errstate(divide="ignore", invalid="ignore"):
        hazard = -np.log1p(-probabilities)
        at_risk = years[np.argmax(probabilities == probabilities[:, -1:], axis=1)]
        yearly = -np.expm1(-hazard[:, -1] / at_risk)
        if (yearly + shift < -1e-12).any() or not yearly.all() or (yearly + shift >= 1).any():
            message = (
                "default01 moves each loan's yearly default probability by 10bp, and one has no room to move"
            )
            raise Fault("out-of-range", message, "keep each between 10bp and 99.9%", "deal")
        scale = np.log1p(-np.maximum(yearly + shift, 0.0)) / np.log1p(-yearly)
    return np.asarray(-np.expm1(-hazard * scale[:, None]))


class _Experiment:
    """The loans of some pools, which default together on one grid of periods."""

    def __init__(self, draws: Draws, pools: Sequence[Any], shift: float) -> None:
        self.pools, self.seed = pools, draws.seed
        self.months = math.gcd(*(pool.months for pool in pools))
        own = [pool.default_probabilities() for pool in pools]
        if shift:
            years = [
                np.arange(1, each.shape[1] + 1) * pool.months / 12
                for pool, each in zip(pools, own, strict=True)
            ]
            own = [_bumped(each, times, shift) for each, times in zip(own, years, strict=True)]
        fine = [
            np.repeat(each, pool.months // self.months, axis=1) for pool, each in zip(pools, own, strict=True)
        ]
        periods = max(each.shape[1] for each in fine)
        probabilities = np.vstack(
            [np.pad(each, ((0, 0), (0, periods - each.shape[1])), "edge") for each in fine]
        )
        counts = np.concatenate([pool.counts for pool in pools]).astype(np.int64)
        if counts.sum() > MOST_LOANS:
            message = f"the deal has {counts.sum():,} loans, and a simulation takes at most {MOST_LOANS:,}"
            raise Fault("limit", message, "use fewer, larger loans", "deal")
        self.first_lines = np.cumsum([0, *(len(each) for each in own)])
        obligors = [name and (name, pool.months) for pool in pools for name in pool.obligors]
        sizes = np.concatenate([pool.lines.size for pool in pools])
        names = Marginals(
            times=np.arange(1, periods + 1) * self.months / 12,
            probabilities=probabilities.T,
            counts=counts,
            weights=sizes / sizes.sum() / counts,
            recoveries=np.concatenate([pool.lines.recovery for pool in pools]),
            deviations=np.zeros(len(counts)),
            labels=tuple(label for pool in pools for label in pool.labels),
        )
        self.draw = by_obligor(draws.model, names, obligors)
        paths = min(_MOST_PATHS, _MOST_CELLS / periods, _MOST_DEFAULTS / (1 + counts @ probabilities[:, -1]))
        self.blocks_in_batch = max(int(paths) // _BLOCK, 1)

    def flows(self, start: int, paths: int) -> list[PoolFlows]:
        """Each pool's flows on the paths from `start`, which is the first of a block."""
        drawn = []
        for offset in range(0, paths, _BLOCK):
            stream = np.random.SeedSequence(self.seed, spawn_key=((start + offset) // _BLOCK,))
            path, line, period = self.draw(np.random.Generator(np.random.SFC64(stream)), _BLOCK)
            wanted = np.searchsorted(path, paths - offset)
            drawn.append((path[:wanted] + offset, line[:wanted], period[:wanted]))
        path, line, period = map(np.concatenate, zip(*drawn, strict=True))
        if len(self.pools) == 1:
            return [self.pools[0].path_flows(paths, path, line, period)]
        found = []
        for pool, first, beyond in zip(self.pools, self.first_lines, self.first_lines[1:], strict=False):
            own = (line >= first) & (line < beyond)
            found.append(
                pool.path_flows(paths, path[own], line[own] - first, period[own] * self.months // pool.months)
            )
        return found


Setups = Sequence[tuple[Draws, Sequence[Any]]]
Picks = Sequence[tuple[int, int]]


class _Run:
    """Batches begin at the same paths wherever they run, so workers give the same bits."""

    def __init__(self, function: Callable[..., Any], setups: Setups, picks: Picks, shift: float) -> None:
        self._given = function, setups, picks, shift
        self._function, self._picks, self.paths = function, picks, setups[0][0].paths
        self._experiments = [_Experiment(draws, pools, shift) for draws, pools in setups]
        self.batch = _BLOCK * min(each.blocks_in_batch for each in self._experiments)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Run, self._given

    def values(self, start: int) -> Floats:
        values = np.empty(min(self.batch, self.paths - start))
        with np.errstate(all="ignore"):
            flows = [each.flows(start, len(values)) for each in self._experiments]
            values[:] = self._function(*(flows[setup][pool] for setup, pool in self._picks))
        return values

    def __call__(self, starts: Sequence[int]) -> list[Floats] | None:
        """On a worker. None if a batch fails: only the book can say where in the file."""
        try:
            return [self.values(start) for start in starts]
        except (CreditError, Fault, ArithmeticError):
            return None


def _run(function: Callable[..., Any], setups: Setups, picks: Picks, shift: float, label: str) -> Floats:
    run, workers = _Run(function, setups, picks, shift), jobs.current.get()
    results, starts = np.empty(run.paths), range(0, run.paths, run.batch)
    if workers and len(starts) > 1:
        with closing(jobs.map_in_parts(workers, dumps(run), starts, label)) as parts:
            for part, batches in parts:
                results[part[0] : part[-1] + run.batch] = np.concatenate(
                    batches or list(map(run.values, part))
                )
    else:
        for start in tracked(starts, label):
            results[start : start + run.batch] = run.values(start)
    return results


class Paths:
    """An expression's value on each path."""

    def __init__(self, values: Floats) -> None:
        self.values = values


def sample(function: Callable[..., Any], setups: Setups, picks: Picks, bumped: bool, label: str) -> Paths:
    """`picks` has a setup and one of its pools for each parameter of the function.

    If `bumped`, the result is the change on each path for 1bp more of default probability.
    """
    if len({draws.paths for draws, _ in setups}) > 1:
        raise Fault(
            "not-simulated", "a what-if here changes the number of paths", "put it outside the brackets"
        )
    if not bumped:
        return Paths(_run(function, setups, picks, 0.0, label))
    up, down = (_run(function, setups, picks, shift, label) for shift in (DEFAULT01_BUMP, -DEFAULT01_BUMP))
    return Paths((up - down) * (BASIS_POINT / (2 * DEFAULT01_BUMP)))

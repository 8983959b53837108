"""Draw correlated defaults for the loans of some pools, and give each pool's flows on those paths."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from attrs import frozen

from credit_dsl.base.errors import Fault
from credit_dsl.models.dependence.base import Marginals, Model, SimulatedDefaults
from credit_dsl.models.dependence.default_draws import by_obligor
from credit_dsl.models.numerics.arrays import Floats, Integers
from credit_dsl.waterfall.collateral.flows import PoolFlows
from credit_dsl.waterfall.collateral.projection import Loans

MOST_LOANS = 200_000
# Each block of paths has a random stream of its own, so a path is the same however many are run with it.
BLOCK = 256
# A batch is as many blocks as keep its arrays small: periods by paths, and one item for each default.
_MOST_PATHS, _MOST_CELLS, _MOST_DEFAULTS = 2**13, 2**18, 2**21


@frozen
class Draws:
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


class Experiment:
    """The loans of some pools, which default together on one grid of periods."""

    def __init__(self, draws: Draws, pools: Sequence[Loans], shift: float) -> None:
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
        self.blocks_in_batch = max(int(paths) // BLOCK, 1)

    def defaults(self, start: int, paths: int) -> SimulatedDefaults:
        """The defaults on the paths from `start`, which is the first of a block."""
        drawn = []
        for offset in range(0, paths, BLOCK):
            stream = np.random.SeedSequence(self.seed, spawn_key=((start + offset) // BLOCK,))
            path, line, period = self.draw(np.random.Generator(np.random.SFC64(stream)), BLOCK)
            wanted = np.searchsorted(path, paths - offset)
            drawn.append((path[:wanted] + offset, line[:wanted], period[:wanted]))
        return SimulatedDefaults(*map(np.concatenate, zip(*drawn, strict=True)))

    def flows(self, defaults: SimulatedDefaults, columns: Integers) -> list[PoolFlows]:
        """Each pool's flows, with each path in the column that is given for it."""
        path, line, period = defaults
        if len(self.pools) == 1:
            return [self.pools[0].path_flows(columns, path, line, period)]
        found = []
        for pool, first, beyond in zip(self.pools, self.first_lines, self.first_lines[1:], strict=False):
            own = (line >= first) & (line < beyond)
            periods = period[own] * self.months // pool.months
            found.append(pool.path_flows(columns, path[own], line[own] - first, periods))
        return found

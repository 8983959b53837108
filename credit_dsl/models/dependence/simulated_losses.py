"""The loss distribution of any model that can draw defaults."""

from __future__ import annotations

import numpy as np
from attrs import frozen

from credit_dsl.models.dependence.base import Marginals, Model, SimulatedDefaults
from credit_dsl.models.dependence.loss_lattice import lattice_for
from credit_dsl.models.dependence.losses import Distribution
from credit_dsl.models.dependence.random_recovery import refuse_random_recovery
from credit_dsl.models.numerics.arrays import Floats, Integers

_BLOCK_PATHS, _BLOCK_DRAWS = 2**13, 2**21


@frozen(eq=False)
class SimulatedLosses:
    loss: Distribution
    recovery: Distribution
    paths: int

    def amortised(self, attach: float, detach: float) -> Floats:
        """The expected share of a tranche that recoveries have written down from the top."""
        return self.recovery.tranche_loss(1 - detach, 1 - attach)


class Histogram:
    """The weight at each level, by time.

    A total that falls between two levels is split between them, in shares that keep its mean.
    """

    def __init__(self, levels: Floats, times: int) -> None:
        self.levels = np.unique(levels)
        self.mass = np.zeros((times, len(self.levels)))

    def add(self, time: int, totals: Floats, weights: Floats | float) -> None:
        size = len(self.levels)
        place = np.interp(totals, self.levels, np.arange(size))
        place = np.where(np.abs(place - np.rint(place)) < 1e-8, np.rint(place), place)
        below = place.astype(np.int64)
        self.mass[time] += np.bincount(below, weights * (1 + below - place), size)
        self.mass[time, 1:] += np.bincount(below, weights * (place - below), size)[:-1]

    def distribution(self) -> Distribution:
        return Distribution(self.levels, self.mass / self.mass.sum(axis=1, keepdims=True))


def _levels(amounts: Floats, counts: Integers) -> Floats:
    levels, total = lattice_for(amounts, counts).levels, amounts @ counts
    return np.append(levels[levels < total * (1 - 1e-12)], total)


def _totals(defaults: SimulatedDefaults, amounts: Floats, times: int, paths: int) -> Floats:
    cells = np.bincount(defaults.period * paths + defaults.path, amounts[defaults.group], times * paths)
    return np.cumsum(cells.reshape(times, paths), axis=0, dtype=np.float64)


def simulated_losses(model: Model, names: Marginals, paths: int, seed: int) -> SimulatedLosses:
    """Paths are drawn in blocks, and only their counts on the loss lattice are kept."""
    refuse_random_recovery(names)
    amounts = names.loss_amounts, names.recovery_amounts
    times = len(names.times)
    lost, recovered = (Histogram(_levels(each, names.counts), times) for each in amounts)
    if times:
        draw, block = model.sampler(names), max(min(_BLOCK_DRAWS // int(names.counts.sum()), _BLOCK_PATHS), 1)
        for number, start in enumerate(range(0, paths, block)):
            stream = np.random.SeedSequence(seed, spawn_key=(number,))
            defaults = draw(np.random.Generator(np.random.SFC64(stream)), block)
            for histogram, each in zip((lost, recovered), amounts, strict=True):
                for time, totals in enumerate(_totals(defaults, each, times, block)):
                    histogram.add(time, totals[: paths - start], 1.0)
    return SimulatedLosses(lost.distribution(), recovered.distribution(), paths)

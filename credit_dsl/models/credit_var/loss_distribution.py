"""The losses that a portfolio may have at one horizon, in money, and how likely each is."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np
from attrs import frozen

from credit_dsl.base.errors import Fault
from credit_dsl.models.numerics.arrays import Floats

# Losses closer than this share of the portfolio are the same loss, added up in different orders.
SAME_LOSS = 1e-12
_MOST_LEVELS = 2**18
# The same allowance for probabilities, so that a level of 98% is reached by a probability of 1 - 2%.
_SAME_CHANCE = 1e-11
_FEWEST_IN_TAIL = 10


@frozen(eq=False, kw_only=True)
class DiscreteDistribution:
    """Build it with `tabulated` or `sampled`. A loss may be negative."""

    # Distinct, and in order.
    levels: Floats
    mass: Floats
    # What a tranche's attachment points are shares of.
    size: float
    # If simulated: how many paths, and at each level the sum of the squares of its paths' probabilities.
    paths: int = 0
    squares: Floats | None = None

    def mean(self) -> float:
        return float(self.mass @ self.levels)

    def deviation(self) -> float:
        return math.sqrt(self.mass @ (self.levels - self.mean()) ** 2)

    def beyond(self) -> Floats:
        """The probability of a loss above each level. Summing from the top keeps a far tail accurate."""
        return np.append(np.cumsum(self.mass[:0:-1])[::-1], 0.0)

    def _reaching(self, level: float) -> float:
        return float(self.levels[np.argmax(self.beyond() <= max(1 - level, 0.0) * (1 + _SAME_CHANCE))])

    def quantile(self, level: float) -> float:
        """The least loss that is not exceeded with that probability."""
        found = self._reaching(level)
        if self.squares is not None:
            tail = self.levels >= found
            if self.mass[tail].sum() ** 2 < (_FEWEST_IN_TAIL - 1e-6) * self.squares[tail].sum():
                message = f"fewer than {_FEWEST_IN_TAIL} of the {self.paths:,} paths reach this quantile"
                raise Fault("limit", message, "use more paths, or a lower level")
        return found

    def excess(self, amount: float) -> float:
        """E[max(loss - amount, 0)]"""
        return float(self.mass @ np.maximum(self.levels - amount, 0.0))

    def shortfall(self, level: float) -> float:
        """The mean of the worst 1 - level of outcomes, which takes only part of any mass at the quantile."""
        quantile = self.quantile(level)
        return quantile + self.excess(quantile) / (1 - level)

    def above(self, amount: float) -> Floats:
        return (self.levels > amount + SAME_LOSS * self.size).astype(float)

    def exceedance(self, amount: float) -> float:
        return min(float(self.mass @ self.above(amount)), 1.0)

    def tranche_loss(self, low: float, high: float) -> float:
        """The expected share that is lost of the tranche between two amounts."""
        return float(self.mass @ (np.clip(self.levels, low, high) - low)) / (high - low)

    def error(self, values: Floats) -> float:
        """The standard error of the mean of something that has these values at the levels."""
        if self.squares is None:
            return 0.0
        variance = float(self.squares @ values**2 - (self.mass @ values) ** 2 / self.paths)
        return math.sqrt(max(variance, 0.0) * self.paths / (self.paths - 1))

    def quantile_error(self, level: float) -> float:
        """A quarter of the range of quantiles within two standard errors of the tail's probability."""
        quantile = self.quantile(level)
        if self.squares is None:
            return 0.0
        error = 2 * self.error(self.above(quantile))
        return (self._reaching(level + error) - self._reaching(level - error)) / 4


def _merged(losses: Floats, size: float, *columns: Floats) -> list[Floats]:
    order = np.argsort(losses, kind="stable")
    starts = np.flatnonzero(np.diff(losses[order], prepend=-np.inf) > SAME_LOSS * size)
    return [losses[order][starts], *(np.add.reduceat(each[order], starts) for each in columns)]


def tabulated(losses: Floats, probabilities: Floats, size: float) -> DiscreteDistribution:
    """An exact distribution. The losses may repeat, and be in any order."""
    possible = probabilities > 0
    levels, mass = _merged(losses[possible], size, probabilities[possible])
    return DiscreteDistribution(levels=levels, mass=mass, size=size)


class LossTally:
    """Gathers simulated losses, in memory that does not grow with the number of paths."""

    def __init__(self, size: float) -> None:
        self._size, self._paths, self._held = size, 0, 0
        # Losses, with the sums of their weights and of the weights' squares.
        self._parts: list[list[Floats]] = []

    def add(self, losses: Floats, weights: Floats | None = None) -> None:
        """A loss for each path of a block. `weights` are likelihood ratios, whose mean is about one."""
        weights = np.ones(len(losses)) if weights is None else weights
        self._parts.append([losses, weights, weights**2])
        self._paths, self._held = self._paths + len(losses), self._held + len(losses)
        if self._held > 2 * _MOST_LEVELS:
            self._merge()

    def _merge(self) -> None:
        losses, *sums = map(np.concatenate, zip(*self._parts, strict=True))
        levels, weights, squares = _merged(losses, self._size, *sums)
        if len(levels) > _MOST_LEVELS:
            # Neighbouring losses are merged at their mean.
            bins = ((levels - levels[0]) * (_MOST_LEVELS / 2 / (levels[-1] - levels[0]))).astype(np.int64)
            columns = (levels * weights, weights, squares)
            used = np.bincount(bins, weights) > 0
            moments, weights, squares = (np.bincount(bins, each).astype(float)[used] for each in columns)
            levels = moments / weights
        self._parts, self._held = [[levels, weights, squares]], len(levels)

    def distribution(self) -> DiscreteDistribution:
        self._merge()
        (levels, weights, squares), paths = self._parts[0], self._paths
        return DiscreteDistribution(
            levels=levels, mass=weights / paths, size=self._size, paths=paths, squares=squares / paths**2
        )


def sampled(blocks: Iterable[Floats], size: float) -> DiscreteDistribution:
    """Each block has a loss for each of its paths."""
    tally = LossTally(size)
    for losses in blocks:
        tally.add(losses)
    return tally.distribution()

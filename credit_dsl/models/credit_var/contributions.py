"""Each group's contribution, in money, to a portfolio's loss at one horizon."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol

import numpy as np
from attrs import frozen

from credit_dsl.models.credit_var.creditrisk_plus import Bands
from credit_dsl.models.credit_var.loss_distribution import (
    SAME_LOSS,
    DiscreteDistribution,
    LossTally,
    tabulated,
)
from credit_dsl.models.dependence.base import Draw
from credit_dsl.models.dependence.loss_lattice import lattice_for
from credit_dsl.models.numerics.arrays import Floats, Integers
from credit_dsl.models.numerics.random_blocks import seeded_blocks

# Paths times names in a block.
_BLOCK = 2**20


class Contributions(Protocol):
    """Each method gives an item for each group."""

    def means(self) -> Floats: ...

    def covariances(self) -> Floats:
        """The covariance of each group's loss with the portfolio's."""

    def shortfalls(self, level: float) -> Floats:
        """The mean loss in the portfolio's worst outcomes."""


class Tail(NamedTuple):
    """The worst outcomes: those above a quantile, and a share of those at it."""

    quantile: float
    share: float
    margin: float

    def membership(self, losses: Floats) -> Floats:
        """The share of each of these losses' probability that lies in the tail."""
        return np.where(abs(losses - self.quantile) <= self.margin, self.share, losses > self.quantile)


def tail_of(distribution: DiscreteDistribution, level: float) -> Tail:
    quantile = DiscreteDistribution.quantile(distribution, level)
    at = np.searchsorted(distribution.levels, quantile)
    share = (1 - level - distribution.beyond()[at]) / distribution.mass[at]
    return Tail(quantile, max(float(share), 0.0), SAME_LOSS * distribution.size)


@frozen(eq=False)
class IndependentContributions:
    """Exact contributions, for names that are independent in each state of the factors."""

    # By state and group.
    probabilities: Floats
    weights: Floats
    counts: Integers
    amounts: Floats

    def means(self) -> Floats:
        return self.weights @ self.probabilities * self.counts * self.amounts

    def covariances(self) -> Floats:
        p, totals = self.probabilities, self.counts * self.amounts
        centred = p @ totals - self.means().sum()
        found: Floats = self.weights @ (p * (1 - p)) * self.amounts + (self.weights * centred) @ p
        return totals * found

    def shortfalls(self, level: float) -> Floats:
        from credit_dsl.models.credit_var.contribution_kernel import tail_defaults
        from credit_dsl.models.dependence.loss_kernel import mix

        lattice = lattice_for(self.amounts, self.counts)
        levels, steps = lattice.levels, lattice.steps
        terms = np.ascontiguousarray(self.probabilities), self.weights, self.counts, steps, lattice.excess
        tail = tail_of(tabulated(levels, mix(*terms, len(levels)), levels.max()), level)
        by_step, by_more = tail_defaults(*terms, tail.membership(levels))
        found: Floats = by_step * levels[steps] + by_more * levels[np.minimum(steps + 1, len(levels) - 1)]
        return found * self.counts / (1 - level)


@frozen(eq=False)
class SectorContributions:
    """Exact contributions under CreditRisk+."""

    bands: Bands
    distribution: DiscreteDistribution
    # The original spreadsheet allocates risk by rounded losses, but at the default rates as they were given.
    as_spreadsheet: bool = False

    def means(self) -> Floats:
        found: Floats = self.bands.rates.sum(axis=1)
        return found * self.bands.steps * self.bands.unit

    def covariances(self) -> Floats:
        kept = self.bands.kept
        return self.bands.covariances() / np.where(self.as_spreadsheet & (kept > 0), kept, 1.0)

    def shortfalls(self, level: float) -> Floats:
        tail = tail_of(self.distribution, level)
        return self.bands.in_tail(tail.quantile, tail.share) / (1 - level)


# Takes a generator and a number of paths. Gives the losses by path and group, and each path's likelihood
# ratio.
DrawLosses = Callable[[np.random.Generator, int], tuple[Floats, Floats]]


def plain_losses(draw: Draw, amounts: Floats) -> DrawLosses:
    def losses(generator: np.random.Generator, paths: int) -> tuple[Floats, Floats]:
        defaults, groups = draw(generator, paths), len(amounts)
        counts = np.bincount(defaults.path * groups + defaults.group, minlength=paths * groups)
        return counts.reshape(paths, groups) * amounts, np.ones(paths)

    return losses


@frozen(eq=False, slots=False, kw_only=True)
class SampledContributions:
    """Simulated contributions.

    To save memory, only the distribution of the total loss is kept. The same paths are drawn again to
    allocate it.
    """

    draw: DrawLosses
    paths: int
    seed: int
    names: int
    size: float

    def _blocks(self) -> Iterator[tuple[Floats, Floats]]:
        block = min(max(_BLOCK // self.names, 1), 2**14)
        for generator, paths in seeded_blocks(self.paths, self.seed, block):
            yield self.draw(generator, paths)

    @functools.cached_property
    def distribution(self) -> DiscreteDistribution:
        tally = LossTally(self.size)
        for losses, ratios in self._blocks():
            tally.add(losses.sum(axis=1), ratios)
        return tally.distribution()

    def _expected(self, payoff: Callable[[Floats], Floats]) -> Floats:
        """E[a group's loss times a function of the portfolio's]"""
        sums = ((ratios * payoff(losses.sum(axis=1))) @ losses for losses, ratios in self._blocks())
        return functools.reduce(np.add, sums) / self.paths

    def means(self) -> Floats:
        return self._expected(np.ones_like)

    def covariances(self) -> Floats:
        mean = self.distribution.mean()
        return self._expected(lambda total: total - mean)

    def shortfalls(self, level: float) -> Floats:
        return self._expected(tail_of(self.distribution, level).membership) / (1 - level)

"""The distribution of a portfolio's loss, and of its recoveries, at each of several times."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from attrs import frozen

from credit_dsl.models.arrays import Floats, Integers
from credit_dsl.models.loss_lattice import lattice_for

# From default probabilities and the number of names, to conditional probabilities and their weights.
States = Callable[[Floats, int], tuple[Floats, Floats]]


class Distribution(NamedTuple):
    levels: Floats
    # A row for each time.
    mass: Floats

    def slice(self, low: float, high: float) -> Floats:
        """The expected share of the slice from `low` to `high` that is used up, at each time."""
        return self.mass @ ((np.clip(self.levels, low, high) - low) / (high - low))


@frozen(eq=False, slots=False)
class PortfolioLosses:
    """Groups of names that are alike. Amounts are for one name, as fractions of the portfolio."""

    # A row for each time, a column for each group.
    probabilities: Floats
    counts: Integers
    lost: Floats
    recovered: Floats
    states: States

    def _distribution(self, amounts: Floats) -> Distribution:
        from credit_dsl.models.loss_kernel import mix

        lattice, names = lattice_for(amounts, self.counts), int(self.counts.sum())
        mass = [
            mix(*self.states(row, names), self.counts, lattice.steps, lattice.excess, len(lattice.levels))
            for row in self.probabilities
        ]
        return Distribution(lattice.levels, np.array(mass).reshape(-1, len(lattice.levels)))

    @functools.cached_property
    def loss(self) -> Distribution:
        return self._distribution(self.lost)

    @functools.cached_property
    def recovery(self) -> Distribution:
        """Only the most senior tranches need this."""
        ratio = self.recovered.sum() / self.lost.sum() if self.lost.any() else 0.0
        if np.allclose(self.recovered, ratio * self.lost, rtol=1e-13, atol=0):
            return Distribution(self.loss.levels * ratio, self.loss.mass)
        return self._distribution(self.recovered)

    def amortised(self, attach: float, detach: float) -> Floats:
        """The expected share of a tranche that recoveries have written down from the top."""
        if detach <= 1 - self.recovered @ self.counts:
            return np.zeros(len(self.probabilities))
        return self.recovery.slice(1 - detach, 1 - attach)

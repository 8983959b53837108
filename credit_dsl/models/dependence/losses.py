"""The distribution of a portfolio's loss, and of its recoveries, at each of several times."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from attrs import frozen

from credit_dsl.models.dependence.loss_lattice import Lattice, lattice_for, shared_lattice
from credit_dsl.models.numerics.arrays import Floats, Integers

# Takes default probabilities and the number of names. Gives conditional probabilities by state, and the
# states' weights.
States = Callable[[Floats, int], tuple[Floats, Floats]]

# The error allowed in E[min(loss, K)], for any K. With it at both ends, a tranche 3% wide is out by 1e-5.
_TOLERANCE = 1.5e-7
_MOST_REFINED_POINTS = 2**18
# Above this many different names, the many small ones are summed by an Edgeworth expansion.
_MOST_EXACT_GROUPS = 1000
# A tail probability within this relative distance of a confidence level counts as reaching it.
_ROUNDING = 1e-10


class Distribution(NamedTuple):
    levels: Floats
    # A row for each time.
    mass: Floats

    def tranche_loss(self, low: float, high: float) -> Floats:
        """The expected share that is lost of the tranche from `low` to `high`, at each time."""
        return self.mass @ ((np.clip(self.levels, low, high) - low) / (high - low))

    def capped(self, caps: Floats) -> Floats:
        """E[min(loss, cap)] for each cap, at each time. The levels must be in order."""
        slices = (1 - np.cumsum(self.mass[:, :-1], axis=1)) * np.diff(self.levels)
        return np.array([np.interp(caps, self.levels, np.cumsum(np.append(0.0, row))) for row in slices])

    def quantile(self, level: float) -> Floats:
        """The least loss whose cumulative probability reaches `level`, at each time."""
        order = np.argsort(self.levels, kind="stable")
        # Summed from the top, which keeps the far tail's digits.
        at_least = np.cumsum(self.mass[:, order[:0:-1]], axis=1)
        found: Floats = self.levels[
            order[(at_least > (1 - level) * (1 + _ROUNDING) + _ROUNDING**1.5).sum(axis=1)]
        ]
        return found


@frozen(eq=False, slots=False)
class LatticeLosses:
    """Losses on groups of identical names. Amounts are for one name, as fractions of the portfolio."""

    # A row for each time, a column for each group.
    probabilities: Floats
    counts: Integers
    lost: Floats
    recovered: Floats

    def _mixed(self, probabilities: Floats, lattice: Lattice, amounts: Floats) -> tuple[Floats, float]:
        """The mass at each level at one time, and the chance that every name with an amount defaults."""
        raise NotImplementedError

    def _on_lattice(self, lattice: Lattice, amounts: Floats, probabilities: Floats) -> Distribution:
        from credit_dsl.models.dependence.loss_kernel import mix

        terms = self.counts, lattice.steps, lattice.excess, len(lattice.levels)
        mass, wiped_out = np.empty((len(probabilities), len(lattice.levels))), np.empty(len(probabilities))
        for time, row in enumerate(probabilities):
            mass[time], wiped_out[time] = self._mixed(row, lattice, amounts)
        if not lattice.excess.any():
            return Distribution(lattice.levels, mass)
        # At high correlation every name may well default. Splitting amounts between points would smear that
        # loss, so it gets an exact level of its own.
        smeared = mix(np.ones((1, len(amounts))), np.ones(1), *terms)
        mass = np.maximum(mass - np.outer(wiped_out, smeared), 0.0)
        total = amounts @ self.counts
        at = int(np.searchsorted(lattice.levels, total))
        return Distribution(np.insert(lattice.levels, at, total), np.insert(mass, at, wiped_out, axis=1))

    def _refined(self, lattice: Lattice, amounts: Floats) -> Lattice:
        """Double the lattice's points until the distribution hardly changes.

        The trial probabilities are fixed, so that both sides of a cs01 use the same lattice.
        """
        trials = np.outer([min(1.5 / self.counts.sum(), 0.5), 0.3], np.ones(len(amounts)))
        points = len(lattice.levels)
        coarse = self._on_lattice(shared_lattice(amounts, self.counts, points // 2), amounts, trials)
        while points < _MOST_REFINED_POINTS:
            fine = self._on_lattice(lattice, amounts, trials)
            if np.abs(fine.capped(fine.levels) - coarse.capped(fine.levels)).max() < _TOLERANCE:
                break
            coarse, points = fine, 2 * points
            lattice = shared_lattice(amounts, self.counts, points)
        return lattice

    def _in_order_of_risk(self, amounts: Floats) -> Distribution | None:
        return None

    def _distribution(self, amounts: Floats) -> Distribution:
        lattice = lattice_for(amounts, self.counts)
        if lattice.excess.any():
            if decided := self._in_order_of_risk(amounts):
                return decided
            if len(amounts) <= _MOST_EXACT_GROUPS:
                lattice = self._refined(lattice, amounts)
        return self._on_lattice(lattice, amounts, self.probabilities)

    @functools.cached_property
    def loss(self) -> Distribution:
        return self._distribution(self.lost)

    @functools.cached_property
    def recovery(self) -> Distribution:
        """The distribution of recoveries, which only the most senior tranches need."""
        ratio = self.recovered.sum() / self.lost.sum() if self.lost.any() else 0.0
        if np.allclose(self.recovered, ratio * self.lost, rtol=1e-13, atol=0):
            return Distribution(self.loss.levels * ratio, self.loss.mass)
        return self._distribution(self.recovered)

    def amortised(self, attach: float, detach: float) -> Floats:
        """The expected share of a tranche that recoveries have written down from the top."""
        if detach <= 1 - self.recovered @ self.counts:
            return np.zeros(len(self.probabilities))
        return self.recovery.tranche_loss(1 - detach, 1 - attach)


def all_default(conditional: Floats, counts: Integers) -> Floats:
    """The chance, in each state, that this many names of each group all default."""
    found: Floats = np.prod(conditional**counts, axis=1)
    return found


@frozen(eq=False, slots=False)
class PortfolioLosses(LatticeLosses):
    """Names that are independent in each state."""

    states: States

    def _mixed(self, probabilities: Floats, lattice: Lattice, amounts: Floats) -> tuple[Floats, float]:
        from credit_dsl.models.dependence.loss_kernel import mix, mix_many

        conditional, weights = self.states(probabilities, int(self.counts.sum()))
        size, gaps = len(lattice.levels), np.diff(lattice.levels)
        if len(amounts) > _MOST_EXACT_GROUPS and size > 1 and np.allclose(gaps, gaps[0], 1e-6, 0):
            terms = self.counts, lattice.steps, lattice.excess
            mass = mix_many(conditional, weights, *terms, np.argsort(amounts), size)
        else:
            mass = mix(conditional, weights, self.counts, lattice.steps, lattice.excess, size)
        if not lattice.excess.any():
            return mass, 0.0
        return mass, float(weights @ all_default(conditional, self.counts * (amounts > 0)))

    def _in_order_of_risk(self, amounts: Floats) -> Distribution | None:
        """The exact distribution if every state decides every default, as at a correlation of 100%.

        Else None.
        """
        losses, weights = [], []
        for row in self.probabilities:
            conditional, chances = self.states(row, int(self.counts.sum()))
            if not np.isin(conditional, (0.0, 1.0)).all():
                return None
            losses.append(conditional @ (amounts * self.counts))
            weights.append(chances)
        levels = np.unique(np.concatenate([[0.0], *losses]))
        mass = [
            np.bincount(np.searchsorted(levels, loss), chances, len(levels))
            for loss, chances in zip(losses, weights, strict=True)
        ]
        return Distribution(levels, np.array(mass, dtype=float).reshape(-1, len(levels)))

"""Moody's binomial expansion technique: fewer, larger names that default independently."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from attrs import frozen

from credit_dsl.base.errors import Fault
from credit_dsl.models.dependence.base import Label, Losses, Marginals, Model
from credit_dsl.models.dependence.default_counts import (
    CountedLosses,
    average_probability,
    binomial,
    sectors_of,
)
from credit_dsl.models.dependence.random_recovery import refuse_random_recovery
from credit_dsl.models.numerics.arrays import Floats, Integers

# The breakpoints of Moody's table, which gives a sector's diversity score from its equivalent units.
_UNITS, _SCORES = (0, 1, 3, 6, 10, 20), (0, 1, 2, 3, 4, 5)


def moodys_score(labels: Sequence[Label], counts: Integers, weights: Floats) -> float:
    units = counts * np.minimum(weights * counts.sum() / (weights @ counts), 1.0)
    return float(np.interp(np.bincount(sectors_of(labels, needed=True), units), _UNITS, _SCORES).sum())


def matching_score(names: Marginals, correlation: float) -> float:
    """The number of independent names that gives the defaulted notional its variance, at the last time."""
    p, shares = names.probabilities[-1], names.weights / (names.weights @ names.counts)
    spread, mean = shares * np.sqrt(p * (1 - p)), names.counts * shares @ p
    variance = correlation * (names.counts @ spread) ** 2 + (1 - correlation) * names.counts @ spread**2
    return float(min(mean * (1 - mean) / variance if variance else math.inf, names.counts.sum()))


@frozen
class BinomialExpansionModel(Model):
    diversity: int | None
    default_correlation: float | None

    def _diversity(self, names: Marginals) -> int:
        if self.diversity is None:
            if self.default_correlation is None:
                score = moodys_score(names.labels, names.counts, names.weights)
            else:
                score = matching_score(names, self.default_correlation) if len(names.times) else 1.0
            return max(math.floor(score + 1e-9), 1)
        if self.diversity > names.counts.sum():
            message = (
                f"diversity is {self.diversity:,}, and the portfolio has only {names.counts.sum():,} names"
            )
            raise Fault("out-of-range", message, "write at most the number of names", "model")
        return self.diversity

    def losses(self, names: Marginals) -> Losses:
        refuse_random_recovery(names)
        return CountedLosses(names, binomial(self._diversity(names), average_probability(names)))

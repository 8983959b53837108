"""Losses that follow from the number of defaults alone."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from attrs import frozen

from credit_dsl.base.errors import Fault
from credit_dsl.models.dependence.base import Label, Marginals
from credit_dsl.models.dependence.losses import Distribution
from credit_dsl.models.numerics.arrays import Floats, Integers


@frozen(eq=False)
class CountedLosses:
    """Every default takes the same share of what the portfolio can lose, and of what it can recover."""

    names: Marginals
    # By time and number of defaults.
    mass: Floats

    def _shares_of(self, fractions: Floats) -> Distribution:
        total = self.names.counts * self.names.weights @ fractions
        return Distribution(np.linspace(0.0, total, self.mass.shape[1]), self.mass)

    @property
    def loss(self) -> Distribution:
        return self._shares_of(1 - self.names.recoveries)

    def amortised(self, attach: float, detach: float) -> Floats:
        return self._shares_of(self.names.recoveries).tranche_loss(1 - detach, 1 - attach)


def alike(*values: Floats) -> bool:
    """Whether every group has the same values. Groups lie along the last axis."""
    return all(np.allclose(each, each[..., :1], rtol=1e-12, atol=0) for each in values)


def average_probability(names: Marginals) -> Floats:
    """At each time, the one default probability that keeps the expected loss."""
    sizes = names.counts * names.weights
    at_stake = sizes * (1 - names.recoveries) if (names.recoveries < 1).any() else sizes
    return np.asarray(np.minimum(names.probabilities @ at_stake / at_stake.sum(), 1.0))


def binomial(count: int, probability: Floats | float) -> Floats:
    """The probabilities of 0 to `count` defaults, along a new last axis."""
    from scipy.special import gammaln, xlog1py, xlogy

    k, p = np.arange(count + 1), np.asarray(probability)[..., None]
    ways = gammaln(count + 1) - gammaln(k + 1) - gammaln(count - k + 1)
    mass = np.exp(ways + xlogy(k, p) + xlog1py(count - k, -p))
    return np.asarray(mass / mass.sum(axis=-1, keepdims=True))


def sectors_of(labels: Sequence[Label], *, needed: bool = False) -> Integers:
    """A number for each group's sector. Unless sectors are `needed`, names that all lack one share one."""
    missing = [each.name for each in labels if each.sector is None]
    if missing and (needed or len(missing) < len(labels)):
        hint = "give every name a sector" + (
            ", or give binomial_expansion its diversity" if needed else ", or none"
        )
        raise Fault("missing-field", f"{missing[0]} has no sector", hint)
    return np.unique([each.sector or "" for each in labels], return_inverse=True)[1].astype(np.int64)

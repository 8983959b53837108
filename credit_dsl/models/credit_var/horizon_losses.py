"""A model's losses at one horizon, in money."""

from __future__ import annotations

import numpy as np
from attrs import frozen

from credit_dsl.models.credit_var.loss_distribution import DiscreteDistribution, tabulated
from credit_dsl.models.dependence.base import Losses, Marginals
from credit_dsl.models.dependence.copulas.large_pool import ContinuousDistribution, LargePoolLimit
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.models.numerics.roots import find_root

# Standard deviations beyond which a normal factor is taken not to go.
_REACH = 8.0


@frozen(eq=False, kw_only=True)
class LargePoolDistribution(DiscreteDistribution):
    """The grid of levels serves only the standard deviation and the table. The other results are exact."""

    exact: ContinuousDistribution

    def quantile(self, level: float) -> float:
        return self.size * float(self.exact.quantile(level)[0])

    def excess(self, amount: float) -> float:
        whole, capped = self.exact.capped(np.array([1.0, amount / self.size]))[0]
        return self.size * max(float(whole - capped), 0.0)

    def tranche_loss(self, low: float, high: float) -> float:
        return float(self.exact.tranche_loss(low / self.size, high / self.size)[0])

    def exceedance(self, amount: float) -> float:
        from scipy.special import ndtr

        def over(factor: float) -> float:
            return self.size * self.exact.totals[0].at(factor) - amount

        if over(-_REACH) <= 0 or over(_REACH) >= 0:
            return float(over(-_REACH) > 0)
        return float(ndtr(find_root(over, -_REACH, _REACH, xtol=1e-13)))


def in_money(losses: Losses, size: float) -> DiscreteDistribution:
    """Turn losses at a single time, as fractions of a portfolio of this size, into money."""
    loss, paths = losses.loss, getattr(losses, "paths", 0)
    found = tabulated(size * loss.levels, loss.mass[0], size)
    if isinstance(loss, ContinuousDistribution):
        return LargePoolDistribution(levels=found.levels, mass=found.mass, size=size, exact=loss)
    squares = found.mass / paths if paths else None
    return DiscreteDistribution(levels=found.levels, mass=found.mass, size=size, paths=paths, squares=squares)


@frozen(eq=False)
class LargePoolContributions:
    """Contributions where the factor alone decides each group's loss."""

    model: LargePoolLimit
    names: Marginals
    # Each group's loss if it all defaults.
    totals: Floats

    def _below(self, edge: float, *, times_centred_loss: bool = False) -> Floats:
        from scipy.integrate import quad_vec

        mean = self.means().sum()

        def density(factor: float) -> Floats:
            losses = self.model.at_factor(self.names, factor)[0] * self.totals
            weight = np.exp(-(factor**2) / 2) / np.sqrt(2 * np.pi)
            return np.asarray(losses * weight * (losses.sum() - mean if times_centred_loss else 1.0))

        return np.asarray(quad_vec(density, -1.5 * _REACH, edge, epsrel=1e-10, limit=500)[0])

    def means(self) -> Floats:
        return np.asarray(self.names.probabilities[0] * self.totals)

    def covariances(self) -> Floats:
        return self._below(_REACH, times_centred_loss=True)

    def shortfalls(self, level: float) -> Floats:
        from scipy.special import ndtri

        return self._below(-float(ndtri(level))) / (1 - level)

"""A tranche's share of a portfolio's loss, under one model or between two base correlations."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from attrs import evolve, field, frozen

from credit_dsl.models.dependence.base import Losses, Marginals, Model
from credit_dsl.models.dependence.copulas.factor_copula import OneFactorGaussian
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.models.tranches.writedowns import Writedowns, marginal_covariance
from credit_dsl.pricing.tranches.seasoning import SurvivingPortfolio

# A tranche thinner than this is used up, and only rounding is left of it.
_NOTHING = 1e-12


@frozen
class BasePair(Model):
    """The base correlations at a tranche's two ends."""

    lower: float
    upper: float


@frozen(eq=False)
class GaussianLosses:
    """One portfolio's losses, at whatever correlations are asked for."""

    names: Marginals
    _known: dict[float, Losses] = field(factory=dict)

    def at(self, correlation: float) -> Losses:
        if correlation not in self._known:
            if len(self._known) >= 16:
                del self._known[next(iter(self._known))]
            self._known[correlation] = OneFactorGaussian(correlation).losses(self.names)
        return self._known[correlation]


class TrancheLoss(NamedTuple):
    """A tranche's payoff. `attach` and `detach` are fractions of the original portfolio."""

    attach: float
    detach: float
    amortises: bool = True

    def _top(self, pool: SurvivingPortfolio) -> float:
        return min(self.detach, 1 - pool.recovered) if self.amortises else self.detach

    def factor(self, pool: SurvivingPortfolio) -> float:
        left = self._top(pool) - max(self.attach, pool.lost)
        return left / (self.detach - self.attach) if left > _NOTHING else 0.0

    def past_loss(self, pool: SurvivingPortfolio) -> float:
        return min(max(pool.lost - self.attach, 0.0) / (self.detach - self.attach), 1.0)

    def points(self, pool: SurvivingPortfolio) -> tuple[float, float]:
        """The attachment and detachment, as levels of loss on the surviving portfolio."""
        high = pool.point(self._top(pool))
        return pool.point(self.attach), min(high, 1.0) if self.amortises else high

    def _shares(self, losses: Losses, low: float, high: float) -> Floats:
        lost = losses.loss.tranche_loss(low, high)
        return np.array([lost, losses.amortised(low, high) if self.amortises else 0 * lost])

    def writedowns(
        self, pool: SurvivingPortfolio, losses: Losses | GaussianLosses | None, model: Model, periods: int
    ) -> Writedowns:
        factor, past = self.factor(pool), self.past_loss(pool)
        if losses is None or not factor:
            return Writedowns.exact(np.zeros(periods), np.full(periods, factor), factor, past)
        low, high = self.points(pool)
        if isinstance(losses, GaussianLosses):
            assert isinstance(model, BasePair)
            below = low * self._shares(losses.at(model.lower), 0.0, low) if low else 0.0
            lost, amortised = (high * self._shares(losses.at(model.upper), 0.0, high) - below) / (high - low)
        else:
            lost, amortised = self._shares(losses, low, high)
        found = Writedowns.exact(factor * lost, factor * (1 - lost - amortised), factor, past)
        if not isinstance(losses, GaussianLosses) and (paths := getattr(losses, "paths", 0)):
            levels, mass = losses.loss
            variance = mass @ ((np.clip(levels, low, high) - low) / (high - low)) ** 2 - lost**2
            return evolve(found, covariance=factor**2 * marginal_covariance(variance, amortised, paths))
        return found

    def __call__(self, pool: SurvivingPortfolio, model: Model, times: Floats) -> Writedowns:
        return self.writedowns(pool, losses_of(pool, model, times), model, len(times))


@frozen
class Skew(Model):
    """Base correlations: linear between the points, and flat beyond them."""

    detachments: tuple[float, ...]
    correlations: tuple[float, ...]

    def at(self, detach: float) -> float:
        return float(np.interp(detach, self.detachments, self.correlations))


def losses_of(pool: SurvivingPortfolio, model: Model, times: Floats) -> Losses | GaussianLosses | None:
    if not pool.places or not len(times):
        return None
    names = pool.names.at(times)
    if isinstance(model, Skew | BasePair):
        return GaussianLosses(names)
    losses = model.losses(names)
    # Force the lazy distribution now, so that the graph node named for it does the work.
    _ = losses.loss
    return losses

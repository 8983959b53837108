"""Vasicek's limit of many small names, in which the factor alone decides the loss."""

from __future__ import annotations

import functools
import math

import numpy as np
from attrs import frozen

from credit_dsl.models.dependence.base import Losses, Marginals, Model
from credit_dsl.models.dependence.copulas.factor_copula import OneFactorGaussian
from credit_dsl.models.dependence.copulas.gaussian import factor_states, given_shift
from credit_dsl.models.dependence.losses import Distribution
from credit_dsl.models.dependence.random_recovery import refuse_random_recovery
from credit_dsl.models.dependence.simulated_losses import Histogram
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.models.numerics.roots import find_root

_REACH = 9.0


def _both_below(first: Floats, second: float, correlation: float) -> Floats:
    """The bivariate normal distribution function, by Owen's T."""
    from scipy.special import ndtr, owens_t

    h, k = np.where(first == 0, 1e-100, first.clip(-40, 40)), second or 1e-100
    idiosyncratic = math.sqrt(1 - correlation**2)
    wedges = owens_t(h, (k / h - correlation) / idiosyncratic) + owens_t(
        k, (h / k - correlation) / idiosyncratic
    )
    found: Floats = (ndtr(h) + ndtr(k) - (h * k < 0)) / 2 - wedges
    return found


@frozen(eq=False)
class _ConditionalTotal:
    """The pool's loss or recoveries at one time, which fall as the factor rises."""

    thresholds: Floats
    amounts: Floats
    correlation: float

    def at(self, factor: float) -> float:
        loading, idiosyncratic = math.sqrt(self.correlation), math.sqrt(1 - self.correlation)
        return float(given_shift(self.thresholds, loading * factor, idiosyncratic) @ self.amounts)

    def capped(self, cap: float) -> float:
        from scipy.special import ndtr

        if cap <= self.at(_REACH):
            return cap
        mean = float(ndtr(self.thresholds) @ self.amounts)
        if cap >= self.at(-_REACH):
            return mean
        edge = find_root(lambda factor: self.at(factor) - cap, -_REACH, _REACH, xtol=1e-13)
        beyond = _both_below(self.thresholds, edge, math.sqrt(self.correlation)) @ self.amounts
        return float(mean - beyond + cap * ndtr(edge))


class ContinuousDistribution(Distribution):
    """`tranche_loss`, `capped` and `quantile` are exact. Other readers get a fine grid of levels."""

    totals: list[_ConditionalTotal]

    def capped(self, caps: Floats) -> Floats:
        return np.array([[total.capped(cap) for cap in caps] for total in self.totals]).reshape(-1, len(caps))

    def tranche_loss(self, low: float, high: float) -> Floats:
        # The difference of two nearly equal numbers can round to just outside a share's range.
        return (np.diff(self.capped(np.array([low, high])))[:, 0] / (high - low)).clip(0, 1)

    def quantile(self, level: float) -> Floats:
        from scipy.special import ndtri

        return np.array([total.at(-float(ndtri(level).clip(-1e100, 1e100))) for total in self.totals])


@frozen(eq=False, slots=False)
class LargePoolLosses:
    names: Marginals
    correlation: float

    def _distribution(self, amounts: Floats) -> Distribution:
        from scipy.special import ndtr, ndtri

        distinct, group = np.unique(self.names.probabilities, axis=1, return_inverse=True)
        amounts = np.bincount(group.ravel(), amounts).astype(float)
        # The fewer the groups, the more states there is room for.
        size = int(np.clip((4e5 / len(amounts)) ** 2 / 100, 1e3, 1e7))
        states = [
            (conditional @ amounts, weights)
            for conditional, weights in (factor_states(row, size, self.correlation) for row in distinct)
        ]
        levels = np.concatenate([[0.0], *(totals for totals, _ in states)])
        is_discrete = self.correlation in (0, 1)
        if not is_discrete and len(states) > 1:
            levels = amounts.sum() * np.append(ndtr(np.linspace(-7, 7, 2**14)), [0, 1])
        histogram = Histogram(levels, len(states))
        for time, (totals, weights) in enumerate(states):
            histogram.add(time, totals, weights)
        if is_discrete:
            return histogram.distribution()
        found = ContinuousDistribution(*histogram.distribution())
        found.totals = [_ConditionalTotal(row, amounts, self.correlation) for row in ndtri(distinct)]
        return found

    @functools.cached_property
    def loss(self) -> Distribution:
        return self._distribution(self.names.weights * self.names.counts * (1 - self.names.recoveries))

    @functools.cached_property
    def recovery(self) -> Distribution:
        return self._distribution(self.names.weights * self.names.counts * self.names.recoveries)

    def amortised(self, attach: float, detach: float) -> Floats:
        """The expected share of a tranche that recoveries have written down from the top."""
        return self.recovery.tranche_loss(1 - detach, 1 - attach)


@frozen
class LargePoolLimit(Model):
    correlation: float

    def losses(self, names: Marginals) -> Losses:
        refuse_random_recovery(names)
        return LargePoolLosses(names, self.correlation)

    def at_factor(self, names: Marginals, factor: float) -> Floats:
        """Default probabilities by time and group, given the factor. Low is bad."""
        return OneFactorGaussian(self.correlation).at_factor(names, factor)

"""The expected loss and outstanding notional of a swap on a portfolio, and the legs that follow."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from attrs import frozen

from credit_dsl.models.dependence.base import Marginals, Model, SimulatedDefaults
from credit_dsl.models.market.curves import Curve
from credit_dsl.models.market.premium import FRACTION, FROM, ORIGIN, PAYMENT, TO, Legs, PremiumSchedule
from credit_dsl.models.numerics.arrays import Floats, array_field
from credit_dsl.models.numerics.random_blocks import seeded_blocks

# The most cells in a block of paths: paths times names, or paths times periods.
_BLOCK_CELLS = 2**21


@frozen(kw_only=True)
class Writedowns:
    """Expected shares of the original notional, at the end of each period. `lost` counts from today."""

    lost: Floats = array_field()
    outstanding: Floats = array_field()
    # What is outstanding today, and what past defaults have cost.
    factor: float
    past_loss: float
    # Where they were simulated, the covariance of the errors in `lost` followed by `outstanding`.
    covariance: Floats = array_field()

    @classmethod
    def exact(cls, lost: Floats, outstanding: Floats, factor: float = 1.0, past: float = 0.0) -> Writedowns:
        return cls(
            lost=lost, outstanding=outstanding, factor=factor, past_loss=past, covariance=np.zeros((0, 0))
        )


def _changes(first: float, values: Floats) -> Floats:
    """As np.diff with `prepend`, at a fifth of its cost."""
    found: Floats = values - np.concatenate(((first,), values))[:-1]
    return found


def loss_legs(
    lost: Floats, outstanding: Floats, factor: float, schedule: PremiumSchedule, discount: Curve
) -> Legs:
    """A default is settled in the middle of its period, with accrued premium."""
    periods = schedule.periods
    middle = (periods[:, FROM] + periods[:, TO]) / 2
    at_default = discount.value(middle)
    coupons = periods[:, FRACTION] * outstanding @ discount.value(periods[:, PAYMENT])
    accrual = schedule.accrual_rate * (middle - periods[:, ORIGIN]) * -_changes(factor, outstanding)
    protection = _changes(0.0, lost) @ at_default
    settlement = float(discount.value(schedule.settlement))
    return Legs(
        float(protection), float(coupons + accrual @ at_default), schedule.accrued * factor, settlement
    )


def leg_weights(schedule: PremiumSchedule, discount: Curve) -> tuple[Floats, Floats]:
    """The slopes of `loss_legs`: the protection's in each `lost`, and the annuity's in each `outstanding`."""
    periods = schedule.periods
    middle = (periods[:, FROM] + periods[:, TO]) / 2
    at_default = discount.value(middle)
    accrual = schedule.accrual_rate * (middle - periods[:, ORIGIN]) * at_default
    coupons = periods[:, FRACTION] * discount.value(periods[:, PAYMENT])
    return -np.diff(at_default, append=0.0), coupons + np.diff(accrual, append=0.0)


def legs_of(expected: Writedowns, schedule: PremiumSchedule, discount: Curve) -> Legs:
    return loss_legs(expected.lost, expected.outstanding, expected.factor, schedule, discount)


def marginal_covariance(lost_variance: Floats, amortised: Floats, paths: int) -> Floats:
    """The covariance of the sampling errors, where only each time's variance is known.

    The errors are taken as perfectly correlated, which overstates the error of a pv.
    """
    lost = np.sqrt(np.maximum(lost_variance, 0.0))
    errors = np.concatenate([lost, -lost - np.sqrt(np.maximum(amortised * (1 - amortised), 0.0))])
    return np.asarray(np.outer(errors, errors) / max(paths - 1, 1))


@frozen
class PathSampler:
    paths: int
    seed: int

    def mean(
        self,
        model: Model,
        names: Marginals,
        payoff: Callable[[SimulatedDefaults, int], tuple[Floats, Floats]],
    ) -> tuple[Floats, Floats, Floats]:
        """The means of `lost` and `outstanding`, which `payoff` gives by path, and their covariance."""
        draw, size = model.sampler(names), _BLOCK_CELLS // max(int(names.counts.sum()), len(names.times), 128)
        sums, products = np.zeros(1), np.zeros((1, 1))
        for generator, paths in seeded_blocks(self.paths, self.seed, size):
            values = np.hstack(payoff(draw(generator, paths), paths))
            sums, products = sums + values.sum(axis=0), products + values.T @ values
        mean = sums / self.paths
        lost, outstanding = np.split(mean, 2)
        return lost, outstanding, (products / self.paths - np.outer(mean, mean)) / (self.paths - 1)

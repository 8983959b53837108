"""Default as the first event of a Cox process: its curves, and three ways to draw its time."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from attrs import frozen

from credit_dsl.models.default_models.intensities import GRID, Process, RateCovariance
from credit_dsl.models.market.curves import Curve
from credit_dsl.models.market.survival import model_curve
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.models.numerics.random_blocks import seeded_blocks

_BLOCK = 5000
_STEPS_A_YEAR = 12
_TIME_STEP = 1e-5


class SampleMean(NamedTuple):
    mean: float
    error: float

    @classmethod
    def of(cls, blocks: Iterator[Floats]) -> SampleMean:
        count, total, squares = np.array([(len(each), each.sum(), each @ each) for each in blocks]).sum(
            axis=0
        )
        mean = total / count
        return cls(float(mean), math.sqrt(max(squares / count - mean**2, 0.0) / (count - 1)))


def never_falling(exponent: Callable[[Floats], Floats]) -> Curve:
    """The survival curve for a cumulative hazard, held level wherever it would rise.

    A normal intensity can be negative, and then survival would rise.
    """
    raw = exponent(GRID)
    if (np.diff(raw, prepend=0.0) >= 0).all():
        return model_curve(exponent)
    peaks = np.maximum.accumulate(np.append(0.0, raw))
    return model_curve(lambda times: np.maximum(exponent(times), peaks[np.searchsorted(GRID, times)]))


@frozen(eq=False)
class Cox:
    """A process, plus the deterministic shift that gives it the `target` curve, if there is one."""

    process: Process
    link: RateCovariance | None = None
    # With a `link` to interest rates, the target's hazard rate is E[D lambda S] / E[D S], as in `priced`. D
    # is the discount process, S is survival and lambda is the intensity.
    target: Curve | None = None

    def shift_integral(self, times: Floats) -> Floats:
        if self.target is None:
            return np.zeros_like(times)
        return np.asarray(self.target.integral(times) - self._unshifted(times))

    def shift(self, times: Floats) -> Floats:
        """The deterministic shift just before each time, or just after today for a time of zero."""
        if self.target is None:
            return np.zeros_like(times)
        ends = np.maximum(times, 3 * _TIME_STEP)
        at, near, far = (self._unshifted(ends - n * _TIME_STEP) for n in range(3))
        market = np.array([self.target.rate(time) for time in times])
        return np.asarray(market - (3 * at - 4 * near + far) / (2 * _TIME_STEP))

    def _unshifted(self, times: Floats) -> Floats:
        return self.process.exponent(times) + (self.link.hazard(times) if self.link else 0.0)

    def exponent(self, times: Floats, scale: float = 1.0) -> Floats:
        """Minus the log of E[exp(-scale * the integral of the intensity)]."""
        return self.process.exponent(times, scale) + scale * self.shift_integral(times)

    def priced(self, times: Floats) -> Floats:
        """The cumulative hazard that products are priced on."""
        return self._unshifted(times) if self.target is None else self.target.integral(times)

    def rate_shift(self) -> Curve | None:
        return Curve.through(GRID, self.link.rate(GRID)) if self.link else None

    def market_value_shift(self, curve: Curve, loss: float) -> Curve:
        """What must be added to the forward rate and `loss` times the hazard to give E[D S^loss]."""
        joint = np.add(self.link.hazard(GRID), self.link.rate(GRID)) if self.link else 0.0
        return Curve.through(GRID, self.exponent(GRID, loss) + loss * (joint - curve.integral(GRID)))

    def _paths(
        self, years: float, paths: int, seed: int
    ) -> Iterator[tuple[np.random.Generator, Floats, Floats]]:
        """Blocks of paths of the cumulative intensity, starting from zero today.

        Each path is its running maximum, because it is the clock of a Poisson count and cannot run backwards.
        """
        times = np.linspace(0.0, years, math.ceil(years * _STEPS_A_YEAR - 1e-9) + 1)
        shift = self.shift_integral(times[1:])[:, None]
        for generator, size in seeded_blocks(paths, seed, _BLOCK):
            drawn = np.vstack((np.zeros(size), self.process.integrals(generator, size, times[1:]) + shift))
            yield generator, times, np.maximum.accumulate(drawn)

    def by_trials(self, years: float, paths: int, seed: int) -> Iterator[Floats]:
        """Default times from one Bernoulli trial a step.

        In all three methods a survivor's time is infinite.
        """
        for generator, times, clock in self._paths(years, paths, seed):
            hit = generator.random(clock[1:].shape) < -np.expm1(-np.diff(clock, axis=0))
            within = times[1] * generator.random(clock.shape[1])
            yield np.where(hit.any(axis=0), times[hit.argmax(axis=0)] + within, np.inf)

    def by_inversion(self, years: float, paths: int, seed: int) -> Iterator[Floats]:
        """The time at which the survival curve falls to a uniform draw."""
        times = np.append(GRID[years > GRID], years)
        clock = np.maximum.accumulate(np.append(0.0, self.exponent(times)))
        for generator, size in seeded_blocks(paths, seed, _BLOCK):
            yield np.interp(generator.exponential(size=size), clock, np.append(0.0, times), right=np.inf)

    def by_threshold(self, years: float, paths: int, seed: int) -> Iterator[Floats]:
        """The time at which a path's cumulative intensity reaches an exponential draw."""
        for generator, times, clock in self._paths(years, paths, seed):
            threshold, columns = generator.exponential(size=clock.shape[1]), np.arange(clock.shape[1])
            last = (clock[1:-1] < threshold).sum(axis=0)
            low, high = clock[last, columns], clock[last + 1, columns]
            crossed = times[last] + times[1] * (threshold - low) / np.maximum(high - low, 1e-200)
            yield np.where(high >= threshold, crossed, np.inf)

    def counts(self, years: float, paths: int, seed: int) -> Iterator[Floats]:
        """The number of defaults on each path, for a name that is restructured after each and carries on."""
        for generator, _, clock in self._paths(years, paths, seed):
            yield generator.poisson(np.minimum(clock[-1], 1e9)).astype(float)

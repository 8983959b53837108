"""Random default intensities. Each gives E[exp(-scale * its integral)], and can draw that integral."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Protocol

import numpy as np
from attrs import frozen

from credit_dsl.models.default_models.affine import AffineProcess
from credit_dsl.models.market import survival
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.models.numerics.quadrature import panel_integrals

GRID: Floats = survival.GRID.astype(float)

_HERMITE_NODES = 96
# Most curves are read no further than this many years, so a calibration need not solve beyond it.
_NEAR = 12.0


class Process(Protocol):
    @property
    def lowest(self) -> float:
        """The greatest level that no path falls below."""

    def exponent(self, times: Floats, scale: float = 1.0) -> Floats:
        """Minus the log of E[exp(-scale * the integral up to each time)]."""

    def integrals(self, generator: np.random.Generator, paths: int, times: Floats) -> Floats:
        """Draw the integral up to each time, with a row for each time and a column for each path."""


def span(speed: float, time: Floats | float) -> Floats:
    """The integral of exp(-speed * t) up to a time."""
    return np.asarray(-np.expm1(-speed * time) / speed if speed > 1e-12 else time, dtype=float)


def accumulated(rate: Callable[[Floats], Floats], times: Floats) -> Floats:
    """The integral of a smooth function up to each time. Closed forms cancel badly at low speeds."""
    edges = np.unique(np.concatenate(([0.0], GRID[times.max() > GRID], times)))
    panels = panel_integrals(rate, edges, 3)
    return np.asarray(np.append(0.0, panels.cumsum())[np.searchsorted(edges, times)])


@frozen(kw_only=True)
class SquareRootProcess(AffineProcess):
    @property
    def lowest(self) -> float:
        return 0.0 if self.volatility else min(self.initial, self.mean if self.speed else self.initial)

    def exponent(self, times: Floats, scale: float = 1.0) -> Floats:
        return -self.log_transform(scale, times)


@frozen(kw_only=True)
class MeanRevertingProcess:
    initial: float
    mean: float
    speed: float
    volatility: float

    def deviation(self, time: Floats | float) -> Floats:
        return np.asarray(self.volatility * np.sqrt(span(2 * self.speed, time)))

    def centre(self, time: Floats | float) -> Floats:
        return np.asarray(self.mean + (self.initial - self.mean) * np.exp(-self.speed * time))

    def level(self, time: float, noise: Floats) -> Floats:
        return self.centre(time) + noise

    def integrals(self, generator: np.random.Generator, paths: int, times: Floats) -> Floats:
        """Exact steps of the process, and the trapezium rule between them."""
        noise, total, now = np.zeros(paths), np.zeros(paths), 0.0
        level, found = self.level(now, noise), np.empty((len(times), paths))
        for row, length in enumerate(np.diff(times, prepend=0.0)):
            steps = math.ceil(length * max(24.0, 8 * self.speed) - 1e-9)
            for _ in range(steps):
                step = length / steps
                noise = noise * math.exp(-self.speed * step) + generator.normal(
                    0, self.deviation(step), paths
                )
                now += step
                before, level = level, self.level(now, noise)
                total = total + (before + level) * step / 2
            found[row] = total
        return found


@frozen(kw_only=True)
class NormalProcess(MeanRevertingProcess):
    """An Ornstein-Uhlenbeck intensity."""

    lowest = -math.inf

    def exponent(self, times: Floats, scale: float = 1.0) -> Floats:
        mean = self.mean * times + (self.initial - self.mean) * span(self.speed, times)
        variance = self.volatility**2 * accumulated(lambda time: span(self.speed, time) ** 2, times)
        return scale * mean - scale**2 * variance / 2


@frozen(kw_only=True)
class LognormalProcess(MeanRevertingProcess):
    """Black and Karasinski's process: the log of the intensity reverts to the log of `mean`."""

    @property
    def lowest(self) -> float:
        return 0.0 if self.volatility else min(self.initial, self.mean if self.speed else self.initial)

    def level(self, time: float, noise: Floats) -> Floats:
        log = math.log(self.mean) + math.log(self.initial / self.mean) * math.exp(-self.speed * time)
        return np.asarray(np.exp(np.minimum(log + noise, 50.0)))

    def exponent(self, times: Floats, scale: float = 1.0) -> Floats:
        return _lognormal_exponent(self, scale, _NEAR if times.max() < _NEAR - 1 else GRID[-1])(times)


@functools.cache
def _hermite() -> tuple[Floats, Floats]:
    """Gauss-Hermite nodes, and the matrix from values at them to orthonormal polynomials."""
    return np.linalg.eigh(np.diag(np.sqrt(np.arange(1.0, _HERMITE_NODES)), -1))


@functools.lru_cache(maxsize=64)
def _lognormal_exponent(process: LognormalProcess, scale: float, reach: float) -> Callable[[Floats], Floats]:
    """The cumulative hazard as a function of time, up to `reach` years.

    The survivors' density is expanded in Hermite polynomials, in which diffusion is diagonal. Each step's
    defaults are taken at its middle.
    """
    from scipy.interpolate import PchipInterpolator

    nodes, basis = _hermite()
    edges = np.append(0.0, GRID[reach >= GRID])
    steps, middles = np.diff(edges), (edges[1:] + edges[:-1]) / 2
    unit = np.sqrt(span(2 * process.speed, middles))
    kept = np.append(0.0, np.exp(-process.speed * np.diff(middles)) * unit[:-1] / unit[1:])
    damping = kept[:, None] ** np.arange(_HERMITE_NODES)
    density, lost = np.eye(_HERMITE_NODES)[0], np.zeros(len(edges))
    for n, time in enumerate(middles):
        hazard = scale * steps[n] * process.level(time, process.volatility * unit[n] * nodes)
        density = density * damping[n]
        change = basis @ (np.expm1(-hazard) * (density @ basis))
        if change[0] <= -1 + 1e-12:
            lost[n + 1 :] = 30.0
            break
        lost[n + 1] = max(-math.log1p(change[0]), 0.0)
        density = (density + change) / (1 + change[0])
    # The last hazard rate is extended by three steps, so that the spline does not bend at the grid's end.
    lost = np.append(lost, np.full(3, lost[-1]))
    edges = np.append(edges, edges[-1] + steps[-1] * np.arange(1, 4))
    return PchipInterpolator(edges, lost.cumsum())


@frozen(kw_only=True)
class SwitchingProcess:
    """An intensity that is constant within each state of a Markov chain."""

    intensities: tuple[float, ...]
    # From the row's regime to the column's, with zeros on the diagonal.
    rates: tuple[tuple[float, ...], ...]
    start: int

    @property
    def lowest(self) -> float:
        reached = np.linalg.matrix_power(np.eye(len(self.rates)) + np.sign(self.rates), len(self.rates))
        return float(np.array(self.intensities)[reached[self.start] > 0].min())

    def exponent(self, times: Floats, scale: float = 1.0) -> Floats:
        rates = np.array(self.rates)
        killed = rates - np.diag(rates.sum(axis=1) + scale * np.array(self.intensities))
        values, vectors = np.linalg.eig(killed)
        if np.linalg.cond(vectors) < 1e4:
            weights = vectors[self.start] * np.linalg.solve(vectors, np.ones(len(rates)))
            alive = (np.exp(np.outer(times, values)) @ weights).real
        else:
            from scipy.linalg import expm

            alive = expm(times[:, None, None] * killed)[:, self.start].sum(axis=1)
        return np.asarray(-np.log(np.maximum(alive, 1e-300)))

    def integrals(self, generator: np.random.Generator, paths: int, times: Floats) -> Floats:
        """Draw the integrals exactly, from the times of the switches."""
        levels, cumulative_rates = np.array(self.intensities), np.cumsum(self.rates, axis=1)
        leaving = np.maximum(cumulative_rates[:, -1], 1e-200)
        regime, total, clock = np.full(paths, self.start), np.zeros(paths), np.zeros(paths)
        due, found = generator.exponential(1 / leaving[regime]), np.empty((len(times), paths))
        for row, time in enumerate(times):
            while len(moving := np.flatnonzero(due < time)):
                old = regime[moving]
                total[moving] += levels[old] * (due - clock)[moving]
                clock[moving] = due[moving]
                drawn = generator.random(len(moving)) * leaving[old]
                regime[moving] = (cumulative_rates[old] <= drawn[:, None]).sum(axis=1)
                due[moving] += generator.exponential(1 / leaving[regime[moving]])
            found[row] = total + levels[regime] * (time - clock)
        return found


@frozen(kw_only=True)
class RateCovariance:
    """The covariance of a normal intensity with a Hull-White short rate."""

    # The correlation times both volatilities.
    covariance: float
    speed: float
    rate_speed: float

    def hazard(self, times: Floats) -> Floats:
        """The integral of E[D lambda S] / E[D S], less that of the hazard rate."""
        return self._lowering(self.speed, self.rate_speed, times)

    def rate(self, times: Floats) -> Floats:
        """The integral of E[D r S] / E[D S], less that of the forward rate."""
        return self._lowering(self.rate_speed, self.speed, times)

    def _lowering(self, own: float, other: float, times: Floats) -> Floats:
        """Minus the covariance of one process with the other's integral, integrated up to each time.

        `own` and `other` are their speeds of mean reversion.
        """

        def kernel(lag: Floats) -> Floats:
            return np.exp(-own * lag) * span(other, lag)

        moment = accumulated(lambda lag: lag * kernel(lag), times)
        return -self.covariance * (times * accumulated(kernel, times) - moment)

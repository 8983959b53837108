"""CreditRisk+, by Fourier inversion of its generating function.

The usual recursion starts from the probability of no loss, which underflows in a large portfolio.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from credit_dsl.base.errors import Fault
from credit_dsl.models.credit_var.loss_distribution import DiscreteDistribution
from credit_dsl.models.dependence.loss_lattice import lattice_for
from credit_dsl.models.dependence.losses import Distribution
from credit_dsl.models.numerics.arrays import Floats, Integers

Spectrum = NDArray[np.complex128]

# The probability beyond the last point, which the transform would wrap round to the first.
_LEFT_OUT = 1e-15
_MOST_POINTS = 2**23


def fine_unit(amounts: Floats, counts: Integers) -> float:
    """A unit of loss that divides every amount, or else one so small that rounding hardly matters.

    It does not depend on the probabilities, so that bumping a spread never changes it.
    """
    if not amounts.any():
        return 1.0
    names = int(counts[amounts > 0].sum())
    fine = float(amounts @ counts) / names / min(max(2**17 // names, 32), 4096)
    lattice = lattice_for(amounts, counts)
    common = float(amounts.max() / max(lattice.steps[amounts.argmax()], 1))
    return common if common >= fine and np.allclose(lattice.steps * common, amounts, 1e-10, 0) else fine


@frozen(eq=False, slots=False, kw_only=True)
class Bands:
    """The exposure bands: groups of names whose losses are whole multiples of `unit`."""

    unit: float
    steps: Integers
    # The expected number of defaults, with a row for each group and a column for each sector.
    rates: Floats
    # The share of each group's default rate that is left once its loss is rounded up.
    kept: Floats
    # The variance of each sector's factor, whose mean is one.
    variances: Floats

    def _points(self) -> int:
        """The number of points that leaves out almost no probability, by Chernoff's bound."""
        from scipy.fft import next_fast_len

        steps, band = np.unique(self.steps, return_inverse=True)
        rates = np.column_stack([np.bincount(band, column) for column in self.rates.T])
        moving, reach = self.variances > 0, math.inf
        for tilt in np.geomspace(1e-9, 30, 150) / max(steps[-1], 1):
            growth = np.expm1(tilt * steps) @ rates
            if (growth * self.variances >= 1).any():
                break
            growth[moving] = -np.log1p(-(growth * self.variances)[moving]) / self.variances[moving]
            reach = min(reach, (growth.sum() - math.log(_LEFT_OUT)) / tilt)
        if reach > _MOST_POINTS:
            message = f"the losses would need more than {_MOST_POINTS:,} multiples of the unit"
            raise Fault("limit", message, "give creditrisk_plus a larger unit", "model")
        return int(next_fast_len(max(math.ceil(reach), int(steps[-1])) + 2, real=True))

    def _sectors(self, points: int) -> Iterator[tuple[float, Spectrum]]:
        """Each sector's variance, and the log of its generating function with its factor fixed at one."""
        for variance, rates in zip(self.variances, self.rates.T, strict=True):
            spectrum = np.fft.rfft(np.bincount(self.steps, rates, points))
            yield variance, spectrum - spectrum[0]

    @functools.cached_property
    def _transform(self) -> tuple[int, Spectrum]:
        from scipy.special import log1p

        points = self._points()
        logs = (-log1p(-v * each) / v if v else each for v, each in self._sectors(points))
        return points, np.exp(sum(logs, np.zeros(points // 2 + 1, dtype=complex)))

    def mass(self) -> Floats:
        """The probability of each multiple of the unit."""
        points, transform = self._transform
        mass = np.fft.irfft(transform, points)
        # Rounding leaves noise of either sign where there should be nothing.
        return np.where(mass > max(-2 * mass.min(), 1e-16 * mass.max()), mass, 0.0)

    def covariances(self) -> Floats:
        """The covariance of each group's loss with the portfolio's."""
        amounts = self.unit * self.steps
        own: Floats = amounts * self.rates.sum(axis=1)
        return amounts * (own + self.rates @ (self.variances * (amounts @ self.rates)))

    def in_tail(self, quantile: float, share: float) -> Floats:
        """Each group's expected loss over the tail: the losses above `quantile`, and `share` of those at it.

        Conditioning on a default in a sector adds one to the shape of that sector's gamma distribution.
        """
        points, transform = self._transform
        rest, found = round(quantile / self.unit) - self.steps, np.zeros(len(self.steps))
        for (variance, spectrum), rates in zip(self._sectors(points), self.rates.T, strict=True):
            mass = np.fft.irfft(transform / (1 - variance * spectrum), points)
            tail = np.cumsum(mass[::-1])[::-1] - (1 - share) * mass
            found += rates * np.where(rest < 0, 1.0, tail[np.maximum(rest, 0)])
        return found * self.unit * self.steps


def banded(amounts: Floats, rates: Floats, variances: Floats, unit: float) -> Bands:
    """Amounts round up, and default rates shrink to keep each group's expected loss."""
    if amounts.max() / unit > _MOST_POINTS:
        message = f"one name's loss is more than {_MOST_POINTS:,} multiples of the unit"
        raise Fault("limit", message, "give creditrisk_plus a larger unit", "model")
    steps = np.ceil(amounts / unit * (1 - 1e-9)).astype(np.int64)
    kept = amounts / (unit * np.maximum(steps, 1))
    return Bands(unit=unit, steps=steps, rates=rates * kept[:, None], kept=kept, variances=variances)


@frozen(eq=False, kw_only=True)
class InterpolatedDistribution(DiscreteDistribution):
    """For quantiles alone, each multiple's probability is spread over the unit below it."""

    unit: float

    def quantile(self, level: float) -> float:
        at = int(np.searchsorted(self.levels, DiscreteDistribution.quantile(self, level)))
        spare = (1 - level - self.beyond()[at]) / self.mass[at]
        return max(float(self.levels[at] - self.unit * spare), 0.0)

    def shortfall(self, level: float) -> float:
        quantile = DiscreteDistribution.quantile(self, level)
        return quantile + self.excess(quantile) / (1 - level)


@frozen(eq=False, slots=False)
class CreditRiskPlusLosses:
    """The losses over time that a tranche needs. Amounts are for one name, as fractions of the portfolio."""

    # By time and group.
    probabilities: Floats
    counts: Integers
    lost: Floats
    recovered: Floats
    # By group and sector.
    shares: Floats
    variances: Floats

    def distribution(self, amounts: Floats, rows: slice = slice(None)) -> Distribution:
        unit = fine_unit(amounts, self.counts)
        rates = ((row * self.counts)[:, None] * self.shares for row in self.probabilities[rows])
        found = [banded(amounts, each, self.variances, unit).mass() for each in rates]
        mass = np.zeros((len(found), max(map(len, found), default=1)))
        for row, each in zip(mass, found, strict=True):
            row[: len(each)] = each
        return Distribution(unit * np.arange(mass.shape[1], dtype=np.float64), mass)

    @functools.cached_property
    def loss(self) -> Distribution:
        return self.distribution(self.lost)

    @functools.cached_property
    def recovery(self) -> Distribution:
        return self.distribution(self.recovered)

    def amortised(self, attach: float, detach: float) -> Floats:
        return self.recovery.tranche_loss(1 - detach, 1 - attach)

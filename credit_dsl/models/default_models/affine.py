"""The basic affine process: dX = speed (mean - X) dt + volatility sqrt(X) dW + exponential jumps."""

from __future__ import annotations

import functools
import math
from typing import overload

import numpy as np
from attrs import frozen
from numpy.typing import ArrayLike

from credit_dsl.models.numerics.arrays import Complexes, Floats

# The formulas divide by the speed, so it is floored at a value too small to make a difference.
_SLOWEST = 1e-9
_POINTS = 2**14
_SCALES = (1 / 4096, 1 / 512, 1 / 64, 1 / 8, 1.0)
# The width, in grid points, of a Gaussian smoothing. It lets a distribution with an atom be inverted without
# ripples.
_SMOOTHING = 2.0


@frozen(kw_only=True)
class AffineProcess:
    initial: float
    mean: float
    speed: float
    volatility: float
    jump_rate: float = 0.0
    jump_mean: float = 0.0

    @overload
    def log_transform(self, u: float | Floats, time: float | Floats) -> Floats: ...
    @overload
    def log_transform(self, u: complex | Complexes, time: float | Floats) -> Floats | Complexes: ...
    def log_transform(self, u: ArrayLike, time: ArrayLike) -> Floats | Complexes:
        """The log of `transform`."""
        from scipy.special import log1p

        u, time, speed = np.asarray(u), np.asarray(time), max(self.speed, _SLOWEST)
        root = np.sqrt(speed**2 + 2 * self.volatility**2 * u)
        span = -np.expm1(-root * time) / root
        gap = 2 * self.volatility**2 * u / (root + speed)

        def integral(size: float) -> Floats | Complexes:
            """The integral over time of B / (1 + size B), where B is the coefficient of the initial value."""
            z = (u * size - gap / 2) * span
            small = np.abs(z) < 1e-10
            ratio = np.where(small, 1 - z / 2, log1p(z) / np.where(small, 1.0, z))
            return np.asarray(2 * u / (root + speed + 2 * u * size) * (time - span * ratio))

        start = self.initial * u * span / (1 - gap * span / 2)
        jumps = self.jump_rate * self.jump_mean * integral(self.jump_mean)
        return np.asarray(-start - self.speed * self.mean * integral(0.0) - jumps)

    def transform(self, u: complex | Floats | Complexes, time: float | Floats) -> Floats | Complexes:
        """E[exp(-u * the integral of X up to `time`)]. `u` may be complex, with a real part of at least 0."""
        return np.asarray(np.exp(self.log_transform(u, time)))

    def integrals(self, generator: np.random.Generator, paths: int, times: Floats) -> Floats:
        """Draw the integral up to each time, with a row for each time and a column for each path."""
        level, total = np.full(paths, self.initial), np.zeros(paths)
        found = np.empty((len(times), paths))
        for row, length in enumerate(np.diff(times, prepend=0.0)):
            steps = math.ceil(length * max(12.0, 4 * self.speed) - 1e-9)
            for _ in range(steps):
                # Jumps come in the middle of a step, which leaves an error of second order.
                half = length / steps / 2
                before = self._diffused(generator, level, half)
                after = before + generator.gamma(
                    generator.poisson(self.jump_rate * 2 * half, paths), self.jump_mean
                )
                end = self._diffused(generator, after, half)
                total, level = total + (level + before + after + end) * half / 2, end
            found[row] = total
        return found

    def _diffused(self, generator: np.random.Generator, level: Floats, length: float) -> Floats:
        """The exact step of the square-root diffusion: a Poisson mixture of gammas."""
        speed = max(self.speed, _SLOWEST)
        pull = -math.expm1(-speed * length)
        if self.volatility < 1e-6:
            return level + (self.mean - level) * pull
        scale = self.volatility**2 * pull / (2 * speed)
        return generator.gamma(
            self.mean * pull / scale + generator.poisson(level * (1 - pull) / scale), scale
        )


def _inverted(process: AffineProcess, time: float, reach: float) -> tuple[Floats, Floats]:
    """Evenly spaced values of the integral up to `reach`, and their probabilities, by Fourier inversion."""
    step, margin = 4 * reach / _POINTS, int(8 * _SMOOTHING)
    # Damping keeps what lies beyond the grid from wrapping around.
    damping = 6 / reach
    u = damping + 2j * np.pi * np.fft.rfftfreq(_POINTS, step)
    damped = np.fft.irfft(np.exp(process.log_transform(u, time) + (_SMOOTHING * step * u) ** 2 / 2))
    points = np.arange(-margin - 1, _POINTS // 4 + 1)
    # What ripples are left alternate in sign, so an average of neighbours removes them.
    mass = np.convolve(damped[points] * np.exp(damping * step * points), [0.25, 0.5, 0.25], "valid")
    return np.maximum(points[1:-1], 0) * step, np.maximum(mass, 0.0)


def _density(process: AffineProcess, time: float) -> tuple[Floats, Floats]:
    """Values of the integral of X up to a time, and their probabilities.

    The distribution may have both a spike near zero and a long tail, so it is inverted on grids of several
    scales.
    """
    speed = max(process.speed, _SLOWEST)
    span = -math.expm1(-speed * time) / speed
    mean = -float(process.log_transform(1e-6j, time).imag) / 1e-6
    # The far tail falls exponentially, over no more than this distance.
    tail = process.jump_mean * span * (process.jump_rate > 0) + 2 * (process.volatility * span) ** 2
    if not tail or mean <= 0:
        return np.array([max(mean, 0.0)]), np.ones(1)
    reach = 1.1 * mean + 10 * math.sqrt(2 * mean * tail) + 20 * tail
    values, masses, mass_so_far = [], [], 0.0
    for scale in _SCALES:
        points, mass = _inverted(process, time, reach * scale)
        # Each grid supplies only the probability that the finer grids have not covered.
        values.append(points)
        masses.append(np.clip(mass.cumsum() - mass_so_far, 0.0, mass))
        mass_so_far += masses[-1].sum()
    return np.concatenate(values), np.concatenate(masses)


@functools.lru_cache(maxsize=512)
def integral_states(process: AffineProcess, time: float, width: float) -> tuple[Floats, Floats]:
    """A short quadrature rule for the integral of X: its values, and their weights.

    The square root of the integral is cut into bands of this `width`. Each band gets the two Gauss points
    that match its first three moments.
    """
    values, mass = _density(process, time)
    band = np.unique(np.floor(np.sqrt(values) / width), return_inverse=True)[1]
    weight = np.bincount(band, mass)
    share = mass / np.maximum(weight, 1e-300)[band]
    centre = np.bincount(band, share * values)
    variance, third = (np.bincount(band, share * (values - centre[band]) ** power) for power in (2, 3))
    skew_shift = third / np.maximum(2 * variance, 1e-300)
    reach = np.sqrt(variance + skew_shift**2)
    upper = (1 - skew_shift / np.maximum(reach, 1e-300)) / 2
    points = np.concatenate([centre + skew_shift - reach, centre + skew_shift + reach])
    weights = np.concatenate([weight * (1 - upper), weight * upper])
    kept = weights > 1e-14
    return np.maximum(points[kept], 0.0), weights[kept] / weights[kept].sum()

"""First passage of a Brownian motion, in closed form. `distance` is the log of assets over the barrier."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from credit_dsl.models.market.curves import Curve
from credit_dsl.models.market.survival import GRID, model_curve
from credit_dsl.models.numerics.arrays import FloatOrArray, Floats
from credit_dsl.models.numerics.quadrature import gauss_legendre

# The probability of default by each time.
DefaultProbability = Callable[[Floats], Floats]


def passage(
    distance: float | FloatOrArray, trend: FloatOrArray, variance: FloatOrArray, test: float = 0.0
) -> FloatOrArray:
    """The probability that the distance touches zero, or ends below `test`.

    `trend` and `variance` are the mean and variance of its whole change. The mean must accrue in proportion
    to the variance.
    """
    from scipy.special import log_ndtr, ndtr

    deviation = np.sqrt(variance)
    reflected = log_ndtr((trend - distance - test) / deviation) - 2 * distance * trend / variance
    found: FloatOrArray = np.minimum(ndtr((test - distance - trend) / deviation) + np.exp(reflected), 1.0)
    return found


def log_surviving_density(end: Floats, distance: float, trend: float, variance: float) -> Floats:
    """The log density of the distance at the end, on the paths that have not touched the barrier."""
    free = -((end - distance - trend) ** 2) / (2 * variance) - math.log(2 * math.pi * variance) / 2
    found: Floats = free + np.log(-np.expm1(-2 * distance * end / variance))
    return found


def tested_passage(
    times: Floats, distance: float, drift: float, volatility: float, maturity: float, test: float
) -> Floats:
    """The probability of default by each time, where the distance must also exceed `test` at maturity.

    A firm that passes the test can still default at the barrier later.
    """
    found: Floats = passage(distance, drift * times, volatility**2 * times)
    trend, variance = drift * maturity, volatility**2 * maturity
    found[times >= maturity - 1e-11] = passage(distance, trend, variance, test)
    reach, later = 8 * math.sqrt(variance), times > maturity + 1e-11
    low, high = max(test, distance + trend - reach), distance + trend + reach
    if later.any() and high > low:
        ends, weights = gauss_legendre(low + (high - low) * np.linspace(0, 1, 11) ** 2.5, 8)
        weights *= np.exp(log_surviving_density(ends, distance, trend, variance))
        left = times[later, None] - maturity
        found[later] += passage(ends, drift * left, volatility**2 * left) @ weights
    return found


def cumulative_hazard(default: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.minimum(-np.log1p(-np.clip(default, 0.0, 1.0)), 700.0)


def default_curve(defaults: DefaultProbability, *breaks: float, predictable: bool = True) -> Curve:
    """The survival curve. Where the probability of default would fall, it holds its peak."""
    peaks = np.maximum.accumulate(np.append(0.0, defaults(GRID.astype(float))))

    def hazard(times: Floats) -> Floats:
        # `model_curve` asks for the grid again, rounded, and those values are already known.
        known = times.shape == GRID.shape and np.allclose(times, GRID, rtol=0, atol=1e-12)
        held = (
            peaks[1:] if known else np.maximum(defaults(times), peaks[np.searchsorted(GRID, times, "right")])
        )
        return cumulative_hazard(held)

    return model_curve(hazard, breaks, predictable=predictable)

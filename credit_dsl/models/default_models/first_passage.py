"""First passage of a Brownian motion, in closed form. `distance` is the log of assets over the barrier."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from credit_dsl.models.market.curves import Curve
from credit_dsl.models.market.survival import GRID, model_curve
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.models.numerics.quadrature import gauss_legendre

# The probability of default by each time.
DefaultProbability = Callable[[Floats], Floats]


def passage(distance: Any, trend: Any, variance: Any, test: float = 0.0) -> Any:
    """The chance of touching zero or ending below `test`, for a move of mean `trend` on a straight line."""
    from scipy.special import log_ndtr, ndtr

    deviation = np.sqrt(variance)
    reflected = log_ndtr((trend - distance - test) / deviation) - 2 * distance * trend / variance
    return np.minimum(ndtr((test - distance - trend) / deviation) + np.exp(reflected), 1.0)


def log_surviving_density(end: Floats, distance: float, trend: float, variance: float) -> Floats:
    """The log of the density of ending at a distance with no touch on the way."""
    free = -((end - distance - trend) ** 2) / (2 * variance) - math.log(2 * math.pi * variance) / 2
    found: Floats = free + np.log(-np.expm1(-2 * distance * end / variance))
    return found


def tested_passage(
    times: Floats, distance: float, drift: float, volatility: float, maturity: float, test: float
) -> Floats:
    """Default by each time, with one test at maturity. The barrier stays for those who pass."""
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


def cumulative_hazard(default: Any) -> Any:
    with np.errstate(divide="ignore"):
        return np.minimum(-np.log1p(-np.clip(default, 0.0, 1.0)), 700.0)


def default_curve(defaults: DefaultProbability, *breaks: float, predictable: bool = True) -> Curve:
    """The survival curve. Where the probability of default would fall, it holds its peak."""
    peaks = np.maximum.accumulate(np.append(0.0, defaults(GRID.astype(float))))

    def hazard(times: Floats) -> Any:
        # The grid comes back rounded, and need not be worked out again.
        known = times.shape == GRID.shape and np.allclose(times, GRID, rtol=0, atol=1e-12)
        held = (
            peaks[1:] if known else np.maximum(defaults(times), peaks[np.searchsorted(GRID, times, "right")])
        )
        return cumulative_hazard(held)

    return model_curve(hazard, breaks, predictable=predictable)

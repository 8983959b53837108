"""Incomplete information: the density of the distance to the barrier, given what investors have seen."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from credit_dsl.models.default_models.first_passage import log_surviving_density
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.models.numerics.quadrature import gauss_legendre

_NEAR_BARRIER = 1e-8
# The log depth of a uniform barrier below its cap exceeds this with a probability of only 1e-13.
_DEEPEST = 30.0


class ConditionalDensity(NamedTuple):
    distances: Floats
    weights: Floats
    # The slope of the density at the barrier. Times half the variance rate, it is the default intensity.
    slope: float


def _conditional_density(log_density: Callable[[Floats], Floats], edges: Floats) -> ConditionalDensity:
    # Only the nearest distances can default soon, so the panels close in on the first edge.
    graded = edges[0] + (edges[-1] - edges[0]) * 0.6 ** np.arange(1, 36)
    distances, weights = gauss_legendre(np.union1d(edges, graded), 8)
    with np.errstate(divide="ignore"):
        logs, near_barrier = log_density(distances), log_density(np.array([_NEAR_BARRIER]))[0]
    weights *= np.exp(logs - logs.max())
    slope = 0.0 if edges[0] else math.exp(near_barrier - logs.max()) / _NEAR_BARRIER / weights.sum()
    return ConditionalDensity(distances, weights / weights.sum(), float(slope))


def after_report(
    known: float, trend: float, variance: float, reported: float, noise: float
) -> ConditionalDensity:
    """The density after a noisy accounting report (Duffie and Lando).

    The report is unbiased for the assets, so its log is low by half the variance of the noise.
    """
    signal, share = reported + noise**2 / 2, variance / (variance + noise**2)
    centre, reach = (1 - share) * (known + trend) + share * signal, 9 * noise * math.sqrt(share)
    return _conditional_density(
        lambda x: log_surviving_density(x, known, trend, variance) - (x - signal) ** 2 / (2 * noise**2),
        np.linspace(max(centre - reach, 0.0), max(centre, 0.0) + reach, 19),
    )


def observed(nearest: float, furthest: float) -> ConditionalDensity:
    """The density where the assets are observed, and the barrier is uniform between these two distances."""
    density = _conditional_density(np.negative, np.linspace(nearest, min(furthest, nearest + _DEEPEST), 16))
    return density._replace(slope=0.0 if nearest else math.inf)


def unobserved(nearest: float, furthest: float, trend: float, variance: float) -> ConditionalDensity:
    """As `observed`, after the assets have moved unobserved for a while without touching the barrier."""
    from scipy.special import log_ndtr

    furthest, deviation = min(furthest, nearest + _DEEPEST), math.sqrt(variance)

    def tilted(centre: Floats, tilt: float) -> Floats:
        """The log of the integral of exp(-tilt y) against a normal density, over the starting distances."""
        low, high = ((each - centre + tilt * variance) / deviation for each in (nearest, furthest))
        larger, smaller = log_ndtr(np.minimum(high, -low)), log_ndtr(np.minimum(low, -high))
        found: Floats = tilt * (tilt * variance / 2 - centre) + larger + np.log(-np.expm1(smaller - larger))
        return found

    def log_density(x: Floats) -> Floats:
        free, reflected = tilted(x - trend, 1.0), tilted(trend - x, 1 + 2 * trend / variance)
        found: Floats = free + np.log(-np.expm1(np.minimum(reflected - free, 0.0)))
        return found

    around = deviation * np.linspace(-9, 9, 10)
    low, high = max(nearest + trend, 0.0) + around, max(furthest + trend, 0.0) + around
    edges = np.concatenate((low, high, np.linspace(low[0], high[-1], 16)))
    return _conditional_density(log_density, np.unique(np.maximum(edges, 0.0)))

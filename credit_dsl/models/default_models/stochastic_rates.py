"""Assets that are correlated with a Vasicek short rate. Probabilities are under forward measures."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from credit_dsl.base.errors import Fault
from credit_dsl.models.default_models.first_passage import DefaultProbability, passage
from credit_dsl.models.market.vasicek import ShortRate
from credit_dsl.models.numerics.arrays import FloatOrArray, Floats

# The short rate at first passage is held on this many nodes, which match as many of its moments.
_NODES = 5
HORIZON = 50.0
# Survival is floored at this before dividing by it, because less is within the solution's error.
_LEAST_SURVIVAL = 1e-4


class FirmDynamics(NamedTuple):
    rates: ShortRate
    volatility: float
    correlation: float
    payout: float

    @property
    def covariance(self) -> float:
        return self.correlation * self.volatility * self.rates.volatility

    def variance(self, time: FloatOrArray) -> FloatOrArray:
        """The variance of the log of the assets at a time."""
        first, second = self.rates.duration_integrals(time)
        return self.volatility**2 * time + 2 * self.covariance * first + self.rates.volatility**2 * second

    def moments(self, distance: float, rate: float | Floats, time: Floats) -> tuple[Floats, ...]:
        """The discount factor over `time`, and the state's moments at its end, from a distance and a rate.

        In order: the discount factor, the mean distance, the mean rate, the variance of the distance, the
        variance of the rate, and their covariance.
        """
        rates = self.rates
        span, integral, variance = rates.duration(time), rates.integral_from(rate, time), self.variance(time)
        convexity = (rates.volatility * span) ** 2 / 2
        return (
            np.exp(-integral),
            distance + integral - self.payout * time - variance / 2,
            rate + (rates.mean - rate) * rates.speed * span - convexity,
            variance,
            rates.volatility**2 * rates.duration(2 * time) / 2,
            self.covariance * span + convexity,
        )


class ForwardDefaults(NamedTuple):
    """The probability of default by each time, under that time's forward measure."""

    defaults: DefaultProbability
    # The part of the cumulative hazard that comes from the change of measure, and not from defaults.
    shift: DefaultProbability


def _below(state: tuple[Floats, ...], centre: float | Floats, scale: float | Floats) -> Floats:
    """The prices of claims that pay a power of the scaled rate if the distance ends below zero.

    Stein's lemma gives each power from the two before it.
    """
    from scipy.special import ndtr

    bond, distance, rate, variance, rate_variance, covariance = state
    mean, spread, link = (rate - centre) / scale, rate_variance / scale**2, covariance / scale
    edge_mean, edge_spread = mean - link * distance / variance, spread - link**2 / variance
    inside: list[float | Floats] = [0.0, ndtr(-distance / np.sqrt(variance))]
    edge: list[float | Floats] = [
        0.0,
        np.exp(-(distance**2) / (2 * variance)) / np.sqrt(2 * np.pi * variance),
    ]
    for n in range(_NODES - 1):
        inside.append(mean * inside[-1] + n * spread * inside[-2] - link * edge[-1])
        edge.append(edge_mean * edge[-1] + n * edge_spread * edge[-2])
    found: Floats = bond * np.array(inside[1:])
    return found


def _fortet(firm: FirmDynamics, distance: float, times: Floats) -> Floats:
    """Fortet's equation in both time and the rate at passage, as Collin-Dufresne and Goldstein set it.

    The unknowns are discounted, so that one solution serves the forward measure of every horizon.
    """
    middles = (times + np.append(0.0, times[:-1])) / 2
    _, mean, rate, variance, rate_variance, covariance = firm.moments(distance, firm.rates.initial, middles)
    shift = -covariance * mean / variance
    centres, scales = rate + shift, np.sqrt(rate_variance) + np.abs(shift) / 10 + 1e-4
    nodes = centres[:, None] + scales[:, None] * np.polynomial.hermite_e.hermegauss(_NODES)[0]
    prices, found = np.zeros_like(nodes), np.zeros_like(times)
    today = firm.moments(distance, firm.rates.initial, times)
    targets = _below(today, centres, scales)
    for i, time in enumerate(times):
        onward = firm.moments(0.0, nodes[: i + 1], time - middles[: i + 1, None])
        kernel = _below(onward, centres[i], scales[i])
        rest = targets[:, i] - np.tensordot(kernel[:, :i], prices[:i])
        if not np.isfinite(kernel).all():
            raise OverflowError
        prices[i] = np.linalg.lstsq(kernel[:, i], rest)[0]
        found[i] = np.sum(onward[0] * prices[: i + 1]) / today[0][i]
    fresh = prices.sum(axis=1) * np.exp(firm.rates.integral(middles))
    alive = np.maximum(1 - (found + np.append(0.0, found[:-1])) / 2, _LEAST_SURVIVAL)
    return np.column_stack((found, np.cumsum((np.diff(found, prepend=0.0) - fresh) / alive)))


def flat_barrier_defaults(firm: FirmDynamics, distance: float, maturity: float) -> ForwardDefaults:
    """Longstaff and Schwartz. Beyond the horizon the hazard rate stays at its average."""
    from scipy.interpolate import CubicSpline

    horizon = max(HORIZON, maturity)
    start = min((distance / firm.volatility) ** 2 / 60, 0.05)
    times = np.geomspace(start, horizon, 401)
    with np.errstate(all="ignore"):
        coarse, fine = _fortet(firm, distance, times[::2]), _fortet(firm, distance, times)[::2]
    gap = np.abs(fine - coarse)[times[::2] <= max(maturity, 30), 0].max()
    if not gap < 2e-3:
        message = "the first-passage equation does not settle with these volatilities"
        hint = "raise the volatility of the assets, or lower that of the rates"
        raise Fault("limit", message, hint, "asset_volatility", "rates")
    # The kernel starts as a square root, so the error falls as the step to the power 1.5.
    spline = CubicSpline(times[::2], fine + (fine - coarse) / (2**1.5 - 1))

    def defaults(at: Floats) -> Floats:
        found = np.clip(np.where(at < start, 0.0, spline(np.minimum(at, horizon))[:, 0]), 0.0, 1.0)
        return np.where(at > horizon, 1 - (1 - found) ** (at / horizon), found)

    return ForwardDefaults(
        defaults, lambda at: spline(np.clip(at, start, horizon))[:, 1] * np.maximum(at / horizon, 1)
    )


def _curved(distance: float, trends: Floats, variances: Floats, test: float) -> float:
    """The probability of passage when the trend is not linear in the variance, by Fortet's equation.

    The arrays hold the middle, then the end, of each step.
    """
    from scipy.linalg import solve_triangular
    from scipy.special import ndtr

    drifts = trends[1::2, None] - trends[::2]
    spread = np.sqrt(np.maximum(variances[1::2, None] - variances[::2], 1e-300))
    target = ndtr(-(distance + trends[1::2]) / np.sqrt(variances[1::2]))
    touches = solve_triangular(ndtr(-drifts / spread), target, lower=True)
    short = ndtr((test - distance - trends[-1]) / np.sqrt(variances[-1]))
    return float(short + touches @ ndtr((drifts[-1] - test) / spread[-1]))


def bond_barrier_defaults(
    firm: FirmDynamics, distance: float, maturity: float, test: float
) -> ForwardDefaults:
    """Briys and de Varenne: a barrier that moves with a bond, and ends with a test at its maturity."""
    from scipy.interpolate import CubicSpline

    rates, whole = firm.rates, firm.variance(maturity)

    def variance(time: Floats) -> Floats:
        return np.maximum(whole - firm.variance(maturity - time), 1e-300)

    def added(end: float, horizon: float, test: float = 0.0) -> float:
        """The change in the probability of default by `end`, from one forward measure to another.

        It goes from the measure of the debt's maturity to that of `horizon`.
        """
        times = end * np.linspace(0, 1, 161) ** 2
        middles = (times[1:] + times[:-1]) / 2
        far, near = rates.duration(maturity - middles), rates.duration(horizon - middles)
        extra = np.cumsum((firm.covariance + rates.volatility**2 * far) * (far - near) * np.diff(times))
        spent = variance(times[1:])
        return _curved(distance, extra - spent / 2, spent, test) - _curved(distance, -spent / 2, spent, test)

    def straight(times: Floats) -> Floats:
        return passage(distance, -variance(times) / 2, variance(times))

    ends = maturity * np.linspace(0, 1, 31)[1:] ** 2
    base = straight(ends)
    gains, bumped = (np.array([added(end, end + bump) for end in ends]) for bump in (0.0, 1e-3))
    ratio = CubicSpline(ends, np.where(base > 1e-12, gains / (base + 1e-300), 0.0))
    drifts = (bumped - gains) / 1e-3 / np.maximum(1 - base - gains, _LEAST_SURVIVAL)
    early_shift = CubicSpline(np.append(0.0, ends), np.append(0.0, drifts)).antiderivative()
    due = passage(distance, -whole / 2, whole, test)
    beyond = maturity + HORIZON * np.linspace(0, 1, 21) ** 2
    late = CubicSpline(beyond, [due + added(maturity, horizon, test) for horizon in beyond])

    def defaults(at: Floats) -> Floats:
        early = np.minimum(at, maturity)
        found = straight(early) * (1 + ratio(early))
        return np.where(at < maturity - 1e-11, found, late(np.minimum(at, beyond[-1])))

    def shift(at: Floats) -> Floats:
        alive = np.maximum(1 - late(np.clip(at, maturity, beyond[-1])), _LEAST_SURVIVAL)
        found: Floats = early_shift(np.minimum(at, maturity)) + np.log(max(1 - due, _LEAST_SURVIVAL) / alive)
        return found

    return ForwardDefaults(defaults, shift)

"""The drift and volatility of a Merton firm's assets, from a history of its equity."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from attrs import frozen

from credit_dsl.base.errors import Fault
from credit_dsl.models.default_models.merton import elasticity, implied_log_moneyness
from credit_dsl.models.numerics.arrays import Floats

_HINT = "check the prices, and that the equity and the debt are both for the whole firm"
_LOWEST, _HIGHEST = 1e-7, 10.0


class AssetEstimate(NamedTuple):
    assets: float
    # The expected growth rate of the assets, after payout.
    growth: float
    volatility: float
    noise: float
    log_likelihood: float


@frozen(eq=False)
class EquityPath:
    # At each date: the value of the equity, the debt discounted to that date, and the years to its maturity.
    equity: Floats
    riskless: Floats
    years: Floats
    payout: float
    interval: float

    def implied(self, volatility: float) -> tuple[Floats, Floats]:
        """The log assets and the equity's elasticity at each date, taking the prices as exact."""
        deviations = volatility * np.sqrt(self.years)
        log_moneyness = implied_log_moneyness(np.log(self.equity / self.riskless), deviations)
        return log_moneyness + np.log(self.riskless) + self.payout * self.years, elasticity(
            log_moneyness, deviations
        )

    def at(self, volatility: float, noise: float = 0.0, growth: float | None = None) -> AssetEstimate:
        """The estimate at a volatility, with the likelihood of the log prices.

        Unless `growth` is given, it is the likeliest one. To first order, noise in a log price becomes noise
        over elasticity in the implied log assets. The changes in those then have a tridiagonal covariance,
        and solving that system is the Kalman filter with a diffuse start.
        """
        from scipy.linalg import cho_solve_banded, cholesky_banded

        logs, elasticities = self.implied(volatility)
        changes, noise_variances = np.diff(logs), (noise / elasticities) ** 2
        factor = cholesky_banded(
            [
                -noise_variances[:-1],
                volatility**2 * self.interval + noise_variances[:-1] + noise_variances[1:],
            ]
        )
        weights = cho_solve_banded((factor, False), np.ones_like(changes))
        if growth is None:
            growth = float(weights @ changes / weights.sum()) / self.interval + volatility**2 / 2
        innovations = changes - (growth - volatility**2 / 2) * self.interval
        solved = cho_solve_banded((factor, False), innovations)
        scale = np.log(math.sqrt(2 * math.pi) * factor[1] * elasticities[1:]).sum()
        assets = math.exp(logs[-1] - noise_variances[-1] * solved[-1])
        return AssetEstimate(assets, growth, volatility, noise, float(-innovations @ solved / 2 - scale))

    def measured_volatility(self, volatility: float) -> float:
        """The sample volatility of the assets that are implied at this volatility."""
        return float(np.diff(self.implied(volatility)[0]).std()) / math.sqrt(self.interval)


def _within_range(volatility: float) -> float:
    if not 1.01 * _LOWEST < volatility < _HIGHEST / 1.01:
        raise Fault("no-fit", f"the asset volatility runs off to {volatility:.3g}", _HINT, "debt")
    return volatility


def kmv(path: EquityPath) -> AssetEstimate:
    """KMV's iteration: imply the assets, measure their volatility, and repeat until it settles."""
    volatility = float(np.diff(np.log(path.equity)).std()) / math.sqrt(path.interval)
    for _ in range(1000):
        before, volatility = volatility, _within_range(path.measured_volatility(volatility))
        if abs(volatility / before - 1) < 1e-10:
            return path.at(volatility)
    message = (
        f"the iteration does not settle: its last step moved the volatility by {volatility - before:.3g}"
    )
    raise Fault("no-fit", message, "try method: maximum_likelihood", "method")


def _maximise(score: Callable[[float], float], grid: Floats) -> float:
    from scipy.optimize import minimize_scalar

    n = int(np.argmax([score(each) for each in grid]))
    bounds = grid[max(n - 1, 0)], grid[min(n + 1, len(grid) - 1)]
    return float(
        minimize_scalar(lambda x: -score(x), bounds=bounds, method="bounded", options={"xatol": 1e-9}).x
    )


def most_likely(path: EquityPath) -> AssetEstimate:
    """Duan's estimate: the likelihood of the implied assets, with the Jacobian of the map to prices."""
    grid = np.linspace(math.log(_LOWEST), math.log(_HIGHEST), 30)
    return path.at(_within_range(math.exp(_maximise(lambda x: path.at(math.exp(x)).log_likelihood, grid))))


def filtered(path: EquityPath) -> AssetEstimate:
    """The likeliest estimate when prices have noise, or the one without noise if that is as likely."""
    from scipy.optimize import minimize

    exact, unit = most_likely(path), float(np.diff(np.log(path.equity)).std())

    def fit(point: Floats) -> AssetEstimate:
        return path.at(math.exp(point[0]), abs(float(point[1])) * unit)

    def misfit(point: Floats) -> float:
        return -fit(point).log_likelihood

    start: Floats = np.array([math.log(exact.volatility), 0.3])
    simplex = start - [[0, 0], [0.3, 0], [0, -0.2]]
    found = minimize(
        misfit,
        start,
        method="nelder-mead",
        bounds=[(math.log(_LOWEST), math.log(_HIGHEST)), (-10, 10)],
        options={"xatol": 1e-6, "fatol": 1e-7, "initial_simplex": simplex},
    )
    best = fit(found.x)
    if not found.success or best.volatility < 1e-3 * exact.volatility:
        message = f"the filter cannot tell the assets from noise of {best.noise:.2%} in these prices"
        raise Fault("no-fit", message, "give a longer history, or use method: maximum_likelihood", "method")
    return best if best.log_likelihood > exact.log_likelihood + 1e-9 else exact


def standard_errors(path: EquityPath, best: AssetEstimate) -> Floats:
    """The standard errors of the volatility, the growth and any noise, from the likelihood's curvature."""
    centre = np.array([best.volatility, best.growth, best.noise])
    sizes = np.array([1e-3 * best.volatility, 1e-2 * best.volatility, 1e-2 * best.noise])
    bumps = np.diag(sizes)[: 3 if best.noise else 2]

    def score(bump: Floats) -> float:
        volatility, growth, noise = centre + bump
        return path.at(volatility, noise, growth).log_likelihood

    hessian = [[score(a - b) + score(b - a) - score(a + b) - score(-a - b) for a in bumps] for b in bumps]
    if np.linalg.eigvalsh(hessian).min() <= 0:
        raise Fault("undefined", "the likelihood is flat, so it gives no standard error", "give more prices")
    return np.asarray(np.sqrt(np.diag(np.linalg.inv(hessian))) * 2 * sizes[: len(bumps)])

"""Merton's firm: lognormal assets, and claims on them that are options at one date.

The free functions work in forward terms. `log_moneyness` is the log of the forward assets over the debt's
face value, and `deviation` is the standard deviation of the log assets at that date. Working in logs keeps
every digit at extreme leverage.
"""

from __future__ import annotations

import math
from typing import overload

import numpy as np
from attrs import field, frozen

from credit_dsl.models.market.curves import Curve
from credit_dsl.models.market.survival import ModelCurve, model_curve
from credit_dsl.models.numerics.arrays import FloatOrArray, Floats
from credit_dsl.models.numerics.bivariate import bivariate_normal
from credit_dsl.models.numerics.normal import log_normal_cdf, normal_cdf
from credit_dsl.models.numerics.roots import clamped_root

_LAST_YEAR = 100.0
# A fall in the default probability earns a warning if it exceeds _SLIGHT, and comes within _TRADED_YEARS or
# before the debt is due.
_SLIGHT, _TRADED_YEARS = 1e-4, 10.0


def distance(log_moneyness: FloatOrArray, deviation: FloatOrArray) -> FloatOrArray:
    """Black and Scholes's d2."""
    return log_moneyness / deviation - deviation / 2


@overload
def elasticity(log_moneyness: float, deviation: float) -> float: ...
@overload
def elasticity(log_moneyness: Floats, deviation: Floats) -> Floats: ...
def elasticity(log_moneyness: float | Floats, deviation: float | Floats) -> float | Floats:
    """The call's relative change for a relative change in the assets."""
    from scipy.special import erfcx, log_ndtr

    d2 = log_moneyness / deviation - deviation / 2
    with np.errstate(all="ignore"):
        # Out of the money, the ratio of the two legs is a ratio of Mills ratios, with no exponent left.
        far = 1 - erfcx(-d2 / math.sqrt(2)) / erfcx(-(d2 + deviation) / math.sqrt(2))
        near = -np.expm1(log_ndtr(d2) - log_ndtr(d2 + deviation) - log_moneyness)
        return 1 / np.where(d2 < 0, far, near)


def log_call(log_moneyness: FloatOrArray, deviation: FloatOrArray) -> FloatOrArray:
    """The log of the call over the discounted face value."""
    log_delta = log_normal_cdf(distance(log_moneyness, deviation) + deviation)
    log_elasticity: FloatOrArray = np.log(elasticity(log_moneyness, deviation))
    return log_moneyness + log_delta - log_elasticity


def log_put(log_moneyness: float, deviation: float) -> float:
    """The log of the put over the discounted face value."""
    return float(log_moneyness + log_call(-log_moneyness, deviation))


def log_bond(log_moneyness: float, deviation: float) -> float:
    """The log of the risky debt over the discounted face value."""
    d2 = distance(log_moneyness, deviation)
    return min(float(np.logaddexp(log_normal_cdf(d2), log_moneyness + log_normal_cdf(-d2 - deviation))), 0.0)


def implied_log_moneyness(log_value: FloatOrArray, deviation: FloatOrArray) -> FloatOrArray:
    """The inverse of `log_call`. That function is concave, so Newton's method converges from any start."""
    log_moneyness: FloatOrArray = np.logaddexp(0.0, log_value)
    for _ in range(200):
        step = (log_call(log_moneyness, deviation) - log_value) / elasticity(log_moneyness, deviation)
        log_moneyness = log_moneyness - step
        if not np.any(np.abs(step) > 1e-13 * (np.abs(log_moneyness) + deviation)):
            break
    return log_moneyness


def implied_deviation(log_value: float, equity_deviation: float) -> float:
    """The assets' deviation at which a call of this value has the equity's deviation."""

    def gap(log_deviation: float) -> float:
        deviation = math.exp(log_deviation)
        return math.log(
            deviation * elasticity(implied_log_moneyness(log_value, deviation), deviation) / equity_deviation
        )

    # The elasticity lies between 1 and (equity + debt) / equity.
    highest = math.log(equity_deviation)
    lowest = max(highest - float(np.logaddexp(0.0, -log_value)), math.log(1e-11))
    return math.exp(clamped_root(gap, min(lowest, highest), highest))


@frozen
class LevelledCurve(ModelCurve):
    """A curve that is held level where the model's default probability would fall from a peak."""

    peak: float = field(kw_only=True)
    peak_time: float = field(kw_only=True)


@frozen
class MertonFirm:
    assets: float
    volatility: float
    payout: float
    # All the debt, and the years until it is due.
    face: float
    years: float
    discount: Curve

    def log_moneyness(self, face: float, time: FloatOrArray, drift: float | None = None) -> FloatOrArray:
        growth = self.discount.integral(time) if drift is None else drift * time
        return math.log(self.assets / face) + growth - self.payout * time

    def deviation(self, time: FloatOrArray) -> FloatOrArray:
        root: FloatOrArray = np.sqrt(time)
        return self.volatility * root

    def at(self, time: float, drift: float | None = None) -> tuple[float, float]:
        """The log moneyness and the deviation, if all the debt were due at this time."""
        return float(self.log_moneyness(self.face, time, drift)), float(self.deviation(time))

    @property
    def riskless(self) -> float:
        return self.face * float(self.discount.value(self.years))

    @property
    def equity(self) -> float:
        return self.riskless * math.exp(log_call(*self.at(self.years)))

    def log_price(self, above: float, face: float, time: float) -> float:
        """The log of a debt's price over its risk-free price: minus its spread times `time`.

        The debt has this `face`, and ranks behind senior debt with a face of `above`.
        """
        deviation, top = float(self.deviation(time)), above + face
        outer = float(self.log_moneyness(top, time))
        if not above:
            return log_bond(outer, deviation)
        inner = float(self.log_moneyness(above, time))
        loss = (
            top * math.exp(log_put(outer, deviation)) - above * math.exp(log_put(inner, deviation))
        ) / face
        if loss < 0.5:
            return math.log1p(-loss)
        first, second = (
            math.log(above) + log_call(inner, deviation),
            math.log(top) + log_call(outer, deviation),
        )
        return float(first + math.log(-math.expm1(second - first) / face))

    def equity_call(self, strike: float, expiry: float) -> float:
        """Geske's call on a call."""
        paid = strike * float(self.discount.value(expiry))
        log_moneyness, deviation = self.at(self.years)
        after_expiry = float(self.deviation(self.years - expiry))
        if not strike or not expiry:
            return max(self.equity - paid, 0.0)
        ratio = math.log(paid / self.riskless)
        critical = implied_log_moneyness(ratio, after_expiry) if after_expiry else np.logaddexp(0.0, ratio)
        to_expiry, correlation = float(self.deviation(expiry)), math.sqrt(expiry / self.years)
        a2, d2 = float(distance(log_moneyness - critical, to_expiry)), distance(log_moneyness, deviation)
        held = math.exp(log_moneyness) * bivariate_normal(a2 + to_expiry, d2 + deviation, correlation)
        return max(
            self.riskless * (held - bivariate_normal(a2, d2, correlation)) - paid * normal_cdf(a2), 0.0
        )

    def horizon_hazard(self, times: FloatOrArray) -> FloatOrArray:
        """Minus the log of the chance that the assets exceed the debt at each time."""
        return -log_normal_cdf(distance(self.log_moneyness(self.face, times), self.deviation(times)))

    def turning_times(self) -> Floats:
        """Times between which `horizon_hazard` only rises or only falls."""
        pillars = self.discount.times
        slopes = self.discount.rates - self.payout - self.volatility**2 / 2
        levels = self.log_moneyness(self.face, pillars) - (self.volatility**2 / 2 + slopes) * pillars
        with np.errstate(all="ignore"):
            times = np.concatenate((pillars, levels / slopes, [1e-9, self.years, _TRADED_YEARS, _LAST_YEAR]))
        return np.asarray(np.unique(times[(times > 0) & (times <= max(_LAST_YEAR, self.years))]))

    def horizon_curve(self) -> Curve:
        """The survival curve from taking each horizon as the debt's maturity.

        It is held level wherever the default probability would fall, and is exact at the true maturity.
        """
        turning_times = self.turning_times()
        hazards, due = self.horizon_hazard(turning_times), int(np.searchsorted(turning_times, self.years))
        ceilings = np.minimum.accumulate(hazards[due::-1])[::-1]
        floors = np.maximum.accumulate(hazards[due:])

        def levelled(times: Floats) -> Floats:
            own, place = self.horizon_hazard(times), np.searchsorted(turning_times, times)
            before = np.minimum(own, ceilings[np.minimum(place, due)])
            after = np.maximum(own, floors[np.maximum(place - 1 - due, 0)])
            return np.asarray(np.where(place <= due, before, after))

        curve = model_curve(levelled, [self.years], predictable=True)
        probabilities = -np.expm1(-hazards[turning_times <= max(self.years, _TRADED_YEARS)])
        if not (
            fallen := np.flatnonzero(np.maximum.accumulate(probabilities) - probabilities > _SLIGHT)
        ).size:
            return curve
        peak = int(np.argmax(probabilities[: fallen[0]]))
        return LevelledCurve(
            curve.times,
            curve.rates,
            peak=probabilities[peak],
            peak_time=turning_times[peak],
            exact=curve.integral,
            predictable=True,
        )

    def maturity_curve(self) -> Curve:
        """The survival curve of a firm that can default only when its debt is due."""
        hazard = self.horizon_hazard(self.years)
        return model_curve(lambda times: np.where(times > self.years - 1e-9, hazard, 0.0), [self.years])

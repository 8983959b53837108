"""Merton's firm: lognormal assets, and claims on them that are options at one date.

Free functions work in forward terms: `cover` is the log of forward assets over the face value, and `width`
is the standard deviation of log assets at the date. Logs keep every digit at extreme leverage.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from attrs import field, frozen

from credit_dsl.models.market.curves import Curve
from credit_dsl.models.market.survival import ModelCurve, model_curve
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.models.numerics.bivariate import bivariate_normal
from credit_dsl.models.numerics.normal import log_normal_cdf, normal_cdf
from credit_dsl.models.numerics.roots import clamped_root

_LAST_YEAR = 100.0
# Levelling matters if it is by this much, within this many years or before the debt is due.
_SLIGHT, _TRADED_YEARS = 1e-4, 10.0


def distance(cover: Any, width: Any) -> Any:
    """Black and Scholes's d2."""
    return cover / width - width / 2


def elasticity(cover: Any, width: Any) -> Any:
    """The call's relative change for a relative change in the assets."""
    from scipy.special import erfcx

    d2 = distance(cover, width)
    with np.errstate(all="ignore"):
        # Out of the money, the ratio of the two legs is a ratio of Mills ratios, with no exponent left.
        far = 1 - erfcx(-d2 / math.sqrt(2)) / erfcx(-(d2 + width) / math.sqrt(2))
        near = -np.expm1(log_normal_cdf(d2) - log_normal_cdf(d2 + width) - cover)
        return 1 / np.where(d2 < 0, far, near)


def log_call(cover: Any, width: Any) -> Any:
    """The log of the call over the discounted face value."""
    return cover + log_normal_cdf(distance(cover, width) + width) - np.log(elasticity(cover, width))


def log_put(cover: float, width: float) -> float:
    return float(cover + log_call(-cover, width))


def log_bond(cover: float, width: float) -> float:
    d2 = distance(cover, width)
    return min(float(np.logaddexp(log_normal_cdf(d2), cover + log_normal_cdf(-d2 - width))), 0.0)


def implied_cover(log_value: Any, width: Any) -> Any:
    """Inverts `log_call`. That is concave, so Newton's method converges from any start."""
    cover = np.logaddexp(0.0, log_value)
    for _ in range(200):
        move = (log_call(cover, width) - log_value) / elasticity(cover, width)
        cover = cover - move
        if not np.any(np.abs(move) > 1e-13 * (np.abs(cover) + width)):
            break
    return cover


def implied_width(log_value: float, equity_width: float) -> float:
    """The width at which a call of this value has this width of its own."""

    def gap(log_width: float) -> float:
        width = math.exp(log_width)
        return math.log(width * elasticity(implied_cover(log_value, width), width) / equity_width)

    # The elasticity lies between 1 and (equity + debt) / equity.
    highest = math.log(equity_width)
    lowest = max(highest - float(np.logaddexp(0.0, -log_value)), math.log(1e-11))
    return math.exp(clamped_root(gap, min(lowest, highest), highest))


@frozen
class LevelledCurve(ModelCurve):
    """It stands in for a default probability that falls after a peak."""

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

    def cover(self, face: float, time: Any, drift: float | None = None) -> Any:
        growth = self.discount.integral(time) if drift is None else drift * time
        return math.log(self.assets / face) + growth - self.payout * time

    def width(self, time: Any) -> Any:
        return self.volatility * np.sqrt(time)

    def at(self, time: float, drift: float | None = None) -> tuple[float, float]:
        """The cover and width of all the debt, were it due then."""
        return float(self.cover(self.face, time, drift)), float(self.width(time))

    @property
    def riskless(self) -> float:
        return self.face * float(self.discount.value(self.years))

    @property
    def equity(self) -> float:
        return self.riskless * math.exp(log_call(*self.at(self.years)))

    def log_price(self, above: float, face: float, time: float) -> float:
        """Minus spread times time, for debt of this face that ranks after `above`."""
        width, top = float(self.width(time)), above + face
        outer = float(self.cover(top, time))
        if not above:
            return log_bond(outer, width)
        inner = float(self.cover(above, time))
        loss = (top * math.exp(log_put(outer, width)) - above * math.exp(log_put(inner, width))) / face
        if loss < 0.5:
            return math.log1p(-loss)
        first, second = math.log(above) + log_call(inner, width), math.log(top) + log_call(outer, width)
        return float(first + math.log(-math.expm1(second - first) / face))

    def equity_call(self, strike: float, expiry: float) -> float:
        """Geske's call on a call."""
        paid = strike * float(self.discount.value(expiry))
        cover, width = self.at(self.years)
        left = float(self.width(self.years - expiry))
        if not strike or not expiry:
            return max(self.equity - paid, 0.0)
        ratio = math.log(paid / self.riskless)
        critical = implied_cover(ratio, left) if left else np.logaddexp(0.0, ratio)
        early, link = float(self.width(expiry)), math.sqrt(expiry / self.years)
        a2, d2 = float(distance(cover - critical, early)), distance(cover, width)
        held = math.exp(cover) * bivariate_normal(a2 + early, d2 + width, link)
        return max(self.riskless * (held - bivariate_normal(a2, d2, link)) - paid * normal_cdf(a2), 0.0)

    def horizon_hazard(self, times: Any) -> Any:
        """Minus the log of the chance that the assets exceed the debt at each time."""
        return -log_normal_cdf(distance(self.cover(self.face, times), self.width(times)))

    def turns(self) -> Floats:
        """Times between which `horizon_hazard` only rises or only falls."""
        nodes = self.discount.times
        slopes = self.discount.rates - self.payout - self.volatility**2 / 2
        levels = self.cover(self.face, nodes) - (self.volatility**2 / 2 + slopes) * nodes
        with np.errstate(all="ignore"):
            times = np.concatenate((nodes, levels / slopes, [1e-9, self.years, _TRADED_YEARS, _LAST_YEAR]))
        return np.asarray(np.unique(times[(times > 0) & (times <= max(_LAST_YEAR, self.years))]))

    def horizon_curve(self) -> Curve:
        """Each horizon as the maturity, levelled where that falls, and exact at the true maturity."""
        turns = self.turns()
        hazards, due = self.horizon_hazard(turns), int(np.searchsorted(turns, self.years))
        ceilings = np.minimum.accumulate(hazards[due::-1])[::-1]
        floors = np.maximum.accumulate(hazards[due:])

        def levelled(times: Floats) -> Floats:
            own, place = self.horizon_hazard(times), np.searchsorted(turns, times)
            before = np.minimum(own, ceilings[np.minimum(place, due)])
            after = np.maximum(own, floors[np.maximum(place - 1 - due, 0)])
            return np.asarray(np.where(place <= due, before, after))

        curve = model_curve(levelled, [self.years], foreseen=True)
        chances = -np.expm1(-hazards[turns <= max(self.years, _TRADED_YEARS)])
        if not (fallen := np.flatnonzero(np.maximum.accumulate(chances) - chances > _SLIGHT)).size:
            return curve
        peak = int(np.argmax(chances[: fallen[0]]))
        return LevelledCurve(
            curve.times,
            curve.rates,
            peak=chances[peak],
            peak_time=turns[peak],
            exact=curve.integral,
            foreseen=True,
        )

    def maturity_curve(self) -> Curve:
        hazard = self.horizon_hazard(self.years)
        return model_curve(lambda times: np.where(times > self.years - 1e-9, hazard, 0.0), [self.years])

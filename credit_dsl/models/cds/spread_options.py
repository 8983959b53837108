"""Black's formula on a forward spread."""

from __future__ import annotations

import math
from typing import NamedTuple

from credit_dsl.models.numerics.normal import normal_cdf


class SpreadOption(NamedTuple):
    """Values are for a notional of 1."""

    # 1 for a payer, and -1 for a receiver.
    sign: int
    forward: float
    strike: float
    annuity: float
    years: float
    # Front-end protection, where it is not already part of the forward spread.
    front_end_protection: float = 0.0

    def _d1(self, volatility: float) -> float:
        deviation = volatility * math.sqrt(self.years)
        if min(deviation, self.forward, self.strike) <= 0:
            return 0.0 if self.forward == self.strike else math.copysign(math.inf, self.forward - self.strike)
        return math.log(self.forward / self.strike) / deviation + deviation / 2

    def value(self, volatility: float) -> float:
        d1 = self._d1(volatility)
        d2 = d1 - volatility * math.sqrt(self.years)
        black = self.forward * normal_cdf(self.sign * d1) - self.strike * normal_cdf(self.sign * d2)
        return self.annuity * self.sign * black + self.front_end_protection

    def delta(self, volatility: float) -> float:
        return self.sign * normal_cdf(self.sign * self._d1(volatility)) if self.annuity else 0.0

    def vega(self, volatility: float) -> float:
        density = math.exp(-(self._d1(volatility) ** 2) / 2) / math.sqrt(2 * math.pi)
        return self.annuity * self.forward * density * math.sqrt(self.years)

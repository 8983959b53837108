"""Expected payments on a lognormal underlying, from a counterparty that may not make them in full."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from credit_dsl.models.numerics.normal import normal_cdf

# Standard deviations beyond which the integrand is negligible.
_REACH = 9.0


class Lognormal(NamedTuple):
    """A lognormal variable, as a function of a standard normal `draw`."""

    mean: float
    # The standard deviation of its logarithm.
    deviation: float

    def at(self, draw: float) -> float:
        return self.mean * math.exp(self.deviation * (draw - self.deviation / 2))

    def draw_for(self, level: float) -> float:
        return math.log(level / self.mean) / self.deviation + self.deviation / 2

    def reaches(self, level: float) -> float:
        """The probability of being at least `level`."""
        if min(level, self.deviation, self.mean) <= 0:
            return float(self.mean >= level)
        return normal_cdf(-self.draw_for(level))

    def capped(self, level: float) -> float:
        """The mean of the lesser of the variable and `level`."""
        if min(level, self.deviation, self.mean) <= 0:
            return min(self.mean, level)
        draw = self.draw_for(level)
        return self.mean * normal_cdf(draw - self.deviation) + level * normal_cdf(-draw)

    def excess(self, level: float, sign: int) -> float:
        """Black's formula, undiscounted: a call for a sign of 1, a put for -1."""
        if level <= 0:
            return max(sign * self.mean, 0.0)
        draw = self.draw_for(level)
        return sign * (
            self.mean * normal_cdf(sign * (self.deviation - draw)) - level * normal_cdf(-sign * draw)
        )


class CounterpartyAssets(NamedTuple):
    """The counterparty's value at maturity, and its correlation with the underlying."""

    value: Lognormal
    correlation: float

    def given(self, draw: float) -> Lognormal:
        explained = Lognormal(self.value.mean, self.value.deviation * self.correlation)
        return Lognormal(explained.at(draw), self.value.deviation * math.sqrt(1 - self.correlation**2))


def _expected(
    payment: Callable[[float, Lognormal], float],
    underlying: Lognormal,
    firm: CounterpartyAssets,
    strike: float,
) -> float:
    """The mean of a payment, by integrating over the underlying.

    Given the underlying, the firm's value is lognormal, so `payment` has a closed form.
    """
    from scipy.integrate import quad

    def weighted(draw: float) -> float:
        return payment(underlying.at(draw), firm.given(draw)) * math.exp(-draw * draw / 2)

    # Cut the integral where the payment has a kink or a jump: at the strike, and where the firm's median
    # value meets either leg.
    median, slope = firm.value.at(0), firm.value.deviation * firm.correlation
    cuts = [0.0, underlying.deviation]
    if strike > 0:
        cuts.append(underlying.draw_for(strike))
        if slope:
            cuts.append(math.log(strike / median) / slope)
    if slope != underlying.deviation:
        cuts.append(math.log(underlying.at(0) / median) / (slope - underlying.deviation))
    low, high = -_REACH, _REACH + underlying.deviation
    inside = [cut for cut in cuts if low < cut < high]
    precision = 1e-13 * (underlying.mean + strike)
    total = quad(
        weighted, low, high, points=inside, epsabs=precision, epsrel=1e-11, limit=500, full_output=1
    )[0]
    return float(total) / math.sqrt(2 * math.pi)


def option_payment(underlying: Lognormal, firm: CounterpartyAssets, strike: float, sign: int) -> float:
    """The mean of the lesser of the option's payoff and the firm's value."""
    return _expected(
        lambda level, value: value.capped(max(sign * (level - strike), 0)), underlying, firm, strike
    )


def swap_payment(
    underlying: Lognormal, firm: CounterpartyAssets, fixed: float, sign: int, limited: bool
) -> float:
    """The mean net receipt. The firm is in default if it is worth less than the leg that it owes."""

    def net(level: float, value: Lognormal) -> float:
        received, paid = (level, fixed) if sign > 0 else (fixed, level)
        if received > paid:
            return value.capped(received) - value.capped(paid)
        return (received - paid) * (value.reaches(received) if limited else 1)

    return _expected(net, underlying, firm, fixed)

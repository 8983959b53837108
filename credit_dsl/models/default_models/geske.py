"""Geske's coupon debt: at each date the shareholders pay, from their own pockets, or give up the firm.

The closed form needs a normal distribution with a dimension for each payment. This works backwards by
quadrature instead, in the log of the discounted assets, on nodes that start at each date's default boundary.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from attrs import frozen

from credit_dsl.models.numerics.arrays import Floats, Integers
from credit_dsl.models.numerics.normal import log_normal_cdf
from credit_dsl.models.numerics.quadrature import equal_panels
from credit_dsl.models.numerics.roots import clamped_root

# Standard deviations beyond which a normal density is negligible.
_REACH = 9.0
_GAUSS_NODES = 8


def _normal(x: Floats) -> Floats:
    return np.exp(log_normal_cdf(x))


class PaymentDate(NamedTuple):
    # The standard deviation of the log assets since the previous date.
    deviation: float
    # Today's risk-free value of this payment and the later ones.
    owed: float
    # Levels of the log discounted assets. Below `boundary` the firm defaults; above `top` it never will.
    boundary: float
    top: float
    nodes: Floats
    weights: Floats
    # At each node: the equity as a share of the assets, and the debt's loss to default.
    shares: Floats
    losses: Floats

    def kernel(self, means: Floats) -> tuple[Integers, Floats]:
        """For each mean, the indices of the nodes near it and the probability of reaching each."""
        first = np.searchsorted(self.nodes, means - _REACH * self.deviation)
        last = np.searchsorted(self.nodes, means + _REACH * self.deviation)
        places = first[:, None] + np.arange((last - first).max(initial=0))
        reached, places = places < last[:, None], np.minimum(places, len(self.nodes) - 1)
        density = np.exp(-(((self.nodes[places] - means[:, None]) / self.deviation) ** 2) / 2)
        return places, reached * density * self.weights[places] / (self.deviation * math.sqrt(2 * math.pi))

    def share_before(self, x: Floats) -> Floats:
        """The equity as a share of the assets, just after the previous date, at log discounted assets `x`."""
        means = x + self.deviation**2 / 2
        places, probabilities = self.kernel(means)
        d1 = (means - self.top) / self.deviation
        safe = _normal(d1) - self.owed * np.exp(log_normal_cdf(d1 - self.deviation) - x)
        return np.asarray(safe + (probabilities * self.shares[places]).sum(axis=1))

    def loss_before(self, x: Floats) -> Floats:
        """The debt's loss to default, valued just after the previous date."""
        means = x - self.deviation**2 / 2
        places, probabilities = self.kernel(means)
        z = (self.boundary - means) / self.deviation
        now = self.owed * _normal(z) - np.exp(x + log_normal_cdf(z - self.deviation))
        return np.asarray(now + (probabilities * self.losses[places]).sum(axis=1))


def _earlier(later: PaymentDate, payment: float, deviation: float, left: float) -> PaymentDate:
    """One step of backward induction. `left` is the standard deviation from this date to the last."""
    owed = later.owed + payment

    def gap(x: float) -> float:
        return float(later.share_before(np.array([x]))[0]) - payment * math.exp(-x)

    boundary = clamped_root(gap, math.log(payment), math.log(owed))
    top = math.log(owed) + left * (_REACH + left / 2)
    panels = math.ceil((top - boundary) / min(2 * deviation, 2 * later.deviation, 2.0))
    nodes, weights = equal_panels(boundary, top, panels, _GAUSS_NODES)
    shares = later.share_before(nodes) - payment * np.exp(-nodes)
    return PaymentDate(deviation, owed, boundary, top, nodes, weights, shares, later.loss_before(nodes))


def payment_dates(times: Floats, discounted: Floats, volatility: float) -> list[PaymentDate]:
    deviations, none = volatility * np.sqrt(np.diff(times, prepend=0.0)), np.empty(0)
    last = math.log(discounted[-1])
    dates = [PaymentDate(deviations[-1], discounted[-1], last, last, none, none, none, none)]
    for n in reversed(range(len(times) - 1)):
        dates.append(
            _earlier(dates[-1], discounted[n], deviations[n], volatility * math.sqrt(times[-1] - times[n]))
        )
    return dates[::-1]


@frozen(eq=False)
class CouponFirm:
    assets: float
    volatility: float
    dates: list[PaymentDate]

    @classmethod
    def with_equity(cls, equity: float, volatility: float, dates: list[PaymentDate]) -> CouponFirm:
        ends = math.log(equity), math.log(equity + dates[0].owed)
        found = clamped_root(lambda x: cls(math.exp(x), volatility, dates).equity - equity, *ends)
        return cls(math.exp(found), volatility, dates)

    @property
    def equity(self) -> float:
        return self.assets * max(float(self.dates[0].share_before(np.log([self.assets]))[0]), 0.0)

    @property
    def debt(self) -> float:
        """The value of the debt, by whichever of two subtractions loses fewer digits."""
        first = self.dates[0]
        if self.assets < first.owed:
            return self.assets - self.equity
        return float(first.owed - first.loss_before(np.log([self.assets]))[0])

    @property
    def equity_volatility(self) -> float:
        """The result is not finite where the equity is too small to measure."""
        bump = 1e-4 * self.dates[0].deviation
        with np.errstate(all="ignore"):
            down, up = np.log(self.dates[0].share_before(math.log(self.assets) + np.array([-bump, bump])))
            return self.volatility * (1 + float(up - down) / (2 * bump))

    def defaults(self) -> Floats:
        """The risk-neutral probability of default on each date."""
        x, masses, found = np.log([self.assets]), np.ones(1), []
        for each in self.dates:
            means = x - each.deviation**2 / 2
            found.append(masses @ _normal((each.boundary - means) / each.deviation))
            places, probabilities = each.kernel(means)
            carried = (masses[:, None] * probabilities).ravel()
            x, masses = (
                each.nodes,
                np.asarray(np.bincount(places.ravel(), carried, len(each.nodes)), dtype=float),
            )
        return np.array(found)

"""Project a pool's cash flows."""

from __future__ import annotations

import numpy as np
from attrs import frozen

from credit_dsl.models.arrays import Floats, array_field
from credit_dsl.terms.pools import Amortisation, Cdr, Counts, Pool


@frozen
class PoolFlows:
    """What a pool hands over in each period, on each path. Balances are of performing loans."""

    months: int
    opening_balance: Floats = array_field()
    defaults: Floats = array_field()
    interest: Floats = array_field()
    principal: Floats = array_field()
    recoveries: Floats = array_field()
    balance: Floats = array_field()

    @property
    def times(self) -> Floats:
        return np.arange(1, len(self.balance) + 1) * self.months / 12

    def every(self, months: int) -> PoolFlows:
        """The same flows, gathered into longer periods."""
        starts = np.arange(0, len(self.balance), months // self.months)
        ends = np.append(starts[1:], len(self.balance)) - 1
        flows = (self.defaults, self.interest, self.principal, self.recoveries)
        defaults, interest, principal, recoveries = (np.add.reduceat(each, starts) for each in flows)
        opening = self.opening_balance[starts]
        return PoolFlows(months, opening, defaults, interest, principal, recoveries, self.balance[ends])


def _default_shares(pool: Pool, periods: int) -> Floats:
    """The share of each period's opening balance that defaults."""
    if isinstance(pool.default_rate, Cdr):
        return np.full(periods, 1 - (1 - pool.default_rate.rate) ** (1 / pool.frequency.per_year))
    shares = np.zeros(periods)
    if isinstance(pool.default_rate, Counts):
        defaults = np.array(pool.default_rate.loans, dtype=float)
        alive = (pool.count or 0) - (defaults.cumsum() - defaults)
        shares[: len(defaults)] = defaults / np.maximum(alive, 1)
    return shares


def _repayment_shares(pool: Pool, periods: int, rate: float) -> Floats:
    """The share of the balance still performing that each period's payment repays."""
    left = np.arange(periods, 0, -1.0)
    if pool.amortisation is Amortisation.BULLET:
        shares = np.zeros(periods)
    else:
        with np.errstate(over="ignore"):
            shares = rate / np.expm1(left * np.log1p(rate)) if rate else 1 / left
    shares[-1] = 1.0
    return shares


def project(pool: Pool) -> PoolFlows:
    """Defaults come first in a period, and pay no interest. Scheduled principal follows."""
    periods, rate = round(pool.term.months / pool.frequency.months), pool.coupon / pool.frequency.per_year
    defaulting, repaying = (
        _default_shares(pool, periods)[:, None],
        _repayment_shares(pool, periods, rate)[:, None],
    )
    balance = pool.size * np.cumprod((1 - defaulting) * (1 - repaying), axis=0)
    opening = np.vstack(([[pool.size]], balance[:-1]))
    defaults = opening * defaulting
    performing = opening - defaults
    recoveries = defaults * (pool.recovery or 0.0)
    return PoolFlows(
        pool.frequency.months,
        opening,
        defaults,
        performing * rate,
        performing * repaying,
        recoveries,
        balance,
    )

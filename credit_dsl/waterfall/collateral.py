"""Project a pool's cash flows."""

from __future__ import annotations

import numpy as np

from credit_dsl.models.arrays import Floats
from credit_dsl.terms.pools import Amortisation, Cdr, Counts, Pool
from credit_dsl.waterfall.flows import PoolFlows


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
    none = np.zeros_like(balance)
    return PoolFlows(
        months=pool.frequency.months,
        opening_balance=opening,
        defaults=defaults,
        interest=performing * rate,
        principal=performing * repaying,
        prepayments=none,
        recoveries=recoveries,
        losses=defaults - recoveries,
        balance=balance,
        defaulted_balance=none,
        pending_recoveries=none,
        delinquent_balance=none,
        ccc_balance=none,
    )

"""Add lines up, and turn the totals into the pool's remittance."""

from __future__ import annotations

import numpy as np

from credit_dsl.models.cash.path_kernel import LOSSES, PENDING, RECOVERIES
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.terms.collateral.pools import Pool
from credit_dsl.waterfall.collateral.flows import PoolFlows
from credit_dsl.waterfall.collateral.schedules import shifted
from credit_dsl.waterfall.collateral.speeds import by_period

# Totals stand in this order, as in models/cash/path_kernel.py. The first five are of performing loans.
TOTALS = (
    *("interest", "scheduled", "prepayments", "balance", "ccc_balance"),
    *("defaults", "recoveries", "losses", "defaulted_balance", "pending_recoveries"),
)


def _last(series: Floats, periods: int) -> Floats:
    """The sum over each period and those just before it."""
    so_far: Floats = series.cumsum(axis=1)
    return so_far - shifted(so_far, periods)


def liquidated(totals: Floats, lag: int) -> Floats:
    """The pool kernel's totals, with recoveries and losses moved to the period of liquidation."""
    totals[PENDING] = _last(totals[RECOVERIES : RECOVERIES + 1], lag)
    totals[RECOVERIES : LOSSES + 1] = shifted(totals[RECOVERIES : LOSSES + 1], lag)
    return totals


def pays_late(pool: Pool) -> bool:
    return pool.delinquency is not None and not pool.advancing


def remittance(pool: Pool, size: float, totals: Floats) -> PoolFlows:
    """`totals` is by series, period and path. It is changed in place."""
    series = dict(zip(TOTALS, totals, strict=True))
    scheduled, balance, interest = series.pop("scheduled"), series["balance"], series["interest"]
    # The servicer cannot keep more interest than there is.
    np.maximum(interest, 0.0, out=interest)
    behind = by_period(pool.delinquency, len(balance))[:, None] if pool.delinquency else 0.0
    delinquent = behind * balance
    if pays_late(pool):
        late_principal = behind * scheduled
        for due, late in ((scheduled, late_principal), (interest, behind * interest)):
            due -= late
            due[1:] += late[:-1]
        balance += late_principal
        delinquent += late_principal
    return PoolFlows(
        months=pool.frequency.months,
        opening_balance=np.vstack((np.full_like(balance[:1], size), balance[:-1])),
        principal=scheduled + series["prepayments"],
        delinquent_balance=delinquent,
        **series,
    )

"""Add lines up, and turn the totals into the pool's remittance."""

from __future__ import annotations

import numpy as np

from credit_dsl.models.numerics.arrays import Floats, Integers
from credit_dsl.terms.collateral.pools import Pool
from credit_dsl.waterfall.collateral.flows import PoolFlows
from credit_dsl.waterfall.collateral.rep_lines import RepLines
from credit_dsl.waterfall.collateral.schedules import AmortisationSchedule, shifted
from credit_dsl.waterfall.collateral.speeds import by_period

# Totals stand in this order, here and in models/pool_kernel.py. The first five are of performing loans.
SERIES = (
    *("interest", "scheduled", "prepayments", "balance", "ccc_balance"),
    *("defaults", "recoveries", "losses", "defaulted_balance", "pending_recoveries"),
)


def _last(series: Floats, periods: int) -> Floats:
    """The sum over each period and those just before it."""
    so_far: Floats = series.cumsum(axis=1)
    return so_far - shifted(so_far, periods)


def expected_totals(
    lines: RepLines, rows: Integers, plan: AmortisationSchedule, defaulting: Floats, lag: int
) -> Floats:
    """A row for each series and a column for each period."""
    alive = np.cumprod(1 - defaulting, axis=1)
    defaults = plan.opening * shifted(alive, 1, 1.0) * defaulting
    interest, scheduled, balance = plan.interest * alive, plan.scheduled * alive, plan.balance * alive
    performing = [interest, scheduled, plan.prepayments * alive, balance, balance[lines.ccc[rows]]]
    totals = np.zeros((len(SERIES), alive.shape[1]))
    totals[:5] = [each.sum(axis=0) for each in performing]
    if defaults.any():
        recovered, lost = plan.liquidation(lines.recovery[rows], lag)
        recoveries, losses = ((defaults * each).sum(axis=0, keepdims=True) for each in (recovered, lost))
        original = defaults / plan.owed
        waiting = _last(original, lag)
        totals[5:] = [
            defaults.sum(axis=0),
            shifted(recoveries, lag)[0],
            shifted(losses, lag)[0],
            (waiting * plan.owed_at_end).sum(axis=0),
            _last(recoveries, lag)[0],
        ]
        if lines.pool.advancing and lag:
            totals[0] += ((waiting + shifted(original, lag)) * plan.owed * plan.rates).sum(axis=0)
            totals[1] += (waiting * (plan.owed - plan.owed_at_end)).sum(axis=0)
    return totals


def pays_late(pool: Pool) -> bool:
    return pool.delinquency is not None and not pool.advancing


def remittance(pool: Pool, size: float, totals: Floats) -> PoolFlows:
    """`totals` is by series, period and path. It is changed in place."""
    series = dict(zip(SERIES, totals, strict=True))
    scheduled, balance, interest = series.pop("scheduled"), series["balance"], series["interest"]
    # The servicer cannot keep more interest than there is.
    np.maximum(interest, 0.0, out=interest)
    behind = by_period(pool.delinquency or 0.0, len(balance))[:, None]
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

"""Put the kernel's totals onto a pool's rows, and turn them into its remittance."""

from __future__ import annotations

import numpy as np

from credit_dsl.models.cash.path_kernel import (
    ANNUAL_INTEREST,
    BALANCE,
    CCC_BALANCE,
    DEFAULTED,
    DEFAULTS,
    LOSSES,
    PENDING,
    RECOVERIES,
)
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.terms.collateral.pools import Pool
from credit_dsl.waterfall.collateral.flows import AtCutoff, PoolFlows
from credit_dsl.waterfall.collateral.schedules import shifted
from credit_dsl.waterfall.loans.checks import lag_of
from credit_dsl.waterfall.loans.speeds import by_period
from credit_dsl.waterfall.loans.timetable import Timetable, pays_late

# Totals stand in this order, as in models/cash/path_kernel.py. The first six are of performing loans.
TOTALS = (
    *("interest", "scheduled", "prepayments", "balance", "ccc_balance", "annual_interest"),
    *("defaults", "recoveries", "losses", "defaulted_balance", "pending_recoveries"),
)
STOCK_ROWS = (BALANCE, CCC_BALANCE, ANNUAL_INTEREST, DEFAULTED)


def on_rows(groups: Floats, table: Timetable) -> Floats:
    """The kernel's totals for each calendar, as one set by series and row."""
    totals = np.zeros((len(TOTALS), table.rows))
    if table.slots is None:
        summed = groups[:, : len(TOTALS), 1 : table.rows + 1].sum(axis=0)
        totals[:, : summed.shape[1]] = summed
        return totals
    calendars = np.arange(len(groups))
    made = table.payments_made(calendars)
    for series in range(PENDING):
        if series in STOCK_ROWS:
            totals[series] = np.take_along_axis(groups[:, series], made, axis=1).sum(axis=0)
        else:
            totals[series] = table.flows(groups[:, series, 1:], calendars).sum(axis=0)
    return totals


def liquidated(totals: Floats, pool: Pool, table: Timetable) -> Floats:
    """Move recoveries and losses from the row of their defaults to the row of liquidation."""
    lag, so_far = lag_of(pool) // table.months, totals[DEFAULTS : RECOVERIES + 1].cumsum(axis=1)
    defaulted, totals[PENDING] = so_far - shifted(so_far, lag)
    if not pool.advancing:
        totals[DEFAULTED] = defaulted
    totals[RECOVERIES : LOSSES + 1] = shifted(totals[RECOVERIES : LOSSES + 1], lag)
    return totals


def _pay_late(pool: Pool, series: dict[str, Floats], behind: Floats, delay: int) -> Floats:
    """Move delinquent payments so many rows later, and give the principal overdue at each row's end."""
    overdue: list[Floats] = []
    for name, opening in (("interest", pool.overdue_interest), ("scheduled", pool.overdue_principal)):
        late = behind * series[name]
        change = late.copy()
        change[delay:] -= late[:-delay]
        change[min(delay, len(late)) - 1] -= opening
        series[name] -= change
        overdue.append(np.maximum(opening + change.cumsum(axis=0), 0.0))
    overdue[1][-1] = 0.0
    return overdue[1]


def remittance(pool: Pool, table: Timetable, opening: tuple[AtCutoff, float], totals: Floats) -> PoolFlows:
    """`totals` is by series, row and path, and is changed. `opening` also has the first annual interest."""
    series, (at_cutoff, annual_interest) = dict(zip(TOTALS, totals, strict=True)), opening
    balance, per_period = series["balance"], pool.frequency.months // table.months
    # The servicer cannot keep more interest than there is.
    np.maximum(series["interest"], 0.0, out=series["interest"])
    behind = np.repeat(by_period(pool.delinquency or 0.0, len(balance)), per_period)[: len(balance), None]
    delinquent = behind * balance
    if pays_late(pool):
        overdue = _pay_late(pool, series, behind, per_period)
        series["annual_interest"] *= 1 + np.divide(
            overdue, balance, np.zeros_like(overdue), where=balance > 0
        )
        balance += overdue
        delinquent += overdue
    first = np.ones_like(balance[:1])
    flows = PoolFlows(
        months=table.months,
        at_cutoff=at_cutoff,
        opening_balance=np.vstack((first * at_cutoff.balance, balance[:-1])),
        annual_interest=np.vstack((first * annual_interest, series.pop("annual_interest")[:-1])),
        principal=series.pop("scheduled") + series["prepayments"],
        delinquent_balance=delinquent,
        **series,
    )
    # Cash from before the deal's start is all collected in its first month.
    return flows.resampled(np.arange(table.lead + 1, table.rows + 1), table.months) if table.lead else flows

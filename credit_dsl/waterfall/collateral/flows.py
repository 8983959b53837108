"""The cash flows and balances that collateral remits to a deal."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from attrs import evolve, frozen

from credit_dsl.models.numerics.arrays import Floats, Integers, array_field

# Amounts that stand at a period's start, that add up over periods, and that stand at a period's end.
OPENINGS = ("opening_balance", "annual_interest")
FLOWS = ("defaults", "interest", "principal", "prepayments", "recoveries", "losses")
STOCKS = ("balance", "defaulted_balance", "pending_recoveries", "delinquent_balance", "ccc_balance")
SERIES = (*OPENINGS, *FLOWS, *STOCKS)


class AtCutoff(NamedTuple):
    """How the loans stand before the first period. The first five are those of STOCKS."""

    balance: float = 0.0
    defaulted_balance: float = 0.0
    pending_recoveries: float = 0.0
    delinquent_balance: float = 0.0
    ccc_balance: float = 0.0
    original_balance: float = 0.0
    cumulative_defaults: float = 0.0
    cumulative_losses: float = 0.0


def _added(series: Floats, starts: Integers, ends: Integers) -> Floats:
    sums, filled = np.zeros((len(ends), series.shape[1])), ends > starts
    if filled.any():
        sums[filled] = np.add.reduceat(series[: ends[-1]], starts[filled])
    return sums


@frozen(kw_only=True)
class PoolFlows:
    """Each array has a row for each period and a column for each path."""

    months: int
    at_cutoff: AtCutoff
    # Of performing loans, as `balance` is.
    opening_balance: Floats = array_field()
    # A year's interest on that balance at the coupons in force, net of servicing.
    annual_interest: Floats = array_field()
    defaults: Floats = array_field()
    # Net of servicing.
    interest: Floats = array_field()
    # Scheduled and prepaid.
    principal: Floats = array_field()
    prepayments: Floats = array_field()
    recoveries: Floats = array_field()
    # Realised when a defaulted loan is liquidated.
    losses: Floats = array_field()
    balance: Floats = array_field()
    # Loans that have defaulted and are not yet liquidated: their par, and what they will recover.
    defaulted_balance: Floats = array_field()
    pending_recoveries: Floats = array_field()
    # Parts of `balance`: loans that are behind with their payments, and loans rated CCC or below.
    delinquent_balance: Floats = array_field()
    ccc_balance: Floats = array_field()

    @property
    def paths(self) -> int:
        return int(self.balance.shape[1])

    @property
    def nbytes(self) -> int:
        return len(SERIES) * self.balance.nbytes

    @property
    def times(self) -> Floats:
        return np.arange(1, len(self.balance) + 1) * self.months / 12

    def resampled(self, ends: Integers, months: int) -> PoolFlows:
        """New periods, each of which takes the rows from the end of the one before up to its own end."""
        rows = len(self.balance)
        if np.array_equal(ends, np.arange(1, rows + 1)):
            return evolve(self, months=months)
        ends = np.minimum(ends, rows)
        starts = np.append(0, ends[:-1])
        series: dict[str, Any] = {name: _added(getattr(self, name), starts, ends) for name in FLOWS}
        series |= {name: getattr(self, name)[np.maximum(ends - 1, 0)] for name in STOCKS}
        series |= {name: getattr(self, name)[np.minimum(starts, rows - 1)] for name in OPENINGS}
        for name in STOCKS if ends[0] == 0 else ():
            series[name][ends == 0] = getattr(self.at_cutoff, name)
        series["opening_balance"][starts == rows] = self.balance[-1]
        series["annual_interest"][starts == rows] = 0.0
        return evolve(self, months=months, **series)

    def every(self, months: int) -> PoolFlows:
        """The same flows, in periods of another length."""
        count = -(-len(self.balance) * self.months // months)
        return self.resampled(np.arange(1, count + 1) * months // self.months, months)

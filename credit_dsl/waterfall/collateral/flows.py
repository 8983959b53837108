"""The cash flows and balances that collateral remits to a deal."""

from __future__ import annotations

import numpy as np
from attrs import frozen

from credit_dsl.models.numerics.arrays import Floats, array_field

# Amounts that add up over periods, and amounts that stand at a period's end.
FLOWS = ("defaults", "interest", "principal", "prepayments", "recoveries", "losses")
STOCKS = ("balance", "defaulted_balance", "pending_recoveries", "delinquent_balance", "ccc_balance")
SERIES = ("opening_balance", *FLOWS, *STOCKS)


@frozen(kw_only=True)
class PoolFlows:
    """Each array has a row for each period and a column for each path."""

    months: int
    # Of performing loans, as `balance` is.
    opening_balance: Floats = array_field()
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

    def every(self, months: int) -> PoolFlows:
        """The same flows, added up into longer periods."""
        starts = np.arange(0, len(self.balance), months // self.months)
        ends = np.append(starts[1:], len(self.balance)) - 1
        flows = {name: np.add.reduceat(getattr(self, name), starts) for name in FLOWS}
        stocks = {name: getattr(self, name)[ends] for name in STOCKS}
        return PoolFlows(months=months, opening_balance=self.opening_balance[starts], **flows, **stocks)

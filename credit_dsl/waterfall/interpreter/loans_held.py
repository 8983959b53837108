"""The loans that a deal holds while its waterfall runs: its collateral, with purchases and sales."""

from __future__ import annotations

from typing import Any

import numpy as np
from attrs import evolve

from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.waterfall.collateral.flows import FLOWS, STOCKS, PoolFlows

_SERIES = ("opening_balance", *FLOWS, *STOCKS)


class LoansHeld:
    """`now` and `bought` are replaced and never changed in place, so a shallow copy can try a purchase."""

    def __init__(self, flows: PoolFlows, patterns: dict[str, PoolFlows], trades: bool) -> None:
        self.patterns, self.trades = patterns, trades
        copies: dict[str, Any] = {name: np.array(getattr(flows, name)) for name in _SERIES if trades}
        self.flows = evolve(flows, **copies)
        # This period's amounts, and the par that each reinvestment has bought in it.
        self.now: dict[str, Any] = {"cumulative_defaults": 0.0, "cumulative_losses": 0.0}
        self.bought: dict[str, Floats] = {}
        self.original_balance = flows.opening_balance[0]

    def open_period(self, row: int, running: Any) -> None:
        now = {name: getattr(self.flows, name)[row] for name in _SERIES}
        if self.trades:
            now = {name: amount * running for name, amount in now.items()}
        for name in ("defaults", "losses"):
            now[f"cumulative_{name}"] = self.now[f"cumulative_{name}"] + now[name]
        self.now, self.bought = now | {"original_balance": self.original_balance}, {}

    def buy(self, name: str, par: Floats) -> None:
        pattern = self.patterns[name]
        # Flows give no ratings at the start, so the first period's stand for them.
        ccc_share = np.where(pattern.balance[0] > 0, pattern.ccc_balance[0] / pattern.balance[0], 0.0)
        self._add(balance=par, ccc_balance=par * ccc_share)
        self.bought = self.bought | {name: self.bought.get(name, 0.0) + par}

    def sell(self, paths: Any, price: float) -> tuple[Floats, Floats]:
        """Sell everything. Returns what performing loans fetch, and what defaulted loans would recover."""
        sold = {name: self.now[name] * paths for name in STOCKS}
        proceeds, recovered = sold["balance"] * price, sold["pending_recoveries"]
        lost = np.maximum(sold["balance"] - proceeds, 0.0) + sold["defaulted_balance"] - recovered
        self._add(principal=proceeds, recoveries=recovered, losses=lost, cumulative_losses=lost)
        self._add(**{name: -amount for name, amount in sold.items()})
        return proceeds, recovered

    def _add(self, **amounts: Floats) -> None:
        self.now = self.now | {name: self.now[name] + amount for name, amount in amounts.items()}

    def close_period(self, row: int) -> None:
        """Record the period, and add to later periods the flows of what was bought in it."""
        if not self.trades:
            return
        for series in _SERIES:
            getattr(self.flows, series)[row] = self.now[series]
        # In the order written, since the order of purchases can differ with the batch.
        for name, pattern in self.patterns.items():
            if name not in self.bought:
                continue
            scale = self.bought[name] / pattern.opening_balance[0]
            for series in _SERIES:
                later, added = getattr(self.flows, series)[row + 1 :], getattr(pattern, series)
                for ahead in np.flatnonzero(added[: len(later)].any(axis=1)):
                    later[ahead] += added[ahead] * scale

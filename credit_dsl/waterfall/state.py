"""A deal while its waterfall runs. Every amount is an array with one item for each path."""

from __future__ import annotations

from typing import Any

import numpy as np

from credit_dsl.errors import Location
from credit_dsl.formulas.operations import drop_dust
from credit_dsl.models.arrays import Floats
from credit_dsl.terms.deals import Deal
from credit_dsl.terms.rules import COLLECTIONS, NOTE_CLAIMS, Claim, Owed
from credit_dsl.waterfall.flows import PoolFlows
from credit_dsl.waterfall.outcome import Entry, Outcome
from credit_dsl.waterfall.timeline import Timeline


class DealState:
    """Arrays are replaced and never changed in place, so a value that a `let` has kept stays as it was."""

    def __init__(
        self, deal: Deal, collateral: PoolFlows, timeline: Timeline, rates: dict[str, tuple[float, ...]]
    ) -> None:
        self.deal, self.collateral, self.rates = deal, collateral, rates
        self.periods, self.paths = collateral.balance.shape
        self.row = 0
        self.active: Any = np.ones(self.paths, dtype=bool)
        self.kept: dict[Location, Any] = {}
        nothing = np.zeros(self.paths)
        self.cash = dict.fromkeys(COLLECTIONS, nothing) | {
            n: nothing + a.initial for n, a in deal.accounts.items()
        }
        self.balance = {name: nothing + note.size for name, note in deal.notes.items()}
        self.interest_due = dict.fromkeys(deal.notes, nothing)
        self.fee_due = dict.fromkeys(deal.fees, nothing)
        claims = [Claim(name, owed) for name in deal.notes for owed in NOTE_CLAIMS]
        claims += [Claim(name, Owed.FEE) for name in deal.fees] + [
            Claim(name, Owed.DEPOSIT) for name in self.cash
        ]
        self.outcome = Outcome(
            collateral,
            timeline,
            paid=self._series(claims),
            balances=self._series([*self.balance, *self.cash, *self.fee_due]),
            arrears=self._series(deal.notes),
            earned=self._series(deal.accounts),
            ledger=[],
        )

    def _series(self, keys: Any) -> dict[Any, Floats]:
        return {key: np.zeros((self.periods, self.paths)) for key in keys}

    def open_period(self, row: int) -> None:
        """Collect, and accrue on opening balances, before any rule runs."""
        self.row, pool, accrual = row, self.collateral, self.outcome.timeline.accruals[row]
        for name, account in self.deal.accounts.items():
            self.outcome.earned[name][row] = earned = self.cash[name] * (account.rate * accrual)
            self.cash[name] = self.cash[name] + earned
        for name, collected in zip(
            COLLECTIONS, (pool.interest, pool.principal, pool.recoveries), strict=True
        ):
            self.cash[name] = self.cash[name] + collected[row]
        for name, rates in self.rates.items():
            self.interest_due[name] = self.interest_due[name] + self.balance[name] * rates[row]
        for name, fee in self.deal.fees.items():
            charge = pool.opening_balance[row] * (fee.rate * accrual) if fee.rate else fee.amount or 0.0
            self.fee_due[name] = self.fee_due[name] + charge

    def close_period(self) -> None:
        for name, note in self.deal.notes.items():
            if note.deferrable:
                self.balance[name] = self.balance[name] + self.interest_due[name]
                self.interest_due[name] = np.zeros(self.paths)
            self.outcome.arrears[name][self.row] = self.interest_due[name]
        for amounts in (self.balance, self.cash, self.fee_due):
            for name, amount in amounts.items():
                self.outcome.balances[name][self.row] = amount

    def _debts(self, owed: Owed) -> dict[str, Floats] | None:
        return {Owed.INTEREST: self.interest_due, Owed.PRINCIPAL: self.balance, Owed.FEE: self.fee_due}.get(
            owed
        )

    def due(self, claim: Claim) -> Any:
        if debts := self._debts(claim.owed):
            return debts[claim.payee]
        account = self.deal.accounts.get(claim.payee)
        if account and account.target:
            return np.maximum(account.target(self) - self.cash[claim.payee], 0.0)
        return np.inf

    def transfer(self, amount: Floats, accounts: tuple[str, ...], claim: Claim, location: Location) -> None:
        """Pay a claim, drawing on the accounts in order. They must hold enough."""
        left = amount
        for account in accounts:
            drawn = np.minimum(left, self.cash[account])
            self.cash[account], left = self.cash[account] - drawn, left - drawn
            if self.paths == 1 and drawn[0] > 0:
                self.outcome.ledger.append(Entry(self.row + 1, account, claim, float(drawn[0]), location))
        self.outcome.paid[claim][self.row] += amount
        if debts := self._debts(claim.owed):
            debts[claim.payee] = np.where(
                amount > 0, drop_dust(debts[claim.payee] - amount), debts[claim.payee]
            )
        elif claim.owed is Owed.DEPOSIT:
            self.cash[claim.payee] = self.cash[claim.payee] + amount

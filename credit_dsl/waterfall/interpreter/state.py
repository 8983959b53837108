"""A deal while its waterfall runs. Every amount is an array with one item for each path."""

from __future__ import annotations

import copy
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Protocol

import numpy as np

from credit_dsl.base.errors import Location
from credit_dsl.base.units import HALF_CENT
from credit_dsl.formulas.evaluation import Formula
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.terms.deals.deals import Deal
from credit_dsl.terms.deals.rules import COLLECTIONS, NOTE_CLAIMS, Claim, Owed, Rule
from credit_dsl.waterfall.collateral.flows import PoolFlows
from credit_dsl.waterfall.interpreter.loans_held import LoansHeld
from credit_dsl.waterfall.interpreter.result import Entry, WaterfallResult
from credit_dsl.waterfall.schedules.resolved import Resolved
from credit_dsl.waterfall.schedules.timeline import Timeline


class Tracer(Protocol):
    """Is told of each rule and payment as the waterfall runs. It must change nothing."""

    def reached(self, rule: Rule, state: DealState) -> None: ...
    def paying(self, claim: Claim, amount: Any, state: DealState) -> None: ...
    def left(self, rule: Rule, state: DealState) -> None: ...


class DealState:
    """Arrays are replaced and never changed in place, so a value that a `let` has kept stays as it was."""

    def __init__(self, deal: Deal, collateral: PoolFlows, timeline: Timeline, resolved: Resolved) -> None:
        self.deal, self.resolved = deal, resolved
        self.periods, self.paths = collateral.balance.shape
        trades = bool(deal.calls or deal.reinvestments or deal.sale_price is not None)
        self.loans = LoansHeld(collateral, resolved.patterns, trades)
        self.row = 0
        # The paths that no call has ended, and those of them that reach the rule at hand.
        self.running: Any = np.ones(self.paths, dtype=bool)
        self.active: Any = self.running
        self.is_last: Any = False
        self.is_trial = False
        self.tracer: Tracer | None = None
        self.kept: dict[Location, Any] = {}
        self.nothing = nothing = np.zeros(self.paths)
        self.cash = dict.fromkeys(COLLECTIONS, nothing) | {
            n: nothing + a.initial for n, a in deal.accounts.items()
        }
        # A facility is owed principal and interest as a note is, and a swap is owed as a fee is.
        self.balance = {name: nothing + note.size for name, note in deal.notes.items()}
        self.balance |= dict.fromkeys(deal.supports, nothing)
        self.interest_due = dict.fromkeys(self.balance, nothing)
        self.fee_due = dict.fromkeys([*deal.fees, *deal.hedges], nothing)
        self.accrued = self.interest_due | self.fee_due
        self.written_down = dict.fromkeys(deal.notes, nothing)
        # A note's size less its cash, both grown at its hurdle rate.
        self.to_hurdle = {n: self.balance[n] for n, note in deal.notes.items() if note.hurdle is not None}
        # What each facility can still lend to the rule at hand.
        self.undrawn: dict[str, Floats] = {}
        # Of this period: the paths on which no rule has read each test, and the triggers already looked at.
        self.untested: dict[str, Any] = {}
        self.tripped: dict[str, Any] = {}
        self.outcome = self._empty_outcome(timeline)

    def _empty_outcome(self, timeline: Timeline) -> WaterfallResult:
        def series(keys: Any, dtype: type = float) -> dict[Any, Any]:
            return {key: np.zeros((self.periods, self.paths), dtype) for key in keys}

        deal = self.deal
        claims = [Claim(name, owed) for name in self.balance for owed in NOTE_CLAIMS]
        claims += [Claim(name, Owed.FEE) for name in self.fee_due]
        claims += [Claim(name, Owed.DEPOSIT) for name in self.cash]
        claims += [Claim(name, Owed.PURCHASE) for name in deal.reinvestments]
        return WaterfallResult(
            self.loans.flows,
            timeline,
            paid=series(claims),
            balances=series([*self.balance, *self.cash, *self.fee_due]),
            arrears=series(self.balance),
            earned=series(deal.accounts),
            ledger=[],
            received=series([*deal.hedges, *deal.supports]),
            notionals=series(name for name, note in deal.notes.items() if note.notional),
            written_down=series(note for name in deal.write_downs for note in self.resolved.covered[name]),
            ratios=series(deal.tests),
            events=series([*deal.triggers, *deal.calls], bool),
        )

    def trial(self, paths: Any) -> DealState:
        """A copy on which payments can be tried. It records nothing."""
        other = copy.copy(self)
        other.is_trial, other.active, other.loans = True, paths, copy.copy(self.loans)
        for name in ("cash", "balance", "interest_due", "fee_due", "to_hurdle", "undrawn"):
            setattr(other, name, dict(getattr(self, name)))
        return other

    @contextmanager
    def only(self, paths: Any) -> Iterator[None]:
        reached, self.active = self.active, paths
        yield
        self.active = reached

    def amount(self, formula: Formula) -> Floats:
        """A live amount, never below zero, and nothing on the paths that do not reach it."""
        return np.where(self.active, np.maximum(formula(self), 0.0), 0.0)

    def can_lend(self, name: str) -> Any:
        support = self.deal.supports[name]
        room = np.maximum(self.amount(support.limit) - self.balance[name], 0.0) if support.limit else np.inf
        return np.where(self.active & (support.available(self) if support.available else True), room, 0.0)

    def funds(self, accounts: tuple[str, ...]) -> list[Floats]:
        """What each account can give a rule. A facility's limit is read here, once for the rule."""
        self.undrawn = {name: self.can_lend(name) for name in accounts if name not in self.cash}
        return [self.cash[name] if name in self.cash else self.undrawn[name] for name in accounts]

    def _debts(self, owed: Owed) -> dict[str, Floats] | None:
        if owed is Owed.INTEREST:
            return self.interest_due
        return self.balance if owed is Owed.PRINCIPAL else self.fee_due if owed is Owed.FEE else None

    def due(self, claim: Claim) -> Any:
        name, owed = claim.payee, claim.owed
        if debts := self._debts(owed):
            return debts[name]
        if owed is Owed.PLANNED:
            plan = self.resolved.plans[name]
            assert plan is not None
            return np.maximum(self.balance[name] - plan[self.row], 0.0)
        if owed is Owed.HURDLE:
            return np.maximum(self.to_hurdle[name], 0.0)
        if owed is Owed.PURCHASE:
            return np.where(self.is_last, 0.0, np.inf)
        account = self.deal.accounts.get(name)
        if account and account.target:
            return np.maximum(self.amount(account.target) - self.cash[name], 0.0)
        return np.inf

    def transfer(self, amount: Floats, accounts: tuple[str, ...], claim: Claim, location: Location) -> None:
        """Pay a claim, drawing on the accounts in order. Their `funds` must be enough."""
        claim, left = claim.booked, amount
        for account in accounts:
            drawn = self._draw(account, left)
            if account != accounts[-1]:
                left = left - drawn
            if self.paths == 1 and drawn[0] > 0 and not self.is_trial:
                self.outcome.ledger.append(Entry(self.row + 1, account, claim, float(drawn[0]), location))
        if not self.is_trial:
            self.outcome.paid[claim][self.row] += amount
        name = claim.payee
        if name in self.to_hurdle:
            self.to_hurdle[name] = self.to_hurdle[name] - amount
        if debts := self._debts(claim.owed):
            rest = debts[name] - amount
            rest[(rest < HALF_CENT) & (amount > 0)] = 0.0
            debts[name] = rest
        elif claim.owed is Owed.DEPOSIT:
            self.cash[name] = self.cash[name] + amount
        elif claim.owed is Owed.PURCHASE:
            self.loans.buy(name, amount / self.deal.reinvestments[name].price)

    def _draw(self, account: str, wanted: Floats) -> Floats:
        held = self.cash if account in self.cash else self.undrawn
        drawn: Floats = np.minimum(wanted, held[account])
        held[account] = held[account] - drawn
        if held is self.undrawn:
            self.balance[account] = self.balance[account] + drawn
            if not self.is_trial:
                self.outcome.received[account][self.row] += drawn
        return drawn

"""What happens in a period before its rules run, and after."""

from __future__ import annotations

from typing import Any

import numpy as np

from credit_dsl.terms.deals.deals import Fee
from credit_dsl.terms.deals.rules import INTEREST, PRINCIPAL, RECOVERIES
from credit_dsl.terms.deals.support import Facility
from credit_dsl.waterfall.interpreter.coverage import open_tests
from credit_dsl.waterfall.interpreter.events import settle_events
from credit_dsl.waterfall.interpreter.seniority import Ranks, write_down
from credit_dsl.waterfall.interpreter.state import DealState


def open_period(state: DealState, row: int) -> None:
    state.row, state.active, state.is_last = row, state.running, row == state.periods - 1
    state.tripped, state.accrued = {}, dict.fromkeys(state.accrued, state.nothing)
    state.loans.open_period(row, state.running)
    _collect(state)
    _accrue(state)
    settle_events(state)
    _charge_commitments(state)
    open_tests(state)


def _while_running(amount: Any, state: DealState) -> Any:
    return amount * state.running if state.deal.calls else amount


def _collect(state: DealState) -> None:
    row, accrual = state.row, state.outcome.timeline.accruals[state.row]
    for name, account in state.deal.accounts.items():
        if account.rate:
            earned = _while_running(state.cash[name] * (account.rate * accrual), state)
            state.outcome.earned[name][row], state.cash[name] = earned, state.cash[name] + earned
    for name, flow in ((INTEREST, "interest"), (PRINCIPAL, "principal"), (RECOVERIES, "recoveries")):
        state.cash[name] = state.cash[name] + state.loans.now[flow]


def _fee(fee: Fee, state: DealState, accrual: float) -> Any:
    if fee.rate:
        base = state.amount(fee.base) if fee.base else state.loans.now["opening_balance"]
        charge = base * (fee.rate * accrual)
    else:
        charge = state.nothing + (fee.amount or 0.0)
    return np.minimum(charge, state.amount(fee.cap)) if fee.cap else charge


def _accrue(state: DealState) -> None:
    """Every charge is worked out before any is booked, so the order of the blocks cannot matter."""
    deal, row, outcome = state.deal, state.row, state.outcome
    accrual, rates = outcome.timeline.accruals[row], state.resolved.rates
    charges = {name: balance * rates[name][row] for name, balance in state.balance.items()}
    for name, note in deal.notes.items():
        if note.notional:
            outcome.notionals[name][row] = notional = state.amount(note.notional)
            charges[name] = charges[name] + notional * rates[name][row]
    charges |= {name: _fee(fee, state, accrual) for name, fee in deal.fees.items()}
    net = {name: state.amount(hedge.notional) * rates[name][row] for name, hedge in deal.hedges.items()}
    for name, amount in net.items():
        outcome.received[name][row] = received = np.maximum(amount, 0.0)
        state.cash[INTEREST], charges[name] = state.cash[INTEREST] + received, received - amount
    state.accrued = {name: _while_running(charge, state) for name, charge in charges.items()}
    for debts in (state.interest_due, state.fee_due):
        for name in debts:
            debts[name] = debts[name] + state.accrued[name]
    years = outcome.timeline.times[row] - (outcome.timeline.times[row - 1] if row else 0.0)
    for name, amount in state.to_hurdle.items():
        state.to_hurdle[name] = amount * (1 + (deal.notes[name].hurdle or 0.0)) ** years


def _charge_commitments(state: DealState) -> None:
    """After the triggers, which may say whether a facility is available."""
    for name, support in state.deal.supports.items():
        if isinstance(support, Facility) and support.commitment_fee:
            rate = support.commitment_fee * state.outcome.timeline.accruals[state.row]
            state.interest_due[name] = state.interest_due[name] + state.can_lend(name) * rate


def close_period(state: DealState, ranked: Ranks) -> None:
    row, outcome = state.row, state.outcome
    state.untested = {}
    for name, note in state.deal.notes.items():
        if note.deferrable:
            state.balance[name] = state.balance[name] + state.interest_due[name]
            state.interest_due[name] = state.nothing
    write_down(state, ranked)
    state.loans.close_period(row)
    for name, amount in state.interest_due.items():
        # Memory that is never written to costs nothing, and most notes have no arrears.
        if amount.any():
            outcome.arrears[name][row] = amount
    for name, series in outcome.written_down.items():
        series[row] = state.written_down[name]
    for amounts in (state.balance, state.cash, state.fee_due):
        for name, amount in amounts.items():
            outcome.balances[name][row] = amount
    if state.deal.calls:
        state.running = state.running & np.logical_not(state.is_last)

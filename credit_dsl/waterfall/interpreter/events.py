"""Triggers, calls, and the sale of what is left at maturity. All come before a period's rules."""

from __future__ import annotations

from typing import Any

import numpy as np

from credit_dsl.base.errors import Fault
from credit_dsl.base.units import BOOLEAN, COUNT, HALF_CENT
from credit_dsl.schema.field_types import Period
from credit_dsl.schema.members import measure, state
from credit_dsl.terms.deals.events import Call, Trigger
from credit_dsl.terms.deals.rules import PRINCIPAL, RECOVERIES
from credit_dsl.waterfall.interpreter.result import DealOutcome
from credit_dsl.waterfall.interpreter.state import DealState
from credit_dsl.waterfall.series import by_path, in_period


@state(Trigger, BOOLEAN, name="tripped")
def is_tripped(deal: DealState, name: str, terms: Trigger) -> Any:
    """Whether it is tripped in this period."""
    # Worked out on first need, so that one trigger can read another in any order.
    if name not in deal.tripped:
        record = deal.outcome.events[name]
        before = record[deal.row - 1] if deal.row else False
        with deal.only(deal.running if terms.curable else deal.running & np.logical_not(before)):
            record[deal.row] = deal.tripped[name] = np.where(deal.active, terms.when(deal), before)
    return deal.tripped[name]


@state(Call, BOOLEAN, name="exercised")
def is_exercised(deal: DealState, name: str, terms: Call) -> Any:
    """Whether it is exercised in this period."""
    return deal.outcome.events[name][deal.row].copy()


def _sell(deal: DealState, paths: Any, price: float) -> None:
    for account, proceeds in zip((PRINCIPAL, RECOVERIES), deal.loans.sell(paths, price), strict=True):
        deal.cash[account] = deal.cash[account] + proceeds


def settle_events(deal: DealState) -> None:
    for name, trigger in deal.deal.triggers.items():
        is_tripped(deal, name, trigger)
    uncalled = deal.running
    for name, call in deal.deal.calls.items():
        with deal.only(uncalled):
            called = uncalled & call.when(deal)
        if called.any():
            deal.outcome.events[name][deal.row] = called
            deal.is_last, uncalled = deal.is_last | called, uncalled & ~called
            _sell(deal, called, call.price)
    if deal.row == deal.periods - 1:
        _sell_at_maturity(deal, uncalled)


def _sell_at_maturity(deal: DealState, paths: Any) -> None:
    loans = deal.loans.now
    if deal.deal.sale_price is not None:
        _sell(deal, paths, deal.deal.sale_price)
    elif deal.deal.maturity and (loans["balance"] + loans["pending_recoveries"] >= HALF_CENT).any():
        message = "the deal still holds loans at its maturity, and what they sell for is not stated"
        raise Fault("missing-field", message, "add sale_price: 100% to the deal, or lengthen it", "maturity")


@measure(Trigger, BOOLEAN)
def tripped(run: DealOutcome, name: str, *, period: Period) -> Any:
    """Whether it is tripped in a period."""
    return in_period(run.events[name], period) > 0


@measure(Call, BOOLEAN)
def exercised(run: DealOutcome, name: str, *, period: Period) -> Any:
    """Whether it is exercised in a period."""
    return in_period(run.events[name], period) > 0


@measure(Call, COUNT)
@measure(Trigger, COUNT)
def first_period(run: DealOutcome, name: str) -> Any:
    """The first period in which it is tripped or exercised, or 0 if it never is."""
    happened = run.events[name]
    return by_path((happened.argmax(axis=0) + 1.0) * happened.any(axis=0))

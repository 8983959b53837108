"""Triggers, calls, and the sale of what is left at maturity. All come before a period's rules."""

from __future__ import annotations

from credit_dsl.base.errors import Fault
from credit_dsl.base.units import BOOLEAN, COUNT, HALF_CENT
from credit_dsl.schema.field_types import Period
from credit_dsl.schema.members import measure, state
from credit_dsl.terms.deals.events import Call, Trigger
from credit_dsl.terms.deals.rules import PRINCIPAL_ACCOUNT, RECOVERIES_ACCOUNT
from credit_dsl.waterfall.interpreter.loans_held import sell
from credit_dsl.waterfall.interpreter.result import DealRun
from credit_dsl.waterfall.interpreter.state import DealState
from credit_dsl.waterfall.machine.registers import Register, where
from credit_dsl.waterfall.series import ByPath, Verdict, by_path, in_period


def open_events(deal: DealState) -> None:
    for name, trigger in deal.deal.triggers.items():
        deal.carry("tripped", name, trigger.opening_tripped)
    for name, call in deal.deal.calls.items():
        if call.share is not None:
            deal.carry("called", name, False)
    deal.tables["exercised"] = dict.fromkeys(deal.deal.calls, deal.nothing)


@state(Trigger, BOOLEAN, name="tripped")
def is_tripped(deal: DealState, name: str, terms: object) -> Register:
    """Whether it is tripped in this period."""
    # Worked out on first need, so that one trigger can read another in any order.
    tripped, settled, running = deal.tables["tripped"], deal.tables["settled"], deal.period["running"]
    if name not in settled:
        trigger, before = deal.deal.triggers[name], tripped[name]
        with deal.only(running if trigger.curable else running & ~before):
            tripped[name] = settled[name] = where(deal.active, deal.value(trigger.when), before)
    return tripped[name]


@state(Call, BOOLEAN, name="exercised")
def is_exercised(deal: DealState, name: str, terms: object) -> Register:
    """Whether it is exercised in this period."""
    return deal.tables["exercised"][name]


def _sell(deal: DealState, paths: Register, price: float, share: float = 1.0) -> None:
    with deal.branch(paths):
        accounts = PRINCIPAL_ACCOUNT, RECOVERIES_ACCOUNT
        for account, proceeds in zip(accounts, sell(deal, paths * share, price), strict=True):
            deal.cash[account] += proceeds


def settle_events(deal: DealState) -> None:
    for name, trigger in deal.deal.triggers.items():
        is_tripped(deal, name, trigger)
    uncalled = deal.active
    for name, call in deal.deal.calls.items():
        with deal.only(uncalled if call.share is None else uncalled & ~deal.tables["called"][name]):
            deal.tables["exercised"][name] = called = deal.active & deal.value(call.when)
        deal.record("exercised", name, called)
        if call.share is None:
            deal.period["is_last"] |= called
            uncalled &= ~called
            _sell(deal, called, call.price)
        else:
            deal.tables["called"][name] |= called
            deal.period["unsold"] *= 1 - called * call.share
            _sell(deal, called, call.price, call.share)
    _sell_at_maturity(deal, uncalled & deal.period["is_final"])


def _sell_at_maturity(deal: DealState, paths: Register) -> None:
    if deal.deal.sale_price is not None:
        _sell(deal, paths, deal.deal.sale_price)
    elif deal.deal.maturity is not None:
        message = "the deal still holds loans at its maturity, and what they sell for is not stated"
        hint = "add sale_price: 100% to the deal, or lengthen it"
        holds_loans = deal.loans["balance"] + deal.loans["pending_recoveries"] >= HALF_CENT
        deal.refuse(paths & holds_loans, Fault("missing-field", message, hint, "maturity"))


@measure(Trigger, BOOLEAN)
def tripped(run: DealRun, name: str, *, period: Period) -> Verdict:
    """Whether it is tripped in a period."""
    return in_period(run.events[name], period) > 0


@measure(Call, BOOLEAN)
def exercised(run: DealRun, name: str, *, period: Period) -> Verdict:
    """Whether it is exercised in a period."""
    return in_period(run.events[name], period) > 0


@measure(Call, COUNT)
@measure(Trigger, COUNT)
def first_period(run: DealRun, name: str) -> ByPath:
    """The first period in which it is tripped or exercised, or 0 if it never is."""
    happened = run.events[name]
    return by_path((happened.argmax(axis=0) + 1.0) * happened.any(axis=0))

"""Share out the cash of one rule among its claims."""

from __future__ import annotations

import math

from credit_dsl.base.units import HALF_CENT
from credit_dsl.terms.deals.rules import PRINCIPAL_ACCOUNT, Rule
from credit_dsl.waterfall.interpreter.claims import Claim, types_for
from credit_dsl.waterfall.interpreter.rules import Group, Pay
from credit_dsl.waterfall.interpreter.state import DealState
from credit_dsl.waterfall.machine.registers import Register, maximum, minimum, total, where, zero_below


class Observer:
    """Is told of each rule and payment as it is lowered, and may log registers for after the run.

    It must read the deal through `state.probe()`, so that watching a run cannot change it.
    """

    def received(self, source: str, amount: Register, state: DealState) -> None:
        """Cash that comes into collections.interest from outside the collateral, before the rules run."""

    def reached(self, rule: Rule, state: DealState) -> None: ...

    def paying(self, rule: Pay, claim: Claim, amount: Register, state: DealState) -> None: ...

    def passed_on(self, rule: Pay, part: Claim, amount: Register, state: DealState) -> None:
        """The share of a payment to a plan that goes to one of its notes."""

    def drew(self, rule: Pay, account: str, claim: Claim, amount: Register, state: DealState) -> None: ...

    def left(self, rule: Rule, state: DealState) -> None: ...


UNOBSERVED = Observer()


def can_lend(state: DealState, name: str) -> Register:
    if note := state.deal.notes.get(name):
        assert note.limit
        return maximum(state.amount(note.limit) - state.balance[name], 0.0)
    support = state.deal.supports[name]
    room = maximum(state.amount(support.limit) - state.balance[name], 0.0) if support.limit else math.inf
    return where(
        state.active & state.value(support.available) if support.available else state.active, room, 0.0
    )


def open_funds(state: DealState, accounts: tuple[str, ...]) -> None:
    """Read each lender's limit, once for the rule."""
    state.tables["undrawn"] |= {name: can_lend(state, name) for name in accounts if name not in state.cash}


def funds(state: DealState, accounts: tuple[str, ...]) -> list[Register]:
    """What each account can still give the rule at hand."""
    return [_available(state, name) for name in accounts]


def _available(state: DealState, account: str) -> Register:
    if account == PRINCIPAL_ACCOUNT and state.deal.opening_principal is not None:
        return maximum(state.cash[account], 0.0)
    return state.cash[account] if account in state.cash else state.tables["undrawn"][account]


def budget_of(rule: Pay, state: DealState) -> Register:
    """Start a rule, and give the most that it can pay."""
    open_funds(state, rule.accounts)
    budget = total(funds(state, rule.accounts))
    return minimum(budget, state.amount(rule.cap)) if rule.cap else where(state.active, budget, 0.0)


def due_to(member: Claim | Group, state: DealState) -> Register:
    claims = [member] if isinstance(member, Claim) else member.claims
    return total(each.owed.due(state, each.payee) for each in claims)


def pay(rule: Pay, state: DealState, budget: Register, observer: Observer = UNOBSERVED) -> None:
    def pay_group(group: Group, budget: Register) -> Register:
        """Returns what is left of the budget."""
        if not group.pro_rata:
            for member in group.members:
                if isinstance(member, Group):
                    budget = pay_group(member, budget)
                else:
                    budget -= _transfer(
                        rule, member, member.owed.wanted(state, member.payee, budget), state, observer
                    )
            return budget
        dues = [due_to(member, state) for member in group.members]
        owed = total(dues)
        share = where(owed > budget, budget / owed, 1.0)
        for member, due in zip(group.members, dues, strict=True):
            part = minimum(due * share, budget)
            if isinstance(member, Group):
                budget -= part - pay_group(member, part)
            else:
                budget -= _transfer(rule, member, part, state, observer)
        return budget

    pay_group(rule.order, budget)


def _draw(state: DealState, account: str, wanted: Register) -> Register:
    held = state.cash if account in state.cash else state.tables["undrawn"]
    drawn = minimum(wanted, _available(state, account))
    held[account] -= drawn
    if account not in state.cash:
        state.balance[account] += drawn
        state.record("received", account, drawn)
        _after_payment(state, account, -drawn)
    return drawn


def _transfer(rule: Pay, claim: Claim, wanted: Register, state: DealState, observer: Observer) -> Register:
    """Pay a claim from the rule's accounts in order, and give the amount. Under half a cent is not paid."""
    amount = left = zero_below(wanted, HALF_CENT)
    observer.paying(rule, claim, amount, state)
    parts = claim.owed.parts(state, claim.payee)
    for part in parts:
        own = minimum(part.owed.due(state, part.payee), left)
        observer.passed_on(rule, part, own, state)
        _book(rule, part, own, state, observer)
        left -= own
    if not parts:
        _book(rule, claim, amount, state, observer)
    return amount


def _book(rule: Pay, claim: Claim, amount: Register, state: DealState, observer: Observer) -> None:
    left = amount
    for account in rule.accounts:
        drawn = _draw(state, account, left)
        observer.drew(rule, account, claim.booked, drawn, state)
        left -= drawn
    state.record("paid", claim.booked, amount)
    _after_payment(state, claim.payee, amount)
    claim.owed.settle(state, claim.payee, amount)


def _after_payment(state: DealState, name: str, amount: Register) -> None:
    for each in types_for(type(state.deal.blocks.get(name))):
        if name in state.tables.get(each.table, ()):
            each.after_payment(state, name, amount)

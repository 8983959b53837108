"""Share out the cash of one rule among its claims."""

from __future__ import annotations

import functools
import operator
from typing import Any

import numpy as np

from credit_dsl.base.units import HALF_CENT
from credit_dsl.terms.deals.rules import Claim, Group, Pay
from credit_dsl.waterfall.interpreter.state import DealState


def add(amounts: Any) -> Any:
    return functools.reduce(operator.add, amounts)


def budget_of(rule: Pay, state: DealState) -> Any:
    """The most that a rule can pay."""
    budget = add(state.funds(rule.accounts))
    if rule.cap:
        return np.minimum(budget, state.amount(rule.cap))
    return np.where(state.active, budget, 0.0)


def due_to(member: Claim | Group, state: DealState) -> Any:
    return state.due(member) if isinstance(member, Claim) else add(map(state.due, member.claims))


def pay(rule: Pay, state: DealState, budget: Any) -> None:
    _pay_group(rule.order, rule, state, budget)


def _pay_group(group: Group, rule: Pay, state: DealState, budget: Any) -> Any:
    """Returns what is left of the budget."""
    if group.pro_rata:
        dues = [due_to(member, state) for member in group.members]
        owed = add(dues)
        share = np.where(owed > budget, budget / owed, 1.0)
        for member, due in zip(group.members, dues, strict=True):
            part = np.minimum(due * share, budget)
            if isinstance(member, Group):
                budget = budget - (part - _pay_group(member, rule, state, part))
            else:
                budget = _pay_claim(member, part, rule, state, budget)
        return budget
    for member in group.members:
        if isinstance(member, Group):
            budget = _pay_group(member, rule, state, budget)
        else:
            fee = state.deal.fees.get(member.payee)
            due = budget * fee.share if fee and fee.share else state.due(member)
            budget = _pay_claim(member, np.minimum(due, budget), rule, state, budget)
    return budget


def _pay_claim(claim: Claim, amount: Any, rule: Pay, state: DealState, budget: Any) -> Any:
    amount = amount * (amount >= HALF_CENT)
    if state.tracer and not state.is_trial:
        state.tracer.paying(claim, amount, state)
    if not amount.any():
        return budget
    state.transfer(amount, rule.accounts, claim, rule.location)
    return budget - amount

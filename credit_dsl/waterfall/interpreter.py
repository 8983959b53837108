"""Run a waterfall's rules, top to bottom, in each period. `if` is a mask over the paths."""

from __future__ import annotations

from typing import Any

import numpy as np

from credit_dsl.formulas.operations import drop_dust
from credit_dsl.terms.deals import Deal
from credit_dsl.terms.rules import If, Let, Pay, Rule
from credit_dsl.waterfall.flows import PoolFlows
from credit_dsl.waterfall.outcome import Outcome
from credit_dsl.waterfall.state import DealState
from credit_dsl.waterfall.timeline import Timeline


def run(
    deal: Deal, collateral: PoolFlows, timeline: Timeline, rates: dict[str, tuple[float, ...]]
) -> Outcome:
    state = DealState(deal, collateral, timeline, rates)
    # A path that a rule does not reach may divide by zero. Formulas check the paths that count.
    with np.errstate(all="ignore"):
        for row in range(state.periods):
            state.open_period(row)
            _run_rules(deal.waterfall.rules, state)
            state.close_period()
    return state.outcome


def _run_rules(rules: tuple[Rule, ...], state: DealState) -> None:
    for rule in rules:
        match rule:
            case Pay():
                _pay(rule, state)
            case Let():
                state.kept[rule.location] = rule.value(state)
            case If():
                _branch(rule, state)


def _branch(rule: If, state: DealState) -> None:
    reached, holds = state.active, rule.condition(state)
    for rules, paths in ((rule.then, reached & holds), (rule.otherwise, reached & np.logical_not(holds))):
        if rules and paths.any():
            state.active = paths
            _run_rules(rules, state)
    state.active = reached


def _pay(rule: Pay, state: DealState) -> None:
    budget: Any = sum(state.cash[account] for account in rule.accounts)
    if rule.cap:
        budget = np.minimum(budget, np.maximum(rule.cap(state), 0.0))
    budget = np.where(state.active, budget, 0.0)
    if rule.pro_rata:
        dues = [np.where(state.active, state.due(claim), 0.0) for claim in rule.claims]
        share = np.where(sum(dues) > budget, budget / sum(dues), 1.0)
    for position, claim in enumerate(rule.claims):
        due = dues[position] * share if rule.pro_rata else np.where(state.active, state.due(claim), 0.0)
        amount = drop_dust(np.minimum(due, budget))
        if amount.any():
            state.transfer(amount, rule.accounts, claim, rule.location)
            budget = budget - amount

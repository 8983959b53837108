"""Run a waterfall's rules, top to bottom, in each period. `if` is a mask over the paths."""

from __future__ import annotations

import numpy as np

from credit_dsl.terms.deals.deals import Deal
from credit_dsl.terms.deals.rules import Cure, If, Let, Pay, Rule
from credit_dsl.waterfall.collateral.flows import PoolFlows
from credit_dsl.waterfall.interpreter.bookkeeping import close_period, open_period
from credit_dsl.waterfall.interpreter.cures import cure
from credit_dsl.waterfall.interpreter.payments import budget_of, pay
from credit_dsl.waterfall.interpreter.result import WaterfallResult
from credit_dsl.waterfall.interpreter.seniority import ranks
from credit_dsl.waterfall.interpreter.state import DealState, Tracer
from credit_dsl.waterfall.schedules.resolved import Resolved
from credit_dsl.waterfall.schedules.timeline import Timeline


def run(
    deal: Deal, collateral: PoolFlows, timeline: Timeline, resolved: Resolved, tracer: Tracer | None = None
) -> WaterfallResult:
    state, ranked = DealState(deal, collateral, timeline, resolved), ranks(deal)
    state.tracer = tracer
    # A path that a rule does not reach may divide by zero. Formulas check the paths that count.
    with np.errstate(all="ignore"):
        for row in range(state.periods):
            open_period(state, row)
            if state.running.any():
                _run_rules(deal.waterfall.rules, state)
            close_period(state, ranked)
    return state.outcome


def _run_rules(rules: tuple[Rule, ...], state: DealState) -> None:
    for rule in rules:
        if state.tracer:
            state.tracer.reached(rule, state)
        match rule:
            case Cure():
                cure(rule, state)
            case Pay():
                pay(rule, state, budget_of(rule, state))
            case Let():
                state.kept[rule.location] = rule.value(state)
            case If():
                _branch(rule, state)
        if state.tracer:
            state.tracer.left(rule, state)


def _branch(rule: If, state: DealState) -> None:
    reached, holds = state.active, rule.condition(state)
    for rules, paths in ((rule.then, reached & holds), (rule.otherwise, reached & np.logical_not(holds))):
        if rules and paths.any():
            state.active = paths
            _run_rules(rules, state)
    state.active = reached

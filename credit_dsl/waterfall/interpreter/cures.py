"""Find the least payment that makes a test pass, by trying payments on a copy of the deal.

Between the amounts at which a claim is met or an account runs dry, a test's surplus is as a rule linear in
the payment. So those amounts are tried in order, and one secant step in the first stretch that passes is
exact. Any other numerator takes more steps. Each path stops on its own, so its batch cannot matter.
"""

from __future__ import annotations

from itertools import accumulate, count
from typing import Any

import numpy as np

from credit_dsl.base.units import HALF_CENT
from credit_dsl.terms.deals.rules import Cure
from credit_dsl.waterfall.interpreter.coverage import CoverageRatio, cover, tested
from credit_dsl.waterfall.interpreter.payments import budget_of, due_to, pay
from credit_dsl.waterfall.interpreter.state import DealState

# A surplus this small is rounding, and not a sign of having paid too much.
_ROUNDING = 1e-6


def cure(rule: Cure, state: DealState) -> None:
    before = tested(state, rule.test)
    with state.only(state.active & ~before.passes):
        if state.active.any() and (budget := budget_of(rule, state)).any():
            pay(rule, state, _least(rule, state, budget, before.surplus))


def _after(rule: Cure, state: DealState, amount: Any, paths: Any) -> CoverageRatio:
    trial = state.trial(paths)
    pay(rule, trial, np.where(paths, amount, 0.0))
    return cover(trial, rule.test)


def _breakpoints(rule: Cure, state: DealState, budget: Any) -> Any:
    """The amounts at which a claim is met or an account runs dry, rising to all that can be paid."""
    members = (rule.order,) if rule.pro_rata else rule.order.members
    met = list(accumulate(due_to(member, state) for member in members))
    most = np.where(np.isfinite(budget), budget, met[-1])
    corners = [np.minimum(amount, most) for amount in met]
    # Each is slotted into place, which is much faster than sorting along the short axis.
    for dry in accumulate(state.funds(rule.accounts)[:-1]):
        rising = np.minimum(dry, most)
        for position, corner in enumerate(corners):
            corners[position], rising = np.minimum(corner, rising), np.maximum(corner, rising)
        corners.append(rising)
    return [*corners, most]


def _least(rule: Cure, state: DealState, budget: Any, surplus: Any) -> Any:
    """The least amount that passes, or all there is where none does."""
    low, low_surplus = state.nothing, surplus
    high, high_surplus = state.nothing, state.nothing
    failing = state.active

    def narrow(amount: Any, paths: Any) -> Any:
        nonlocal low, low_surplus, high, high_surplus
        after = _after(rule, state, amount, paths)
        passed, surplus = paths & after.passes, after.surplus
        failed = paths & ~passed
        low, low_surplus = np.where(failed, amount, low), np.where(failed, surplus, low_surplus)
        high, high_surplus = np.where(passed, amount, high), np.where(passed, surplus, high_surplus)
        return passed

    for corner in _breakpoints(rule, state, budget):
        if (paths := failing & (corner > low)).any():
            failing = failing & ~narrow(corner, paths)
    curable = state.active & ~failing
    for attempt in count():
        # Less than half a cent is never paid, and a large amount has coarser steps still.
        least_step = np.maximum(HALF_CENT, high * 1e-15)
        paths = curable & ~(high_surplus <= _ROUNDING) & (high - low > 1.5 * least_step)
        if not paths.any():
            break
        share = low_surplus / (low_surplus - high_surplus)
        # Every other step halves the range, so the search ends whatever the numerator is.
        share = np.where((share > 0) & (share < 1) & (attempt % 2 == 0), share, 0.5)
        narrow(np.maximum(low + share * (high - low), low + least_step), paths)
    return np.where(failing, low, high)

"""Find the least payment that makes a test pass, by trying payments on a copy of the deal.

Between the amounts at which a claim is met or an account runs dry, a test's surplus is usually linear in
the payment. So those breakpoints are tried in order, and one secant step in the first stretch that passes is
exact. Any other numerator takes more steps. Each path stops on its own, so its batch cannot matter.
"""

from __future__ import annotations

import functools
import math
from itertools import accumulate

from credit_dsl.base.units import HALF_CENT
from credit_dsl.waterfall.interpreter.coverage import coverage, tested
from credit_dsl.waterfall.interpreter.payments import UNOBSERVED, Observer, budget_of, due_to, funds, pay
from credit_dsl.waterfall.interpreter.rules import Cure
from credit_dsl.waterfall.interpreter.state import DealState
from credit_dsl.waterfall.machine.registers import Register, maximum, minimum, where

# A surplus this small is rounding, and not a sign of having paid too much.
_ROUNDING = 1e-6


def cure(rule: Cure, state: DealState, observer: Observer = UNOBSERVED) -> None:
    before = tested(state, rule.test)
    with state.branch(state.active & ~before.passes):
        budget = budget_of(rule, state)
        with state.branch(budget > 0):
            pay(rule, state, _least(rule, state, budget, before.surplus), observer)


def _least_step(high: Register) -> Register:
    """Less than half a cent is never paid, and a large amount has coarser steps still."""
    return maximum(high * 1e-15, HALF_CENT)


def _least(rule: Cure, state: DealState, budget: Register, surplus: Register) -> Register:
    """The least amount that passes, or all there is where none does."""
    members = (rule.order,) if rule.order.pro_rata else rule.order.members
    met = list(accumulate(due_to(member, state) for member in members))
    most = where(budget < math.inf, budget, met[-1])
    breakpoints = [*met, *accumulate(funds(state, rule.accounts)[:-1])]

    def try_one(
        low: Register,
        low_surplus: Register,
        high: Register,
        high_surplus: Register,
        failing: Register,
        halving: Register,
        searching: Register,
    ) -> tuple[list[Register], Register]:
        """`low` is the most that has failed and `high` the least that has passed. `failing`: none has yet."""
        breakpoint_ = functools.reduce(minimum, (where(each > low, each, most) for each in breakpoints), most)
        share = low_surplus / (low_surplus - high_surplus)
        # Every other step halves the range, so the search ends whatever the numerator is.
        share = where((share > 0) & (share < 1) & ~halving, share, 0.5)
        amount = where(failing, breakpoint_, maximum(low + share * (high - low), low + _least_step(high)))
        trial = state.trial(searching)
        pay(rule, trial, where(searching, amount, 0.0))
        after = coverage(trial, rule.test)
        passed, failed = searching & after.passes, searching & ~after.passes
        low, low_surplus = where(failed, amount, low), where(failed, after.surplus, low_surplus)
        high, high_surplus = where(passed, amount, high), where(passed, after.surplus, high_surplus)
        halving, failing = ~failing & ~halving, failing & ~passed
        is_wide = ~(high_surplus <= _ROUNDING) & (high - low > 1.5 * _least_step(high))
        searching = searching & where(failing, most > low, is_wide)
        return [low, low_surplus, high, high_surplus, failing, halving, searching], searching

    first = (0.0, surplus, 0.0, 0.0, state.active, False, state.active & (most > 0))
    low, _, high, _, failing, _, _ = state.assembler.repeat(first, try_one)
    return where(failing, low, high)

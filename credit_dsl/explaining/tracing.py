"""Record one period of a waterfall, as the interpreter runs it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from attrs import evolve

from credit_dsl.base.display import show
from credit_dsl.base.errors import CreditError, Location
from credit_dsl.base.units import HALF_CENT, MONEY, PERCENT
from credit_dsl.explaining.conditions import Operand
from credit_dsl.explaining.explanation import CoverageTrace, Payment, RuleTrace
from credit_dsl.terms.deals.rules import Claim, Cure, If, Let, Pay, Rule
from credit_dsl.waterfall.interpreter.coverage import cover
from credit_dsl.waterfall.interpreter.cures import cure
from credit_dsl.waterfall.interpreter.payments import budget_of
from credit_dsl.waterfall.interpreter.state import DealState


def _scalar(value: Any) -> Any:
    return np.ravel(value)[0].item() if isinstance(value, np.ndarray | np.generic) else value


def _copy(state: DealState) -> DealState:
    """Reading a test or a trigger leaves a mark on the deal, so all is read on a copy."""
    other = state.trial(state.active)
    other.tripped = dict(state.tripped)
    return other


def _within(rules: Sequence[Rule], level: int) -> Iterator[tuple[Pay | If, int]]:
    for rule in rules:
        if not isinstance(rule, Let):
            yield rule, level
        if isinstance(rule, If):
            yield from _within((*rule.then, *rule.otherwise), level + 1)


class Recorder:
    def __init__(self, period: int, operands: Mapping[Location, list[Operand]]) -> None:
        self._row, self._operands = period - 1, operands
        self.steps: list[tuple[Pay | If, RuleTrace]] = []
        self.tests: list[CoverageTrace] = []
        # For a rule that a failed test or a trigger let through: those that did.
        self.breaches: dict[Location, list[str]] = {}
        # For a rule that was passed over: the `if` that did so.
        self.skipped_by: dict[Location, RuleTrace] = {}
        self._open_ifs: list[tuple[RuleTrace, list[str]]] = []

    def _add_step(self, rule: Pay | If, level: int, reason: str = "") -> RuleTrace:
        at, accounts = rule.location, list(rule.accounts) if isinstance(rule, Pay) else []
        self.steps.append((rule, RuleTrace(at.file, at.line, at.text, level, accounts, reason=reason)))
        return self.steps[-1][1]

    def _skip(self, rules: Sequence[Rule], branch: RuleTrace) -> None:
        for rule, level in _within(rules, branch.level + 1):
            self._add_step(rule, level, f"not reached: line {branch.line} is {str(branch.fired).lower()}")
            self.skipped_by[rule.location] = branch

    def reached(self, rule: Rule, state: DealState) -> None:
        if state.row != self._row or isinstance(rule, Let):
            return
        step = self._add_step(rule, len(self._open_ifs))
        if isinstance(rule, If):
            step.fired = bool(_scalar(rule.condition(_copy(state))))
            descriptions, breaches = self._describe_operands(rule, state)
            descriptions = [
                each
                for each in descriptions
                if each != f"{step.text.removeprefix('if ')} is {str(step.fired).lower()}"
            ]
            step.reason = str(step.fired).lower() + (f": {', '.join(descriptions)}" if descriptions else "")
            self._open_ifs.append((step, breaches))
            self._skip(() if step.fired else rule.then, step)
            return
        self.breaches[rule.location] = [breach for _, breaches in self._open_ifs for breach in breaches]
        if isinstance(rule, Cure):
            found = cover(_copy(state), rule.test)
            self.tests.append(CoverageTrace(rule.test, found.minimum, _scalar(found.ratio), line=step.line))
            if _scalar(found.passes):
                step.reason = f"the test passed, at {show(_scalar(found.ratio), PERCENT)}"
                return
        if _scalar(sum(_copy(state).funds(rule.accounts))) < HALF_CENT:
            step.reason = "no cash"
        elif rule.cap and (cap := _scalar(budget_of(rule, _copy(state)))) < _scalar(
            sum(_copy(state).funds(rule.accounts))
        ):
            step.reason = f"limited to {show(cap, MONEY)}"

    def _describe_operands(self, rule: If, state: DealState) -> tuple[list[str], list[str]]:
        descriptions, breaches = [], []
        for text, formula, unit in self._operands.get(rule.location, ()):
            try:
                value = _scalar(formula(_copy(state)))
            except (CreditError, KeyError):
                # It is guarded by another part of the condition.
                continue
            descriptions.append(f"{text} is {show(value, unit)}")
            name, _, measure = text.rpartition(".")
            if name in state.deal.tests and measure in ("passes", "ratio"):
                found = cover(_copy(state), name)
                ratio = f"{show(_scalar(found.ratio), PERCENT)} against {show(found.minimum, PERCENT)}"
                descriptions[-1] += f" ({ratio})" * (measure == "passes")
                breaches += [f"test {name} failed, at {ratio}"] * (not _scalar(found.passes))
            elif name in state.deal.triggers and value is True:
                breaches.append(f"trigger {name} was tripped")
        return descriptions, breaches

    def paying(self, claim: Claim, amount: Any, state: DealState) -> None:
        if state.row != self._row:
            return
        rule, step = self.steps[-1]
        assert isinstance(rule, Pay)
        available = sum(_scalar((state.cash | state.undrawn)[name]) for name in rule.accounts)
        paid, fee = _scalar(amount), state.deal.fees.get(claim.payee)
        due = paid if fee and fee.share else _scalar(_copy(state).due(claim))
        if isinstance(rule, Cure):
            # A cure owes what mends the test, and not the whole of each claim.
            step.payments += [Payment(str(claim), available, paid, paid, None)] * (paid > 0)
        elif math.isinf(due):
            step.payments.append(Payment(str(claim), available, None, paid, None))
        else:
            short = due - paid if due - paid >= HALF_CENT else 0.0
            step.payments.append(Payment(str(claim), available, due, paid, short))

    def left(self, rule: Rule, state: DealState) -> None:
        if state.row != self._row or isinstance(rule, Let):
            return
        if isinstance(rule, If):
            branch, _ = self._open_ifs.pop()
            self._skip(rule.otherwise if branch.fired else (), branch)
            return
        step = self.steps[-1][1]
        step.fired = any(each.paid for each in step.payments)
        if isinstance(rule, Cure):
            test = self.tests[-1]
            test.after = _scalar(cover(_copy(state), rule.test).ratio)
            test.diverted = sum(each.paid for each in step.payments)
            if step.fired and test.after is not None:
                change = f"{show(test.before, PERCENT)} to {show(test.after, PERCENT)}"
                step.reason = f"{test.verdict}: {change}, against {show(test.minimum, PERCENT)}"
                if test.after < test.minimum:
                    self._owe_cure(rule, step, state)
            elif test.before < test.minimum:
                step.reason = f"the test failed, but {step.reason or 'nothing due'}"
        elif not step.fired and all(each.due is not None and each.due < HALF_CENT for each in step.payments):
            step.reason = "nothing due"

    def _owe_cure(self, rule: Cure, step: RuleTrace, state: DealState) -> None:
        """What more the cure would have paid, had there been the cash."""
        trial = _copy(state)
        owed = _scalar(sum(trial.due(claim) for claim in rule.claims))
        if math.isfinite(owed):
            trial.cash["more"] = trial.nothing + owed
            cure(evolve(rule, accounts=("more",), cap=None), trial)
            last = step.payments[-1]
            last.shortfall = owed - _scalar(trial.cash["more"])
            last.due = last.paid + last.shortfall

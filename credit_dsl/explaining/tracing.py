"""Record one period of a waterfall.

The deal is lowered again with this observer, which logs what it needs at each rule and payment. The functions
that it gives to the log are called after the run, in the order in which the machine reached them.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress

from attrs import evolve

from credit_dsl.base.display import show
from credit_dsl.base.errors import CreditError, Location
from credit_dsl.base.units import HALF_CENT, MONEY, PERCENT, Dimension
from credit_dsl.explaining.conditions import Operand
from credit_dsl.explaining.explanation import CoverageTrace, Payment, RuleTrace
from credit_dsl.terms.deals.rules import Rule
from credit_dsl.waterfall.interpreter.claims import Claim, gives_of
from credit_dsl.waterfall.interpreter.coverage import coverage
from credit_dsl.waterfall.interpreter.cures import cure
from credit_dsl.waterfall.interpreter.inputs import Inputs, live_term
from credit_dsl.waterfall.interpreter.known_values import Known
from credit_dsl.waterfall.interpreter.payments import Observer, budget_of, due_to, funds
from credit_dsl.waterfall.interpreter.rules import Cure, If, Let, Pay
from credit_dsl.waterfall.interpreter.state import DealState
from credit_dsl.waterfall.machine.registers import Register, total, where

_UNLIMITED = "(unlimited)"


def _within(rules: Sequence[Rule], level: int) -> Iterator[tuple[Rule, int]]:
    for rule in rules:
        if not isinstance(rule, Let):
            yield rule, level
        if isinstance(rule, If):
            yield from _within((*rule.then, *rule.otherwise), level + 1)


def _test(state: DealState, name: str) -> tuple[Register, float, Register]:
    found = coverage(state.probe(), name)
    return found.ratio, found.minimum, found.passes


def _still_to_cure(rule: Cure, state: DealState) -> Register:
    """What more the cure would pay if it had the cash. It is infinite if a claim takes all there is."""
    probe = state.probe()
    owed = due_to(rule.order, probe)
    probe.cash[_UNLIMITED] = where(owed < math.inf, owed, 0.0)
    cure(evolve(rule, accounts=(_UNLIMITED,), cap=None), probe)
    return owed - probe.cash[_UNLIMITED]


class Recorder(Observer):
    def __init__(self, inputs: Inputs, period: int, operands: Mapping[Location, list[Operand]]) -> None:
        self._inputs, self._row, self._operands = inputs, period - 1, operands
        self.steps: list[tuple[Rule, RuleTrace]] = []
        self.tests: list[CoverageTrace] = []
        # For a rule that a failed test or a trigger let through: those that did.
        self.breaches: dict[Location, list[str]] = {}
        # For a rule that was passed over: the `if` that did so.
        self.skipped_by: dict[Location, RuleTrace] = {}
        self._open_ifs: list[tuple[RuleTrace, list[str]]] = []
        self._descriptions: list[str] = []

    def _later(self, state: DealState, function: Callable[..., None], *values: Register | float) -> None:
        """After the run, call the function on these values as they stood here in the traced period."""

        def listen(_: Inputs, row: int, logged: list[float]) -> None:
            if row == self._row:
                function(*logged[: len(values)])

        state.assembler.log(listen, *values)

    def _add_step(self, rule: Rule, level: int, reason: str = "") -> RuleTrace:
        at, accounts = rule.location, list(rule.accounts) if isinstance(rule, Pay) else []
        self.steps.append((rule, RuleTrace(at.file, at.line, at.text, level, accounts, reason=reason)))
        return self.steps[-1][1]

    def _skip(self, rules: Sequence[Rule], branch: RuleTrace) -> None:
        for rule, level in _within(rules, branch.level + 1):
            self._add_step(rule, level, f"not reached: line {branch.line} is {str(branch.fired).lower()}")
            self.skipped_by[rule.location] = branch

    def reached(self, rule: Rule, state: DealState) -> None:
        if isinstance(rule, If):
            self._reached_if(rule, state)
        elif isinstance(rule, Pay):
            self._reached_payment(rule, state)

    def _reached_if(self, rule: If, state: DealState) -> None:
        def start() -> None:
            self._open_ifs.append((self._add_step(rule, len(self._open_ifs)), []))
            self._descriptions = []

        def decide(holds: float) -> None:
            step, verdict = self._open_ifs[-1][0], str(bool(holds)).lower()
            obvious = f"{step.text.removeprefix('if ')} is {verdict}"
            reasons = ", ".join(each for each in self._descriptions if each != obvious)
            step.fired, step.reason = bool(holds), verdict + f": {reasons}" * bool(reasons)
            self._skip(() if holds else rule.then, step)

        self._later(state, start)
        for operand in self._operands.get(rule.location, ()):
            self._describe(operand, state)
        self._later(state, decide, state.probe().value(rule.condition))

    def _describe(self, operand: Operand, state: DealState) -> None:
        """An operand that has no value is left out. Another part of the condition must have guarded it."""
        text, formula, unit = operand
        name, _, measure = text.rpartition(".")

        def known() -> None:
            assert isinstance(value, Known)
            with suppress(CreditError):
                self._descriptions.append(f"{text} is {show(value.value(self._inputs, self._row), unit)}")

        def computed(number: float, failed: float, *test: float) -> None:
            if failed:
                return
            self._descriptions.append(f"{text} is {show(bool(number) if is_test else number, unit)}")
            breaches = self._open_ifs[-1][1]
            if test:
                ratio = f"{show(test[0], PERCENT)} against {show(test[1], PERCENT)}"
                self._descriptions[-1] += f" ({ratio})" * (measure == "passes")
                breaches += [f"test {name} failed, at {ratio}"] * (not test[2])
            elif name in state.deal.triggers and number:
                breaches.append(f"trigger {name} was tripped")

        probe, is_test = state.probe(), unit.dimension is Dimension.BOOLEAN
        value = probe.lower(live_term(formula, lambda _: formula))
        if isinstance(value, Known):
            self._later(state, known)
        elif isinstance(value, Register) and probe.would_fail is not None:
            reads_test = name in state.deal.tests and measure in ("passes", "ratio")
            self._later(state, computed, value, probe.would_fail, *(_test(state, name) if reads_test else ()))

    def _reached_payment(self, rule: Pay, state: DealState) -> None:
        def start(budget: float, available: float, *test: float) -> None:
            step = self._add_step(rule, len(self._open_ifs))
            self.breaches[rule.location] = [breach for _, breaches in self._open_ifs for breach in breaches]
            if isinstance(rule, Cure):
                self.tests.append(CoverageTrace(rule.test, test[1], test[0], line=step.line))
            if test and test[2]:
                step.reason = f"the test passed, at {show(test[0], PERCENT)}"
            elif available < HALF_CENT:
                step.reason = "no cash"
            elif budget < available:
                step.reason = f"limited to {show(budget, MONEY)}"

        probe, test = state.probe(), _test(state, rule.test) if isinstance(rule, Cure) else ()
        self._later(state, start, budget_of(rule, probe), total(funds(probe, rule.accounts)), *test)

    def paying(self, rule: Pay, claim: Claim, amount: Register, state: DealState) -> None:
        def note(available: float, paid: float, due: float) -> None:
            payments = self.steps[-1][1].payments
            if isinstance(rule, Cure):
                # A cure owes what mends the test, and not the whole of each claim.
                payments += [Payment(str(claim), available, paid, paid, None)] * (paid > 0)
            elif math.isinf(due):
                payments.append(Payment(str(claim), available, None, paid, None))
            else:
                short = due - paid if due - paid >= HALF_CENT else 0.0
                payments.append(Payment(str(claim), available, due, paid, short))

        is_share = claim.owed.takes_a_share(gives_of(state.deal.blocks.get(claim.payee)))
        due = amount if is_share else due_to(claim, state.probe())
        self._later(state, note, total(funds(state, rule.accounts)), amount, due)

    def passed_on(self, rule: Pay, part: Claim, amount: Register, state: DealState) -> None:
        def note(available: float, paid: float) -> None:
            self.steps[-1][1].payments += [Payment(str(part), available, paid, paid, None)] * (paid > 0)

        # A cure adds up its payments, which must not count twice.
        if not isinstance(rule, Cure):
            self._later(state, note, total(funds(state, rule.accounts)), amount)

    def left(self, rule: Rule, state: DealState) -> None:
        if isinstance(rule, If):
            self._later(state, lambda: self._left_if(rule))
        elif isinstance(rule, Cure):
            self._later(state, self._left_cure, _test(state, rule.test)[0], _still_to_cure(rule, state))
        elif isinstance(rule, Pay):
            self._later(state, self._left_payment)

    def _left_if(self, rule: If) -> None:
        branch, _ = self._open_ifs.pop()
        self._skip(rule.otherwise if branch.fired else (), branch)

    def _left_payment(self) -> None:
        step = self.steps[-1][1]
        step.fired = any(each.paid for each in step.payments)
        if not step.fired and all(each.due is not None and each.due < HALF_CENT for each in step.payments):
            step.reason = "nothing due"

    def _left_cure(self, ratio: float, shortfall: float) -> None:
        step, test = self.steps[-1][1], self.tests[-1]
        step.fired = any(each.paid for each in step.payments)
        test.after, test.diverted = ratio, sum(each.paid for each in step.payments)
        if step.fired:
            change = f"{show(test.before, PERCENT)} to {show(ratio, PERCENT)}"
            step.reason = f"{test.verdict}: {change}, against {show(test.minimum, PERCENT)}"
            if ratio < test.minimum and math.isfinite(shortfall):
                last = step.payments[-1]
                last.shortfall, last.due = shortfall, last.paid + shortfall
        elif test.before < test.minimum:
            step.reason = f"the test failed, but {step.reason or 'nothing due'}"

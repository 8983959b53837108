"""A deal's state while one period is lowered. Every amount is a register, with an item for each path."""

from __future__ import annotations

import copy
import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from credit_dsl.base.errors import Fault, Location
from credit_dsl.formulas.evaluation import Formula
from credit_dsl.waterfall.interpreter.formulas import FormulaLowering
from credit_dsl.waterfall.interpreter.inputs import Inputs, symbolic_terms
from credit_dsl.waterfall.interpreter.known_values import Lowered
from credit_dsl.waterfall.machine.assembler import Assembler
from credit_dsl.waterfall.machine.memory import Memory
from credit_dsl.waterfall.machine.program import Failure
from credit_dsl.waterfall.machine.registers import Operand, Register, maximum, where

Table = dict[str, Register]


class Recalled(NamedTuple):
    """What a `previous` or an `average` looks back on."""

    text: str
    # None for `previous`.
    periods: int | None
    # Tells apart the meanings of one text, as inside a loop.
    meaning: Hashable


def spelling(text: str) -> str:
    """The text of an expression, whatever its layout."""
    return " ".join(text.split())


class DealState:
    """All that a rule can change is in `tables`, so no trial or branch can leave a balance out."""

    def __init__(self, assembler: Assembler[Inputs], inputs: Inputs) -> None:
        self.assembler, self.deal = assembler, symbolic_terms(inputs.deal, assembler)
        self.links = inputs.resolved.links
        # The notes of each test, write-down and plan.
        self.covered = self.links.covered
        # For each reinvestment, the series that depend on when its loans are bought.
        self.varying = {name: each.purchases.varying for name, each in inputs.resolved.purchases.items()}
        # For each expression whose past is given, the name of that block and how many values it has.
        self.past = {spelling(each.of): (name, len(each.values)) for name, each in inputs.deal.past.items()}
        self.tables: defaultdict[str, Table] = defaultdict(dict)
        self.nothing = assembler.value(0.0)
        # The paths that reach the rule at hand.
        self.active = assembler.value(True)
        self.kept: dict[Location, Lowered] = {}
        # A trial records no payment. A probe does not fail either, but notes the paths on which it would.
        self.is_trial = False
        self.would_fail: Register | None = None
        # This is the state before the first period, which `previous` reads there.
        self.is_closing_date = False
        self.memory = Memory[DealState](assembler)
        self._carried: dict[tuple[str, str], Register] = {}

    @property
    def cash(self) -> Table:
        """By account."""
        return self.tables["cash"]

    @property
    def balance(self) -> Table:
        """The principal that each note, facility and guarantee is owed."""
        return self.tables["balance"]

    @property
    def loans(self) -> Table:
        """This period's amounts for the loans that the deal holds, named as in PoolFlows."""
        return self.tables["loans"]

    @property
    def period(self) -> Table:
        """`running` where no call has ended the deal, `is_last`, and the period's `accrual` and `years`."""
        return self.tables["period"]

    @property
    def rates(self) -> Table:
        """What accrues on 1 in this period, for each note, account, hedge, facility and guarantee."""
        return self.tables["rates"]

    def carry(self, table: str, name: str, opening: Operand) -> None:
        """Declare a value that each period takes from the one before. Its closing values are recorded."""
        self.tables[table][name] = self._carried[table, name] = self.assembler.carried(opening)

    def _past(self, text: str) -> list[Register]:
        name, count = self.past.get(text, ("", 0))

        def value(at: int) -> Register:
            return self.assembler.number(lambda run: run.deal.past[name].values[at])

        return [value(at) for at in range(count)]

    def recall(
        self, text: str, meaning: Hashable, read: Callable[[DealState], Register], periods: int | None
    ) -> Register:
        """A value at the last period's end, or its mean over some periods. It is NaN where it has none."""
        key = Recalled(spelling(text), periods, meaning)
        if periods is not None:
            return self.memory.average(
                key, read(self), lambda state: state.attempt(read), periods, self._past(key.text)
            )
        return self.memory.previous(key, lambda state: state.attempt(read), self._past(key.text))

    def attempt(self, read: Callable[[DealState], Register]) -> Register:
        value = read(probe := self.probe())
        assert probe.would_fail is not None
        return where(probe.would_fail, math.nan, value)

    def hand_on(self) -> None:
        recalled = {
            key: value for key, value in self.memory.hand_on(self).items() if isinstance(key, Recalled)
        }
        for number, (key, value) in enumerate(recalled.items()):
            self.record("recalled", key._replace(meaning=number), value)
        for text in self.past.keys() - {key.text for key in recalled}:
            message, hint = (
                "no previous or average looks back on this",
                "write it just as it stands in their brackets",
            )
            self.refuse(
                self.assembler.value(True), Fault("unknown-name", message, hint, (self.past[text][0], "of"))
            )
        for (table, name), carried in self._carried.items():
            self.record(table, name, self.tables[table][name])
            self.assembler.carry(carried, self.tables[table][name])

    def record(self, table: str, key: Hashable, amount: Register) -> None:
        """Add to this period's result in one of WaterfallResult's tables."""
        if not self.is_trial:
            self.assembler.record((table, key), amount)

    def _snapshot(self) -> defaultdict[str, Table]:
        return defaultdict(dict, {name: dict(table) for name, table in self.tables.items()})

    def trial(self, paths: Register) -> DealState:
        """A copy on which payments can be tried."""
        other = copy.copy(self)
        other.tables, other.active, other.is_trial = self._snapshot(), paths, True
        return other

    def probe(self) -> DealState:
        """A copy from which anything can be read with no effect on the run."""
        other = self.trial(self.active)
        other.would_fail = self.nothing
        return other

    @contextmanager
    def only(self, paths: Register) -> Iterator[None]:
        reached, self.active = self.active, paths
        yield
        self.active = reached

    @contextmanager
    def branch(self, paths: Register) -> Iterator[None]:
        """As `only`, and the machine jumps over it if it has none of the paths. It must change no others."""
        before = self._snapshot()
        with self.assembler.region(paths) as merge, self.only(paths):
            yield
            for name, table in self.tables.items():
                for key, after in table.items():
                    if after is not (earlier := before[name].get(key, self.nothing)):
                        table[key] = merge(earlier, after)

    def require_finite(self, value: Operand, paths: Register, failure: Failure[Inputs]) -> None:
        if self.would_fail is None:
            self.assembler.require_finite(value, paths, failure)
        else:
            self.would_fail = self.would_fail | (paths & ~(abs(self.assembler.value(value)) < math.inf))

    def refuse(self, paths: Register, fault: Fault) -> None:
        """Fail the run if it has any of these paths."""
        self.require_finite(math.nan, paths, lambda *_: copy.copy(fault))

    def lower(self, formula: Formula) -> Lowered:
        return FormulaLowering(self, formula).lower()

    def value(self, formula: Formula) -> Register:
        """A live number, amount or test. It has a meaning only on the active paths."""
        lowering = FormulaLowering(self, formula)
        return lowering.register(lowering.lower())

    def amount(self, formula: Formula) -> Register:
        """A live amount, never below zero, and nothing on the paths that do not reach it."""
        return where(self.active, maximum(self.value(formula), 0.0), 0.0)

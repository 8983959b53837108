"""Overcollateralisation and interest coverage tests."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from credit_dsl.base.errors import Fault
from credit_dsl.base.units import BOOLEAN, HALF_CENT, PERCENT
from credit_dsl.schema.field_types import Period
from credit_dsl.schema.members import measure, state, validator
from credit_dsl.terms.deals.coverage import CoverageTest, IcTest, OcTest
from credit_dsl.terms.deals.rules import PRINCIPAL, RECOVERIES
from credit_dsl.waterfall.interpreter.payments import add
from credit_dsl.waterfall.interpreter.result import DealOutcome
from credit_dsl.waterfall.interpreter.state import DealState
from credit_dsl.waterfall.series import in_period

# What a ratio reads when there is nothing to cover.
_NOTHING_OWED = 99.99


class CoverageRatio(NamedTuple):
    """A test as it stands."""

    held: Any
    owed: Any
    minimum: float

    @property
    def surplus(self) -> Any:
        return self.held - self.minimum * self.owed

    @property
    def passes(self) -> Any:
        return (self.owed < HALF_CENT) | (self.surplus > -HALF_CENT)

    @property
    def ratio(self) -> Any:
        """At least the minimum just where the test passes, so that rounding cannot set the two apart."""
        ratio = np.where(self.owed < HALF_CENT, _NOTHING_OWED, self.held / self.owed)
        return np.where(self.passes, np.maximum(ratio, self.minimum), ratio)


def par(deal: DealState, defaulted: Any) -> Any:
    """Performing loans, principal and recoveries in hand, and this much for defaulted loans."""
    return deal.loans.now["balance"] + deal.cash[PRINCIPAL] + deal.cash[RECOVERIES] + defaulted


def _assets(test: OcTest, deal: DealState) -> Any:
    if test.assets:
        return test.assets(deal)
    loans, value = deal.loans.now, test.defaulted_value
    assets = par(deal, loans["pending_recoveries"] if value is None else loans["defaulted_balance"] * value)
    if test.ccc_limit is None or test.ccc_value is None:
        return assets
    excess = np.maximum(loans["ccc_balance"] - test.ccc_limit * loans["balance"], 0.0)
    return assets - excess * (1 - test.ccc_value)


def _income(test: IcTest, deal: DealState) -> Any:
    if test.income:
        return test.income(deal)
    hedged = (deal.outcome.received[name][deal.row] - deal.accrued[name] for name in deal.deal.hedges)
    return add([deal.loans.now["interest"], *hedged])


def _coupon(note: str, deal: DealState) -> Any:
    notional = deal.deal.notes[note].notional
    return (deal.amount(notional) if notional else deal.balance[note]) * deal.resolved.rates[note][deal.row]


def cover(deal: DealState, name: str) -> CoverageRatio:
    test, notes = deal.deal.tests[name], deal.resolved.covered[name]
    assert isinstance(test, OcTest | IcTest)
    owed = add(deal.balance[note] if isinstance(test, OcTest) else _coupon(note, deal) for note in notes)
    # With nothing to cover, the numerator need have no value.
    with deal.only(deal.active & (owed >= HALF_CENT)):
        held = _assets(test, deal) if isinstance(test, OcTest) else _income(test, deal)
    return CoverageRatio(held, owed, test.minimum)


def tested(deal: DealState, name: str) -> CoverageRatio:
    """The test as it stands, recorded on the paths where this is its first reading in the period."""
    found = cover(deal, name)
    if not deal.is_trial and name in deal.untested and (first := deal.untested[name] & deal.active).any():
        np.copyto(deal.outcome.ratios[name][deal.row], found.ratio, where=first)
        deal.untested[name] = deal.untested[name] & ~first
    return found


def open_tests(deal: DealState) -> None:
    """Record each ratio before the rules run. That stands wherever no rule reads the test."""
    for name, test in deal.deal.tests.items():
        ended = max(_NOTHING_OWED, test.minimum)
        deal.outcome.ratios[name][deal.row] = np.where(deal.running, cover(deal, name).ratio, ended)
    deal.untested = dict.fromkeys(deal.deal.tests, deal.running)


@validator(OcTest)
def haircuts_apply(assets: Any, defaulted_value: float | None, ccc_value: float | None) -> None:
    for field, value in (("defaulted_value", defaulted_value), ("ccc_value", ccc_value)):
        if assets and value is not None:
            hint = "remove one of them: assets is taken as it is written"
            raise Fault("conflict", f"{field} has no meaning beside assets", hint, field)


# Asking for `terms` makes a test that reads itself a cycle, which is found before anything runs.


@state(CoverageTest, BOOLEAN, name="passes")
def passes_now(deal: DealState, name: str, terms: CoverageTest) -> Any:
    """Whether the ratio is at least the minimum."""
    return tested(deal, name).passes


@state(CoverageTest, PERCENT, name="ratio")
def ratio_now(deal: DealState, name: str, terms: CoverageTest) -> Any:
    """The ratio. With nothing to cover, 9,999%."""
    return tested(deal, name).ratio


@measure(CoverageTest, PERCENT)
def ratio(run: DealOutcome, name: str, *, period: Period) -> Any:
    """The ratio as first tested in a period, or before the rules ran if none read it."""
    return in_period(run.ratios[name], period)


@measure(CoverageTest, BOOLEAN)
def passes(run: DealOutcome, name: str, minimum: float, *, period: Period) -> Any:
    """Whether it passed when first tested in a period, before any cure."""
    return in_period(run.ratios[name], period) >= minimum

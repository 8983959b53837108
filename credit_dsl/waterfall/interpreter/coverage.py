"""Overcollateralisation and interest coverage tests."""

from __future__ import annotations

from typing import NamedTuple

from credit_dsl.base.errors import Fault
from credit_dsl.base.units import BOOLEAN, HALF_CENT, PERCENT
from credit_dsl.schema.field_types import Period
from credit_dsl.schema.members import measure, state, validator
from credit_dsl.terms.deals.coverage import CoverageTest, IcTest, OcTest
from credit_dsl.terms.deals.rules import PRINCIPAL_ACCOUNT, RECOVERIES_ACCOUNT
from credit_dsl.waterfall.interpreter.result import DealRun
from credit_dsl.waterfall.interpreter.state import DealState
from credit_dsl.waterfall.machine.registers import Register, maximum, total, where
from credit_dsl.waterfall.series import ByPath, Verdict, in_period

# What a ratio reads when there is nothing to cover.
_NOTHING_OWED = 99.99


class CoverageRatio(NamedTuple):
    """A test as it stands."""

    held: Register
    owed: Register
    minimum: float

    @property
    def surplus(self) -> Register:
        return self.held - self.minimum * self.owed

    @property
    def passes(self) -> Register:
        return (self.owed < HALF_CENT) | (self.surplus > -HALF_CENT)

    @property
    def ratio(self) -> Register:
        """At least the minimum just where the test passes, so that rounding cannot set the two apart."""
        ratio = where(self.owed < HALF_CENT, _NOTHING_OWED, self.held / self.owed)
        return where(self.passes, maximum(ratio, self.minimum), ratio)


def par(deal: DealState, defaulted: Register) -> Register:
    """Performing loans, principal and recoveries in hand, and this much for defaulted loans."""
    return deal.loans["balance"] + deal.cash[PRINCIPAL_ACCOUNT] + deal.cash[RECOVERIES_ACCOUNT] + defaulted


def _assets(test: OcTest, deal: DealState) -> Register:
    if test.assets:
        return deal.value(test.assets)
    loans, value = deal.loans, test.defaulted_value
    assets = par(deal, loans["pending_recoveries"] if value is None else loans["defaulted_balance"] * value)
    if test.ccc_limit is None or test.ccc_value is None:
        return assets
    excess = maximum(loans["ccc_balance"] - test.ccc_limit * loans["balance"], 0.0)
    return assets - excess * (1 - test.ccc_value)


def _income(test: IcTest, deal: DealState) -> Register:
    if test.income:
        return deal.value(test.income)
    return total([deal.loans["interest"], *deal.tables["hedged"].values()])


def _coupon(note: str, deal: DealState) -> Register:
    notional = deal.deal.notes[note].notional
    return (deal.amount(notional) if notional else deal.balance[note]) * deal.rates[note]


def coverage(deal: DealState, name: str) -> CoverageRatio:
    test, notes = deal.deal.tests[name], deal.covered[name]
    assert isinstance(test, OcTest | IcTest)
    owed = total(deal.balance[note] if isinstance(test, OcTest) else _coupon(note, deal) for note in notes)
    # With nothing to cover, the numerator need have no value.
    with deal.only(deal.active & (owed >= HALF_CENT)):
        held = _assets(test, deal) if isinstance(test, OcTest) else _income(test, deal)
    return CoverageRatio(held, owed, test.minimum)


def tested(deal: DealState, name: str) -> CoverageRatio:
    """The test as it stands, recorded on the paths where this is its first reading in the period."""
    found, ratios, untested = coverage(deal, name), deal.tables["ratios"], deal.tables["untested"]
    if name in untested:
        ratios[name] = where(untested[name] & deal.active, found.ratio, ratios[name])
        untested[name] &= ~deal.active
    return found


def open_tests(deal: DealState) -> None:
    """Take each ratio before the rules run. That stands wherever no rule reads the test."""
    for name, test in deal.deal.tests.items():
        ended = maximum(deal.assembler.value(_NOTHING_OWED), test.minimum)
        deal.tables["ratios"][name] = where(deal.active, coverage(deal, name).ratio, ended)
    deal.tables["untested"] = dict.fromkeys(deal.deal.tests, deal.active)


def close_tests(deal: DealState) -> None:
    deal.tables["untested"].clear()
    for name, ratio in deal.tables["ratios"].items():
        deal.record("ratios", name, ratio)


@validator(OcTest)
def haircuts_apply(assets: object, defaulted_value: float | None, ccc_value: float | None) -> None:
    for field, value in (("defaulted_value", defaulted_value), ("ccc_value", ccc_value)):
        if assets and value is not None:
            hint = "remove one of them: assets is taken as it is written"
            raise Fault("conflict", f"{field} has no meaning beside assets", hint, field)


# Asking for `terms` makes a test that reads itself a cycle, which is found before anything runs.


@state(CoverageTest, BOOLEAN, name="passes")
def passes_now(deal: DealState, name: str, terms: object) -> Register:
    """Whether the ratio is at least the minimum."""
    return tested(deal, name).passes


@state(CoverageTest, PERCENT, name="ratio")
def ratio_now(deal: DealState, name: str, terms: object) -> Register:
    """The ratio. With nothing to cover, 9,999%."""
    return tested(deal, name).ratio


@measure(CoverageTest, PERCENT)
def ratio(run: DealRun, name: str, *, period: Period) -> ByPath:
    """The ratio as first tested in a period, or before the rules ran if none read it."""
    return in_period(run.ratios[name], period)


@measure(CoverageTest, BOOLEAN)
def passes(run: DealRun, name: str, minimum: float, *, period: Period) -> Verdict:
    """Whether it passed when first tested in a period, before any cure."""
    return in_period(run.ratios[name], period) >= minimum

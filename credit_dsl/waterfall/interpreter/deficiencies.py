"""Principal deficiency ledgers."""

from __future__ import annotations

from credit_dsl.base.units import HALF_CENT, MONEY
from credit_dsl.formulas.operations import zero_below_half_cent
from credit_dsl.schema.field_types import Period, PeriodOrStart
from credit_dsl.schema.members import measure, state
from credit_dsl.terms.deals.coverage import Deficiency
from credit_dsl.waterfall.interpreter.claims import DEFICIENCY, Claim
from credit_dsl.waterfall.interpreter.result import DealRun
from credit_dsl.waterfall.interpreter.state import DealState
from credit_dsl.waterfall.machine.registers import Register, maximum, minimum, zero_below
from credit_dsl.waterfall.series import ByPath, in_period


def _debit(deal: DealState, name: str) -> None:
    """Worked out on first need, so that one ledger can read another's overflow in any order."""
    ledger, balances, overflows = (
        deal.deal.deficiencies[name],
        deal.tables["deficiency"],
        deal.tables["overflow"],
    )
    if name not in overflows:
        with deal.only(deal.period["running"]):
            booked = debit = deal.amount(ledger.debit)
            if ledger.limit:
                booked = minimum(debit, maximum(deal.amount(ledger.limit) - balances[name], 0.0))
        balances[name] += booked
        overflows[name] = debit - booked


def debit_ledgers(deal: DealState) -> None:
    for name in deal.deal.deficiencies:
        _debit(deal, name)
        deal.record("overflow", name, deal.tables["overflow"][name])


# Asking for `terms` makes a ledger that reads itself a cycle, which is found before anything runs.


@state(Deficiency, MONEY, name="balance")
def balance_now(deal: DealState, name: str, terms: object) -> Register:
    """What is debited and not yet cleared."""
    _debit(deal, name)
    return zero_below(deal.tables["deficiency"][name], HALF_CENT)


@state(Deficiency, MONEY, name="overflow")
def overflow_now(deal: DealState, name: str, terms: object) -> Register:
    """The part of this period's debit that the limit kept out."""
    _debit(deal, name)
    return zero_below(deal.tables["overflow"][name], HALF_CENT)


@measure(Deficiency, MONEY)
def balance(run: DealRun, name: str, initial: float, *, period: PeriodOrStart) -> ByPath:
    """What is debited and not cleared, at a period's end."""
    return in_period(zero_below_half_cent(run.table("deficiency")[name]), period) if period else initial


@measure(Deficiency, MONEY)
def overflow(run: DealRun, name: str, *, period: Period) -> ByPath:
    """The part of a period's debit that the limit kept out."""
    return in_period(zero_below_half_cent(run.table("overflow")[name]), period)


@measure(Deficiency, MONEY)
def paid(run: DealRun, name: str, *, period: Period) -> ByPath:
    """The cash that cleared it in a period."""
    return in_period(run.paid[Claim(name, DEFICIENCY)], period)

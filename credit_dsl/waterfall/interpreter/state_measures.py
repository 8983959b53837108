"""What a rule can read of the deal, as it is at that line."""

from __future__ import annotations

from datetime import date
from typing import Any

import numpy as np

from credit_dsl.base.errors import Fault
from credit_dsl.base.units import BOOLEAN, COUNT, DATE, MONEY, TENOR, Tenor
from credit_dsl.formulas.operations import zero_below_half_cent
from credit_dsl.schema.members import state
from credit_dsl.terms.deals.deals import Account, Fee, Note
from credit_dsl.terms.deals.rules import COLLECTIONS, Claim, Owed
from credit_dsl.terms.deals.support import RateSwap, Support
from credit_dsl.waterfall.interpreter.state import DealState


@state("period", COUNT)
def number(deal: DealState) -> float:
    """The period's number, from 1."""
    return deal.row + 1.0


@state("period", DATE, name="date")
def period_date(deal: DealState) -> date:
    """The payment date."""
    assert deal.outcome.timeline.dates
    return deal.outcome.timeline.dates[deal.row]


@state("period", BOOLEAN)
def is_last(deal: DealState) -> Any:
    """Whether this is the deal's last period, by maturity or by a call."""
    return deal.is_last


@state("period", TENOR)
def time(deal: DealState) -> Tenor:
    """The time from closing to this payment."""
    return Tenor(months=round(12 * float(deal.outcome.timeline.times[deal.row]), 9))


def _collateral_state(name: str, help: str) -> None:
    def read(deal: DealState) -> Any:
        return zero_below_half_cent(deal.loans.now[name])

    read.__doc__ = help
    state("collateral", MONEY, name=name)(read)


for _name, _help in {
    "balance": "The performing balance, after this period's flows.",
    "opening_balance": "The performing balance, before this period's flows.",
    "original_balance": "The performing balance at closing.",
    "interest": "This period's interest, net of servicing.",
    "principal": "This period's principal: scheduled, prepaid and from a sale.",
    "prepayments": "This period's prepayments.",
    "recoveries": "This period's recoveries.",
    "defaults": "The par that defaulted in this period.",
    "losses": "The losses realised in this period.",
    "cumulative_defaults": "The par that has defaulted since closing.",
    "cumulative_losses": "The losses realised since closing.",
    "defaulted_balance": "The par of defaulted loans that are not yet liquidated.",
    "pending_recoveries": "What those defaulted loans will recover.",
    "delinquent_balance": "The part of the balance that is behind with its payments.",
    "ccc_balance": "The part of the balance that is rated CCC or below.",
}.items():
    _collateral_state(_name, _help)


@state(Support, MONEY, name="balance")
@state(Note, MONEY, name="balance")
def note_balance(deal: DealState, name: str) -> Any:
    """The principal outstanding."""
    return deal.balance[name]


@state(Support, MONEY)
@state(Note, MONEY)
def interest_due(deal: DealState, name: str) -> Any:
    """The interest still to be paid, arrears included."""
    return zero_below_half_cent(deal.interest_due[name])


@state(Note, MONEY)
def arrears(deal: DealState, name: str) -> Any:
    """Interest of earlier periods that is still unpaid. Payments go to the oldest interest first."""
    return zero_below_half_cent(np.maximum(deal.interest_due[name] - deal.accrued[name], 0.0))


@state(Note, MONEY)
def hurdle_due(deal: DealState, name: str, hurdle: float | None) -> Any:
    """The cash that would bring the note's IRR up to its hurdle."""
    if hurdle is None:
        raise Fault("not-given", f"{name} has no hurdle", "add hurdle: 12% to the note")
    return zero_below_half_cent(deal.due(Claim(name, Owed.HURDLE)))


@state(Note, MONEY)
def written_down(deal: DealState, name: str) -> Any:
    """The principal written off so far, net of write-ups."""
    return zero_below_half_cent(deal.written_down[name])


@state(RateSwap, MONEY)
@state(Fee, MONEY)
@state(Note, MONEY)
def accrued(deal: DealState, name: str) -> Any:
    """The charge for this period alone, whether or not it has been paid."""
    return zero_below_half_cent(deal.accrued[name])


@state(RateSwap, MONEY)
@state(Fee, MONEY)
def due(deal: DealState, name: str) -> Any:
    """The amount still to be paid, arrears included."""
    return zero_below_half_cent(deal.fee_due[name])


@state(Account, MONEY, name="balance")
def account_balance(deal: DealState, name: str) -> Any:
    """The cash in the account."""
    return zero_below_half_cent(deal.cash[name])


for _collected in COLLECTIONS:
    state(_collected, MONEY, name="balance")(account_balance)

"""What a rule can read of the deal, as it is at that line."""

from __future__ import annotations

from datetime import date
from typing import Any

from credit_dsl.formulas.operations import drop_dust
from credit_dsl.schema.members import state
from credit_dsl.terms.deals import Account, Fee, Note
from credit_dsl.terms.rules import COLLECTIONS
from credit_dsl.units import COUNT, DATE, MONEY, TRUTH
from credit_dsl.waterfall.state import DealState


@state("period", COUNT)
def number(deal: DealState) -> float:
    """The period's number, from 1."""
    return deal.row + 1.0


@state("period", DATE, name="date")
def period_date(deal: DealState) -> date:
    """The payment date."""
    assert deal.outcome.timeline.dates
    return deal.outcome.timeline.dates[deal.row]


@state("period", TRUTH)
def is_last(deal: DealState) -> bool:
    """Whether this is the deal's last period."""
    return bool(deal.row == deal.periods - 1)


@state("collateral", MONEY, name="balance")
def collateral_balance(deal: DealState) -> Any:
    """The performing balance, after this period's flows."""
    return drop_dust(deal.collateral.balance[deal.row])


@state("collateral", MONEY)
def opening_balance(deal: DealState) -> Any:
    """The performing balance, before this period's flows."""
    return drop_dust(deal.collateral.opening_balance[deal.row])


@state(Note, MONEY, name="balance")
def note_balance(deal: DealState, name: str) -> Any:
    """The principal outstanding."""
    return deal.balance[name]


@state(Note, MONEY)
def interest_due(deal: DealState, name: str) -> Any:
    """The interest still to be paid, arrears included."""
    return drop_dust(deal.interest_due[name])


@state(Fee, MONEY)
def due(deal: DealState, name: str) -> Any:
    """The amount still to be paid, arrears included."""
    return drop_dust(deal.fee_due[name])


@state(Account, MONEY, name="balance")
def account_balance(deal: DealState, name: str) -> Any:
    """The cash in the account."""
    return drop_dust(deal.cash[name])


for _collected in COLLECTIONS:
    state(_collected, MONEY, name="balance")(account_balance)

"""What a rule can read of the deal, as it is at that line."""

from __future__ import annotations

from collections.abc import Callable
from datetime import date

from credit_dsl.base.errors import Fault
from credit_dsl.base.units import BOOLEAN, COUNT, DATE, HALF_CENT, MONEY, PERCENT, TENOR, Tenor, Unit
from credit_dsl.schema.members import state
from credit_dsl.terms.collateral.pools import Pool
from credit_dsl.terms.deals.deals import Account, Fee, Note
from credit_dsl.terms.deals.rules import COLLECTIONS
from credit_dsl.terms.deals.support import RateSwap, Support
from credit_dsl.waterfall.interpreter import claims
from credit_dsl.waterfall.interpreter.known_values import PERIOD_FUNCTIONS, Period
from credit_dsl.waterfall.interpreter.loans_held import table_of
from credit_dsl.waterfall.interpreter.state import DealState, Table
from credit_dsl.waterfall.machine.registers import Register, maximum, where, zero_below


@state("period", COUNT)
def number(period: Period) -> float:
    """The period's number, from 1, or from the deal's payments_made."""
    return period.row + 1.0 + period.run.deal.payments_made


@state("period", DATE, name="date")
def period_date(period: Period) -> date:
    """The payment date."""
    timeline = period.run.timeline
    assert timeline.dates and timeline.periods.start
    return timeline.dates[period.row] if period.row >= 0 else timeline.periods.start


@state("period", BOOLEAN)
def is_last(deal: DealState) -> Register:
    """Whether this is the deal's last period, by maturity or by a call."""
    return deal.period["is_last"]


@state("period", TENOR)
def time(period: Period) -> Tenor:
    """The time from closing to this payment."""
    timeline = period.run.timeline
    return Tenor(
        months=round(12 * float(timeline.ages[period.row] if period.row >= 0 else timeline.opening_age), 9)
    )


PERIOD_FUNCTIONS.update((number, period_date, time))


def _cents(amount: Register) -> Register:
    return zero_below(amount, HALF_CENT)


def _accrued(deal: DealState, name: str) -> Register:
    """A fee or a trigger that reads this before the period's charges are booked gets zero."""
    return (deal.tables["accrued fee"] | deal.tables["accrued interest"]).get(name, deal.nothing)


def _loans_state(name: str, help: str, unit: Unit, read: Callable[[Table], Register]) -> None:
    """Declare a state of all the collateral, and of each pool by its own name."""

    def of_collateral(deal: DealState) -> Register:
        return read(deal.loans)

    def of_pool(deal: DealState, path: str) -> Register:
        if path not in deal.links.pools:
            raise Fault("conflict", f"the deal does not hold {path}", "add it to the deal's collateral")
        return read(deal.tables[table_of(deal, path)])

    of_collateral.__doc__ = of_pool.__doc__ = help
    state("collateral", unit, name=name)(of_collateral)
    state(Pool, unit, name=name)(of_pool)


def _amount(name: str) -> Callable[[Table], Register]:
    return lambda loans: _cents(loans[name])


def _net_wac(loans: Table) -> Register:
    return where(
        loans["opening_balance"] < HALF_CENT, 0.0, loans["annual_interest"] / loans["opening_balance"]
    )


for _name, _help in {
    "balance": "The performing balance, after this period's flows.",
    "opening_balance": "The performing balance, before this period's flows.",
    "original_balance": "The balance at closing.",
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
    _loans_state(_name, _help, MONEY, _amount(_name))
_loans_state(
    "net_wac", "The loans' coupon net of servicing, weighted by their opening balances.", PERCENT, _net_wac
)


@state(Support, MONEY, name="balance")
@state(Note, MONEY, name="balance")
def note_balance(deal: DealState, name: str) -> Register:
    """The principal outstanding."""
    return deal.balance[name]


@state(Support, MONEY)
@state(Note, MONEY)
def interest_due(deal: DealState, name: str) -> Register:
    """The interest still to be paid, arrears included."""
    return _cents(deal.tables["interest_due"][name])


@state(Note, MONEY)
def arrears(deal: DealState, name: str) -> Register:
    """Interest of earlier periods that is still unpaid. Payments go to the oldest interest first."""
    return _cents(maximum(deal.tables["interest_due"][name] - _accrued(deal, name), 0.0))


@state(Note, MONEY)
def deferred(deal: DealState, name: str) -> Register:
    """The part of the balance that is deferred interest."""
    return _cents(claims.DEFERRED.due(deal, name))


@state(Note, MONEY)
def carry_forward(deal: DealState, name: str) -> Register:
    """The interest that the coupon cap has held back, with the interest on it."""
    return _cents(deal.tables["carry_forward"].get(name, deal.nothing))


@state(Note, MONEY)
def hurdle_due(deal: DealState, name: str) -> Register:
    """The cash that would bring the note's IRR up to its hurdle."""
    if deal.deal.notes[name].hurdle is None:
        raise Fault("not-given", f"{name} has no hurdle", "add hurdle: 12% to the note")
    return _cents(claims.HURDLE.due(deal, name))


@state(Note, MONEY)
def written_down(deal: DealState, name: str) -> Register:
    """The principal written off so far, net of write-ups."""
    return _cents(deal.tables["written_down"].get(name, deal.nothing))


@state(RateSwap, MONEY)
@state(Fee, MONEY)
@state(Note, MONEY)
def accrued(deal: DealState, name: str) -> Register:
    """The charge for this period alone, whether or not it has been paid."""
    return _cents(_accrued(deal, name))


@state(RateSwap, MONEY)
@state(Fee, MONEY)
def due(deal: DealState, name: str) -> Register:
    """The amount still to be paid, arrears included."""
    return _cents(deal.tables["fee_due"][name])


@state(Account, MONEY, name="balance")
def account_balance(deal: DealState, name: str) -> Register:
    """The cash in the account."""
    return _cents(deal.cash[name])


for _collected in COLLECTIONS:
    state(_collected, MONEY, name="balance")(account_balance)

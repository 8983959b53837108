"""What can be read from a deal as a whole, and from its fees and accounts."""

from __future__ import annotations

import functools
import re
from collections.abc import Iterator
from typing import Annotated, Any, NamedTuple

import numpy as np

from credit_dsl.base.cashflows import Cashflows
from credit_dsl.base.display import show
from credit_dsl.base.errors import Fault, Location, listed
from credit_dsl.base.units import COUNT, DATE, FLOWS, MONEY, PERCENT, TEXT, Unit
from credit_dsl.formulas.evaluation import computed_together
from credit_dsl.formulas.operations import zero_below_half_cent
from credit_dsl.models.numerics.arrays import Floats, column_sums
from credit_dsl.schema.field_types import Period, PeriodOrStart
from credit_dsl.schema.members import From, measure, step, warning
from credit_dsl.terms.deals.deals import Account, Deal, Fee
from credit_dsl.terms.deals.events import Reinvestment
from credit_dsl.terms.deals.rules import COLLECTIONS, INTEREST_ACCOUNT
from credit_dsl.terms.deals.support import Hedge, RateSwap, Support
from credit_dsl.waterfall.collateral.flows import FLOWS as LOAN_FLOWS
from credit_dsl.waterfall.collateral.flows import PoolFlows
from credit_dsl.waterfall.interpreter import claims
from credit_dsl.waterfall.interpreter.claims import NOTE_CLAIMS, Claim
from credit_dsl.waterfall.interpreter.inputs import Inputs
from credit_dsl.waterfall.interpreter.lowering import observe, run_all
from credit_dsl.waterfall.interpreter.payments import Observer
from credit_dsl.waterfall.interpreter.result import PROTECTION, WaterfallResult
from credit_dsl.waterfall.interpreter.result import DealRun as DealRun
from credit_dsl.waterfall.interpreter.rules import Pay
from credit_dsl.waterfall.interpreter.state import DealState, Recalled, spelling
from credit_dsl.waterfall.machine.registers import Register
from credit_dsl.waterfall.schedules.resolved import Resolved
from credit_dsl.waterfall.schedules.timeline import Timeline
from credit_dsl.waterfall.series import ByPath, by_path, in_period, period_columns


@step(Deal)
@computed_together(lambda calls: run_all([Inputs(*each) for each in calls]))
def run(terms: Deal, collected: PoolFlows, timeline: Timeline, resolved: Resolved) -> WaterfallResult:
    return run_all([Inputs(terms, collected, timeline, resolved)])[0]


def _left_over(run: WaterfallResult) -> dict[str, Floats]:
    return {name: zero_below_half_cent(run.balances[name][-1]) for name in (*COLLECTIONS, *run.earned)}


@measure(Deal, MONEY)
def stranded_cash(run: WaterfallResult) -> ByPath:
    """Cash still in the deal's accounts after the last period."""
    return by_path(functools.reduce(np.add, _left_over(run).values()))


@warning(Deal)
def all_paid_out(run: WaterfallResult, name: str, currency: str) -> Iterator[Fault]:
    if left := {account: float(cash[0]) for account, cash in _left_over(run).items() if cash[0]}:
        amount = show(sum(left.values()), MONEY.in_currency(currency))
        message = f"{name} ends with {amount} stranded in {listed(left, 'and')}"
        yield Fault("stranded-cash", message, "pay it out under: if period.is_last { ... }", "waterfall")


def _needs_a_past(key: Recalled) -> bool:
    """The opening state gives the balances that `previous` reads, but not the last period's flows."""
    reads_a_flow = any(re.search(rf"\.{name}\b(?!\.)", key.text) for name in LOAN_FLOWS)
    return reads_a_flow if key.periods is None else key.periods > 1


@warning(Deal)
def the_past_is_given(run: WaterfallResult) -> Iterator[Fault]:
    deal = run.inputs.deal
    given = {spelling(each.of) for each in deal.past.values()}
    lacking = {key.text for key in run.table("recalled") if _needs_a_past(key)} - given
    for text in sorted(lacking) if deal.last_payment not in (None, deal.closing) else ():
        message = f"looking back on {text} leaves out the periods before the last payment"
        hint = f'add them to the deal: past_values NAME {{ of: "{text}", values: [...] }}'
        yield Fault("no-history", message, hint, "last_payment")


@measure(Deal, FLOWS)
def cashflows(run: WaterfallResult, terms: Deal) -> Cashflows:
    """Collections, payments and closing balances, period by period."""
    flows = ("defaults", "interest", "principal", "recoveries", "balance")
    series = {f"collateral.{name}": getattr(run.collateral, name) for name in flows}
    series |= {f"{name}.paid": run.paid[Claim(name, claims.FEE)] for name in terms.fees}
    series |= {f"{name}.paid": run.paid[Claim(name, claims.PURCHASE)] for name in terms.reinvestments}
    for name, hedge in terms.hedges.items():
        series[f"{name}.received"] = run.received[name]
        if isinstance(hedge, RateSwap):
            series[f"{name}.paid"] = run.paid[Claim(name, claims.FEE)]
    if terms.synthetic:
        series["protection.received"] = run.received[PROTECTION]
    for name in terms.deficiencies:
        series[f"{name}.paid"] = run.paid[Claim(name, claims.DEFICIENCY)]
        series[f"{name}.balance"] = run.table("deficiency")[name]
    for name in terms.supports:
        series[f"{name}.drawn"] = run.received[name]
        series |= {f"{name}.{owed}_paid": run.paid[Claim(name, owed)] for owed in NOTE_CLAIMS[:2]}
        series[f"{name}.balance"] = run.balances[name]
    for name, note in terms.notes.items():
        if note.limit:
            series[f"{name}.issued"] = run.received[name]
        series |= {f"{name}.{owed}_paid": run.paid[Claim(name, owed)] for owed in NOTE_CLAIMS}
        series[f"{name}.balance"] = run.balances[name]
        if name in run.written_down:
            series[f"{name}.written_down"] = run.written_down[name]
        if note.coupon_cap:
            series[f"{name}.carry_forward"] = run.table("carry_forward")[name]
    for name in terms.accounts:
        series |= {f"{name}.interest_earned": run.earned[name], f"{name}.balance": run.balances[name]}
    series["collections.balance"] = sum(run.balances[name] for name in COLLECTIONS)
    columns = {name: (MONEY, values[:, 0]) for name, values in series.items()}
    columns |= {f"{name}.ratio": (PERCENT, values[:, 0]) for name, values in run.ratios.items()}
    return Cashflows(period_columns(len(run.collateral.balance), run.timeline.dates) | columns)


class _Entry(NamedTuple):
    """One payment from one account, and the rule that made it."""

    period: int
    account: str
    claim: Claim
    amount: float
    location: Location


class _Ledger(Observer):
    def __init__(self, sources: dict[str, Location]) -> None:
        self.entries: list[_Entry] = []
        self._sources = sources

    def _enter(self, account: str, claim: Claim, amount: Register, place: Location, state: DealState) -> None:
        def enter(_: Inputs, row: int, amounts: list[float]) -> None:
            if amounts[0] > 0:
                self.entries.append(_Entry(row + 1, account, claim, amounts[0], place))

        state.assembler.log(enter, amount)

    def received(self, source: str, amount: Register, state: DealState) -> None:
        self._enter(source, Claim(INTEREST_ACCOUNT, claims.DEPOSIT), amount, self._sources[source], state)

    def drew(self, rule: Pay, account: str, claim: Claim, amount: Register, state: DealState) -> None:
        self._enter(account, claim, amount, rule.location, state)


@measure(Deal, FLOWS)
def ledger(
    run: WaterfallResult,
    declared_at: Location,
    hedges: Annotated[tuple[Location, ...], From("hedges.declared_at")],
) -> Cashflows:
    """Every payment, with the line of the rule that made it, and every receipt from a hedge."""
    sources = dict(zip(run.inputs.deal.hedges, hedges, strict=True)) | {PROTECTION: declared_at}
    observe(run.inputs, observer := _Ledger(sources))
    entries = observer.entries
    lines = {place: place.line for place in {entry.location for entry in entries}}
    columns: dict[str, tuple[Unit, Any]] = {"period": (COUNT, [entry.period for entry in entries])}
    if run.timeline.dates:
        columns["date"] = (DATE, [run.timeline.dates[entry.period - 1] for entry in entries])
    columns |= {
        "from": (TEXT, [entry.account for entry in entries]),
        "to": (TEXT, [str(entry.claim) for entry in entries]),
        "amount": (MONEY, [entry.amount for entry in entries]),
        "file": (TEXT, [entry.location.file for entry in entries]),
        "line": (COUNT, [lines[entry.location] for entry in entries]),
    }
    return Cashflows(columns)


@measure(Account, MONEY)
def balance(run: DealRun, name: str, initial: float, *, period: PeriodOrStart) -> ByPath:
    """The cash in the account at a period's end."""
    return in_period(zero_below_half_cent(run.balances[name]), period) if period else initial


@measure(RateSwap, MONEY)
@measure(Fee, MONEY)
def paid(run: DealRun, name: str, *, period: Period) -> ByPath:
    """The amount paid in a period."""
    return in_period(run.paid[Claim(name, claims.FEE)], period)


@measure(RateSwap, MONEY)
@measure(Fee, MONEY)
def arrears(run: DealRun, name: str, *, period: Period) -> ByPath:
    """The amount still unpaid at a period's end."""
    return in_period(zero_below_half_cent(run.balances[name]), period)


@measure(RateSwap, MONEY)
@measure(Fee, MONEY)
def total_paid(run: DealRun, name: str) -> ByPath:
    """The amount paid over the deal's life."""
    return by_path(column_sums(run.paid[Claim(name, claims.FEE)]))


@measure(Support, MONEY, name="drawn")
@measure(Hedge, MONEY)
def received(run: DealRun, name: str, *, period: Period) -> ByPath:
    """The cash that it gave the deal in a period."""
    return in_period(run.received[name], period)


@measure(Support, MONEY, name="total_drawn")
@measure(Hedge, MONEY)
def total_received(run: DealRun, name: str) -> ByPath:
    """The cash that it gave the deal over the deal's life."""
    return by_path(column_sums(run.received[name]))


@measure(Support, MONEY, name="balance")
def drawn_balance(run: DealRun, name: str, initial: float, *, period: PeriodOrStart) -> ByPath:
    """What is drawn and not repaid at a period's end."""
    return in_period(run.balances[name], period) if period else initial


@measure(Support, MONEY, name="loss")
def provider_loss(run: DealRun, name: str) -> ByPath:
    """What is drawn and never repaid."""
    return by_path(zero_below_half_cent(run.balances[name][-1]))


@measure(Reinvestment, MONEY, name="paid")
def spent(run: DealRun, name: str, *, period: Period) -> ByPath:
    """The cash spent on new loans in a period."""
    return in_period(run.paid[Claim(name, claims.PURCHASE)], period)


@measure(Reinvestment, MONEY, name="total_paid")
def total_spent(run: DealRun, name: str) -> ByPath:
    """The cash spent on new loans over the deal's life."""
    return by_path(column_sums(run.paid[Claim(name, claims.PURCHASE)]))


@measure(Deal, MONEY)
def collateral_balance(run: WaterfallResult, *, period: PeriodOrStart) -> ByPath:
    """The performing balance at a period's end, after the deal's purchases and sales."""
    pool = run.collateral
    return (
        in_period(zero_below_half_cent(pool.balance), period) if period else by_path(pool.opening_balance[0])
    )

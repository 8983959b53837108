"""The loans that a deal holds while its waterfall runs: its collateral, with purchases and sales."""

from __future__ import annotations

import operator

from credit_dsl.terms.deals.deals import Deal
from credit_dsl.waterfall.collateral.flows import FLOWS, SERIES, STOCKS
from credit_dsl.waterfall.interpreter.state import DealState
from credit_dsl.waterfall.machine.registers import Register, maximum, total, where


def trades(deal: Deal) -> bool:
    """Whether the deal can buy or sell loans."""
    return bool(deal.calls or deal.reinvestments or deal.sale_price is not None)


def _from_purchases(state: DealState, name: str, series: str) -> Register:
    """This period's amount for all that a reinvestment bought in earlier periods."""
    return state.assembler.convolution(
        ("bought", name), lambda run: getattr(run.resolved.purchases[name], series)
    )


def _at_purchase(state: DealState, name: str, series: str) -> Register:
    return state.assembler.flow(lambda run: getattr(run.resolved.purchases[name], series), first=True)


def open_loans(state: DealState) -> None:
    assembler, loans, running = state.assembler, state.loans, state.period["running"]
    for series in SERIES:
        loans[series] = state.nothing
    with state.branch(running):
        for series in SERIES:
            own = assembler.flow(operator.attrgetter(f"collateral.{series}"))
            bought = (_from_purchases(state, name, series) for name in state.deal.reinvestments)
            loans[series] = total([own, *bought]) * running
    for series in ("defaults", "losses"):
        state.carry("loans", f"cumulative_{series}", 0.0)
        loans[f"cumulative_{series}"] += loans[series]
    loans["original_balance"] = assembler.flow(lambda run: run.collateral.opening_balance, first=True)
    state.tables["bought"] = dict.fromkeys(state.deal.reinvestments, state.nothing)


def undo_flows(state: DealState) -> None:
    """Put the loans back as they stood before the period's flows."""
    loans = state.loans
    for series in ("defaults", "losses"):
        loans[f"cumulative_{series}"] -= loans[series]
    loans.update(dict.fromkeys((*FLOWS, "defaulted_balance", "pending_recoveries"), state.nothing))
    loans["balance"] = loans["opening_balance"]


def _add(state: DealState, **amounts: Register) -> None:
    for series, amount in amounts.items():
        state.loans[series] += amount


def buy(state: DealState, name: str, par: Register) -> None:
    # Flows give no ratings at the start, so the first period's stand for them.
    balance, ccc = _at_purchase(state, name, "balance"), _at_purchase(state, name, "ccc_balance")
    _add(state, balance=par, ccc_balance=par * where(balance > 0, ccc / balance, 0.0))
    state.tables["bought"][name] += par


def sell(state: DealState, paths: Register, price: float) -> tuple[Register, Register]:
    """Sell everything. Returns what performing loans fetch, and what defaulted loans would recover."""
    sold = {series: state.loans[series] * paths for series in STOCKS}
    proceeds, recovered = sold["balance"] * price, sold["pending_recoveries"]
    lost = maximum(sold["balance"] - proceeds, 0.0) + sold["defaulted_balance"] - recovered
    _add(state, principal=proceeds, recoveries=recovered, losses=lost, cumulative_losses=lost)
    _add(state, **{series: -amount for series, amount in sold.items()})
    return proceeds, recovered


def close_loans(state: DealState) -> None:
    for series in SERIES if trades(state.deal) else ():
        state.record("loans", series, state.loans[series])
    # A purchase is recorded as a multiple of its pool, by which later periods scale that pool's flows.
    for name, par in state.tables["bought"].items():
        state.record("bought", name, par / _at_purchase(state, name, "opening_balance"))

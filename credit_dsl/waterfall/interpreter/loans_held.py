"""The loans that a deal holds while its waterfall runs: its collateral, with purchases and sales."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from credit_dsl.terms.deals.deals import Deal
from credit_dsl.waterfall.collateral.aggregation import added
from credit_dsl.waterfall.collateral.flows import FLOWS, SERIES, STOCKS, PoolFlows
from credit_dsl.waterfall.collateral.purchases import PurchaseFlows
from credit_dsl.waterfall.interpreter.inputs import Inputs
from credit_dsl.waterfall.interpreter.state import DealState, Table
from credit_dsl.waterfall.machine.registers import Register, maximum, total

# What a run reports of the loans. Anything else is worked out only if a rule reads it.
REPORTED = ("opening_balance", *FLOWS, *STOCKS)
_CUMULATIVE = {"defaults": "cumulative_defaults", "losses": "cumulative_losses"}


def trades(deal: Deal) -> bool:
    """Whether the deal can buy or sell loans."""
    return bool(deal.calls or deal.reinvestments or deal.sale_price is not None)


def table_of(state: DealState, pool: str | None) -> str:
    """The table that has one pool's amounts, or with None, those of all the collateral."""
    return f"loans of {pool}" if pool and len(state.links.pools) > 1 else "loans"


def _pools(state: DealState) -> list[str | None]:
    return [None, *(state.links.pools if len(state.links.pools) > 1 else ())]


def _held(state: DealState, pool: str | None) -> Callable[[Inputs], PoolFlows] | None:
    """Reads the flows of the loans that the deal starts with. None for a pool that it only buys."""
    if pool is None:
        return lambda run: run.collateral
    places = [at for at, each in enumerate(state.links.collateral) if each == pool]
    return (lambda run: added([run.resolved.collections[at] for at in places])) if places else None


def _from_purchases(state: DealState, name: str, series: str) -> Iterator[Register]:
    """This period's amount for all that a reinvestment bought in earlier periods."""
    convolution, key = state.assembler.convolution, ("bought", name)

    def flows(run: Inputs) -> PurchaseFlows:
        return run.resolved.purchases[name]

    if series not in state.varying[name]:
        yield convolution(key, lambda run: flows(run).factor(series))
    elif series != "principal":
        yield convolution(
            key, lambda run: flows(run).factor(series), lambda run: flows(run).purchases.table(series)
        )
    else:
        yield convolution(
            key, lambda run: flows(run).factor(series), lambda run: flows(run).principal_tables()[0]
        )
        yield convolution(
            key, lambda run: flows(run).surviving(), lambda run: flows(run).principal_tables()[1]
        )


def _own(state: DealState, pool: str | None, series: str) -> Register:
    held = _held(state, pool)
    return state.assembler.flow(lambda run: getattr(held(run), series)) if held else state.nothing


def _at_cutoff(state: DealState, pool: str | None, name: str) -> Register:
    held = _held(state, pool)
    return state.assembler.number(lambda run: getattr(held(run).at_cutoff, name)) if held else state.nothing


def open_loans(state: DealState) -> None:
    running = state.period["running"]
    if any(each.share is not None for each in state.deal.calls.values()):
        state.carry("period", "unsold", 1.0)
    share = running * state.period.setdefault("unsold", state.assembler.value(1.0))
    for pool in _pools(state):
        loans = state.tables[table := table_of(state, pool)]
        loans.update(dict.fromkeys(SERIES, state.nothing))
        buyers = [name for name, bought in state.links.bought if pool in (None, bought)]
        with state.branch(running):
            for series in SERIES:
                parts = (part for name in buyers for part in _from_purchases(state, name, series))
                loans[series] = total([_own(state, pool, series), *parts]) * share
        for series, cumulative in _CUMULATIVE.items():
            state.carry(table, cumulative, _at_cutoff(state, pool, cumulative))
            loans[cumulative] += loans[series]
        loans["original_balance"] = _at_cutoff(state, pool, "original_balance")
    state.tables["bought"] = dict.fromkeys(state.deal.reinvestments, state.nothing)


def undo_flows(state: DealState) -> None:
    """Put the loans back as they stood before the first period."""
    for pool in _pools(state):
        loans = state.tables[table_of(state, pool)]
        loans.update(dict.fromkeys(FLOWS, state.nothing))
        loans.update({name: _at_cutoff(state, pool, name) for name in (*STOCKS, *_CUMULATIVE.values())})


def _add(loans: Table, **amounts: Register) -> None:
    for series, amount in amounts.items():
        loans[series] += amount


def _pattern(state: DealState, name: str, stock: str) -> Register:
    def read(run: Inputs) -> float:
        return float(getattr(run.resolved.purchases[name].purchases.expected.at_cutoff, stock))

    return state.assembler.number(read)


def buy(state: DealState, name: str, par: Register) -> None:
    ccc_share = _pattern(state, name, "ccc_balance") / _pattern(state, name, "balance")
    for table in dict.fromkeys(table_of(state, pool) for pool in (None, dict(state.links.bought)[name])):
        _add(state.tables[table], balance=par, ccc_balance=par * ccc_share)
    state.tables["bought"][name] += par


def sell(state: DealState, share: Register, price: float) -> tuple[Register, Register]:
    """Sell a share of every loan. Returns the proceeds of performing loans, and of defaulted ones."""
    cash = []
    for pool in _pools(state):
        loans = state.tables[table_of(state, pool)]
        sold = {series: loans[series] * share for series in STOCKS}
        proceeds, recovered = sold["balance"] * price, sold["pending_recoveries"]
        lost = maximum(sold["balance"] - proceeds, 0.0) + sold["defaulted_balance"] - recovered
        _add(loans, principal=proceeds, recoveries=recovered, losses=lost, cumulative_losses=lost)
        _add(loans, **{series: -amount for series, amount in sold.items()})
        cash.append((proceeds, recovered))
    return cash[0]


def close_loans(state: DealState) -> None:
    for series in REPORTED if trades(state.deal) else ():
        state.record("loans", series, state.loans[series])
    # A purchase is recorded as a multiple of its pool, by which later periods scale that pool's flows.
    for name, par in state.tables["bought"].items():
        state.record("bought", name, par / (_pattern(state, name, "balance") * state.period["unsold"]))

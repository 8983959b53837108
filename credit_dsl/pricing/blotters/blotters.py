"""A blotter's totals. Currencies are never added together."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Annotated, NamedTuple

from credit_dsl.base.cashflows import Cashflows
from credit_dsl.base.errors import Fault, listed
from credit_dsl.base.units import COUNT, FLOWS, MONEY, TEXT, Unit
from credit_dsl.pricing.blotters.plan import TradeBatch, plan_batches
from credit_dsl.pricing.blotters.subtotals import Subtotal, add_up, join_ladders
from credit_dsl.pricing.market.risk import BucketedCs01
from credit_dsl.schema.batching import Batching, Total, batch_rows
from credit_dsl.schema.field_types import Currency
from credit_dsl.schema.members import From, measure, step
from credit_dsl.terms.blotters.blotters import Blotter
from credit_dsl.terms.market.issuers import IssuerPath

_AMOUNTS = ("pv", "cs01", "ir01", "recovery01", "jump_to_default")

IssuerNames = tuple[str | None, ...]
Values = Annotated[Subtotal, From("totals.pv")]
Cs01s = Annotated[Subtotal, From("totals.cs01")]
Jumps = Annotated[Subtotal, From("totals.jump_to_default")]


class TradeLabel(NamedTuple):
    # The trade's position in the file.
    place: int
    id: str
    currency: str
    issuer: str | None


@step(Blotter)
def trade_labels(
    row_names: tuple[str, ...],
    ids: Annotated[tuple[str, ...], From("representatives.name")],
    batches: Annotated[tuple[TradeBatch | None, ...], From("representatives.batch")],
    currencies: Annotated[tuple[str, ...], From("representatives.currency")],
    references: Annotated[IssuerNames, From("representatives.reference.path")],
    issuers: Annotated[IssuerNames, From("representatives.issuer.path")],
) -> list[TradeLabel]:
    """The trades, in the order in which the totals hold their amounts."""
    places = {name: place for place, name in enumerate(row_names)}
    return [
        TradeLabel(places[name], name, currency, a or b)
        for first, batch, currency, a, b in zip(ids, batches, currencies, references, issuers, strict=True)
        for name in ([row.name for row in batch.rows] if batch else [first])
    ]


@measure(Blotter, COUNT, headline=True)
def count(trade_labels: list[TradeLabel]) -> int:
    """How many trades there are."""
    return len(trade_labels)


def _declare_total(name: str) -> None:
    def total(
        trade_labels: list[TradeLabel],
        amounts: Subtotal,
        own: str | None,
        *,
        currency: Currency | None = None,
        issuer: IssuerPath | None = None,
    ) -> float:
        sums: dict[str, list[float]] = amounts.sums
        if issuer is not None:
            sums = defaultdict(list)
            for trade, amount in zip(trade_labels, amounts, strict=True):
                if trade.issuer == issuer:
                    sums[trade.currency].append(amount)
        held = sorted(sums)
        if currency is None and set(held) - {own}:
            message = f"these trades are in {listed(held, 'and')}, so their total needs a currency"
            raise Fault("undefined", message, f"write {name}({held[0]}), or read by_currency")
        return math.fsum(amount for each in held if currency in (None, each) for amount in sums[each])

    total.__doc__ = f"The trades' total {name}: all of them, or those in one currency, or on one issuer."
    total.__annotations__ |= {
        "amounts": Annotated[Subtotal, From(f"totals.{name}")],
        "own": Annotated[str, From("currency")],
    }
    measure(Blotter, MONEY, name=name, headline=name == "pv")(total)


for _name in _AMOUNTS:
    _declare_total(_name)

batch_rows(
    Blotter,
    Batching(
        plan=plan_batches,
        batch=TradeBatch,
        totals={
            **{name: Total(name, f"pack_{name}", add_up) for name in _AMOUNTS},
            "ladder": Total("bucketed_cs01", "pack_ladder", join_ladders, on_demand=True),
        },
        risk="pack_risk",
    ),
)


def _table(trade_labels: list[TradeLabel], keys: tuple[str, ...], amounts: dict[str, Subtotal]) -> Cashflows:
    groups: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for position, trade in sorted(enumerate(trade_labels), key=lambda each: each[1].place):
        groups[tuple(getattr(trade, key) or "" for key in keys)].append(position)
    rows = list(groups.items()) if "id" in keys else sorted(groups.items())
    columns: dict[str, tuple[Unit, Sequence[str | float]]] = {
        key: (TEXT, [label[i] for label, _ in rows]) for i, key in enumerate(keys)
    }
    if "id" not in keys:
        columns["trades"] = (COUNT, [len(members) for _, members in rows])
    for name, subtotal in amounts.items():
        values = list(subtotal)
        columns[name] = (MONEY, [math.fsum(values[i] for i in members) for _, members in rows])
    return Cashflows(columns)


@measure(Blotter, FLOWS)
def by_currency(trade_labels: list[TradeLabel], pv: Values, cs01: Cs01s) -> Cashflows:
    """Totals for each currency."""
    return _table(trade_labels, ("currency",), {"pv": pv, "cs01": cs01})


@measure(Blotter, FLOWS)
def by_issuer(trade_labels: list[TradeLabel], pv: Values, cs01: Cs01s, jump: Jumps) -> Cashflows:
    """Totals for each issuer, in each currency."""
    return _table(trade_labels, ("issuer", "currency"), {"pv": pv, "cs01": cs01, "jump_to_default": jump})


@measure(Blotter, FLOWS)
def by_trade(trade_labels: list[TradeLabel], pv: Values, cs01: Cs01s, jump: Jumps) -> Cashflows:
    """A row for each trade, in the file's order."""
    return _table(
        trade_labels, ("id", "issuer", "currency"), {"pv": pv, "cs01": cs01, "jump_to_default": jump}
    )


@measure(Blotter, FLOWS)
def ladder(
    trade_labels: list[TradeLabel], ladders: Annotated[tuple[BucketedCs01, ...], From("totals.ladder")]
) -> Cashflows:
    """cs01 for each trade and each quote of its issuer. Without quotes, the one row is `parallel`."""
    trades: list[tuple[list[str], list[float]]] = []
    for each in ladders:
        labels = ["parallel" if quote is None else str(quote) for quote in each.quotes]
        trades += [(labels, row) for row in each.cs01.tolist()]
    rows = sorted(zip(trade_labels, trades, strict=True), key=lambda row: row[0].place)
    each_bucket = [trade for trade, (labels, _) in rows for _ in labels]
    return Cashflows(
        {
            "id": (TEXT, [trade.id for trade in each_bucket]),
            "issuer": (TEXT, [trade.issuer or "" for trade in each_bucket]),
            "currency": (TEXT, [trade.currency for trade in each_bucket]),
            "quote": (TEXT, [label for _, (labels, _) in rows for label in labels]),
            "cs01": (MONEY, [cs01 for _, (_, values) in rows for cs01 in values]),
        }
    )

"""A blotter's totals. Currencies are never added together."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import Annotated, Any, NamedTuple

from credit_dsl.cashflows import Cashflows
from credit_dsl.errors import Fault, listed
from credit_dsl.pricing.subtotals import Rungs, Subtotal
from credit_dsl.schema.members import From, measure, step
from credit_dsl.schema.shapes import Currency
from credit_dsl.terms.blotters import Blotter
from credit_dsl.terms.issuers import IssuerPath
from credit_dsl.terms.packs import Pack
from credit_dsl.units import COUNT, FLOWS, MONEY, TEXT

Names = tuple[str | None, ...]
Values = Annotated[Subtotal, From("gathered.pv")]
Cs01s = Annotated[Subtotal, From("gathered.cs01")]
Jumps = Annotated[Subtotal, From("gathered.jump_to_default")]


class Line(NamedTuple):
    # Where it stands in the file.
    place: int
    id: str
    currency: str
    issuer: str | None


@step(Blotter)
def lines(
    row_names: tuple[str, ...],
    ids: Annotated[tuple[str, ...], From("held.name")],
    packs: Annotated[tuple[Pack | None, ...], From("held.pack")],
    currencies: Annotated[tuple[str, ...], From("held.currency")],
    references: Annotated[Names, From("held.reference.path")],
    issuers: Annotated[Names, From("held.issuer.path")],
) -> list[Line]:
    """In the order in which amounts are gathered."""
    places = {name: place for place, name in enumerate(row_names)}
    return [
        Line(places[name], name, currency, a or b)
        for first, pack, currency, a, b in zip(ids, packs, currencies, references, issuers, strict=True)
        for name in ([row.name for row in pack.rows] if pack else [first])
    ]


@measure(Blotter, COUNT, headline=True)
def count(lines: list[Line]) -> int:
    """How many trades there are."""
    return len(lines)


def _declare_total(name: str) -> None:
    def total(
        lines: list[Line],
        amounts: Any,
        own: Any,
        *,
        currency: Currency | None = None,
        issuer: IssuerPath | None = None,
    ) -> float:
        sums: dict[str, list[float]] = amounts.sums
        if issuer is not None:
            sums = defaultdict(list)
            for line, amount in zip(lines, amounts, strict=True):
                if line.issuer == issuer:
                    sums[line.currency].append(amount)
        held = sorted(sums)
        if currency is None and set(held) - {own}:
            message = f"these trades are in {listed(held, 'and')}, so their total needs a currency"
            raise Fault("undefined", message, f"write {name}({held[0]}), or read by_currency")
        return math.fsum(amount for each in held if currency in (None, each) for amount in sums[each])

    total.__doc__ = f"The trades' total {name}: all of them, or those in one currency, or on one issuer."
    total.__annotations__ |= {
        "amounts": Annotated[Subtotal, From(f"gathered.{name}")],
        "own": Annotated[str, From("currency")],
    }
    measure(Blotter, MONEY, name=name, headline=name == "pv")(total)


for _name in ("pv", "cs01", "ir01", "recovery01", "jump_to_default"):
    _declare_total(_name)


def _table(lines: list[Line], keys: tuple[str, ...], amounts: dict[str, Subtotal]) -> Cashflows:
    groups: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for position, line in sorted(enumerate(lines), key=lambda each: each[1].place):
        groups[tuple(getattr(line, key) or "" for key in keys)].append(position)
    rows = list(groups.items()) if "id" in keys else sorted(groups.items())
    columns: dict[str, Any] = {key: (TEXT, [label[i] for label, _ in rows]) for i, key in enumerate(keys)}
    if "id" not in keys:
        columns["trades"] = (COUNT, [len(members) for _, members in rows])
    for name, gathered in amounts.items():
        values = list(gathered)
        columns[name] = (MONEY, [math.fsum(values[i] for i in members) for _, members in rows])
    return Cashflows(columns)


@measure(Blotter, FLOWS)
def by_currency(lines: list[Line], pv: Values, cs01: Cs01s) -> Cashflows:
    """Totals for each currency."""
    return _table(lines, ("currency",), {"pv": pv, "cs01": cs01})


@measure(Blotter, FLOWS)
def by_issuer(lines: list[Line], pv: Values, cs01: Cs01s, jump: Jumps) -> Cashflows:
    """Totals for each issuer, in each currency."""
    return _table(lines, ("issuer", "currency"), {"pv": pv, "cs01": cs01, "jump_to_default": jump})


@measure(Blotter, FLOWS)
def by_trade(lines: list[Line], pv: Values, cs01: Cs01s, jump: Jumps) -> Cashflows:
    """A row for each trade, in the file's order."""
    return _table(lines, ("id", "issuer", "currency"), {"pv": pv, "cs01": cs01, "jump_to_default": jump})


@measure(Blotter, FLOWS)
def ladder(lines: list[Line], rungs: Annotated[tuple[Rungs, ...], From("gathered.ladder")]) -> Cashflows:
    """cs01 for each trade and each quote of its issuer. Without quotes, the one row is `parallel`."""
    trades: list[tuple[list[str], list[float]]] = []
    for each in rungs:
        labels = ["parallel" if quote is None else str(quote) for quote in each.quotes]
        trades += [(labels, row) for row in each.cs01.tolist()]
    rows = sorted(zip(lines, trades, strict=True), key=lambda row: row[0].place)
    each_rung = [line for line, (labels, _) in rows for _ in labels]
    return Cashflows(
        {
            "id": (TEXT, [line.id for line in each_rung]),
            "issuer": (TEXT, [line.issuer or "" for line in each_rung]),
            "currency": (TEXT, [line.currency for line in each_rung]),
            "quote": (TEXT, [label for _, (labels, _) in rows for label in labels]),
            "cs01": (MONEY, [cs01 for _, (_, values) in rows for cs01 in values]),
        }
    )

"""A blotter's totals. Currencies are never added together."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import Annotated, Any, NamedTuple

from credit_dsl.cashflows import Cashflows
from credit_dsl.errors import Fault, listed
from credit_dsl.schema.members import From, measure, step
from credit_dsl.schema.shapes import Currency
from credit_dsl.terms.blotters import Blotter
from credit_dsl.terms.issuers import IssuerPath
from credit_dsl.units import COUNT, FLOWS, MONEY, TEXT

Amounts = tuple[float, ...]
Names = tuple[str | None, ...]
Values = Annotated[Amounts, From("trades.pv")]
Cs01s = Annotated[Amounts, From("trades.cs01")]
Jumps = Annotated[Amounts, From("trades.jump_to_default")]


class Line(NamedTuple):
    id: str
    currency: str
    issuer: str | None


@step(Blotter)
def lines(
    ids: Annotated[tuple[str, ...], From("trades.name")],
    currencies: Annotated[tuple[str, ...], From("trades.currency")],
    references: Annotated[Names, From("trades.reference.path")],
    issuers: Annotated[Names, From("trades.issuer.path")],
) -> list[Line]:
    return [
        Line(name, currency, a or b)
        for name, currency, a, b in zip(ids, currencies, references, issuers, strict=True)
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
        chosen = [(line, x) for line, x in zip(lines, amounts, strict=True) if issuer in (None, line.issuer)]
        held = sorted({line.currency for line, _ in chosen})
        if currency is None and set(held) - {own}:
            message = f"these trades are in {listed(held, 'and')}, so their total needs a currency"
            raise Fault("undefined", message, f"write {name}({held[0]}), or read by_currency")
        return math.fsum(amount for line, amount in chosen if currency in (None, line.currency))

    total.__doc__ = f"The trades' total {name}: all of them, or those in one currency, or on one issuer."
    total.__annotations__ |= {
        "amounts": Annotated[Amounts, From(f"trades.{name}")],
        "own": Annotated[str, From("currency")],
    }
    measure(Blotter, MONEY, name=name, headline=name == "pv")(total)


for _name in ("pv", "cs01", "ir01", "recovery01", "jump_to_default"):
    _declare_total(_name)


def _table(lines: list[Line], keys: tuple[str, ...], amounts: dict[str, Amounts]) -> Cashflows:
    groups: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for position, line in enumerate(lines):
        groups[tuple(getattr(line, key) or "" for key in keys)].append(position)
    rows = list(groups.items()) if "id" in keys else sorted(groups.items())
    columns: dict[str, Any] = {key: (TEXT, [label[i] for label, _ in rows]) for i, key in enumerate(keys)}
    if "id" not in keys:
        columns["trades"] = (COUNT, [len(members) for _, members in rows])
    for name, values in amounts.items():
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

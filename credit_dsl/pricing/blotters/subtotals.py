"""The amounts of many trades, as they pass up a blotter's tree of partial sums."""

from __future__ import annotations

import math
from collections.abc import Iterator

from attrs import frozen

from credit_dsl.pricing.market.risk import BucketedCs01


@frozen
class Amounts:
    """An amount for each trade of a batch."""

    values: list[float]

    def __sub__(self, other: Amounts) -> Amounts:
        return Amounts([ours - theirs for ours, theirs in zip(self.values, other.values, strict=True)])


@frozen(eq=False)
class Subtotal:
    parts: tuple[Subtotal | Amounts | float, ...]
    # For each currency, the sum and its rounding error. Keeping both stops a total from depending on how the
    # trades are grouped.
    sums: dict[str, list[float]]

    def __iter__(self) -> Iterator[float]:
        for part in self.parts:
            yield from part if isinstance(part, Subtotal) else _values(part)


def _values(part: Amounts | float) -> list[float]:
    return part.values if isinstance(part, Amounts) else [part]


def add_up(currencies: tuple[str, ...], *parts: Subtotal | Amounts | float) -> Subtotal:
    terms: dict[str, list[float]] = {}
    for currency, part in zip(currencies, parts, strict=True):
        if isinstance(part, Subtotal):
            for each, pair in part.sums.items():
                terms.setdefault(each, []).extend(pair)
        else:
            terms.setdefault(currency, []).extend(_values(part))
    for currency, values in terms.items():
        values.append(-(total := math.fsum(values)))
        terms[currency] = [total, math.fsum(values)]
    return Subtotal(parts, terms)


def join_ladders(
    currencies: tuple[str, ...], *parts: BucketedCs01 | tuple[BucketedCs01, ...]
) -> tuple[BucketedCs01, ...]:
    return tuple(each for part in parts for each in (part if isinstance(part, tuple) else (part,)))

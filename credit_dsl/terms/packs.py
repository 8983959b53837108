"""The CDS rows of a long blotter, sorted into packs that can be valued together."""

from __future__ import annotations

import functools
from collections import defaultdict
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
from attrs import frozen

from credit_dsl.errors import Fault
from credit_dsl.models.arrays import Floats, Integers
from credit_dsl.schema.kinds import Datum, RowTerms, kind_of
from credit_dsl.terms.conventions import Protection
from credit_dsl.terms.swaps import Cds
from credit_dsl.units import PERCENT

# The owner of the members that value a pack. They are fed from its first row.
PACK = "pack"
# A shorter blotter gains little, and its graph is easier to read with a node for each trade.
FEWEST_ROWS = 200
_SIZES = ("protection", "notional", "coupon")
_DATES = ("maturity", "effective_date")


def term_of(row: RowTerms, name: str) -> Any:
    datum = row.fields.get(name)
    return datum.value if isinstance(datum, Datum) else None


class Columns(NamedTuple):
    # A row for each distinct pair of dates, and for each trade the place of its own.
    dated: list[RowTerms]
    places: Integers
    # Negative for a seller.
    notionals: Floats
    coupons: Floats


@frozen(slots=False)
class Pack:
    """Trades that differ only in side, size, coupon and dates."""

    rows: tuple[RowTerms, ...]

    @functools.cached_property
    def columns(self) -> Columns:
        dates = [(term_of(row, "maturity"), term_of(row, "effective_date")) for row in self.rows]
        dated = dict(zip(dates, self.rows, strict=True))
        places = {key: place for place, key in enumerate(dated)}
        sides, notionals, coupons = ([term_of(row, name) for row in self.rows] for name in _SIZES)
        signs = np.array([1.0 if side is Protection.BUY else -1.0 for side in sides])
        return Columns(
            list(dated.values()),
            np.array([places[key] for key in dates]),
            signs * notionals,
            np.array(coupons),
        )


class Sorting(NamedTuple):
    packs: list[Pack]
    # The names of rows that differ only in issuer, side, size and coupon. One can be checked for all.
    contracts: list[list[str]]
    others: list[str]


def may_be_packed(rows: Mapping[str, RowTerms], name: str) -> bool:
    return len(rows) >= FEWEST_ROWS and name in rows and rows[name].cls is Cds


def _currency_if_sound(row: RowTerms) -> str | None:
    """None if the terms that no other row can vouch for are missing or wrong."""
    side, notional, coupon = map(row.fields.get, _SIZES)
    if not (side and isinstance(notional, Datum) and isinstance(coupon, Datum) and coupon.unit is PERCENT):
        return None
    fields = kind_of(Cds).fields
    try:
        fields["notional"].shape.admit(notional.value, "notional", False)
        fields["coupon"].shape.admit(coupon.value, "coupon", False)
    except Fault:
        return None
    return notional.unit.currency


def sort_rows(rows: Mapping[str, RowTerms]) -> Sorting:
    packs: dict[Hashable, list[RowTerms]] = defaultdict(list)
    contracts: dict[Hashable, list[str]] = defaultdict(list)
    others = []
    for name, row in rows.items():
        if not (may_be_packed(rows, name) and (currency := _currency_if_sound(row))):
            others.append(name)
            continue
        rest = tuple(
            (key, each.value, each.unit.bare)
            for key, each in row.fields.items()
            if key not in (*_SIZES, *_DATES, "reference") and isinstance(each, Datum)
        )
        packs[currency, rest, term_of(row, "reference")].append(row)
        contracts[currency, rest, term_of(row, "maturity"), term_of(row, "effective_date")].append(name)
    return Sorting([Pack(tuple(each)) for each in packs.values()], list(contracts.values()), others)

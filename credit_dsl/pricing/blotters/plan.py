"""The CDS rows of a long blotter, sorted into batches that can be valued together."""

from __future__ import annotations

import functools
from collections import defaultdict
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
from attrs import frozen

from credit_dsl.base.errors import Fault
from credit_dsl.base.units import PERCENT
from credit_dsl.models.numerics.arrays import Floats, Integers
from credit_dsl.schema.batching import BatchPlan
from credit_dsl.schema.kinds import Datum, RowTerms, kind_of
from credit_dsl.terms.cds.swaps import Cds
from credit_dsl.terms.conventions import Protection

# A shorter blotter gains little, and its graph is easier to read with a node for each trade.
FEWEST_ROWS = 200
_SIZES = ("protection", "notional", "coupon")
_DATES = ("maturity", "effective_date")


def term_of(row: RowTerms, name: str) -> Any:
    datum = row.fields.get(name)
    return datum.value if isinstance(datum, Datum) else None


class BatchColumns(NamedTuple):
    # One row for each distinct pair of dates, and for each trade the index of its pair.
    dated: list[RowTerms]
    places: Integers
    # Negative for a seller.
    notionals: Floats
    coupons: Floats


@frozen(slots=False)
class TradeBatch:
    """Trades that differ only in side, size, coupon and dates."""

    rows: tuple[RowTerms, ...]

    @functools.cached_property
    def columns(self) -> BatchColumns:
        dates = [(term_of(row, "maturity"), term_of(row, "effective_date")) for row in self.rows]
        dated = dict(zip(dates, self.rows, strict=True))
        places = {key: place for place, key in enumerate(dated)}
        sides, notionals, coupons = ([term_of(row, name) for row in self.rows] for name in _SIZES)
        signs = np.array([1.0 if side is Protection.BUY else -1.0 for side in sides])
        return BatchColumns(
            list(dated.values()),
            np.array([places[key] for key in dates]),
            signs * notionals,
            np.array(coupons),
        )


def _currency_if_sound(row: RowTerms) -> str | None:
    """None if the side, notional or coupon is missing or wrong. No representative is validated for those."""
    side, notional, coupon = map(row.fields.get, _SIZES)
    if not (side and isinstance(notional, Datum) and isinstance(coupon, Datum) and coupon.unit is PERCENT):
        return None
    fields = kind_of(Cds).fields
    try:
        fields["notional"].field_type.admit(notional.value, "notional", False)
        fields["coupon"].field_type.admit(coupon.value, "coupon", False)
    except Fault:
        return None
    return notional.unit.currency


def plan_batches(rows: Mapping[str, RowTerms]) -> BatchPlan:
    """Rows that differ only in issuer, side, size and coupon are one contract, and are validated as one."""
    batches: dict[Hashable, list[RowTerms]] = defaultdict(list)
    contracts: dict[Hashable, list[str]] = defaultdict(list)
    for name, row in rows.items() if len(rows) >= FEWEST_ROWS else ():
        if row.cls is Cds and (currency := _currency_if_sound(row)):
            rest = tuple(
                (key, each.value, each.unit.bare)
                for key, each in row.fields.items()
                if key not in (*_SIZES, *_DATES, "reference") and isinstance(each, Datum)
            )
            batches[currency, rest, term_of(row, "reference")].append(row)
            contracts[currency, rest, term_of(row, "maturity"), term_of(row, "effective_date")].append(name)
    batched = {name for names in contracts.values() for name in names}
    return BatchPlan(
        [TradeBatch(tuple(each)) for each in batches.values()], list(contracts.values()), batched
    )

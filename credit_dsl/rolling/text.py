"""Amounts, rates, curves and coupons as the text of a deal file, with no loss of precision."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from datetime import date, timedelta
from decimal import Decimal

import numpy as np

from credit_dsl.dates.arithmetic import DAYS_IN_CURVE_YEAR
from credit_dsl.models.market.curves import Curve
from credit_dsl.pricing.legs.coupons import AccrualPeriods, Coupon, CouponRates, Projection

Fields = Mapping[str, object]


def number(value: float) -> str:
    return f"{Decimal(f'{value:.15g}'):f}"


def rate(value: float) -> str:
    return f"{Decimal(f'{value:.15g}').scaleb(2):f}%"


def listed(texts: Iterable[str]) -> str:
    return f"[{', '.join(texts)}]"


def rates(values: Iterable[float]) -> str:
    """One rate, or a list that stops where its last value holds from then on."""
    texts = [rate(each) for each in values]
    while len(texts) > 1 and texts[-1] == texts[-2]:
        texts.pop()
    return texts[0] if len(texts) == 1 else listed(texts)


def entries(fields: Fields) -> str:
    """Those that are None are left out."""
    texts = {name: str(each).lower() if isinstance(each, bool) else each for name, each in fields.items()}
    return ", ".join(f"{name}: {text}" for name, text in texts.items() if text is not None)


def block(heading: str, fields: Fields, nested: Sequence[str] = ()) -> str:
    if not nested:
        return f"{heading} {{ {entries(fields)} }}"
    return "\n".join([f"{heading} {{", *(f"  {line}" for line in (entries(fields), *nested)), "}"])


class Writer:
    """Writes amounts in one currency, and coupons on curves as they will stand on a later day."""

    def __init__(self, today: date, day: date, names: Mapping[int, str], curves: dict[str, str]) -> None:
        self.today, self.day, self.currency = today, day, ""
        # The name of each curve by its identity, and the text of each curve that has been used.
        self._names, self.curves = dict(names), curves

    def money(self, amount: float) -> str:
        return f"{self.currency} {Decimal(f'{amount:.6f}').normalize() + 0:,f}"

    def index(self, index: Curve | float) -> str:
        if not isinstance(index, Curve):
            return rate(index)
        name = self._names.setdefault(id(index), f"rolled_curve_{len(self._names) + 1}")
        ends = (self.today + timedelta(round(time * DAYS_IN_CURVE_YEAR)) for time in index.times)
        ahead = {str(end): rate(each) for end, each in zip(ends, index.rates, strict=True) if end > self.day}
        quotes = (
            {"forward_rates": f"{{ {entries(ahead)} }}"}
            if len(ahead) > 1
            else {"flat": rate(index.rates[-1])}
        )
        self.curves[name] = block(f"discount_curve {name}", quotes)
        return name

    def _floating(self, entry: Projection, fixing: float | None = None) -> str:
        terms = entry.terms
        given = {
            name: getattr(terms, name) for name in ("margin", "floor", "cap", "periodic_cap", "lifetime_cap")
        }
        fields: dict[str, object] = {
            n: None if e is None else rate(e) for n, e in (given | {"fixing": fixing}).items()
        }
        fields |= {"reset": terms.reset, "compounded": terms.compounded or None, "lookback": terms.lookback}
        fields["multiplier"] = None if terms.multiplier == 1 else number(terms.multiplier)
        return f"floating({self.index(entry.index)}, {entries(fields)})"

    def pattern(self, coupon: Coupon) -> str:
        """The coupon of loans that are yet to be bought, whose tenors count from their purchase."""
        texts = [
            self._floating(each) if isinstance(each, Projection) else rate(each) for each in coupon.entries
        ]
        return (
            f"{{ {entries(dict(zip(map(str, coupon.keys), texts, strict=True)))} }}"
            if coupon.keys
            else texts[0]
        )

    def coupon(
        self, coupon: Coupon, periods: AccrualPeriods, found: CouponRates, ends: Sequence[date], row: int
    ) -> str:
        """The coupon from one period on. `found` has its rates, and `ends` the periods' scheduled ends."""
        parts: dict[str, str] = {}
        for rows, entry in coupon.stretches(periods):
            if rows.stop <= row:
                continue
            last = str(ends[rows.stop - 1])
            if not isinstance(entry, Projection):
                parts[last] = rate(entry)
            elif rows.start > row:
                parts[last] = self._floating(entry)
            elif entry.terms.reset is None and entry.terms.periodic_cap is None:
                parts[last] = self._floating(entry, float(found.index_rates[row]))
            else:
                # The rate that is set already is written as fixed, so that resets count on from the next one.
                ages = periods.ages[rows] - (periods.ages[rows.start] if rows.start else 0)
                resets = ages // (entry.terms.reset.months if entry.terms.reset else 1)
                held = rows.start + int(np.searchsorted(resets, resets[row - rows.start], "right"))
                parts[str(ends[held - 1])] = rate(max(found.rates[row], 0.0))
                parts.setdefault(last, self._floating(entry))
        return next(iter(parts.values())) if len(parts) == 1 else f"{{ {entries(parts)} }}"

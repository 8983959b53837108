"""Project a coupon over its periods. Bonds, notes, loans and hedges all use this."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from datetime import date
from typing import Annotated, Any, NamedTuple

import numpy as np
from attrs import evolve, frozen

from credit_dsl.base.display import percent
from credit_dsl.base.errors import Fault
from credit_dsl.base.units import Tenor
from credit_dsl.dates.arithmetic import DAYS_IN_CURVE_YEAR
from credit_dsl.models.market.curves import Curve
from credit_dsl.models.numerics.arrays import Floats, Integers, Mask
from credit_dsl.schema.members import From, step, validator
from credit_dsl.terms.conventions import DayCount
from credit_dsl.terms.market.coupons import CouponTerms, FixedRate, Floating

_DAYS_PER_BUSINESS_DAY = 7 / 5


class AccrualPeriods(NamedTuple):
    """The periods that are still to be paid."""

    # In curve time.
    starts: Floats
    ends: Floats
    fractions: Floats
    # The months from issue to each period's start, by which resets are counted.
    ages: Floats
    # The length of a regular period.
    months: int
    day_count: DayCount
    # The scheduled ends in curve time, and a function that gives the same for a key of a schedule.
    due: Floats
    time_of: Callable[[Tenor | date], float]

    def part(self, rows: slice | Mask) -> AccrualPeriods:
        names = ("starts", "ends", "fractions", "ages", "due")
        return self._replace(**{name: getattr(self, name)[rows] for name in names})


class CouponRates(NamedTuple):
    rates: Floats
    # Before any floor or cap. It is NaN in a period whose coupon is fixed.
    index_rates: Floats
    # The first period's index was set in the past and is not stated, so today's rate stands for it.
    lacks_fixing: bool = False


@frozen
class Projection:
    """A floating coupon, with its index's curve built."""

    index: Curve | float
    terms: Floating

    @property
    def is_plain(self) -> bool:
        """Whether each period's coupon is just that period's index plus the margin."""
        terms = self.terms
        return terms.multiplier == 1 and {terms.reset, terms.periodic_cap, terms.lifetime_cap} == {None}

    def changed(self, **terms: Any) -> Projection:
        return Projection(self.index, evolve(self.terms, **terms))

    def forwards(self, starts: Floats, ends: Floats, fractions: Floats) -> Floats:
        """Simple forward rates. A period that began in the past gets the spot rate for its length."""
        if not isinstance(self.index, Curve):
            return np.full(len(starts), self.index)
        lookback = self.terms.lookback.days if self.terms.lookback else 0
        earlier = np.minimum(starts, lookback * _DAYS_PER_BUSINESS_DAY / DAYS_IN_CURVE_YEAR)
        growth = self.index.integral(ends - earlier) - self.index.integral(starts - earlier)
        return np.asarray(np.expm1(growth) / np.maximum(fractions, 1e-12))

    def _resets(self, periods: AccrualPeriods) -> tuple[Floats, Integers, bool]:
        """The index in each period, the period in which it was set, and whether the first was set already."""
        reset, own = self.terms.reset, np.arange(len(periods.starts))
        if reset is None or reset == Tenor(periods.months):
            index = self.forwards(periods.starts, periods.ends, periods.fractions)
            return index, own, bool(periods.starts[0] < 0)
        if reset.months < periods.months:
            message = f"a reset every {reset} is more often than the coupon is paid"
            raise Fault("conflict", message, "remove it, or write compounded: true", ("coupon", "reset"))
        number = np.floor(periods.ages / reset.months + 1e-9)
        set_in = np.searchsorted(number, number)
        basis = DAYS_IN_CURVE_YEAR / 360 if periods.day_count is DayCount.ACT_360 else 1.0
        fractions = np.full(len(own), reset.years * basis)
        index = self.forwards(periods.starts, periods.starts + reset.years, fractions)[set_in]
        return index, set_in, bool(periods.starts[0] < 0 or periods.ages[0] % reset.months >= periods.months)

    def at_index(self, index: Any) -> Any:
        """The coupon, before any periodic cap."""
        terms = self.terms
        counted = np.clip(index, -np.inf if terms.floor is None else terms.floor, terms.cap)
        rates = terms.multiplier * counted + terms.margin
        return rates if terms.lifetime_cap is None else np.minimum(rates, terms.lifetime_cap)

    def rates(
        self, periods: AccrualPeriods, current: float = math.nan, before: float = math.nan
    ) -> CouponRates:
        """`current` is the coupon until the next reset, and `before` the one before these periods."""
        (index, set_in, is_set), terms = self._resets(periods), self.terms
        if terms.fixing is not None:
            index[set_in == 0] = terms.fixing
        rates = self.at_index(index)
        if not math.isnan(current):
            rates[set_in == 0] = current
        if terms.periodic_cap is not None:
            for row in np.unique(set_in):
                if not math.isnan(before):
                    moved = np.clip(rates[row], before - terms.periodic_cap, before + terms.periodic_cap)
                    rates[set_in == row] = moved
                before = rates[row]
        is_known = terms.fixing is not None or not math.isnan(current) or not isinstance(self.index, Curve)
        return CouponRates(rates, index, is_set and not is_known)


@frozen
class Coupon:
    """A schedule of fixed rates and projections. A coupon that never changes has one entry and no keys."""

    entries: tuple[float | Projection, ...]
    keys: tuple[Tenor | date, ...] = ()

    @property
    def floats(self) -> bool:
        return any(isinstance(each, Projection) for each in self.entries)

    @property
    def is_plain(self) -> bool:
        return not self.keys and (not isinstance(first := self.entries[0], Projection) or first.is_plain)

    def changed(self, **terms: Any) -> Coupon:
        """With other terms for each floating entry."""
        entries = (each.changed(**terms) if isinstance(each, Projection) else each for each in self.entries)
        return Coupon(tuple(entries), self.keys)

    def stretches(self, periods: AccrualPeriods) -> Iterator[tuple[slice, float | Projection]]:
        """The periods that each entry covers, in order."""
        times, start, count = [periods.time_of(key) for key in self.keys], 0, len(periods.due)
        *earlier, last = np.argsort(times, kind="stable").tolist() or [0]
        for number in earlier:
            if (end := int(np.searchsorted(periods.due, times[number] + 1e-9))) > start:
                yield slice(start, end), self.entries[number]
                start = end
        if start < count:
            yield slice(start, count), self.entries[last]

    def rates(self, periods: AccrualPeriods, current: float = math.nan) -> CouponRates:
        rates, index = np.full((2, len(periods.due)), np.nan)
        lacks_fixing = False
        for rows, entry in self.stretches(periods):
            if not isinstance(entry, Projection):
                rates[rows] = entry
            elif rows.start == 0:
                own = periods if rows.stop == len(rates) else periods.part(rows)
                rates[rows], index[rows], lacks_fixing = entry.rates(own, current)
            else:
                # A later entry counts its resets from its own start.
                own = periods.part(rows)
                own, entry = own._replace(ages=own.ages - own.ages[0]), entry.changed(fixing=None)
                rates[rows], index[rows], _ = entry.rates(own, before=rates[rows.start - 1])
        return CouponRates(rates, index, lacks_fixing)


# What `From("coupon.projection")` gives: for a schedule, one for each entry.
Projections = Projection | tuple[Projection | None, ...] | None
CouponProjections = Annotated[Projections, From("coupon.projection")]


def coupon_of(terms: CouponTerms, projections: Projections) -> Coupon:
    if not isinstance(terms, dict):
        return Coupon((projections if isinstance(projections, Projection) else _fixed(terms),))
    built = projections if isinstance(projections, tuple) and projections else [None] * len(terms)
    entries = (projection or _fixed(entry) for entry, projection in zip(terms.values(), built, strict=True))
    return Coupon(tuple(entries), tuple(terms))


def _fixed(entry: object) -> float:
    if isinstance(entry, FixedRate | float):
        return entry.rate if isinstance(entry, FixedRate) else entry
    message = "a floating coupon cannot come from a loop or an if"
    raise Fault("unit", message, "write floating(...) out, as the coupon or as an entry of it", "coupon")


@validator(Floating)
def terms_fit(terms: Floating) -> None:
    if terms.floor is not None and terms.cap is not None and terms.cap < terms.floor:
        message = f"the cap ({percent(terms.cap)}) is below the floor ({percent(terms.floor)})"
        raise Fault("out-of-range", message, "swap them", "cap", "floor")
    if terms.reset and (terms.reset.days or terms.reset.months % 1):
        message = f"resets come every so many months, and not every {terms.reset}"
        raise Fault("tenor", message, "write one such as 12M; for a daily rate, compounded: true", "reset")
    if terms.reset and terms.compounded:
        message = "a compounded rate resets every day"
        raise Fault("conflict", message, "keep one of reset and compounded", "reset", "compounded")
    if terms.lookback and (terms.lookback.months or terms.lookback.days % 1):
        raise Fault("tenor", "a lookback is a whole number of days", "write one such as 5D", "lookback")


@step(Floating)
def projection(terms: Floating, curve: Annotated[Curve | None, From("index.curve")]) -> Projection:
    index = terms.index if isinstance(terms.index, float) else curve
    assert index is not None
    return Projection(index, terms)

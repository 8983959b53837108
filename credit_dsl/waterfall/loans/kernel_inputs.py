"""Turn a pool's lines into the pool kernel's inputs: a row of terms for each line, and curves by period."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from attrs import frozen

from credit_dsl.base.indexed import Indexed, Places
from credit_dsl.models.cash import pool_kernel as columns
from credit_dsl.models.market.curves import Curve
from credit_dsl.models.numerics.arrays import Floats, Integers, Mask
from credit_dsl.pricing.legs.coupons import Coupon, CouponRates
from credit_dsl.terms.collateral.assumptions import Counts, Cumulative
from credit_dsl.terms.collateral.pools import Conventions
from credit_dsl.waterfall.loans import speeds
from credit_dsl.waterfall.loans.calendars import LoanPeriods
from credit_dsl.waterfall.loans.checks import lag_of
from credit_dsl.waterfall.loans.rep_lines import RepLines
from credit_dsl.waterfall.loans.timetable import Timetable
from credit_dsl.waterfall.periods import ACTUAL


class KernelInputs(NamedTuple):
    terms: Floats
    rows: Integers
    curves: Floats
    rules: columns.Conventions

    def of(self, lines: Integers | slice) -> KernelInputs:
        return self._replace(terms=self.terms[lines], rows=self.rows[lines])


@frozen
class LoanMarket:
    """What the lines read from the market, numbered as in `RepLines.floating` and `RepLines.issuer`."""

    coupons: tuple[Coupon | None, ...]
    survival: tuple[Curve | None, ...]
    # These loans are bought later, so no fixing applies to them, and their issuers are as risky as today's.
    is_purchase: bool = False


def distinct(*keys: Places | Floats) -> tuple[list[int], Integers]:
    """The first line with each combination of the keys, and each line's combination."""
    varying = [each for each in keys if len(each) > 1 and each.min() != each.max()]
    index: Any = np.zeros(len(keys[0]), np.int64)
    for key in varying:
        own = key if key.dtype.kind in "iu" else np.unique(key, return_inverse=True)[1]
        index = index * (int(own.max()) + 1) + own
        is_used = np.bincount(index) > 0 if index.max() < 4 * len(index) + 1000 else None
        index = np.unique(index, return_inverse=True)[1] if is_used is None else (is_used.cumsum() - 1)[index]
    return Indexed(range(index.max() + 1), index).first_rows().tolist() if varying else [0], index


def is_plain(lines: RepLines, market: LoanMarket) -> Mask:
    """The lines whose coupon the kernel can work out from an index, a floor and a margin."""
    return np.array([each is None or each.is_plain for each in market.coupons])[lines.floating]


def index_rates(market: LoanMarket, owner: int, periods: LoanPeriods) -> CouponRates:
    """A plain coupon's index, after its own floor and cap."""
    if (coupon := market.coupons[owner]) is None or not owner:
        return CouponRates(zeros := np.zeros(len(periods.elapsed)), zeros)
    key = owner, market.is_purchase
    entry, rates = periods.last_index.get(key, (None, None))
    if rates is None or entry is not coupon.entries[0]:
        index = coupon.changed(margin=0.0, fixing=None) if market.is_purchase else coupon.changed(margin=0.0)
        periods.last_index[key] = coupon.entries[0], (rates := index.rates(periods.accrual))
    return rates


def own_coupon(lines: RepLines, market: LoanMarket, line: int) -> Coupon:
    """A floating line's coupon, with the margin and the floor from its row of the tape."""
    coupon, source = market.coupons[int(lines.floating[line])], lines.source
    assert coupon
    if line < source.rows and source.has_column("margin"):
        coupon = coupon.changed(margin=float(lines.coupon[line]))
    if lines.floor[line] > -np.inf:
        coupon = coupon.changed(floor=float(lines.floor[line]))
    return coupon.changed(fixing=None) if market.is_purchase else coupon


def own_rates(lines: RepLines, market: LoanMarket, line: int, periods: LoanPeriods) -> CouponRates:
    accrual = periods.accrual._replace(ages=periods.accrual.ages + lines.age[line])
    return own_coupon(lines, market, line).rates(accrual, lines.current_coupon[line])


def _fixed_payments(lines: RepLines, early: Floats) -> Floats:
    """As a share of the balance, or zero where the payment is recast.

    On an actual day count the payment is still worked out on 30/360, as it is for commercial mortgages.
    """
    is_actual = lines.calendar.array(lambda each: each.day_count in ACTUAL)
    if not is_actual.any() and not lines.source.is_given("payment"):
        return np.zeros(len(early))
    rate, left = (
        lines.coupon * lines.months / 12,
        lines.amortising - early - np.maximum(lines.interest_only - early, 0),
    )
    is_level = (lines.floating == 0) & ~lines.linear & (lines.interest_only < lines.periods)
    with np.errstate(all="ignore"):
        level = rate * (1 + (1 - lines.balloon) / np.expm1(left * np.log1p(rate)))
        stated = np.where(lines.size > 0, lines.payment / lines.size, np.nan)
    return np.where(
        is_level, np.where(np.isnan(stated), np.where(is_actual & (rate > 0), level, 0), stated), 0.0
    )


class _Curves:
    def __init__(self, lines: RepLines, table: Timetable) -> None:
        self.lines, self.table = lines, table
        self.found: list[Floats] = [np.zeros(table.periods)]
        # The lines whose first coupon rests on a rate that was set in the past and is not stated.
        self.lacks_fixing = np.zeros(len(lines.size), bool)

    def _periods(self, line: int) -> LoanPeriods:
        return self.table.calendars[int(self.lines.calendar.index[line])]

    def add(self, curves: Sequence[Floats] | Floats, index: Integers) -> Integers:
        self.found.extend(curves)
        return index + (len(self.found) - len(curves))

    def coupons(self, market: LoanMarket, plain: Mask) -> Integers:
        lines = self.lines
        if not lines.floating.any():
            return np.zeros(len(plain), np.int64)
        own = (
            []
            if plain.all()
            else [lines.coupon, lines.floor, np.nan_to_num(lines.current_coupon, nan=-1), lines.age]
        )
        firsts, index = distinct(
            lines.floating, lines.calendar.index, *(np.where(plain, 0, each) for each in own)
        )
        rates = [
            index_rates(market, lines.floating[line], self._periods(line))
            if plain[line]
            else own_rates(lines, market, line, self._periods(line))
            for line in firsts
        ]
        if any(lacking := [each.lacks_fixing for each in rates]):
            self.lacks_fixing = np.array(lacking)[index] & np.isnan(lines.current_coupon) & ~lines.defaulted
        return self.add([each.rates for each in rates], index)

    def shares(self, assumptions: Indexed[object]) -> Integers:
        """Counts and cumulative curves get a row of zeros, which all their loans share."""
        lines, months = self.lines, self.lines.pool.frequency.months
        by_calendar = assumptions.array(lambda each: not isinstance(each, Counts | Cumulative))
        firsts, index = distinct(assumptions.index, lines.calendar.index * by_calendar)
        rows = self.add(
            [speeds.shares(assumptions[line], self._periods(line), months) for line in firsts], index
        )
        by_age = any(map(speeds.follows_age, assumptions.values))
        for line, users in Indexed(firsts, index).users() if by_age else ():
            if speeds.follows_age(assumption := assumptions[line]):
                ages, places = np.unique(lines.age[users], return_inverse=True)
                rows[users] = self.add(speeds.shares_by_age(assumption, ages, self._periods(line)), places)
        return rows

    def issuers(self, market: LoanMarket) -> Integers:
        def shares(line: int) -> Floats:
            periods, curve = self._periods(line), market.survival[self.lines.issuer[line]]
            if curve is None:
                return self.found[0]
            ends = periods.accrual.due - market.is_purchase * periods.accrual.starts[0]
            # A loan is known to perform at its cut-off, and the curve starts today.
            start = (
                ends[0]
                - (periods.accrual.due[0] - periods.accrual.starts[0])
                * periods.exposed[0]
                / periods.elapsed[0]
            )
            return np.asarray(-np.expm1(-np.diff(curve.integral(np.maximum(np.append(start, ends), 0.0)))))

        if not self.lines.issuer.any():
            return self.lines.issuer
        firsts, index = distinct(self.lines.issuer, self.lines.calendar.index)
        return self.add([shares(line) for line in firsts], index)

    def recoveries(self) -> Integers:
        """How far each period's recovery is from the first's."""
        lists, months = self.lines.recoveries, self.lines.pool.frequency.months
        if not any(lists.values):
            return np.zeros(len(lists), np.int64)
        firsts, index = distinct(lists.index, self.lines.calendar.index)
        own = [(lists[line] or (0.0,), self._periods(line)) for line in firsts]
        return self.add([speeds.at_period_ends(each, at, months) - each[0] for each, at in own], index)


def kernel_inputs(lines: RepLines, market: LoanMarket, table: Timetable) -> tuple[KernelInputs, Mask]:
    """The inputs, and the lines that lack a fixing. A defaulted line has a size of zero."""
    pool, curves, plain = lines.pool, _Curves(lines, table), is_plain(lines, market)
    (periods, last), early, calendar = (
        table.maturities,
        1 - lines.final_stub,
        lines.calendar.index.astype(np.int64),
    )
    by_amount = lines.default_rate.array(lambda each: isinstance(each, Counts | Cumulative))
    terms = (
        *(lines.performing, lines.months, periods),
        *(lines.interest_only - early, lines.amortising - early, lines.lockout - early),
        *(lines.linear, lines.balloon, _fixed_payments(lines, early)),
        *(
            lines.coupon * plain,
            np.where(plain, lines.floor, -np.inf),
            np.where(plain, lines.current_coupon, np.nan),
        ),
        *(lines.servicing, lines.recovery, lines.ccc, last, np.where(by_amount, 1.0, last)),
    )
    rows = (
        curves.coupons(market, plain),
        curves.add([each.accrual.fractions for each in table.calendars], calendar),
        curves.add([each.elapsed / each.accrual.months for each in table.calendars], calendar),
        curves.shares(lines.default_rate),
        curves.issuers(market),
        curves.shares(lines.prepayment),
        curves.recoveries(),
        calendar,
    )
    rules = columns.Conventions(lag_of(pool), pool.advancing, pool.conventions is Conventions.SIFMA)
    by_line = np.array(terms, float).T.copy(), np.array(rows, np.int64).T.copy()
    return KernelInputs(*by_line, np.array(curves.found), rules), curves.lacks_fixing

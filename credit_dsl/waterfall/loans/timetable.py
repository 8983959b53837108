"""Put the periods of a pool's loans, which may all differ, onto one set of rows."""

from __future__ import annotations

import math
from datetime import date
from typing import NamedTuple

import numpy as np
from attrs import frozen

from credit_dsl.base.indexed import Places
from credit_dsl.dates.arithmetic import add_months
from credit_dsl.models.numerics.arrays import Floats, Integers
from credit_dsl.terms.collateral.pools import Conventions, Pool
from credit_dsl.waterfall.loans.calendars import LoanCalendar, LoanPeriods, loan_periods
from credit_dsl.waterfall.loans.checks import lag_of
from credit_dsl.waterfall.loans.rep_lines import RepLines
from credit_dsl.waterfall.periods import Periods


def pays_late(pool: Pool) -> bool:
    return pool.delinquency is not None and not pool.advancing


class Maturities(NamedTuple):
    """By line: how many payments are left, and the share of its last period that the loan runs for."""

    periods: Integers
    last: Floats


@frozen(eq=False)
class Timetable:
    """A row is `months` long, and each of a deal's periods is a whole number of rows."""

    # For each of the lines' calendars.
    calendars: list[LoanPeriods]
    maturities: Maturities
    months: int
    rows: int
    # The rows that come before the deal's start, for loans that were cut off earlier.
    lead: int
    # By calendar and period, the row that collects the payment. None if each period is simply the next row.
    slots: Integers | None
    # For each defaulted line, the row in which it is liquidated.
    liquidations: Integers

    @property
    def periods(self) -> int:
        return len(self.calendars[0].elapsed)

    def _padded(self, values: Floats) -> Floats:
        found = np.zeros((*values.shape[:-1], self.rows))
        found[..., : values.shape[-1]] = values[..., : self.rows]
        return found

    def flows(self, values: Floats, calendars: Places) -> Floats:
        """Amounts by item and period, as amounts by item and row. Each item has one of the calendars."""
        if self.slots is None:
            return self._padded(values)
        width = self.rows + 1
        places = np.minimum(self.slots[calendars], self.rows) + width * np.arange(len(values))[:, None]
        sums = np.bincount(places.ravel(), values.ravel(), width * len(values))
        return np.asarray(sums, float).reshape(-1, width)[:, :-1]

    def payments_made(self, calendars: Places) -> Integers:
        """By item and row: how many payments have been made by the row's end."""
        if self.slots is None:
            return np.tile(np.minimum(np.arange(1, self.rows + 1), self.periods), (len(calendars), 1))
        made = [each.searchsorted(np.arange(self.rows), "right") for each in self.slots]
        return np.array(made)[calendars]


def _maturities(lines: RepLines, deal: Periods) -> Maturities:
    """A loan that begins with a short period, to reach the deal's dates, ends with one too."""

    def front(calendar: LoanCalendar) -> float:
        return deal.first_collection % calendar.months / calendar.months if calendar.follows(deal) else 0.0

    if not any(map(front, lines.calendar.values)):
        return Maturities(lines.periods, lines.final_stub)
    after_front = lines.periods - 1 + lines.final_stub - (fronts := lines.calendar.array(front, float))
    whole = np.ceil(after_front - 1e-9)
    last = np.where(whole > 0, after_front - whole + 1, lines.final_stub / np.maximum(fronts, 1e-9))
    return Maturities((whole + (fronts > 0)).astype(np.int64), np.minimum(last, 1.0))


def _liquidations(lines: RepLines, deal: Periods) -> Integers:
    """The month for each defaulted line. It is never one that had ended by the cut-off."""
    if not lines.defaulted.any():
        return np.zeros(0, np.int64)
    lags, found = lines.source.numbers("recovery_lag", 0.0).astype(int), []
    for line in np.flatnonzero(lines.defaulted).tolist():
        if cutoff := lines.calendar[line].cutoff:
            day = max(add_months(cutoff, int(lags[line])), date.fromordinal(cutoff.toordinal() + 1))
            found.append(deal.month_collecting(day))
        else:
            found.append(
                int(lags[line]) or math.gcd(deal.first_collection, deal.months, int(lines.months[line]))
            )
    return np.array(found)


def timetable(lines: RepLines, deal: Periods, today: date | None) -> Timetable:
    """Its length depends on which assumptions are made, and not on their size."""
    pool, lag, maturities = lines.pool, lag_of(lines.pool), _maturities(lines, deal)
    count = int(maturities.periods.max()) + (lag // int(lines.months.min()) + 1 if pool.advancing else 0)
    calendars = [loan_periods(each, deal, today, count) for each in lines.calendar.values]
    collected, liquidations = np.array([each.collected for each in calendars]), _liquidations(lines, deal)
    lead = max(1 - int(min(collected[:, 0].min(), liquidations.min(initial=1))), 0)
    months = 1 if lead else math.gcd(pool.frequency.months, np.gcd.reduce(np.append(collected, liquidations)))
    slots = (collected + lead) // months - 1
    may_default = lines.issuer.any() or any(each is not None for each in lines.default_rate.values)
    runs_on = lag * (may_default and pool.conventions is not Conventions.SIFMA)
    last_rows = slots[lines.calendar.index, maturities.periods - 1][~lines.defaulted]
    rows = int(last_rows.max(initial=0)) + 1 + (runs_on + pays_late(pool) * pool.frequency.months) // months
    liquidations = (liquidations + lead) // months - 1
    rows = max(rows, int(liquidations.max(initial=0)) + 1, lead + 1)
    is_regular = (slots == np.arange(count)).all()
    return Timetable(calendars, maturities, months, rows, lead, None if is_regular else slots, liquidations)

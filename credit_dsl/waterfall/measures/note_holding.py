"""What the buyer of a note pays for and receives, for a trade that settles on any day of its life."""

from __future__ import annotations

from bisect import bisect_right
from datetime import date
from typing import NamedTuple

import numpy as np
from attrs import frozen

from credit_dsl.base.errors import Fault
from credit_dsl.base.units import HALF_CENT, Tenor
from credit_dsl.dates.arithmetic import add_tenor
from credit_dsl.dates.day_counts import thirty_360
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.schema.members import step
from credit_dsl.terms.deals.deals import Note
from credit_dsl.waterfall.interpreter.result import DealRun, WaterfallResult
from credit_dsl.waterfall.periods import in_months
from credit_dsl.waterfall.price_yield import InvestorFlows
from credit_dsl.waterfall.schedules.timeline import Timeline


class Settled(NamedTuple):
    flows: InvestorFlows
    # The row of the period under way, and the year fraction of it that has accrued.
    row: int
    elapsed: float


@frozen(eq=False)
class NoteHolding:
    run: WaterfallResult
    name: str
    terms: Note

    @property
    def timeline(self) -> Timeline:
        return self.run.timeline

    @property
    def _cash(self) -> Floats:
        """The holder of a note that is issued later pays for it then."""
        cash = self.run.cash(self.name)
        return cash - self.run.received[self.name] if self.terms.limit else cash

    def _face(self, row: int) -> Floats | float:
        if self.terms.notional:
            return np.asarray(self.run.notionals[self.name][row])
        return np.asarray(self.run.balances[self.name][row - 1]) if row else self.terms.size

    def _place(self, when: Tenor | date) -> tuple[int, float, float]:
        """The row of the period that holds a day, its accrual by then, and the years to that day."""
        timeline, periods = self.timeline, self.timeline.periods
        if timeline.schedule is None or timeline.origin is None:
            assert isinstance(when, Tenor), "the checker refuses a date in an undated book"
            months, accrual = in_months(when), timeline.accrual(None)
            row = periods.ending_by(when) if months >= 0 else -1
            at = min(max(row, 0), len(accrual.starts) - 1)
            share = (months / 12 - accrual.starts[at]) / (accrual.ends[at] - accrual.starts[at])
            return row, accrual.fractions[at] * share, months / 12
        day, day_count = (
            when if isinstance(when, date) else add_tenor(timeline.origin, when),
            self.terms.day_count,
        )
        days, years = timeline.accrual_dates(day_count), thirty_360(timeline.origin, day)
        row = bisect_right(days, day) - 1 if day >= min(days[0], timeline.origin) else -2
        # A payment that rolls back is made before its period has ended.
        row = (
            max(row, int(np.searchsorted(timeline.times, years + 1e-12)) if years > 0 else 0)
            if row > -2
            else row
        )
        start = days[min(max(row, 0), len(days) - 1)]
        return row, timeline.schedule.year_fraction(day_count or timeline.day_count, start, day), years

    def _usual_place(self) -> tuple[int, float, float]:
        """At closing, today in a seasoned deal, and on its issue for a note that is issued later."""
        if self.terms.limit and not self.terms.size:
            issued = self.run.balances[self.name].max(axis=1) >= HALF_CENT
            if issued[:-1].any():
                return (row := int(issued.argmax())) + 1, 0.0, float(self.timeline.times[row])
        origin = self.timeline.origin
        return self._place(origin) if origin and self.timeline.periods.last_payment else (0, 0.0, 0.0)

    def settled(self, when: Tenor | date | None) -> Settled:
        (row, elapsed, years), times = (
            self._usual_place() if when is None else self._place(when),
            self.timeline.times,
        )
        if not 0 <= row < len(times):
            message = f"settlement ({when or self.timeline.origin}) must fall in a period still to be paid"
            raise Fault("out-of-range", message, "write a day before the last period ends")
        if np.min(face := self._face(row)) < HALF_CENT:
            what = "notional" if self.terms.notional else "balance"
            message = f"{self.name} has no {what} {'at settlement' if row else 'in its first period'}"
            raise Fault(
                "undefined", f"{message}, so there is nothing to quote it on", "look at its cash flows"
            )
        accrued: Floats | float = 0.0
        if elapsed:
            capped, fraction = (
                self.run.table("capped_rates"),
                self.timeline.accrual(self.terms.day_count).fractions[row],
            )
            rate = (
                capped[self.name][row]
                if self.name in capped
                else self.run.inputs.resolved.rates[self.name][row]
            )
            accrued = rate * elapsed / fraction
        return Settled(
            InvestorFlows(self.name, self._cash[row:] / face, times[row:] - years, accrued), row, elapsed
        )

    def since_closing(self) -> tuple[Floats, Floats, float]:
        """The cash that has been and will be paid, its times from closing, and what the note cost."""
        history, cash = self.terms.history or {}, self._cash
        past = np.outer(list(history.values()), np.ones(cash.shape[1]))
        times = np.append(list(map(self.timeline.periods.years_from_closing, history)), self.timeline.ages)
        if not (cost := self.terms.original_size or self.terms.size):
            raise Fault(
                "missing-field", f"what {self.name} cost is not stated", "add original_size", "history"
            )
        return np.vstack((past, cash)), times, cost


@step(Note)
def holding(run: DealRun, name: str, terms: Note) -> NoteHolding:
    return NoteHolding(run, name, terms)

"""What is left of some loans after a deal has collected so many months of them, as loan blocks."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from attrs import evolve, fields

from credit_dsl.base.units import Tenor
from credit_dsl.dates.schedules import Cycle
from credit_dsl.models.cash import pool_kernel as column
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.rolling.text import Fields, Writer, number, rate, rates
from credit_dsl.schema.kinds import kind_of
from credit_dsl.terms.collateral.assumptions import Counts, Cumulative
from credit_dsl.waterfall.collateral.projection import Loans
from credit_dsl.waterfall.collateral.schedules import AmortisationSchedule
from credit_dsl.waterfall.loans.checks import lag_of
from credit_dsl.waterfall.loans.kernel_inputs import own_coupon, own_rates
from credit_dsl.waterfall.loans.sources import LoanSource
from credit_dsl.waterfall.loans.timetable import pays_late
from credit_dsl.waterfall.periods import ACTUAL

# A balance below this is rounding.
_DUST = 1e-6


def overdue(loans: Loans, months: int) -> Floats:
    """The interest and the principal that delinquent loans owe after so many months."""
    pool = loans.lines.pool
    if not pays_late(pool):
        return np.zeros(2)
    source = LoanSource(evolve(pool, delinquency=None, overdue_interest=0.0, overdue_principal=0.0))
    on_time, late = evolve(loans, lines=evolve(loans.lines, source=source)).flows(), loans.flows()
    due, paid = (
        np.array(
            [each.interest[: months // each.months].sum(), each.principal[: months // each.months].sum()]
        )
        for each in (on_time, late)
    )
    return np.asarray(np.maximum(due - paid + [pool.overdue_interest, pool.overdue_principal], 0.0))


class _Line:
    """One line, after the payments that have been collected."""

    def __init__(self, loans: Loans, line: int, plan: AmortisationSchedule, months: int, step: int) -> None:
        self.loans, self.lines, self.line, self.plan = loans, loans.lines, line, plan
        self.calendar = loans.lines.calendar[line]
        self.periods = loans.table.calendars[int(loans.lines.calendar.index[line])]
        self.terms, self.rows = loans.prepared.inputs.terms[line], loans.prepared.inputs.rows[line]
        self.made = int(np.searchsorted(self.periods.collected, months, "right"))
        self.count = int(loans.table.maturities.periods[line])
        # How many entries of a list by period each of this line's periods takes.
        self._entries = self.calendar.months // step

    def _by_period(self, values: Floats) -> str:
        return rates(np.repeat(values[self.made : self.count], self._entries))

    def _assumption(self, assumption: object, monthly: str, *rows: int) -> str | None:
        """A single rate or speed is kept as it is. Anything else becomes a monthly rate for each period."""
        if assumption and not isinstance(assumption, Counts | Cumulative):
            value = getattr(assumption, fields(type(assumption))[0].name)  # type: ignore[arg-type]
            if isinstance(value, float):
                return f"{kind_of(type(assumption)).name}({rate(value)})"
        shares = self.loans.prepared.inputs.curves[self.rows[list(rows)]].sum(axis=0)
        exposed = self.periods.exposed.copy()
        exposed[self.count - 1] *= self.terms[column.LAST_ACCRUING] / self.terms[column.LAST_EXPOSED]
        return f"{monthly}({self._by_period(1 - (1 - shares) ** (1 / exposed))})" if shares.any() else None

    def _dates(self, is_pattern: bool) -> Fields:
        calendar, deal, days = self.calendar, self.loans.deal, self.periods.dates
        assert days
        minds_dates = self.lines.floating[self.line] or calendar.day_count in ACTUAL
        is_in_step = deal.months % calendar.months == 0 and not deal.determination
        is_in_step &= not minds_dates or deal.monthly.holds(days[self.made])
        if is_pattern or calendar.follows(deal) or (calendar.cutoff is None and is_in_step):
            return {"term": Tenor((self.count - self.made) * calendar.months)}
        cutoff = days[self.made] if self.made else calendar.cutoff or days[0]
        back = Cycle(days[self.count], calendar.months)
        counts_back = back.number(cutoff) == self.made - self.count and all(
            map(back.holds, days[self.made : self.count])
        )
        upcoming = None if counts_back else days[self.made + 1]
        return {"cutoff": cutoff, "next_payment": upcoming, "maturity": days[self.count]}

    def _repayment(self, writer: Writer, size: float) -> Fields:
        terms, months, left = self.terms, self.calendar.months, self.count - self.made
        gone = (
            (self.periods.elapsed[self.made - 1] / months if self.made else 0)
            - 1
            + terms[column.LAST_ACCRUING]
        )
        waiting, amortising, lockout = (
            max(round(terms[each] - gone), 0)
            for each in (column.INTEREST_ONLY, column.AMORTISING, column.LOCKOUT)
        )
        found: dict[str, object] = {"lockout": Tenor(lockout * months) if lockout else None}
        if waiting >= left:
            return found
        scheduled = float(np.prod(1 - self.plan.repaying[0, : self.made]))
        found["amortisation"] = (
            "linear" if terms[column.IS_LINEAR] else "interest_only" if waiting else "level"
        )
        found["interest_only_term"] = Tenor(waiting * months) if waiting else None
        if terms[column.PAYMENT]:
            found["payment"] = writer.money(terms[column.PAYMENT] / scheduled * size)
        elif terms[column.BALLOON]:
            found |= {"amortisation": "balloon", "balloon": rate(min(terms[column.BALLOON] / scheduled, 1))}
        elif amortising > left and not terms[column.IS_LINEAR]:
            found |= {"amortisation": "balloon", "amortisation_term": Tenor(amortising * months)}
        return found

    def _coupon(self, writer: Writer, is_pattern: bool) -> Fields:
        lines, line, market, days = self.lines, self.line, self.loans.market, self.periods.dates
        if not lines.floating[line]:
            return {"coupon": rate(lines.coupon[line])}
        if is_pattern:
            return {"coupon": writer.pattern(own_coupon(lines, market, line))}
        assert days
        accrual = self.periods.accrual._replace(ages=self.periods.accrual.ages + lines.age[line])
        found, coupon = own_rates(lines, market, line, self.periods), own_coupon(lines, market, line)
        text = writer.coupon(coupon, accrual, found, days[1:], self.made)
        is_stated = not self.made and text.startswith("floating") and not np.isnan(lines.current_coupon[line])
        return {"coupon": text, "current_coupon": rate(lines.current_coupon[line]) if is_stated else None}

    def terms_for(self, writer: Writer, size: float, is_pattern: bool = False) -> dict[str, object]:
        lines, line, last = self.lines, self.line, self.terms[column.LAST_ACCRUING]
        frequency, rating = lines.source.values("frequency")[line], lines.source.values("rating")[line]
        age = lines.age[line] + (self.periods.elapsed[self.made - 1] if self.made else 0)
        return {
            "size": writer.money(size),
            "count": None if np.isnan(lines.count[line]) else number(lines.count[line]),
            **self._coupon(writer, is_pattern),
            "frequency": frequency if self._entries > 1 else None,
            "day_count": self.calendar.day_count if self.calendar.day_count != "thirty_360" else None,
            **self._dates(is_pattern),
            "final_stub": rate(last) if last < 1 else None,
            **self._repayment(writer, size),
            "age": Tenor(float(age)) if age else None,
            "servicing": rate(lines.servicing[line]) if lines.servicing[line] else None,
            "rating": rating and f'"{rating}"',
        }

    def assumptions(self) -> Fields:
        lines, line = self.lines, self.line
        return {
            "default_rate": self._assumption(
                lines.default_rate[line], "mdr", column.DEFAULT_RATE, column.ISSUER
            ),
            "prepayment": self._assumption(lines.prepayment[line], "smm", column.PREPAYMENT_RATE),
            "recovery": self._by_period(self.plan.recovering[0]),
        }

    def defaulted(self, months: int) -> Iterator[tuple[int, float, float]]:
        """For each default that waits to be liquidated: the months left, what is owed, and its recovery."""
        plan, table, made = self.plan, self.loans.table, min(self.made, self.loans.table.periods - 1)
        if self.lines.defaulted[self.line]:
            row = table.liquidations[int(self.lines.defaulted[: self.line].sum())]
            waiting = [((row + 1 - table.lead) * table.months, self.lines.size[self.line], 0)]
        else:
            alive = np.append(1.0, np.cumprod(1 - plan.defaulting[0]))
            pars, due = (
                plan.opening[0] * alive[:-1] * plan.defaulting[0],
                self.periods.collected + lag_of(self.lines.pool),
            )
            waiting = [(due[each], pars[each], each) for each in range(min(self.made, self.count))]
        for month, par, period in waiting:
            if month > months and par:
                # Advanced principal comes out of the recovery.
                left = plan.owed[0, made] / plan.owed[0, period]
                yield int(month - months), par * left, max(1 - (1 - plan.recovering[0, period]) / left, 0.0)


def loan_blocks(
    loans: Loans, months: int, scale: float, step: int, writer: Writer, is_pattern: bool
) -> Iterator[Fields]:
    """`scale` is the share of the loans that is held, and `step` the months in a period of their new pool."""
    merged: defaultdict[int, Floats] = defaultdict(lambda: np.zeros(2))
    for some, plans in loans.schedules():
        for at, line in enumerate(some.tolist()):
            plan = AmortisationSchedule(
                *(getattr(plans, each.name)[at : at + 1] for each in fields(type(plans)))
            )
            own = _Line(loans, line, plan, months, step)
            is_running = own.made < own.count
            size = (
                scale * plan.opening[0, own.made] * np.prod(1 - plan.defaulting[0, : own.made])
                if is_running
                else 0
            )
            if size > _DUST:
                yield own.terms_for(writer, size, is_pattern) | dict(own.assumptions())
            for lag, par, recovery in own.defaulted(months):
                if loans.lines.pool.advancing and is_running and scale * par > _DUST:
                    yield own.terms_for(writer, scale * par) | _defaulted(writer, lag, scale * par, recovery)
                else:
                    merged[lag] += scale * par * np.array([1, recovery])
    for lag, (par, recovered) in sorted(merged.items()):
        if par > _DUST:
            yield _defaulted(writer, lag, par, min(recovered / par, 1))


def _defaulted(writer: Writer, lag: int, par: float, recovery: float) -> dict[str, object]:
    return {
        "size": writer.money(par),
        "defaulted": True,
        "recovery": rate(recovery),
        "recovery_lag": Tenor(lag),
    }

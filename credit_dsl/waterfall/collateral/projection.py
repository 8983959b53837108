"""A pool's loans on the dates of a deal, and their expected flows."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

import numpy as np
from attrs import evolve, field, frozen

from credit_dsl.base.caches import Cache
from credit_dsl.base.display import percent
from credit_dsl.base.errors import Fault
from credit_dsl.base.indexed import Indexed
from credit_dsl.models.cash import path_kernel as series
from credit_dsl.models.cash import pool_kernel
from credit_dsl.models.dependence.base import Label
from credit_dsl.models.numerics.arrays import Floats, Integers, Mask
from credit_dsl.terms.collateral.assumptions import Counts, Cumulative, CumulativeLoss, Psa
from credit_dsl.waterfall.collateral.flows import AtCutoff, PoolFlows
from credit_dsl.waterfall.collateral.schedules import AmortisationSchedule
from credit_dsl.waterfall.collateral.totals import TOTALS, liquidated, on_rows, remittance
from credit_dsl.waterfall.loans.checks import check_speed
from credit_dsl.waterfall.loans.kernel_inputs import KernelInputs, LoanMarket, distinct, kernel_inputs
from credit_dsl.waterfall.loans.rep_lines import RepLines, rep_lines_of
from credit_dsl.waterfall.loans.timetable import Timetable, pays_late, timetable
from credit_dsl.waterfall.periods import Periods

# Lines times periods, in one call of a kernel.
_CELLS_AT_A_TIME = 2_000_000
# A cumulative curve is capped at what is left of the loans, unless that would cut more than this share of it.
_MOST_CAPPED = 0.1
# Beyond so many lines, grouping them costs more than a second projection would.
_MOST_GROUPED = 10_000


class Prepared(NamedTuple):
    inputs: KernelInputs
    lacks_fixing: Mask
    # For each cumulative curve that was capped: one of its lines, the period, and the share that was cut.
    capped: list[tuple[int, int, float]]


@frozen(eq=False, slots=False)
class Loans:
    lines: RepLines
    market: LoanMarket
    # The periods of the deal that collects them, or else the pool's own.
    deal: Periods
    today: date | None
    # The paths of the issuers in `market`. None where there is none, or it is only the pool's pattern.
    issuer_names: tuple[str | None, ...]
    issuer_labels: tuple[Label | None, ...]
    # The simulations that were last run on these loans. They are dropped with the loans.
    passes: Cache[object] = field(factory=Cache, init=False, repr=False)

    def held_by(self, deal: Periods) -> Loans:
        lines, source = self.lines, self.lines.source
        is_dated = source.is_given("maturity") or source.is_given("next_payment")
        if is_dated and deal.start != self.today and lines.pool.cutoff is None:
            lines = rep_lines_of(lines.pool, deal.start)
        return evolve(self, lines=lines, deal=deal)

    @functools.cached_property
    def table(self) -> Timetable:
        return timetable(self.lines, self.deal, self.today)

    @functools.cached_property
    def size(self) -> float:
        return math.fsum(self.lines.size.tolist()) + self.lines.pool.overdue_principal

    @property
    def labels(self) -> list[Label]:
        return [self.issuer_labels[at] or Label("a loan with no issuer") for at in self.lines.issuer]

    @functools.cached_property
    def prepared(self) -> Prepared:
        prepared = Prepared(*kernel_inputs(self.lines, self.market, self.table), [])
        if any(isinstance(each, Counts | Cumulative) for each in self.lines.default_rate.values):
            for assumption, users in self.lines.default_rate.users():
                if isinstance(assumption, Counts | Cumulative):
                    row = prepared.inputs.rows[users[0], pool_kernel.DEFAULT_RATE]
                    prepared.inputs.curves[row] = self._shares_for(assumption, users, prepared)
        return prepared

    @functools.cached_property
    def first_coupons(self) -> Floats:
        terms, rows, curves, _ = self.prepared.inputs
        index, current = curves[rows[:, pool_kernel.INDEX], 0], terms[:, pool_kernel.CURRENT]
        projected = np.maximum(index, terms[:, pool_kernel.FLOOR]) + terms[:, pool_kernel.COUPON]
        return np.where(np.isnan(current), projected, current)

    def _require_coupons(self, negative: int, lines: Integers | range) -> None:
        if negative >= 0:
            hint = "give it a floor, as in floor: 0%"
            self.lines.source.fail(
                int(lines[negative]), "out-of-range", "the coupon falls below zero", hint, "coupon"
            )

    def totals(self, inputs: KernelInputs, lines: Integers | range, groups: int) -> Floats:
        """By group, series and period. `lines` has the numbers of the inputs' lines, for a message."""
        totals, part = np.zeros((2, groups, pool_kernel.EARNING + 1, self.table.periods + 1))
        # In parts, so that Ctrl-C is seen between them.
        step = max(_CELLS_AT_A_TIME // self.table.periods, 4 * groups)
        for start in range(0, len(inputs.terms), step):
            some = slice(start, start + step)
            self._require_coupons(pool_kernel.expected_totals(*inputs.of(some), part), lines[some])
            totals += part
        return totals

    def _wanted(self, assumption: Cumulative, users: Integers) -> Floats:
        """The amount for each period, and then whatever the curve puts after the last."""
        elapsed = self.table.calendars[self.lines.calendar.index[users[0]]].elapsed
        steps = np.arange(len(assumption.timing) + 1) * assumption.each.months
        so_far = np.interp([0, *elapsed, math.inf], steps, np.append(0.0, np.cumsum(assumption.timing)))
        return np.asarray(np.diff(so_far) * assumption.total * self.lines.size[users].sum())

    def _shares_for(self, assumption: Counts | Cumulative, users: Integers, prepared: Prepared) -> Floats:
        """The default rates, common to the lines, that give a number of loans or an amount in each period."""
        lines, periods = self.lines, self.table.periods
        if isinstance(assumption, Counts):
            wanted = np.array(assumption.loans, dtype=float)
            maturing = np.bincount(self.table.maturities.periods[users] - 1, lines.count[users], periods)
            exposed = maturing[::-1].cumsum()[::-1]
        else:
            # Their default rate is still zero here, so this gives what is exposed to default in each period.
            wanted, own = self._wanted(assumption, users), prepared.inputs.of(users)
            exposed = self._exposed(own, users, isinstance(assumption, CumulativeLoss))
        shares, alive, cut = np.zeros(len(exposed)), 1.0, np.zeros(len(exposed))
        for period in np.flatnonzero(wanted):
            left = alive * exposed[period]
            cut[period] = (wanted[period] - left) * (wanted[period] > left * (1 + 1e-9))
            shares[period] = float(left > 0) if wanted[period] > left * (1 - 1e-12) else wanted[period] / left
            alive *= 1 - shares[period]
        if cut.any():
            first, share = int((cut > 0).argmax()) + 1, float(cut.sum() / wanted.sum())
            if isinstance(assumption, Counts) or share > _MOST_CAPPED:
                message = f"more is to default in period {first} than is left of the loans by then"
                hint = "lower the defaults, bring them forward, or slow the prepayments"
                lines.source.fail(users[0], "out-of-range", message, hint, "default_rate")
            prepared.capped.append((int(users[0]), first, share))
        return shares[:periods]

    def _exposed(self, own: KernelInputs, users: Integers, is_loss: bool) -> Floats:
        """What would default, or be lost, if all that is left of some lines defaulted in each period."""
        own.rows[:, pool_kernel.GROUP] = 0
        balances = self.totals(own, users, 1)[0, series.BALANCE]
        if not is_loss:
            return np.asarray(balances)
        lost, lists = np.zeros(len(balances)), own.rows[:, pool_kernel.RECOVERY_RATE]
        for row in np.unique(lists):
            alike, change = own.of(np.flatnonzero(lists == row)), np.append(own.curves[row], 0.0)
            lost -= (
                change * self.totals(alike, users[lists == row], 1)[0, series.BALANCE] if change.any() else 0
            )
        own.terms[:, pool_kernel.SIZE] *= 1 - own.terms[:, pool_kernel.RECOVERY]
        return np.asarray(lost + self.totals(own, users, 1)[0, series.BALANCE])

    def schedules(self, lines: Integers | None = None) -> Iterator[tuple[Integers, AmortisationSchedule]]:
        """Some lines at a time, with their schedules."""
        lines = np.arange(len(self.lines.size)) if lines is None else lines
        step = max(_CELLS_AT_A_TIME // 8 // self.table.periods, 1)
        for start in range(0, len(lines), step):
            some = lines[start : start + step]
            plans = np.empty((len(some), pool_kernel.OWED + 1, self.table.periods))
            self._require_coupons(pool_kernel.schedules(*self.prepared.inputs.of(some), plans), some)
            yield some, AmortisationSchedule(*plans.transpose(1, 0, 2))

    @functools.cached_property
    def already_defaulted(self) -> Floats:
        """By series and row: the advances on loans that defaulted before the cut-off, and their sale."""
        lines, table, totals = self.lines, self.table, np.zeros((len(TOTALS), self.table.rows))
        done = 0
        for some, plan in self.schedules(np.flatnonzero(lines.defaulted)):
            sold, calendars = table.liquidations[done : done + len(some), None], lines.calendar.index[some]
            done, rows, par = done + len(some), np.arange(table.rows), lines.size[some, None]
            made = np.minimum(table.payments_made(calendars), table.periods - 1)
            owed = par * np.hstack((plan.owed[:, :1], np.take_along_axis(plan.owed, made, axis=1)))
            left = np.take_along_axis(owed, sold, axis=1)
            recovered = np.maximum(par * lines.recovery[some, None] - (par - left), 0.0)
            if lines.pool.advancing:
                totals[series.INTEREST] += (
                    table.flows(par * plan.owed * plan.rates, calendars) * (rows <= sold)
                ).sum(0)
                totals[series.SCHEDULED] -= (np.diff(owed) * (rows < sold)).sum(axis=0)
            totals[series.RECOVERIES] += (recovered * (rows == sold)).sum(axis=0)
            totals[series.LOSSES] += ((left - recovered) * (rows == sold)).sum(axis=0)
            totals[series.DEFAULTED] += (owed[:, 1:] * (rows < sold)).sum(axis=0)
            totals[series.PENDING] += (recovered * (rows < sold)).sum(axis=0)
        return totals

    @functools.cached_property
    def _opening(self) -> tuple[AtCutoff, float]:
        lines, pool, performing = self.lines, self.lines.pool, self.lines.performing
        coupons, servicing = float(self.first_coupons @ performing), float(lines.servicing @ performing)
        if servicing > coupons + 1e-12 * self.size:
            message = f"servicing is more than the loans' coupon of {percent(coupons / performing.sum())}"
            raise Fault("out-of-range", message, "it is a rate a year, taken from the interest", "servicing")
        defaulted, overdue = (
            math.fsum(lines.size[lines.defaulted].tolist()),
            pool.overdue_principal * pays_late(pool),
        )
        balance = self.size - defaulted
        at_cutoff = AtCutoff(
            balance=balance,
            defaulted_balance=defaulted,
            pending_recoveries=float(self.already_defaulted[series.RECOVERIES].sum()) if defaulted else 0.0,
            delinquent_balance=np.ravel(pool.delinquency or 0.0)[0] * (balance - overdue) + overdue,
            ccc_balance=float(performing @ lines.ccc),
            original_balance=self.size if pool.original_size is None else pool.original_size,
            cumulative_defaults=pool.defaults_to_date,
            cumulative_losses=pool.losses_to_date,
        )
        return at_cutoff, (coupons - servicing) * (balance / (balance - overdue) if balance > overdue else 1)

    def remitted(self, totals: Floats) -> PoolFlows:
        """`totals` is of the performing loans, by series, row and path."""
        if self.lines.defaulted.any():
            totals += self.already_defaulted[:, :, None]
        return remittance(self.lines.pool, self.table, self._opening, totals)

    @functools.cached_property
    def by_index(self) -> tuple[list[int], Floats]:
        """A line of each set that shares an index, a floor and a day count, and the totals of each set."""
        lines, inputs = self.lines, self.prepared.inputs
        firsts, index = distinct(lines.floating, lines.calendar.index, lines.floor)
        rows = inputs.rows.copy()
        rows[:, pool_kernel.GROUP] = index
        return firsts, self.totals(inputs._replace(rows=rows), range(len(rows)), len(firsts))

    @functools.cached_property
    def _expected(self) -> PoolFlows:
        table, lines = self.table, range(len(self.lines.size))
        # Where all loans pay together, any grouping will do, and purchases need this one.
        if table.slots is None and self.lines.floating.any() and len(lines) <= _MOST_GROUPED:
            groups = self.by_index[1]
        else:
            groups = self.totals(self.prepared.inputs, lines, len(table.calendars))
        return self.remitted(liquidated(on_rows(groups, table), self.lines.pool, table)[:, :, None])

    def flows(self) -> PoolFlows:
        return self._expected

    def at_psa(self, speed: float) -> PoolFlows:
        """The flows at a PSA speed, with no defaults."""
        same, assumption = np.zeros_like(self.lines.periods), Psa(speed=speed)
        check_speed(self.lines, np.arange(len(same)), assumption, "prepayment")
        lines = evolve(
            self.lines,
            prepayment=Indexed([assumption], same),
            default_rate=Indexed([None], same),
            issuer=same,
        )
        return evolve(self, lines=lines).flows()

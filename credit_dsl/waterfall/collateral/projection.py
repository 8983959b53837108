"""A pool's loans, ready to project: on average, or with given defaults on each path."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from attrs import evolve, frozen

from credit_dsl.base.display import percent
from credit_dsl.base.errors import Fault
from credit_dsl.models.dependence.base import Label
from credit_dsl.models.numerics.arrays import Floats, Integers
from credit_dsl.terms.collateral.assumptions import Counts, Cumulative, CumulativeLoss, Psa
from credit_dsl.terms.collateral.pools import Conventions
from credit_dsl.waterfall.collateral import speeds
from credit_dsl.waterfall.collateral.checks import check_speed, lag_of
from credit_dsl.waterfall.collateral.flows import PoolFlows
from credit_dsl.waterfall.collateral.rep_lines import Indexed, RepLines
from credit_dsl.waterfall.collateral.schedules import AmortisationSchedule, schedule
from credit_dsl.waterfall.collateral.totals import SERIES, expected_totals, pays_late, remittance

# Lines times periods: at a time in a projection, which keeps it in cache, and in all for a simulation.
_CELLS_AT_A_TIME = 30_000
_MOST_SIMULATED_CELLS = 10_000_000


def horizon(lines: RepLines) -> int:
    """Periods to the last cash. It depends on which assumptions are made, and not on their size."""
    pool = lines.pool
    may_default = lines.issuer.any() or any(each is not None for each in lines.default_rate.values)
    runs_on = may_default and pool.conventions is not Conventions.SIFMA
    return int(lines.periods.max()) + (lag_of(pool) if runs_on else 0) + pays_late(pool)


class _PerLoan(NamedTuple):
    """The kernel's tables."""

    # By series and period: all the loans, with no defaults.
    whole: Floats
    # By line, period and item, for one loan.
    performing: Floats
    defaulted: Floats


@frozen(eq=False)
class Loans:
    lines: RepLines
    # A row for each of `lines.floating`, and of `lines.issuer`: index rates, and the shares that default.
    index_rates: Floats
    issuer_shares: Floats
    # The paths of those issuers. None where there is none, or it is only the pool's pattern.
    issuer_names: tuple[str | None, ...]
    issuer_labels: tuple[Label | None, ...]

    @property
    def months(self) -> int:
        return self.lines.pool.frequency.months

    @property
    def periods(self) -> int:
        return int(self.index_rates.shape[1])

    @functools.cached_property
    def size(self) -> float:
        return math.fsum(self.lines.size)

    @property
    def counts(self) -> Integers:
        message, hint = "a simulation needs count, the number of loans", "add count: 100, or 1 for one loan"
        self.lines.source.refuse(np.isnan(self.lines.count), "missing-field", message, hint)
        return self.lines.count.astype(np.int64)

    @property
    def obligors(self) -> list[str | None]:
        """For each line that is one loan to a named issuer, that name. Such loans default together."""
        return [
            self.issuer_names[at] if n == 1 else None
            for at, n in zip(self.lines.issuer, self.counts, strict=True)
        ]

    @property
    def labels(self) -> list[Label]:
        return [self.issuer_labels[at] or Label("a loan with no issuer") for at in self.lines.issuer]

    def coupons(self, rows: Integers, periods: int | None = None) -> Floats:
        lines, index = self.lines, self.index_rates[:, :periods]
        return np.maximum(index[lines.floating[rows]], lines.floor[rows, None]) + lines.coupon[rows, None]

    def _batches(self, rows: Integers | None = None) -> list[Integers]:
        rows = np.arange(len(self.lines.size)) if rows is None else rows
        step = max(_CELLS_AT_A_TIME // self.periods, 1)
        return [rows[start : start + step] for start in range(0, len(rows), step)]

    def _shares(self, assumptions: Indexed[Any], rows: Integers) -> Floats:
        shares = np.empty((len(rows), self.periods))
        for assumption, users in Indexed(assumptions.values, assumptions.index[rows]).users():
            shares[users] = speeds.shares(assumption, self.lines.age[rows[users]], self.periods, self.months)
        return shares

    def _schedule(self, rows: Integers) -> tuple[AmortisationSchedule, Floats]:
        """Some lines' schedule, and the share of each that defaults in each period at a rate."""
        lines, coupons = self.lines, self.coupons(rows)
        to_run = lines.periods[rows, None] - np.arange(self.periods)
        if (negative := ((coupons < 0) & (to_run > 0)).any(axis=1)).any():
            hint = "give it a floor, as in floor: 0%"
            lines.source.fail(
                rows[negative][0], "out-of-range", "the coupon falls below zero", hint, "coupon"
            )
        defaulting = self._shares(lines.default_rate, rows) + self.issuer_shares[lines.issuer[rows]]
        prepaying = self._shares(lines.prepayment, rows)
        if lines.pool.conventions is Conventions.SIFMA:
            defaulting *= to_run > lag_of(lines.pool)
            # Prepayments are a share of the balance before defaults, as far as the rest of it goes.
            prepaying /= np.maximum(1 - defaulting, np.maximum(prepaying, 1e-300))
        return schedule(lines, rows, coupons, prepaying), defaulting * (to_run > 0)

    def _shares_for(self, assumption: Counts | Cumulative, users: Integers) -> Floats:
        """The default rates, common to the lines, that give a number of loans or an amount in each period."""
        lines, exposed = self.lines, np.zeros(self.periods)
        if isinstance(assumption, Counts):
            wanted = np.array(assumption.loans, dtype=float)
            maturing = np.bincount(lines.periods[users] - 1, lines.count[users], self.periods)
            exposed += maturing[::-1].cumsum()[::-1]
        else:
            step = round(assumption.each.months / self.months)
            wanted = np.repeat(assumption.timing, step) * assumption.total * lines.size[users].sum() / step
            for rows in self._batches(users):
                severity = 1 - lines.recovery[rows, None] if isinstance(assumption, CumulativeLoss) else 1.0
                exposed += (self._schedule(rows)[0].opening * severity).sum(axis=0)
        shares, alive = np.zeros(self.periods), 1.0
        for period in np.flatnonzero(wanted):
            left = alive * exposed[period]
            if wanted[period] > left * (1 + 1e-9):
                message = f"more is to default in period {period + 1} than is left of the loans by then"
                hint = "lower the defaults, bring them forward, or slow the prepayments"
                lines.source.fail(users[0], "out-of-range", message, hint, "default_rate")
            shares[period] = 1.0 if wanted[period] > left * (1 - 1e-12) else wanted[period] / left
            alive *= 1 - shares[period]
        return shares

    def _projected(self) -> Iterator[tuple[Integers, AmortisationSchedule, Floats]]:
        lines, assumptions = self.lines, self.lines.default_rate
        implied = np.zeros((len(assumptions.values), self.periods))
        for assumption, users in assumptions.users():
            if isinstance(assumption, Counts | Cumulative):
                implied[assumptions.index[users[0]]] = self._shares_for(assumption, users)
        for rows in self._batches():
            plan, defaulting = self._schedule(rows)
            running = np.arange(self.periods) < lines.periods[rows, None]
            yield rows, plan, defaulting + implied[assumptions.index[rows]] * running

    def flows(self) -> PoolFlows:
        lines, totals = self.lines, np.zeros((len(SERIES), self.periods))
        for rows, plan, defaulting in self._projected():
            totals += expected_totals(lines, rows, plan, defaulting, lag_of(lines.pool))
        coupon = np.average(self.coupons(np.arange(len(lines.size)), 1)[:, 0], weights=lines.size)
        if np.average(lines.servicing, weights=lines.size) > coupon + 1e-12:
            message = f"servicing is more than the loans' coupon of {percent(coupon)}"
            raise Fault("out-of-range", message, "it is a rate a year, taken from the interest", "servicing")
        return remittance(lines.pool, self.size, totals[:, :, None])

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

    def _refuse_simulation(self) -> None:
        if any(isinstance(each, Counts) for each in self.lines.default_rate.values):
            message = "counts say how many loans default, so there is nothing to draw"
            raise Fault("conflict", message, "simulate a pool with a rate, such as cdr(2%)", "default_rate")
        if (cells := len(self.counts) * self.periods) > _MOST_SIMULATED_CELLS:
            message = (
                f"a simulation takes {_MOST_SIMULATED_CELLS:,} lines times periods, and this has {cells:,}"
            )
            raise Fault("limit", message, "gather the loans into rep lines", "tape")

    def default_probabilities(self) -> Floats:
        """By line and period: the chance that one loan has defaulted by the period's end."""
        self._refuse_simulation()
        return np.vstack([1 - np.cumprod(1 - defaulting, axis=1) for _, _, defaulting in self._projected()])

    @functools.cached_property
    def _per_loan(self) -> _PerLoan:
        self._refuse_simulation()
        lines, counts, whole = self.lines, self.counts, np.zeros((5, self.periods))
        performing, defaulted = (np.empty((len(counts), self.periods, 5)) for _ in range(2))
        for rows in self._batches():
            plan, count = self._schedule(rows)[0], counts[rows, None]
            balance = plan.balance
            paid = [plan.interest, plan.scheduled, plan.prepayments, balance, balance * lines.ccc[rows, None]]
            whole += [each.sum(axis=0) for each in paid]
            performing[rows] = np.stack(paid, axis=-1) / count[..., None]
            par = plan.opening / count
            recovered, lost = plan.liquidation(lines.recovery[rows], lag_of(lines.pool))
            defaulted[rows] = np.stack([par, par * recovered, par * lost, plan.owed, plan.rates], axis=-1)
        return _PerLoan(whole, performing, defaulted)

    def path_flows(self, paths: int, path: Integers, line: Integers, period: Integers) -> PoolFlows:
        """A column for each path. The arrays list the defaults, in order of path; `period` counts from 0."""
        from credit_dsl.models.pool_kernel import totals_by_path

        pool, totals = self.lines.pool, np.empty((len(SERIES), self.periods, paths))
        path, line, period = (np.ascontiguousarray(each, dtype=np.int64) for each in (path, line, period))
        whole, performing, defaulted = self._per_loan
        if not totals_by_path(
            whole, performing, defaulted, lag_of(pool), pool.advancing, path, line, period, totals
        ):
            raise ValueError("the defaults must be in order of path, and within the lines and periods")
        return remittance(pool, self.size, totals)

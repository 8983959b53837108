"""A pool's loans, ready to project: on average, or with given defaults on each path."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from attrs import evolve, field, frozen

from credit_dsl.base.caches import Cache
from credit_dsl.base.display import percent
from credit_dsl.base.errors import Fault
from credit_dsl.base.indexed import Indexed
from credit_dsl.models.cash import pool_kernel
from credit_dsl.models.cash.path_kernel import totals_by_path
from credit_dsl.models.dependence.base import Label
from credit_dsl.models.numerics.arrays import Floats, Integers
from credit_dsl.terms.collateral.assumptions import Counts, Cumulative, CumulativeLoss, Psa
from credit_dsl.terms.collateral.pools import Conventions
from credit_dsl.waterfall.collateral import speeds
from credit_dsl.waterfall.collateral.checks import check_speed, lag_of
from credit_dsl.waterfall.collateral.flows import PoolFlows
from credit_dsl.waterfall.collateral.rep_lines import RepLines
from credit_dsl.waterfall.collateral.schedules import AmortisationSchedule
from credit_dsl.waterfall.collateral.totals import TOTALS, liquidated, pays_late, remittance

# Lines times periods: in one call of a kernel, and in all for a simulation.
_CELLS_AT_A_TIME = 2_000_000
_MOST_SIMULATED_CELLS = 10_000_000


def horizon(lines: RepLines) -> int:
    """Periods to the last cash. It depends on which assumptions are made, and not on their size."""
    pool = lines.pool
    may_default = lines.issuer.any() or any(each is not None for each in lines.default_rate.values)
    runs_on = may_default and pool.conventions is not Conventions.SIFMA
    return int(lines.periods.max()) + (lag_of(pool) if runs_on else 0) + pays_late(pool)


class _KernelInputs(NamedTuple):
    terms: Floats
    rows: Integers
    curves: Floats
    rules: pool_kernel.Conventions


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
    # The simulations that were last run on these loans. They are dropped with the loans.
    passes: Cache[object] = field(factory=Cache, init=False, repr=False)

    @property
    def months(self) -> int:
        return self.lines.pool.frequency.months

    @property
    def periods(self) -> int:
        return int(self.index_rates.shape[1])

    @functools.cached_property
    def size(self) -> float:
        return math.fsum(self.lines.size.tolist())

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

    @property
    def first_coupons(self) -> Floats:
        lines = self.lines
        return np.asarray(np.maximum(self.index_rates[lines.floating, 0], lines.floor) + lines.coupon)

    def _shares(self, assumptions: Indexed[object]) -> tuple[Floats, Integers]:
        """The distinct curves of the share that goes in each period, and which of them each line has."""
        curves = [speeds.shares(each, self.periods, self.months) for each in assumptions.values]
        rows, ages = assumptions.index.astype(np.int64), self.lines.age
        for assumption, users in (
            assumptions.users() if any(map(speeds.follows_age, assumptions.values)) else ()
        ):
            if speeds.follows_age(assumption):
                distinct, index = np.unique(ages[users], return_inverse=True)
                rows[users] = len(curves) + index
                curves.extend(speeds.shares_by_age(assumption, distinct, self.periods))
        return np.array(curves), rows

    def _inputs(self) -> _KernelInputs:
        lines, pool = self.lines, self.lines.pool
        columns = (
            lines.size,
            lines.periods,
            lines.interest_only,
            lines.amortising,
            lines.linear,
            lines.balloon,
        )
        terms = np.array(
            [*columns, lines.coupon, lines.floor, lines.servicing, lines.recovery, lines.ccc], float
        )
        tables = [
            (self.index_rates, lines.floating),
            self._shares(lines.default_rate),
            (self.issuer_shares, lines.issuer),
            self._shares(lines.prepayment),
        ]
        firsts = accumulate((len(curves) for curves, _ in tables), initial=0)
        rows = np.array([index + first for (_, index), first in zip(tables, firsts, strict=False)], np.int64)
        is_sifma = pool.conventions is Conventions.SIFMA
        rules = pool_kernel.Conventions(pool.frequency.per_year, lag_of(pool), pool.advancing, is_sifma)
        inputs = _KernelInputs(
            terms.T.copy(), rows.T.copy(), np.concatenate([each for each, _ in tables]), rules
        )
        if any(isinstance(each, Counts | Cumulative) for each in lines.default_rate.values):
            for assumption, users in lines.default_rate.users():
                if isinstance(assumption, Counts | Cumulative):
                    row = inputs.rows[users[0], pool_kernel.DEFAULT_RATE]
                    inputs.curves[row] = self._shares_for(assumption, users, inputs)
        return inputs

    def _require_coupons(self, negative: int, rows: Integers | range) -> None:
        if negative >= 0:
            hint = "give it a floor, as in floor: 0%"
            self.lines.source.fail(
                int(rows[negative]), "out-of-range", "the coupon falls below zero", hint, "coupon"
            )

    def _totals(self, inputs: _KernelInputs, lines: Integers | range) -> Floats:
        """By series and period. `lines` has the numbers of the inputs' lines, for a message."""
        terms, rows, curves, rules = inputs
        totals, part = np.zeros((2, len(TOTALS), self.periods))
        # In parts, so that Ctrl-C is seen between them.
        step = max(_CELLS_AT_A_TIME // self.periods, 1)
        for start in range(0, len(terms), step):
            some = slice(start, start + step)
            self._require_coupons(
                pool_kernel.expected_totals(terms[some], rows[some], curves, rules, part), lines[some]
            )
            totals += part
        return totals

    def _shares_for(self, assumption: Counts | Cumulative, users: Integers, inputs: _KernelInputs) -> Floats:
        """The default rates, common to the lines, that give a number of loans or an amount in each period."""
        lines = self.lines
        if isinstance(assumption, Counts):
            wanted = np.array(assumption.loans, dtype=float)
            maturing = np.bincount(lines.periods[users] - 1, lines.count[users], self.periods)
            exposed = maturing[::-1].cumsum()[::-1]
        else:
            step = round(assumption.each.months / self.months)
            wanted = np.repeat(assumption.timing, step) * assumption.total * lines.size[users].sum() / step
            # Their default rate is still zero here, so this gives what is exposed to default in each period.
            own = inputs._replace(terms=inputs.terms[users], rows=inputs.rows[users])
            if isinstance(assumption, CumulativeLoss):
                own.terms[:, pool_kernel.SIZE] *= 1 - lines.recovery[users]
            exposed = np.append(
                own.terms[:, pool_kernel.SIZE].sum(), self._totals(own, users)[pool_kernel.BALANCE]
            )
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

    def _schedules(self) -> Iterator[tuple[slice, AmortisationSchedule]]:
        (terms, rows, curves, rules), step = self._inputs(), max(_CELLS_AT_A_TIME // 8 // self.periods, 1)
        for start in range(0, len(terms), step):
            some = slice(start, start + step)
            plans = np.empty((len(terms[some]), pool_kernel.OWED + 1, self.periods))
            negative = pool_kernel.schedules(terms[some], rows[some], curves, rules, plans)
            self._require_coupons(negative, range(len(terms))[some])
            yield some, AmortisationSchedule(*plans.transpose(1, 0, 2))

    def flows(self) -> PoolFlows:
        lines = self.lines
        totals = liquidated(self._totals(self._inputs(), range(len(lines.size))), lag_of(lines.pool))
        coupon = float(self.first_coupons @ lines.size) / self.size
        if lines.servicing @ lines.size / self.size > coupon + 1e-12:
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
        return np.vstack([1 - np.cumprod(1 - plan.defaulting, axis=1) for _, plan in self._schedules()])

    @functools.cached_property
    def _per_loan(self) -> _PerLoan:
        self._refuse_simulation()
        lines, counts, whole = self.lines, self.counts, np.zeros((5, self.periods))
        performing, defaulted = (np.empty((len(counts), self.periods, 5)) for _ in range(2))
        for rows, plan in self._schedules():
            count, balance = counts[rows, None], plan.balance
            paid = [plan.interest, plan.scheduled, plan.prepayments, balance, balance * lines.ccc[rows, None]]
            whole += [each.sum(axis=0) for each in paid]
            performing[rows] = np.stack(paid, axis=-1) / count[..., None]
            par = plan.opening / count
            recovered, lost = plan.liquidation(lines.recovery[rows], lag_of(lines.pool))
            defaulted[rows] = np.stack([par, par * recovered, par * lost, plan.owed, plan.rates], axis=-1)
        return _PerLoan(whole, performing, defaulted)

    def path_flows(self, columns: Integers, path: Integers, line: Integers, period: Integers) -> PoolFlows:
        """`columns` has the column of each path. The other arrays list the defaults, in order of path."""
        pool, totals = self.lines.pool, np.empty((len(TOTALS), self.periods, len(columns)))
        path, line, period = (np.ascontiguousarray(each, dtype=np.int64) for each in (path, line, period))
        whole, performing, defaulted = self._per_loan
        if not totals_by_path(
            whole, performing, defaulted, lag_of(pool), pool.advancing, columns, path, line, period, totals
        ):
            raise ValueError("the defaults must be in order of path, and within the lines and periods")
        return remittance(pool, self.size, totals)

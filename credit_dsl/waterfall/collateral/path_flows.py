"""A pool's flows on simulated paths: the flows with no defaults, less what each default takes away."""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np
from attrs import frozen

from credit_dsl.base.errors import Fault
from credit_dsl.models.cash.path_kernel import DEFAULTS, totals_by_path
from credit_dsl.models.numerics.arrays import Floats, Integers
from credit_dsl.terms.collateral.assumptions import Counts
from credit_dsl.waterfall.collateral.flows import PoolFlows
from credit_dsl.waterfall.collateral.projection import Loans
from credit_dsl.waterfall.collateral.schedules import AmortisationSchedule, shifted
from credit_dsl.waterfall.collateral.totals import TOTALS
from credit_dsl.waterfall.loans.checks import lag_of

# Lines times rows.
_MOST_CELLS = 10_000_000


class _PerLoan(NamedTuple):
    """The path kernel's tables."""

    # By series and row: all the loans, with no defaults.
    whole: Floats
    # By line, row and item, for one loan.
    performing: Floats
    defaulted: Floats
    # By line and row: the chance that one loan has defaulted by the row's end.
    probabilities: Floats


def _then(series: Floats, last: Floats | float) -> Floats:
    """With one more column, for the time after the last payment."""
    return np.column_stack((series, np.broadcast_to(last, len(series))))


@frozen(eq=False, slots=False)
class SimulatedLoans:
    loans: Loans
    # How many separate loans each line is.
    counts: Integers

    @classmethod
    def of(cls, loans: Loans) -> SimulatedLoans:
        lines = loans.lines
        if any(isinstance(each, Counts) for each in lines.default_rate.values):
            message = "counts say how many loans default, so there is nothing to draw"
            raise Fault("conflict", message, "simulate a pool with a rate, such as cdr(2%)", "default_rate")
        message, hint = "a simulation needs count, the number of loans", "add count: 100, or 1 for one loan"
        lines.source.refuse(np.isnan(lines.count) & ~lines.defaulted, "missing-field", message, hint)
        if (cells := len(lines.size) * loans.table.rows) > _MOST_CELLS:
            message = f"a simulation takes {_MOST_CELLS:,} lines times periods, and this has {cells:,}"
            raise Fault("limit", message, "gather the loans into rep lines", "tape")
        return cls(loans, np.nan_to_num(lines.count, nan=1).astype(np.int64))

    @property
    def obligors(self) -> list[str | None]:
        """For each line that is one loan to a named issuer, that name. Such loans default together."""
        names, issuers = self.loans.issuer_names, self.loans.lines.issuer
        return [names[at] if n == 1 else None for at, n in zip(issuers, self.counts, strict=True)]

    def _on_rows(
        self, some: Integers, plan: AmortisationSchedule
    ) -> tuple[list[Floats], list[Floats], Floats]:
        lines, table = self.loans.lines, self.loans.table
        calendars = lines.calendar.index[some]
        made = table.payments_made(calendars)

        def at(series: Floats, last: Floats | float, payments: Integers) -> Floats:
            return np.take_along_axis(_then(series, last), payments, axis=1)

        balance, before = at(plan.opening, 0.0, made), np.asarray(shifted(made.astype(float), 1), np.int64)
        performing = [
            table.flows(each, calendars) for each in (plan.interest, plan.scheduled, plan.prepayments)
        ]
        performing += [
            balance,
            balance * lines.ccc[some, None],
            at(plan.opening * plan.net_coupons, 0.0, made),
        ]
        recovered, lost = plan.liquidation(lag_of(lines.pool) // lines.months[some] * lines.pool.advancing)
        defaulted = [at(plan.opening * each, 0.0, before) for each in (1.0, recovered, lost)]
        defaulted += [at(plan.owed, plan.owed[:, -1], before), table.flows(plan.rates, calendars)]
        surviving = np.asarray(np.cumprod(1 - plan.defaulting, axis=1), float)
        return performing, defaulted, 1 - at(shifted(surviving, 1, 1.0), surviving[:, -1], made)

    @functools.cached_property
    def _per_loan(self) -> _PerLoan:
        shape = len(self.counts), self.loans.table.rows
        tables = _PerLoan(
            np.zeros((DEFAULTS, shape[1])),
            np.empty((*shape, DEFAULTS)),
            np.empty((*shape, 5)),
            np.empty(shape),
        )
        for some, plan in self.loans.schedules():
            performing, defaulted, tables.probabilities[some] = self._on_rows(some, plan)
            tables.whole[:] += [each.sum(axis=0) for each in performing]
            tables.performing[some] = np.stack(performing, axis=-1) / self.counts[some, None, None]
            tables.defaulted[some] = np.stack(defaulted, axis=-1)
            tables.defaulted[some, :, :3] /= self.counts[some, None, None]
        return tables

    @property
    def probabilities(self) -> Floats:
        return self._per_loan.probabilities

    def totals(self, columns: Integers, path: Integers, line: Integers, row: Integers) -> Floats:
        """`columns` has the column of each path. The other arrays list the defaults, in order of path."""
        pool, table = self.loans.lines.pool, self.loans.table
        totals, lag = np.empty((len(TOTALS), table.rows, len(columns))), lag_of(pool) // table.months
        path, line, row = (np.ascontiguousarray(each, dtype=np.int64) for each in (path, line, row))
        if not totals_by_path(*self._per_loan[:3], lag, pool.advancing, columns, path, line, row, totals):
            raise ValueError("the defaults must be in order of path, and within the lines and periods")
        return totals

    def flows(self, columns: Integers, path: Integers, line: Integers, row: Integers) -> PoolFlows:
        return self.loans.remitted(self.totals(columns, path, line, row))

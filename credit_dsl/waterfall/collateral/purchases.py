"""The flows of loans that a deal buys later: like a pool's performing loans, but on their own dates.

A vintage is what is bought in one period. Most series are the same for every vintage, and are held once, by
the number of periods since the purchase. A series that differs has a table, by vintage and that number.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from datetime import date

import numpy as np
from attrs import evolve, frozen

from credit_dsl.base.errors import Fault
from credit_dsl.base.units import Tenor
from credit_dsl.dates.arithmetic import months_between
from credit_dsl.models.cash import path_kernel, pool_kernel
from credit_dsl.models.numerics.arrays import Floats, Mask
from credit_dsl.waterfall.collateral.flows import SERIES, PoolFlows
from credit_dsl.waterfall.collateral.projection import Loans
from credit_dsl.waterfall.loans.calendars import LoanCalendar, loan_periods
from credit_dsl.waterfall.loans.kernel_inputs import index_rates, is_plain
from credit_dsl.waterfall.loans.rep_lines import RepLines
from credit_dsl.waterfall.loans.sources import LoanSource
from credit_dsl.waterfall.periods import ACTUAL, Periods, in_months

# Lines times periods times vintages. Beyond this, only some vintages are projected.
MOST_CELLS = 300_000_000


def _pattern_lines(lines: RepLines) -> RepLines:
    """The loans with no dates and no history. Each keeps the time to maturity that it had at the cut-off."""
    has_dates = any(each.cutoff for each in lines.calendar.values) or not np.isnan(lines.current_coupon).all()
    if not (
        has_dates or lines.defaulted.any() or lines.pool.overdue_principal or lines.pool.overdue_interest
    ):
        return lines
    if lines.defaulted.all():
        raise Fault(
            "empty", "every loan of this pool has defaulted", "name a pool of performing loans", "pool"
        )
    is_dated = lines.calendar.array(lambda each: each.cycle is not None)
    periods = np.where(is_dated, np.maximum(np.ceil(lines.term / lines.months - 1e-9), 1), lines.periods)
    stubs = np.where(is_dated, np.clip(lines.term / lines.months - periods + 1, 1e-9, 1), lines.final_stub)
    source = LoanSource(evolve(lines.pool, overdue_interest=0.0, overdue_principal=0.0))
    is_bullet = lines.interest_only >= lines.periods
    return evolve(
        lines,
        source=source,
        size=np.where(lines.defaulted, 0.0, lines.size),
        defaulted=np.zeros_like(lines.defaulted),
        calendar=lines.calendar.mapped(lambda each: LoanCalendar(each.months, each.day_count)),
        current_coupon=np.full(len(periods), np.nan),
        periods=periods.astype(np.int64),
        final_stub=stubs,
        interest_only=np.where(is_bullet, periods, lines.interest_only),
        amortising=np.where(lines.amortising > lines.periods, np.maximum(lines.amortising, periods), periods),
    )


def _limited(lines: RepLines, months: float) -> RepLines:
    """The loans, with what is left of them due after so many months at the latest."""
    limit = max(months, 1e-6) / lines.months
    is_cut, periods = limit < lines.periods - 1 + lines.final_stub, np.ceil(limit - 1e-9).clip(1)
    stubs = np.where(is_cut, limit - periods + 1, lines.final_stub)
    # The loans amortise as they would have, so their other terms must not move with the new stub.
    moved = lines.final_stub - stubs
    return evolve(
        lines,
        periods=np.where(is_cut, periods, lines.periods).astype(np.int64),
        final_stub=stubs,
        interest_only=lines.interest_only + moved,
        amortising=lines.amortising + moved,
        lockout=lines.lockout + moved,
    )


def _column(flows: PoolFlows, series: str, count: int) -> Floats:
    values = getattr(flows, series)[:count, 0]
    return np.append(values, np.zeros(count - len(values)))


@frozen(eq=False, slots=False)
class Purchases:
    # The loans as they would be bought in the first period.
    first: Loans
    deal: Periods
    # How many periods the deal has, and the latest that a loan may mature.
    count: int
    limit: Tenor | date | None
    # The same pool, if it is also the deal's collateral.
    held: Loans | None

    @classmethod
    def of(
        cls, pool: Loans, deal: Periods, count: int, limit: Tenor | date | None, held: Loans | None
    ) -> Purchases:
        lines = (pool.held_by(deal) if any(each.cycle for each in pool.lines.calendar.values) else pool).lines
        market = evolve(pool.market, is_purchase=True)
        return cls(
            evolve(pool, lines=_pattern_lines(lines), market=market, deal=deal.after(1)),
            deal,
            count,
            limit,
            held,
        )

    def months_allowed(self, vintage: int) -> float:
        """From the end of a period, counted from 0, to the latest maturity."""
        if self.limit is None:
            return np.inf
        if self.deal.cycle is None:
            assert isinstance(self.limit, Tenor)
            return in_months(self.limit) - self.deal.first_months - vintage * self.deal.months
        return months_between(self.deal.cycle[vintage], self.deal.day(self.limit, "maturity"))

    def vintage(self, number: int) -> Loans:
        lines, allowed = self.first.lines, self.months_allowed(number)
        lines = _limited(lines, allowed) if allowed < np.inf else lines
        return evolve(self.first, lines=lines, deal=self.deal.after(number + 1))

    @functools.cached_property
    def _moves(self) -> Mask:
        """The lines whose interest depends on their dates."""
        lines = self.first.lines
        return np.asarray((lines.floating > 0) | lines.calendar.array(lambda each: each.day_count in ACTUAL))

    @functools.cached_property
    def varying(self) -> tuple[str, ...]:
        """The series that differ from one vintage to the next."""
        lines = self.first.lines
        if self.months_allowed(self.count - 2) < (lines.periods * lines.months).max():
            return SERIES
        if not self._moves.any():
            return ()
        return ("interest", "annual_interest") if self._is_repriced else SERIES

    @functools.cached_property
    def _is_repriced(self) -> bool:
        """Whether principal does not depend on rates, so that one projection gives all the interest."""
        lines, pool, moves = self.first.lines, self.first.lines.pool, self._moves
        is_scheduled = lines.linear | (lines.interest_only >= lines.periods)
        is_simple = (is_plain(lines, self.first.market) & is_scheduled | ~moves).all()
        is_in_step = (lines.months == self.deal.months).all() and (
            self.deal.months > 1 or not self.deal.determination
        )
        return bool(is_simple and is_in_step and pool.delinquency is None and not pool.advancing)

    @functools.cached_property
    def base(self) -> Loans:
        """The loans to project. Where purchases are like the collateral, one projection serves both."""
        held = self.held
        is_alike = held and held.lines is self.first.lines and not held.lines.issuer.any()
        is_regular = self.deal.first_collection == self.deal.months and not self.deal.determination
        return held if held and is_alike and is_regular and self._is_repriced else self.first

    @functools.cached_property
    def expected(self) -> PoolFlows:
        """One vintage, with no limit on its maturity. A series that varies is only a yardstick here."""
        return self.base.flows().every(self.deal.months)

    def _repriced(self, series: str) -> Floats:
        """Where principal does not depend on rates, only each period's index and accrual need changing."""
        loans, (firsts, totals), count = self.base, self.base.by_index, self.count
        ages = min(loans.table.periods, count)
        table, later = np.zeros((count, count)), np.arange(count)[:, None] + np.arange(ages)
        for line, own in zip(firsts, totals, strict=True):
            lines, owner = loans.lines, loans.lines.floating[line]
            projected = loans.table.calendars[int(lines.calendar.index[line])]
            periods = loan_periods(lines.calendar[line], self.first.deal, loans.today, count + ages)
            before = np.maximum(index_rates(loans.market, owner, projected).rates[:ages], lines.floor[line])
            change = (
                np.maximum(index_rates(self.first.market, owner, periods).rates, lines.floor[line])[later]
                - before
            )
            if series == "interest":
                yearly = own[path_kernel.INTEREST, 1 : ages + 1] / projected.accrual.fractions[:ages]
                earning = own[pool_kernel.EARNING, 1 : ages + 1]
                table[:, :ages] += (yearly + earning * change) * periods.accrual.fractions[later]
            else:
                table[:, :ages] += (
                    own[path_kernel.ANNUAL_INTEREST, :ages] + own[path_kernel.BALANCE, :ages] * change
                )
        return np.maximum(table, 0.0)

    @property
    def stride(self) -> int:
        """One vintage in so many is projected, and those between are interpolated."""
        cells = len(self.first.lines.size) * self.base.table.periods * self.count
        return 1 + cells // MOST_CELLS if self.varying == SERIES else 1

    @functools.cached_property
    def _projected(self) -> Mapping[str, Floats]:
        numbers = sorted({*range(0, self.count, self.stride), self.count - 1})
        flows = [self.vintage(number).flows().every(self.deal.months) for number in numbers]
        weights = np.array([np.interp(range(self.count), numbers, each) for each in np.eye(len(numbers))]).T
        tables = {name: np.array([_column(each, name, self.count) for each in flows]) for name in SERIES}
        return tables if self.stride == 1 else {name: weights @ each for name, each in tables.items()}

    def table(self, series: str) -> Floats:
        return self._projected[series] if self.varying == SERIES else self._repriced(series)


@frozen(eq=False)
class PurchaseFlows:
    """What a deal reads of its purchases, on one path or on many."""

    purchases: Purchases
    # The first vintage on each path of a simulation.
    simulated: PoolFlows | None = None

    @property
    def by_age(self) -> PoolFlows:
        return self.simulated or self.purchases.expected

    def _ratio(self, read: Callable[[PoolFlows], Floats]) -> Floats:
        """On each path, how an amount compares with what is expected."""
        ratio = np.ones((self.purchases.count, self.by_age.paths))
        if self.simulated:
            on_paths, expected = (
                read(each)[: len(ratio)] for each in (self.simulated, self.purchases.expected)
            )
            np.divide(on_paths, expected, out=ratio[: len(expected)], where=expected > 0)
        return ratio

    def factor(self, series: str) -> Floats:
        """What a varying series' table is multiplied by, or else the series itself."""
        if series not in self.purchases.varying:
            return getattr(self.by_age, series)  # type: ignore[no-any-return]
        return self._ratio(lambda flows: getattr(flows, series))

    def surviving(self) -> Floats:
        """What principal that falls due early is multiplied by."""
        return self._ratio(lambda flows: flows.balance + flows.principal)

    def principal_tables(self) -> tuple[Floats, Floats]:
        """A vintage's principal in two parts: as far as the first vintage has any, and what comes on top."""
        table = self.purchases.table("principal")
        usual = np.minimum(table, _column(self.purchases.expected, "principal", self.purchases.count))
        return usual, table - usual

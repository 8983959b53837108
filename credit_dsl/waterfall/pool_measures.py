"""What can be read from a pool."""

from __future__ import annotations

from datetime import date
from typing import Any

from credit_dsl.cashflows import Cashflows
from credit_dsl.errors import Fault
from credit_dsl.schema.members import measure, rule, step
from credit_dsl.schema.shapes import Period, PeriodOrStart
from credit_dsl.terms.conventions import Frequency
from credit_dsl.terms.pools import Cdr, Counts, Defaults, Pool
from credit_dsl.units import FLOWS, MONEY, YEARS, Tenor
from credit_dsl.waterfall.collateral import project
from credit_dsl.waterfall.flows import PoolFlows
from credit_dsl.waterfall.series import average_life, by_path, in_period, period_columns, period_dates, total


@rule(Pool)
def whole_periods(term: Tenor, frequency: Frequency) -> None:
    if term.days or term.months % frequency.months:
        message = f"a term of {term} is not a whole number of {frequency} periods"
        raise Fault("tenor", message, "change the term or the frequency", "term", "frequency")


@rule(Pool)
def defaults_fit(
    default_rate: Defaults | None,
    count: int | None,
    recovery: float | None,
    term: Tenor,
    frequency: Frequency,
) -> None:
    if isinstance(default_rate, Counts):
        defaults, periods = default_rate.loans, round(term.months / frequency.months)
        if count is None:
            raise Fault(
                "missing-field",
                "counts of defaults need a count of loans",
                "add count: to the pool",
                "default_rate",
            )
        if sum(defaults) > count:
            message = f"{sum(defaults):,} loans default, but the pool has only {count:,}"
            raise Fault("out-of-range", message, "give each period's new defaults", "default_rate", "count")
        if len(defaults) > periods:
            message = f"there are {len(defaults)} counts of defaults, but only {periods} periods"
            raise Fault("out-of-range", message, "give one count for each period", "default_rate", "term")
    if recovery is None and default_rate not in (None, Cdr(rate=0.0)):
        message = "loans default in this pool, but what they recover is not stated"
        raise Fault("missing-field", message, "add recovery: 40% (or 0%) to the pool", "default_rate")


@step(Pool)
def flows(terms: Pool) -> PoolFlows:
    return project(terms)


@measure(Pool, MONEY)
def interest(flows: PoolFlows, *, period: Period) -> Any:
    """Interest handed over in a period."""
    return in_period(flows.interest, period)


@measure(Pool, MONEY)
def principal(flows: PoolFlows, *, period: Period) -> Any:
    """Principal repaid in a period."""
    return in_period(flows.principal, period)


@measure(Pool, MONEY)
def defaults(flows: PoolFlows, *, period: Period) -> Any:
    """The balance that defaults in a period."""
    return in_period(flows.defaults, period)


@measure(Pool, MONEY)
def recoveries(flows: PoolFlows, *, period: Period) -> Any:
    """Cash recovered from defaulted loans in a period."""
    return in_period(flows.recoveries, period)


@measure(Pool, MONEY)
def balance(flows: PoolFlows, *, period: PeriodOrStart) -> Any:
    """The performing balance at a period's end."""
    return in_period(flows.balance, period) if period else by_path(flows.opening_balance[0])


@measure(Pool, MONEY)
def total_defaults(flows: PoolFlows) -> Any:
    """The balance that defaults over the pool's life."""
    return by_path(total(flows.defaults))


@measure(Pool, MONEY)
def total_recoveries(flows: PoolFlows) -> Any:
    """Cash recovered over the pool's life."""
    return by_path(total(flows.recoveries))


@measure(Pool, MONEY, headline=True)
def total_losses(flows: PoolFlows) -> Any:
    """Defaults less recoveries, over the pool's life."""
    return by_path(total(flows.defaults - flows.recoveries))


@measure(Pool, YEARS, headline=True)
def wal(flows: PoolFlows, name: str) -> Any:
    """The weighted average life of the principal that comes back, recoveries included."""
    return average_life(flows.principal + flows.recoveries, flows.times, name)


@measure(Pool, FLOWS)
def cashflows(flows: PoolFlows, valuation_date: date | None) -> Cashflows:
    """The pool's flows, period by period."""
    periods = len(flows.balance)
    names = ("opening_balance", "defaults", "interest", "principal", "recoveries", "balance")
    return Cashflows(
        period_columns(periods, period_dates(valuation_date, flows.months, periods))
        | {name: (MONEY, getattr(flows, name)[:, 0]) for name in names}
    )

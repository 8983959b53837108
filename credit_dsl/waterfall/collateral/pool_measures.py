"""What can be read from a pool."""

from __future__ import annotations

from datetime import date

import numpy as np

from credit_dsl.base.cashflows import Cashflows
from credit_dsl.base.units import COUNT, FLOWS, MONEY, PERCENT, YEARS
from credit_dsl.models.numerics.arrays import column_sums
from credit_dsl.schema.field_types import Period, PeriodOrStart
from credit_dsl.schema.members import measure
from credit_dsl.terms.collateral.pools import Pool
from credit_dsl.waterfall.collateral.flows import PoolFlows
from credit_dsl.waterfall.collateral.projection import Loans
from credit_dsl.waterfall.collateral.strats import todays_terms
from credit_dsl.waterfall.loans.rep_lines import RepLines
from credit_dsl.waterfall.series import (
    ByPath,
    average_life,
    by_path,
    in_period,
    period_columns,
    period_dates,
)


@measure(Pool, MONEY)
def size(loans: Loans) -> float:
    """The loans' balance today."""
    return loans.size


@measure(Pool, MONEY)
def market_value(lines: RepLines) -> float:
    """The loans' balances times their prices."""
    prices = lines.source.numbers("price")
    lines.source.refuse_missing(np.isnan(prices), "price")
    return float(prices @ lines.size)


@measure(Pool, COUNT)
def count(lines: RepLines) -> int:
    """How many loans there are."""
    lines.source.refuse(np.isnan(lines.count), "not-given", "no count of loans is given", "add count: to it")
    return int(lines.count.sum())


def _weighted(loans: Loans, name: str) -> float:
    """Over the performing loans, if there are any."""
    lines = loans.lines
    return float(
        np.average(
            todays_terms(loans)[name], weights=lines.size if lines.defaulted.all() else lines.performing
        )
    )


@measure(Pool, PERCENT)
def wac(loans: Loans) -> float:
    """The weighted average coupon of the first period, before servicing."""
    return _weighted(loans, "coupon")


@measure(Pool, YEARS)
def wam(loans: Loans) -> float:
    """The weighted average time to maturity."""
    return _weighted(loans, "term") / 12


@measure(Pool, YEARS)
def wala(loans: Loans) -> float:
    """The weighted average age of the loans."""
    return _weighted(loans, "age") / 12


@measure(Pool, MONEY)
def interest(flows: PoolFlows, *, period: Period) -> ByPath:
    """Interest handed over in a period, net of servicing."""
    return in_period(flows.interest, period)


@measure(Pool, MONEY)
def principal(flows: PoolFlows, *, period: Period) -> ByPath:
    """Principal repaid in a period, prepayments included."""
    return in_period(flows.principal, period)


@measure(Pool, MONEY)
def defaults(flows: PoolFlows, *, period: Period) -> ByPath:
    """The balance that defaults in a period."""
    return in_period(flows.defaults, period)


@measure(Pool, MONEY)
def recoveries(flows: PoolFlows, *, period: Period) -> ByPath:
    """Cash recovered from defaulted loans in a period."""
    return in_period(flows.recoveries, period)


@measure(Pool, MONEY)
def prepayments(flows: PoolFlows, *, period: Period) -> ByPath:
    """The part of a period's principal that is prepaid."""
    return in_period(flows.prepayments, period)


@measure(Pool, MONEY)
def losses(flows: PoolFlows, *, period: Period) -> ByPath:
    """The loss on the loans that are liquidated in a period."""
    return in_period(flows.losses, period)


@measure(Pool, MONEY)
def defaulted_balance(flows: PoolFlows, *, period: Period) -> ByPath:
    """The balance that has defaulted and is not yet liquidated, at a period's end."""
    return in_period(flows.defaulted_balance, period)


@measure(Pool, MONEY)
def delinquent_balance(flows: PoolFlows, *, period: Period) -> ByPath:
    """The part of the balance that is behind with its payments, at a period's end."""
    return in_period(flows.delinquent_balance, period)


@measure(Pool, MONEY)
def ccc_balance(flows: PoolFlows, *, period: Period) -> ByPath:
    """The part of the balance that is rated CCC or below, at a period's end."""
    return in_period(flows.ccc_balance, period)


@measure(Pool, MONEY)
def balance(flows: PoolFlows, *, period: PeriodOrStart) -> ByPath:
    """The performing balance at a period's end."""
    return in_period(flows.balance, period) if period else by_path(flows.opening_balance[0])


@measure(Pool, MONEY)
def total_interest(flows: PoolFlows) -> ByPath:
    """Interest handed over in the pool's life."""
    return by_path(column_sums(flows.interest))


@measure(Pool, MONEY)
def total_principal(flows: PoolFlows) -> ByPath:
    """Principal repaid over the pool's life, prepayments included."""
    return by_path(column_sums(flows.principal))


@measure(Pool, MONEY)
def total_prepayments(flows: PoolFlows) -> ByPath:
    """Principal prepaid over the pool's life."""
    return by_path(column_sums(flows.prepayments))


@measure(Pool, MONEY)
def total_defaults(flows: PoolFlows) -> ByPath:
    """The balance that defaults over the pool's life."""
    return by_path(column_sums(flows.defaults))


@measure(Pool, MONEY)
def total_recoveries(flows: PoolFlows) -> ByPath:
    """Cash recovered over the pool's life."""
    return by_path(column_sums(flows.recoveries))


@measure(Pool, MONEY, headline=True)
def total_losses(flows: PoolFlows) -> ByPath:
    """Defaults less recoveries and advanced principal, over the pool's life."""
    return by_path(column_sums(flows.losses))


@measure(Pool, YEARS, headline=True)
def wal(flows: PoolFlows, name: str) -> ByPath:
    """The weighted average life of the principal that comes back, recoveries included."""
    return average_life(flows.principal + flows.recoveries, flows.times, name)


@measure(Pool, FLOWS)
def cashflows(flows: PoolFlows, terms: Pool, valuation_date: date | None) -> Cashflows:
    """The pool's flows, period by period."""
    periods = len(flows.balance)
    names = ["opening_balance", "defaults", "interest", "principal", "recoveries", "balance"]
    names += ["prepayments"] * bool(flows.prepayments.any())
    names += ["losses", "defaulted_balance"] * (terms.recovery_lag is not None)
    names += ["delinquent_balance"] * (terms.delinquency is not None)
    return Cashflows(
        period_columns(periods, period_dates(terms.cutoff or valuation_date, flows.months, periods))
        | {name: (MONEY, getattr(flows, name)[:, 0]) for name in names}
    )

"""Refuse an assumption that does not fit its loans."""

from __future__ import annotations

import math

import numpy as np

from credit_dsl.base.display import percent
from credit_dsl.base.errors import Fault
from credit_dsl.base.indexed import Indexed
from credit_dsl.base.units import Tenor
from credit_dsl.models.numerics.arrays import Integers
from credit_dsl.schema.kinds import kind_of
from credit_dsl.terms.collateral.assumptions import (
    AbsSpeed,
    Cdr,
    Counts,
    Cpr,
    Cumulative,
    CumulativeLoss,
    Mdr,
    Psa,
    Sda,
    Smm,
)
from credit_dsl.terms.collateral.pools import Conventions, Pool
from credit_dsl.terms.conventions import Frequency
from credit_dsl.waterfall.collateral.rep_lines import RepLines
from credit_dsl.waterfall.collateral.speeds import annual_rates, by_period


def whole_periods(tenor: Tenor | None, pool: Pool, what: str, field: str) -> int:
    if tenor and (tenor.days or tenor.months % pool.frequency.months):
        message = f"{what} of {tenor} is not a whole number of {pool.frequency} periods"
        raise Fault("tenor", message, "change it, or the frequency", field, "frequency")
    return round(tenor.months / pool.frequency.months) if tenor else 0


def lag_of(pool: Pool) -> int:
    return whole_periods(pool.recovery_lag, pool, "a recovery lag", "recovery_lag")


def _refuse(
    lines: RepLines, users: Integers, field: str, code: str, message: str, hint: str, *also: str
) -> None:
    lines.source.fail(int(users[0]), code, message, hint, field, *also)


def check_speed(lines: RepLines, users: Integers, assumption: Psa | Sda | AbsSpeed, field: str) -> None:
    name, frequency = kind_of(type(assumption)).name, lines.pool.frequency
    if frequency is not Frequency.MONTHLY:
        message = f"{name} is for monthly loans, but these are {frequency}"
        hint = f"write {'cdr' if isinstance(assumption, Sda) else 'cpr'}(...)"
        _refuse(lines, users, field, "conflict", message, hint, "frequency")
    ages = lines.age[users]
    if isinstance(assumption, AbsSpeed):
        speed = by_period(assumption.speed, 1)[0]
        if speed * ages.max() >= 1:
            message = f"at an ABS speed of {percent(speed)}, no loan reaches the age of {ages.max():g} months"
            hint = f"write less than {percent(1 / ages.max())}, or use cpr(...)"
            _refuse(lines, users[ages == ages.max()], field, "out-of-range", message, hint)
        return
    distinct, index = np.unique(ages, return_inverse=True)
    for age, places in Indexed(distinct.tolist(), index).users():
        alike = users[places]
        if (peak := annual_rates(assumption, np.array([age]), lines.periods[alike].max()).max()) > 1:
            message = f"this {name} speed comes to {percent(peak)} a year"
            _refuse(lines, alike, field, "out-of-range", message, "write a speed that stays within 100%")


def _check_counts(lines: RepLines, users: Integers, counts: Counts) -> None:
    count, periods, field = lines.count[users].sum(), lines.periods[users].max(), "default_rate"
    if np.isnan(count):
        message = "counts of defaults need a count of loans"
        hint = f"add count: to {'each loan' if lines.pool.loan else 'the pool'}"
        _refuse(lines, users, field, "missing-field", message, hint)
    if sum(counts.loans) > count:
        message = f"{sum(counts.loans):,} loans default, but the pool has only {count:,.0f}"
        _refuse(lines, users, field, "out-of-range", message, "give each period's new defaults", "count")
    if len(counts.loans) > periods:
        message = f"there are {len(counts.loans)} counts of defaults, but only {periods} periods"
        _refuse(lines, users, field, "out-of-range", message, "give one count for each period", "term")


def _check_timing(lines: RepLines, users: Integers, curve: Cumulative) -> None:
    field = "default_rate"
    if abs((whole := math.fsum(curve.timing)) - 1) > 1e-9:
        message = f"the timing sums to {percent(whole)}"
        _refuse(lines, users, field, "out-of-range", message, "give each step's own share, to sum to 100%")
    steps = len(np.trim_zeros(curve.timing, "b"))
    needed, periods = (
        steps * whole_periods(curve.each, lines.pool, "a step", field),
        lines.periods[users].max(),
    )
    if needed > periods:
        message = f"the timing covers {curve.each * steps}, which is longer than the loans last"
        hint = f"shorten it, or give each entry less time, as in each: {lines.pool.frequency.months}M"
        _refuse(lines, users, field, "out-of-range", message, hint)
    if isinstance(curve, CumulativeLoss) and curve.total and (lines.recovery[users] == 1).all():
        message = "loans that recover 100% make no loss"
        _refuse(lines, users, field, "conflict", message, "lower the recovery, or write cumulative_default")


def check_assumptions(lines: RepLines) -> None:
    pool = lines.pool
    if pool.advancing and not lag_of(pool) and pool.delinquency is None:
        message = "with no recovery lag and no delinquency, there is nothing to advance"
        raise Fault("conflict", message, "add recovery_lag: 12M, or remove this", "advancing", "recovery_lag")
    if is_sifma := pool.conventions is Conventions.SIFMA:
        if pool.frequency is not Frequency.MONTHLY:
            message = f"the SIFMA conventions are for monthly loans, but these are {pool.frequency}"
            raise Fault("conflict", message, "remove them", "conventions", "frequency")
        if pool.default_rate is not None and lag_of(pool) >= lines.periods.max():
            message = "under the SIFMA conventions no loan defaults within the recovery lag of its maturity"
            raise Fault("conflict", f"{message}, so none ever would", "shorten the lag", "recovery_lag")
    lag_of(pool)
    for field in ("default_rate", "prepayment"):
        assumptions = getattr(lines, field)
        is_plain = all(isinstance(each, Cdr | Mdr | Cpr | Smm | None) for each in assumptions.values)
        for assumption, users in () if is_plain else assumptions.users():
            if isinstance(assumption, Psa | Sda | AbsSpeed):
                check_speed(lines, users, assumption, field)
            elif is_sifma and isinstance(assumption, Counts | Cumulative):
                message = "the SIFMA conventions take defaults as a rate"
                _refuse(lines, users, field, "conflict", message, "write cdr, mdr or sda", "conventions")
            elif isinstance(assumption, Counts):
                _check_counts(lines, users, assumption)
            elif isinstance(assumption, Cumulative):
                _check_timing(lines, users, assumption)

"""Refuse an assumption that does not fit its loans."""

from __future__ import annotations

import math

import numpy as np

from credit_dsl.base.display import percent
from credit_dsl.base.errors import Fault
from credit_dsl.base.indexed import Indexed
from credit_dsl.base.units import HALF_CENT, Tenor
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
from credit_dsl.waterfall.loans.rep_lines import RepLines
from credit_dsl.waterfall.loans.speeds import annual_rates


def whole_periods(tenor: Tenor | None, frequency: Frequency, what: str, field: str) -> int:
    if tenor and (tenor.days or tenor.months % frequency.months):
        message = f"{what} of {tenor} is not a whole number of {frequency} periods"
        raise Fault("tenor", message, "change it, or the frequency", field, "frequency")
    return round(tenor.months / frequency.months) if tenor else 0


def lag_of(pool: Pool) -> int:
    """In months."""
    return (
        whole_periods(pool.recovery_lag, pool.frequency, "a recovery lag", "recovery_lag")
        * pool.frequency.months
    )


def _slowest(lines: RepLines, users: Integers | slice = slice(None)) -> Frequency:
    return next(each for each in Frequency if each.months == lines.months[users].max())


def _refuse(
    lines: RepLines, users: Integers, field: str, code: str, message: str, hint: str, *also: str
) -> None:
    lines.source.fail(int(users[0]), code, message, hint, field, *also)


def check_speed(lines: RepLines, users: Integers, assumption: Psa | Sda | AbsSpeed, field: str) -> None:
    name, frequency = kind_of(type(assumption)).name, _slowest(lines, users)
    if frequency is not Frequency.MONTHLY:
        message = f"{name} is for monthly loans, but these are {frequency}"
        hint = f"write {'cdr' if isinstance(assumption, Sda) else 'cpr'}(...)"
        _refuse(lines, users, field, "conflict", message, hint, "frequency")
    if isinstance(assumption, AbsSpeed):
        return
    ages = lines.age[users]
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
    frequency = _slowest(lines, users)
    # A curve whose last step outlasts the loans is capped as it is projected.
    if (steps - 1) * whole_periods(curve.each, frequency, "a step", field) >= lines.periods[users].max():
        message = f"the timing covers {curve.each * steps}, which is longer than the loans last"
        hint = f"shorten it, or give each entry less time, as in each: {frequency.months}M"
        _refuse(lines, users, field, "out-of-range", message, hint)
    if isinstance(curve, CumulativeLoss) and curve.total and (lines.recovery[users] == 1).all():
        message = "loans that recover 100% make no loss"
        _refuse(lines, users, field, "conflict", message, "lower the recovery, or write cumulative_default")


def _check_state(lines: RepLines) -> None:
    """Refuse a state of the loans that contradicts itself."""
    source = lines.source
    if source.is_given("payment"):
        is_level = (lines.floating == 0) & ~lines.linear & (lines.interest_only < lines.periods)
        message = "payment is for a fixed-rate loan with level payments"
        unused = source.in_blocks("payment") & ~is_level
        source.refuse(unused, "conflict", message, "remove it, or change the amortisation", "payment")
        too_low = is_level & (lines.payment < lines.size * lines.coupon * lines.months / 12 - HALF_CENT)
        message, hint = "the payment is less than the interest", "give interest and principal together"
        source.refuse(too_low & ~lines.defaulted, "out-of-range", message, hint, "payment")
    for line in np.flatnonzero(source.in_blocks("recovery_lag")).tolist():
        if (lag := source.blocks[line - source.rows].recovery_lag) and (lag.days or lag.months % 1):
            message = "the recovery lag is not a whole number of months"
            source.fail(line, "tenor", message, "write one such as 4M", "recovery_lag")


def check_assumptions(lines: RepLines) -> None:
    pool = lines.pool
    if pool.advancing and not lag_of(pool) and pool.delinquency is None:
        message = "with no recovery lag and no delinquency, there is nothing to advance"
        raise Fault("conflict", message, "add recovery_lag: 12M, or remove this", "advancing", "recovery_lag")
    if is_sifma := pool.conventions is Conventions.SIFMA:
        if (frequency := _slowest(lines)) is not Frequency.MONTHLY:
            message = f"the SIFMA conventions are for monthly loans, but these are {frequency}"
            raise Fault("conflict", message, "remove them", "conventions", "frequency")
        if (
            pool.default_rate is not None
            and pool.original_size is None
            and lag_of(pool) >= lines.periods.max()
        ):
            message = "under the SIFMA conventions no loan defaults within the recovery lag of its maturity"
            raise Fault("conflict", f"{message}, so none ever would", "shorten the lag", "recovery_lag")
    lag_of(pool)
    if pool.advancing:
        whole_periods(pool.recovery_lag, _slowest(lines), "a recovery lag", "recovery_lag")
    _check_state(lines)
    for field in ("default_rate", "prepayment"):
        assumptions = getattr(lines, field)
        is_plain = all(isinstance(each, Cdr | Mdr | Cpr | Smm | None) for each in assumptions.values)
        for assumption, users in () if is_plain else assumptions.users():
            if isinstance(assumption, Psa | Sda | AbsSpeed):
                check_speed(lines, users, assumption, field)
            elif is_sifma and isinstance(assumption, Counts | Cumulative):
                message = "the SIFMA conventions take defaults as a rate"
                _refuse(lines, users, field, "conflict", message, "write cdr, mdr or sda", "conventions")
            elif isinstance(assumption, Counts | Cumulative) and np.ptp(lines.months[users]):
                message = "these loans pay at different frequencies, so they cannot share one count or curve"
                _refuse(lines, users, field, "conflict", message, "write a cdr, or give each group its own")
            elif isinstance(assumption, Counts):
                _check_counts(lines, users, assumption)
            elif isinstance(assumption, Cumulative):
                _check_timing(lines, users, assumption)

"""What can be read from a note, by period and over its life."""

from __future__ import annotations

import numpy as np

from credit_dsl.base.cashflows import Cashflows
from credit_dsl.base.units import FLOWS, MONEY
from credit_dsl.formulas.operations import zero_below_half_cent
from credit_dsl.models.numerics.arrays import column_sums
from credit_dsl.schema.field_types import Period, PeriodOrStart
from credit_dsl.schema.members import measure
from credit_dsl.terms.deals.deals import Note
from credit_dsl.terms.deals.support import Support
from credit_dsl.waterfall.interpreter import claims
from credit_dsl.waterfall.interpreter.claims import NOTE_CLAIMS, Claim
from credit_dsl.waterfall.interpreter.result import DealRun
from credit_dsl.waterfall.series import ByPath, by_path, in_period, period_columns


@measure(Support, MONEY)
@measure(Note, MONEY)
def interest_paid(run: DealRun, name: str, *, period: Period) -> ByPath:
    """Interest paid in a period."""
    return in_period(run.paid[Claim(name, claims.INTEREST)], period)


@measure(Support, MONEY)
@measure(Note, MONEY)
def principal_paid(run: DealRun, name: str, *, period: Period) -> ByPath:
    """Principal paid in a period."""
    return in_period(run.paid[Claim(name, claims.PRINCIPAL)], period)


@measure(Note, MONEY)
def residual_paid(run: DealRun, name: str, *, period: Period) -> ByPath:
    """Residual cash paid in a period."""
    return in_period(run.paid[Claim(name, claims.RESIDUAL)], period)


@measure(Note, MONEY)
def cash(run: DealRun, name: str, *, period: Period) -> ByPath:
    """All that is paid in a period: interest, principal and residual."""
    return in_period(run.cash(name), period)


@measure(Note, MONEY)
def balance(run: DealRun, name: str, size: float, *, period: PeriodOrStart) -> ByPath:
    """The principal outstanding at a period's end."""
    return in_period(run.balances[name], period) if period else size


@measure(Support, MONEY)
@measure(Note, MONEY)
def arrears(run: DealRun, name: str, *, period: Period) -> ByPath:
    """Interest still unpaid at a period's end."""
    return in_period(zero_below_half_cent(run.arrears[name]), period)


@measure(Note, MONEY)
def written_down(run: DealRun, name: str, *, period: Period) -> ByPath:
    """All the principal written off by a period's end, net of write-ups."""
    return in_period(zero_below_half_cent(run.written_down[name]), period)


@measure(Note, MONEY)
def deferred(run: DealRun, name: str, opening_deferred: float | None, *, period: PeriodOrStart) -> ByPath:
    """The part of the balance that is deferred interest, at a period's end."""
    return in_period(run.table("deferred")[name], period) if period else opening_deferred or 0.0


@measure(Note, MONEY)
def carry_forward(
    run: DealRun, name: str, opening_carry_forward: float | None, *, period: PeriodOrStart
) -> ByPath:
    """The interest that the coupon cap has held back, with the interest on it, at a period's end."""
    held_back = zero_below_half_cent(run.table("carry_forward")[name])
    return in_period(held_back, period) if period else opening_carry_forward or 0.0


@measure(Note, MONEY)
def issued(run: DealRun, name: str, *, period: Period) -> ByPath:
    """How much more of it the rules issued in a period."""
    return in_period(run.received[name], period)


@measure(Note, MONEY, headline=True)
def loss(run: DealRun, name: str, opening_written_down: float | None) -> ByPath:
    """What is never repaid of today's balance, written down or not. Residual cash counts as repayment."""
    unpaid = run.balances[name][-1] - column_sums(run.paid[Claim(name, claims.RESIDUAL)])
    if name in run.written_down:
        unpaid = unpaid + run.written_down[name][-1] - (opening_written_down or 0.0)
    return by_path(zero_below_half_cent(np.maximum(unpaid, 0.0)))


@measure(Note, FLOWS)
def cashflows(run: DealRun, name: str) -> Cashflows:
    """The note's payments and closing balance, period by period."""
    series = {f"{owed}_paid": run.paid[Claim(name, owed)] for owed in NOTE_CLAIMS}
    series |= {"cash": run.cash(name), "arrears": run.arrears[name], "balance": run.balances[name]}
    optional = {"notional": run.notionals, "written_down": run.written_down, "issued": run.received}
    for heading, kept in (optional | {"carry_forward": run.table("carry_forward")}).items():
        if name in kept:
            series[heading] = kept[name]
    columns = {heading: (MONEY, values[:, 0]) for heading, values in series.items()}
    return Cashflows(period_columns(len(run.balances[name]), run.timeline.dates) | columns)

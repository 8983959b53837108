"""A note as another deal's collateral."""

from __future__ import annotations

from typing import Annotated

import numpy as np

from credit_dsl.base.errors import Fault
from credit_dsl.models.numerics.arrays import column_sums
from credit_dsl.schema.members import From, step
from credit_dsl.terms.deals.deals import Note
from credit_dsl.waterfall.collateral.flows import FLOWS, STOCKS, AtCutoff, PoolFlows
from credit_dsl.waterfall.interpreter.claims import NOTE_CLAIMS, Claim
from credit_dsl.waterfall.interpreter.result import DealRun
from credit_dsl.waterfall.periods import Periods


@step(Note)
def issue_periods(periods: Annotated[Periods, From("parent.periods")]) -> Periods:
    """Those of the deal that issues it."""
    return periods


@step(Note)
def remittance(run: DealRun, name: str, terms: Note) -> PoolFlows:
    """Interest and residual cash are interest. The note's loss is a default, with no recovery."""
    if terms.limit:
        message = f"{name} can be issued later, and a deal that holds it has no rule to fund that"
        raise Fault("conflict", message, "hold a note with no limit", "limit")
    size, fractions = terms.size, run.timeline.accrual(terms.day_count).fractions
    interest, principal, residual = (run.paid[Claim(name, owed)] for owed in NOTE_CLAIMS)
    periods, none, balance = run.timeline.periods, np.zeros_like(principal), run.balances[name].copy()
    opening = np.vstack((none[:1] + size, balance[:-1]))
    defaults = np.diff(run.written_down[name], axis=0, prepend=terms.opening_written_down or 0.0)
    defaults[-1] += np.maximum(balance[-1] - column_sums(residual), 0.0)
    balance[-1] = 0.0
    series = dict.fromkeys((*FLOWS, *STOCKS), none) | {
        "interest": interest + residual,
        "principal": principal,
        "defaults": defaults,
        "losses": defaults,
        "balance": balance,
    }
    paid = PoolFlows(
        months=periods.months,
        at_cutoff=AtCutoff(balance=size, original_balance=terms.original_size or size),
        opening_balance=opening,
        annual_interest=opening * (np.array(run.inputs.resolved.rates[name]) / fractions)[:, None],
        **series,
    )
    if periods.first_collection == periods.months:
        return paid
    # After a long or short first period, only months can say when each payment falls.
    months = periods.first_collection + periods.months * np.arange(len(principal))
    return paid.resampled(np.searchsorted(months, np.arange(1, months[-1] + 1), side="right"), 1)

"""A note as another deal's collateral."""

from __future__ import annotations

from typing import Annotated

import numpy as np

from credit_dsl.schema.members import From, step
from credit_dsl.terms.deals import Note
from credit_dsl.terms.rules import Claim, Owed
from credit_dsl.waterfall.deal_measures import DealOutcome
from credit_dsl.waterfall.flows import FLOWS, STOCKS, PoolFlows
from credit_dsl.waterfall.gathering import regroup
from credit_dsl.waterfall.periods import Periods


@step(Note)
def issue_periods(periods: Annotated[Periods, From("parent.periods")]) -> Periods:
    """Those of the deal that issues it."""
    return periods


@step(Note)
def flows(run: DealOutcome, name: str, size: float | None) -> PoolFlows:
    """Interest and residual cash are interest. A balance never repaid defaults, with no recovery."""
    principal, periods = run.paid[Claim(name, Owed.PRINCIPAL)], run.timeline.periods
    none = np.zeros_like(principal)
    balance = run.balances[name].copy() if size else none.copy()
    opening = np.vstack((none[:1] + (size or 0.0), balance[:-1]))
    defaults = none.copy()
    defaults[-1], balance[-1] = balance[-1], 0.0
    series = dict.fromkeys((*FLOWS, *STOCKS), none) | {
        "interest": run.paid[Claim(name, Owed.INTEREST)] + run.paid[Claim(name, Owed.RESIDUAL)],
        "principal": principal,
        "defaults": defaults,
        "losses": defaults,
        "balance": balance,
    }
    paid = PoolFlows(months=periods.months, opening_balance=opening, **series)
    if periods.first_collection == periods.months:
        return paid
    # After a long or short first period, only months can say when each payment falls.
    months = periods.first_collection + periods.months * np.arange(len(principal))
    return regroup(paid, np.searchsorted(months, np.arange(1, months[-1] + 1), side="right"), 1)

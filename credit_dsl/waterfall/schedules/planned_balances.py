"""The balances that planned notes are paid down to."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Annotated, Any

import numpy as np

from credit_dsl.base.display import percent, show
from credit_dsl.base.errors import Fault
from credit_dsl.base.units import HALF_CENT, MONEY
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.schema.members import From, step, validator
from credit_dsl.terms.deals.deals import Deal, Note, Plan
from credit_dsl.terms.deals.note_coupons import PsaBand
from credit_dsl.waterfall.collateral.aggregation import aggregate
from credit_dsl.waterfall.collateral.projection import Loans
from credit_dsl.waterfall.schedules.accrual import ByPeriod
from credit_dsl.waterfall.schedules.collections import Holdings
from credit_dsl.waterfall.schedules.opening_state import LastPayment
from credit_dsl.waterfall.schedules.timeline import Timeline

Balances = PsaBand | tuple[float, ...] | None
# Sizes are published in round figures. A note may exceed its band by this share of the band's principal.
_ROUNDING = 0.0005


@validator(PsaBand)
def low_below_high(low: float, high: float) -> None:
    if high < low:
        message = f"the high speed ({percent(high)}) is below the low speed ({percent(low)})"
        raise Fault("out-of-range", message, "swap them", "high", "low")


@validator(Note)
def plan_falls(plan: Balances, size: float, notional: object, last_payment: LastPayment) -> None:
    if plan is not None and notional:
        raise Fault("conflict", "a note with no size has no balance to plan", "remove the plan", "plan")
    # A seasoned note may be ahead of its plan.
    _require_falling(plan, math.inf if last_payment else size, "plan")


@validator(Plan)
def balances_fall(
    balances: Balances, sizes: Annotated[tuple[float, ...], From("notes.size")], last_payment: LastPayment
) -> None:
    _require_falling(balances, math.inf if last_payment else sum(sizes), "balances")


def _require_falling(balances: Balances, size: float, field: str) -> None:
    for period, (before, after) in enumerate(
        pairwise((size, *balances)) if isinstance(balances, tuple) else (), 1
    ):
        if after > before + HALF_CENT:
            message = f"the planned balance rises in period {period}"
            raise Fault("out-of-range", message, "list the balances left after each period", field)


def _band_principal(band: PsaBand, loans: tuple[Loans, ...], timeline: Timeline) -> Floats:
    """The principal that each period brings in at both speeds."""
    periods, count = timeline.periods, len(timeline.times)
    slow, fast = (
        aggregate([each.at_psa(speed) for each in loans], periods.first_collection, periods.months, count)
        for speed in (band.low, band.high)
    )
    return np.asarray(np.minimum(slow.principal, fast.principal)[:, 0])


def _take(available: Floats, size: float) -> Floats:
    """The earliest of the principal, up to a note's size."""
    return np.asarray(np.diff(np.minimum(available.cumsum(), size), prepend=0.0))


def _listed_balances(plan: tuple[float, ...], count: int) -> tuple[float, ...]:
    return (*plan, *[plan[-1]] * count)[:count]


def _planned(
    plans: Sequence[tuple[str, float, Balances, Loans | None]],
    field: str,
    holdings: Holdings,
    timeline: Timeline,
    currency: str,
) -> Iterator[tuple[str, ByPeriod]]:
    """Each plan has a name, a size and any pool of its own. They take principal in the order written."""
    count, taken = timeline.count, np.zeros(timeline.count)
    for name, size, plan, pool in plans:
        if isinstance(plan, tuple):
            if len(plan) > count and plan[count - 1]:
                message = f"the plan has {len(plan)} balances, but the deal has only {count} periods"
                raise Fault("out-of-range", message, "give one balance for each period", (name, field))
            yield name, (listed := _listed_balances(plan, count))
            taken -= np.diff(np.minimum(listed, size), prepend=size)
        elif plan:
            loans = (pool.held_by(timeline.periods),) if pool else tuple(filter(None, holdings))
            if not pool and None in holdings:
                message = "a PSA band needs pools of loans, and this deal holds another's note"
                raise Fault("conflict", message, "list the planned balances instead", (name, field))
            band = _band_principal(plan, loans, timeline)
            available = np.maximum(band - taken, 0.0)
            if size > available.sum() + _ROUNDING * band.sum():
                most = show(float(available.sum()), MONEY.in_currency(currency))
                message = f"{name} is too large for its band, which leaves it {most} of principal"
                hint = "make the note smaller, or the band narrower"
                raise Fault("out-of-range", message, hint, (name, "size" if field == "plan" else field))
            yield name, (*np.maximum(size - available.cumsum(), 0.0)[:-1], 0.0)
            taken += _take(available, size)


@step(Deal)
def planned_balances(
    currency: str,
    timeline: Timeline,
    holdings: Holdings,
    notes: Annotated[tuple[str, ...], From("notes.name")],
    sizes: Annotated[tuple[float, ...], From("notes.size")],
    plans: Annotated[tuple[Balances, ...], From("notes.plan")],
    pools: Annotated[tuple[Any, ...], From("notes.plan.pool.loans")],
    groups: Annotated[tuple[str, ...], From("plans.name")],
    members: Annotated[tuple[tuple[float, ...], ...], From("plans.notes.size")],
    balances: Annotated[tuple[Balances, ...], From("plans.balances")],
    group_pools: Annotated[tuple[Any, ...], From("plans.balances.pool.loans")],
) -> dict[str, ByPeriod]:
    """The balance that each planned note or group is paid down to in each period."""
    of_notes = list(zip(notes, sizes, plans, pools, strict=True))
    of_groups = list(zip(groups, map(math.fsum, members), balances, group_pools, strict=True))
    return {
        name: planned
        for each, field in ((of_notes, "plan"), (of_groups, "balances"))
        for name, planned in _planned(each, field, holdings, timeline, currency)
    }

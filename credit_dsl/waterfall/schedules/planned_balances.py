"""The balances that planned notes are paid down to."""

from __future__ import annotations

from itertools import pairwise
from typing import Annotated, Any

import numpy as np

from credit_dsl.base.display import percent, show
from credit_dsl.base.errors import Fault
from credit_dsl.base.units import HALF_CENT, MONEY
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.schema.members import From, step, validator
from credit_dsl.terms.deals.note_coupons import NoteCoupon, PsaBand
from credit_dsl.waterfall.collateral.aggregation import aggregate, each_of
from credit_dsl.waterfall.schedules.timeline import Timeline

Plan = PsaBand | tuple[float, ...] | None
# Sizes are published in round figures. A note may exceed its band by this share of the band's principal.
_ROUNDING = 0.0005


@validator(PsaBand)
def low_below_high(low: float, high: float) -> None:
    if high < low:
        message = f"the high speed ({percent(high)}) is below the low speed ({percent(low)})"
        raise Fault("out-of-range", message, "swap them", "high", "low")


@validator(NoteCoupon)
def plan_falls(plan: Plan, size: float) -> None:
    if plan is not None and not size:
        raise Fault("conflict", "a note with no size has no balance to plan", "remove the plan", "plan")
    if isinstance(plan, tuple):
        for period, (before, after) in enumerate(pairwise((size, *plan)), 1):
            if after > before + HALF_CENT:
                message = f"the planned balance rises in period {period}"
                raise Fault("out-of-range", message, "list the balances left after each period", "plan")


def _band_principal(band: PsaBand, loans: tuple[Any, ...], timeline: Timeline) -> Floats:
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


@step(NoteCoupon)
def planned_balances(
    plan: Plan,
    name: str,
    currency: str,
    timeline: Annotated[Timeline, From("parent.timeline")],
    loans: Annotated[Any, From("parent.collateral.loans")],
    names: Annotated[tuple[str, ...], From("parent.notes.name")],
    sizes: Annotated[tuple[float, ...], From("parent.notes.size")],
    plans: Annotated[tuple[Plan, ...], From("parent.notes.plan")],
) -> tuple[float, ...] | None:
    """The balance that `planned` pays down to in each period. None for a note with no plan."""
    count = len(timeline.times)
    if not isinstance(plan, PsaBand):
        if plan and len(plan) > count and plan[count - 1]:
            message = f"the plan has {len(plan)} balances, but the deal has only {count} periods"
            raise Fault("out-of-range", message, "give one balance for each period", "plan")
        return _listed_balances(plan, count) if plan else None
    if any(each is None for each in each_of(loans)):
        message = "a PSA band needs pools of loans, and this deal holds another's note"
        raise Fault("conflict", message, "list the planned balances instead", "plan")
    # Planned notes take principal in the order in which they are written.
    position, taken = names.index(name), np.zeros(count)
    for size, earlier in zip(sizes[:position], plans[:position], strict=True):
        if isinstance(earlier, PsaBand):
            taken += _take(np.maximum(_band_principal(earlier, each_of(loans), timeline) - taken, 0.0), size)
        elif earlier:
            taken -= np.diff(_listed_balances(earlier, count), prepend=size)
    band, size = _band_principal(plan, each_of(loans), timeline), sizes[position]
    available = np.maximum(band - taken, 0.0)
    if size > available.sum() + _ROUNDING * band.sum():
        most = show(float(available.sum()), MONEY.in_currency(currency))
        message = f"{name} is too large for its band, which leaves it {most} of principal"
        raise Fault("out-of-range", message, "make the note smaller, or the band narrower", "size", "plan")
    balances = np.maximum(size - available.cumsum(), 0.0)
    balances[-1] = 0.0
    return tuple(balances)

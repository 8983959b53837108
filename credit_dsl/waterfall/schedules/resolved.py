"""What the interpreter needs beside a deal's terms: rates by period, and the blocks that fields name."""

from __future__ import annotations

from typing import Annotated, Any

import numpy as np
from attrs import frozen

from credit_dsl.base.errors import Fault
from credit_dsl.models.market.curves import Curve
from credit_dsl.pricing.legs.coupons import Projection
from credit_dsl.schema.members import From, step, validator
from credit_dsl.terms.deals.coverage import CoverageTest, WriteDown
from credit_dsl.terms.deals.deals import Deal
from credit_dsl.terms.deals.events import Reinvestment
from credit_dsl.terms.deals.support import RateCap, RateSwap, Support
from credit_dsl.waterfall.collateral.flows import PoolFlows
from credit_dsl.waterfall.schedules.periods import Periods
from credit_dsl.waterfall.schedules.timeline import DealTimeline, Timeline

ByPeriod = tuple[float, ...]
Names = tuple[str, ...]


@frozen
class Resolved:
    """Each table is by the name of a nested block."""

    # What accrues on 1 in each period: for notes, facilities and guarantees, and for hedges to the deal.
    rates: dict[str, ByPeriod]
    plans: dict[str, ByPeriod]
    # The notes of each test and write-down.
    covered: dict[str, Names]
    # The pool that each reinvestment buys.
    purchases: dict[str, PoolFlows]


@step(Deal)
def resolved(
    terms: Deal,
    coupons: Annotated[tuple[ByPeriod, ...], From("notes.accrual_rates")],
    hedges: Annotated[tuple[ByPeriod, ...], From("hedges.accrual_rates")],
    supports: Annotated[tuple[ByPeriod, ...], From("supports.accrual_rates")],
    plans: Annotated[tuple[ByPeriod | None, ...], From("notes.planned_balances")],
    tested: Annotated[tuple[Names, ...], From("tests.notes.name")],
    written: Annotated[tuple[Names, ...], From("write_downs.notes.name")],
    purchases: Annotated[tuple[PoolFlows, ...], From("reinvestments.replenishment_flows")],
) -> Resolved:
    return Resolved(
        dict(zip([*terms.notes, *terms.hedges, *terms.supports], coupons + hedges + supports, strict=True)),
        {name: plan for name, plan in zip(terms.notes, plans, strict=True) if plan is not None},
        dict(zip([*terms.tests, *terms.write_downs], tested + written, strict=True)),
        dict(zip(terms.reinvestments, purchases, strict=True)),
    )


@validator(WriteDown)
@validator(CoverageTest)
def covers_own_notes(
    notes: Annotated[tuple[str, ...], From("notes.path")], deal: Annotated[str, From("parent.path")]
) -> None:
    for position, note in enumerate(notes):
        if not note.startswith(f"{deal}."):
            raise Fault("conflict", f"{note} is not a note of {deal}", "list this deal's own notes", "notes")
        if note in notes[:position]:
            raise Fault("duplicate", f"{note} is listed twice", "name it once", "notes")


def _yearly(rate: Any, floating: Projection | None, timeline: Timeline) -> Any:
    return floating.rates(timeline.starts, timeline.ends, timeline.accruals) if floating else rate


@step(RateSwap, name="accrual_rates")
def swap_rates(
    pays: Any,
    receives: Any,
    paid: Annotated[Projection | None, From("pays.projection")],
    received: Annotated[Projection | None, From("receives.projection")],
    timeline: DealTimeline,
) -> ByPeriod:
    return tuple((_yearly(receives, received, timeline) - _yearly(pays, paid, timeline)) * timeline.accruals)


@step(RateCap, name="accrual_rates")
def cap_rates(
    index: Any, curve: Annotated[Curve | None, From("index.curve")], strike: float, timeline: DealTimeline
) -> ByPeriod:
    excess = Projection(index if curve is None else curve, margin=-strike, floor=strike, cap=None)
    return tuple(_yearly(None, excess, timeline) * timeline.accruals)


@step(Support, name="accrual_rates")
def support_rates(
    rate: Any, floating: Annotated[Projection | None, From("rate.projection")], timeline: DealTimeline
) -> ByPeriod:
    # As with a note, a rate below zero earns nothing.
    return tuple(np.maximum(_yearly(rate, floating, timeline), 0.0) * timeline.accruals)


@validator(Reinvestment)
def ends_at_maturity(maturity: Annotated[Any, From("parent.maturity")]) -> None:
    if maturity is None:
        raise Fault(
            "missing-field", "a deal that reinvests needs a maturity", "add maturity: 12Y to the deal"
        )


@step(Reinvestment)
def replenishment_flows(
    flows: Annotated[PoolFlows, From("pool.flows")], periods: Annotated[Periods, From("parent.periods")]
) -> PoolFlows:
    if periods.months % flows.months:
        message = "the new loans pay less often than the deal"
        raise Fault("conflict", message, "give their pool the deal's frequency", "pool")
    return flows.every(periods.months)

"""A deal's periods, and its collateral's flows gathered into them."""

from __future__ import annotations

from datetime import date
from typing import Annotated

import numpy as np
from attrs import frozen

from credit_dsl.errors import Fault
from credit_dsl.models.arrays import Floats, array_field
from credit_dsl.schema.members import From, rule, step
from credit_dsl.terms.conventions import Frequency
from credit_dsl.terms.deal_timing import DealTiming
from credit_dsl.terms.note_coupons import NoteCoupon
from credit_dsl.waterfall.flows import PoolFlows
from credit_dsl.waterfall.series import period_dates


@frozen(kw_only=True)
class Timeline:
    """Each array has an item for each period."""

    # Payment dates. None in an undated book.
    dates: list[date] | None
    # Years from closing to each payment, for lives and yields.
    times: Floats = array_field()
    # Year fractions on the deal's day count, for fees and accounts.
    accruals: Floats = array_field()
    # Curve times at which each period starts and ends, for floating rates.
    starts: Floats = array_field()
    ends: Floats = array_field()


@rule(DealTiming)
def pays_no_faster(
    frequency: Frequency | None, pool: Annotated[Frequency, From("collateral.frequency")]
) -> None:
    if frequency and frequency.months < pool.months:
        message = f"the deal is {frequency}, but its collateral is {pool}"
        hint = "a deal cannot pay more often than its loans"
        raise Fault("conflict", message, hint, "frequency", "collateral")


@step(DealTiming)
def collected(
    frequency: Frequency | None, flows: Annotated[PoolFlows, From("collateral.flows")]
) -> PoolFlows:
    """All the collateral's flows, with a row for each of the deal's periods."""
    return flows.every(frequency.months) if frequency else flows


@step(DealTiming)
def timeline(collected: PoolFlows, valuation_date: date | None) -> Timeline:
    ends, accrual = collected.times, collected.months / 12
    dates = period_dates(valuation_date, collected.months, len(ends))
    return Timeline(
        dates=dates, times=ends, accruals=np.full(len(ends), accrual), starts=ends - accrual, ends=ends
    )


@step(NoteCoupon)
def accrual_rates(coupon: float, timeline: Annotated[Timeline, From("parent.timeline")]) -> tuple[float, ...]:
    """The interest due in each period on a balance of 1."""
    return tuple(coupon * timeline.accruals)


@step(NoteCoupon)
def planned_balances() -> tuple[float, ...] | None:
    """The balance that `planned` pays down to in each period. None for a note with no plan."""
    return None

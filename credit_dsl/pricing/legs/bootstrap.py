"""Hazard rates from par spreads, and par spreads from hazard rates."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping
from datetime import date

import numpy as np

from credit_dsl.base.display import basis_points
from credit_dsl.base.errors import Fault
from credit_dsl.base.units import Tenor
from credit_dsl.dates.calendars import Calendar
from credit_dsl.models.market import cds_kernel
from credit_dsl.models.market.curves import Curve
from credit_dsl.models.market.premium import Legs, PremiumSchedule
from credit_dsl.models.numerics.arrays import Floats, Integers
from credit_dsl.pricing.legs.pillars import Pillar, table_pillars
from credit_dsl.pricing.legs.schedules import contract_time, premium_schedule

QUOTED_MONTHS = 3


def cds_legs(schedule: PremiumSchedule, discount: Curve, survival: Curve, loss: float) -> Legs:
    unit, annuity, settlement = cds_kernel.legs(
        schedule.periods,
        schedule.accrual_rate,
        schedule.settlement,
        discount.times,
        discount.rates,
        survival.times,
        survival.rates,
    )
    if not math.isfinite(unit + annuity + settlement):
        raise OverflowError
    # On the path of a tick, so it skips the NamedTuple's constructor, which is written in Python.
    return tuple.__new__(Legs, (loss * unit, annuity, schedule.accrued, settlement))


@functools.lru_cache(maxsize=1024)
def quoted_contracts(
    valuation_date: date | None, maturities: tuple[Tenor | date, ...], calendar: Calendar
) -> tuple[list[Pillar], PremiumSchedule, Floats, Integers]:
    """The standard contracts for a set of quotes, in the form that the bootstrap kernel takes.

    In order: their pillars, the longest one's schedule, all their periods end to end, and the row at which
    each contract's periods end.
    """
    pillars = table_pillars("spreads", maturities, valuation_date, contract_time)
    schedules = [premium_schedule(valuation_date, pillar.key, QUOTED_MONTHS, calendar) for pillar in pillars]
    periods = [schedule.periods for schedule in schedules]
    return pillars, schedules[-1], np.concatenate(periods), np.cumsum([len(each) for each in periods])


def require_loss(recovery: float) -> None:
    # Only the bump of a recovery01 can take the recovery past 100%.
    if recovery > 1:
        message = "moving the recovery up by half a point takes it past 100%, where no curve fits the quotes"
        raise Fault("out-of-range", message, "recovery01 needs a recovery below 99.5%", "recovery")
    if recovery == 1:
        message = "with a recovery of 100% nothing is lost, so spreads say nothing about default"
        raise Fault("out-of-range", message, "lower the recovery, or give hazard instead", "recovery")


def bootstrap(
    valuation_date: date | None,
    spreads: Mapping[Tenor | date, float],
    recovery: float,
    discount: Curve,
    calendar: Calendar,
    lowest_hazard: float = 0.0,
) -> Curve:
    require_loss(recovery)
    pillars, schedule, periods, ends = quoted_contracts(valuation_date, tuple(spreads), calendar)
    quotes = np.array([spreads[pillar.key] for pillar in pillars], dtype=float)
    times, hazards = np.empty(len(quotes)), np.empty(len(quotes))
    status, failed, bound = cds_kernel.bootstrap(
        periods,
        ends,
        schedule.accrual_rate,
        schedule.accrued,
        schedule.settlement,
        quotes,
        1 - recovery,
        discount.times,
        discount.rates,
        lowest_hazard,
        times,
        hazards,
    )
    if status == cds_kernel.FITTED:
        return Curve(times, hazards)
    pillar = pillars[failed]
    quote = f"the {pillar.key} spread of {basis_points(quotes[failed])}"
    if status == cds_kernel.TOO_LOW:
        message = (
            f"{quote} implies a negative hazard rate after {pillars[failed - 1].key if failed else 'today'}"
        )
        hint = f"the lowest {pillar.key} spread that fits is {math.ceil(bound * 1e6) / 100:.2f}bp"
        raise Fault("negative-hazard", message, hint, pillar.blame)
    hint = f"the highest {pillar.key} spread that fits is {math.floor(bound * 1e6) / 100:.2f}bp"
    message = f"{quote} is more than even a certain default would cost"
    raise Fault("no-fit", message, hint if bound > 0 else "check its unit", pillar.blame)

"""Adjusting a portfolio's names so that an index on them is worth what the market quotes."""

from __future__ import annotations

from datetime import date
from typing import Annotated

import numpy as np
from attrs import frozen

from credit_dsl.base.display import basis_points
from credit_dsl.base.errors import Fault
from credit_dsl.base.units import PERCENT, Tenor
from credit_dsl.dates.standard_cds import contract_calendar
from credit_dsl.models.cds.swap_variants import scaled
from credit_dsl.models.market.curves import Curve
from credit_dsl.models.market.premium import PremiumSchedule
from credit_dsl.models.numerics.roots import non_negative_root
from credit_dsl.pricing.cds.credit_swaps import par_spread
from credit_dsl.pricing.legs.bootstrap import QUOTED_MONTHS
from credit_dsl.pricing.legs.cds_legs import (
    ReferenceEntity,
    clean_value,
    flat_curve,
    name_legs,
    summed_legs,
    surviving,
)
from credit_dsl.pricing.legs.credit import Credit
from credit_dsl.pricing.legs.pillars import table_pillars
from credit_dsl.pricing.legs.schedules import contract_time, premium_schedule
from credit_dsl.pricing.market.portfolios import CreditStates, NameGroup
from credit_dsl.schema.members import From, measure, step, validator
from credit_dsl.terms.market.portfolios import Portfolio

_HIGHEST_SCALE = 1e4


@frozen(kw_only=True)
class BumpedCurve(Curve):
    """A name's curve on one side of a cs01.

    It keeps the unbumped curve, so that an index level can follow.
    """

    before: Curve
    # The size of the bump, if it is to every spread of every name.
    parallel: float | None


def level_bump(
    credit_states: CreditStates, groups: list[NameGroup], schedule: PremiumSchedule, discount: Curve
) -> float:
    """How far a quoted index level moves with its names' bumped spreads. It is zero except in a cs01.

    The level follows the intrinsic spread. If it stayed fixed, fitting the names to it would undo their bump.
    """
    curves = (name.survival for name in credit_states if isinstance(name, Credit))
    bumped = next((curve for curve in curves if isinstance(curve, BumpedCurve)), None)
    if bumped is None or not len(schedule.periods):
        return 0.0
    if bumped.parallel is not None:
        return bumped.parallel
    names = survivors(credit_states, groups, None)
    before = tuple(
        name._replace(survival=name.survival.before) if isinstance(name.survival, BumpedCurve) else name
        for name in names
    )
    return par_spread(summed_legs(schedule, discount, names)) - par_spread(
        summed_legs(schedule, discount, before)
    )


@validator(Portfolio)
def index_spreads_in_order(
    index_spreads: dict[Tenor | date, float] | None, valuation_date: date | None
) -> None:
    if index_spreads:
        table_pillars("index_spreads", index_spreads, valuation_date, contract_time)


@step(Portfolio)
def survivors(
    credit_states: CreditStates, groups: list[NameGroup], hazard_scale: Curve | None
) -> tuple[ReferenceEntity, ...]:
    return tuple(
        ReferenceEntity(
            group.names * group.weight,
            1 - name.recovery,
            scaled(name.survival, hazard_scale) if hazard_scale else name.survival,
        )
        for name, group in zip(credit_states, groups, strict=True)
        if isinstance(name, Credit)
    )


@step(Portfolio)
def hazard_scale(
    index_spreads: dict[Tenor | date, float] | None,
    credit_states: CreditStates,
    groups: list[NameGroup],
    index_coupon: float,
    conventional_recovery: float,
    discount: Annotated[Curve | None, From("discount.curve")],
    currency: str | None,
    curve_currency: Annotated[str | None, From("discount.currency")],
    valuation_date: date | None,
) -> Curve | None:
    """The factor on every name's hazard rate that reprices the index, fitted to each maturity in turn."""
    if not index_spreads:
        return None
    assert discount
    names, loss = survivors(credit_states, groups, None), 1 - conventional_recovery
    calendar = contract_calendar(currency or curve_currency)
    pillars = table_pillars("index_spreads", index_spreads, valuation_date, contract_time)
    times, factors = np.array([pillar.time for pillar in pillars]), list[float]()

    def fit(schedule: PremiumSchedule, value: float) -> float | None:
        def gap(factor: float) -> float:
            scale = Curve(times[: len(factors) + 1], np.array([*factors, factor]))
            rescaled = tuple(name._replace(survival=scaled(name.survival, scale)) for name in names)
            return clean_value(summed_legs(schedule, discount, rescaled), index_coupon) - value

        return non_negative_root(gap, 2.0, _HIGHEST_SCALE)

    for pillar in pillars:
        schedule = premium_schedule(valuation_date, pillar.key, QUOTED_MONTHS, calendar)
        spread = index_spreads[pillar.key] + level_bump(credit_states, groups, schedule, discount)
        quoted = name_legs(
            schedule, discount, flat_curve(schedule, discount, loss, spread, pillar.blame), loss
        )
        factor = fit(schedule, surviving(names) * clean_value(quoted, index_coupon))
        if factor is None:
            message = f"no scaling of the names gives a {pillar.key} index spread of {basis_points(spread)}"
            raise Fault(
                "no-fit", message, "check it against the shorter quotes and the names' spreads", pillar.blame
            )
        factors.append(factor)
    return Curve(times, np.array(factors))


@measure(Portfolio, PERCENT)
def index_factor(credit_states: CreditStates, groups: list[NameGroup]) -> float:
    """The share of the portfolio that has not defaulted."""
    sizes = [group.names * group.weight for group in groups]
    return sum(
        size for size, name in zip(sizes, credit_states, strict=True) if isinstance(name, Credit)
    ) / sum(sizes)

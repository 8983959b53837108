"""The legs of a swap on one name or many, and the flat curves on which it is quoted."""

from __future__ import annotations

from typing import NamedTuple

from credit_dsl.base.display import basis_points
from credit_dsl.base.errors import Fault
from credit_dsl.models.cds.swap_variants import continuous_annuity, period_end_legs
from credit_dsl.models.market.curves import Curve
from credit_dsl.models.market.premium import Legs, PremiumSchedule
from credit_dsl.models.numerics.roots import non_negative_root
from credit_dsl.pricing.legs.bootstrap import cds_legs
from credit_dsl.pricing.legs.credit import shifted

_TYPICAL_HAZARD, _HIGHEST_HAZARD = 0.02, 1e4


class ReferenceEntity(NamedTuple):
    """A name that a swap protects against, and that has not defaulted."""

    # Its share of the swap's notional, and the fraction of that share that is paid on its default.
    weight: float
    loss: float
    survival: Curve
    rate_shift: Curve | None = None


def name_legs(schedule: PremiumSchedule, discount: Curve, survival: Curve, loss: float) -> Legs:
    legs = cds_legs(schedule, discount, survival, loss)
    if schedule.continuous and len(schedule.periods):
        return legs._replace(annuity=continuous_annuity(schedule, discount, survival))
    if schedule.settled_at_end and len(schedule.periods):
        unit, annuity = period_end_legs(schedule, discount, survival)
        return legs._replace(protection=loss * unit, annuity=annuity)
    return legs


def summed_legs(schedule: PremiumSchedule, discount: Curve, names: tuple[ReferenceEntity, ...]) -> Legs:
    protection = annuity = 0.0
    for name in names:
        legs = name_legs(schedule, shifted(discount, name.rate_shift), name.survival, name.loss)
        protection += name.weight * legs.protection
        annuity += name.weight * legs.annuity
    accrued = surviving(names) * schedule.accrued
    return Legs(protection, annuity, accrued, float(discount.value(schedule.settlement)))


def surviving(names: tuple[ReferenceEntity, ...]) -> float:
    """The share of the swap's notional that is on these names."""
    return sum((name.weight for name in names), 0.0)


def clean_value(legs: Legs, coupon: float) -> float:
    """The clean value to the protection buyer, on the valuation date."""
    return legs.protection - coupon * legs.clean_annuity


def flat_hazard(
    schedule: PremiumSchedule, discount: Curve, loss: float, coupon: float, value: float = 0.0
) -> float | None:
    """The constant hazard rate at which a contract has this clean value to the buyer. None if there is none.

    The market converts between quoted spreads and upfronts on this flat curve.
    """

    def gap(hazard: float) -> float:
        return clean_value(name_legs(schedule, discount, Curve.flat(hazard), loss), coupon) - value

    return non_negative_root(gap, _TYPICAL_HAZARD, _HIGHEST_HAZARD)


def flat_curve(
    schedule: PremiumSchedule, discount: Curve, loss: float, spread: float, *blame: object
) -> Curve:
    """The flat survival curve on which this is the par spread."""
    if (hazard := flat_hazard(schedule, discount, loss, spread)) is None:
        message = f"no hazard rate gives a spread of {basis_points(spread)}"
        raise Fault("no-fit", message, "check its unit; cs01 needs it to be at least 0.5bp", *blame)
    return Curve.flat(hazard)


def flat_spread(
    schedule: PremiumSchedule, discount: Curve, loss: float, coupon: float, value: float, *blame: object
) -> float:
    """The par spread of the flat curve on which the contract has this clean value."""

    def legs_at(hazard: float) -> Legs:
        return name_legs(schedule, discount, Curve.flat(hazard), loss)

    if not len(schedule.periods) or loss == 0:
        message = "no protection is left to buy, so there is no quoted spread"
        raise Fault("undefined", message, "check maturity and recovery", "maturity")
    hazard = flat_hazard(schedule, discount, loss, coupon, value)
    if hazard is None or (legs := legs_at(hazard)).clean_annuity <= 0:
        ends = (legs_at(each) for each in (_HIGHEST_HAZARD, 0.0))
        low, high = (1 - clean_value(each, coupon) / each.settlement_discount for each in ends)
        hint = f"with this coupon and recovery, prices run from {low:.2%} to {high:.2%}"
        raise Fault("no-fit", "no flat curve gives this price", hint, *blame)
    return legs.protection / legs.clean_annuity

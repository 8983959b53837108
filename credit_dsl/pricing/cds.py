"""A single-name CDS."""

from __future__ import annotations

from typing import Annotated

from credit_dsl.errors import Fault
from credit_dsl.models.premium import Legs, Schedule
from credit_dsl.pricing.covered import Covered, clean_value, flat_spread, name_legs
from credit_dsl.pricing.credit import Credit, Defaulted, shifted
from credit_dsl.pricing.default_swaps import settlement_now
from credit_dsl.pricing.risk import market_risks
from credit_dsl.pricing.swaps import Discount, holder_sign
from credit_dsl.pricing.swaps import par_spread as spread_of
from credit_dsl.schema.members import From, measure, step
from credit_dsl.terms.conventions import Protection
from credit_dsl.terms.swaps import Cds
from credit_dsl.units import BASIS_POINTS, MONEY, PERCENT

Reference = Annotated[Credit, From("reference.credit")]
Standing = Annotated[Credit | Defaulted, From("reference.joint_standing")]


def default_payment(reference: Credit | Defaulted, payout: float | None) -> float:
    return payout or 1 - (reference.final_price if isinstance(reference, Defaulted) else reference.recovery)


@step(Cds)
def covered(reference: Standing, payout: float | None) -> tuple[Covered, ...]:
    if isinstance(reference, Defaulted):
        return ()
    return (Covered(1.0, default_payment(reference, payout), reference.survival, reference.rate_shift),)


@step(Cds)
def legs(reference: Standing, payout: float | None, schedule: Schedule, discount: Discount) -> Legs:
    if isinstance(reference, Credit):
        survival, recovery, shift = reference
        return name_legs(schedule, shifted(discount, shift), survival, payout or 1 - recovery.rate)
    loss = default_payment(reference, payout)
    # The default is settled today, with the premium accrued so far.
    owed = schedule.accrued if schedule.accrual_rate else 0.0
    return Legs(loss if schedule.covers_today else 0.0, owed, owed, 1.0)


def _refuse_defaulted(reference: Credit | Defaulted) -> None:
    if isinstance(reference, Defaulted):
        raise Fault("defaulted", "the name has defaulted, so the swap has no spread", "read pv", "reference")


@measure(Cds, BASIS_POINTS, headline=True)
def par_spread(reference: Standing, legs: Legs) -> float:
    """The running coupon at which no upfront is due."""
    _refuse_defaulted(reference)
    return spread_of(legs)


@measure(Cds, BASIS_POINTS)
def quoted_spread(
    reference: Standing,
    convention: Annotated[float | None, From("reference.conventional_recovery")],
    payout: float | None,
    legs: Legs,
    schedule: Schedule,
    discount: Discount,
    coupon: float,
) -> float:
    """The par spread of the flat curve that gives the same upfront."""
    _refuse_defaulted(reference)
    loss = default_payment(reference, payout) if payout or convention is None else 1 - convention
    return flat_spread(schedule, discount, loss, coupon, clean_value(legs, coupon), "reference")


@measure(Cds, PERCENT)
def price(upfront: float, notional: float) -> float:
    """100% less the upfront, as a share of notional."""
    return 1 - upfront / notional


@measure(Cds, MONEY)
def jump_to_default(
    reference: Standing,
    payout: float | None,
    schedule: Schedule,
    pv: float,
    coupon: float,
    notional: float,
    protection: Protection,
) -> float:
    """The holder's value if the name defaults now, accrued premium included, less pv."""
    if isinstance(reference, Defaulted):
        return 0.0
    settled = settlement_now(schedule, default_payment(reference, payout), coupon)
    return holder_sign(protection) * notional * settled - pv + 0.0


market_risks(Cds, ("reference",), headline=True)

"""A single-name CDS."""

from __future__ import annotations

from typing import Annotated

from credit_dsl.base.errors import Fault
from credit_dsl.base.units import BASIS_POINTS, MONEY, PERCENT
from credit_dsl.models.market.premium import Legs, PremiumSchedule
from credit_dsl.pricing.cds.credit_swaps import holder_sign
from credit_dsl.pricing.cds.credit_swaps import par_spread as spread_of
from credit_dsl.pricing.cds.default_swaps import settlement_now
from credit_dsl.pricing.legs.cds_legs import ReferenceEntity, clean_value, flat_spread, name_legs
from credit_dsl.pricing.legs.credit import Credit, CreditState, Defaulted, shifted
from credit_dsl.pricing.legs.discounting import Discount
from credit_dsl.pricing.market.risk import market_risks
from credit_dsl.schema.members import From, measure, step
from credit_dsl.terms.cds.swaps import Cds
from credit_dsl.terms.conventions import Protection

Reference = Annotated[Credit, From("reference.credit")]
ReferenceState = Annotated[CreditState, From("reference.rate_correlated_state")]


def default_payment(reference: CreditState, payout: float | None) -> float:
    return payout or 1 - (reference.final_price if isinstance(reference, Defaulted) else reference.recovery)


@step(Cds)
def reference_entities(reference: ReferenceState, payout: float | None) -> tuple[ReferenceEntity, ...]:
    if isinstance(reference, Defaulted):
        return ()
    return (
        ReferenceEntity(1.0, default_payment(reference, payout), reference.survival, reference.rate_shift),
    )


@step(Cds)
def legs(
    reference: ReferenceState, payout: float | None, schedule: PremiumSchedule, discount: Discount
) -> Legs:
    if isinstance(reference, Credit):
        survival, recovery, shift = reference
        return name_legs(schedule, shifted(discount, shift), survival, payout or 1 - recovery.rate)
    loss = default_payment(reference, payout)
    # The default is settled today, with the premium accrued so far.
    owed = schedule.accrued if schedule.accrual_rate else 0.0
    return Legs(loss if schedule.covers_today else 0.0, owed, owed, 1.0)


def _refuse_defaulted(reference: CreditState) -> None:
    if isinstance(reference, Defaulted):
        raise Fault("defaulted", "the name has defaulted, so the swap has no spread", "read pv", "reference")


@measure(Cds, BASIS_POINTS, headline=True)
def par_spread(reference: ReferenceState, legs: Legs) -> float:
    """The running coupon at which no upfront is due."""
    _refuse_defaulted(reference)
    return spread_of(legs)


@measure(Cds, BASIS_POINTS)
def quoted_spread(
    reference: ReferenceState,
    convention: Annotated[float | None, From("reference.conventional_recovery")],
    payout: float | None,
    legs: Legs,
    schedule: PremiumSchedule,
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
    reference: ReferenceState,
    payout: float | None,
    schedule: PremiumSchedule,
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

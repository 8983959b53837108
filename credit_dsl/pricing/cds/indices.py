"""A CDS on an index: worth the sum of its names, or what the market quotes."""

from __future__ import annotations

from typing import Annotated

from credit_dsl.base.errors import Fault
from credit_dsl.base.units import BASIS_POINTS, MONEY, PERCENT
from credit_dsl.models.market.curves import Curve
from credit_dsl.models.market.premium import Legs, PremiumSchedule
from credit_dsl.pricing.cds import credit_swaps
from credit_dsl.pricing.cds.credit_swaps import holder_sign
from credit_dsl.pricing.cds.default_swaps import settlement_now
from credit_dsl.pricing.cds.index_basis import level_bump, survivors
from credit_dsl.pricing.cds.index_risk import portfolio_risks
from credit_dsl.pricing.legs.cds_legs import (
    ReferenceEntity,
    clean_value,
    flat_curve,
    flat_spread,
    summed_legs,
    surviving,
)
from credit_dsl.pricing.legs.credit import Credit
from credit_dsl.pricing.legs.discounting import Discount
from credit_dsl.pricing.market.portfolios import CreditStates, IssuerPaths, NameGroup
from credit_dsl.schema.members import From, measure, step
from credit_dsl.terms.cds.swaps import CdsIndex
from credit_dsl.terms.conventions import Protection
from credit_dsl.terms.market.issuers import IssuerPath

Survivors = Annotated[tuple[ReferenceEntity, ...], From("portfolio.survivors")]
ConventionalRecovery = Annotated[float, From("portfolio.conventional_recovery")]


@measure(CdsIndex, PERCENT)
def index_factor(factor: Annotated[float, From("portfolio.index_factor")]) -> float:
    """The share of the original notional that has not defaulted."""
    return factor


@step(CdsIndex)
def level(
    quoted_spread: float | None,
    price: float | None,
    credit_states: Annotated[CreditStates, From("portfolio.credit_states")],
    groups: Annotated[list[NameGroup], From("portfolio.groups")],
    schedule: PremiumSchedule,
    discount: Discount,
    recovery: ConventionalRecovery,
    coupon: float,
) -> float | None:
    """The market's quoted spread, if the terms give one or a price."""
    if price is not None and len(schedule.periods):
        value = (1 - price) * float(discount.value(schedule.settlement))
        quoted_spread = flat_spread(schedule, discount, 1 - recovery, coupon, value, "price")
    return (
        None
        if quoted_spread is None
        else quoted_spread + level_bump(credit_states, groups, schedule, discount)
    )


@step(CdsIndex)
def reference_entities(
    level: float | None,
    names: Survivors,
    schedule: PremiumSchedule,
    discount: Discount,
    recovery: ConventionalRecovery,
) -> tuple[ReferenceEntity, ...]:
    """A quoted index is priced as one name on a flat curve."""
    if level is None or not names:
        return names
    curve = flat_curve(schedule, discount, 1 - recovery, level, "quoted_spread", "price")
    return (ReferenceEntity(surviving(names), 1 - recovery, curve),)


@step(CdsIndex)
def legs(
    reference_entities: tuple[ReferenceEntity, ...], schedule: PremiumSchedule, discount: Discount
) -> Legs:
    return summed_legs(schedule, discount, reference_entities)


@step(CdsIndex)
def intrinsic_legs(names: Survivors, schedule: PremiumSchedule, discount: Discount) -> Legs:
    return summed_legs(schedule, discount, names)


@measure(CdsIndex, MONEY)
def accrued(schedule: PremiumSchedule, index_factor: float, coupon: float, notional: float) -> float:
    """The premium accrued up to step-in on the surviving names. Never negative."""
    return credit_swaps.accrued(schedule, coupon, notional * index_factor)


@measure(CdsIndex, MONEY)
def intrinsic_value(intrinsic_legs: Legs, coupon: float, notional: float, protection: Protection) -> float:
    """The holder's dirty value as the sum of a CDS on each surviving name."""
    return credit_swaps.pv(intrinsic_legs, coupon, notional, protection)


@measure(CdsIndex, BASIS_POINTS)
def intrinsic_spread(intrinsic_legs: Legs) -> float:
    """The names' summed protection over their summed clean annuity."""
    return credit_swaps.par_spread(intrinsic_legs)


def _per_survivor(legs: Legs, coupon: float, factor: float) -> float:
    if not factor:
        raise Fault(
            "defaulted", "every name has defaulted, so the index has no level", "read pv", "portfolio"
        )
    return clean_value(legs, coupon) / factor


@measure(CdsIndex, PERCENT)
def price(legs: Legs, coupon: float, index_factor: float) -> float:
    """100% less the upfront, as a share of the surviving notional."""
    return 1 - _per_survivor(legs, coupon, index_factor) / legs.settlement_discount


@measure(CdsIndex, BASIS_POINTS)
def quoted_spread(
    legs: Legs,
    schedule: PremiumSchedule,
    discount: Discount,
    recovery: ConventionalRecovery,
    coupon: float,
    index_factor: float,
) -> float:
    """The par spread of the flat curve that gives the same upfront."""
    value = _per_survivor(legs, coupon, index_factor)
    return flat_spread(schedule, discount, 1 - recovery, coupon, value, "portfolio")


@measure(CdsIndex, BASIS_POINTS)
def basis(
    level: float | None,
    intrinsic_legs: Legs,
    schedule: PremiumSchedule,
    discount: Discount,
    recovery: ConventionalRecovery,
    coupon: float,
    index_factor: float,
) -> float:
    """The market's quoted spread, less the quoted spread that the intrinsic value comes to."""
    intrinsic = quoted_spread(intrinsic_legs, schedule, discount, recovery, coupon, index_factor)
    if level is None:
        raise Fault(
            "undefined", "the index has no market level, so no basis", "give it quoted_spread or price"
        )
    return level - intrinsic


@measure(CdsIndex, MONEY)
def jump_to_default(
    terms: CdsIndex,
    level: float | None,
    paths: IssuerPaths,
    credit_states: Annotated[CreditStates, From("portfolio.credit_states")],
    groups: Annotated[list[NameGroup], From("portfolio.groups")],
    scale: Annotated[Curve | None, From("portfolio.hazard_scale")],
    reference_entities: tuple[ReferenceEntity, ...],
    schedule: PremiumSchedule,
    discount: Discount,
    *,
    issuer: IssuerPath,
) -> float:
    """The change in the holder's value if one name defaults now, accrued premium included."""
    if issuer not in paths:
        raise Fault("unknown-entry", f"{issuer} is not in the index", "name one of its portfolio's issuers")
    credit_state = credit_states[paths.index(issuer)]
    if not isinstance(credit_state, Credit):
        return 0.0
    weight = sum(group.weight for path, group in zip(paths, groups, strict=True) if path == issuer)
    (name,) = survivors((credit_state,), [NameGroup(1, weight)], scale)
    # A quoted index keeps its level, so it loses the name's share of its value.
    lost = summed_legs(
        schedule, discount, (name if level is None else reference_entities[0]._replace(weight=weight),)
    )
    settled = holder_sign(terms.protection) * weight * settlement_now(schedule, name.loss, terms.coupon)
    return terms.notional * (settled - credit_swaps.pv(lost, terms.coupon, 1.0, terms.protection)) + 0.0


portfolio_risks(CdsIndex, headline=True)

"""The risks of a tranche or basket, beyond cs01. Base correlations are held where they are."""

from __future__ import annotations

import math
from typing import Annotated, Any

from attrs import evolve

from credit_dsl.base.errors import Fault
from credit_dsl.base.units import BASIS_POINT, MONEY, NUMBER
from credit_dsl.models.dependence.base import Model
from credit_dsl.models.market.curves import Curve
from credit_dsl.models.market.premium import TO, PremiumSchedule
from credit_dsl.models.tranches.writedowns import Writedowns, legs_of
from credit_dsl.pricing.cds import credit_swaps
from credit_dsl.pricing.cds.index_risk import bump_spreads_and_level
from credit_dsl.pricing.legs.cds_legs import ReferenceEntity, summed_legs
from credit_dsl.pricing.legs.discounting import Discount
from credit_dsl.pricing.market.portfolios import IssuerPaths
from credit_dsl.pricing.market.risk import PORTFOLIO_ISSUERS
from credit_dsl.pricing.tranches.repricing import Repricer
from credit_dsl.pricing.tranches.seasoning import Surviving
from credit_dsl.pricing.tranches.tranche_loss import BasePair, TrancheLoss
from credit_dsl.schema.kinds import kind_of
from credit_dsl.schema.members import Bump, From, measure, members_of, sensitivity
from credit_dsl.terms.conventions import Protection
from credit_dsl.terms.market.issuers import IssuerPath
from credit_dsl.terms.tranches.loss_swaps import PortfolioSwap

_POINT = 0.01


@measure(PortfolioSwap, MONEY)
def index_pv(
    names: Annotated[tuple[ReferenceEntity, ...], From("portfolio.survivors")],
    coupon: Annotated[float, From("portfolio.index_coupon")],
    schedule: PremiumSchedule,
    discount: Discount,
    notional: float,
    protection: Protection,
) -> float:
    """The pv of the index on the same portfolio, with this side, notional and dates, at its index_coupon."""
    return credit_swaps.pv(summed_legs(schedule, discount, names), coupon, notional, protection)


sensitivity(
    PortfolioSwap,
    "index_cs01",
    MONEY,
    Bump("index_pv", tuple(f"{each}.curve" for each in PORTFOLIO_ISSUERS), BASIS_POINT),
)(bump_spreads_and_level)


@measure(PortfolioSwap, NUMBER)
def hedge_ratio(cs01: float, index_cs01: float) -> float:
    """The notional of the index that has the same cs01, for each unit of this notional."""
    if not index_cs01:
        raise Fault(
            "undefined", "the index has no spread risk left to hedge with", "check maturity", "maturity"
        )
    return cs01 / index_cs01


def _with_correlation(terms: Any, shift: float) -> tuple[Model, float]:
    """The model with its correlation bumped, and the size of the bump once kept within 0% and 100%.

    `terms` may be of any kind that has a `correlation` or a `loading`, so its fields are found by name.
    """
    old, loading = getattr(terms, "correlation", None), getattr(terms, "loading", None)
    old = loading**2 if isinstance(loading, int | float) else old
    build = members_of(kind_of(type(terms)).cls)["dependence"]
    if not isinstance(old, int | float) or not all(
        n == "terms" or hasattr(terms, n) for n in build.dependencies
    ):
        message = f"this {kind_of(type(terms)).name} has no single correlation to move"
        raise Fault("undefined", message, "move its parameters with under { ... }", "model")
    new = min(max(old + shift, 0.0), 1.0)
    bumped = evolve(terms, **({"correlation": new} if loading is None else {"loading": math.sqrt(new)}))
    return build(
        *(
            bumped if dependency == "terms" else getattr(bumped, dependency)
            for dependency in build.dependencies
        )
    ), new - old


@measure(PortfolioSwap, MONEY)
def correlation01(repricer: Repricer, pool: Surviving, terms: PortfolioSwap, pricing_model: Model) -> float:
    """The change in pv for one point of correlation: half a point each way, or as far as there is room."""
    if isinstance(pricing_model, BasePair):
        ends = pricing_model.lower, pricing_model.upper
        shifts = min(_POINT / 2, 1 - max(ends)), -min(_POINT / 2, min(ends))
        sides: list[tuple[Model, float]] = [
            (BasePair(ends[0] + each, ends[1] + each), each) for each in shifts
        ]
    else:
        sides = [_with_correlation(terms.model, shift) for shift in (_POINT / 2, -_POINT / 2)]
    (up, rise), (down, fall) = sides
    if rise == fall:
        raise Fault("undefined", "correlations of 0% and 100% cannot move together", "check them", "model")
    return (repricer.pv(pool, up) - repricer.pv(pool, down)) * _POINT / (rise - fall)


def _bump_yearly_probability(curve: Curve, years: float, shift: float) -> Curve:
    yearly = -math.expm1(-curve.integral(years) / years)
    if not yearly or not -1e-12 <= yearly + shift < 1:
        message = (
            "default01 moves each name's yearly default probability by 10bp, and one has no room to move"
        )
        raise Fault("out-of-range", message, "keep each between 10bp and 99.9%", "portfolio")
    return Curve(curve.times, curve.rates * math.log1p(-max(yearly + shift, 0.0)) / math.log1p(-yearly))


@measure(PortfolioSwap, MONEY)
def default01(repricer: Repricer, pool: Surviving, pricing_model: Model) -> float:
    """The change in pv for 1bp on every name's yearly default probability, from 10bp up and down."""
    if not len(repricer.schedule.periods):
        return 0.0
    years, names = repricer.schedule.periods[-1, TO], list(zip(pool.places, pool.names.credits, strict=True))
    up, down = (
        pool.with_curves(
            {place: _bump_yearly_probability(each.survival, years, shift) for place, each in names}
        )
        for shift in (10 * BASIS_POINT, -10 * BASIS_POINT)
    )
    return (repricer.pv(up, pricing_model) - repricer.pv(down, pricing_model)) / 20


@measure(PortfolioSwap, MONEY)
def jump_to_default(
    repricer: Repricer,
    pool: Surviving,
    pricing_model: Model,
    writedowns: Writedowns,
    pv: float,
    paths: IssuerPaths,
    *,
    issuer: IssuerPath,
) -> float:
    """The change in the holder's value if one name defaults now, accrued premium included."""
    if issuer not in paths:
        raise Fault("unknown-entry", f"{issuer} is not in the portfolio", "name one of its issuers")
    credits = {n: each for n, each in zip(pool.places, pool.names.credits, strict=True) if paths[n] == issuer}
    if not credits or not len(repricer.schedule.periods):
        return 0.0
    for place in credits:
        pool = pool.after_default(place)
    after = repricer.writedowns(pool, pricing_model)
    written_down = writedowns.factor - after.factor
    if isinstance(repricer.payoff, TrancheLoss):
        paid = after.past_loss - writedowns.past_loss
    else:
        paid = written_down * (1 - next(iter(credits.values())).recovery)
    settled = repricer.size * (paid - written_down * repricer.coupon * repricer.schedule.accrued)
    return settled + repricer.value(legs_of(after, repricer.schedule, repricer.discount)) - pv + 0.0

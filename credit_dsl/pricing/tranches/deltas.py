"""The spread risk of a tranche or basket, issuer by issuer."""

from __future__ import annotations

import functools
from typing import Annotated

import numpy as np

from credit_dsl.base.cashflows import Cashflows
from credit_dsl.base.units import BASIS_POINT, FLOWS, MONEY, TEXT
from credit_dsl.models.dependence.base import Model
from credit_dsl.models.dependence.copulas.factor_copula import OneFactorGaussian
from credit_dsl.models.market.curves import Curve
from credit_dsl.models.market.premium import TO
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.models.tranches.deltas import tranche_loss_changes
from credit_dsl.models.tranches.writedowns import leg_weights
from credit_dsl.pricing.cds import credit_swaps
from credit_dsl.pricing.cds.index_risk import bump_spreads_and_level
from credit_dsl.pricing.dependence.constituents import first_random_recovery
from credit_dsl.pricing.legs.cds_legs import name_legs
from credit_dsl.pricing.legs.credit import Credit
from credit_dsl.pricing.market.issuer_quotes import QuoteSource
from credit_dsl.pricing.market.portfolios import CreditStates, IssuerPaths
from credit_dsl.pricing.tranches.repricing import Repricer
from credit_dsl.pricing.tranches.seasoning import Rebuilder, Surviving, SurvivingPortfolio
from credit_dsl.pricing.tranches.tranche_loss import BasePair, TrancheLoss
from credit_dsl.schema.members import From, measure, step
from credit_dsl.terms.market.portfolios import Portfolio
from credit_dsl.terms.tranches.loss_swaps import PortfolioSwap

Sources = tuple[QuoteSource, ...]
Curves = dict[int, Curve]

# With few issuers, repricing is as quick. With many names, the one pass needs too much memory.
_FEWEST_FOR_ONE_PASS, _MOST_FOR_ONE_PASS = 4, 2000


@step(Portfolio)
def quote_sources(
    rows: Annotated[Sources, From("rows.quote_source")],
    issuers: Annotated[Sources | None, From("issuers.quote_source")],
    holdings: Annotated[Sources, From("holdings.issuer.quote_source")],
    each: Annotated[QuoteSource | None, From("each.quote_source")],
) -> Sources:
    return (each,) if each else rows or issuers or holdings


def _in_one_pass(
    repricer: Repricer, tranche: TrancheLoss, pair: BasePair, pools: list[SurvivingPortfolio]
) -> list[float]:
    """Each group's cs01, from one pass of the recursion.

    `pools` holds the portfolio unbumped, with every name bumped up, and with every name bumped down.
    """
    names, up, down = (each.names.at(repricer.schedule.periods[:, TO]) for each in pools)
    (low, high), losses = tranche.points(pools[0]), names.loss_amounts

    def between(amounts: Floats, bottom: float, top: float, at_bottom: float, at_top: float) -> Floats:
        changes = functools.partial(tranche_loss_changes, names, up, down, amounts)
        if at_bottom == at_top:
            return changes(at_top, bottom, top)
        return changes(at_top, 0.0, top) - changes(at_bottom, 0.0, bottom)

    lost = written_down = between(losses, low, high, pair.lower, pair.upper)
    if tranche.amortises:
        written_down = lost + between(names.weights - losses, 1 - high, 1 - low, pair.upper, pair.lower)
    per_loss, per_outstanding = leg_weights(repricer.schedule, repricer.discount)
    scale = repricer.size * tranche.factor(pools[0]) / (high - low)
    found: list[float] = (
        scale * (per_loss @ lost + repricer.coupon * per_outstanding @ written_down) + 0.0
    ).tolist()
    return found


@measure(PortfolioSwap, FLOWS)
def deltas(
    repricer: Repricer,
    pool: Surviving,
    pricing_model: Model,
    paths: IssuerPaths,
    credit_states: Annotated[CreditStates, From("portfolio.credit_states")],
    sources: Annotated[Sources, From("portfolio.quote_sources")],
    rebuild: Annotated[Rebuilder, From("portfolio.rebuilder")],
) -> Cashflows:
    """Each living issuer's cs01, and the notional of a CDS on it that has the same."""
    schedule, discount, tranche = repricer.schedule, repricer.discount, repricer.payoff
    surviving = {n: each for n, each in enumerate(credit_states) if isinstance(each, Credit)}
    places: dict[str, list[int]] = {}
    for place in surviving if len(schedule.periods) else ():
        places.setdefault(paths[place], []).append(place)

    def bumped(place: int, shift: float) -> Curve:
        curve = bump_spreads_and_level(
            surviving[place].survival, shift, sources[place], discount, issuer=paths[place]
        )
        assert curve is not None, "a surviving name has a curve"
        return curve

    def value(side: Curves, held: list[int]) -> float:
        names = (
            surviving[n]._replace(survival=side[n]) if n in held else each
            for n, each in enumerate(credit_states)
        )
        return repricer.pv(rebuild(tuple(names)), pricing_model)

    sides = [
        {place: bumped(place, shift) for place in surviving} for shift in (BASIS_POINT / 2, -BASIS_POINT / 2)
    ]
    if isinstance(pricing_model, OneFactorGaussian):
        pair: Model = BasePair(pricing_model.correlation, pricing_model.correlation)
    else:
        pair = pricing_model
    count = sum(group.names for group in pool.names.groups)
    suits = (
        len(places) >= _FEWEST_FOR_ONE_PASS
        and count <= _MOST_FOR_ONE_PASS
        and not first_random_recovery(pool.names)
    )
    if (
        suits
        and not rebuild.index_spreads
        and isinstance(pair, BasePair)
        and isinstance(tranche, TrancheLoss)
        and tranche.factor(pool)
    ):
        by_group = _in_one_pass(repricer, tranche, pair, [pool, *map(pool.with_curves, sides)])
        by_place = dict(zip(pool.places, by_group, strict=True))
        changes = [sum(by_place[n] for n in held) for held in places.values()]
    else:
        changes = [value(sides[0], held) - value(sides[1], held) for held in places.values()]

    def cds_cs01(place: int) -> float:
        """The cs01 of bought protection on one name, for a notional of 1, struck at par."""
        base, up, down = (
            name_legs(schedule, discount, curve, 1 - surviving[place].recovery)
            for curve in (surviving[place].survival, sides[0][place], sides[1][place])
        )
        return up.protection - down.protection - credit_swaps.par_spread(base) * (up.annuity - down.annuity)

    notionals = np.array(changes) / np.array([cds_cs01(held[0]) for held in places.values()])
    return Cashflows({"issuer": (TEXT, places), "cs01": (MONEY, changes), "cds_notional": (MONEY, notionals)})

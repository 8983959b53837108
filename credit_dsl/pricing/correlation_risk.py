"""The risks of a tranche or basket, beyond cs01. Base correlations are held where they are."""

from __future__ import annotations

import math
from typing import Annotated, Any

import numpy as np
from attrs import evolve

from credit_dsl.cashflows import Cashflows
from credit_dsl.errors import Fault
from credit_dsl.models.copulas import OneFactorGaussian
from credit_dsl.models.curves import Curve
from credit_dsl.models.deltas import capped_changes
from credit_dsl.models.dependence import Model
from credit_dsl.models.premium import TO, Schedule
from credit_dsl.models.swap_variants import scaled
from credit_dsl.models.writedowns import Writedowns, legs_of, loss_legs
from credit_dsl.pricing import swaps
from credit_dsl.pricing.covered import Covered, summed_legs
from credit_dsl.pricing.credit import Credit
from credit_dsl.pricing.index_risk import move_with_levels
from credit_dsl.pricing.issuer_quotes import Source
from credit_dsl.pricing.names import first_random_recovery
from credit_dsl.pricing.portfolios import Standings
from credit_dsl.pricing.repricing import Repricer
from credit_dsl.pricing.risk import PORTFOLIO_ISSUERS, move_spreads
from credit_dsl.pricing.seasoning import ItsRemaining, Remaining
from credit_dsl.pricing.slices import BasePair, Slice
from credit_dsl.schema.kinds import kind_of
from credit_dsl.schema.members import Bump, From, measure, members_of, sensitivity, step
from credit_dsl.terms.conventions import Protection
from credit_dsl.terms.issuers import IssuerPath
from credit_dsl.terms.portfolios import Portfolio
from credit_dsl.terms.swaps import PortfolioSwap
from credit_dsl.units import BASIS_POINT, FLOWS, MONEY, NUMBER, TEXT

Paths = Annotated[tuple[str, ...], From("portfolio.issuer_paths")]
Sources = tuple[Source, ...]
Curves = dict[int, Curve]

_POINT = 0.01
# With few issuers, repricing is as quick. With many names, the one pass needs too much memory.
_FEWEST_FOR_ONE_PASS, _MOST_FOR_ONE_PASS = 4, 2000


@measure(PortfolioSwap, MONEY)
def index_pv(
    names: Annotated[tuple[Covered, ...], From("portfolio.survivors")],
    coupon: Annotated[float, From("portfolio.index_coupon")],
    schedule: Schedule,
    discount: swaps.Discount,
    notional: float,
    protection: Protection,
) -> float:
    """The pv of the index on the same portfolio, with this side, notional and dates, at its index_coupon."""
    return swaps.pv(summed_legs(schedule, discount, names), coupon, notional, protection)


sensitivity(
    PortfolioSwap,
    "index_cs01",
    MONEY,
    Bump("index_pv", tuple(f"{each}.curve" for each in PORTFOLIO_ISSUERS), BASIS_POINT),
)(move_with_levels)


@measure(PortfolioSwap, NUMBER)
def hedge_ratio(cs01: float, index_cs01: float) -> float:
    """The notional of the index that has the same cs01, for each unit of this notional."""
    if not index_cs01:
        raise Fault(
            "undefined", "the index has no spread risk left to hedge with", "check maturity", "maturity"
        )
    return cs01 / index_cs01


def _with_correlation(terms: Any, shift: float) -> tuple[Model, float]:
    """The model with its correlation moved, and how far it could go."""
    old, loading = getattr(terms, "correlation", None), getattr(terms, "loading", None)
    old = loading**2 if isinstance(loading, int | float) else old
    build = members_of(kind_of(type(terms)).cls)["dependence"]
    if not isinstance(old, int | float) or not all(n == "terms" or hasattr(terms, n) for n in build.needs):
        message = f"this {kind_of(type(terms)).name} has no single correlation to move"
        raise Fault("undefined", message, "move its parameters with under { ... }", "model")
    new = min(max(old + shift, 0.0), 1.0)
    moved = evolve(terms, **({"correlation": new} if loading is None else {"loading": math.sqrt(new)}))
    return build(*(moved if need == "terms" else getattr(moved, need) for need in build.needs)), new - old


@measure(PortfolioSwap, MONEY)
def correlation01(repricer: Repricer, pool: ItsRemaining, terms: PortfolioSwap, own_model: Model) -> float:
    """The change in pv for one point of correlation: half a point each way, or as far as there is room."""
    if isinstance(own_model, BasePair):
        ends = own_model.lower, own_model.upper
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


def _yearly_moved(curve: Curve, years: float, shift: float) -> Curve:
    yearly = -math.expm1(-curve.integral(years) / years)
    if not yearly or not -1e-12 <= yearly + shift < 1:
        message = (
            "default01 moves each name's yearly default probability by 10bp, and one has no room to move"
        )
        raise Fault("out-of-range", message, "keep each between 10bp and 99.9%", "portfolio")
    return Curve(curve.times, curve.rates * math.log1p(-max(yearly + shift, 0.0)) / math.log1p(-yearly))


@measure(PortfolioSwap, MONEY)
def default01(repricer: Repricer, pool: ItsRemaining, own_model: Model) -> float:
    """The change in pv for 1bp on every name's yearly default probability, from 10bp up and down."""
    if not len(repricer.schedule.periods):
        return 0.0
    years, names = repricer.schedule.periods[-1, TO], list(zip(pool.places, pool.names.credits, strict=True))
    up, down = (
        pool.with_curves({place: _yearly_moved(each.survival, years, shift) for place, each in names})
        for shift in (10 * BASIS_POINT, -10 * BASIS_POINT)
    )
    return (repricer.pv(up, own_model) - repricer.pv(down, own_model)) / 20


@measure(PortfolioSwap, MONEY)
def jump_to_default(
    repricer: Repricer,
    pool: ItsRemaining,
    own_model: Model,
    writedowns: Writedowns,
    pv: float,
    paths: Paths,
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
    after = repricer.writedowns(pool, own_model)
    gone = writedowns.factor - after.factor
    if isinstance(repricer.payoff, Slice):
        paid = after.past_loss - writedowns.past_loss
    else:
        paid = gone * (1 - next(iter(credits.values())).recovery)
    settled = repricer.size * (paid - gone * repricer.coupon * repricer.schedule.accrued)
    return settled + repricer.value(legs_of(after, repricer.schedule, repricer.discount)) - pv + 0.0


@step(Portfolio)
def quote_sources(
    rows: Annotated[Sources, From("rows.quote_source")],
    issuers: Annotated[Sources | None, From("issuers.quote_source")],
    holdings: Annotated[Sources, From("holdings.issuer.quote_source")],
    each: Annotated[Source | None, From("each.quote_source")],
) -> Sources:
    return (each,) if each else rows or issuers or holdings


def _in_one_pass(repricer: Repricer, piece: Slice, pair: BasePair, pools: list[Remaining]) -> list[float]:
    """Each group's cs01. `pools` are the names as they are, all moved up and all moved down."""
    names, up, down = (each.names.at(repricer.schedule.periods[:, TO]) for each in pools)
    (low, high), losses = piece.points(pools[0]), names.weights * (1 - names.recoveries)

    def capped(amounts: Any, correlation: float, cap: float) -> Any:
        return capped_changes(names, up, down, amounts, correlation, cap)

    lost = gone = capped(losses, pair.upper, high) - capped(losses, pair.lower, low)
    if piece.amortises:
        recovered = names.weights - losses
        gone = lost + capped(recovered, pair.lower, 1 - low) - capped(recovered, pair.upper, 1 - high)
    scale = piece.factor(pools[0]) / (high - low)
    changes = zip(scale * lost.T, -scale * gone.T, strict=True)
    return [repricer.value(loss_legs(*each, 0.0, repricer.schedule, repricer.discount)) for each in changes]


@measure(PortfolioSwap, FLOWS)
def deltas(
    repricer: Repricer,
    pool: ItsRemaining,
    own_model: Model,
    paths: Paths,
    standings: Annotated[Standings, From("portfolio.standings")],
    sources: Annotated[Sources, From("portfolio.quote_sources")],
    scale: Annotated[Curve | None, From("portfolio.hazard_scale")],
) -> Cashflows:
    """Each living issuer's cs01, and the notional of a CDS on it that has the same."""
    schedule, discount, piece = repricer.schedule, repricer.discount, repricer.payoff
    living = {n: each for n, each in enumerate(standings) if isinstance(each, Credit)}
    places: dict[str, list[int]] = {}
    for place in living if len(schedule.periods) else ():
        places.setdefault(paths[place], []).append(place)

    def moved(shift: float) -> Curves:
        curves = {n: move_spreads(each.survival, shift, sources[n], discount) for n, each in living.items()}
        return {n: curve for n, curve in curves.items() if curve}

    own = moved(BASIS_POINT / 2), moved(-BASIS_POINT / 2)
    sides = [{n: scaled(curve, scale) if scale else curve for n, curve in side.items()} for side in own]
    if isinstance(own_model, OneFactorGaussian):
        pair: Model = BasePair(own_model.correlation, own_model.correlation)
    else:
        pair = own_model
    count = sum(group.names for group in pool.names.groups)
    suits = (
        len(places) >= _FEWEST_FOR_ONE_PASS
        and count <= _MOST_FOR_ONE_PASS
        and not first_random_recovery(pool.names)
    )
    if suits and isinstance(pair, BasePair) and isinstance(piece, Slice) and piece.factor(pool):
        by_group = _in_one_pass(repricer, piece, pair, [pool, *map(pool.with_curves, sides)])
        by_place = dict(zip(pool.places, by_group, strict=True))
        changes = [sum(by_place[n] for n in held) for held in places.values()]
    else:
        changes = []
        for held in places.values():
            up, down = (
                repricer.pv(pool.with_curves({n: side[n] for n in held}), own_model) for side in sides
            )
            changes.append(up - down)

    def cds_cs01(place: int) -> float:
        """Of a bought CDS for a notional of 1, struck at par."""
        base, up, down = (
            summed_legs(schedule, discount, (Covered(1.0, 1 - living[place].recovery, curve),))
            for curve in (living[place].survival, own[0][place], own[1][place])
        )
        return up.protection - down.protection - swaps.par_spread(base) * (up.annuity - down.annuity)

    notionals = np.array(changes) / np.array([cds_cs01(held[0]) for held in places.values()])
    return Cashflows({"issuer": (TEXT, places), "cs01": (MONEY, changes), "cds_notional": (MONEY, notionals)})

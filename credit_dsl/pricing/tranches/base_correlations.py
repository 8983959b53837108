"""Base correlations: bootstrapped from quotes, and mapped to another portfolio."""

from __future__ import annotations

from datetime import date
from itertools import pairwise
from typing import Annotated

from credit_dsl.base.display import percent
from credit_dsl.base.errors import Fault
from credit_dsl.base.units import PERCENT, Tenor
from credit_dsl.dates.standard_cds import contract_calendar
from credit_dsl.models.market.curves import Curve
from credit_dsl.models.market.premium import TO, Legs, PremiumSchedule
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.models.numerics.roots import clamped_root
from credit_dsl.models.tranches.writedowns import legs_of
from credit_dsl.pricing.legs.schedules import premium_schedule
from credit_dsl.pricing.tranches.compound_correlations import TranchePrice, implied_correlations
from credit_dsl.pricing.tranches.seasoning import SurvivingPortfolio
from credit_dsl.pricing.tranches.tranche_loss import BasePair, GaussianLosses, Skew, TrancheLoss
from credit_dsl.schema.field_types import Fraction
from credit_dsl.schema.members import From, measure, step, validator
from credit_dsl.terms.conventions import Frequency
from credit_dsl.terms.tranches.base_correlations import BaseCorrelation, StrikeMapping, TrancheQuote

Points = tuple[float, ...] | None
TrancheQuotes = dict[str, TrancheQuote]


def _in_order(quotes: TrancheQuotes) -> list[tuple[str, TrancheQuote]]:
    return sorted(quotes.items(), key=lambda each: each[1].attach)


@validator(BaseCorrelation)
def points_rise(detachments: Points, correlations: Points) -> None:
    if detachments is None or correlations is None:
        return
    if len(detachments) != len(correlations) or not detachments:
        message = f"there are {len(detachments)} detachments and {len(correlations)} correlations"
        raise Fault("conflict", message, "give one correlation for each point", "correlations")
    if any(low >= high for low, high in pairwise(detachments)):
        raise Fault(
            "out-of-range", "the detachments must rise", "list each once, lowest first", "detachments"
        )


@validator(BaseCorrelation)
def quotes_follow_on(quotes: TrancheQuotes) -> None:
    reached = 0.0
    for name, quote in _in_order(quotes):
        if abs(quote.attach - reached) > 1e-12:
            message = (
                f"{name} attaches at {percent(quote.attach)}, but the quotes below reach {percent(reached)}"
            )
            raise Fault("conflict", message, "quote every tranche from 0% up, with no gap or overlap", name)
        if quote.detach == 1:
            message = f"{name} detaches at 100%, where correlation makes no difference"
            raise Fault(
                "conflict", message, "leave it out: the index and the other quotes fix its price", name
            )
        reached = quote.detach


@validator(BaseCorrelation)
def has_its_index(quotes: TrancheQuotes, mapping: StrikeMapping, given: frozenset[str]) -> None:
    needed = ("portfolio", "maturity") if quotes else () if mapping is StrikeMapping.NONE else ("portfolio",)
    for name in needed:
        if name not in given:
            message = f"{'a bootstrap' if quotes else 'a mapping'} needs the index's {name}"
            raise Fault("missing-field", message, f"add {name}:")
    for name in ("maturity", "frequency", "discount"):
        if name in given and not quotes:
            raise Fault("conflict", f"{name} has a meaning only beside quotes", "remove it", name)


def _next_correlation(
    name: str,
    quote: TrancheQuote,
    lower: float,
    pool: SurvivingPortfolio,
    losses: GaussianLosses,
    schedule: PremiumSchedule,
    discount: Curve,
) -> float:
    tranche = TrancheLoss(quote.attach, quote.detach)
    if not tranche.factor(pool):
        raise Fault(
            "defaulted", f"past defaults have left nothing of {name}", "attach the next quote at 0%", name
        )

    def legs(upper: float) -> Legs:
        expected = tranche.writedowns(pool, losses, BasePair(lower, upper), len(schedule.periods))
        return legs_of(expected, schedule, discount)

    market = TranchePrice(quote.coupon, quote.quoted_upfront, tranche.factor(pool))
    # A tranche from 0% is worth less at a higher correlation, so the two ends bracket the only root.
    return implied_correlations(legs, market, (0.0, 1.0), "base correlation", name)[0]


@step(BaseCorrelation)
def dependence(
    detachments: Points,
    correlations: Points,
    quotes: TrancheQuotes,
    pool: Annotated[SurvivingPortfolio | None, From("portfolio.unbumped_portfolio")],
    maturity: Tenor | date | None,
    frequency: Frequency,
    discount: Annotated[Curve | None, From("discount.curve")],
    currency: Annotated[str | None, From("discount.currency")],
    valuation_date: date | None,
) -> Skew:
    if detachments and correlations:
        return Skew(detachments, correlations)
    assert pool and maturity and discount
    schedule = premium_schedule(valuation_date, maturity, frequency.months, contract_calendar(currency))
    if not len(schedule.periods) or not pool.places:
        message = "the quoted tranches have matured, or have no names left"
        raise Fault("no-fit", message, "check maturity and portfolio", "maturity")
    losses, found = GaussianLosses(pool.names.at(schedule.periods[:, TO])), [0.0]
    for name, quote in _in_order(quotes):
        found.append(_next_correlation(name, quote, found[-1], pool, losses, schedule, discount))
    return Skew(tuple(quote.detach for _, quote in _in_order(quotes)), tuple(found[1:]))


@measure(BaseCorrelation, PERCENT)
def correlation(dependence: Skew, *, detach: Fraction) -> float:
    """The correlation of the index's tranche from 0% to a point."""
    return dependence.at(detach)


def mapped_point(
    point: float,
    pool: SurvivingPortfolio,
    index: SurvivingPortfolio | None,
    mapping: StrikeMapping | None,
    skew: Skew,
    horizon: Floats,
) -> float:
    """The detachment point on the index that is equivalent to `point` on `pool`.

    The two are compared at the one time in `horizon`.
    """
    if mapping is StrikeMapping.NONE or index is None or not len(horizon) or not pool.places:
        return point
    both = [GaussianLosses(each.names.at(horizon)) for each in (pool, index) if each.places]
    means = [
        float(n.probabilities[0] @ (n.counts * n.weights * (1 - n.recoveries)))
        for n in (e.names for e in both)
    ]
    if len(means) < 2 or not all(means):
        message = "a mapping compares expected losses, and one of the two portfolios has none"
        raise Fault("undefined", message, "use mapping: none", "model")
    own = pool.point(point)
    if mapping is StrikeMapping.EXPECTED_LOSS_RATIO or not own:
        return index.lost + index.size * own * means[1] / means[0]

    def gap(candidate: float) -> float:
        """The share of expected loss that falls below the point: the index's, less the portfolio's."""
        ours, theirs = (
            cap * float(losses.at(skew.at(candidate)).loss.tranche_loss(0.0, cap)[0]) / mean if cap else 0.0
            for losses, cap, mean in zip(both, (own, index.point(candidate)), means, strict=True)
        )
        return theirs - ours

    # The correlation is flat beyond the end points, so a root out there may as well be the end point.
    return clamped_root(gap, skew.detachments[0], skew.detachments[-1], xtol=1e-12)

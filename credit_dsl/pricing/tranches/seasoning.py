"""What is left of a portfolio after its past defaults."""

from __future__ import annotations

from datetime import date
from typing import Annotated, NamedTuple

from credit_dsl.base.units import Tenor
from credit_dsl.models.cds.swap_variants import scaled
from credit_dsl.models.market.curves import Curve
from credit_dsl.pricing.cds import index_basis
from credit_dsl.pricing.cds.index_basis import BumpedCurve
from credit_dsl.pricing.dependence.constituents import Constituents, Labels
from credit_dsl.pricing.legs.credit import Credit, Defaulted
from credit_dsl.pricing.market.portfolios import CreditStates, NameGroup
from credit_dsl.schema.members import From, step
from credit_dsl.terms.market.portfolios import Portfolio


class SurvivingPortfolio(NamedTuple):
    """The names that have not defaulted, and what past defaults have lost and recovered."""

    # Their weights add up to one among the survivors.
    names: Constituents
    # The index of each surviving group in the whole portfolio.
    places: tuple[int, ...]
    # Shares of the original portfolio, which add up to one.
    size: float
    lost: float
    recovered: float
    defaults: int

    def point(self, original: float) -> float:
        """Convert a level of loss on the original portfolio to a level of loss on the survivors."""
        return max(original - self.lost, 0.0) / self.size

    def with_curves(self, curves: dict[int, Curve]) -> SurvivingPortfolio:
        credits = (
            each._replace(survival=curves.get(place, each.survival))
            for place, each in zip(self.places, self.names.credits, strict=True)
        )
        return self._replace(names=self.names._replace(credits=tuple(credits)))

    def after_default(self, place: int) -> SurvivingPortfolio:
        """The portfolio after one name of this group has defaulted and settled at its recovery."""
        (credits, groups, labels), at = self.names, self.places.index(place)
        weight, recovery = groups[at].weight, credits[at].recovery
        left = [each._replace(names=each.names - (n == at)) for n, each in enumerate(groups)]
        kept = [n for n, each in enumerate(left) if each.names]
        names = Constituents(
            tuple(credits[n] for n in kept),
            [NameGroup(left[n].names, left[n].weight / (1 - weight)) for n in kept],
            tuple(labels[n] for n in kept),
        )
        return SurvivingPortfolio(
            names,
            tuple(self.places[n] for n in kept),
            self.size * (1 - weight) if kept else 0.0,
            self.lost + self.size * weight * (1 - recovery),
            self.recovered + self.size * weight * recovery,
            self.defaults + 1,
        )


Surviving = Annotated[SurvivingPortfolio, From("portfolio.surviving_portfolio")]
Unbumped = Annotated[SurvivingPortfolio, From("portfolio.unbumped_portfolio")]


@step(Portfolio)
def surviving_portfolio(
    credit_states: CreditStates, groups: list[NameGroup], labels: Labels, hazard_scale: Curve | None
) -> SurvivingPortfolio:
    surviving = {n: each for n, each in enumerate(credit_states) if isinstance(each, Credit)}
    if hazard_scale:
        surviving = {
            n: each._replace(survival=scaled(each.survival, hazard_scale)) for n, each in surviving.items()
        }
    defaulted = [
        (g, each.final_price)
        for g, each in zip(groups, credit_states, strict=True)
        if isinstance(each, Defaulted)
    ]
    size = sum(groups[n].names * groups[n].weight for n in surviving) if defaulted else 1.0
    names = Constituents(
        tuple(surviving.values()),
        [NameGroup(groups[n].names, groups[n].weight / size) for n in surviving],
        tuple(labels[n] for n in surviving),
    )
    lost = sum(group.names * group.weight * (1 - price) for group, price in defaulted)
    recovered = sum(group.names * group.weight * price for group, price in defaulted)
    return SurvivingPortfolio(
        names, tuple(surviving), size, lost, recovered, sum(group.names for group, _ in defaulted)
    )


class Rebuilder(NamedTuple):
    """Builds the surviving portfolio from other curves, scaled afresh to any index spreads."""

    groups: list[NameGroup]
    labels: Labels
    index_spreads: dict[Tenor | date, float] | None
    market: tuple[float, float, Curve | None, str | None, str | None, date | None]

    def __call__(self, credit_states: CreditStates) -> SurvivingPortfolio:
        scale = index_basis.hazard_scale(self.index_spreads, credit_states, self.groups, *self.market)
        return surviving_portfolio(credit_states, self.groups, self.labels, scale)


@step(Portfolio)
def rebuilder(
    groups: list[NameGroup],
    labels: Labels,
    index_spreads: dict[Tenor | date, float] | None,
    index_coupon: float,
    conventional_recovery: float,
    discount: Annotated[Curve | None, From("discount.curve")],
    currency: str | None,
    curve_currency: Annotated[str | None, From("discount.currency")],
    valuation_date: date | None,
) -> Rebuilder:
    market = index_coupon, conventional_recovery, discount, currency, curve_currency, valuation_date
    return Rebuilder(groups, labels, index_spreads, market)


@step(Portfolio)
def unbumped_portfolio(
    surviving_portfolio: SurvivingPortfolio, credit_states: CreditStates, rebuilder: Rebuilder
) -> SurvivingPortfolio:
    """The portfolio without the bump of a cs01, for what a cs01 holds fixed, such as base correlations."""
    before = tuple(
        each._replace(survival=each.survival.before)
        if isinstance(each, Credit) and isinstance(each.survival, BumpedCurve)
        else each
        for each in credit_states
    )
    return (
        surviving_portfolio
        if all(a is b for a, b in zip(before, credit_states, strict=True))
        else rebuilder(before)
    )

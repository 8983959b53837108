"""A tranche of tranches, by simulation."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterator
from typing import Annotated, NamedTuple

import numpy as np
from attrs import evolve

from credit_dsl.base.errors import Fault
from credit_dsl.models.dependence.base import Label, SimulatedDefaults
from credit_dsl.models.market.premium import TO, PremiumSchedule
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.models.tranches.writedowns import PathSampler, Writedowns
from credit_dsl.pricing.cds.index_risk import bump_spreads_and_level
from credit_dsl.pricing.dependence.constituents import (
    Constituents,
    DependenceModel,
    Labels,
    needs_model,
    refuse_random_recoveries,
)
from credit_dsl.pricing.dependence.model_keys import unmatched_keys
from credit_dsl.pricing.legs.credit import Credit
from credit_dsl.pricing.market.portfolios import NameGroup
from credit_dsl.pricing.market.risk import PORTFOLIO_ISSUERS, market_risks
from credit_dsl.pricing.tranches.seasoning import SurvivingPortfolio
from credit_dsl.schema.members import From, step, validator, warning
from credit_dsl.terms.dependence.base import Dependence, ModelUse
from credit_dsl.terms.tranches.cdo_squared import CdoSquared

Pools = Annotated[tuple[SurvivingPortfolio, ...], From("inner.portfolio.surviving_portfolio")]
Keys = tuple[tuple[Hashable, ...], ...]


class Universe(NamedTuple):
    """Each surviving name once, and what its default costs the portfolio of each inner tranche."""

    names: Constituents
    losses: tuple[tuple[float, ...], ...]


@validator(CdoSquared)
def has_inner(inner: Annotated[tuple[str, ...], From("inner.name")]) -> None:
    if not inner:
        hint = "add some, as in inner_tranche a { portfolio: index, attach: 3%, detach: 7% }"
        raise Fault("missing-field", "a cdo_squared needs an inner_tranche", hint)


@warning(CdoSquared)
def keys_match(
    model: Dependence, labels: Annotated[tuple[Labels, ...], From("inner.portfolio.labels")]
) -> Iterator[Fault]:
    return unmatched_keys(model, [label for each in labels for label in each])


@step(CdoSquared)
def identities(
    portfolios: Annotated[tuple[str, ...], From("inner.portfolio.path")],
    labels: Annotated[tuple[Labels, ...], From("inner.portfolio.labels")],
    groups: Annotated[tuple[list[NameGroup], ...], From("inner.portfolio.groups")],
) -> Keys:
    """For each inner portfolio, a key for each group. Equal keys are one name, which defaults once.

    An issuer that a portfolio holds once is keyed by its name, so other portfolios can share it. An issuer
    that is the template for several names stands for names private to that portfolio.
    """
    found = []
    for portfolio, inner_labels, inner_groups in zip(portfolios, labels, groups, strict=True):
        held = Counter(label.name for label in inner_labels)
        found.append(
            tuple(
                label.name if group.names == held[label.name] == 1 else (portfolio, place)
                for place, (label, group) in enumerate(zip(inner_labels, inner_groups, strict=True))
            )
        )
    return tuple(found)


@step(CdoSquared)
def universe(
    identities: Keys,
    pools: Pools,
    unbumped: Annotated[tuple[SurvivingPortfolio, ...], From("inner.portfolio.unbumped_portfolio")],
) -> Universe:
    credit_states: dict[Hashable, Credit | None] = {}
    members: dict[Hashable, tuple[Credit, int, Label]] = {}
    costs: list[dict[Hashable, float]] = []
    for keys, pool, before in zip(identities, pools, unbumped, strict=True):
        surviving = dict(zip(before.places, before.names.credits, strict=True))
        for place, key in enumerate(keys):
            if credit_states.setdefault(key, surviving.get(place)) != surviving.get(place):
                message = f"{key} is in two of the portfolios, with different curves or recoveries"
                raise Fault("conflict", message, "give it the same in both, or another name in one")
        costs.append({})
        for place, credit, group, label in zip(pool.places, *pool.names, strict=True):
            first, _, _ = members.setdefault(keys[place], (credit, group.names, label))
            costs[-1][keys[place]] = pool.size * group.weight * (1 - first.recovery)
    total = sum(count for _, count, _ in members.values())
    names = Constituents(
        tuple(credit for credit, _, _ in members.values()),
        [NameGroup(count, 1 / total) for _, count, _ in members.values()],
        tuple(label for _, _, label in members.values()),
    )
    refuse_random_recoveries(names, "cdo_squared")
    return Universe(names, tuple(tuple(each.get(key, 0.0) for key in members) for each in costs))


def _share(loss: Floats, attach: float, detach: float) -> Floats:
    return np.clip((loss - attach) / (detach - attach), 0.0, 1.0)


@step(CdoSquared)
def writedowns(
    universe: Universe,
    pools: Pools,
    attaches: Annotated[tuple[float, ...], From("inner.attach")],
    detaches: Annotated[tuple[float, ...], From("inner.detach")],
    weights: Annotated[tuple[float, ...], From("inner.weight")],
    terms: CdoSquared,
    model: DependenceModel,
    sampling: PathSampler,
    schedule: PremiumSchedule,
) -> Writedowns:
    times = schedule.periods[:, TO]
    inner = list(zip(pools, np.array(universe.losses), attaches, detaches, weights, strict=True))

    def lost(defaults: SimulatedDefaults, paths: int, periods: int) -> Floats:
        cells, total = defaults.path * periods + defaults.period, np.zeros((paths, periods))
        for pool, costs, attach, detach, weight in inner:
            new = np.bincount(cells, costs[defaults.group], total.size).reshape(total.shape)
            total += weight * _share(pool.lost + new.cumsum(axis=1), attach, detach)
        return _share(total / sum(weights), terms.attach, terms.detach)

    none = np.zeros(0, dtype=np.int64)
    past = float(lost(SimulatedDefaults(none, none, none), 1, 1)[0, 0])
    if not len(times) or not universe.names.groups:
        return Writedowns.exact(0 * times, 0 * times + 1 - past, 1 - past, past)

    def payoff(defaults: SimulatedDefaults, paths: int) -> tuple[Floats, Floats]:
        share = lost(defaults, paths, len(times))
        return share - past, 1 - share

    future, outstanding, covariance = sampling.mean(model, universe.names.at(times), payoff)
    return evolve(Writedowns.exact(future, outstanding, 1 - past, past), covariance=covariance)


needs_model(CdoSquared, ModelUse.NAMES)
market_risks(
    CdoSquared,
    tuple(f"inner.{path}" for path in PORTFOLIO_ISSUERS),
    curves=("inner.portfolio.discount",),
    move=bump_spreads_and_level,
)

"""Coupons that follow the issuer's rating."""

from __future__ import annotations

from typing import Annotated

import numpy as np
from attrs import evolve

from credit_dsl.base.errors import Fault
from credit_dsl.models.bonds.bonds import Flows
from credit_dsl.models.default_models.rating_dynamics import RatingDynamics
from credit_dsl.models.default_models.ratings import RatingChain
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.schema.members import From, step, validator
from credit_dsl.terms.bonds.bonds import Bond
from credit_dsl.terms.market.recoveries import MarketValue, Recovery, Treasury

StepUps = dict[str, float] | None
IssuerChain = Annotated[RatingChain | None, From("issuer.model.chain")]
IssuerRating = Annotated[str | None, From("issuer.rating")]


@validator(Bond)
def step_ups_fit(
    step_ups: StepUps,
    chain: IssuerChain,
    calls: object,
    recovery: Annotated[Recovery | None, From("issuer.recovery")],
) -> None:
    if not step_ups:
        return
    if chain is None:
        hint = "give the issuer a rating, and a rating_matrix as its model"
        raise Fault("missing-field", "step_ups need an issuer with a model of ratings", hint, "step_ups")
    for rating in step_ups:
        chain.index(rating, ("step_ups", rating))
    if calls:
        raise Fault("conflict", "the lattice for calls has no ratings", "take out calls or step_ups", "calls")
    if isinstance(recovery, Treasury | MarketValue):
        message = "step_ups are valued only under recovery of face value"
        raise Fault("recovery-convention", message, "give the issuer face_value(...)", "step_ups")


def _additions(step_ups: dict[str, float], chain: RatingChain) -> Floats:
    """The step-up at each rating. An entry holds from its rating down to the next entry."""
    found = [0.0]
    for rating in chain.ratings:
        found.append(step_ups.get(rating, found[-1]))
    return np.array(found[1:])


@step(Bond)
def step_up_today(step_ups: StepUps, chain: IssuerChain, rating: IssuerRating) -> float:
    return float(_additions(step_ups, chain)[chain.index(rating)]) if step_ups and chain and rating else 0.0


@step(Bond)
def expected_flows(
    flows: Flows,
    step_ups: StepUps,
    step_up_today: float,
    dynamics: Annotated[RatingDynamics | None, From("issuer.model.dynamics")],
    rating: IssuerRating,
) -> Flows:
    """The flows with each coupon at its mean, given that it is paid.

    A coupon is set by the rating at the start of its period.
    """
    if not (step_ups and dynamics and rating and len(flows.times)):
        return flows
    chain, starts = dynamics.chain, np.maximum(flows.starts, 0.0)
    probabilities = dynamics.rated_and_surviving(starts, flows.times)[:, chain.index(rating)]
    more = (
        probabilities
        @ (_additions(step_ups, chain) - step_up_today)
        / np.maximum(probabilities.sum(axis=1), 1e-300)
    )
    return evolve(flows, coupons=flows.coupons + more * flows.fractions * flows.outstanding)

"""Models of ratings: their curves, and the fit of risk premia to spreads."""

from __future__ import annotations

from collections.abc import Callable
from datetime import date
from typing import Annotated

import numpy as np

from credit_dsl.base.display import basis_points
from credit_dsl.base.errors import Fault, listed
from credit_dsl.base.units import NUMBER, PERCENT, Tenor
from credit_dsl.dates.arithmetic import time_ahead
from credit_dsl.dates.standard_cds import contract_calendar
from credit_dsl.models.default_models.affine import AffineProcess
from credit_dsl.models.default_models.rating_dynamics import (
    FactorDynamics,
    HistoricalDynamics,
    RatingDynamics,
    RiskPremiumDynamics,
    fitted_premia,
)
from credit_dsl.models.default_models.ratings import RatingChain
from credit_dsl.models.market.curves import Curve
from credit_dsl.pricing.market.issuers import Quotes
from credit_dsl.pricing.market.quoting import CdsMarket, ContractTerms
from credit_dsl.schema.field_types import When
from credit_dsl.schema.members import From, measure, step, validator
from credit_dsl.terms.default_models.rating_models import JarrowLandoTurnbull, Lando
from credit_dsl.terms.default_models.ratings import RatingMatrix
from credit_dsl.terms.market.default_models import RatingModel

MatrixChain = Annotated[RatingChain, From("matrix.chain")]
# The chain is read through the matrix's own dynamics, so that a missing generator is reported at the matrix.
History = Annotated[HistoricalDynamics, From("matrix.dynamics")]

_A_YEAR = Tenor(12)
_MOST_PREMIUM = 1e4
_FITTED = 1e-10
_ROUNDS = 40


@step(RatingMatrix, name="dynamics")
def historical(chain: RatingChain) -> HistoricalDynamics:
    chain.distance()  # Faults here if there is no generator.
    return HistoricalDynamics(chain)


@step(Lando, name="dynamics")
def factor_driven(
    history: History,
    initial: float,
    mean: float,
    speed: float,
    volatility: float,
    jump_rate: float,
    jump_mean: float,
) -> FactorDynamics:
    factor = AffineProcess(
        initial=initial,
        mean=mean,
        speed=speed,
        volatility=volatility,
        jump_rate=jump_rate,
        jump_mean=jump_mean,
    )
    found = FactorDynamics(history.chain, factor)
    found.modes(len(history.chain.ratings))  # Faults here if it cannot be diagonalised.
    return found


@validator(JarrowLandoTurnbull)
def every_rating_is_quoted(chain: MatrixChain, spreads: dict[str, Quotes]) -> None:
    first = next(iter(spreads))
    for rating, quotes in spreads.items():
        chain.index(rating, ("spreads", rating))
        if quotes.keys() != spreads[first].keys():
            message = f"{rating} and {first} are quoted at different tenors"
            raise Fault("conflict", message, f"quote {listed(spreads[first], 'and')}", ("spreads", rating))
    if missing := [rating for rating in chain.ratings if rating not in spreads]:
        message = f"there are no spreads for {listed(missing)}"
        raise Fault("missing-field", message, "quote every rating of the matrix", "spreads")


def _bootstrapped(market: CdsMarket, rating: str, quotes: Quotes) -> Curve:
    try:
        return market.from_spreads(quotes)
    except Fault as fault:
        raise Fault(fault.code, f"for {rating}, {fault.message}", fault.hint, ("spreads", rating)) from None


@step(JarrowLandoTurnbull, name="dynamics")
def with_premia(
    history: History,
    spreads: dict[str, Quotes],
    recovery: float,
    default_floor: float,
    discount: Annotated[Curve, From("discount.curve")],
    currency: Annotated[str | None, From("discount.currency")],
    valuation_date: date | None,
) -> RiskPremiumDynamics:
    chain = history.chain
    market = CdsMarket(ContractTerms(valuation_date, contract_calendar(currency)), recovery, discount)
    generator = chain.generator[:-1, :-1] - np.diag(np.maximum(default_floor - chain.generator[:-1, -1], 0.0))
    curves = [_bootstrapped(market, rating, spreads[rating]) for rating in chain.ratings]
    keys = sorted(spreads[chain.ratings[0]], key=lambda key: time_ahead(valuation_date, key))
    quoted = np.array([[spreads[rating][key] for rating in chain.ratings] for key in keys])
    targets, ends, best = quoted.copy(), curves[0].times, np.inf
    # The chain's hazard rates are not flat between tenors, so matching survival does not quite match the
    # spreads. Each round therefore corrects the target spreads by the last round's errors.
    for _ in range(_ROUNDS):
        survivals = np.array([curve.value(ends) for curve in curves]).T
        model = RiskPremiumDynamics(
            chain, generator, ends, fitted_premia(generator, ends, survivals, _MOST_PREMIUM)
        )
        fitted = [model.curve(rating) for rating in chain.ratings]
        misses = np.array([[market.par_spread(key, curve) for curve in fitted] for key in keys]) - quoted
        if (worst := np.abs(misses).max()) < _FITTED:
            return model
        if worst > 0.9 * best:
            break
        targets, best = targets - misses, worst
        try:
            curves = [market.from_spreads(dict(zip(keys, each, strict=True)), -1.0) for each in targets.T]
        except Fault:
            break
    period, row = np.unravel_index(np.abs(misses).argmax(), misses.shape)
    rating, key = chain.ratings[row], keys[period]
    message = f"no risk premia fit: the {key} spread of {rating} is missed by {basis_points(worst)}"
    hint = "check it against the shorter spreads and those of the ratings beside it"
    if not (default_floor or chain.matrix[:-1, -1].all()):
        hint = "a rating has no historical defaults to scale: try default_floor: 1bp"
    raise Fault("no-fit", message, hint, ("spreads", rating, key))


@step(RatingModel)
def rating_curves(dynamics: RatingDynamics) -> Callable[[str], Curve]:
    return dynamics.curve


@measure(JarrowLandoTurnbull, NUMBER)
def risk_premium(
    dynamics: RiskPremiumDynamics, valuation_date: date | None, *, rating: str, at: When
) -> float:
    """The multiple on a rating's historical rates of moving, at a tenor or date."""
    premia = dynamics.premia[:, dynamics.chain.index(rating)]
    return Curve(dynamics.ends, premia).rate(time_ahead(valuation_date, at))


def transition(
    dynamics: RatingDynamics, valuation_date: date | None, *, from_: str, to: str, horizon: When = _A_YEAR
) -> float:
    """The risk-neutral chance that a name with one rating has another, or "default", at the horizon."""
    alive = dynamics.alive(np.array([time_ahead(valuation_date, horizon)]))[0, dynamics.chain.index(from_)]
    return float(np.append(alive, max(1 - alive.sum(), 0.0))[dynamics.chain.state(to)])


def default_probability(
    dynamics: RatingDynamics, valuation_date: date | None, *, rating: str, horizon: When = _A_YEAR
) -> float:
    """The risk-neutral chance that a name with this rating has defaulted by the horizon."""
    return transition(dynamics, valuation_date, from_=rating, to="default", horizon=horizon)


def _chain(chain: MatrixChain) -> RatingChain:
    return chain


for _model in (JarrowLandoTurnbull, Lando):
    step(_model, name="chain")(_chain)
    measure(_model, PERCENT)(transition)
    measure(_model, PERCENT)(default_probability)

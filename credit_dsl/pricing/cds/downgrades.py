"""A fixed payment on a downgrade."""

from __future__ import annotations

from datetime import date
from typing import Annotated

import numpy as np

from credit_dsl.base.errors import Fault
from credit_dsl.base.units import MONEY, PERCENT, Tenor
from credit_dsl.models.default_models.rating_dynamics import RatingDynamics
from credit_dsl.models.default_models.ratings import RatingChain
from credit_dsl.models.market.curves import Curve
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.pricing.cds import digitals
from credit_dsl.pricing.legs.discounting import Discount
from credit_dsl.pricing.legs.maturity import matured, years_left
from credit_dsl.pricing.market.risk import market_risks
from credit_dsl.schema.members import From, measure, validator, warning
from credit_dsl.terms.cds.downgrades import DowngradeProtection, Observed
from credit_dsl.terms.market.recoveries import RecoveryTiming

warning(DowngradeProtection)(matured)


@validator(DowngradeProtection)
def trigger_is_a_rating(
    chain: Annotated[RatingChain | None, From("reference.model.chain")], trigger: str
) -> None:
    if chain is None:
        hint = "give the issuer a rating, and a rating_matrix as its model"
        raise Fault("missing-field", "the reference has no model of ratings", hint, "reference")
    chain.state(trigger, "trigger")


@measure(DowngradeProtection, PERCENT, headline=True)
def price(
    survival: Annotated[Curve, From("reference.survival_curve")],
    dynamics: Annotated[RatingDynamics, From("reference.model.dynamics")],
    rating: Annotated[str, From("reference.rating")],
    trigger: str,
    observed: Observed,
    discount: Discount,
    maturity: Tenor | date,
    valuation_date: date | None,
) -> float:
    """The fair premium up front, as a share of the notional."""
    years = years_left(maturity, valuation_date)
    row, count = dynamics.chain.index(rating), dynamics.chain.state(trigger)
    if years <= 0:
        return 0.0

    def untriggered(above: Floats, alive: Floats, times: Floats) -> Floats:
        # Survival is taken from the issuer's curve and not from the model, so that a cs01 bumps it.
        return np.asarray(above.sum(axis=1) / np.maximum(alive.sum(axis=1), 1e-300) * survival.value(times))

    if observed is Observed.AT_MATURITY:
        alive = dynamics.alive(end := np.array([years]))[:, row]
        return float(discount.value(years) * (1 - untriggered(alive[:, :count], alive, end)[0]))
    if row >= count:
        return 1.0
    times = np.append(survival.times[survival.times < years - 1e-9], years)
    left = untriggered(dynamics.within(count, times)[:, row], dynamics.alive(times)[:, row], times)
    passage = Curve.through(times, -np.log(np.maximum(left, 1e-300)))
    return digitals.paid_on_default(discount, passage, years, RecoveryTiming.AT_DEFAULT)


measure(DowngradeProtection, MONEY, headline=True)(digitals.pv)
market_risks(DowngradeProtection, ("reference",))

"""An issuer's survival curve, from whichever quotes it has."""

from __future__ import annotations

import math
from collections.abc import Callable
from datetime import date
from itertools import pairwise
from typing import Annotated

import numpy as np

from credit_dsl.base.display import percent
from credit_dsl.base.errors import Fault
from credit_dsl.base.units import Tenor
from credit_dsl.dates.calendars import Calendar
from credit_dsl.dates.standard_cds import contract_calendar
from credit_dsl.models.default_models.ratings import RatingChain
from credit_dsl.models.market.curves import Curve
from credit_dsl.pricing.legs.bootstrap import quoted_contracts
from credit_dsl.pricing.legs.pillars import table_pillars
from credit_dsl.pricing.legs.schedules import contract_time
from credit_dsl.pricing.market.bond_quotes import BondQuotes, from_bond_prices, quoted_bonds
from credit_dsl.pricing.market.quoting import CdsMarket, ContractTerms
from credit_dsl.schema.members import From, step, validator
from credit_dsl.terms.conventions import DefaultTiming, Frequency
from credit_dsl.terms.market.default_models import IssuerModel, RatingModel
from credit_dsl.terms.market.issuers import Issuer
from credit_dsl.terms.market.recoveries import RandomRecovery, Recovery

Quotes = dict[Tenor | date, float]


@step(Issuer)
def calendar(
    currency: str | None, curve_currency: Annotated[str | None, From("discount.currency")]
) -> Calendar:
    return contract_calendar(currency or curve_currency)


@step(Issuer)
def contracts(
    valuation_date: date | None,
    calendar: Calendar,
    frequency: Frequency,
    default_timing: DefaultTiming,
    accrual_on_default: bool,
) -> ContractTerms:
    at_period_end = default_timing is DefaultTiming.PERIOD_END
    return ContractTerms(valuation_date, calendar, frequency.months, at_period_end, accrual_on_default)


@validator(RandomRecovery)
def deviation_is_feasible(rate: float, deviation: float) -> None:
    # For a given mean, a recovery deviates most when it is either all or nothing.
    widest = math.sqrt(rate * (1 - rate))
    if deviation > widest + 1e-12:
        message = f"a recovery with a mean of {percent(rate)} cannot deviate by {percent(deviation)}"
        hint = f"the most that fits is {percent(math.floor(widest * 1e4 + 1e-8) / 1e4)}"
        raise Fault("out-of-range", message, hint, "deviation")


def _from_probabilities(probabilities: Quotes, valuation_date: date | None) -> Curve:
    pillars = table_pillars("default_probabilities", probabilities, valuation_date)
    for earlier, later in pairwise(pillars):
        if probabilities[later.key] < probabilities[earlier.key]:
            message = (
                f"the default probability falls after {earlier.key}, which implies a negative hazard rate"
            )
            hint = f"these are cumulative: write at least {percent(probabilities[earlier.key])}"
            raise Fault("negative-hazard", message, hint, later.blame)
    if probabilities[pillars[-1].key] == 1:
        message = "no hazard rate gives a default probability of 100%"
        raise Fault("out-of-range", message, "write a little less, such as 99.99%", pillars[-1].blame)
    return Curve.through(
        [pillar.time for pillar in pillars], [-math.log1p(-probabilities[pillar.key]) for pillar in pillars]
    )


@validator(Issuer)
def quotes_in_order(
    spreads: Quotes | None,
    upfronts: Quotes | None,
    quoted_spreads: Quotes | None,
    bond_prices: BondQuotes | None,
    hazard: float | Quotes | None,
    default_probabilities: Quotes | None,
    valuation_date: date | None,
) -> None:
    if spreads:
        quoted_contracts(valuation_date, tuple(spreads), contract_calendar(None))
    elif upfronts:
        table_pillars("upfronts", upfronts, valuation_date, contract_time)
    elif quoted_spreads:
        table_pillars("quoted_spreads", quoted_spreads, valuation_date, contract_time)
    elif bond_prices is not None:
        quoted_bonds(bond_prices, valuation_date)
    elif default_probabilities:
        _from_probabilities(default_probabilities, valuation_date)
    elif isinstance(hazard, dict):
        table_pillars("hazard", hazard, valuation_date)


@validator(Issuer)
def is_rated(
    model: IssuerModel | None, rating: str | None, chain: Annotated[RatingChain | None, From("model.chain")]
) -> None:
    if isinstance(model, RatingModel) and not rating:
        raise Fault(
            "missing-field", "a model of ratings needs the issuer's rating", 'add rating: "BBB"', "model"
        )
    if isinstance(chain, RatingChain) and rating:
        chain.index(rating, "rating")


@step(Issuer)
def curve(
    spreads: Quotes | None,
    upfronts: Quotes | None,
    quoted_spreads: Quotes | None,
    bond_prices: BondQuotes | None,
    default_timing: DefaultTiming,
    coupon: float | None,
    conventional_recovery: float | None,
    senior: Annotated[Curve | None, From("defaults_with.curve")],
    modelled: Annotated[Curve | None, From("model.survival_curve")],
    by_rating: Annotated[Callable[[str], Curve] | None, From("model.rating_curves")],
    rating: str | None,
    hazard: float | Quotes | None,
    default_probabilities: Quotes | None,
    recovery: Recovery,
    discount: Annotated[Curve | None, From("discount.curve")],
    contracts: ContractTerms,
    valuation_date: date | None,
) -> Curve | None:
    """None for a name that has defaulted. Products read the steps in `pricing/legs/credit.py`."""
    if spreads:
        assert discount
        return CdsMarket(contracts, recovery.rate, discount).from_spreads(spreads)
    if upfronts:
        assert discount and coupon is not None
        return CdsMarket(contracts, recovery.rate, discount).from_upfronts(upfronts, coupon)
    if quoted_spreads:
        assert discount and coupon is not None
        conventional = recovery.rate if conventional_recovery is None else conventional_recovery
        market = CdsMarket(contracts, recovery.rate, discount)
        return market.from_quoted_spreads(quoted_spreads, coupon, conventional)
    if bond_prices:
        assert discount
        return from_bond_prices(bond_prices, recovery, discount, default_timing, valuation_date)
    if default_probabilities:
        return _from_probabilities(default_probabilities, valuation_date)
    if isinstance(hazard, dict):
        pillars = table_pillars("hazard", hazard, valuation_date)
        return Curve(
            np.array([pillar.time for pillar in pillars]),
            np.array([hazard[pillar.key] for pillar in pillars]),
        )
    if by_rating and rating:
        return by_rating(rating)
    return (modelled or senior) if hazard is None else Curve.flat(hazard)

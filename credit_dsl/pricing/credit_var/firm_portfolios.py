"""A portfolio on firm values."""

from __future__ import annotations

import math
from datetime import date
from typing import Annotated

from credit_dsl.base.errors import Fault
from credit_dsl.base.units import NUMBER, PERCENT, Tenor
from credit_dsl.dates.arithmetic import curve_time
from credit_dsl.models.credit_var.firm_values import FirmGroup, simulated_losses
from credit_dsl.models.credit_var.loss_distribution import DiscreteDistribution, sampled
from credit_dsl.models.numerics.normal import normal_cdf
from credit_dsl.pricing.credit_var.horizon_models import loadings_of
from credit_dsl.schema.members import From, measure, step, validator
from credit_dsl.terms.credit_var.horizon_models import FirmExposure, FirmPortfolio


@measure(FirmExposure, NUMBER)
def distance_to_default(
    terms: FirmExposure, horizon: Annotated[Tenor, From("parent.horizon")], valuation_date: date | None
) -> float:
    """By how many standard deviations its log assets are expected to exceed the default point's log."""
    years, volatility = curve_time(valuation_date, horizon), terms.asset_volatility
    growth = (terms.drift - volatility**2 / 2) * years
    return (math.log(terms.assets / terms.default_point) + growth) / (volatility * math.sqrt(years))


@measure(FirmExposure, PERCENT)
def default_probability(distance_to_default: float) -> float:
    """The chance that its assets are below the default point at the horizon."""
    return normal_cdf(-distance_to_default)


@validator(FirmPortfolio)
def exposures_fit(terms: FirmPortfolio, valuation_date: date | None) -> None:
    loadings_of(terms.exposures, terms.correlation, "firm_exposure")
    due = {name: each.maturity for name, each in terms.exposures.items() if each.maturity is not None}
    if terms.riskless_rate is not None and not due:
        message = "no exposure has a maturity, so riskless_rate would do nothing"
        raise Fault("conflict", message, "remove it, or give maturities", "riskless_rate")
    for name, maturity in due.items():
        if curve_time(valuation_date, maturity) < curve_time(valuation_date, terms.horizon):
            message, hint = f"{name} is due before the horizon", "shorten the horizon, or remove maturity"
            raise Fault("conflict", message, hint, (name, "maturity"))
        if terms.riskless_rate is None:
            message, hint = f"revaluing {name} needs a riskless rate", "give the portfolio a riskless_rate"
            raise Fault("missing-field", message, hint, (name, "maturity"))


@step(FirmPortfolio)
def distribution(terms: FirmPortfolio, valuation_date: date | None) -> DiscreteDistribution:
    loadings = loadings_of(terms.exposures, terms.correlation, "firm_exposure")
    years, rate, firms = curve_time(valuation_date, terms.horizon), terms.riskless_rate or 0.0, []
    for name, each in terms.exposures.items():
        left = 0.0 if each.maturity is None else curve_time(valuation_date, each.maturity) - years
        volatility = each.asset_volatility
        firms.append(
            FirmGroup(
                firms=each.count,
                loading=loadings[name],
                distance=distance_to_default(each, terms.horizon, valuation_date),
                at_risk=each.face / each.count * (1 - each.recovery) * math.exp(-rate * left),
                offset=(rate / volatility - volatility / 2) * math.sqrt(left) if left else math.inf,
                slope=math.sqrt(years / left) if left else 0.0,
            )
        )
    size = sum(each.face for each in terms.exposures.values())
    return sampled(simulated_losses(firms, terms.paths, terms.seed), size)

"""Structural models with Vasicek rates. Survival is under each horizon's forward measure."""

from __future__ import annotations

import math
from datetime import date
from typing import Annotated

import numpy as np

from credit_dsl.base.display import percent
from credit_dsl.base.units import BASIS_POINTS, MONEY, PERCENT
from credit_dsl.dates.arithmetic import time_ahead
from credit_dsl.models.default_models.first_passage import (
    DefaultProbability,
    cumulative_hazard,
    default_curve,
    passage,
)
from credit_dsl.models.default_models.stochastic_rates import (
    FirmDynamics,
    ForwardDefaults,
    bond_barrier_defaults,
    flat_barrier_defaults,
)
from credit_dsl.models.market.curves import Curve
from credit_dsl.models.market.survival import GRID
from credit_dsl.models.market.vasicek import ShortRate
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.models.numerics.normal import normal_cdf
from credit_dsl.pricing.default_models import first_passage
from credit_dsl.pricing.default_models.first_passage import debt_spread, probability_by
from credit_dsl.schema.field_types import When
from credit_dsl.schema.members import From, measure, step, validator
from credit_dsl.terms.default_models.first_passage import (
    AssetsWithRates,
    BarrierWithRates,
    BriysDeVarenne,
    LongstaffSchwartz,
    Shimko,
)
from credit_dsl.terms.default_models.merton import DefaultAt

Rates = Annotated[ShortRate, From("rates.short_rate")]

step(AssetsWithRates)(first_passage.years)
validator(BarrierWithRates)(first_passage.above_barrier)
step(BarrierWithRates)(first_passage.log_distance)


@step(AssetsWithRates)
def dynamics(rates: Rates, asset_volatility: float, correlation: float, payout: float) -> FirmDynamics:
    return FirmDynamics(rates, asset_volatility, correlation, payout)


@step(BriysDeVarenne, name="dynamics")
def with_no_payout(rates: Rates, asset_volatility: float, correlation: float) -> FirmDynamics:
    return FirmDynamics(rates, asset_volatility, correlation, 0.0)


@step(AssetsWithRates)
def risk_free(debt: float, rates: Rates, years: float) -> float:
    return debt * math.exp(-rates.integral(years))


@measure(AssetsWithRates, BASIS_POINTS)
def spread(debt_value: float, risk_free: float, years: float) -> float:
    """The debt's continuously compounded yield over the Vasicek zero rate."""
    return debt_spread(debt_value, risk_free, years)


@step(Shimko)
def by_horizon(
    dynamics: FirmDynamics, assets: float, debt: float, years: float, default_at: DefaultAt
) -> DefaultProbability:
    """The probability of default if the debt were due at each time, or only at its true maturity."""
    from scipy.special import ndtr

    def defaults(times: Floats) -> Floats:
        variance = dynamics.variance(times)
        log_moneyness = math.log(assets / debt) + dynamics.rates.integral(times) - dynamics.payout * times
        return ndtr((variance / 2 - log_moneyness) / np.sqrt(variance))

    if default_at is DefaultAt.HORIZON:
        return defaults
    return lambda times: np.where(times > years - 1e-9, probability_by(defaults, years), 0.0)


@step(Shimko)
def survival_curve(by_horizon: DefaultProbability, years: float) -> Curve:
    return default_curve(by_horizon, years)


@measure(Shimko, PERCENT, name="default_probability")
def shimko_default_probability(
    by_horizon: DefaultProbability, valuation_date: date | None, *, at: When
) -> float:
    """The probability of default by a tenor or date, under its forward measure."""
    return probability_by(by_horizon, time_ahead(valuation_date, at))


@measure(Shimko, PERCENT, name="survival")
def shimko_survival(by_horizon: DefaultProbability, valuation_date: date | None, *, at: When) -> float:
    """One less `default_probability`."""
    return 1 - shimko_default_probability(by_horizon, valuation_date, at=at)


@step(Shimko)
def levelling(by_horizon: DefaultProbability, years: float) -> str | None:
    """Where the probability by horizon first falls by more than 0.01%, in words."""
    times = GRID[: np.searchsorted(GRID, max(years, 10), "right")].astype(float)
    probabilities = by_horizon(times)
    if not (fallen := np.flatnonzero(np.maximum.accumulate(probabilities) - probabilities > 1e-4)).size:
        return None
    peak = int(np.argmax(probabilities[: fallen[0]]))
    return f"{percent(round(float(probabilities[peak]), 4))} after {times[peak]:.1f} years"


@step(Shimko)
def claims(dynamics: FirmDynamics, assets: float, risk_free: float, years: float) -> tuple[float, float]:
    left, deviation = assets * math.exp(-dynamics.payout * years), math.sqrt(dynamics.variance(years))
    high = math.log(left / risk_free) / deviation + deviation / 2
    repaid = risk_free * normal_cdf(high - deviation)
    return max(left * normal_cdf(high) - repaid, 0.0), repaid + left * normal_cdf(-high)


@step(BarrierWithRates, name="survival_curve")
def priced_curve(forward_defaults: ForwardDefaults, years: float) -> Curve:
    """The pricing curve. Together with `rate_shift`, it gives survival under each forward measure."""

    def defaults(at: Floats) -> Floats:
        found: Floats = -np.expm1(
            forward_defaults.shift(at) - cumulative_hazard(forward_defaults.defaults(at))
        )
        return found

    return default_curve(defaults, years)


@step(BarrierWithRates)
def probability_curve(forward_defaults: ForwardDefaults, years: float) -> Curve:
    return default_curve(forward_defaults.defaults, years)


@step(BarrierWithRates)
def rate_shift(forward_defaults: ForwardDefaults, rates: Rates) -> Curve | None:
    times = GRID.astype(float)
    return Curve.through(times, forward_defaults.shift(times)) if rates.volatility else None


@measure(BarrierWithRates, PERCENT)
def default_probability(forward_defaults: ForwardDefaults, valuation_date: date | None, *, at: When) -> float:
    """The probability of default by a tenor or date, under its forward measure."""
    return probability_by(forward_defaults.defaults, time_ahead(valuation_date, at))


@measure(BarrierWithRates, PERCENT)
def survival(forward_defaults: ForwardDefaults, valuation_date: date | None, *, at: When) -> float:
    """The price of a zero-coupon bond with no recovery, over that of a risk-free one."""
    return 1 - default_probability(forward_defaults, valuation_date, at=at)


@step(LongstaffSchwartz)
def forward_defaults(dynamics: FirmDynamics, log_distance: float, years: float) -> ForwardDefaults:
    return flat_barrier_defaults(dynamics, log_distance, years)


@measure(LongstaffSchwartz, MONEY, name="debt_value")
def longstaff_schwartz_debt(
    forward_defaults: ForwardDefaults, risk_free: float, recovery: float, years: float
) -> float:
    """The value of the face at maturity, or after a default of `recovery` of it then."""
    return risk_free * (1 - (1 - recovery) * probability_by(forward_defaults.defaults, years))


@step(BriysDeVarenne)
def passage_probabilities(
    dynamics: FirmDynamics, log_distance: float, barrier: float, risk_free: float, years: float
) -> tuple[float, float, float]:
    """Three probabilities of default by maturity.

    The first is of any default, under the forward measure. The others have the assets as numeraire: of any
    default, and of one before maturity.
    """
    variance, test = dynamics.variance(years), max(math.log(risk_free / barrier), 0.0)
    return (
        float(passage(log_distance, -variance / 2, variance, test)),
        float(passage(log_distance, variance / 2, variance, test)),
        float(passage(log_distance, variance / 2, variance)),
    )


@step(BriysDeVarenne, name="forward_defaults")
def bond_barrier(
    dynamics: FirmDynamics, log_distance: float, barrier: float, risk_free: float, years: float
) -> ForwardDefaults:
    return bond_barrier_defaults(dynamics, log_distance, years, max(math.log(risk_free / barrier), 0.0))


@step(BriysDeVarenne, name="claims")
def briys_claims(
    assets: float,
    risk_free: float,
    passage_probabilities: tuple[float, float, float],
    early_share: float,
    final_share: float,
) -> tuple[float, float]:
    default, seized, early = passage_probabilities
    lenders = risk_free * (1 - default) + assets * (early_share * early + final_share * (seized - early))
    return max(assets - lenders, 0.0), lenders


def equity(claims: tuple[float, float]) -> float:
    """The value of what the lenders do not get. It leaves out any payout."""
    return claims[0]


def debt_value(claims: tuple[float, float]) -> float:
    """The value of the debt, with rates and assets moving together."""
    return claims[1]


for _firm in (Shimko, BriysDeVarenne):
    measure(_firm, MONEY)(equity)
    measure(_firm, MONEY)(debt_value)

"""Structural models with Vasicek rates. Survival is under each horizon's forward measure."""

from __future__ import annotations

import math
from typing import Annotated, Any

import numpy as np

from credit_dsl.models.arrays import Floats
from credit_dsl.models.bivariate import normal
from credit_dsl.models.curves import Curve
from credit_dsl.models.first_passage import Defaults, default_curve, passage
from credit_dsl.models.passage_rates import Firm, bond_barrier_defaults, flat_barrier_defaults
from credit_dsl.models.vasicek import ShortRate
from credit_dsl.pricing import first_passage
from credit_dsl.pricing.first_passage import chance_by, debt_spread
from credit_dsl.schema.members import From, measure, rule, step
from credit_dsl.terms.first_passage import AssetsWithRates, BriysDeVarenne, LongstaffSchwartz, Shimko
from credit_dsl.units import BASIS_POINTS, MONEY

Rates = Annotated[ShortRate, From("rates.short_rate")]

step(AssetsWithRates)(first_passage.years)
for _kind in (LongstaffSchwartz, BriysDeVarenne):
    rule(_kind)(first_passage.above_barrier)
    step(_kind)(first_passage.log_distance)


@step(AssetsWithRates)
def dynamics(rates: Rates, asset_volatility: float, correlation: float, payout: float) -> Firm:
    return Firm(rates, asset_volatility, correlation, payout)


@step(BriysDeVarenne, name="dynamics")
def with_no_payout(rates: Rates, asset_volatility: float, correlation: float) -> Firm:
    return Firm(rates, asset_volatility, correlation, 0.0)


@step(AssetsWithRates)
def risk_free(debt: float, rates: Rates, years: float) -> float:
    return debt * math.exp(-rates.integral(years))


@measure(AssetsWithRates, BASIS_POINTS)
def spread(debt_value: float, risk_free: float, years: float) -> float:
    """The debt's continuously compounded yield over the Vasicek zero rate."""
    return debt_spread(debt_value, risk_free, years)


@step(Shimko)
def survival_curve(dynamics: Firm, assets: float, debt: float) -> Curve:
    from scipy.special import ndtr

    def defaults(times: Floats) -> Any:
        variance = dynamics.variance(times)
        cover = math.log(assets / debt) + dynamics.rates.integral(times) - dynamics.payout * times
        return ndtr((variance / 2 - cover) / np.sqrt(variance))

    return default_curve(defaults)


@step(Shimko)
def claims(dynamics: Firm, assets: float, risk_free: float, years: float) -> tuple[float, float]:
    left, deviation = assets * math.exp(-dynamics.payout * years), math.sqrt(dynamics.variance(years))
    high = math.log(left / risk_free) / deviation + deviation / 2
    repaid = risk_free * normal(high - deviation)
    return max(left * normal(high) - repaid, 0.0), repaid + left * normal(-high)


@step(LongstaffSchwartz)
def forward_defaults(dynamics: Firm, log_distance: float, years: float) -> Defaults:
    return flat_barrier_defaults(dynamics, log_distance, years)


@step(LongstaffSchwartz, name="survival_curve")
def flat_barrier_curve(forward_defaults: Defaults) -> Curve:
    return default_curve(forward_defaults)


@measure(LongstaffSchwartz, MONEY, name="debt_value")
def written_down(forward_defaults: Defaults, risk_free: float, recovery: float, years: float) -> float:
    """The value of the face at maturity, or after a default of `recovery` of it then."""
    return risk_free * (1 - (1 - recovery) * chance_by(forward_defaults, years))


@step(BriysDeVarenne)
def outcomes(
    dynamics: Firm, log_distance: float, barrier: float, risk_free: float, years: float
) -> tuple[float, float, float]:
    """Any default under the forward measure; then any default, and an early one, under that of the assets."""
    variance, test = dynamics.variance(years), max(math.log(risk_free / barrier), 0.0)
    return (
        float(passage(log_distance, -variance / 2, variance, test)),
        float(passage(log_distance, variance / 2, variance, test)),
        float(passage(log_distance, variance / 2, variance)),
    )


@step(BriysDeVarenne, name="survival_curve")
def bond_barrier_curve(
    dynamics: Firm, log_distance: float, years: float, outcomes: tuple[float, float, float]
) -> Curve:
    early = bond_barrier_defaults(dynamics, log_distance, years)
    return default_curve(
        lambda at: np.where(at < years - 1e-11, early(np.minimum(at, years)), outcomes[0]), years
    )


@step(BriysDeVarenne, name="claims")
def shared_out(
    assets: float,
    risk_free: float,
    outcomes: tuple[float, float, float],
    early_share: float,
    final_share: float,
) -> tuple[float, float]:
    default, seized, early = outcomes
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

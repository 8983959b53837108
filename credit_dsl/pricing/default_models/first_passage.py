"""Default at a known barrier: Black and Cox, jumps and regimes."""

from __future__ import annotations

import math
from datetime import date

import numpy as np

from credit_dsl.base.errors import Fault
from credit_dsl.base.units import BASIS_POINTS, MONEY, PERCENT, Tenor
from credit_dsl.dates.arithmetic import curve_time, time_ahead
from credit_dsl.models.default_models.first_passage import (
    DefaultProbability,
    default_curve,
    passage,
    tested_passage,
)
from credit_dsl.models.default_models.first_passage_pde import AssetProcess, Jumps, grid_defaults, on_curve
from credit_dsl.models.market.curves import Curve
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.models.numerics.normal import normal_cdf
from credit_dsl.pricing.legs.discounting import Discount
from credit_dsl.schema.field_types import When
from credit_dsl.schema.members import measure, step, validator
from credit_dsl.terms.default_models.first_passage import (
    FirstPassage,
    JumpDiffusion,
    KnownBarrier,
    RegimeAssets,
)


@validator(KnownBarrier)
def above_barrier(assets: float, barrier: float) -> None:
    if assets <= barrier:
        message = "the assets are not above the barrier, so the firm has defaulted already"
        raise Fault("conflict", message, "lower the barrier, or raise the assets", "barrier", "assets")


@step(FirstPassage)
def years(maturity: Tenor | date | None, valuation_date: date | None) -> float | None:
    if maturity is None:
        return None
    if (time := curve_time(valuation_date, maturity, "maturity")) <= 0:
        raise Fault("in-the-past", "the debt is already due", "write a later maturity", "maturity")
    return time


def debt_spread(debt_value: float, risk_free: float, years: float) -> float:
    if debt_value <= 0:
        raise Fault("undefined", "the debt is worthless, so it has no spread", "read debt_value", "debt")
    return math.log(risk_free / debt_value) / years


@step(KnownBarrier)
def log_distance(assets: float, barrier: float) -> float:
    return math.log(assets / barrier)


@step(KnownBarrier)
def carry(payout: float, barrier_growth: float) -> float:
    return -payout - barrier_growth


@step(FirstPassage)
def maturity_test(
    debt: float | None, years: float | None, barrier: float, barrier_growth: float
) -> tuple[float, float] | None:
    if debt is None or years is None:
        return None
    return years, max(math.log(debt / barrier) - barrier_growth * years, 0.0)


def _start(distance: float, rates: Curve, carry: float, *volatilities: float) -> AssetProcess:
    return AssetProcess(np.array([distance]), np.ones(1), rates, carry, volatilities)


def _black_cox(
    distance: float, rates: Curve, carry: float, volatility: float, test: tuple[float, float] | None
) -> DefaultProbability:
    def closed_form(times: Floats, drift: float) -> Floats:
        if test:
            return tested_passage(times, distance, drift, volatility, *test)
        found: Floats = passage(distance, drift * times, volatility**2 * times)
        return found

    return on_curve(_start(distance, rates, carry, volatility)._replace(test=test), closed_form)


def probability_by(defaults: DefaultProbability, time: float) -> float:
    return float(np.clip(defaults(np.array([time]))[0], 0.0, 1.0)) if time else 0.0


@step(FirstPassage)
def survival_curve(
    log_distance: float,
    discount: Discount,
    carry: float,
    asset_volatility: float,
    maturity_test: tuple[float, float] | None,
) -> Curve:
    defaults = _black_cox(log_distance, discount, carry, asset_volatility, maturity_test)
    return default_curve(defaults, *(maturity_test or ())[:1])


@measure(FirstPassage, PERCENT)
def real_world_default_probability(
    log_distance: float,
    drift: float | None,
    carry: float,
    asset_volatility: float,
    maturity_test: tuple[float, float] | None,
    valuation_date: date | None,
    *,
    at: When,
) -> float:
    """The probability of default by a tenor or date, when the assets earn `drift`."""
    if drift is None:
        raise Fault("missing-field", "a real-world probability needs drift", "add drift: 8%, say", "drift")
    defaults = _black_cox(log_distance, Curve.flat(drift), carry, asset_volatility, maturity_test)
    return probability_by(defaults, time_ahead(valuation_date, at))


@step(FirstPassage)
def claims(
    assets: float,
    debt: float | None,
    payout: float,
    log_distance: float,
    discount: Discount,
    carry: float,
    asset_volatility: float,
    maturity_test: tuple[float, float] | None,
    survival_curve: Curve,
) -> tuple[float, float]:
    """The values of the equity and of the debt."""
    if debt is None or maturity_test is None:
        raise Fault("missing-field", "the firm has no debt to value", "add debt and maturity", "debt")
    years = maturity_test[0]
    # Under the measure that has the assets as numeraire, their drift is higher by their variance.
    in_assets = _black_cox(
        log_distance, discount, carry + asset_volatility**2, asset_volatility, maturity_test
    )
    left, seized = assets * math.exp(-payout * years), probability_by(in_assets, years)
    repaid = debt * float(discount.value(years) * survival_curve.value(years))
    return max(left * (1 - seized) - repaid, 0.0), repaid + left * seized


@measure(FirstPassage, MONEY)
def equity(claims: tuple[float, float]) -> float:
    """A down-and-out call on the assets, struck at the debt. It leaves out the payout."""
    return claims[0]


@measure(FirstPassage, MONEY)
def debt_value(claims: tuple[float, float]) -> float:
    """The value of the face at maturity, or after a default of the assets then."""
    return claims[1]


@measure(FirstPassage, BASIS_POINTS)
def spread(debt_value: float, debt: float, years: float, discount: Discount) -> float:
    """The debt's continuously compounded yield over the risk-free rate."""
    return debt_spread(debt_value, debt * float(discount.value(years)), years)


@step(JumpDiffusion)
def jumps(jump_rate: float, jump_mean: float, jump_volatility: float) -> Jumps:
    return Jumps(jump_rate, jump_mean, jump_volatility)


@step(JumpDiffusion, name="survival_curve")
def jump_curve(
    log_distance: float, discount: Discount, carry: float, asset_volatility: float, jumps: Jumps
) -> Curve:
    start = _start(log_distance, discount, carry, asset_volatility)
    return default_curve(grid_defaults(start._replace(jumps=jumps)), predictable=False)


@measure(JumpDiffusion, PERCENT)
def hazard_at(
    survival_curve: Curve, log_distance: float, jumps: Jumps, valuation_date: date | None, *, at: When
) -> float:
    """The hazard rate at a tenor or date. At 0D it is the rate of jumps through the barrier."""
    if time := time_ahead(valuation_date, at):
        return survival_curve.rate(time)
    return jumps.intensity * normal_cdf(-(log_distance + jumps.mean) / max(jumps.volatility, 1e-300))


@validator(RegimeAssets)
def regimes_fit(
    asset_volatility: dict[str, float], switching: dict[str, tuple[float, ...]], regime: str
) -> None:
    listed = f"the regimes are {', '.join(switching)}"
    if set(asset_volatility) != set(switching):
        message = "asset_volatility and switching name different regimes"
        raise Fault("conflict", message, listed, "asset_volatility", "switching")
    if regime not in switching:
        raise Fault("unknown-entry", f"there is no regime {regime}", listed, "regime")
    for index, (name, row) in enumerate(switching.items()):
        if len(row) != len(switching) or row[index]:
            message = f"the row for {name} needs {len(switching)} rates, with 0 in place {index + 1}"
            raise Fault("conflict", message, "write the yearly rate of moving to each regime", "switching")


@step(RegimeAssets, name="survival_curve")
def regime_curve(
    log_distance: float,
    discount: Discount,
    carry: float,
    asset_volatility: dict[str, float],
    switching: dict[str, tuple[float, ...]],
    regime: str,
) -> Curve:
    names = list(switching)
    order = sorted(names, key=lambda name: name != regime)
    rows = tuple(tuple(switching[source][names.index(target)] for target in order) for source in order)
    start = _start(log_distance, discount, carry, *(asset_volatility[name] for name in order))
    return default_curve(grid_defaults(start._replace(switching=rows)))

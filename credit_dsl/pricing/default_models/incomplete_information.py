"""First passage where investors cannot see the assets, or the barrier."""

from __future__ import annotations

import math
from datetime import date

from credit_dsl.base.errors import Fault
from credit_dsl.base.units import PERCENT, Tenor
from credit_dsl.dates.arithmetic import time_ahead
from credit_dsl.models.default_models.first_passage import default_curve, passage
from credit_dsl.models.default_models.first_passage_pde import AssetProcess, on_curve
from credit_dsl.models.default_models.incomplete_information import (
    ConditionalDensity,
    after_report,
    observed,
    unobserved,
)
from credit_dsl.models.market.curves import Curve
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.pricing.legs.discounting import Discount
from credit_dsl.schema.field_types import When
from credit_dsl.schema.members import measure, step
from credit_dsl.terms.default_models.first_passage import IncompleteInformation, NoisyAccounts, UnknownBarrier


@step(IncompleteInformation)
def unobserved_return(
    unobserved_for: Tenor | None,
    drift: float | None,
    payout: float,
    asset_volatility: float,
    discount: Discount,
) -> tuple[float, float] | None:
    """The mean and variance of the assets' log return since they were last observed."""
    if unobserved_for is None:
        return None
    growth = (discount.rate(0.0) if drift is None else drift) - payout - asset_volatility**2 / 2
    return growth * unobserved_for.years, asset_volatility**2 * unobserved_for.years


@step(NoisyAccounts)
def conditional_density(
    assets: float, known_assets: float, barrier: float, noise: float, unobserved_return: tuple[float, float]
) -> ConditionalDensity:
    if known_assets <= barrier:
        message = "the known assets are not above the barrier, so the firm has defaulted already"
        raise Fault("conflict", message, "lower the barrier", "barrier", "known_assets")
    return after_report(
        math.log(known_assets / barrier), *unobserved_return, math.log(assets / barrier), noise
    )


@step(UnknownBarrier, name="conditional_density")
def barrier_density(
    assets: float,
    barrier_floor: float,
    barrier_cap: float | None,
    lowest_assets: float | None,
    unobserved_return: tuple[float, float] | None,
) -> ConditionalDensity:
    if lowest_assets is not None and lowest_assets > assets:
        hint = "today counts: write no more than the assets"
        raise Fault("conflict", "lowest_assets is above the assets", hint, "lowest_assets", "assets")
    highest = min(lowest_assets or assets, barrier_cap or assets)
    if barrier_floor >= highest:
        hint = "put it below barrier_cap and the lowest assets; for a known barrier use first_passage"
        raise Fault("conflict", "barrier_floor leaves the barrier no room", hint, "barrier_floor")
    ends = math.log(assets / highest), math.log(assets / barrier_floor) if barrier_floor else math.inf
    return unobserved(*ends, *unobserved_return) if unobserved_return else observed(*ends)


@step(IncompleteInformation)
def survival_curve(
    conditional_density: ConditionalDensity, discount: Discount, payout: float, asset_volatility: float
) -> Curve:
    def closed_form(times: Floats, drift: float) -> Floats:
        ahead = times[:, None]
        found: Floats = (
            passage(conditional_density.distances, drift * ahead, asset_volatility**2 * ahead)
            @ conditional_density.weights
        )
        return found

    assets = AssetProcess(
        conditional_density.distances, conditional_density.weights, discount, -payout, (asset_volatility,)
    )
    return default_curve(on_curve(assets, closed_form), predictable=False)


@measure(IncompleteInformation, PERCENT)
def hazard_at(
    survival_curve: Curve,
    conditional_density: ConditionalDensity,
    asset_volatility: float,
    valuation_date: date | None,
    *,
    at: When,
) -> float:
    """The hazard rate at a tenor or date. At 0D it is the default intensity."""
    if time := time_ahead(valuation_date, at):
        return survival_curve.rate(time)
    if math.isinf(conditional_density.slope):
        message = "the barrier may lie just under the assets, so the short spread is infinite"
        raise Fault("undefined", message, "ask for a later time, or give lowest_assets", "assets")
    return asset_volatility**2 * conditional_density.slope / 2

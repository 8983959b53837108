"""Distance to default, and the default frequency that a user's table gives it."""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np

from credit_dsl.base.errors import Fault
from credit_dsl.base.units import MONEY, NUMBER, PERCENT, Tenor
from credit_dsl.models.numerics.normal import normal_cdf
from credit_dsl.schema.members import measure, validator
from credit_dsl.terms.default_models.equity_histories import DistanceToDefault

Column = tuple[float, ...] | None


@validator(DistanceToDefault)
def has_debt(short_term_debt: float, long_term_debt: float, long_term_weight: float) -> None:
    if not default_point(short_term_debt, long_term_debt, long_term_weight):
        raise Fault("out-of-range", "the default point is zero", "give the firm some debt", "short_term_debt")


@validator(DistanceToDefault)
def table_in_order(distances: Column, frequencies: Column) -> None:
    if distances is None or frequencies is None:
        return
    if len(distances) != len(frequencies) or len(distances) < 2:
        message = f"the table has {len(distances)} distances and {len(frequencies)} frequencies"
        raise Fault(
            "conflict", message, "give one frequency for each of two or more distances", "frequencies"
        )
    if any(a >= b for a, b in pairwise(distances)):
        raise Fault("conflict", "the distances do not rise", "write them from the lowest up", "distances")
    if any(a < b for a, b in pairwise(frequencies)):
        raise Fault("conflict", "a frequency rises with the distance", "check their order", "frequencies")


@measure(DistanceToDefault, MONEY, headline=True)
def default_point(short_term_debt: float, long_term_debt: float, long_term_weight: float) -> float:
    """The short-term debt, and part of the long-term debt."""
    return short_term_debt + long_term_weight * long_term_debt


@measure(DistanceToDefault, NUMBER, headline=True)
def distance(
    assets: float,
    asset_volatility: float,
    default_point: float,
    drift: float | None,
    payout: float,
    horizon: Tenor,
) -> float:
    """Standard deviations from the expected log assets at the horizon down to the default point."""
    growth = 0.0 if drift is None else (drift - payout - asset_volatility**2 / 2) * horizon.years
    return (math.log(assets / default_point) + growth) / (asset_volatility * math.sqrt(horizon.years))


@measure(DistanceToDefault, PERCENT)
def normal_probability(distance: float) -> float:
    """The probability of ending below the default point, if log assets are normal."""
    return normal_cdf(-distance)


@measure(DistanceToDefault, PERCENT)
def default_frequency(distance: float, distances: Column, frequencies: Column) -> float:
    """The table's frequency at this distance, interpolated in its logarithm."""
    if not distances or not frequencies:
        message = "a default frequency needs a table of them"
        raise Fault(
            "not-given", message, "add distances: [1, 4] and frequencies: [10%, 0.5%], from your data"
        )
    if not distances[0] <= distance <= distances[-1]:
        message = (
            f"the distance is {distance:.4g}, but the table runs from {distances[0]:g} to {distances[-1]:g}"
        )
        raise Fault("out-of-range", message, "extend it; repeat a frequency to hold it level", "distances")
    return math.exp(np.interp(distance, distances, np.log(frequencies)))

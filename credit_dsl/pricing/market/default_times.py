"""When an issuer may default: what can be read from its survival curve."""

from __future__ import annotations

import math
from datetime import date
from typing import Annotated

import numpy as np

from credit_dsl.base.errors import Fault
from credit_dsl.base.units import BASIS_POINTS, PERCENT, YEARS
from credit_dsl.dates.arithmetic import time_ahead
from credit_dsl.models.market.curves import Curve
from credit_dsl.schema.field_types import When
from credit_dsl.schema.members import From, measure
from credit_dsl.terms.market.issuers import Issuer
from credit_dsl.terms.market.recoveries import Recovery

ProbabilityCurve = Annotated[Curve | None, From("probability_curve")]
_NO_CHANCE = 1e-15


@measure(Issuer, PERCENT)
def survival(curve: ProbabilityCurve, valuation_date: date | None, *, at: When) -> float:
    """The probability of no default up to a tenor or date."""
    return float(curve.value(time_ahead(valuation_date, at))) if curve else 0.0


@measure(Issuer, PERCENT)
def default_probability(
    curve: ProbabilityCurve,
    valuation_date: date | None,
    name: str,
    *,
    at: When,
    given_survival_to: When | None = None,
) -> float:
    """The probability of default by a tenor or date, if need be given survival to an earlier one."""
    if given_survival_to is None:
        return float(curve.complement(time_ahead(valuation_date, at))) if curve else 1.0
    if curve is None:
        message = f"{name} has defaulted, so it cannot survive to {given_survival_to}"
        raise Fault("defaulted", message, "leave out given_survival_to")
    start, end = time_ahead(valuation_date, given_survival_to), time_ahead(valuation_date, at)
    if start > end:
        message = f"given_survival_to is {given_survival_to}, which is after {at}"
        raise Fault("out-of-range", message, "write the later time first")
    return -math.expm1(curve.integral(start) - curve.integral(end)) + 0.0


@measure(Issuer, PERCENT)
def hazard_at(survival_curve: Curve, valuation_date: date | None, *, at: When) -> float:
    """The hazard rate at a tenor or date. On a node, the rate that ends there."""
    return survival_curve.rate(time_ahead(valuation_date, at))


@measure(Issuer, PERCENT)
def default_density(survival_curve: Curve, valuation_date: date | None, *, at: When) -> float:
    """The probability of default, a year, at a tenor or date: the hazard rate times survival."""
    curve, time = survival_curve, time_ahead(valuation_date, at)
    return curve.rate(time) * float(curve.value(time))


@measure(Issuer, PERCENT)
def average_hazard(survival_curve: Curve, valuation_date: date | None, *, at: When) -> float:
    """The one hazard rate that gives the same survival to a tenor or date."""
    curve, time = survival_curve, time_ahead(valuation_date, at)
    return float(curve.integral(time) / time) if time else curve.rate(0.0)


@measure(Issuer, BASIS_POINTS)
def zero_spread(survival_curve: Curve, recovery: Recovery, valuation_date: date | None, *, at: When) -> float:
    """The average hazard rate to a tenor or date, times the loss on default."""
    return (1 - recovery.rate) * average_hazard(survival_curve, valuation_date, at=at)


@measure(Issuer, YEARS)
def expected_default_time(survival_curve: Curve, name: str) -> float:
    """The mean time to default, with the last hazard rate held for ever."""
    curve = survival_curve
    # A model's curve levels off once default is certain.
    if curve.rates[-1] <= 0 and curve.value(curve.times[-1]) > _NO_CHANCE:
        message = f"the last hazard rate of {name} is zero, so it may never default"
        raise Fault("undefined", message, "ask for default_probability at a horizon")
    starts = np.concatenate(([0.0], curve.times[:-1]))
    spans = [*np.diff(starts), math.inf if curve.rates[-1] > 0 else curve.times[-1] - starts[-1]]
    lived = [-math.expm1(-h * span) / h if h else span for h, span in zip(curve.rates, spans, strict=True)]
    return float(curve.value(starts) @ lived)

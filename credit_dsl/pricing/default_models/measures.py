"""What can be read from any model of one issuer's default."""

from __future__ import annotations

from datetime import date

from credit_dsl.base.units import PERCENT
from credit_dsl.dates.arithmetic import time_ahead
from credit_dsl.models.market.curves import Curve
from credit_dsl.schema.field_types import When
from credit_dsl.schema.members import measure
from credit_dsl.terms.market.default_models import DefaultModel


@measure(DefaultModel, PERCENT)
def survival(survival_curve: Curve, valuation_date: date | None, *, at: When) -> float:
    """The risk-neutral probability of no default up to a tenor or date."""
    return float(survival_curve.value(time_ahead(valuation_date, at)))


@measure(DefaultModel, PERCENT)
def default_probability(survival_curve: Curve, valuation_date: date | None, *, at: When) -> float:
    """The risk-neutral probability of default by a tenor or date."""
    return float(survival_curve.complement(time_ahead(valuation_date, at)))


@measure(DefaultModel, PERCENT)
def hazard_at(survival_curve: Curve, valuation_date: date | None, *, at: When) -> float:
    """The hazard rate at a tenor or date. At 0D it is the short spread at no recovery."""
    return survival_curve.rate(time_ahead(valuation_date, at))

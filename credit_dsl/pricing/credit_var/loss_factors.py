"""In a model with one factor, the loss that a value of the factor gives, and the other way round."""

from __future__ import annotations

from typing import Annotated

import numpy as np

from credit_dsl.base.errors import Fault
from credit_dsl.base.units import MONEY, NUMBER, PERCENT
from credit_dsl.models.dependence.base import Model
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.models.numerics.roots import find_root
from credit_dsl.pricing.credit_var.loss_distributions import HorizonExposure
from credit_dsl.pricing.dependence.constituents import DependenceModel
from credit_dsl.schema.field_types import Money, Number, Range
from credit_dsl.schema.members import measure
from credit_dsl.terms.credit_var.loss_distributions import LossDistribution

# The search for a factor goes this far, which is enough even if it has fat tails.
_FURTHEST = 1e6
Factor = Annotated[Number, Range(at_least=-_FURTHEST, at_most=_FURTHEST)]


def _at_factor(exposure: HorizonExposure, model: Model, factor: float) -> Floats:
    """Each group's default probability. A model that turns out to have several factors refuses."""
    if not (at_factor := getattr(model, "at_factor", None)):
        hint = "choose a model with one factor, such as gaussian(30%)"
        raise Fault("undefined", "this model has no single factor", hint, "model")
    found: Floats = at_factor(exposure.names, factor)[0]
    return found


@measure(LossDistribution, MONEY)
def loss_given(exposure: HorizonExposure, model: DependenceModel, *, factor: Factor) -> float:
    """The expected loss if the factor has this value, in standard deviations. Low is bad."""
    exposure.need_money()
    exposure.need_fixed_recoveries("a loss at a value of the factor")
    return float(_at_factor(exposure, model, factor) @ (exposure.amounts * exposure.names.counts))


@measure(LossDistribution, NUMBER)
def factor_for(exposure: HorizonExposure, model: DependenceModel, *, loss: Money) -> float:
    """The value of the factor at which the expected loss is this amount."""

    def over(factor: float) -> float:
        return loss_given(exposure, model, factor=factor) - loss

    given = np.array([_at_factor(exposure, model, each) for each in (-1.0, 1.0)])
    if (given[1] > given[0] + 1e-12).any():
        message = "a name has a negative loading, so several values of the factor may give one loss"
        raise Fault("no-answer", message, "read loss_given at the values that matter")
    if over(-_FURTHEST) > 0 > over(_FURTHEST):
        found = find_root(over, -_FURTHEST, _FURTHEST, xtol=1e-13)
        if abs(over(found)) <= 1e-6 * loss:
            return found
    hint = "ask for more than nothing and less than the largest loss, at a correlation between 0% and 100%"
    raise Fault("no-answer", "no single value of the factor gives this loss", hint)


@measure(LossDistribution, PERCENT)
def factor_probability(exposure: HorizonExposure, model: DependenceModel, *, factor: Factor) -> float:
    """The probability that the factor is at or below this value."""
    from scipy.special import ndtr, stdtr

    _at_factor(exposure, model, factor)
    if dof := getattr(model, "factor_dof", None):
        return float(stdtr(dof, factor * (dof / (dof - 2)) ** 0.5))
    return float(ndtr(factor))

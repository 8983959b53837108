"""In a model with one factor, the loss that a value of the factor gives, and the other way round."""

from __future__ import annotations

from typing import Annotated

from credit_dsl.errors import Fault
from credit_dsl.pricing.loss_distributions import Exposure
from credit_dsl.pricing.names import ItsModel
from credit_dsl.schema.members import measure
from credit_dsl.schema.shapes import Money, Number, Range
from credit_dsl.terms.loss_distributions import LossDistribution
from credit_dsl.units import MONEY, NUMBER, PERCENT

# Far enough for a factor with fat tails.
_FURTHEST = 1e6
Factor = Annotated[Number, Range(at_least=-_FURTHEST, at_most=_FURTHEST)]


def _no_factor() -> Fault:
    hint = "choose a model with one factor, such as gaussian(30%)"
    return Fault("undefined", "this model has no single factor", hint, "model")


@measure(LossDistribution, MONEY)
def loss_given(exposure: Exposure, model: ItsModel, *, factor: Factor) -> float:
    """The expected loss if the factor has this value, in standard deviations. Low is bad."""
    exposure.need_money()
    exposure.need_fixed_recoveries("a loss at a value of the factor")
    if not (at_factor := getattr(model, "at_factor", None)):
        raise _no_factor()
    return float(at_factor(exposure.names, factor)[0] @ (exposure.amounts * exposure.names.counts))


@measure(LossDistribution, NUMBER)
def factor_for(exposure: Exposure, model: ItsModel, *, loss: Money) -> float:
    """The value of the factor at which the expected loss is this amount."""
    from scipy.optimize import brentq

    def over(factor: float) -> float:
        return loss_given(exposure, model, factor=factor) - loss

    if over(-_FURTHEST) > 0 > over(_FURTHEST):
        found = float(brentq(over, -_FURTHEST, _FURTHEST, xtol=1e-13, maxiter=500))
        if abs(over(found)) <= 1e-6 * loss:
            return found
    hint = "ask for more than nothing and less than the largest loss, at a correlation between 0% and 100%"
    raise Fault("no-answer", "no single value of the factor gives this loss", hint)


@measure(LossDistribution, PERCENT)
def factor_probability(model: ItsModel, *, factor: Factor) -> float:
    """The probability that the factor is at or below this value."""
    from scipy.special import ndtr, stdtr

    if not hasattr(model, "at_factor"):
        raise _no_factor()
    if dof := getattr(model, "factor_dof", None):
        return float(stdtr(dof, factor * (dof / (dof - 2)) ** 0.5))
    return float(ndtr(factor))

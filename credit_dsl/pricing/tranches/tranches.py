"""A synthetic tranche."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Annotated

import numpy as np

from credit_dsl.base.display import percent
from credit_dsl.base.errors import Fault
from credit_dsl.base.units import PERCENT
from credit_dsl.models.dependence.base import Losses, Model
from credit_dsl.models.market.premium import TO, PremiumSchedule
from credit_dsl.models.tranches.writedowns import Writedowns
from credit_dsl.pricing.cds.index_risk import portfolio_risks
from credit_dsl.pricing.dependence.constituents import DependenceModel, checks_model_keys, needs_model
from credit_dsl.pricing.tranches.base_correlations import mapped_point
from credit_dsl.pricing.tranches.seasoning import Surviving, SurvivingPortfolio, Unbumped
from credit_dsl.pricing.tranches.tranche_loss import BasePair, GaussianLosses, Skew, TrancheLoss, losses_of
from credit_dsl.schema.members import From, measure, step, validator, warning
from credit_dsl.terms.dependence.base import ModelUse
from credit_dsl.terms.tranches.base_correlations import StrikeMapping, TrancheQuote
from credit_dsl.terms.tranches.cdo_squared import CdoSquared, InnerTranche
from credit_dsl.terms.tranches.tranches import Tranche

# Shares of a tranche below this are within the error of the loss distribution.
_NOISE = 1e-6


@validator(Tranche)
@validator(TrancheQuote)
@validator(InnerTranche)
@validator(CdoSquared)
def has_width(attach: float, detach: float) -> None:
    if detach <= attach:
        message = f"detach ({percent(detach)}) must be above attach ({percent(attach)})"
        hint = "swap them: attach is the lower point" if detach < attach else "give the tranche some width"
        raise Fault("out-of-range", message, hint, "detach", "attach")


@step(Tranche, shared=True)
def loss_distribution(
    pool: Surviving, model: DependenceModel, schedule: PremiumSchedule
) -> Losses | GaussianLosses | None:
    return losses_of(pool, model, schedule.periods[:, TO])


@step(Tranche)
def payoff(attach: float, detach: float, amortise_on_recovery: bool) -> TrancheLoss:
    return TrancheLoss(attach, detach, amortise_on_recovery)


@step(Tranche)
def pricing_model(
    model: DependenceModel,
    attach: float,
    detach: float,
    pool: Unbumped,
    index: Annotated[SurvivingPortfolio | None, From("model.portfolio.unbumped_portfolio")],
    mapping: Annotated[StrikeMapping | None, From("model.mapping")],
    schedule: PremiumSchedule,
) -> Model:
    """The model itself or, under base correlations, the pair of correlations that this tranche uses."""
    if not isinstance(model, Skew):
        return model
    horizon = schedule.periods[-1:, TO]
    return BasePair(
        *(model.at(mapped_point(each, pool, index, mapping, model, horizon)) for each in (attach, detach))
    )


@step(Tranche)
def writedowns(
    loss_distribution: Losses | GaussianLosses | None,
    payoff: TrancheLoss,
    pool: Surviving,
    pricing_model: Model,
    schedule: PremiumSchedule,
) -> Writedowns:
    return payoff.writedowns(pool, loss_distribution, pricing_model, len(schedule.periods))


def _pair(model: Model) -> BasePair:
    if not isinstance(model, BasePair):
        message = "this tranche's model is not a base_correlation"
        raise Fault("undefined", message, "read compound_correlation, or change the model", "model")
    return model


@measure(Tranche, PERCENT)
def attach_correlation(pricing_model: Model) -> float:
    """The base correlation at the attachment point, after any mapping."""
    return _pair(pricing_model).lower


@measure(Tranche, PERCENT)
def detach_correlation(pricing_model: Model) -> float:
    """The base correlation at the detachment point, after any mapping."""
    return _pair(pricing_model).upper


@warning(Tranche)
def arbitrage(
    writedowns: Writedowns, pricing_model: Model, schedule: PremiumSchedule, name: str
) -> Iterator[Fault]:
    if not isinstance(pricing_model, BasePair):
        return
    lost = writedowns.lost
    for what, is_wrong in (
        ("is negative", lost < -_NOISE),
        ("falls with time", np.diff(lost, prepend=0.0) < -_NOISE),
        ("is more than its width", lost > writedowns.factor + _NOISE),
    ):
        if is_wrong.any():
            years = schedule.periods[is_wrong.argmax(), TO]
            message = (
                f"under these base correlations, the expected loss of {name} {what} at {years:.2f} years"
            )
            yield Fault(
                "arbitrage", message, "no model gives that: check the points on each side of it", "model"
            )
            return


needs_model(Tranche, ModelUse.TRANCHE)
checks_model_keys(Tranche)
portfolio_risks(Tranche)

"""A synthetic tranche."""

from __future__ import annotations

import functools
from datetime import date
from typing import Annotated, NamedTuple

import numpy as np

from credit_dsl.cashflows import Cashflows
from credit_dsl.display import percent
from credit_dsl.errors import Fault
from credit_dsl.models.arrays import Floats
from credit_dsl.models.gaussian import factor_states
from credit_dsl.models.losses import PortfolioLosses
from credit_dsl.models.premium import FRACTION, FROM, ORIGIN, PAYMENT, TO, Legs, Schedule
from credit_dsl.pricing.credit import Credit
from credit_dsl.pricing.index_risk import portfolio_risks
from credit_dsl.pricing.portfolios import Group
from credit_dsl.pricing.swaps import Discount, premium_table
from credit_dsl.schema.members import From, measure, rule, step
from credit_dsl.terms.dependence import Gaussian
from credit_dsl.terms.swaps import Tranche
from credit_dsl.units import FLOWS, PERCENT


class Writedowns(NamedTuple):
    """Expected shares of the tranche's width, at the end of each period."""

    lost: tuple[float, ...]
    outstanding: tuple[float, ...]


@measure(Gaussian, PERCENT)
def correlation(loading: float) -> float:
    """The correlation between any two names' assets."""
    return loading**2


@measure(Gaussian, PERCENT)
def loading(correlation: float) -> float:
    """Each name's correlation with the factor."""
    return float(correlation**0.5)


def pairwise_correlation(model: Gaussian) -> float:
    return model.correlation if model.correlation is not None else correlation(model.loading or 0.0)


@rule(Tranche)
def has_width(attach: float, detach: float) -> None:
    if detach <= attach:
        message = f"detach ({percent(detach)}) must be above attach ({percent(attach)})"
        hint = "swap them: attach is the lower point" if detach < attach else "give the tranche some width"
        raise Fault("out-of-range", message, hint, "detach", "attach")


@step(Tranche, shared=True)
def loss_distribution(
    credits: Annotated[tuple[Credit, ...], From("portfolio.credits")],
    groups: Annotated[list[Group], From("portfolio.groups")],
    model: Gaussian,
    schedule: Schedule,
) -> PortfolioLosses:
    probabilities: Floats = np.column_stack([c.survival.complement(schedule.periods[:, TO]) for c in credits])
    if (probabilities < 0).any():
        message = "moving a spread down leaves a name with a negative default probability"
        raise Fault("negative-hazard", message, "cs01 needs every spread to be at least 0.5bp", "portfolio")
    weights = np.array([group.weight for group in groups])
    recoveries = np.array([credit.recovery for credit in credits])
    if ((recoveries < 0) | (recoveries > 1)).any():
        message = "moving recoveries by half a point takes one outside 0% to 100%"
        raise Fault("out-of-range", message, "recovery01 needs them all between 0.5% and 99.5%", "portfolio")
    losses = PortfolioLosses(
        probabilities,
        np.array([group.names for group in groups]),
        weights * (1 - recoveries),
        weights * recoveries,
        functools.partial(factor_states, correlation=pairwise_correlation(model)),
    )
    # Computed here, so that the work is done by the node that is named for it.
    _ = losses.loss
    return losses


@step(Tranche)
def writedowns(
    loss_distribution: PortfolioLosses, attach: float, detach: float, amortise_on_recovery: bool
) -> Writedowns:
    lost = loss_distribution.loss.slice(attach, detach)
    amortised = loss_distribution.amortised(attach, detach) if amortise_on_recovery else 0.0
    return Writedowns(tuple(lost), tuple(1 - lost - amortised))


@step(Tranche)
def legs(writedowns: Writedowns, schedule: Schedule, discount: Discount) -> Legs:
    periods, outstanding = schedule.periods, np.array(writedowns.outstanding)
    middle = (periods[:, FROM] + periods[:, TO]) / 2
    at_default = discount.value(middle)
    coupons = periods[:, FRACTION] * outstanding @ discount.value(periods[:, PAYMENT])
    accrual = schedule.accrual_rate * (middle - periods[:, ORIGIN]) * -np.diff(outstanding, prepend=1.0)
    protection = np.diff(writedowns.lost, prepend=0.0) @ at_default
    settlement = discount.value(schedule.settlement)
    return Legs(float(protection), float(coupons + accrual @ at_default), schedule.accrued, float(settlement))


@measure(Tranche, PERCENT, headline=True)
def expected_loss(writedowns: Writedowns) -> float:
    """The expected loss at maturity, as a fraction of the tranche's width."""
    return float(writedowns.lost[-1]) if writedowns.lost else 0.0


@measure(Tranche, FLOWS)
def cashflows(
    terms: Tranche,
    writedowns: Writedowns,
    schedule: Schedule,
    discount: Discount,
    currency: str,
    valuation_date: date | None,
) -> Cashflows:
    """Each period's premium and expected payments, signed for the holder."""
    outstanding, lost = np.array(writedowns.outstanding), np.diff(writedowns.lost, prepend=0.0)
    return premium_table(
        terms, schedule, discount, currency, valuation_date, ("outstanding", outstanding), lost
    )


portfolio_risks(Tranche)

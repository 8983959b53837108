"""A synthetic tranche."""

from __future__ import annotations

from datetime import date
from typing import NamedTuple

import numpy as np

from credit_dsl.cashflows import Cashflows
from credit_dsl.display import percent
from credit_dsl.errors import Fault
from credit_dsl.models.dependence import Losses
from credit_dsl.models.premium import FRACTION, FROM, ORIGIN, PAYMENT, TO, Legs, Schedule
from credit_dsl.pricing.index_risk import portfolio_risks
from credit_dsl.pricing.names import ItsModel, ItsNames, needs_model
from credit_dsl.pricing.swaps import Discount, premium_table
from credit_dsl.schema.members import measure, rule, step
from credit_dsl.terms.swaps import Tranche
from credit_dsl.units import FLOWS, PERCENT


class Writedowns(NamedTuple):
    """Expected shares of the tranche's width, at the end of each period."""

    lost: tuple[float, ...]
    outstanding: tuple[float, ...]


@rule(Tranche)
def has_width(attach: float, detach: float) -> None:
    if detach <= attach:
        message = f"detach ({percent(detach)}) must be above attach ({percent(attach)})"
        hint = "swap them: attach is the lower point" if detach < attach else "give the tranche some width"
        raise Fault("out-of-range", message, hint, "detach", "attach")


@step(Tranche, shared=True)
def loss_distribution(names: ItsNames, model: ItsModel, schedule: Schedule) -> Losses:
    losses = model.losses(names.at(schedule.periods[:, TO]))
    # Computed here, so that the work is done by the node that is named for it.
    _ = losses.loss
    return losses


@step(Tranche)
def writedowns(
    loss_distribution: Losses, attach: float, detach: float, amortise_on_recovery: bool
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


needs_model(Tranche, "tranche")
portfolio_risks(Tranche)

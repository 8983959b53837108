"""The measures that tranches, baskets and CDO-squareds take from their expected writedowns."""

from __future__ import annotations

import math
from datetime import date
from typing import Annotated

import numpy as np

from credit_dsl.base.cashflows import Cashflows
from credit_dsl.base.errors import Fault
from credit_dsl.base.units import BASIS_POINTS, FLOWS, MONEY, PERCENT
from credit_dsl.models.market.premium import Legs, PremiumSchedule
from credit_dsl.models.tranches.writedowns import PathSampler, Writedowns, legs_of, loss_legs
from credit_dsl.pricing.cds.credit_swaps import par_spread, premium_table
from credit_dsl.pricing.legs.discounting import Discount
from credit_dsl.schema.members import From, measure, step
from credit_dsl.terms.tranches.baskets import Basket
from credit_dsl.terms.tranches.cdo_squared import CdoSquared
from credit_dsl.terms.tranches.loss_swaps import LossSwap

_PATHS, _SEED = 100_000, 1


@step(Basket)
@step(CdoSquared)
def sampling(
    paths: int | None,
    seed: int | None,
    model_paths: Annotated[int | None, From("model.paths")],
    model_seed: Annotated[int | None, From("model.seed")],
) -> PathSampler:
    seeds = (each for each in (seed, model_seed) if each is not None)
    return PathSampler(max(paths or model_paths or _PATHS, 2), next(seeds, _SEED))


@step(LossSwap)
def legs(writedowns: Writedowns, schedule: PremiumSchedule, discount: Discount) -> Legs:
    return legs_of(writedowns, schedule, discount)


@measure(LossSwap, PERCENT, headline=True)
def expected_loss(writedowns: Writedowns) -> float:
    """The expected loss at maturity, as a fraction of the original notional."""
    return writedowns.past_loss + float(writedowns.lost[-1:].sum())


@measure(LossSwap, PERCENT)
def factor(writedowns: Writedowns) -> float:
    """The share of the original notional that past defaults have left."""
    return writedowns.factor


@measure(LossSwap, MONEY)
def accrued(schedule: PremiumSchedule, factor: float, coupon: float, notional: float) -> float:
    """The premium accrued up to step-in on what is outstanding. Never negative."""
    return notional * coupon * schedule.accrued * factor


def upfront_share(legs: Legs, coupon: float, factor: float) -> float:
    if not factor:
        raise Fault("defaulted", "past defaults have left nothing outstanding to quote", "read pv")
    return (legs.protection - coupon * legs.clean_annuity) / legs.settlement_discount / factor


@measure(LossSwap, PERCENT)
def price(legs: Legs, coupon: float, factor: float) -> float:
    """100% less the model's upfront, as a share of what is outstanding."""
    return 1 - upfront_share(legs, coupon, factor)


def _value_error(
    writedowns: Writedowns, schedule: PremiumSchedule, discount: Discount, coupon: float
) -> float:
    """The standard error of the value, for a notional of 1.

    The legs are linear in the writedowns, so it follows from their covariance.
    """
    size = len(writedowns.lost)
    units = (
        loss_legs(row[:size], row[size:], 0.0, schedule, discount)
        for row in np.eye(len(writedowns.covariance))
    )
    slopes = np.array([each.protection - coupon * each.annuity for each in units])
    return math.sqrt(max(slopes @ writedowns.covariance @ slopes, 0.0))


@measure(LossSwap, MONEY)
def std_error(
    writedowns: Writedowns, schedule: PremiumSchedule, discount: Discount, coupon: float, notional: float
) -> float:
    """The standard error of pv. Zero where nothing is simulated."""
    return notional * _value_error(writedowns, schedule, discount, coupon)


@measure(LossSwap, BASIS_POINTS)
def par_spread_std_error(
    writedowns: Writedowns, legs: Legs, schedule: PremiumSchedule, discount: Discount
) -> float:
    """The standard error of par_spread. Zero where nothing is simulated."""
    return _value_error(writedowns, schedule, discount, par_spread(legs)) / legs.clean_annuity


@measure(LossSwap, FLOWS)
def cashflows(
    terms: LossSwap,
    writedowns: Writedowns,
    schedule: PremiumSchedule,
    discount: Discount,
    currency: str,
    valuation_date: date | None,
) -> Cashflows:
    """Each period's premium and expected payments, signed for the holder."""
    outstanding, lost = ("outstanding", writedowns.outstanding), np.diff(writedowns.lost, prepend=0.0)
    return premium_table(terms, schedule, discount, currency, valuation_date, outstanding, lost)

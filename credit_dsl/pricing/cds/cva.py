"""A CDS whose counterparty may default first."""

from __future__ import annotations

from typing import Annotated

import numpy as np

from credit_dsl.base.errors import Fault
from credit_dsl.base.units import BASIS_POINTS, MONEY
from credit_dsl.models.cds.close_out import CloseOuts, close_outs
from credit_dsl.models.market.curves import Curve
from credit_dsl.models.market.premium import FRACTION, FROM, ORIGIN, PAYMENT, TO, Legs, PremiumSchedule
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.models.numerics.roots import find_root
from credit_dsl.pricing.cds.credit_swaps import holder_sign
from credit_dsl.pricing.cds.single_name import default_payment
from credit_dsl.pricing.dependence.copulas import pairwise_correlation
from credit_dsl.pricing.legs.credit import Credit
from credit_dsl.pricing.market.risk import market_risks
from credit_dsl.schema.kinds import kind_of
from credit_dsl.schema.members import From, measure, step, validator
from credit_dsl.terms.cds.counterparties import CounterpartyAdjustment
from credit_dsl.terms.conventions import DefaultTiming, Protection
from credit_dsl.terms.dependence.base import Dependence
from credit_dsl.terms.dependence.copulas import Gaussian

Counterparty = Annotated[Credit, From("counterparty.credit")]
CdsSide = Annotated[Protection, From("cds.protection")]

_CONTINUOUS_STEPS = 5000


@validator(CounterpartyAdjustment)
def gaussian_only(model: Dependence) -> None:
    if not isinstance(model, Gaussian):
        message = f"a counterparty adjustment cannot use {kind_of(type(model)).name}"
        raise Fault("wrong-kind", message, "write a model such as gaussian(30%)", "model")
    pairwise_correlation(model)


@validator(CounterpartyAdjustment)
def two_names(
    reference: Annotated[str, From("cds.reference.path")],
    counterparty: Annotated[str, From("counterparty.path")],
) -> None:
    if reference == counterparty:
        message = f"{counterparty} is both the counterparty and the reference"
        hint = "name the other side of the trade; for names that default together, use gaussian(100%)"
        raise Fault("conflict", message, hint, "counterparty")


@validator(CounterpartyAdjustment)
def settles_at_default(timing: Annotated[DefaultTiming, From("cds.default_timing")]) -> None:
    if timing is not DefaultTiming.AT_DEFAULT:
        message = "a counterparty adjustment needs a CDS that settles at default"
        raise Fault("conflict", message, "take default_timing out of the CDS", "cds")


@step(CounterpartyAdjustment)
def close_out(
    schedule: Annotated[PremiumSchedule, From("cds.schedule")],
    discount: Annotated[Curve, From("cds.discount.curve")],
    reference: Annotated[Credit, From("cds.reference.credit")],
    counterparty: Counterparty,
    model: Gaussian,
    payout: Annotated[float | None, From("cds.payout")],
) -> CloseOuts:
    periods = schedule.periods
    if not len(periods) or periods[-1, TO] <= 0:
        return CloseOuts(np.empty(0), np.empty(0), np.empty(0))
    ends = periods[:, TO]
    if any(
        (each.survival.integral(np.append(each.survival.times, ends[-1])) < 0).any()
        for each in (reference, counterparty)
    ):
        message = "moving a spread down leaves a name with a negative default probability"
        raise Fault(
            "negative-hazard", message, "cs01 needs every spread to be at least 0.5bp", "counterparty"
        )
    start, loss = periods[0, FROM], default_payment(reference, payout)
    premiums = np.append(0.0, np.cumsum(periods[:, FRACTION] * discount.value(periods[:, PAYMENT])))
    days = np.linspace(start, ends[-1], _CONTINUOUS_STEPS + 1)
    stream = np.append(0.0, np.cumsum(np.diff(days) * discount.value((days[:-1] + days[1:]) / 2)))

    def paid(times: Floats) -> Floats:
        if schedule.continuous:
            return np.asarray(schedule.accrual_rate * np.interp(times, days, stream))
        return np.asarray(premiums[np.searchsorted(ends, times)])

    def payoffs(times: Floats) -> tuple[Floats, Floats]:
        until = np.minimum(times, ends[-1])
        settled = discount.value(until) * (start <= times) * (times <= ends[-1])
        accrued = schedule.accrual_rate * (until - periods[np.searchsorted(ends, until), ORIGIN])
        return loss * settled, paid(times) + (0 if schedule.continuous else accrued * settled)

    curves = reference.survival, counterparty.survival
    return close_outs(np.append(start, ends), payoffs, paid, *curves, pairwise_correlation(model))


@measure(CounterpartyAdjustment, MONEY, headline=True)
def cva(
    close_out: CloseOuts,
    counterparty: Counterparty,
    side: CdsSide,
    coupon: Annotated[float, From("cds.coupon")],
    notional: Annotated[float, From("cds.notional")],
) -> float:
    """The value of what the holder loses to the counterparty's default. Never negative."""
    return notional * (1 - counterparty.recovery) * close_out.exposure(coupon, holder_sign(side))


@measure(CounterpartyAdjustment, MONEY)
def risk_free_pv(value: Annotated[float, From("cds.pv")]) -> float:
    """The holder's value with a counterparty that cannot default."""
    return value


@measure(CounterpartyAdjustment, MONEY, headline=True)
def pv(risk_free_pv: float, cva: float) -> float:
    """The holder's dirty value, allowing for the counterparty's default."""
    return risk_free_pv - cva


@measure(CounterpartyAdjustment, BASIS_POINTS)
def par_spread(
    close_out: CloseOuts,
    counterparty: Counterparty,
    side: CdsSide,
    legs: Annotated[Legs, From("cds.legs")],
    risk_free: Annotated[float, From("cds.par_spread")],
) -> float:
    """The running coupon at which no upfront is due, allowing for the counterparty's default."""

    def upfront(coupon: float) -> float:
        lost = (1 - counterparty.recovery) * close_out.exposure(coupon, holder_sign(side))
        return legs.protection - coupon * legs.clean_annuity - holder_sign(side) * lost

    highest = 100 * risk_free + 1
    if upfront(0) < 0 or upfront(highest) > 0:
        message = "no coupon makes the contract worth nothing"
        raise Fault("no-fit", message, "check the counterparty: it can pay next to nothing", "counterparty")
    return find_root(upfront, 0, highest, xtol=1e-15)


market_risks(CounterpartyAdjustment, ("cds.reference", "counterparty"), through="cds.")

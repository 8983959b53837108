"""Options on a CDS or an index, by Black's formula on the forward spread."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date, timedelta
from typing import Annotated, NamedTuple

from credit_dsl.base.errors import Fault
from credit_dsl.base.units import BASIS_POINTS, MONEY, NUMBER, PERCENT, Tenor
from credit_dsl.dates.arithmetic import curve_time
from credit_dsl.models.cds.spread_options import SpreadOption
from credit_dsl.models.market.curves import Curve
from credit_dsl.models.market.premium import PremiumSchedule
from credit_dsl.models.numerics.roots import non_negative_root
from credit_dsl.pricing.cds.default_swaps import schedule_between
from credit_dsl.pricing.cds.index_risk import portfolio_risks
from credit_dsl.pricing.cds.single_name import default_payment
from credit_dsl.pricing.legs.cds_legs import (
    ReferenceEntity,
    flat_curve,
    name_legs,
    summed_legs,
    surviving,
)
from credit_dsl.pricing.legs.credit import CreditState, Defaulted
from credit_dsl.pricing.legs.schedules import contract_time, effective_day
from credit_dsl.schema.field_types import Money
from credit_dsl.schema.members import From, measure, step, validator, warning
from credit_dsl.terms.cds.options import CdsOption, SwapRight
from credit_dsl.terms.cds.swaps import Cds, DefaultSwap

ReferenceEntities = Annotated[tuple[ReferenceEntity, ...], From("underlying.reference_entities")]
UnderlyingDiscount = Annotated[Curve, From("underlying.discount.curve")]
Notional = Annotated[float, From("underlying.notional")]
# None where the underlying is a single name.
IndexRecovery = Annotated[float | None, From("underlying.portfolio.conventional_recovery")]


class ForwardSwap(NamedTuple):
    """The forward-starting swap that the option is exercised into, and the years to expiry."""

    years: float
    schedule: PremiumSchedule


@validator(CdsOption)
def expires_in_time(
    expiry: Tenor | date,
    maturity: Annotated[Tenor | date, From("underlying.maturity")],
    start: Annotated[Tenor | date | None, From("underlying.effective_date")],
    valuation_date: date | None,
) -> None:
    years = curve_time(valuation_date, expiry, "expiry")
    if years >= contract_time(valuation_date, maturity):
        message = f"the expiry ({expiry}) must be before the swap's maturity ({maturity})"
        hint = "move one of them: a tenor in either counts from the valuation date"
        raise Fault("out-of-range", message, hint, "expiry")
    if start and curve_time(valuation_date, start) > years + (1.5 / 365 if valuation_date else 0.0):
        message = f"exercise starts the swap at expiry, but its effective date ({start}) is later"
        raise Fault("conflict", message, "remove the swap's effective_date", "expiry")


@validator(CdsOption)
def index_survives(knock_out: bool | None, index_recovery: IndexRecovery) -> None:
    if knock_out and index_recovery is not None:
        raise Fault("conflict", "an index option is not cancelled by a default", "remove this", "knock_out")


@warning(CdsOption)
def matured(expiry: Tenor | date, valuation_date: date | None, name: str) -> Iterator[Fault]:
    if valuation_date and isinstance(expiry, date) and expiry < valuation_date:
        message = f"{name} expired on {expiry}, so it is worth nothing"
        yield Fault("matured", message, "check expiry and valuation_date", "expiry")


@step(CdsOption)
def forward(
    underlying: DefaultSwap, expiry: Tenor | date, currency: str, valuation_date: date | None
) -> ForwardSwap | None:
    """The result is None once the option has expired."""
    if (years := curve_time(valuation_date, expiry)) < 0:
        return None
    start = effective_day(valuation_date, expiry) + timedelta(1) if valuation_date else expiry
    return ForwardSwap(
        years, schedule_between(underlying, start, underlying.maturity, currency, valuation_date)
    )


@step(CdsOption)
def early_losses(
    underlying: DefaultSwap,
    reference: Annotated[CreditState | None, From("underlying.reference.credit_state")],
    names: ReferenceEntities,
    forward: ForwardSwap | None,
    discount: UnderlyingDiscount,
) -> float:
    """The front-end protection for a notional of 1: the losses before expiry, paid at expiry."""
    if forward is None:
        return 0.0
    lost = sum(name.weight * name.loss * name.survival.complement(forward.years) for name in names)
    if isinstance(reference, Defaulted) and isinstance(underlying, Cds):
        lost = default_payment(reference, underlying.payout)
    return float(lost * discount.value(forward.years))


@step(CdsOption)
def option(
    forward: ForwardSwap | None,
    names: ReferenceEntities,
    early_losses: float,
    discount: UnderlyingDiscount,
    coupon: Annotated[float, From("underlying.coupon")],
    index_recovery: IndexRecovery,
    right: SwapRight,
    strike: float,
    knock_out: bool | None,
) -> SpreadOption:
    sign = 1 if right is SwapRight.PAYER else -1
    extra = early_losses if sign > 0 and (knock_out is False or index_recovery is not None) else 0.0
    if forward is None or not (legs := summed_legs(forward.schedule, discount, names)).annuity:
        return SpreadOption(sign, 0.0, strike, 0.0, 0.0, extra)
    if index_recovery is None:
        return SpreadOption(sign, legs.protection / legs.annuity, strike, legs.annuity, forward.years, extra)
    # Exercise costs the upfront at the strike, on all of today's notional, whatever defaults meanwhile.
    curve = flat_curve(forward.schedule, discount, 1 - index_recovery, strike, "strike")
    at_strike = name_legs(forward.schedule, discount, curve, 1.0).annuity / float(curve.value(forward.years))
    adjusted = coupon + (strike - coupon) * surviving(names) * at_strike / legs.annuity
    spread = (legs.protection + early_losses) / legs.annuity
    return SpreadOption(sign, spread, adjusted, legs.annuity, forward.years)


@measure(CdsOption, MONEY, headline=True)
def pv(option: SpreadOption, volatility: float, notional: Notional) -> float:
    """The value to the option's holder."""
    return notional * option.value(volatility) + 0.0


@measure(CdsOption, BASIS_POINTS, headline=True)
def forward_spread(option: SpreadOption) -> float:
    """The par spread of the swap that starts at expiry. An index's includes front-end protection."""
    if not option.annuity:
        message = "no swap is left to enter, so there is no forward spread"
        raise Fault("undefined", message, "check expiry, and whether the name has defaulted", "expiry")
    return option.forward


@measure(CdsOption, MONEY)
def front_end_protection(early_losses: float, notional: Notional) -> float:
    """The value of the losses before expiry, paid at expiry, whether or not this option has them."""
    return notional * early_losses


@measure(CdsOption, NUMBER)
def delta(option: SpreadOption, volatility: float) -> float:
    """The forward protection that moves as the option does, for a notional of 1. Negative for a receiver."""
    return option.delta(volatility) + 0.0


@measure(CdsOption, MONEY)
def vega(option: SpreadOption, volatility: float, notional: Notional) -> float:
    """The change in pv for one point more of volatility."""
    return notional * option.vega(volatility) / 100


@measure(CdsOption, PERCENT)
def implied_volatility(option: SpreadOption, notional: Notional, *, premium: Money) -> float:
    """The volatility at which the option is worth this amount."""
    low, high = (notional * option.value(each) + 0.0 for each in (0.0, 1e3))
    if low >= high:
        raise Fault(
            "undefined", "this option's value does not depend on volatility", "check expiry and strike"
        )
    found = None
    if premium < high:
        found = non_negative_root(lambda each: option.value(each) - premium / notional, 0.5, 1e4)
    if found is None:
        hint = f"it must be at least {low:,.2f} and below {high:,.2f}"
        raise Fault("no-fit", f"no volatility gives a premium of {premium:,.2f}", hint)
    return found


portfolio_risks(CdsOption, ("underlying.reference",), through="underlying.")

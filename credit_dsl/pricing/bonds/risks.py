"""A bond's risks, and its table of cash flows."""

from __future__ import annotations

from datetime import date
from typing import Any

import numpy as np
from attrs import evolve

from credit_dsl.cashflows import Cashflows
from credit_dsl.dates.arithmetic import time_ahead
from credit_dsl.errors import Fault
from credit_dsl.models.bonds import Flows
from credit_dsl.pricing.bonds.calls import Call
from credit_dsl.pricing.bonds.flows import FloatingCoupon, Promise, floating_rates, projected_index
from credit_dsl.pricing.bonds.periods import Periods
from credit_dsl.pricing.bonds.prices import Claim, Discount, FinalPrice, IssuerRecovery
from credit_dsl.pricing.bonds.values import RISK_FREE, waits_for_maturity
from credit_dsl.pricing.credit import Credit, Defaulted
from credit_dsl.pricing.risk import market_risks
from credit_dsl.schema.members import measure
from credit_dsl.schema.shapes import Maturity
from credit_dsl.terms.bonds import Bond, Side
from credit_dsl.terms.conventions import DefaultTiming
from credit_dsl.terms.recoveries import MarketValue, Treasury
from credit_dsl.units import COUNT, DATE, FLOWS, MONEY, NUMBER, PERCENT, YEARS, Tenor, Unit

_YEAR = Tenor(12)


@measure(Bond, MONEY)
def jump_to_default(
    held: Claim, pv: float, recovery: IssuerRecovery, final_price: FinalPrice, face: float, position: Side
) -> float:
    """The holder's value if the issuer defaults now, less pv."""
    flows, discount = held.flows, held.discount
    if recovery is None or final_price is not None or not len(flows.times):
        return 0.0
    if isinstance(recovery, MarketValue):
        return (recovery.rate - 1) * pv
    claim = flows.face
    if isinstance(recovery, Treasury):
        claim = held.value(RISK_FREE)
    elif waits_for_maturity(recovery):
        claim *= float(discount.value(flows.times[-1]))
    elif held.timing is DefaultTiming.PERIOD_END:
        claim *= float(discount.value(flows.times[0]))
    return position.sign * face * recovery.rate * claim - pv


def _horizon(periods: Periods, horizon: Tenor | date) -> float:
    return time_ahead(periods.dates.today, horizon) if periods.dates else periods.time(horizon)


@measure(Bond, MONEY)
def carry(
    promise: Promise,
    flows: Flows,
    final_price: FinalPrice,
    face: float,
    position: Side,
    *,
    horizon: Maturity = _YEAR,
) -> float:
    """The coupon that the holder earns up to the horizon, paid or accrued, with no default or call."""
    time = _horizon(promise.periods, horizon)
    earned = flows.coupons[flows.times <= time].sum() + promise.accrued(time) - promise.accrued(0.0)
    return position.sign * face * float(earned) + 0.0 if final_price is None else 0.0


@measure(Bond, MONEY)
def roll_down(
    terms: Bond,
    promise: Promise,
    held: Claim,
    call_schedule: tuple[Call, ...],
    standing: Credit | Defaulted,
    floating: FloatingCoupon,
    *,
    horizon: Maturity = _YEAR,
) -> float:
    """The change in clean value as the bond ages along today's curves. Repayments count at par."""
    if terms.step_ups:
        message = "a bond with step_ups has no roll_down: its later coupons depend on its rating by then"
        raise Fault("undefined", message, "ask it of a bond like this one, without them", "step_ups")
    periods, aged = promise.periods, promise
    time = _horizon(periods, horizon)
    if isinstance(standing, Defaulted):
        return 0.0
    if floating:
        rates = floating_rates(floating, projected_index(floating, periods, time))
        aged = evolve(promise, rates=np.where(periods.starts > 0, rates, promise.rates))
    left = aged.flows.after(time)
    left = evolve(left, times=left.times - time)
    calls = tuple(Call(call.time - time, call.amount) for call in call_schedule if call.time > time)
    later = Claim.of(left, calls, held.discount, held.timing, terms.rate_volatility, terms.mean_reversion)
    then = later.value(standing) - aged.accrued(time) + held.flows.face - left.face
    return terms.position.sign * terms.face * (then - held.value(standing) + promise.accrued(0.0)) + 0.0


@measure(Bond, FLOWS)
def cashflows(
    flows: Flows,
    periods: Periods,
    discount: Discount,
    standing: Credit | Defaulted,
    face: float,
    position: Side,
) -> Cashflows:
    """The promised payments to maturity, signed for the holder. A defaulted bond has none."""
    if isinstance(standing, Defaulted):
        flows = flows.after(np.inf)
    times = {"start": flows.starts, "end": flows.ends}
    when: dict[str, tuple[Unit, Any]] = {name: (YEARS, column) for name, column in times.items()}
    if dates := periods.dates:
        times["date"] = flows.times
        when = {name: (DATE, [dates.day(time) for time in column]) for name, column in times.items()}
    size = position.sign * face
    return Cashflows(
        {
            "period": (COUNT, range(1, len(flows.times) + 1)),
            **when,
            "interest": (MONEY, size * flows.coupons + 0.0),
            "principal": (MONEY, size * flows.principal + 0.0),
            "balance": (MONEY, size * (flows.outstanding - flows.principal) + 0.0),
            "survival": (
                PERCENT,
                standing.survival.value(flows.times) if isinstance(standing, Credit) else [],
            ),
            "discount_factor": (NUMBER, discount.value(flows.times)),
        }
    )


market_risks(Bond, ("issuer",), curves=("coupon.index",))

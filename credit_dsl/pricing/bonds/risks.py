"""A bond's risks, and its table of cash flows."""

from __future__ import annotations

from datetime import date

import numpy as np
from attrs import evolve

from credit_dsl.base.cashflows import Cashflows
from credit_dsl.base.errors import Fault
from credit_dsl.base.units import COUNT, DATE, FLOWS, MONEY, NUMBER, PERCENT, YEARS, Tenor, Unit
from credit_dsl.dates.arithmetic import time_ahead
from credit_dsl.models.bonds.bonds import Flows
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.pricing.bonds.calls import CallDate
from credit_dsl.pricing.bonds.prices import BondClaim, FinalPrice, IssuerRecovery
from credit_dsl.pricing.legs.bond_coupons import accrual_periods
from credit_dsl.pricing.legs.bond_flows import (
    ContractualFlows,
)
from credit_dsl.pricing.legs.bond_periods import CouponPeriods
from credit_dsl.pricing.legs.bond_values import RISK_FREE, waits_for_maturity
from credit_dsl.pricing.legs.coupons import CouponProjections, coupon_of
from credit_dsl.pricing.legs.credit import Credit, CreditState, Defaulted
from credit_dsl.pricing.legs.discounting import Discount
from credit_dsl.pricing.market.risk import market_risks
from credit_dsl.schema.field_types import Maturity
from credit_dsl.schema.members import measure
from credit_dsl.terms.bonds.bonds import Bond
from credit_dsl.terms.conventions import DefaultTiming, Side
from credit_dsl.terms.market.recoveries import MarketValue, Treasury

_YEAR = Tenor(12)


@measure(Bond, MONEY)
def jump_to_default(
    holder_claim: BondClaim,
    pv: float,
    recovery: IssuerRecovery,
    final_price: FinalPrice,
    face: float,
    position: Side,
) -> float:
    """The holder's value if the issuer defaults now, less pv."""
    flows, discount = holder_claim.flows, holder_claim.discount
    if recovery is None or final_price is not None or not len(flows.times):
        return 0.0
    if isinstance(recovery, MarketValue):
        return (recovery.rate - 1) * pv
    claim = flows.face
    if isinstance(recovery, Treasury):
        claim = holder_claim.value(RISK_FREE)
    elif waits_for_maturity(recovery):
        claim *= float(discount.value(flows.times[-1]))
    elif holder_claim.timing is DefaultTiming.PERIOD_END:
        claim *= float(discount.value(flows.times[0]))
    return position.sign * face * recovery.rate * claim - pv


def _horizon(periods: CouponPeriods, horizon: Tenor | date) -> float:
    return time_ahead(periods.dates.today, horizon) if periods.dates else periods.time(horizon)


@measure(Bond, MONEY)
def carry(
    contractual_flows: ContractualFlows,
    flows: Flows,
    final_price: FinalPrice,
    face: float,
    position: Side,
    *,
    horizon: Maturity = _YEAR,
) -> float:
    """The coupon that the holder earns up to the horizon, paid or accrued, with no default or call."""
    time = _horizon(contractual_flows.periods, horizon)
    earned = (
        flows.coupons[flows.times <= time].sum()
        + contractual_flows.accrued(time)
        - contractual_flows.accrued(0.0)
    )
    return position.sign * face * float(earned) + 0.0 if final_price is None else 0.0


@measure(Bond, MONEY)
def roll_down(
    terms: Bond,
    contractual_flows: ContractualFlows,
    holder_claim: BondClaim,
    call_schedule: tuple[CallDate, ...],
    credit_state: CreditState,
    floating: CouponProjections,
    *,
    horizon: Maturity = _YEAR,
) -> float:
    """The change in clean value as the bond ages along today's curves. Repayments count at par."""
    if terms.step_ups:
        message = "a bond with step_ups has no roll_down: its later coupons depend on its rating by then"
        raise Fault("undefined", message, "ask it of a bond like this one, without them", "step_ups")
    periods, aged = contractual_flows.periods, contractual_flows
    time = _horizon(periods, horizon)
    if isinstance(credit_state, Defaulted):
        return 0.0
    if (coupon := coupon_of(terms.coupon, floating)).floats:
        rates = (
            coupon.changed(fixing=None).rates(accrual_periods(periods, terms.frequency.months, time)).rates
        )
        aged = evolve(contractual_flows, rates=np.where(periods.starts > 0, rates, contractual_flows.rates))
    left = aged.flows.after(time)
    left = evolve(left, times=left.times - time)
    calls = tuple(CallDate(call.time - time, call.amount) for call in call_schedule if call.time > time)
    later = BondClaim.of(
        left, calls, holder_claim.discount, holder_claim.timing, terms.rate_volatility, terms.mean_reversion
    )
    then = later.value(credit_state) - aged.accrued(time) + holder_claim.flows.face - left.face
    return (
        terms.position.sign
        * terms.face
        * (then - holder_claim.value(credit_state) + contractual_flows.accrued(0.0))
        + 0.0
    )


@measure(Bond, FLOWS)
def cashflows(
    flows: Flows,
    periods: CouponPeriods,
    discount: Discount,
    credit_state: CreditState,
    face: float,
    position: Side,
) -> Cashflows:
    """The promised payments to maturity, signed for the holder. A defaulted bond has none."""
    if isinstance(credit_state, Defaulted):
        flows = flows.after(np.inf)
    times = {"start": flows.starts, "end": flows.ends}
    when: dict[str, tuple[Unit, Floats | list[date]]] = {
        name: (YEARS, column) for name, column in times.items()
    }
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
                credit_state.survival.value(flows.times) if isinstance(credit_state, Credit) else [],
            ),
            "discount_factor": (NUMBER, discount.value(flows.times)),
        }
    )


market_risks(Bond, ("issuer",), curves=("coupon.index",))

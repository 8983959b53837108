"""What every contract on a bond reads from it."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date
from typing import Annotated

import numpy as np
from attrs import evolve

from credit_dsl.base.errors import Fault
from credit_dsl.base.units import Tenor
from credit_dsl.models.bonds.bonds import Flows
from credit_dsl.models.market.curves import Curve
from credit_dsl.pricing.legs.bond_periods import (
    CouponDates,
    CouponPeriods,
    coupon_schedule,
    dated_periods,
    undated_periods,
)
from credit_dsl.pricing.legs.credit import Credit, CreditState, Defaulted, refuse_rate_correlation
from credit_dsl.pricing.legs.maturity import years_left
from credit_dsl.pricing.market.risk import market_risks
from credit_dsl.schema.members import From, step, validator
from credit_dsl.terms.bonds.derivatives import OnBond
from credit_dsl.terms.conventions import DayCount, Side
from credit_dsl.terms.market.recoveries import RandomRecovery

BondDiscount = Annotated[Curve, From("bond.discount.curve")]
Face = Annotated[float, From("bond.face")]
BondFlows = Annotated[Flows, From("bond.flows")]
BondPeriods = Annotated[CouponPeriods, From("bond.periods")]
# The issuer under recovery of face value. None if the bond cannot default.
FaceCredit = Annotated[Credit | None, From("bond.issuer.credit")]


@validator(OnBond)
def plain_bond(
    calls: Annotated[object, From("bond.calls")],
    step_ups: Annotated[object, From("bond.step_ups")],
    side: Annotated[Side, From("bond.position")],
    name: str,
) -> None:
    if calls:
        message = f"{name} is on a callable bond, and has no terms for a call"
        raise Fault("conflict", message, "name a bond without calls", "bond")
    if step_ups:
        message = f"{name} is on a bond with step_ups, and has no terms for a change of rating"
        raise Fault("conflict", message, "name a bond without step_ups", "bond")
    if side is Side.SHORT:
        message = f"{name} has a side of its own, so its bond cannot be short"
        raise Fault("conflict", message, "name a long bond, and turn this contract round", "bond")


@step(OnBond)
def issuer_credit(credit_state: Annotated[CreditState, From("bond.credit_state")], name: str) -> Credit:
    if isinstance(credit_state, Defaulted):
        raise Fault("defaulted", f"the bond under {name} has defaulted", "value the bond by itself", "bond")
    refuse_rate_correlation(credit_state.rate_shift, "a derivative of a bond", "bond")
    return credit_state


def require_fixed_recovery(credit: Credit) -> None:
    if isinstance(credit.convention, RandomRecovery):
        message = "this payoff is an option on the recovery, so the mean of a random one is not enough"
        raise Fault("recovery-convention", message, "give the bond's issuer face_value(...)", "bond")


def end_time(maturity: Tenor | date, periods: CouponPeriods, valuation_date: date | None) -> float:
    """Curve time to a contract's maturity, which may not be after the bond's. Zero once it is past."""
    end, last = years_left(maturity, valuation_date), float(max(periods.payments[-1], periods.due[-1]))
    if end > max(last, 0) + 1e-9:
        message = f"the bond matures first, at {periods.show(last)}"
        raise Fault("conflict", message, "bring maturity forward", "maturity")
    return end


def bond_matured(periods: BondPeriods, name: str) -> Iterator[Fault]:
    if periods.payments[-1] <= max(periods.settlement, 0):
        message = f"the bond under {name} has no payment after settlement, so it is worth nothing"
        yield Fault("matured", message, "check the bond's maturity and valuation_date", "bond")


def funding_periods(
    bond: CouponPeriods, end: float, months: int, day_count: DayCount | None
) -> CouponPeriods:
    """Unadjusted periods counted back from `end`. A short first one starts at the bond's settlement."""
    if bond.dates is None:
        if day_count:
            message = "day_count has no meaning in an undated book"
            raise Fault("undated", message, "take it out, or give a valuation date", "day_count")
        whole = undated_periods(end, months)
        return evolve(whole, starts=np.maximum(whole.starts, 0.0))
    today, start = bond.dates.today, bond.dates.day(bond.settlement)
    days = coupon_schedule(today, bond.dates.day(end), months, start)
    return dated_periods(CouponDates(today, start, days, day_count or DayCount.ACT_360))


def bond_risks(owner: type, *others: str) -> None:
    market_risks(owner, ("bond.issuer", *others), curves=("bond.coupon.index",), through="bond.")

"""A bond's contractual cash flows: coupons and principal, with no default or call."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date

import numpy as np
from attrs import frozen

from credit_dsl.base.display import percent
from credit_dsl.base.errors import Fault
from credit_dsl.base.units import Tenor
from credit_dsl.dates.arithmetic import curve_time
from credit_dsl.models.bonds.bonds import Flows
from credit_dsl.models.numerics.arrays import Floats, array_field
from credit_dsl.pricing.legs.bond_coupons import bond_rates
from credit_dsl.pricing.legs.bond_periods import (
    CouponDates,
    CouponPeriods,
    coupon_schedule,
    dated_periods,
    undated_periods,
)
from credit_dsl.pricing.legs.coupons import CouponProjections, coupon_of
from credit_dsl.schema.members import step, validator, warning
from credit_dsl.terms.bonds.bonds import Bond, Repayment
from credit_dsl.terms.conventions import BusinessDays, DayCount, Frequency, Roll
from credit_dsl.terms.market.coupons import CouponTerms, Floating


@frozen
class ContractualFlows:
    """The periods, with the coupon rate and the repayment of each. Those already paid have a rate of zero."""

    periods: CouponPeriods
    rates: Floats = array_field()
    principal: Floats = array_field()
    # The index of a coupon that floats throughout, before any floor or cap.
    index: Floats | None = array_field(default=None)
    # For a compounded coupon that is under way: its rate over the days so far.
    to_date: float | None = None

    @property
    def outstanding(self) -> Floats:
        return np.cumsum(self.principal[::-1])[::-1]

    def accrued(self, time: float) -> float:
        """Interest earned and not yet paid at a curve time, for an original face of 1."""
        running = np.flatnonzero((self.periods.starts < time) & (time < self.periods.payments))
        return float(
            sum(self.outstanding[number] * self._earned(number, time) for number in running.tolist())
        )

    def _earned(self, number: int, time: float) -> float:
        periods, rate = self.periods, float(self.rates[number])
        start, end = periods.starts[number], periods.ends[number]
        years = periods.years(start, min(time, end))
        if self.to_date is None or not start < 0 < end:
            return rate * years
        so_far, whole = periods.years(start, 0.0), periods.years(start, end)
        return float(np.interp(years, [0, so_far, whole], [0, self.to_date * so_far, rate * whole]))

    @property
    def flows(self) -> Flows:
        periods, fractions = self.periods, self.periods.fractions
        coupons = self.rates * fractions * self.outstanding
        settled = periods.settlement, self.accrued(periods.settlement)
        return Flows(
            periods.payments, coupons, self.principal, periods.starts, periods.ends, fractions, *settled
        ).after(0.0)


def fixed_flows(
    valuation_date: date | None,
    maturity: Tenor | date,
    coupon: float,
    months: int = 6,
    day_count: DayCount = DayCount.THIRTY_360,
    settlement_days: int = 0,
) -> Flows:
    """The flows of a `bond` that gives only these terms."""
    if valuation_date is None:
        periods = undated_periods(curve_time(None, maturity), months)
    else:
        days = coupon_schedule(valuation_date, maturity, months)
        periods = dated_periods(
            CouponDates(valuation_date, valuation_date, days, day_count), None, None, settlement_days
        )
    count = len(periods.ends)
    return ContractualFlows(periods, np.full(count, coupon), _bullet(count)).flows


def _bullet(count: int) -> Floats:
    return np.append(np.zeros(count - 1), 1.0)


def _floats(coupon: CouponTerms) -> bool:
    return any(
        isinstance(each, Floating) for each in (coupon.values() if isinstance(coupon, dict) else [coupon])
    )


@step(Bond)
def periods(
    maturity: Tenor | date,
    frequency: Frequency,
    coupon: CouponTerms,
    issue_date: date | None,
    first_coupon: date | None,
    penultimate_coupon: date | None,
    day_count: DayCount | None,
    calendar: BusinessDays | None,
    roll: Roll | None,
    end_of_month: bool,
    settlement_days: int,
    valuation_date: date | None,
) -> CouponPeriods:
    if valuation_date is None:
        dated = {
            "day_count": day_count,
            "calendar": calendar,
            "roll": roll,
            "end_of_month": end_of_month,
            "settlement_days": settlement_days,
        }
        if name := next((name for name, value in dated.items() if value), None):
            message = f"{name} has no meaning in an undated book"
            raise Fault("undated", message, "take it out, or give a valuation date", name)
        return undated_periods(curve_time(None, maturity), frequency.months)
    floats = _floats(coupon)
    days = coupon_schedule(
        valuation_date, maturity, frequency.months, issue_date, first_coupon, penultimate_coupon, end_of_month
    )
    day_count = day_count or (DayCount.ACT_360 if floats else DayCount.THIRTY_360)
    dates = CouponDates(valuation_date, issue_date or valuation_date, days, day_count)
    return dated_periods(dates, calendar, roll, settlement_days, roll_accrual=floats)


def _scheduled(
    periods: CouponPeriods, repayments: dict[Tenor | date, float], issue_date: date | None
) -> Floats:
    principal = np.zeros(len(periods.ends))
    for when, share in repayments.items():
        blame = ("amortisation", when)
        time = periods.time(when, blame)
        if len(found := np.flatnonzero((periods.due == time) | (periods.payments == time))):
            principal[found[0]] += share
        elif issue_date or time > periods.starts[0]:
            nearest = periods.show(periods.due[np.abs(periods.due - time).argmin()])
            raise Fault("conflict", f"{when} is not a coupon date", f"the nearest is {nearest}", blame)
    total = sum(repayments.values())
    if total > 1 + 1e-9:
        message = f"the repayments come to {percent(total)} of face"
        raise Fault("out-of-range", message, "give each repayment, not the balance after it", "amortisation")
    principal[-1] += 1 - total
    if principal[-1] < 1e-9:
        message = "nothing is left to repay at maturity"
        raise Fault("conflict", message, "make the last repayment's date the maturity", "amortisation")
    return principal


def _principal(terms: Bond, periods: CouponPeriods) -> Floats:
    if isinstance(terms.amortisation, dict):
        return _scheduled(periods, terms.amortisation, terms.issue_date)
    # With no issue date, face is what is owed today.
    repaying = np.ones(len(periods.ends), dtype=bool) if terms.issue_date else periods.payments > 0
    if terms.amortisation is Repayment.BULLET or not repaying.any():
        return _bullet(len(repaying))
    if terms.amortisation is Repayment.LINEAR:
        return np.asarray(repaying / repaying.sum())
    if not isinstance(terms.coupon, float):
        message = "level payments need a fixed coupon"
        raise Fault("conflict", message, "write linear, or a table of repayments", "amortisation", "coupon")
    factors = 1 / np.cumprod(1 + terms.coupon * periods.fractions * repaying)
    owed = np.cumsum((factors * repaying)[::-1])[::-1] / np.append(1.0, factors[:-1])
    return np.asarray(-np.diff(owed / owed[0], append=0.0))


@validator(Bond)
def coupon_fits(coupon: CouponTerms, fixings: object, calls: object) -> None:
    if _floats(coupon):
        if fixings is not None and getattr(coupon, "fixing", None) is not None:
            raise Fault("conflict", "the coupon has a fixing of its own", "keep one of them", "fixings")
        if calls:
            message = "the lattice for calls needs a fixed coupon"
            raise Fault(
                "conflict", message, "take calls out, and price to the call date as maturity", "calls"
            )
    elif fixings is not None:
        raise Fault("conflict", "a fixed coupon has no fixings", "take them out", "fixings")
    elif isinstance(coupon, float) and coupon < 0:
        raise Fault("out-of-range", "a fixed coupon cannot be negative", "write 0% or more", "coupon")


@step(Bond)
def contractual_flows(
    terms: Bond, periods: CouponPeriods, floating: CouponProjections, step_up_today: float = 0.0
) -> ContractualFlows:
    principal, unpaid = _principal(terms, periods), periods.payments > 0
    if isinstance(terms.coupon, float):
        return ContractualFlows(periods, np.where(unpaid, terms.coupon + step_up_today, 0.0), principal)
    coupon = coupon_of(terms.coupon, floating)
    rates, index, to_date = bond_rates(coupon, periods, terms.frequency.months, terms.fixings)
    return ContractualFlows(
        periods,
        (rates + step_up_today) * unpaid,
        principal,
        None if np.isnan(index).any() or not coupon.floats else index,
        None if to_date is None else to_date + step_up_today,
    )


@step(Bond)
def flows(contractual_flows: ContractualFlows) -> Flows:
    """The payments after today, which are none once the bond has matured. Calls are left out."""
    return contractual_flows.flows


@warning(Bond)
def matured(periods: CouponPeriods, name: str) -> Iterator[Fault]:
    if periods.payments[-1] <= 0:
        message = f"{name} matured on {periods.show(periods.payments[-1])}, so it is worth nothing"
        yield Fault("matured", message, "check maturity and valuation_date", "maturity")

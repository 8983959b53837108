"""A credit-linked note: a bond's payments, which stop at the first default of its reference or its issuer."""

from __future__ import annotations

from datetime import date
from typing import Annotated, NamedTuple

import numpy as np

from credit_dsl.base.errors import Fault
from credit_dsl.base.units import BASIS_POINTS, MONEY, PERCENT, Tenor
from credit_dsl.models.bonds.bonds import Flows, paid_at_default
from credit_dsl.models.market.curves import Curve
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.pricing.legs import bond_flows
from credit_dsl.pricing.legs.bond_periods import CouponPeriods
from credit_dsl.pricing.legs.bond_values import RISK_FREE, waits_for_maturity
from credit_dsl.pricing.legs.coupons import CouponProjections
from credit_dsl.pricing.legs.credit import Credit
from credit_dsl.pricing.legs.discounting import Discount
from credit_dsl.pricing.market.risk import market_risks
from credit_dsl.schema.members import From, measure, step, validator, warning
from credit_dsl.terms.bonds.bonds import Bond
from credit_dsl.terms.bonds.derivatives import CreditLinkedNote
from credit_dsl.terms.conventions import BusinessDays, DayCount, Frequency, Side
from credit_dsl.terms.market.coupons import Floating

warning(CreditLinkedNote)(bond_flows.matured)


@validator(CreditLinkedNote)
def coupon_fits(coupon: float | Floating, fixings: object) -> None:
    bond_flows.coupon_fits(coupon, fixings, None)


@validator(CreditLinkedNote)
def two_names(
    reference: Annotated[str, From("reference.path")], issuer: Annotated[str | None, From("issuer.path")]
) -> None:
    if reference == issuer:
        raise Fault("conflict", f"{issuer} is both the issuer and the reference", "take issuer out", "issuer")


@step(CreditLinkedNote)
def periods(
    maturity: Tenor | date,
    frequency: Frequency,
    coupon: float | Floating,
    issue_date: date | None,
    day_count: DayCount | None,
    calendar: BusinessDays | None,
    valuation_date: date | None,
) -> CouponPeriods:
    return bond_flows.periods(
        maturity,
        frequency,
        coupon,
        issue_date,
        None,
        None,
        day_count,
        calendar,
        None,
        False,
        0,
        valuation_date,
    )


@step(CreditLinkedNote)
def flows(terms: CreditLinkedNote, periods: CouponPeriods, floating: CouponProjections) -> Flows:
    plain = Bond(
        face=terms.notional,
        coupon=terms.coupon,
        maturity=terms.maturity,
        discount=terms.discount,
        fixings=terms.fixings,
        frequency=terms.frequency,
    )
    return bond_flows.contractual_flows(plain, periods, floating).flows


class NoteValues(NamedTuple):
    """For a notional of 1: the dirty value, the clean price, and what a coupon of 1 a year adds to it."""

    dirty: float = 0.0
    clean: float = 0.0
    annuity: float = 0.0


@step(CreditLinkedNote)
def values(
    flows: Flows,
    periods: CouponPeriods,
    discount: Discount,
    reference: Annotated[Credit, From("reference.credit")],
    issuer: Annotated[Credit | None, From("issuer.credit")],
) -> NoteValues:
    if not len(flows.times):
        return NoteValues()
    issuer, end = issuer or RISK_FREE, flows.times[-1]
    pillars = np.unique(
        np.minimum(np.concatenate((reference.survival.times, issuer.survival.times, [end])), end)
    )
    first = Curve.through(pillars, reference.survival.integral(pillars) + issuer.survival.integral(pillars))

    def share(name: Credit) -> Floats:
        """The probability, between pillars, that a first default is this name's."""
        hazards = Curve.through(pillars, name.survival.integral(pillars)).rates
        return np.asarray(np.divide(hazards, first.rates, out=np.zeros(len(pillars)), where=first.rates != 0))

    at_once = paid_at_default(discount, first, pillars)
    at_end = np.diff(first.complement(pillars), prepend=0.0) * discount.value(end)
    recovered = reference.recovery * share(reference) @ at_once
    recovered += (
        issuer.recovery * share(issuer) @ (at_end if waits_for_maturity(issuer.convention) else at_once)
    )
    factors, settled = (
        discount.value(flows.times) * first.value(flows.times),
        discount.value(flows.settlement),
    )
    dirty = float(flows.cash @ factors + recovered)
    elapsed = max(periods.years(flows.starts[0], min(flows.settlement, flows.ends[0])), 0)
    return NoteValues(
        dirty, float(dirty / settled - flows.accrued), float(flows.fractions @ factors / settled - elapsed)
    )


@measure(CreditLinkedNote, MONEY, headline=True)
def pv(values: NoteValues, notional: float, position: Side) -> float:
    """The holder's dirty value on the valuation date."""
    return position.sign * notional * values.dirty + 0.0


@measure(CreditLinkedNote, PERCENT, headline=True)
def price(values: NoteValues) -> float:
    """The clean price, as a fraction of the notional."""
    return values.clean


@measure(CreditLinkedNote, MONEY)
def accrued(flows: Flows, notional: float) -> float:
    """The interest accrued so far, the same for either side."""
    return notional * flows.accrued


def _rise_to_par(values: NoteValues) -> float:
    if values.annuity <= 0:
        raise Fault("undefined", "no coupon is left that could bring it to par", "check maturity", "maturity")
    return (1 - values.clean) / values.annuity


@measure(CreditLinkedNote, PERCENT)
def par_coupon(values: NoteValues, coupon: float | Floating) -> float:
    """The fixed coupon at which the price is 100%."""
    if isinstance(coupon, Floating):
        raise Fault("undefined", "a floating note has no par coupon", "ask for par_spread", "coupon")
    return coupon + _rise_to_par(values)


@measure(CreditLinkedNote, BASIS_POINTS)
def par_spread(values: NoteValues, coupon: float | Floating) -> float:
    """The floating coupon's margin at which the price is 100%."""
    if not isinstance(coupon, Floating):
        raise Fault("undefined", "a fixed note has no par spread", "ask for par_coupon", "coupon")
    return coupon.margin + _rise_to_par(values)


market_risks(CreditLinkedNote, ("reference", "issuer"), curves=("coupon.index",))

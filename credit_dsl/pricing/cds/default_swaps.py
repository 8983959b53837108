"""What a single-name CDS and an index CDS share. Each kind has a step `reference_entities`."""

from __future__ import annotations

from datetime import date

import numpy as np
from attrs import evolve

from credit_dsl.base.cashflows import Cashflows
from credit_dsl.base.errors import Fault
from credit_dsl.base.units import FLOWS, MONEY, Tenor
from credit_dsl.dates.arithmetic import DAYS_IN_CURVE_YEAR, add_tenor, curve_time, time_ahead
from credit_dsl.dates.standard_cds import contract_calendar, standard_maturity
from credit_dsl.models.market.premium import FROM, TO, Legs, PremiumSchedule
from credit_dsl.pricing.cds.credit_swaps import holder_sign, premium_table
from credit_dsl.pricing.legs.cds_legs import ReferenceEntity, clean_value, summed_legs, surviving
from credit_dsl.pricing.legs.credit import shifted
from credit_dsl.pricing.legs.discounting import Discount
from credit_dsl.pricing.legs.schedules import (
    contract_time,
    effective_day,
    paid_continuously,
    premium_schedule,
)
from credit_dsl.schema.field_types import Maturity
from credit_dsl.schema.members import measure, step, validator
from credit_dsl.terms.cds.swaps import DefaultSwap, PremiumFrequency
from credit_dsl.terms.conventions import DefaultTiming, Protection

_YEAR = Tenor(12)


@validator(DefaultSwap)
def premium_fits(
    frequency: PremiumFrequency, accrual_on_default: bool, default_timing: DefaultTiming
) -> None:
    if frequency is not PremiumFrequency.CONTINUOUS:
        return
    hint = "remove this, or give another frequency"
    if not accrual_on_default:
        message = "a continuous premium is always paid up to the default"
        raise Fault("conflict", message, hint, "accrual_on_default")
    if default_timing is DefaultTiming.PERIOD_END:
        raise Fault("conflict", "a continuous premium has no periods to end", hint, "default_timing")


@validator(DefaultSwap)
def starts_in_time(
    effective_date: Tenor | date | None, maturity: Tenor | date, valuation_date: date | None
) -> None:
    if effective_date is None:
        return
    end = contract_time(valuation_date, maturity, "maturity")
    if curve_time(valuation_date, effective_date, "effective_date") >= end:
        message = f"the effective date ({effective_date}) must be before maturity ({maturity})"
        hint = "move one of them: a tenor in either counts from the valuation date"
        raise Fault("out-of-range", message, hint, "effective_date")


@step(DefaultSwap)
def schedule(
    maturity: Tenor | date,
    effective_date: Tenor | date | None,
    frequency: PremiumFrequency,
    accrual_on_default: bool,
    default_timing: DefaultTiming,
    currency: str,
    valuation_date: date | None,
) -> PremiumSchedule:
    calendar = contract_calendar(currency)
    found = premium_schedule(valuation_date, maturity, frequency.months, calendar, effective_date)
    if frequency is PremiumFrequency.CONTINUOUS:
        return paid_continuously(found)
    if not accrual_on_default:
        found = evolve(found, accrual_rate=0.0)
    return evolve(found, settled_at_end=True) if default_timing is DefaultTiming.PERIOD_END else found


def schedule_between(
    terms: DefaultSwap,
    start: Tenor | date | None,
    end: Tenor | date,
    currency: str,
    valuation_date: date | None,
) -> PremiumSchedule:
    """The schedule of the same contract with other dates."""
    conventions = terms.frequency, terms.accrual_on_default, terms.default_timing
    return schedule(end, start, *conventions, currency, valuation_date)


def settlement_now(schedule: PremiumSchedule, loss: float, coupon: float) -> float:
    """What the buyer gets, net of accrued premium, for a default today."""
    if not schedule.covers_today:
        return 0.0
    return loss - (coupon * schedule.accrued if schedule.accrual_rate else 0.0)


@measure(DefaultSwap, MONEY)
def carry(
    reference_entities: tuple[ReferenceEntity, ...],
    schedule: PremiumSchedule,
    coupon: float,
    notional: float,
    protection: Protection,
    valuation_date: date | None,
    *,
    horizon: Maturity = _YEAR,
) -> float:
    """The premium that the holder earns over the horizon if no name defaults. Negative for a buyer."""
    reached = np.minimum(schedule.periods[:, [FROM, TO]], time_ahead(valuation_date, horizon))
    fraction = float(np.diff(reached).sum()) * (DAYS_IN_CURVE_YEAR / 360 if valuation_date else 1.0)
    return -holder_sign(protection) * notional * surviving(reference_entities) * coupon * fraction + 0.0


def _aged(
    terms: DefaultSwap, horizon: Tenor | date, currency: str, today: date | None
) -> PremiumSchedule | None:
    """The contract with its dates brought forward by the horizon. None if it has matured by then."""
    if time_ahead(today, horizon) >= contract_time(today, terms.maturity) - 1e-12:
        return None
    if isinstance(horizon, date):
        assert today
        horizon = Tenor(days=(horizon - today).days)

    def earlier(when: Tenor | date) -> Tenor | date:
        if today:
            return add_tenor(effective_day(today, when), horizon * -1)
        assert isinstance(when, Tenor)
        return when + horizon * -1

    end = standard_maturity(today, terms.maturity) if today else terms.maturity
    start = earlier(terms.effective_date) if terms.effective_date else None
    return schedule_between(terms, start, earlier(end), currency, today)


@measure(DefaultSwap, MONEY)
def roll_down(
    terms: DefaultSwap,
    reference_entities: tuple[ReferenceEntity, ...],
    legs: Legs,
    discount: Discount,
    currency: str,
    valuation_date: date | None,
    *,
    horizon: Maturity = _YEAR,
) -> float:
    """The change in the holder's clean value as the trade ages by the horizon along today's curves."""
    aged = _aged(terms, horizon, currency, valuation_date)
    if not reference_entities:
        return 0.0
    later = clean_value(summed_legs(aged, discount, reference_entities), terms.coupon) if aged else 0.0
    return holder_sign(terms.protection) * terms.notional * (later - clean_value(legs, terms.coupon)) + 0.0


@measure(DefaultSwap, FLOWS)
def cashflows(
    terms: DefaultSwap,
    reference_entities: tuple[ReferenceEntity, ...],
    schedule: PremiumSchedule,
    discount: Discount,
    currency: str,
    valuation_date: date | None,
) -> Cashflows:
    """Each period's premium and expected payments, signed for the holder."""
    if not reference_entities:
        message = "no name is left alive, so there are no periods to show"
        raise Fault("defaulted", message, "read pv for what is still to be settled")
    factor = surviving(reference_entities)
    survival, lost = np.zeros((2, len(schedule.periods)))
    for name in reference_entities:
        opening, closing = name.survival.value(schedule.periods[:, [FROM, TO]]).T
        survival += name.weight / factor * closing
        lost += name.weight / factor * name.loss * (opening - closing)
    # Only a single-name swap can have a rate shift, so the first name's is the only one.
    discount = shifted(discount, reference_entities[0].rate_shift)
    current = evolve(terms, notional=terms.notional * factor)
    return premium_table(current, schedule, discount, currency, valuation_date, ("survival", survival), lost)

"""Build a discount curve from its quotes."""

from __future__ import annotations

import math
from datetime import date
from itertools import pairwise

import numpy as np

from credit_dsl.base.display import percent
from credit_dsl.base.errors import Fault
from credit_dsl.base.units import NUMBER, PERCENT, Tenor
from credit_dsl.dates.arithmetic import add_months, add_tenor, curve_time, time_ahead
from credit_dsl.dates.calendars import WEEKENDS
from credit_dsl.dates.day_counts import actual_360, thirty_360
from credit_dsl.models.market.curves import Curve
from credit_dsl.models.market.rate_bootstrap import OvernightSwap, ParInstrument, fit_next, fit_overnight
from credit_dsl.pricing.legs.pillars import Pillar, in_order, table_pillars
from credit_dsl.pricing.market.overnight import conventions_of, overnight_swap
from credit_dsl.schema.field_types import When
from credit_dsl.schema.members import measure, step, validator
from credit_dsl.terms.conventions import Compounding, Frequency
from credit_dsl.terms.market.curves import DiscountCurve

_SPOT_DAYS = 2
_SWAP_FREQUENCIES = {"USD": Frequency.SEMIANNUAL, "EUR": Frequency.ANNUAL}


def _continuous(rate: float, compounding: Compounding) -> float:
    if compounding is Compounding.CONTINUOUS:
        return rate
    per_year = Frequency(compounding).per_year
    return per_year * math.log1p(rate / per_year)


def _instrument(
    valuation_date: date | None, tenor: Tenor, rate: float, months: int | None, blame: object
) -> ParInstrument:
    """A swap that pays every so many months, or a deposit if `months` is None. Any stub comes first."""
    if months and (tenor.days or tenor.months != int(tenor.months)):
        raise Fault("tenor", f"a swap cannot run for {tenor}", "write whole months or years", blame)
    earlier = list(range(int(tenor.months) - months, 0, -months))[::-1] if months else []
    if valuation_date is None:
        start, times = 0.0, np.array([*(month / 12 for month in earlier), tenor.years])
        fractions = np.diff(times, prepend=0.0)
    else:
        spot = WEEKENDS.add_business_days(valuation_date, _SPOT_DAYS)
        unadjusted = [*(add_months(spot, month) for month in earlier), add_tenor(spot, tenor, blame)]
        # Modified following could bring a deposit of a few days back to its own start.
        adjust = WEEKENDS.modified_following if tenor.months else WEEKENDS.following
        days = [spot, *map(adjust, unadjusted)]
        start, times = (
            curve_time(valuation_date, spot),
            np.array([curve_time(valuation_date, d) for d in days[1:]]),
        )
        fractions = np.array([(thirty_360 if months else actual_360)(*period) for period in pairwise(days)])
    payments = rate * fractions
    payments[-1] += 1
    return ParInstrument(start, times, payments)


def _instruments(
    terms: DiscountCurve, valuation_date: date | None
) -> dict[Pillar, ParInstrument | OvernightSwap]:
    found: dict[Pillar, ParInstrument | OvernightSwap] = {}
    for tenor, rate in (terms.ois or {}).items():
        swap = overnight_swap(valuation_date, tenor, rate, conventions_of(terms.index, terms.currency))
        found[Pillar(swap.times[-1], "ois", tenor)] = swap
    frequency = terms.swap_frequency or _SWAP_FREQUENCIES.get(terms.currency or "")
    if terms.swaps and frequency is None:
        message = f"how often these {terms.currency or 'par'} swaps pay is not stated"
        raise Fault("missing-field", message, "add swap_frequency: annual (or semiannual, or quarterly)")
    for field, quotes, months in [("deposits", terms.deposits, None), ("swaps", terms.swaps, frequency)]:
        for tenor, rate in (quotes or {}).items():
            instrument = _instrument(
                valuation_date, tenor, rate, months.months if months else None, (field, tenor)
            )
            found[Pillar(instrument.times[-1], field, tenor)] = instrument
    return {pillar: found[pillar] for pillar in in_order(found)}


def _from_table(terms: DiscountCurve, valuation_date: date | None) -> Curve | None:
    """The curve, where its terms give it with no bootstrap."""
    field = next(
        (name for name in ("zero_rates", "forward_rates", "discount_factors") if getattr(terms, name)), None
    )
    if field is None:
        return None
    table = getattr(terms, field)
    pillars = table_pillars(field, table, valuation_date)
    times, values = np.array([each.time for each in pillars]), [table[each.key] for each in pillars]
    if terms.discount_factors:
        return Curve.through(times, -np.log(values))
    rates = np.array([_continuous(each, terms.compounding) for each in values])
    return Curve(times, rates) if terms.forward_rates else Curve.through(times, rates * times)


@validator(DiscountCurve)
def quotes_in_order(terms: DiscountCurve, valuation_date: date | None) -> None:
    if terms.flat is None and not _from_table(terms, valuation_date):
        _instruments(terms, valuation_date)


@step(DiscountCurve)
def curve(terms: DiscountCurve, valuation_date: date | None) -> Curve:
    if terms.flat is not None:
        return Curve.flat(_continuous(terms.flat, terms.compounding))
    if given := _from_table(terms, valuation_date):
        return given
    fitted = None
    for pillar, instrument in _instruments(terms, valuation_date).items():
        if isinstance(instrument, OvernightSwap):
            fitted = fit_overnight(fitted, instrument)
        else:
            fitted = fit_next(fitted, instrument)
        if fitted is None:
            quote = percent(getattr(terms, pillar.field)[pillar.key])
            message = f"no positive discount factor fits the {pillar.key} rate of {quote}"
            raise Fault("no-fit", message, "check this quote against the shorter ones", pillar.blame)
    assert fitted
    return fitted


@measure(DiscountCurve, NUMBER)
def discount_factor(curve: Curve, valuation_date: date | None, *, at: When) -> float:
    """The value today of 1 paid at a tenor or date."""
    return float(curve.value(time_ahead(valuation_date, at)))


@measure(DiscountCurve, PERCENT)
def zero_rate(curve: Curve, valuation_date: date | None, *, at: When) -> float:
    """The continuously compounded rate to a tenor or date."""
    time = time_ahead(valuation_date, at)
    return float(curve.integral(time) / time) if time else curve.rate(0.0)


@measure(DiscountCurve, PERCENT)
def forward_rate(curve: Curve, valuation_date: date | None, *, start: When, end: When) -> float:
    """The continuously compounded rate between two tenors or dates."""
    first, last = time_ahead(valuation_date, start), time_ahead(valuation_date, end)
    if last <= first:
        message = f"a forward rate from {start} must end later, not at {end}"
        raise Fault("out-of-range", message, "write the earlier time first")
    return float((curve.integral(last) - curve.integral(first)) / (last - first))

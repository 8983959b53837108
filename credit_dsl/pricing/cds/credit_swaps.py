"""The measures of any swap of premium for protection, from its legs."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date

from credit_dsl.base.cashflows import Cashflows
from credit_dsl.base.errors import Fault
from credit_dsl.base.units import BASIS_POINTS, COUNT, DATE, MONEY, NUMBER, PERCENT, YEARS, Tenor, Unit
from credit_dsl.dates.standard_cds import contract_calendar, standard_maturity
from credit_dsl.models.market.curves import Curve
from credit_dsl.models.market.premium import FRACTION, FROM, PAYMENT, TO, Legs, PremiumSchedule
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.pricing.legs.schedules import contract_time, dated_periods, premium_schedule
from credit_dsl.schema.members import measure, step, validator, warning
from credit_dsl.terms.cds.swaps import CreditSwap, DefaultSwap, PremiumFrequency
from credit_dsl.terms.conventions import Protection


@validator(CreditSwap)
def standard_tenor(maturity: Tenor | date, valuation_date: date | None) -> None:
    if contract_time(valuation_date, maturity, "maturity") > 200:
        raise Fault("out-of-range", f"{maturity} is more than 200 years away", "check the year", "maturity")


@warning(CreditSwap)
def matured(maturity: Tenor | date, valuation_date: date | None, name: str) -> Iterator[Fault]:
    if valuation_date and (day := standard_maturity(valuation_date, maturity)) <= valuation_date:
        message = f"{name} matured on {day}, so it is worth nothing"
        yield Fault("matured", message, "check maturity and valuation_date", "maturity")


@validator(CreditSwap)
def premium_fits(frequency: PremiumFrequency) -> None:
    if frequency is PremiumFrequency.CONTINUOUS:
        message = "this swap counts losses period by period, so its premium cannot be continuous"
        raise Fault("conflict", message, "write monthly, which comes nearest", "frequency")


@step(CreditSwap)
def schedule(
    maturity: Tenor | date, frequency: PremiumFrequency, currency: str, valuation_date: date | None
) -> PremiumSchedule:
    return premium_schedule(valuation_date, maturity, frequency.months, contract_calendar(currency))


def holder_sign(protection: Protection) -> int:
    return 1 if protection is Protection.BUY else -1


@measure(CreditSwap, MONEY, headline=True)
def pv(legs: Legs, coupon: float, notional: float, protection: Protection) -> float:
    """The holder's dirty value on the valuation date."""
    return holder_sign(protection) * notional * (legs.protection - coupon * legs.annuity) + 0.0


@measure(CreditSwap, MONEY, headline=True)
def upfront(legs: Legs, coupon: float, notional: float) -> float:
    """The clean amount that the buyer pays at cash settlement."""
    return notional * (legs.protection - coupon * legs.clean_annuity) / legs.settlement_discount


@measure(CreditSwap, MONEY)
def accrued(schedule: PremiumSchedule, coupon: float, notional: float) -> float:
    """The premium accrued up to step-in, which the seller hands back. Never negative."""
    return notional * coupon * schedule.accrued


@measure(CreditSwap, BASIS_POINTS, headline=True)
def par_spread(legs: Legs) -> float:
    """The running coupon at which no upfront is due."""
    if legs.clean_annuity <= 0:
        raise Fault(
            "undefined", "no premium is left to pay, so there is no par spread", "check maturity", "maturity"
        )
    return legs.protection / legs.clean_annuity


@measure(CreditSwap, MONEY)
def protection_leg(legs: Legs, notional: float) -> float:
    """The value of the payments on default. Positive for either side."""
    return notional * legs.protection


@measure(CreditSwap, MONEY)
def premium_leg(legs: Legs, coupon: float, notional: float) -> float:
    """The value of the premiums, the whole first one and accrual on default included. Positive."""
    return notional * coupon * legs.annuity


@measure(CreditSwap, YEARS)
def risky_annuity(legs: Legs) -> float:
    """The clean value of a premium of 1 a year on a notional of 1."""
    return legs.clean_annuity


def premium_table(
    terms: CreditSwap,
    schedule: PremiumSchedule,
    discount: Curve,
    currency: str,
    valuation_date: date | None,
    outstanding: tuple[str, Floats],
    lost: Floats,
) -> Cashflows:
    """A row for each period, signed for the holder. `outstanding` and `lost` are expected, at its end."""
    periods, size = schedule.periods, holder_sign(terms.protection) * terms.notional
    when: dict[str, tuple[Unit, Floats | list[date]]] = {
        "start": (YEARS, periods[:, FROM]),
        "end": (YEARS, periods[:, TO]),
    }
    if valuation_date:
        start = terms.effective_date if isinstance(terms, DefaultSwap) else None
        if schedule.continuous and schedule.covers_today:
            start = Tenor(days=1)
        days = dated_periods(
            valuation_date, terms.maturity, terms.frequency.months, contract_calendar(currency), start
        )
        when = {
            name: (DATE, [period[i] for period in days]) for i, name in enumerate(("start", "end", "date"))
        }
    premium = -size * terms.coupon * periods[:, FRACTION] + 0.0
    return Cashflows(
        {
            "period": (COUNT, range(1, len(periods) + 1)),
            **when,
            "premium": (MONEY, premium),
            outstanding[0]: (PERCENT, outstanding[1]),
            "expected_premium": (MONEY, premium * outstanding[1]),
            "expected_protection": (MONEY, size * lost),
            "discount_factor": (NUMBER, discount.value(periods[:, PAYMENT])),
        }
    )

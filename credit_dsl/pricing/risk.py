"""Sensitivities. Each function moves one input; the graph reprices on an overlay, up and down."""

from __future__ import annotations

from datetime import date, timedelta
from typing import Annotated, Any

from attrs import evolve

from credit_dsl.dates.arithmetic import DAYS_IN_CURVE_YEAR
from credit_dsl.dates.calendars import Calendar
from credit_dsl.errors import Fault, listed
from credit_dsl.models.curves import Curve
from credit_dsl.pricing.bootstrap import QUOTED_MONTHS, bootstrap, cds_legs
from credit_dsl.pricing.issuers import Quotes
from credit_dsl.pricing.portfolios import ISSUER_PATHS
from credit_dsl.pricing.schedules import premium_schedule
from credit_dsl.schema.members import Bump, From, sensitivity
from credit_dsl.schema.shapes import Maturity
from credit_dsl.terms.curves import DiscountCurve
from credit_dsl.terms.issuers import IssuerPath
from credit_dsl.terms.recoveries import Recovery
from credit_dsl.units import BASIS_POINT, MONEY, Tenor

_FLAT_CURVE_TENOR = Tenor(60)
# A curve that just fits may not after a move. The difference is still the derivative, so let it through.
_LOWEST_MOVED_HAZARD = -1.0

PORTFOLIO_ISSUERS = tuple(f"portfolio.{path}" for path in ISSUER_PATHS)


def _implied_spreads(
    survival: Curve, recovery: float, discount: Curve, calendar: Calendar, valuation_date: date | None
) -> Quotes:
    """The par spreads, one at each node, that give this curve back."""
    maturities: list[Tenor | date] = [_FLAT_CURVE_TENOR]
    if len(survival.times) > 1:
        maturities = [
            valuation_date + timedelta(round(time * DAYS_IN_CURVE_YEAR))
            if valuation_date
            else Tenor(12) * time
            for time in survival.times.tolist()
        ]
    schedules = {each: premium_schedule(valuation_date, each, QUOTED_MONTHS, calendar) for each in maturities}
    legs = {
        each: cds_legs(schedule, discount, survival, 1 - recovery) for each, schedule in schedules.items()
    }
    return {each: leg.protection / leg.clean_annuity for each, leg in legs.items()}


def move_spreads(
    survival: Curve | None,
    shift: float,
    name: str,
    spreads: Quotes | None,
    recovery: Recovery,
    own_discount: Annotated[Curve | None, From("discount.curve")],
    trade_discount: Annotated[Curve, From("trade.discount.curve")],
    calendar: Calendar,
    valuation_date: date | None,
    *,
    quote: Maturity | None = None,
    issuer: IssuerPath | None = None,
) -> Curve | None:
    """The change in pv for 1bp on all par spreads, or on one quote. Curves are rebuilt."""
    if survival is None:
        return None
    discount = own_discount or trade_discount
    if quote is not None and quote not in (spreads or ()):
        hint = (
            f"its quotes are {listed(spreads, 'and')}" if spreads else "it has no spreads: ask for cs01 alone"
        )
        raise Fault("unknown-entry", f"{name} has no {quote} spread to move", hint, "spreads")
    if not spreads and recovery.rate == 1:
        raise Fault("undefined", f"{name} recovers 100%, so it has no spread to move", "lower it", "recovery")
    spreads = spreads or _implied_spreads(survival, recovery.rate, discount, calendar, valuation_date)
    moved = {key: spread + shift * (quote in (None, key)) for key, spread in spreads.items()}
    return bootstrap(valuation_date, moved, recovery.rate, discount, calendar, _LOWEST_MOVED_HAZARD)


def move_rates(curve: DiscountCurve, shift: float) -> DiscountCurve:
    """The change in pv for 1bp on every quote of the discount curves. Curves are rebuilt."""
    if curve.flat is not None:
        return evolve(curve, flat=curve.flat + shift)
    tables = {name: getattr(curve, name) for name in ("zero_rates", "deposits", "swaps")}
    moved: dict[str, Any] = {
        name: {key: rate + shift for key, rate in table.items()} for name, table in tables.items() if table
    }
    return evolve(curve, **moved)


def move_recovery(recovery: Recovery, shift: float, *, issuer: IssuerPath | None = None) -> Recovery:
    """The change in pv for one point more of recovery. The issuer's curve is rebuilt."""
    return evolve(recovery, rate=recovery.rate + shift)


def market_risks(
    owner: type, issuers: tuple[str, ...], *, curves: tuple[str, ...] = ("discount",), headline: bool = False
) -> None:
    """Give a kind that has `pv` and `discount` its cs01, ir01 and recovery01.

    `issuers` and `curves` are the paths from it to every issuer and discount curve that its value reads.
    """
    survival, recoveries, discounts = (
        tuple(f"{path}.{last}" for path in issuers) for last in ("curve", "recovery", "discount")
    )
    sensitivity(owner, "cs01", MONEY, Bump("pv", survival, BASIS_POINT), headline=headline)(move_spreads)
    sensitivity(owner, "ir01", MONEY, Bump("pv", (*curves, *discounts), BASIS_POINT))(move_rates)
    sensitivity(owner, "recovery01", MONEY, Bump("pv", recoveries, 0.01))(move_recovery)

"""The shares, debt and default of a firm with coupon debt."""

from __future__ import annotations

import functools
import math
from datetime import date
from itertools import count, takewhile

import numpy as np

from credit_dsl.base.errors import Fault
from credit_dsl.base.units import BASIS_POINTS, MONEY, PERCENT, Tenor
from credit_dsl.dates.arithmetic import add_months, add_tenor, curve_time
from credit_dsl.models.default_models.geske import CouponFirm, payment_dates
from credit_dsl.models.market.curves import Curve
from credit_dsl.models.market.survival import model_curve
from credit_dsl.models.numerics.roots import clamped_root
from credit_dsl.pricing.default_models.merton.calibration import check_fit, check_one_value, years_to
from credit_dsl.pricing.legs.discounting import Discount
from credit_dsl.schema.field_types import Maturity
from credit_dsl.schema.members import measure, step, validator
from credit_dsl.terms.conventions import Frequency
from credit_dsl.terms.default_models.geske import Geske

# The times and amounts of the payments, in order.
DebtService = tuple[tuple[float, float], ...]
_SAME_DAY = 1e-3


@validator(Geske)
def has_one_of_each(
    assets: float | None,
    equity: float | None,
    asset_volatility: float | None,
    equity_volatility: float | None,
) -> None:
    check_one_value(assets, equity)
    if asset_volatility is None and equity_volatility is None:
        raise Fault(
            "missing-field", "the firm needs a volatility", "add asset_volatility or equity_volatility"
        )
    if asset_volatility and equity_volatility:
        raise Fault("conflict", "each volatility implies the other", "remove one", "equity_volatility")


def _coupon_times(maturity: Tenor | date, months: int, valuation_date: date | None) -> list[float]:
    last = years_to(valuation_date, maturity, "maturity")
    if valuation_date is None:
        times = (last - n * months / 12 for n in count(1))
    else:
        end = maturity if isinstance(maturity, date) else add_tenor(valuation_date, maturity)
        times = ((add_months(end, -n * months) - valuation_date).days / 365 for n in count(1))
    return [last, *takewhile(lambda time: time > _SAME_DAY, times)][::-1]


@step(Geske)
def debt_service(
    debt: float | None,
    coupon: float | None,
    maturity: Tenor | date | None,
    frequency: Frequency,
    payments: dict[Tenor | date, float] | None,
    valuation_date: date | None,
) -> DebtService:
    if debt and maturity:
        *earlier, last = _coupon_times(maturity, frequency.months, valuation_date)
        each = debt * (coupon or 0.0) * frequency.months / 12
        return (*((time, each) for time in earlier if each), (last, debt + each))
    if not payments:
        raise Fault("empty", "the firm has no payments", "write some, as in { 5Y: USD 100 }", "payments")
    found = sorted((years_to(valuation_date, when, "payments"), due) for when, due in payments.items())
    if np.diff([time for time, _ in found], prepend=0.0).min() < _SAME_DAY:
        raise Fault(
            "duplicate", "two payments fall on one day, or one today", "add them together", "payments"
        )
    return tuple(found)


@step(Geske)
def firm(
    assets: float | None,
    equity: float | None,
    asset_volatility: float | None,
    equity_volatility: float | None,
    debt_service: DebtService,
    discount: Discount,
) -> CouponFirm:
    times, amounts = np.array(debt_service).T
    discounted = amounts * discount.value(times)

    @functools.cache
    def with_volatility(volatility: float) -> CouponFirm:
        dates = payment_dates(times, discounted, volatility)
        if equity:
            return CouponFirm.with_equity(equity, volatility, dates)
        return CouponFirm(assets or 0.0, volatility, dates)

    hint = "check that the equity and the debt are both for the whole firm, or both for one share"
    if equity and equity_volatility:
        wanted, highest = equity_volatility, min(equity_volatility, 2.0)
        lowest = max(highest * equity / (equity + discounted.sum()), 1e-7)
        best = clamped_root(
            lambda x: with_volatility(math.exp(x)).equity_volatility / wanted - 1,
            math.log(lowest),
            math.log(highest),
            xtol=1e-9,
        )
        found = with_volatility(math.exp(best))
        check_fit("equity_volatility", wanted, found.equity_volatility, hint)
    else:
        found = with_volatility(asset_volatility)
    if equity:
        check_fit("equity", equity, found.equity, hint)
    return found


@step(Geske)
def survival_curve(firm: CouponFirm, debt_service: DebtService) -> Curve:
    times, probabilities = (
        np.array(debt_service)[:, 0],
        np.minimum(np.append(0.0, firm.defaults().cumsum()), 1.0),
    )
    return model_curve(lambda at: -np.log1p(-probabilities[np.searchsorted(times, at + 1e-9)]), times)


@measure(Geske, MONEY, headline=True)
def assets(firm: CouponFirm) -> float:
    """The market value of the assets, given or implied."""
    return firm.assets


@measure(Geske, PERCENT, headline=True)
def asset_volatility(firm: CouponFirm) -> float:
    """The assets' volatility, given or implied."""
    return firm.volatility


@measure(Geske, MONEY, headline=True)
def equity(firm: CouponFirm) -> float:
    """The value of the shares: a compound call, with each payment as a strike."""
    return firm.equity


@measure(Geske, PERCENT)
def equity_volatility(firm: CouponFirm) -> float:
    """The shares' volatility today, given or implied."""
    if firm.equity < 1e-12 * firm.assets:
        raise Fault(
            "undefined", "the shares are all but worthless, so they have no volatility", "check the debt"
        )
    return firm.equity_volatility


@measure(Geske, MONEY, headline=True)
def debt_value(firm: CouponFirm) -> float:
    """The value of all the payments, accrued interest included."""
    return firm.debt


@measure(Geske, BASIS_POINTS, headline=True)
def spread(debt_value: float, debt_service: DebtService, discount: Discount) -> float:
    """The continuous spread over the risk-free curve that discounts the payments to `debt_value`."""
    times, amounts = np.array(debt_service).T
    safe = amounts * discount.value(times)
    highest = max(math.log(safe.sum() / debt_value), 0.0) / times[0]
    return clamped_root(lambda spread: debt_value - safe @ np.exp(-spread * times), 0.0, highest)


@measure(Geske, MONEY)
def default_boundary(
    firm: CouponFirm,
    debt_service: DebtService,
    discount: Discount,
    valuation_date: date | None,
    *,
    at: Maturity,
) -> float:
    """The assets below which the firm defaults on the first payment at or after a tenor or date."""
    wanted = curve_time(valuation_date, at) - 1e-9
    for (time, _), each in zip(debt_service, firm.dates, strict=True):
        if time >= wanted > 0:
            return math.exp(each.boundary + discount.integral(time))
    raise Fault("out-of-range", f"{at} is outside the life of the debt", "write the time of a payment")

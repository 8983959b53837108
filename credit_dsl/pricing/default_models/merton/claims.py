"""What a Merton firm's shares and debt are worth, and how they move."""

from __future__ import annotations

import math
from collections.abc import Callable
from datetime import date
from typing import NamedTuple

from credit_dsl.base.errors import Fault
from credit_dsl.base.units import BASIS_POINT, BASIS_POINTS, MONEY, NUMBER, PERCENT, Tenor
from credit_dsl.dates.arithmetic import DAYS_IN_CURVE_YEAR, time_ahead
from credit_dsl.models.default_models.merton import MertonFirm, distance, elasticity
from credit_dsl.models.numerics.normal import normal_cdf
from credit_dsl.schema.field_types import Maturity, Money, When
from credit_dsl.schema.members import measure
from credit_dsl.terms.default_models.merton import Merton


def horizon(firm: MertonFirm, valuation_date: date | None, at: Tenor | date | None) -> float:
    time = firm.years if at is None else time_ahead(valuation_date, at)
    if not time:
        raise Fault("out-of-range", "the horizon must be after today", "write a value such as 1Y")
    return time


@measure(Merton, MONEY, headline=True)
def assets(firm: MertonFirm) -> float:
    """The market value of the assets, given or implied."""
    return firm.assets


@measure(Merton, PERCENT, headline=True)
def asset_volatility(firm: MertonFirm) -> float:
    """The assets' volatility, given or implied."""
    return firm.volatility


@measure(Merton, MONEY, headline=True)
def equity(firm: MertonFirm) -> float:
    """The value of the shares: a call on the assets, struck at all the debt."""
    return firm.equity


@measure(Merton, PERCENT)
def equity_volatility(firm: MertonFirm) -> float:
    """The shares' volatility today, given or implied."""
    return firm.volatility * float(elasticity(*firm.at(firm.years)))


def _value(firm: MertonFirm, above: float, face: float) -> float:
    return face * math.exp(firm.log_price(above, face, firm.years) - firm.discount.integral(firm.years))


def _junior(face: float | None) -> float:
    if not face:
        raise Fault("not-given", "this firm has no junior debt", "add junior_debt", "junior_debt")
    return face


@measure(Merton, MONEY, headline=True)
def debt_value(firm: MertonFirm, debt: float) -> float:
    """The value of the senior debt."""
    return _value(firm, 0.0, debt)


@measure(Merton, MONEY)
def junior_debt_value(firm: MertonFirm, debt: float, junior_debt: float | None) -> float:
    """The value of the junior debt."""
    return _value(firm, debt, junior_debt) if junior_debt else 0.0


@measure(Merton, MONEY)
def payout_value(firm: MertonFirm) -> float:
    """The value of what is paid out before maturity, which is in neither the equity nor the debt."""
    return -firm.assets * math.expm1(-firm.payout * firm.years)


@measure(Merton, PERCENT)
def leverage(firm: MertonFirm) -> float:
    """All the debt, discounted at the risk-free rate, over the assets."""
    return firm.riskless / firm.assets


@measure(Merton, BASIS_POINTS, headline=True)
def spread(
    firm: MertonFirm, debt: float, valuation_date: date | None, *, at: Maturity | None = None
) -> float:
    """The senior debt's continuous yield over the risk-free rate, at its maturity or were it due `at`."""
    time = horizon(firm, valuation_date, at)
    return abs(firm.log_price(0.0, debt, time)) / time


@measure(Merton, BASIS_POINTS)
def junior_spread(
    firm: MertonFirm,
    debt: float,
    junior_debt: float | None,
    valuation_date: date | None,
    *,
    at: Maturity | None = None,
) -> float:
    """The junior debt's continuous yield over the risk-free rate, at its maturity or were it due `at`."""
    time = horizon(firm, valuation_date, at)
    return abs(firm.log_price(debt, _junior(junior_debt), time)) / time


@measure(Merton, MONEY)
def equity_call(firm: MertonFirm, valuation_date: date | None, *, strike: Money, expiry: When) -> float:
    """A European call on all the shares, by Geske's formula."""
    if (time := time_ahead(valuation_date, expiry)) > firm.years:
        raise Fault("out-of-range", "the call expires after the debt is due", "write an earlier expiry")
    return firm.equity_call(strike, time)


class _Greeks(NamedTuple):
    delta: float
    vega: float
    rho: float
    theta: float


def _greeks(firm: MertonFirm, face: float, side: int) -> _Greeks:
    """The Greeks of the call struck at this face if `side` is 1, or of debt with this face if it is -1."""
    years, deviation = firm.years, float(firm.deviation(firm.years))
    d2, kept = distance(float(firm.log_moneyness(face, years)), deviation), math.exp(-firm.payout * years)
    delta = kept * normal_cdf(side * (d2 + deviation))
    owed = side * face * float(firm.discount.value(years)) * normal_cdf(d2)
    vega = (
        side * firm.assets * kept * math.exp(-((d2 + deviation) ** 2) / 2) * math.sqrt(years / (2 * math.pi))
    )
    decay = vega * firm.volatility / (2 * years) + firm.discount.rate(years) * owed
    theta = (firm.payout * firm.assets * delta - decay) / DAYS_IN_CURVE_YEAR
    return _Greeks(delta, vega / 100, owed * years * BASIS_POINT, theta)


_CLAIMS: dict[str, Callable[[MertonFirm, float, int], float]] = {
    "equity": lambda firm, debt, n: _greeks(firm, firm.face, 1)[n],
    "debt": lambda firm, debt, n: _greeks(firm, debt, -1)[n],
    "junior_debt": lambda firm, debt, n: _greeks(firm, debt, 1)[n] - _greeks(firm, firm.face, 1)[n],
}
_BUMPS = ("each unit of assets", "1% more asset volatility", "rates 1bp higher", "a day less to maturity")


def _declare(claim: str, n: int) -> None:
    def greek(firm: MertonFirm, debt: float) -> float:
        return _CLAIMS[claim](firm, debt, n)

    greek.__doc__ = f"The change in the value of the {claim.replace('_', ' ')} for {_BUMPS[n]}."
    measure(Merton, MONEY if n else NUMBER, name=f"{claim}_{_Greeks._fields[n]}")(greek)


for _claim in _CLAIMS:
    for _n in range(len(_BUMPS)):
        _declare(_claim, _n)

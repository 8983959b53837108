"""A Merton firm's assets and their volatility, from whatever is given."""

from __future__ import annotations

import math
from datetime import date

from credit_dsl.base.errors import Fault
from credit_dsl.base.units import Tenor
from credit_dsl.dates.arithmetic import curve_time
from credit_dsl.models.default_models.merton import (
    MertonFirm,
    elasticity,
    implied_deviation,
    implied_log_moneyness,
)
from credit_dsl.models.numerics.roots import clamped_root
from credit_dsl.pricing.legs.discounting import Discount
from credit_dsl.schema.members import step, validator
from credit_dsl.terms.default_models.merton import Merton

_VOLATILITIES = math.log(1e-6), math.log(10.0)
_FIT = 1e-6


def years_to(valuation_date: date | None, when: Tenor | date, *blame: object) -> float:
    if (time := curve_time(valuation_date, when, *blame)) <= 0:
        raise Fault("in-the-past", f"{when} is not after the valuation date", "write a later date", *blame)
    return time


def check_one_value(assets: float | None, equity: float | None) -> None:
    if assets is None and equity is None:
        raise Fault("missing-field", "the firm needs assets or equity", "add one, as in equity: USD 36m")
    if assets is not None and equity is not None:
        raise Fault("conflict", "assets and equity each imply the other", "remove one of them", "equity")


def check_fit(name: str, wanted: float, found: float, hint: str) -> None:
    if not abs(found / wanted - 1) <= _FIT:
        message = f"no firm has this {name}: the nearest has {found:,.8g}, and misses by {found - wanted:.3g}"
        raise Fault("no-fit", message, hint, name)


@validator(Merton)
def has_one_value(assets: float | None, equity: float | None, asset_volatility: float | None) -> None:
    check_one_value(assets, equity)
    if equity is None and asset_volatility is None:
        hint = "write asset_volatility, or equity in place of assets"
        raise Fault("conflict", "the volatility is implied only beside equity", hint, "assets")


@validator(Merton)
def dates_in_order(
    maturity: Tenor | date, call_expiry: Tenor | date | None, valuation_date: date | None
) -> None:
    years = years_to(valuation_date, maturity, "maturity")
    if call_expiry and years_to(valuation_date, call_expiry, "call_expiry") > years:
        hint = "quote a call that expires by the maturity"
        raise Fault("conflict", "the call expires after the debt is due", hint, "call_expiry")


@step(Merton)
def firm(terms: Merton, discount: Discount, valuation_date: date | None) -> MertonFirm:
    years, face = curve_time(valuation_date, terms.maturity), terms.debt + (terms.junior_debt or 0.0)
    if terms.assets and terms.asset_volatility:
        return MertonFirm(terms.assets, terms.asset_volatility, terms.payout, face, years, discount)
    assert terms.equity
    riskless, root = face * float(discount.value(years)), math.sqrt(years)
    log_value = math.log(terms.equity / riskless)

    def with_volatility(volatility: float) -> MertonFirm:
        assets = riskless * math.exp(
            implied_log_moneyness(log_value, volatility * root) + terms.payout * years
        )
        return MertonFirm(assets, volatility, terms.payout, face, years, discount)

    hint = "check that the equity and the debt are both for the whole firm, or both for one share"
    if terms.asset_volatility:
        found = with_volatility(terms.asset_volatility)
    elif terms.equity_volatility:
        found = with_volatility(implied_deviation(log_value, terms.equity_volatility * root) / root)
        implied = found.volatility * float(elasticity(*found.at(years)))
        check_fit("equity_volatility", terms.equity_volatility, implied, hint)
    else:
        assert terms.call_price
        assert terms.call_strike
        assert terms.call_expiry
        price, option = terms.call_price, (terms.call_strike, curve_time(valuation_date, terms.call_expiry))
        best = clamped_root(
            lambda x: with_volatility(math.exp(x)).equity_call(*option) - price, *_VOLATILITIES
        )
        found = with_volatility(math.exp(best))
        limits = "a call is worth less than the equity, and more than the equity less the discounted strike"
        check_fit("call_price", price, found.equity_call(*option), limits)
    check_fit("equity", terms.equity, found.equity, hint)
    return found

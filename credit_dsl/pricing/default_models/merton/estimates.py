"""A firm's assets, estimated from a history of its share price."""

from __future__ import annotations

from datetime import date
from typing import Annotated

import numpy as np

from credit_dsl.base.errors import Fault
from credit_dsl.base.units import MONEY, NUMBER, PERCENT, Tenor
from credit_dsl.dates.arithmetic import curve_time
from credit_dsl.models.default_models import asset_estimates
from credit_dsl.models.default_models.asset_estimates import AssetEstimate, EquityPath
from credit_dsl.pricing.default_models.merton.calibration import years_to
from credit_dsl.pricing.legs.discounting import Discount
from credit_dsl.pricing.market.histories import check_spacing
from credit_dsl.schema.members import From, measure, step, validator
from credit_dsl.terms.default_models.equity_histories import EquityHistory, Estimator, Prices

FromFile = Annotated[tuple[Prices, ...], From("contents.series")]
_FEWEST = 5
_ESTIMATORS = {
    Estimator.KMV: asset_estimates.kmv,
    Estimator.MAXIMUM_LIKELIHOOD: asset_estimates.most_likely,
    Estimator.FILTER: asset_estimates.filtered,
}


@validator(EquityHistory)
def is_usable(
    prices: tuple[float, ...] | None,
    read: FromFile,
    observations_per_year: float,
    maturity: Tenor | date,
    valuation_date: date | None,
) -> None:
    years_to(valuation_date, maturity, "maturity")
    if len(values := read[0].values if read else prices or ()) < _FEWEST:
        message = f"an estimate needs at least {_FEWEST} prices, and this history has {len(values)}"
        raise Fault("out-of-range", message, "add more", "prices", "file")
    if np.diff(np.log(values)).std() < 1e-10:
        raise Fault("undefined", "these prices have no volatility", "check them", "prices", "file")
    if not read:
        return
    days = read[0].days
    if valuation_date and days[-1] > valuation_date:
        message = f"the prices run to {days[-1]}, which is after the valuation date"
        raise Fault("conflict", message, "remove the later rows", "file")
    check_spacing(days, observations_per_year)


@step(EquityHistory)
def equity_path(
    prices: tuple[float, ...] | None,
    read: FromFile,
    shares: float,
    observations_per_year: float,
    debt: float,
    maturity: Tenor | date,
    rolling: bool,
    payout: float,
    discount: Discount,
    valuation_date: date | None,
) -> EquityPath:
    values, interval = shares * np.array(prices or read[0].values), 1 / observations_per_year
    years = curve_time(valuation_date, maturity) + np.arange(len(values))[::-1] * (
        0.0 if rolling else interval
    )
    return EquityPath(values, debt * discount.value(years), years, payout, interval)


@step(EquityHistory)
def estimate(equity_path: EquityPath, method: Estimator) -> AssetEstimate:
    return _ESTIMATORS[method](equity_path)


@step(EquityHistory)
def standard_errors(equity_path: EquityPath, estimate: AssetEstimate, method: Estimator) -> tuple[float, ...]:
    if method is Estimator.KMV:
        hint = "write method: maximum_likelihood"
        raise Fault("undefined", "the KMV iteration gives no standard errors", hint, "method")
    return tuple(map(float, asset_estimates.standard_errors(equity_path, estimate)))


@measure(EquityHistory, MONEY, headline=True)
def assets(estimate: AssetEstimate) -> float:
    """The value of the assets at the last price."""
    return estimate.assets


@measure(EquityHistory, PERCENT, headline=True)
def asset_volatility(estimate: AssetEstimate) -> float:
    """The assets' volatility, a year."""
    return estimate.volatility


@measure(EquityHistory, PERCENT, headline=True)
def drift(estimate: AssetEstimate, payout: float) -> float:
    """The assets' expected return, before payout."""
    return estimate.growth + payout


@measure(EquityHistory, PERCENT)
def noise(estimate: AssetEstimate, method: Estimator) -> float:
    """The standard deviation of the error in each log price."""
    if method is not Estimator.FILTER:
        raise Fault("undefined", "this method takes the prices as exact", "write method: filter", "method")
    return estimate.noise


@measure(EquityHistory, NUMBER)
def log_likelihood(estimate: AssetEstimate) -> float:
    """That of the log prices after the first, at the estimate."""
    return estimate.log_likelihood


@measure(EquityHistory, PERCENT)
def asset_volatility_std_error(standard_errors: tuple[float, ...]) -> float:
    """The standard error of `asset_volatility`."""
    return standard_errors[0]


@measure(EquityHistory, PERCENT)
def drift_std_error(standard_errors: tuple[float, ...]) -> float:
    """The standard error of `drift`."""
    return standard_errors[1]


@measure(EquityHistory, PERCENT)
def noise_std_error(standard_errors: tuple[float, ...], noise: float) -> float:
    """The standard error of `noise`."""
    if not noise:
        message = "the noise is estimated at zero, where it has no standard error"
        raise Fault("undefined", message, "use method: maximum_likelihood", "method")
    return standard_errors[2]

"""A Merton firm's default: its probabilities, its losses, and the curve that it gives an issuer."""

from __future__ import annotations

import math
from collections.abc import Iterator
from datetime import date
from typing import Annotated

from credit_dsl.base.display import percent
from credit_dsl.base.errors import Fault
from credit_dsl.base.units import MONEY, NUMBER, PERCENT
from credit_dsl.dates.arithmetic import time_ahead
from credit_dsl.models.default_models.merton import LevelledCurve, MertonFirm, distance, elasticity, log_put
from credit_dsl.models.market.curves import Curve
from credit_dsl.models.numerics.normal import normal_cdf
from credit_dsl.pricing.default_models.merton.claims import horizon
from credit_dsl.schema.field_types import Fraction, Maturity, Range, When
from credit_dsl.schema.members import From, measure, step, warning
from credit_dsl.terms.default_models.merton import DefaultAt, Merton
from credit_dsl.terms.market.issuers import Issuer

Probability = Annotated[Fraction, Range(above=0, below=1)]


@step(Merton)
def survival_curve(firm: MertonFirm, default_at: DefaultAt) -> Curve:
    return firm.horizon_curve() if default_at is DefaultAt.HORIZON else firm.maturity_curve()


@warning(Issuer)
def is_levelled(curve: Annotated[Curve | None, From("model.survival_curve")]) -> Iterator[Fault]:
    if isinstance(curve, LevelledCurve):
        peak = f"{percent(round(curve.peak, 4))} at {curve.peak_time:.1f} years"
        message = f"the model's default probability falls from {peak}, so this curve has a level stretch"
        hint = "it has no default risk there: use first_passage, or add default_at: maturity to the model"
        yield Fault("levelled", message, hint, "model")


def _real(drift: float | None) -> float:
    if drift is None:
        message = "a real-world figure needs the assets' expected return"
        raise Fault("not-given", message, "add it to the firm, as in drift: 8%", "drift")
    return drift


def _distance(firm: MertonFirm, default_at: DefaultAt, time: float, drift: float | None = None) -> float:
    if default_at is DefaultAt.MATURITY:
        time = firm.years if time >= firm.years else 0.0
    return float(distance(*firm.at(time, drift))) if time else math.inf


@measure(Merton, PERCENT)
def default_probability(
    firm: MertonFirm, default_at: DefaultAt, valuation_date: date | None, *, at: When
) -> float:
    """The risk-neutral probability that the assets are below all the debt at a tenor or date."""
    return normal_cdf(-_distance(firm, default_at, time_ahead(valuation_date, at)))


@measure(Merton, PERCENT)
def survival(firm: MertonFirm, default_at: DefaultAt, valuation_date: date | None, *, at: When) -> float:
    """One less `default_probability`."""
    return normal_cdf(_distance(firm, default_at, time_ahead(valuation_date, at)))


@measure(Merton, PERCENT)
def real_world_default_probability(
    firm: MertonFirm, default_at: DefaultAt, drift: float | None, valuation_date: date | None, *, at: When
) -> float:
    """The probability of default when the assets grow at `drift`."""
    return normal_cdf(-_distance(firm, default_at, time_ahead(valuation_date, at), _real(drift)))


@measure(Merton, NUMBER)
def distance_to_default(
    firm: MertonFirm, drift: float | None, valuation_date: date | None, *, at: Maturity | None = None
) -> float:
    """Real-world standard deviations from the expected log assets down to all the debt."""
    return float(distance(*firm.at(horizon(firm, valuation_date, at), _real(drift))))


@measure(Merton, MONEY)
def expected_shortfall(firm: MertonFirm, drift: float | None) -> float:
    """The real-world mean of what all the debt is not paid at maturity, undiscounted and unconditional."""
    return firm.face * math.exp(log_put(*firm.at(firm.years, _real(drift))))


@measure(Merton, MONEY)
def default_put(firm: MertonFirm) -> float:
    """The value today of what all the debt is not paid: the price of a guarantee."""
    return firm.riskless * math.exp(log_put(*firm.at(firm.years)))


@measure(Merton, PERCENT)
def implied_recovery(firm: MertonFirm) -> float:
    """The risk-neutral mean of the assets over all the debt, given default at maturity."""
    log_moneyness, deviation = firm.at(firm.years)
    if (d2 := distance(log_moneyness, deviation)) < 0:
        return math.exp(log_moneyness) * normal_cdf(-d2 - deviation) / normal_cdf(-d2)
    return 1 - 1 / float(elasticity(-log_moneyness, deviation))


def _debt(firm: MertonFirm, probability: float, drift: float | None) -> float:
    from scipy.special import ndtri

    log_moneyness, deviation = firm.at(firm.years, drift)
    return firm.face * math.exp(log_moneyness + deviation * (ndtri(probability) - deviation / 2))


@measure(Merton, MONEY)
def implied_debt(firm: MertonFirm, *, default_probability: Probability) -> float:
    """The face value at which these assets have this risk-neutral probability of default at maturity."""
    return _debt(firm, default_probability, None)


@measure(Merton, MONEY)
def real_world_implied_debt(
    firm: MertonFirm, drift: float | None, *, default_probability: Probability
) -> float:
    """The face value at which these assets have this real-world probability of default at maturity."""
    return _debt(firm, default_probability, _real(drift))

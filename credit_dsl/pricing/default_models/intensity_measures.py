"""What an intensity model tells beyond its curve: forward rates, repeated defaults and simulated times."""

from __future__ import annotations

import math
from collections.abc import Callable
from datetime import date

import numpy as np

from credit_dsl.base.errors import Fault
from credit_dsl.base.units import PERCENT, YEARS, Unit
from credit_dsl.dates.arithmetic import time_ahead
from credit_dsl.models.default_models.cox import Cox, SampleMean, never_falling
from credit_dsl.models.default_models.intensities import NormalProcess, span
from credit_dsl.models.market.curves import Curve
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.pricing.default_models import measures as default_models
from credit_dsl.schema.field_types import Fraction, Maturity, When
from credit_dsl.schema.members import measure, step
from credit_dsl.terms.default_models.intensities import IntensityModel, Method, NormalModel


@step(NormalModel)
def probability_curve(cox: Cox, survival_curve: Curve) -> Curve:
    """The plain probabilities of survival. With correlated rates they differ from the pricing curve."""
    return never_falling(cox.exponent) if cox.link else survival_curve


def _on_probability_curve(read: Callable[..., float]) -> None:
    def value(probability_curve: Curve, valuation_date: date | None, *, at: When) -> float:
        return read(probability_curve, valuation_date, at=at)

    value.__doc__ = read.__doc__
    measure(NormalModel, PERCENT, name=read.__name__)(value)


for _read in (default_models.survival, default_models.default_probability, default_models.hazard_at):
    _on_probability_curve(_read)


def _forward(cox: Cox, today: date | None, at: When, maturity: When | None) -> tuple[float, float]:
    """The mean and standard deviation, at the time `at`, of the forward default rate for a maturity."""
    process, time = cox.process, time_ahead(today, at)
    assert isinstance(process, NormalProcess)
    end = time if maturity is None else time_ahead(today, maturity)
    if end < time:
        raise Fault("out-of-range", f"the maturity ({maturity}) is before {at}", "swap the two")
    convexity = (process.volatility * span(process.speed, end - time)) ** 2 / 2
    mean = process.centre(end) + cox.shift(np.array([end]))[0] - convexity
    return float(mean), float(process.deviation(time)) * math.exp(-process.speed * (end - time))


@measure(NormalModel, PERCENT)
def expected_hazard(
    cox: Cox, valuation_date: date | None, *, at: When, maturity: When | None = None
) -> float:
    """The mean, at a future time, of the forward default rate for a maturity. Left out, of the intensity."""
    return _forward(cox, valuation_date, at, maturity)[0]


@measure(NormalModel, PERCENT)
def hazard_deviation(
    cox: Cox, valuation_date: date | None, *, at: When, maturity: When | None = None
) -> float:
    """The standard deviation of the rate that expected_hazard is the mean of."""
    return _forward(cox, valuation_date, at, maturity)[1]


@measure(NormalModel, PERCENT)
def negative_probability(cox: Cox, valuation_date: date | None, *, at: When) -> float:
    """The probability that the intensity is below zero at a tenor or date."""
    mean, deviation = _forward(cox, valuation_date, at, None)
    return math.erfc(mean / deviation / math.sqrt(2)) / 2 if deviation else float(mean < 0)


@measure(IntensityModel, PERCENT)
def expected_face(cox: Cox, valuation_date: date | None, *, at: Maturity, recovery: Fraction) -> float:
    """The expected share of face left, if each of any number of defaults keeps this share of it."""
    exponent = float(cox.exponent(np.array([time_ahead(valuation_date, at)]), 1 - recovery)[0])
    if exponent < -1e-12:
        message = f"negative intensities take the expected face above 100% by {at}"
        raise Fault("negative-hazard", message, "lower the volatility, or use cir")
    return math.exp(-exponent)


def _years(valuation_date: date | None, at: When) -> float:
    if (years := time_ahead(valuation_date, at)) <= 0:
        raise Fault(
            "in-the-past", f"there is no time to simulate up to {at}", "ask for a later tenor or date"
        )
    return years


def _simulated(name: str, unit: Unit, help: str, payoff: Callable[[Floats, float], Floats]) -> None:
    def declare(part: int, name: str, help: str) -> None:
        def value(
            cox: Cox,
            paths: int,
            seed: int,
            valuation_date: date | None,
            *,
            at: Maturity,
            method: Method = Method.THRESHOLD,
        ) -> float:
            draw = {Method.BERNOULLI: cox.by_trials, Method.INVERSION: cox.by_inversion}
            years = _years(valuation_date, at)
            blocks = draw.get(method, cox.by_threshold)(years, paths, seed)
            return SampleMean.of(payoff(times, years) for times in blocks)[part]

        value.__doc__ = help
        measure(IntensityModel, unit, name=name)(value)

    declare(0, name, help)
    declare(1, f"{name}_std_error", f"The standard error of {name}.")


_simulated(
    "simulated_default_probability",
    PERCENT,
    "The share of simulated default times that fall by a tenor or date.",
    lambda times, years: (times <= years).astype(float),
)
_simulated(
    "simulated_life",
    YEARS,
    "The mean of the simulated default times, each cut off at a tenor or date.",
    lambda times, years: np.minimum(times, years),
)


def _face(cox: Cox, paths: int, seed: int, years: float, recovery: float) -> SampleMean:
    return SampleMean.of(recovery**count for count in cox.counts(years, paths, seed))


@measure(IntensityModel, PERCENT)
def simulated_face(
    cox: Cox, paths: int, seed: int, valuation_date: date | None, *, at: Maturity, recovery: Fraction
) -> float:
    """As expected_face, by counting the defaults on simulated paths."""
    return _face(cox, paths, seed, _years(valuation_date, at), recovery).mean


@measure(IntensityModel, PERCENT)
def simulated_face_std_error(
    cox: Cox, paths: int, seed: int, valuation_date: date | None, *, at: Maturity, recovery: Fraction
) -> float:
    """The standard error of simulated_face."""
    return _face(cox, paths, seed, _years(valuation_date, at), recovery).error

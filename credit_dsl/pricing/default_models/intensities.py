"""An intensity model's parameters, its shift to a market curve, and the curves that products read."""

from __future__ import annotations

import functools
from collections.abc import Callable, Collection, Iterator
from datetime import date
from typing import Annotated, NamedTuple

import numpy as np
from attrs import evolve

from credit_dsl.base.display import percent
from credit_dsl.base.errors import Fault, listed
from credit_dsl.base.units import BASIS_POINTS, NUMBER, PERCENT, Unit
from credit_dsl.dates.arithmetic import time_ahead
from credit_dsl.models.default_models.cox import Cox, never_falling
from credit_dsl.models.default_models.intensities import (
    GRID,
    LognormalProcess,
    NormalProcess,
    RateCovariance,
    SquareRootProcess,
    SwitchingProcess,
)
from credit_dsl.models.market.curves import Curve
from credit_dsl.pricing.default_models.intensity_calibration import (
    CalibrationQuotes,
    FreeParameter,
    calibrate,
)
from credit_dsl.pricing.market.issuer_quotes import QuoteSource
from credit_dsl.schema.field_types import When
from credit_dsl.schema.members import From, measure, step, validator, warning
from credit_dsl.terms.default_models.intensities import (
    AffineJump,
    Calibrated,
    GaussianHjm,
    GaussianIntensity,
    IntensityModel,
    LognormalIntensity,
    MeanReverting,
    NormalModel,
    RegimeIntensity,
)

# Warnings look this many years ahead, or to the last quote if that is later.
_WARNING_HORIZON = 10.0


class Parameters(NamedTuple):
    values: dict[str, float]
    residual: float | None = None


def _written(terms: Calibrated) -> dict[str, float | None]:
    if isinstance(terms, RegimeIntensity):
        return {name: (terms.intensities or {}).get(name) for name in terms.switching}
    jumps = ("jump_rate", "jump_mean") if isinstance(terms, AffineJump) else ()
    return {name: getattr(terms, name) for name in ("initial", "mean", "speed", "volatility", *jumps)}


def _free_parameter(terms: Calibrated, name: str, quoted: CalibrationQuotes) -> FreeParameter:
    hazards = [spread / (1 - quoted.market.recovery) for spread in quoted.spreads.values()]
    first, last = hazards[0], hazards[-1]
    if isinstance(terms, RegimeIntensity):
        place = list(terms.switching).index(name)
        return FreeParameter(first if name == terms.regime else last * (1.25 + place / 4), 0.0, 100.0)
    volatility = FreeParameter(last**0.5 / 2, 0.0, 5.0)
    if isinstance(terms, GaussianIntensity):
        volatility = FreeParameter(last / 4, 0.0, 1.0)
    elif isinstance(terms, LognormalIntensity):
        volatility = FreeParameter(0.5, 0.0, 3.0)
    others = {"initial": first, "mean": last, "speed": 0.3, "jump_rate": 0.1, "jump_mean": last}
    return volatility if name == "volatility" else FreeParameter(others[name], 1e-10, 100.0)


def _model(terms: IntensityModel, values: dict[str, float]) -> Cox:
    if isinstance(terms, RegimeIntensity):
        rates, start = tuple(terms.switching.values()), list(values).index(terms.regime)
        return Cox(SwitchingProcess(intensities=tuple(values.values()), rates=rates, start=start))
    if not isinstance(terms, NormalModel):
        return Cox(
            (LognormalProcess if isinstance(terms, LognormalIntensity) else SquareRootProcess)(**values)
        )
    covariance = (terms.correlation or 0.0) * (terms.rate_volatility or 0.0) * values["volatility"]
    link = RateCovariance(
        covariance=covariance, speed=values["speed"], rate_speed=terms.mean_reversion or 0.0
    )
    return Cox(NormalProcess(**values), link if covariance else None)


@validator(Calibrated)
def is_specified(terms: Calibrated) -> None:
    missing = [name for name, value in _written(terms).items() if value is None]
    if missing and terms.calibrated_to is None:
        names = ("an intensity for " if isinstance(terms, RegimeIntensity) else "") + listed(missing, "and")
        hint = "give each a value, or add calibrated_to: ISSUER to imply them from its quotes"
        raise Fault("missing-field", f"this model needs {names}", hint)


@validator(RegimeIntensity)
def regimes_fit(
    intensities: dict[str, float] | None, switching: dict[str, tuple[float, ...]], regime: str
) -> None:
    _require_regime(regime, switching, "regime")
    for name in intensities or ():
        _require_regime(name, switching, ("intensities", name))
    for place, (name, row) in enumerate(switching.items()):
        if len(row) != len(switching):
            message = f"the row of {name} needs one rate for each regime"
            raise Fault("conflict", message, f"write {len(switching)} rates", ("switching", name))
        if row[place]:
            hint = "write 0 there: these are rates, not probabilities"
            raise Fault("out-of-range", f"{name} cannot switch to itself", hint, ("switching", name))


def _require_regime(name: str, regimes: Collection[str], *blame: object) -> None:
    if name not in regimes:
        raise Fault(
            "unknown-entry", f"there is no regime {name}", f"the regimes are {listed(regimes, 'and')}", *blame
        )


@step(Calibrated)
def parameters(
    terms: Calibrated,
    source: Annotated[QuoteSource | None, From("calibrated_to.quote_source")],
    curve: Annotated[Curve | None, From("calibrated_to.survival_curve")],
) -> Parameters:
    written = _written(terms)
    known = {name: value for name, value in written.items() if value is not None}
    if source is None or curve is None:
        return Parameters(known)
    if (quoted := CalibrationQuotes.of(source, curve)) is None:
        message = f"{source.name} has no quotes to calibrate to"
        raise Fault("missing-field", message, "give it spreads, or use fitted_to", "calibrated_to")
    free = [name for name in written if name not in known]

    def whole(values: list[float]) -> dict[str, float]:
        found = known | dict(zip(free, values, strict=True))
        return {name: found[name] for name in written}

    unknowns = [_free_parameter(terms, name, quoted) for name in free]
    best, miss = calibrate(lambda values: _model(terms, whole(values)), unknowns, quoted, terms.tolerance)
    return Parameters(whole(best), miss)


@step(GaussianHjm, name="parameters")
def hjm_parameters(volatility: float, speed: float) -> Parameters:
    """With this volatility the short end of the forward curve is a shifted Ornstein-Uhlenbeck process."""
    return Parameters({"initial": 0.0, "mean": 0.0, "speed": speed, "volatility": volatility})


@step(IntensityModel)
def cox(
    terms: IntensityModel,
    parameters: Parameters,
    source: Annotated[QuoteSource | None, From("fitted_to.quote_source")],
    curve: Annotated[Curve | None, From("fitted_to.survival_curve")],
) -> Cox:
    model = _model(terms, parameters.values)
    if source is None or curve is None:
        return model
    link = model.link
    if link is None:
        return evolve(model, target=curve)
    # Quotes are prices, so they are bootstrapped again with the rate shift, for the joint model to reprice
    # them. A curve without quotes holds plain probabilities, so it is converted to the pricing hazard.
    if quoted := CalibrationQuotes.of(source, curve):
        return evolve(model, target=quoted.under(model.rate_shift()).from_spreads(quoted.spreads))
    times = np.union1d(GRID, curve.times.round(12))
    return evolve(model, target=Curve.through(times, curve.integral(times) + link.hazard(times)))


@step(IntensityModel)
def survival_curve(cox: Cox) -> Curve:
    if cox.target is None:
        return never_falling(cox.priced)
    return cox.target if cox.target.rates.min() >= 0 else never_falling(cox.priced)


@step(IntensityModel)
def rate_shift(cox: Cox) -> Curve | None:
    return cox.rate_shift()


@step(IntensityModel)
def market_value_shift(cox: Cox, survival_curve: Curve) -> Callable[[float], Curve]:
    return functools.partial(cox.market_value_shift, survival_curve)


@warning(IntensityModel)
def stays_positive(
    cox: Cox, source: Annotated[QuoteSource | None, From("fitted_to.quote_source")]
) -> Iterator[Fault]:
    quoted = cox.target is not None and source is not None and source.pillars
    times = GRID[max(_WARNING_HORIZON, cox.target.times[-1] if quoted and cox.target else 0.0) >= GRID]
    if isinstance(cox.process, NormalProcess):
        if (rising := np.diff(cox.priced(times), prepend=0.0) < -1e-14).any():
            message = f"survival would rise after {times[rising][0]:.1f} years, so it is held level"
            yield Fault("negative-hazard", message, "lower volatility, raise speed, or use cir", "volatility")
    elif (lowest := cox.process.lowest + cox.shift(times)).min() < -1e-6:
        level, when = percent(round(lowest.min(), 6)), times[lowest.argmin()]
        message = f"the shift lets the intensity fall to {level}, at {when:.1f} years"
        yield Fault(
            "negative-hazard",
            message,
            "lower the model's own intensity until the shift is positive",
            "fitted_to",
        )


@measure(IntensityModel, PERCENT)
def shift(cox: Cox, valuation_date: date | None, *, at: When) -> float:
    """What is added to the intensity at a tenor or date to match the curve of fitted_to."""
    return float(cox.shift(np.array([time_ahead(valuation_date, at)]))[0])


@measure(Calibrated, BASIS_POINTS)
def residual(parameters: Parameters) -> float:
    """The calibration's largest miss of a par spread, before any shift."""
    if parameters.residual is None:
        raise Fault("undefined", "this model is not calibrated", "add calibrated_to: ISSUER")
    return parameters.residual


@measure(RegimeIntensity, PERCENT)
def intensity(parameters: Parameters, *, regime: str) -> float:
    """The intensity in a regime, given or implied, before any shift."""
    _require_regime(regime, parameters.values)
    return parameters.values[regime]


def _declare_parameter(owner: type, name: str, unit: Unit) -> None:
    def value(parameters: Parameters) -> float:
        """As given, or as implied by the calibration."""
        return parameters.values[name]

    measure(owner, unit, name=name)(value)


for _name in ("initial", "mean", "volatility"):
    _declare_parameter(MeanReverting, _name, PERCENT)
_declare_parameter(MeanReverting, "speed", NUMBER)
for _name in ("jump_rate", "jump_mean"):
    _declare_parameter(AffineJump, _name, PERCENT)

"""Models in which default comes at a random intensity."""

from enum import StrEnum, auto
from typing import Annotated

from attrs import frozen

from credit_dsl.schema.field_types import Count, Fraction, Intensity, Range, Spread
from credit_dsl.schema.kinds import kind, term
from credit_dsl.terms.bonds.bonds import RateVolatility, Reversion
from credit_dsl.terms.field_types import Correlation, PerYear, Seed
from credit_dsl.terms.market.default_models import DefaultModel
from credit_dsl.terms.market.issuers import Issuer

IntensityLevel = Annotated[Intensity, Range(at_least=0, at_most=100)]
PositiveIntensity = Annotated[Intensity, Range(above=0, at_most=100)]
Volatility = Annotated[Fraction, Range(at_least=0, at_most=5)]


class Method(StrEnum):
    BERNOULLI = auto()
    INVERSION = auto()
    THRESHOLD = auto()


@frozen(kw_only=True)
class IntensityModel(DefaultModel):
    fitted_to: Issuer | None = term(
        "The issuer whose curve a deterministic shift matches exactly.", default=None
    )
    paths: Annotated[Count, Range(at_least=2, at_most=1e7)] = term(
        "How many paths the simulated measures draw.", default=20_000
    )
    seed: Seed = term("Fixes the random numbers.", default=1)


@frozen(kw_only=True)
class Calibrated(IntensityModel):
    """An intensity model whose missing parameters can be implied from an issuer's CDS quotes."""

    calibrated_to: Issuer | None = term(
        "The issuer whose CDS quotes imply the parameters that are left out.", default=None
    )
    tolerance: Spread = term(
        "The most by which the calibration may miss a par spread.",
        default=0.001,
        only_with=("calibrated_to",),
    )


@frozen(kw_only=True)
class MeanReverting(Calibrated):
    initial: IntensityLevel | None = term("The intensity today.", default=None)
    mean: IntensityLevel | None = term("The level to which it reverts, any jumps apart.", default=None)
    speed: PerYear | None = term("How fast it reverts, a year.", default=None)
    volatility: Volatility | None = term("The multiple of its square root in the diffusion.", default=None)


@kind("cir", first="initial")
@frozen(kw_only=True)
class Cir(MeanReverting):
    """A Cox-Ingersoll-Ross intensity, which is never negative."""


@kind("affine_jump", first="initial")
@frozen(kw_only=True)
class AffineJump(MeanReverting):
    """A Cox-Ingersoll-Ross intensity that also jumps upwards."""

    jump_rate: IntensityLevel | None = term("How often it jumps, a year.", default=None)
    jump_mean: IntensityLevel | None = term("The mean of a jump, which is exponential.", default=None)


@kind("lognormal_intensity", first="initial")
@frozen(kw_only=True)
class LognormalIntensity(MeanReverting):
    """An intensity whose log is normal and reverts to the log of the mean."""

    initial: PositiveIntensity | None = term("The intensity today.", default=None)
    mean: PositiveIntensity | None = term("Its median in the long run.", default=None)
    volatility: Annotated[Fraction, Range(at_least=0, at_most=3)] | None = term(
        "The volatility of its log, a year.", default=None
    )


@frozen(kw_only=True, slots=False)
class NormalModel(IntensityModel):
    """A Gaussian intensity, which may be correlated with a Hull-White short rate."""

    correlation: Correlation | None = term(
        "Of its moves with those of a Hull-White short rate.", default=None
    )
    rate_volatility: RateVolatility | None = term(
        "The short rate's normal volatility, a year.",
        default=None,
        only_with=("correlation",),
        needed_with=("correlation",),
    )
    mean_reversion: Reversion | None = term(
        "The short rate's speed of reversion.",
        default=None,
        only_with=("correlation",),
        needed_with=("correlation",),
    )


@kind("gaussian_intensity", first="initial")
@frozen(kw_only=True)
class GaussianIntensity(MeanReverting, NormalModel):
    """A normal intensity that reverts to a mean. It can be negative."""

    volatility: Fraction | None = term("Its normal volatility, a year.", default=None)


@kind("gaussian_hjm", first="fitted_to")
@frozen(kw_only=True)
class GaussianHjm(NormalModel):
    """Normal forward default rates, with the drift that leaves no arbitrage. They can be negative."""

    fitted_to: Issuer = term("The issuer whose curve gives today's forward default rates.")
    volatility: Fraction = term("The normal volatility of the shortest forward rate, a year.")
    speed: PerYear = term("How fast that volatility decays with maturity, a year.", default=0.0)


@kind("regime_intensity", first="intensities")
@frozen(kw_only=True)
class RegimeIntensity(Calibrated):
    """An intensity with one level in each regime of a Markov chain."""

    intensities: dict[str, IntensityLevel] | None = term("The intensity in each regime.", default=None)
    switching: dict[str, tuple[PerYear, ...]] = term(
        "Rows of yearly rates of moving to each regime, in the order of the rows, with 0 for staying."
    )
    regime: str = term("Today's regime.")

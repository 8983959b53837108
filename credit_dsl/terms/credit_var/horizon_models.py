"""Portfolios that are valued at a horizon: on ratings, on firm values, and on the economy."""

from typing import Annotated

from attrs import frozen

from credit_dsl.base.units import Tenor
from credit_dsl.schema.field_types import (
    Count,
    Currency,
    Fraction,
    Intensity,
    Maturity,
    Number,
    Range,
    Rate,
    Size,
    Term,
)
from credit_dsl.schema.kinds import kind, nested, term
from credit_dsl.terms.conventions import Compounding, Frequency
from credit_dsl.terms.credit_var.loss_measures import LossMeasures
from credit_dsl.terms.default_models.ratings import RatingMatrix
from credit_dsl.terms.field_types import Correlation, Seed

ObligorCount = Annotated[Count, Range(at_least=1, at_most=1e5)]
StandardDeviation = Annotated[Number, Range(at_least=0)]


@frozen(kw_only=True)
class HorizonModel(LossMeasures):
    """The terms of a model that simulates a portfolio's value at one horizon."""

    horizon: Term = term("When the portfolio is valued.", default=Tenor(12))
    paths: Annotated[Count, Range(at_least=2, at_most=1e7)] = term("How many paths.", default=100_000)
    seed: Seed = term("Fixes the random numbers.", default=1)
    currency: Currency | None = term("The currency of the amounts.", default=None)


@kind("rated_exposure")
@frozen(kw_only=True)
class RatedExposure:
    """A fixed-rate bullet bond or loan."""

    rating: str = term("Its obligor's rating today.")
    face: Size = term("The amount owed. Beside a count, the total.")
    coupon: Rate = term("The yearly coupon.")
    frequency: Frequency = term("How often the coupon is paid.", default=Frequency.ANNUAL)
    maturity: Maturity = term("When the face is repaid.")
    recovery: Fraction = term("Its mean value in default, as a share of face.")
    recovery_deviation: Fraction = term("The standard deviation of that share.", default=0.0)
    count: ObligorCount = term("How many obligors, alike but migrating separately.", default=1)
    obligor: str | None = term("Exposures with the same obligor migrate together.", default=None)
    loading: Correlation | None = term("Its assets' correlation with the factor.", default=None)


@kind("creditmetrics")
@frozen(kw_only=True)
class CreditMetrics(HorizonModel):
    """Exposures that migrate between ratings, and are revalued on each rating's forward curve."""

    matrix: RatingMatrix = term("The chances of migrating.")
    forward_rates: dict[str, dict[Term, Rate]] = term("By rating: zero rates for tenors from the horizon.")
    compounding: Compounding = term("How those rates compound.", default=Compounding.CONTINUOUS)
    correlation: Fraction | None = term(
        "Between the assets of any two obligors with no loading.", default=None
    )
    exposures: dict[str, RatedExposure] = nested("The bonds and loans.")


@kind("firm_exposure")
@frozen(kw_only=True)
class FirmExposure:
    """An amount owed by a firm whose assets are lognormal."""

    assets: Size = term("The value of the firm's assets today.")
    asset_volatility: Annotated[Intensity, Range(above=0, at_most=10)] = term("Their yearly volatility.")
    drift: Rate = term("Their expected growth, continuous and after payouts.")
    default_point: Size = term("It defaults if its assets are below this.")
    face: Size = term("The amount owed. Beside a count, the total.")
    recovery: Fraction = term("The share of its riskless value that is kept in default.")
    maturity: Maturity | None = term(
        "When it is due, if after the horizon. It is then revalued.", default=None
    )
    count: ObligorCount = term("How many firms, alike but with assets of their own.", default=1)
    loading: Correlation | None = term("Its assets' correlation with the factor.", default=None)


@kind("firm_portfolio")
@frozen(kw_only=True)
class FirmPortfolio(HorizonModel):
    """Exposures to firms with correlated assets, in the style of KMV."""

    correlation: Fraction | None = term("Between the assets of any two firms with no loading.", default=None)
    riskless_rate: Rate | None = term("Continuous. It revalues what is due after the horizon.", default=None)
    exposures: dict[str, FirmExposure] = nested("What each firm owes.")


@kind("macro_factor")
@frozen(kw_only=True)
class MacroFactor:
    """A yearly autoregression: a constant, plus multiples of earlier values, plus a normal shock."""

    history: tuple[Number, ...] = term("Its past yearly values, oldest first.")
    constant: Number = term("The constant.", default=0.0)
    lags: tuple[Number, ...] = term("The multiples of last year's value, the year before's, and so on.")
    volatility: StandardDeviation = term("The standard deviation of its yearly shock.")


@kind("macro_segment")
@frozen(kw_only=True)
class MacroSegment:
    """Many small loans in an industry or country. Its default rate is 1 / (1 + exp(index))."""

    exposures: dict[str, Size] = term("The amount owed, by today's rating.")
    recovery: Fraction = term("The share that is kept in default.")
    constant: Number = term("The index when every factor is zero. A higher index is a better year.")
    coefficients: dict[str, Number] = term("What a unit of each factor adds to the index.")
    volatility: StandardDeviation = term(
        "The standard deviation of the index's own yearly shock.", default=0.0
    )
    average_default_rate: Annotated[Fraction, Range(above=0, below=1)] = term(
        "Its default rate in a year in which the matrix holds unshifted."
    )


@kind("credit_portfolio_view")
@frozen(kw_only=True)
class CreditPortfolioView(HorizonModel):
    """Segments whose rating matrices shift each year with a simulated economy."""

    matrix: RatingMatrix = term("The chances of migrating in an average year.")
    factors: dict[str, MacroFactor] = nested("The economy.")
    segments: dict[str, MacroSegment] = nested("The loans.")
    correlations: dict[str, dict[str, Correlation]] | None = term(
        "Between the shocks of factors and segments, by name. A pair left out has none.", default=None
    )

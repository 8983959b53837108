"""Risk-neutral models that start from a rating matrix."""

from typing import Annotated

from attrs import frozen

from credit_dsl.base.units import Dimension, Style
from credit_dsl.schema.field_types import FieldType, Intensity, Maturity, Range, Spread
from credit_dsl.schema.kinds import kind, term
from credit_dsl.terms.default_models.ratings import RatingMatrix
from credit_dsl.terms.field_types import FractionBelowOne
from credit_dsl.terms.market.curves import DiscountCurve
from credit_dsl.terms.market.default_models import RatingModel

FactorParameter = Annotated[
    float, FieldType((Dimension.NUMBER,), "1.5", Style.PERCENT, Range(at_least=0, at_most=50))
]


@kind("jarrow_lando_turnbull")
@frozen(kw_only=True)
class JarrowLandoTurnbull(RatingModel):
    """A rating matrix with risk premia, fitted to each rating's spreads."""

    matrix: RatingMatrix = term("The historical matrix.")
    spreads: dict[str, dict[Maturity, Spread]] = term("Each rating's par CDS spreads, at the same tenors.")
    recovery: FractionBelowOne = term("The recovery that the spreads assume.")
    discount: DiscountCurve = term("The curve that the spreads are fitted on.", inferred=True)
    default_floor: Annotated[Intensity, Range(at_least=0, at_most=0.1)] = term(
        "The least historical rate of default that a rating is given.", default=0.0
    )


@kind("lando")
@frozen(kw_only=True)
class Lando(RatingModel):
    """A rating matrix whose generator is multiplied by a square-root factor, which may jump."""

    matrix: RatingMatrix = term("The matrix that holds when the factor is 1.")
    initial: FactorParameter = term("The factor today.")
    mean: FactorParameter = term("The level that the factor reverts to.")
    speed: FactorParameter = term("How fast it reverts, a year.")
    volatility: FactorParameter = term("Its volatility when it is 1.")
    jump_rate: FactorParameter = term(
        "The number of jumps expected in a year.", default=0.0, needed_with=("jump_mean",)
    )
    jump_mean: FactorParameter = term("The mean size of a jump.", default=0.0, needed_with=("jump_rate",))

"""Models of the risk-free short rate."""

from typing import Annotated

from attrs import frozen

from credit_dsl.schema.field_types import Range, Rate
from credit_dsl.schema.kinds import kind, term
from credit_dsl.terms.field_types import PerYear


@kind("vasicek")
@frozen(kw_only=True)
class Vasicek:
    """A normal short rate that reverts to a mean, under the risk-neutral measure."""

    initial: Annotated[Rate, Range(above=-1, at_most=1)] = term("The short rate today.")
    mean: Annotated[Rate, Range(above=-1, at_most=1)] = term("The level that it reverts to.")
    speed: PerYear = term("How fast it reverts, a year.")
    volatility: Annotated[Rate, Range(at_least=0, at_most=0.2)] = term("Its normal volatility, such as 1%.")

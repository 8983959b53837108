"""The base class of the credit VaR kinds."""

from typing import Annotated

from credit_dsl.schema.field_types import Fraction, Money, Range

Level = Annotated[Fraction, Range(above=0, below=1)]
# A gain is a negative loss.
Loss = Annotated[Money, Range()]


class LossMeasures:
    """Each such kind's step `distribution` gives its losses in money as a DiscreteDistribution."""

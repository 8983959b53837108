"""What every kind with a distribution of losses in money has in common."""

from typing import Annotated

from credit_dsl.schema.field_types import Fraction, Money, Range

Level = Annotated[Fraction, Range(above=0, below=1)]
# A gain is a negative loss.
Loss = Annotated[Money, Range()]


class LossMeasures:
    """Its kind has a step, `outcomes`, that gives a models.outcomes.Outcomes."""

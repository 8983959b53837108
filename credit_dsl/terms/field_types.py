"""Field types that several families of terms share."""

from typing import Annotated

from credit_dsl.schema.field_types import Count, Fraction, Number, Range

Correlation = Annotated[Fraction, Range(at_least=-1, at_most=1)]
FractionBelowOne = Annotated[Fraction, Range(at_least=0, below=1)]
# A speed of mean reversion, or a number of events a year. It is written as a plain number.
PerYear = Annotated[Number, Range(at_least=0, at_most=100)]
Seed = Annotated[Count, Range(at_least=0, at_most=1e15)]

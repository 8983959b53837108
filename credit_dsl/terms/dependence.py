"""Models of how defaults depend on each other."""

from attrs import frozen

from credit_dsl.schema.kinds import kind, term
from credit_dsl.schema.shapes import Fraction


class Dependence:
    """A model of dependence between defaults."""


@kind("gaussian", one_of=(("correlation",), ("loading",)))
@frozen(kw_only=True)
class Gaussian(Dependence):
    """The one-factor Gaussian copula."""

    correlation: Fraction | None = term("The correlation between any two names' assets.", default=None)
    loading: Fraction | None = term("Each name's correlation with the factor: the square root.", default=None)

"""Factor copulas."""

from attrs import frozen

from credit_dsl.schema.kinds import kind, term
from credit_dsl.schema.shapes import Fraction
from credit_dsl.terms.dependence import Dependence


@kind("gaussian", one_of=(("correlation",), ("loading",)))
@frozen(kw_only=True)
class Gaussian(Dependence):
    """The one-factor Gaussian copula."""

    correlation: Fraction | None = term("The correlation between any two names' assets.", default=None)
    loading: Fraction | None = term("Each name's correlation with the factor: the square root.", default=None)

"""Factor copulas."""

from typing import Annotated

from attrs import frozen

from credit_dsl.schema.kinds import kind, term
from credit_dsl.schema.shapes import Fraction, Number, Range
from credit_dsl.terms.dependence import Dependence

# A t variable has a variance only above two degrees of freedom.
Dof = Annotated[Number, Range(above=2, at_most=1e6)]


@kind("gaussian", one_of=(("correlation",), ("loading",)))
@frozen(kw_only=True)
class Gaussian(Dependence):
    """The one-factor Gaussian copula."""

    correlation: Fraction | None = term("The correlation between any two names' assets.", default=None)
    loading: Fraction | None = term("Each name's correlation with the factor: the square root.", default=None)


@kind("double_t")
@frozen(kw_only=True)
class DoubleT(Dependence):
    """One factor, where the factor and each name's own term may have Student t distributions."""

    correlation: Fraction = term("The correlation between any two names' assets.")
    factor_dof: Dof | None = term("The factor's degrees of freedom. Normal if left out.", default=None)
    idiosyncratic_dof: Dof | None = term("The same for each name's own term.", default=None)


@kind("large_pool", one_of=(("correlation",), ("loading",)))
@frozen(kw_only=True)
class LargePool(Dependence):
    """The one-factor Gaussian copula, with each name split into infinitely many small ones."""

    correlation: Fraction | None = term("The correlation between any two names' assets.", default=None)
    loading: Fraction | None = term("Each name's correlation with the factor: the square root.", default=None)

    def cannot_serve(self, use: str) -> str | None:
        return None if use in ("tranche", "loss_distribution") else "it has no single names to default"

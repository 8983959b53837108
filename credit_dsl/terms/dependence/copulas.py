"""Factor copulas."""

from typing import Annotated

from attrs import frozen

from credit_dsl.schema.field_types import Count, Fraction, Number, Range
from credit_dsl.schema.kinds import kind, term
from credit_dsl.terms.dependence.base import Dependence, ModelUse
from credit_dsl.terms.field_types import Correlation, Seed

# A t variable has a variance only above two degrees of freedom.
DegreesOfFreedom = Annotated[Number, Range(above=2, at_most=1e6)]

_TABLES = ("loadings", "matrix")


@kind("gaussian", one_of=(("correlation",), ("loading",), ("loadings",), ("matrix",)))
@frozen(kw_only=True)
class Gaussian(Dependence):
    """The Gaussian copula. Tables are keyed by a name, else its sector, else its rating."""

    correlation: Fraction | None = term("The correlation between any two names' assets.", default=None)
    loading: Fraction | None = term("Each name's correlation with the factor: the square root.", default=None)
    loadings: dict[str, Correlation | tuple[Correlation, ...]] | None = term(
        "Each name's correlation with the factor, or a list for several independent factors.", default=None
    )
    matrix: dict[str, tuple[Correlation, ...]] | None = term(
        "Rows of asset correlations. The columns are in the order of the rows.", default=None
    )
    paths: Annotated[Count, Range(at_least=2, at_most=1e8)] = term(
        "How many paths, where the factors are too many to integrate.", default=100_000, only_with=_TABLES
    )
    seed: Seed = term("Fixes the random numbers of those paths.", default=1, only_with=_TABLES)


@kind("student_t")
@frozen(kw_only=True)
class StudentT(Dependence):
    """The one-factor Student t copula, in which all names share one random scale."""

    correlation: Fraction = term("The correlation between any two names' assets.")
    dof: Annotated[Number, Range(at_least=1, at_most=1e6)] = term("The degrees of freedom.")


@kind("clayton")
@frozen(kw_only=True)
class Clayton(Dependence):
    """The Clayton copula, in which early defaults cluster."""

    theta: Annotated[Number, Range(at_least=0, at_most=1000)] = term(
        "0 is independence. Kendall's tau is theta / (theta + 2)."
    )


@kind("double_t")
@frozen(kw_only=True)
class DoubleT(Dependence):
    """One factor, where the factor and each name's own term may have Student t distributions."""

    correlation: Fraction = term("The correlation between any two names' assets.")
    factor_dof: DegreesOfFreedom | None = term(
        "The factor's degrees of freedom. Normal if left out.", default=None
    )
    idiosyncratic_dof: DegreesOfFreedom | None = term("The same for each name's own term.", default=None)


@kind("large_pool", one_of=(("correlation",), ("loading",)))
@frozen(kw_only=True)
class LargePool(Dependence):
    """The one-factor Gaussian copula, with each name split into infinitely many small ones."""

    correlation: Fraction | None = term("The correlation between any two names' assets.", default=None)
    loading: Fraction | None = term("Each name's correlation with the factor: the square root.", default=None)

    def cannot_serve(self, use: ModelUse) -> str | None:
        return (
            None
            if use in (ModelUse.TRANCHE, ModelUse.LOSS_DISTRIBUTION)
            else "it has no single names to default"
        )

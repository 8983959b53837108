"""Factor copulas, from their terms."""

from __future__ import annotations

from credit_dsl.models.copulas import OneFactorGaussian
from credit_dsl.models.dependence import Model
from credit_dsl.models.double_t import DoubleTCopula
from credit_dsl.models.large_pool import LargePoolLimit
from credit_dsl.schema.members import measure, step
from credit_dsl.terms.copulas import DoubleT, Gaussian, LargePool
from credit_dsl.units import PERCENT


@measure(Gaussian, PERCENT)
@measure(LargePool, PERCENT)
def correlation(loading: float) -> float:
    """The correlation between any two names' assets."""
    return loading**2


@measure(Gaussian, PERCENT)
@measure(LargePool, PERCENT)
def loading(correlation: float) -> float:
    """Each name's correlation with the factor."""
    return float(correlation**0.5)


def pairwise_correlation(model: Gaussian | LargePool) -> float:
    return model.correlation if model.correlation is not None else correlation(model.loading or 0.0)


@step(Gaussian)
def dependence(terms: Gaussian) -> Model:
    return OneFactorGaussian(pairwise_correlation(terms))


@step(DoubleT, name="dependence")
def double_t(correlation: float, factor_dof: float | None, idiosyncratic_dof: float | None) -> Model:
    if correlation == 0 or (factor_dof is None and idiosyncratic_dof is None):
        return OneFactorGaussian(correlation)
    return DoubleTCopula(correlation, factor_dof, idiosyncratic_dof)


@step(LargePool, name="dependence")
def large_pool(terms: LargePool) -> Model:
    return LargePoolLimit(pairwise_correlation(terms))

"""Factor copulas, from their terms."""

from __future__ import annotations

from credit_dsl.models.copulas import OneFactorGaussian
from credit_dsl.models.dependence import Model
from credit_dsl.schema.members import measure, step
from credit_dsl.terms.copulas import Gaussian
from credit_dsl.units import PERCENT


@measure(Gaussian, PERCENT)
def correlation(loading: float) -> float:
    """The correlation between any two names' assets."""
    return loading**2


@measure(Gaussian, PERCENT)
def loading(correlation: float) -> float:
    """Each name's correlation with the factor."""
    return float(correlation**0.5)


def pairwise_correlation(model: Gaussian) -> float:
    return model.correlation if model.correlation is not None else correlation(model.loading or 0.0)


@step(Gaussian)
def dependence(terms: Gaussian) -> Model:
    return OneFactorGaussian(pairwise_correlation(terms))

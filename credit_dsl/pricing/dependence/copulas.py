"""Factor copulas, from their terms."""

from __future__ import annotations

import numpy as np

from credit_dsl.base.display import percent
from credit_dsl.base.errors import Fault
from credit_dsl.base.units import PERCENT
from credit_dsl.models.dependence.base import Model
from credit_dsl.models.dependence.copulas.clayton import ClaytonCopula
from credit_dsl.models.dependence.copulas.double_t import DoubleTCopula
from credit_dsl.models.dependence.copulas.factor_copula import OneFactorGaussian
from credit_dsl.models.dependence.copulas.large_pool import LargePoolLimit
from credit_dsl.models.dependence.copulas.multi_factor import ManyFactorGaussian, MatrixGaussian
from credit_dsl.models.dependence.copulas.student_t import StudentTCopula
from credit_dsl.models.numerics.correlation_matrices import check_correlations
from credit_dsl.schema.members import measure, step, validator
from credit_dsl.terms.dependence.copulas import Clayton, DoubleT, Gaussian, LargePool, StudentT


def _one_number(model: Gaussian | LargePool, *blamed: str) -> float:
    if model.correlation is not None:
        return model.correlation
    if model.loading is not None:
        return model.loading**2
    message = "this needs one correlation for all names, and a gaussian with loadings or a matrix has none"
    raise Fault("wrong-kind", message, "write a model such as gaussian(30%)", *blamed)


def pairwise_correlation(model: Gaussian | LargePool) -> float:
    """The model's single correlation, for a product that cannot take loadings or a matrix."""
    return _one_number(model, "model")


@measure(Gaussian, PERCENT)
@measure(LargePool, PERCENT)
def correlation(terms: Gaussian | LargePool) -> float:
    """The correlation between any two names' assets."""
    return _one_number(terms)


@measure(Gaussian, PERCENT)
@measure(LargePool, PERCENT)
def loading(terms: Gaussian | LargePool) -> float:
    """Each name's correlation with the factor."""
    return float(_one_number(terms) ** 0.5)


@validator(Gaussian)
def loadings_fit(loadings: dict[str, float | tuple[float, ...]] | None) -> None:
    if loadings is None:
        return
    rows = {key: np.atleast_1d(row) for key, row in loadings.items()}
    if not rows or not all(map(len, rows.values())):
        raise Fault("empty", "loadings has no numbers", "write a table such as { ACME: 50% }", "loadings")
    first = next(iter(rows))
    for key, row in rows.items():
        if len(row) != len(rows[first]):
            message = (
                f"{key} and {first} have different numbers of loadings: {len(row)} and {len(rows[first])}"
            )
            raise Fault(
                "conflict", message, "give each one a loading on every factor, if only 0%", "loadings"
            )
        if row @ row > 1 + 1e-12:
            message = f"the squares of {key}'s loadings add up to {percent(row @ row)}, which is over 100%"
            raise Fault("out-of-range", message, "scale them down: the factors are independent", "loadings")


@validator(Gaussian)
def matrix_is_valid(matrix: dict[str, tuple[float, ...]] | None) -> None:
    if matrix is not None:
        check_correlations(matrix, "matrix")


@step(Gaussian)
def dependence(terms: Gaussian) -> Model:
    if terms.matrix is not None:
        return MatrixGaussian(tuple(terms.matrix), tuple(terms.matrix.values()), terms.paths, terms.seed)
    if terms.loadings is not None:
        rows = tuple(row if isinstance(row, tuple) else (row,) for row in terms.loadings.values())
        return ManyFactorGaussian(tuple(terms.loadings), rows, terms.paths, terms.seed)
    return OneFactorGaussian(_one_number(terms))


@step(StudentT, name="dependence")
def student_t(correlation: float, dof: float) -> Model:
    return StudentTCopula(correlation, dof)


@step(Clayton, name="dependence")
def clayton(theta: float) -> Model:
    return ClaytonCopula(theta) if theta > 1e-12 else OneFactorGaussian(0.0)


@step(DoubleT, name="dependence")
def double_t(correlation: float, factor_dof: float | None, idiosyncratic_dof: float | None) -> Model:
    if correlation == 0 or (factor_dof is None and idiosyncratic_dof is None):
        return OneFactorGaussian(correlation)
    return DoubleTCopula(correlation, factor_dof, idiosyncratic_dof)


@step(LargePool, name="dependence")
def large_pool(terms: LargePool) -> Model:
    return LargePoolLimit(pairwise_correlation(terms))

"""Hull and White's double t copula."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable

import numpy as np
from attrs import frozen

from credit_dsl.models.dependence.base import ConditionalDraw, Draw, Marginals
from credit_dsl.models.dependence.copulas.factor_copula import FactorCopula, gaussian_states, latent_sampler
from credit_dsl.models.dependence.random_recovery import refuse_random_recovery
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.models.numerics.factor_quadrature import panel_states
from credit_dsl.models.numerics.quadrature import gauss_legendre

_RAREST = 1e-18


@frozen
class _ScaledVariable:
    """A Student t variable scaled to a standard deviation. With no `dof`, a normal one."""

    deviation: float
    dof: float | None

    @property
    def scale(self) -> float:
        return self.deviation * (math.sqrt(1 - 2 / self.dof) if self.dof else 1.0)

    def below(self, values: Floats) -> Floats:
        from scipy.special import ndtr, stdtr

        if not self.deviation:
            return (values > 0).astype(float)
        found: Floats = np.asarray(
            stdtr(self.dof, values / self.scale) if self.dof else ndtr(values / self.scale), dtype=float
        )
        return found

    def density(self, values: Floats) -> Floats:
        from scipy.special import betaln

        squares = (values / self.scale) ** 2
        if not self.dof:
            return np.exp(-squares / 2) / (self.scale * math.sqrt(2 * math.pi))
        logs: Floats = -(self.dof + 1) / 2 * np.log1p(squares / self.dof) - betaln(self.dof / 2, 0.5)
        return np.exp(logs) / (self.scale * math.sqrt(self.dof))

    def at_score(self, scores: Floats) -> Floats:
        from scipy.special import ndtr, stdtrit

        plain = -np.sign(scores) * stdtrit(self.dof, ndtr(-np.abs(scores))) if self.dof else scores
        return np.asarray(self.scale * plain, dtype=float)

    def draw(self, generator: np.random.Generator, shape: tuple[int, int]) -> Floats:
        return self.scale * (
            generator.standard_t(self.dof, shape) if self.dof else generator.normal(size=shape)
        )


@functools.lru_cache(maxsize=64)
def _sum_at_score(factor: _ScaledVariable, idiosyncratic: _ScaledVariable) -> Callable[[Floats], Floats]:
    """The lower quantiles of the sum of the two variables, as a function of normal score.

    The function is a spline through their convolution.
    """
    from scipy.interpolate import make_interp_spline
    from scipy.special import ndtri

    rarest = np.array(ndtri(_RAREST))
    furthest = -float(factor.at_score(rarest) + idiosyncratic.at_score(rarest))
    scale = max(factor.scale, idiosyncratic.scale)
    stretched = -math.asinh(furthest / scale) * np.linspace(1, 0, 250) ** 1.5
    # The panels widen geometrically, away from the peak of the factor's density and from the steepest point
    # of the idiosyncratic distribution function.
    nearest = min(factor.scale, idiosyncratic.scale) / 4
    away = np.geomspace(nearest, 1e4 * furthest, math.ceil(2 * math.log(1e4 * furthest / nearest)))
    probabilities = []
    for total in scale * np.sinh(stretched):
        edges = np.unique([-away, away, total - away, total + away])
        nodes, weights = gauss_legendre(edges, 8)
        probabilities.append(weights @ (factor.density(nodes) * idiosyncratic.below(total - nodes)))
    kept = np.array(probabilities) > _RAREST / 1e4
    spline = make_interp_spline(ndtri(probabilities)[kept], stretched[kept], k=5)
    return lambda scores: scale * np.sinh(spline(np.maximum(scores, rarest)))


@frozen
class DoubleTCopula(FactorCopula):
    """The correlation must be above zero."""

    correlation: float
    factor_dof: float | None
    idiosyncratic_dof: float | None

    @property
    def _factor(self) -> _ScaledVariable:
        return _ScaledVariable(math.sqrt(self.correlation), self.factor_dof)

    @property
    def _idiosyncratic(self) -> _ScaledVariable:
        return _ScaledVariable(math.sqrt(1 - self.correlation), self.idiosyncratic_dof)

    def _thresholds(self, probabilities: Floats) -> Floats:
        from scipy.special import ndtri

        scores = ndtri(probabilities)
        at_score = (
            self._factor.at_score
            if self.correlation == 1
            else _sum_at_score(self._factor, self._idiosyncratic)
        )
        return np.where(np.isinf(scores), scores, -np.sign(scores) * at_score(-np.abs(scores).clip(0, 30)))

    def states(self, names: Marginals, probabilities: Floats, size: int) -> tuple[Floats, Floats]:
        if self.correlation == 1:
            return gaussian_states(probabilities, size, 1)
        thresholds = self._thresholds(probabilities)
        return panel_states(
            lambda scores: self._idiosyncratic.below(
                thresholds - self._factor.at_score(scores)[:, None, None]
            ),
            size,
        )

    def at_factor(self, names: Marginals, factor: float) -> Floats:
        """Default probabilities by time and group, given the factor in standard deviations. Low is bad."""
        refuse_random_recovery(names)
        return self._idiosyncratic.below(
            self._thresholds(names.probabilities) - self._factor.deviation * factor
        )

    def conditional_sampler(self, names: Marginals, others: Marginals) -> ConditionalDraw | None:
        thresholds = self._thresholds(others.probabilities)
        return lambda generator, paths: self._idiosyncratic.below(
            thresholds - self._factor.draw(generator, (paths, 1))[:, None]
        )

    def sampler(self, names: Marginals) -> Draw:
        def latent(generator: np.random.Generator, shape: tuple[int, int]) -> Floats:
            return self._factor.draw(generator, (shape[0], 1)) + self._idiosyncratic.draw(generator, shape)

        return latent_sampler(names, self._thresholds(names.probabilities), latent)

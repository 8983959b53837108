"""The Clayton copula, as names that are independent given a gamma frailty."""

from __future__ import annotations

import math

import numpy as np
from attrs import frozen

from credit_dsl.models.dependence.base import ConditionalDraw, Draw, Marginals
from credit_dsl.models.dependence.copulas.factor_copula import FactorCopula, latent_sampler
from credit_dsl.models.dependence.copulas.student_t import log_gamma_at_score
from credit_dsl.models.dependence.random_recovery import refuse_random_recovery
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.models.numerics.factor_quadrature import panel_states


@frozen
class ClaytonCopula(FactorCopula):
    """The calculations are in logarithms, because the frailty underflows when theta is large."""

    theta: float

    def _barriers(self, probabilities: Floats) -> Floats:
        """log(p^-theta - 1)."""
        with np.errstate(divide="ignore"):
            power = -self.theta * np.log(probabilities)
            return power + np.log(-np.expm1(-power))

    def _given(self, barriers: Floats, scores: Floats) -> Floats:
        frailty = log_gamma_at_score(1 / self.theta, scores)[:, None, None]
        return np.exp(-np.exp(np.minimum(frailty + barriers, math.log(1000))))

    def states(self, names: Marginals, probabilities: Floats, size: int) -> tuple[Floats, Floats]:
        barriers = self._barriers(probabilities)
        return panel_states(lambda scores: self._given(barriers, scores), size)

    def at_factor(self, names: Marginals, factor: float) -> Floats:
        """Default probabilities by time and group, given the frailty's normal score. Low is bad."""
        refuse_random_recovery(names)
        found: Floats = self._given(self._barriers(names.probabilities), np.clip([factor], -37, 37))[0]
        return found

    def conditional_sampler(self, names: Marginals, others: Marginals) -> ConditionalDraw | None:
        barriers = self._barriers(others.probabilities)
        return lambda generator, paths: self._given(barriers, generator.standard_normal(paths))

    def sampler(self, names: Marginals) -> Draw:
        def latent(generator: np.random.Generator, shape: tuple[int, int]) -> Floats:
            frailty = log_gamma_at_score(1 / self.theta, generator.standard_normal((shape[0], 1)))
            return frailty + generator.gumbel(size=shape)

        return latent_sampler(names, -self._barriers(names.probabilities), latent)

"""Factor copulas."""

from __future__ import annotations

import functools

import numpy as np
from attrs import frozen

from credit_dsl.models.dependence import Defaults, Draw, Losses, Model, Names
from credit_dsl.models.gaussian import factor_states
from credit_dsl.models.losses import PortfolioLosses


@frozen
class OneFactorGaussian(Model):
    correlation: float

    def losses(self, names: Names) -> Losses:
        lost, recovered = names.weights * (1 - names.recoveries), names.weights * names.recoveries
        states = functools.partial(factor_states, correlation=self.correlation)
        return PortfolioLosses(names.probabilities, names.counts, lost, recovered, states)

    def sampler(self, names: Names) -> Draw:
        from scipy.special import ndtri

        from credit_dsl.models.draw_kernel import gaussian_defaults

        distinct, group = np.unique(names.probabilities.T, axis=0, return_inverse=True)
        thresholds, counts = np.ascontiguousarray(ndtri(distinct)), names.counts

        def draw(generator: np.random.Generator, paths: int) -> Defaults:
            factors, uniforms = generator.standard_normal(paths), generator.random((paths, counts.sum()))
            return Defaults(
                *gaussian_defaults(factors, uniforms, thresholds, group.ravel(), counts, self.correlation)
            )

        return draw

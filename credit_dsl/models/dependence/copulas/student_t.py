"""The one-factor Student t copula: a Gaussian one whose thresholds share a random scale."""

from __future__ import annotations

import math

import numpy as np
from attrs import frozen

from credit_dsl.models.dependence.base import ConditionalDraw, Draw, Marginals
from credit_dsl.models.dependence.copulas.factor_copula import FactorCopula, gaussian_states, latent_sampler
from credit_dsl.models.dependence.copulas.gaussian import given_shift, normal_nodes
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.models.numerics.factor_quadrature import check_size

_NEGLIGIBLE = 1e-14


def log_gamma_at_score(shape: float, scores: Floats) -> Floats:
    """The logarithm of a gamma variable's quantiles, by normal score."""
    from scipy.special import gammainccinv, gammaincinv, log_ndtr, ndtr

    tails = ndtr(-np.abs(scores))
    values = np.where(scores < 0, gammaincinv(shape, tails), gammainccinv(shape, tails))
    near_zero = (log_ndtr(scores) + math.lgamma(1 + shape)) / shape
    return np.where(values < 1e-20, near_zero, np.log(np.maximum(values, 1e-20)))


@frozen
class StudentTCopula(FactorCopula):
    correlation: float
    dof: float

    def _thresholds(self, probabilities: Floats) -> Floats:
        from scipy.special import stdtrit

        tails = np.minimum(probabilities, 1 - probabilities)
        sizes = np.where(tails > 0, -stdtrit(self.dof, np.maximum(tails, 1e-30)), np.inf)
        return np.where(probabilities < 0.5, -sizes, sizes)

    def _scales(self, scores: Floats) -> Floats:
        return np.exp(log_gamma_at_score(self.dof / 2, scores) / 2) / math.sqrt(self.dof / 2)

    def _step(self, thresholds: Floats, size: int) -> float:
        """The step in the normal score of the random scale.

        It is small enough that no threshold moves further in one step than the Gaussian part smooths it.
        """
        scores, gap = np.linspace(-5, 4, 91, retstep=True)
        scaled = np.outer(self._scales(scores), thresholds[np.isfinite(thresholds)]).clip(-4, 4)
        speed = np.abs(np.diff(scaled, axis=0)).max(initial=1e-9) / gap
        smoothing = math.sqrt(self.correlation + (1 - self.correlation) * min(1.7 / size, 0.25))
        return float(min(0.9 * smoothing / speed, 0.5))

    def states(self, names: Marginals, probabilities: Floats, size: int) -> tuple[Floats, Floats]:
        from scipy.special import ndtr

        if self.correlation == 1:
            return gaussian_states(probabilities, size, 1)
        thresholds = self._thresholds(probabilities)
        scores, scale_weights = normal_nodes(self._step(thresholds, size))
        conditionals, weights = [], []
        for scale, scale_weight in zip(self._scales(scores), scale_weights, strict=True):
            conditional, inner = gaussian_states(ndtr(thresholds * scale), size, self.correlation)
            kept = scale_weight * inner > _NEGLIGIBLE
            conditionals.append(conditional[kept])
            weights.append(scale_weight * inner[kept])
            check_size(sum(map(len, weights)), probabilities.size)
        joined = np.concatenate(weights)
        return np.concatenate(conditionals), joined / joined.sum()

    def conditional_sampler(self, names: Marginals, others: Marginals) -> ConditionalDraw | None:
        thresholds = self._thresholds(others.probabilities)

        def draw(generator: np.random.Generator, paths: int) -> Floats:
            common = math.sqrt(self.correlation) * generator.standard_normal((paths, 1, 1))
            scale = np.sqrt(generator.chisquare(self.dof, (paths, 1, 1)) / self.dof)
            return given_shift(thresholds * scale, common, math.sqrt(1 - self.correlation))

        return draw

    def sampler(self, names: Marginals) -> Draw:
        def latent(generator: np.random.Generator, shape: tuple[int, int]) -> Floats:
            common = math.sqrt(self.correlation) * generator.standard_normal((shape[0], 1))
            scale = np.sqrt(generator.chisquare(self.dof, (shape[0], 1)) / self.dof)
            return (common + math.sqrt(1 - self.correlation) * generator.standard_normal(shape)) / scale

        return latent_sampler(names, self._thresholds(names.probabilities), latent)

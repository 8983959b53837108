"""Duffie-Gârleanu: each intensity is a multiple of one affine factor, plus an idiosyncratic part.

Only the survival probability of the idiosyncratic part matters, and the name's curve fixes that.
"""

from __future__ import annotations

import numpy as np
from attrs import frozen

from credit_dsl.models.default_models.affine import AffineProcess, integral_states
from credit_dsl.models.dependence.base import Draw, Losses, Marginals, Model
from credit_dsl.models.dependence.contagion.idiosyncratic import (
    ByName,
    DrawPeriods,
    Mixture,
    first_passage,
    for_each_group,
    hazards,
    idiosyncratic_hazards,
    loan_sampler,
    mixed_losses,
)
from credit_dsl.models.dependence.random_recovery import refuse_random_recovery
from credit_dsl.models.numerics.arrays import Floats, Integers


@frozen
class CorrelatedIntensitiesModel(Model):
    factor: AffineProcess
    loading: ByName

    def _decomposed(self, names: Marginals) -> tuple[Floats, Floats]:
        """The idiosyncratic cumulative hazards, and the loadings on the factor."""
        loadings = for_each_group(self.loading, names, "loading")
        common = -self.factor.log_transform(loadings, names.times[:, None])
        return idiosyncratic_hazards(
            names, common, "the common factor", "loading, or the factor's level or jumps"
        ), loadings

    def _mixtures(self, names: Marginals) -> list[Mixture]:
        refuse_random_recovery(names)
        _, loadings = self._decomposed(names)
        # Given the factor, the square root of the number of defaults has a standard deviation of 1/2. Each
        # band of the factor spans half of that.
        width = 0.25 / max(float(loadings @ names.counts), 25 * float(loadings.max()), 1.0) ** 0.5
        found = []
        for time, total in zip(names.times, hazards(names), strict=True):
            values, weights = integral_states(self.factor, float(time), width)
            common = np.outer(values, loadings)
            # The idiosyncratic hazard is fitted to these states, so that the error of the Fourier inversion
            # does not reach the names' default probabilities.
            idiosyncratic = total + np.log1p(weights @ np.expm1(-common))
            found.append((-np.expm1(-np.maximum(idiosyncratic + common, 0.0)), weights))
        return found

    def losses(self, names: Marginals) -> Losses:
        return mixed_losses(names, self._mixtures(names))

    def given_factors(self, names: Marginals) -> tuple[Floats, Floats] | None:
        # With several times, a state would have to be a whole path of the factor.
        if len(names.times) != 1:
            return None
        [(probabilities, weights)] = self._mixtures(names)
        return probabilities[:, None], weights

    def _periods(self, names: Marginals) -> DrawPeriods:
        (idiosyncratic, loadings), group = self._decomposed(names), names.name_groups

        def draw(generator: np.random.Generator, paths: int) -> Integers:
            thresholds = generator.standard_exponential((paths, len(group)))
            common = self.factor.integrals(generator, paths, names.times)
            return first_passage(
                thresholds,
                (row + np.outer(each, loadings) for row, each in zip(idiosyncratic, common, strict=True)),
                group,
            )

        return draw

    def sampler(self, names: Marginals) -> Draw:
        return loan_sampler(names, self._periods)

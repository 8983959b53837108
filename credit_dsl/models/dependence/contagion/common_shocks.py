"""Marshall-Olkin: Poisson shocks, each of which may take down several names at once."""

from __future__ import annotations

import numpy as np
from attrs import frozen

from credit_dsl.models.dependence.base import Draw, Losses, Marginals, Model
from credit_dsl.models.dependence.contagion.idiosyncratic import (
    ByName,
    DrawPeriods,
    Mixture,
    first_passage,
    for_each_group,
    idiosyncratic_hazards,
    loan_sampler,
    mixed_losses,
)
from credit_dsl.models.dependence.random_recovery import refuse_random_recovery
from credit_dsl.models.dependence.simulated_losses import simulated_losses
from credit_dsl.models.numerics.arrays import Floats, Integers

_MOST_STATES = 5_000
_NEGLIGIBLE = 1e-14
# The hazard that stands for a certain default. It is finite, so that zero shocks times it is zero.
_FATAL = 1e3


def _arrivals(expected: float, fatal: bool) -> Floats:
    """The probabilities of 0, 1, 2... shocks. Where the first is fatal, more change nothing."""
    from scipy.special import gammaln, xlogy

    if fatal:
        return np.array([np.exp(-expected), -np.expm1(-expected)])
    k = np.arange(int(expected + 10 * expected**0.5) + 20)
    return np.asarray(np.exp(xlogy(k, expected) - expected - gammaln(k + 1)))


@frozen
class CommonShocksModel(Model):
    rates: tuple[float, ...]
    probabilities: tuple[ByName, ...]
    paths: int
    seed: int

    def _decomposed(self, names: Marginals) -> tuple[Floats, Floats]:
        """The idiosyncratic cumulative hazards, and the hazard that each kind of shock adds to each group."""
        hits = np.array([for_each_group(each, names, "probability") for each in self.probabilities])
        common = np.outer(names.times, np.array(self.rates) @ hits)
        idiosyncratic = idiosyncratic_hazards(names, common, "the shocks", "a shock's rate or probability")
        with np.errstate(divide="ignore"):
            return idiosyncratic, np.minimum(-np.log1p(-hits), _FATAL)

    def _mixture(self, time: float, idiosyncratic: Floats, shock_hazards: Floats) -> Mixture | None:
        """A state for each combination of numbers of shocks. None if there are too many."""
        hazard, weights = idiosyncratic[None], np.ones(1)
        for rate, shock_hazard in zip(self.rates, shock_hazards, strict=True):
            joint = np.outer(
                weights, _arrivals(rate * time, bool(np.isin(shock_hazard, (0.0, _FATAL)).all()))
            )
            state, count = np.nonzero(joint > _NEGLIGIBLE)
            if len(state) > _MOST_STATES:
                return None
            hazard, weights = hazard[state] + np.outer(count, shock_hazard), joint[state, count]
        return -np.expm1(-hazard), weights / weights.sum()

    def _mixtures(self, names: Marginals) -> list[Mixture] | None:
        refuse_random_recovery(names)
        idiosyncratic, shock_hazards = self._decomposed(names)
        found = []
        for time, row in zip(names.times, idiosyncratic, strict=True):
            if (mixture := self._mixture(time, row, shock_hazards)) is None:
                return None
            found.append(mixture)
        return found

    def losses(self, names: Marginals) -> Losses:
        mixtures = self._mixtures(names)
        if mixtures is None:
            return simulated_losses(self, names, self.paths, self.seed)
        return mixed_losses(names, mixtures)

    def given_factors(self, names: Marginals) -> tuple[Floats, Floats] | None:
        # With several times, a state would have to be a whole history of shocks.
        mixtures = self._mixtures(names) if len(names.times) == 1 else None
        return (mixtures[0][0][:, None], mixtures[0][1]) if mixtures else None

    def _periods(self, names: Marginals) -> DrawPeriods:
        (idiosyncratic, shock_hazards), group = self._decomposed(names), names.name_groups
        expected = np.outer(np.diff(names.times, prepend=0.0), self.rates)[:, None]

        def draw(generator: np.random.Generator, paths: int) -> Integers:
            thresholds = generator.standard_exponential((paths, len(group)))
            shocks = generator.poisson(expected, (len(idiosyncratic), paths, len(shock_hazards))).cumsum(
                axis=0
            )
            return first_passage(
                thresholds,
                (row + count @ shock_hazards for row, count in zip(idiosyncratic, shocks, strict=True)),
                group,
            )

        return draw

    def sampler(self, names: Marginals) -> Draw:
        return loan_sampler(names, self._periods)

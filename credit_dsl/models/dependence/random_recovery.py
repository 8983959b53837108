"""Recoveries that fall as defaults rise, by Krekel's method.

A name recovers nothing if its latent variable is far enough below its default threshold, and one higher
rate otherwise. Those two outcomes match any mean and deviation that a recovery can have.
"""

from __future__ import annotations

import functools
from collections.abc import Callable

import numpy as np
from attrs import frozen

from credit_dsl.base.errors import Fault
from credit_dsl.models.dependence.base import Marginals
from credit_dsl.models.dependence.loss_lattice import lattice_for
from credit_dsl.models.dependence.losses import Distribution, PortfolioLosses
from credit_dsl.models.numerics.arrays import Floats


def refuse_random_recovery(names: Marginals) -> None:
    """Refuse a random recovery, in a calculation that takes each recovery as fixed."""
    if names.deviations.any():
        name = names.labels[int(names.deviations.argmax())].name
        message = f"{name} has a random recovery, which this model or measure cannot use"
        hint = "give it a fixed recovery; tranches and quantiles under gaussian(30%) do use a random one"
        raise Fault("recovery-convention", message, hint, "model", "portfolio")


def two_outcomes(names: Marginals) -> tuple[Floats, Floats]:
    """Each group's chance, given default, of recovering nothing, and the rate that it recovers otherwise."""
    squares, is_random = names.recoveries**2 + names.deviations**2, names.deviations > 0
    if (squares > names.recoveries + 1e-12).any():
        name = names.labels[int((squares - names.recoveries).argmax())].name
        message = f"moving {name}'s mean recovery leaves its deviation larger than any recovery can have"
        raise Fault("out-of-range", message, "lower its deviation", "portfolio")
    nothing = names.deviations**2 / np.where(is_random, squares, 1)
    return nothing, np.minimum(names.recoveries / (1 - nothing), 1)


@frozen(eq=False, slots=False)
class RandomRecoveryLosses:
    names: Marginals
    # Takes rows of probabilities and a number of names. Gives those rows in each state, and the weights.
    states: Callable[[Floats, int], tuple[Floats, Floats]]

    def _outcomes(self, probabilities: Floats, size: int) -> tuple[Floats, Floats]:
        """In each state, the chances of a default that recovers nothing, and of one that recovers."""
        nothing, _ = two_outcomes(self.names)
        below, weights = self.states(np.stack((probabilities * nothing, probabilities)), size)
        return np.maximum(np.diff(below, axis=1, prepend=0.0), 0.0), weights

    @functools.cached_property
    def loss(self) -> Distribution:
        from credit_dsl.models.dependence.loss_kernel import mix_outcomes

        names, (nothing, rate) = self.names, two_outcomes(self.names)
        amounts = names.weights * np.stack((nothing > 0, 1 - rate))
        lattice = lattice_for(amounts.ravel(), np.tile(names.counts, 2))
        terms = names.counts, lattice.steps.reshape(2, -1), lattice.excess.reshape(2, -1), len(lattice.levels)
        mass = np.empty((len(names.times), len(lattice.levels)))
        for time, row in enumerate(names.probabilities):
            outcomes, weights = self._outcomes(row, int(names.counts.sum()))
            mass[time] = mix_outcomes(outcomes, weights, *terms)
        # The lattice has room for a name to have both outcomes, which it never does.
        reached = mass.any(axis=0) | (lattice.levels == 0)
        return Distribution(lattice.levels[reached], mass[:, reached])

    @functools.cached_property
    def _recoveries(self) -> PortfolioLosses:
        def recovering(probabilities: Floats, size: int) -> tuple[Floats, Floats]:
            outcomes, weights = self._outcomes(probabilities, size)
            return np.ascontiguousarray(outcomes[:, 1]), weights

        amounts = self.names.weights * two_outcomes(self.names)[1]
        return PortfolioLosses(self.names.probabilities, self.names.counts, amounts, amounts, recovering)

    def amortised(self, attach: float, detach: float) -> Floats:
        """The expected share of a tranche that recoveries have written down from the top."""
        return self._recoveries.amortised(attach, detach)

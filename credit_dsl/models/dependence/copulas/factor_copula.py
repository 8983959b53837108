"""Factor copulas: a name defaults when its latent variable is below a threshold that rises with time."""

from __future__ import annotations

import functools
from collections.abc import Callable

import numpy as np
from attrs import frozen

from credit_dsl.models.dependence.base import (
    ConditionalDraw,
    Draw,
    Losses,
    Marginals,
    Model,
    SimulatedDefaults,
)
from credit_dsl.models.dependence.copulas.gaussian import even_nodes, factor_states, given_shift
from credit_dsl.models.dependence.loss_lattice import Lattice
from credit_dsl.models.dependence.losses import Distribution, PortfolioLosses
from credit_dsl.models.dependence.random_recovery import RandomRecoveryLosses, refuse_random_recovery
from credit_dsl.models.numerics.arrays import Floats

# Even a small basket's payoff is as steep in the factor as the loss on this many names.
FEWEST_NAMES = 25
# The block kernel pays only with many groups. With few, one date at a time is quick enough, and a large group
# is quicker as a binomial.
_FEWEST_GROUPS, _MOST_IN_BLOCKS = 16, 1000


class FactorCopula(Model):
    def states(self, names: Marginals, probabilities: Floats, size: int) -> tuple[Floats, Floats]:
        """The conditional `probabilities` in each state of the factors, and the states' weights.

        The states are fine enough to integrate the loss on a portfolio of `size` names.
        """
        raise NotImplementedError

    def given_factors(self, names: Marginals) -> tuple[Floats, Floats] | None:
        return self.states(names, names.probabilities, max(int(names.counts.sum()), FEWEST_NAMES))

    def losses(self, names: Marginals) -> Losses:
        if names.deviations.any():
            return RandomRecoveryLosses(names, functools.partial(self.states, names))

        def states(row: Floats, size: int) -> tuple[Floats, Floats]:
            conditional, weights = self.states(names, row[None], size)
            return np.ascontiguousarray(conditional[:, 0]), weights

        lost, recovered = names.loss_amounts, names.recovery_amounts
        return PortfolioLosses(names.probabilities, names.counts, lost, recovered, states)


def gaussian_states(probabilities: Floats, size: int, correlation: float) -> tuple[Floats, Floats]:
    conditional, weights = factor_states(probabilities.ravel(), size, correlation)
    return conditional.reshape(len(weights), *probabilities.shape), weights


def latent_sampler(
    names: Marginals, thresholds: Floats, latent: Callable[[np.random.Generator, tuple[int, int]], Floats]
) -> Draw:
    """`latent` draws an array with a row for each path and a column for each name."""
    name_groups = names.name_groups

    def draw(generator: np.random.Generator, paths: int) -> SimulatedDefaults:
        values = latent(generator, (paths, len(name_groups)))
        path, name = np.nonzero(values < thresholds[-1, name_groups])
        latent_values, group, period = (
            values[path, name],
            name_groups[name],
            np.zeros(len(path), dtype=np.int64),
        )
        for row in thresholds[:-1]:
            period += latent_values >= row[group]
        return SimulatedDefaults(np.ascontiguousarray(path), group, period)

    return draw


@frozen(eq=False, slots=False)
class _BlockLosses(PortfolioLosses):
    """Many different names under one Gaussian factor, with all times in one kernel call."""

    correlation: float
    nodes: tuple[Floats, Floats]

    def _on_lattice(self, lattice: Lattice, amounts: Floats, probabilities: Floats) -> Distribution:
        from scipy.special import ndtri

        from credit_dsl.models.dependence.copulas.block_kernel import gaussian_mixtures, in_blocks

        if lattice.excess.any():
            return super()._on_lattice(lattice, amounts, probabilities)
        blocks, size = in_blocks(self.counts, lattice.steps), len(lattice.levels)
        mass = gaussian_mixtures(ndtri(probabilities), *self.nodes, self.correlation, *blocks, size)
        return Distribution(lattice.levels, mass)


@frozen
class OneFactorGaussian(FactorCopula):
    correlation: float

    def states(self, names: Marginals, probabilities: Floats, size: int) -> tuple[Floats, Floats]:
        return gaussian_states(probabilities, size, self.correlation)

    def losses(self, names: Marginals) -> Losses:
        found, size = super().losses(names), int(names.counts.sum())
        suits = len(names.counts) >= _FEWEST_GROUPS and size <= _MOST_IN_BLOCKS
        if suits and isinstance(found, PortfolioLosses) and (nodes := even_nodes(size, self.correlation)):
            terms = found.probabilities, found.counts, found.lost, found.recovered, found.states
            return _BlockLosses(*terms, self.correlation, nodes)
        return found

    def at_factor(self, names: Marginals, factor: float) -> Floats:
        """Default probabilities by time and group, given the factor. Low is bad."""
        from scipy.special import ndtri

        refuse_random_recovery(names)
        loading, idiosyncratic = self.correlation**0.5, (1 - self.correlation) ** 0.5
        return given_shift(ndtri(names.probabilities), loading * factor, idiosyncratic)

    def conditional_sampler(self, names: Marginals, others: Marginals) -> ConditionalDraw | None:
        from scipy.special import ndtri

        thresholds, loading, own = (
            ndtri(others.probabilities),
            self.correlation**0.5,
            (1 - self.correlation) ** 0.5,
        )
        return lambda generator, paths: given_shift(
            thresholds, loading * generator.standard_normal((paths, 1, 1)), own
        )

    def sampler(self, names: Marginals) -> Draw:
        from scipy.special import ndtri

        from credit_dsl.models.dependence.copulas.draw_kernel import gaussian_defaults

        distinct, curve_of = np.unique(names.probabilities.T, axis=0, return_inverse=True)
        thresholds, counts = np.ascontiguousarray(ndtri(distinct)), names.counts

        def draw(generator: np.random.Generator, paths: int) -> SimulatedDefaults:
            factors, uniforms = generator.standard_normal(paths), generator.random((paths, counts.sum()))
            return SimulatedDefaults(
                *gaussian_defaults(factors, uniforms, thresholds, curve_of.ravel(), counts, self.correlation)
            )

        return draw

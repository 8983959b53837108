"""The change in a slice of loss for a small move in each group, under the one-factor Gaussian copula."""

from __future__ import annotations

import numpy as np

from credit_dsl.models.arrays import Floats
from credit_dsl.models.dependence import Names
from credit_dsl.models.gaussian import factor_states
from credit_dsl.models.loss_lattice import lattice_for


def capped_changes(
    names: Names, up: Names, down: Names, amounts: Floats, correlation: float, cap: float
) -> Floats:
    """E[min(sum of amounts, cap)] with one group moved up, less with it moved down: by time and group."""
    from credit_dsl.models.delta_kernel import payoff_slopes

    if cap <= 0:
        return np.zeros_like(names.probabilities)
    if cap >= amounts @ names.counts:
        return (up.probabilities - down.probabilities) * amounts * names.counts
    lattice, changes = lattice_for(amounts, names.counts), []
    group = np.repeat(np.arange(len(amounts)), names.counts)
    terms = lattice.steps[group], lattice.excess[group], np.minimum(lattice.levels, cap)
    for row in np.hstack([names.probabilities, up.probabilities, down.probabilities]):
        conditional, weights = factor_states(row, len(group), correlation)
        base, higher, lower = (each[:, group] for each in np.split(conditional, 3, axis=1))
        slopes = payoff_slopes(np.ascontiguousarray(base), *terms)
        changes.append(np.bincount(group, weights @ (slopes * (higher - lower))))
    return np.array(changes)

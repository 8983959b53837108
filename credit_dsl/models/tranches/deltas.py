"""The change in a tranche's loss when each group is bumped, under the one-factor Gaussian copula."""

from __future__ import annotations

import numpy as np

from credit_dsl.models.dependence.base import Marginals
from credit_dsl.models.dependence.copulas.gaussian import even_nodes, factor_states
from credit_dsl.models.dependence.loss_lattice import lattice_for
from credit_dsl.models.numerics.arrays import Floats


def tranche_loss_changes(
    names: Marginals,
    up: Marginals,
    down: Marginals,
    amounts: Floats,
    correlation: float,
    low: float,
    high: float,
) -> Floats:
    """By time and group, the expected loss from `low` to `high` with that group bumped up, less bumped down.

    Each default adds its group's item of `amounts`, so passing recoveries gives the change in amortisation.
    """
    from scipy.special import ndtri

    from credit_dsl.models.tranches.delta_kernel import bumped_states, payoff_changes

    low, total = max(low, 0.0), amounts @ names.counts
    if high <= low or low >= total:
        return np.zeros_like(names.probabilities)
    lattice, changes = lattice_for(amounts, names.counts), np.zeros_like(names.probabilities)
    whole = (up.probabilities - down.probabilities) * amounts * names.counts
    if high >= total and low == 0:
        return whole
    # Subtracting a constant, or the whole loss, makes the payoff zero at high levels, which then need no
    # work.
    if high >= total:
        payoff, changes = np.maximum(low - lattice.levels, 0.0), whole
    else:
        payoff = np.clip(lattice.levels, low, high) - high
    group = names.name_groups
    terms = group, lattice.steps[group], lattice.excess[group], payoff[: np.flatnonzero(payoff)[-1] + 1]
    nodes = even_nodes(len(group), correlation)
    for time, rows in enumerate(np.stack([names.probabilities, up.probabilities, down.probabilities], 1)):
        if nodes:
            base, bumps = bumped_states(np.ascontiguousarray(ndtri(rows)), *nodes, correlation)
        else:
            conditional, weights = factor_states(rows.ravel(), len(group), correlation)
            base, higher, lower = np.split(np.ascontiguousarray(conditional.T), 3)
            bumps = weights * (higher - lower)
        changes[time] += payoff_changes(base, bumps, *terms)
    return changes

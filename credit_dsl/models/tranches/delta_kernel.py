"""How an expected payoff moves with each name's default probability, in one forward and one backward pass."""

import math

import numpy as np

from credit_dsl.models.numerics.arrays import Floats, Integers
from credit_dsl.models.numerics.compiled import fused_kernel
from credit_dsl.models.numerics.normal_kernel import to_probabilities

# States are taken together, in a loop that vectorises, as long as their distributions fit in this many cells.
_CELLS = 2**21


@fused_kernel
def _slopes(p: Floats, steps: Integers, excess: Floats, payoff: Floats, before: Floats) -> Floats:
    (names, states), size = p.shape, len(payoff)
    slopes, tops = np.zeros((names, states)), np.zeros(names, dtype=np.int64)
    # Forward pass: the distribution of the loss on the names before each name. The level `size` is kept at
    # zero, for steps that fall outside the distribution.
    before[0, 0] = 1.0
    for name in range(names - 1):
        step, far, top = steps[name], excess[name], tops[name]
        tops[name + 1] = min(top + step + (far > 0), size - 1)
        before[name, top + 1 : tops[name + 1] + 1] = 0.0
        before[name, size] = 0.0
        for k in range(tops[name + 1] + 1):
            below, further = k - step if k >= step else size, k - step - 1 if k > step else size
            old, new, one, two = (
                before[name, k],
                before[name + 1, k],
                before[name, below],
                before[name, further],
            )
            for s in range(states):
                new[s] = (1 - p[name, s]) * old[s] + p[name, s] * ((1 - far) * one[s] + far * two[s])
    # Backward pass: the expected payoff, given the loss so far.
    value = np.zeros((size + 1, states))
    for k in range(size):
        value[k] = payoff[k]
    gains = np.empty(states)
    for name in range(names - 1, -1, -1):
        step, far = steps[name], excess[name]
        for k in range(tops[name] + 1):
            above, further = min(k + step, size), min(k + step + 1, size)
            for s in range(states):
                gains[s] = (1 - far) * value[above, s] + far * value[further, s] - value[k, s]
            for s in range(states):
                slopes[name, s] += before[name, k, s] * gains[s]
                value[k, s] += p[name, s] * gains[s]
    return slopes


@fused_kernel
def payoff_changes(
    probabilities: Floats, bumps: Floats, group: Integers, steps: Integers, excess: Floats, payoff: Floats
) -> Floats:
    """The change in the expected payoff when each group is bumped in turn.

    `payoff` is by level of loss, and is zero beyond its end. `probabilities` and their weighted `bumps` are
    by group and state. `group`, `steps` and `excess` are by name.
    """
    (groups, states), cells = probabilities.shape, len(group) * (len(payoff) + 1)
    changes, together = np.zeros(groups), min(max(_CELLS // cells, 1), states)
    room = np.empty(cells * together)
    for first in range(0, states, together):
        count = min(together, states - first)
        p, before = np.empty((len(group), count)), room[: cells * count].reshape(len(group), -1, count)
        for name in range(len(group)):
            for s in range(count):
                p[name, s] = probabilities[group[name], first + s]
        slopes = _slopes(p, steps, excess, payoff, before)
        for name in range(len(group)):
            change = 0.0
            for s in range(count):
                change += slopes[name, s] * bumps[group[name], first + s]
            changes[group[name]] += change
    return changes


@fused_kernel
def bumped_states(
    thresholds: Floats, factors: Floats, weights: Floats, correlation: float
) -> tuple[Floats, Floats]:
    """The conditional probabilities and weighted bumps that `payoff_changes` takes.

    `thresholds` has three rows: unbumped, bumped up and bumped down.
    """
    groups, loading, scale = thresholds.shape[1], math.sqrt(correlation), 1 / math.sqrt(1 - correlation)
    found = np.empty((3, groups, len(factors)))
    for side in range(3):
        for group in range(groups):
            for state in range(len(factors)):
                found[side, group, state] = (thresholds[side, group] - loading * factors[state]) * scale
    to_probabilities(found.reshape(-1))
    for group in range(groups):
        for state in range(len(factors)):
            found[1, group, state] = weights[state] * (found[1, group, state] - found[2, group, state])
    return found[0], found[1]

"""The loss recursion under one Gaussian factor, eight names at a time.

Indices in the inner loops are unsigned, which spares the test for a negative one and lets them vectorise.
"""

import math

import numpy as np

from credit_dsl.models.numerics.arrays import Floats, Integers
from credit_dsl.models.numerics.compiled import fused_kernel, inlined, kernel
from credit_dsl.models.numerics.normal_kernel import to_probabilities

_BLOCK = 8
# Loops run on to a multiple of this, so that no item is left over from the vector instructions.
_LANES = 8
# The ends of a state's distribution are dropped where they add less than this to the mixture.
_NEGLIGIBLE = 1e-18
# A state is a time and a value of the factor. This many states are worked on at once.
_STATES = 32


@kernel
def in_blocks(counts: Integers, steps: Integers) -> tuple[Integers, Integers]:
    """Sort the names into blocks, so that those in a block move the loss by the same step.

    The result is each name's group by block, with -1 for an empty place, and each block's step, in rising
    order.
    """
    groups, strides = np.full((counts.sum(), _BLOCK), -1), np.zeros(counts.sum(), np.int64)
    block, filled, step = -1, 0, 0
    while step < steps.max():
        before, step = step, steps.max()
        for each in steps:
            if before < each < step:
                step = each
        filled = _BLOCK
        for group in range(len(counts)):
            for _ in range(counts[group] if steps[group] == step else 0):
                if filled == _BLOCK:
                    block, filled = block + 1, 0
                groups[block, filled], strides[block] = group, step
                filled += 1
    return groups[: block + 1], strides[: block + 1]


@fused_kernel
def _count_defaults(p: Floats, chances: Floats) -> None:
    """Fill `chances` by number of defaults and state, from a block's probabilities by name and state."""
    for state in range(len(p) // _BLOCK):
        c0, c1, c2, c3, c4, c5, c6, c7, c8 = 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
        for name in range(_BLOCK):
            d = p[name * _STATES + state]
            s = 1 - d
            c8, c7, c6, c5 = s * c8 + d * c7, s * c7 + d * c6, s * c6 + d * c5, s * c5 + d * c4
            c4, c3, c2, c1, c0 = s * c4 + d * c3, s * c3 + d * c2, s * c2 + d * c1, s * c1 + d * c0, s * c0
        chances[state], chances[_STATES + state], chances[2 * _STATES + state] = c0, c1, c2
        chances[3 * _STATES + state], chances[4 * _STATES + state], chances[5 * _STATES + state] = c3, c4, c5
        chances[6 * _STATES + state], chances[7 * _STATES + state], chances[8 * _STATES + state] = c6, c7, c8


@inlined
def _add_block(old: Floats, new: Floats, low: int, size: int, step: int, chances: Floats, state: int) -> None:
    u = np.uint64
    c0, c1, c2 = chances[state], chances[_STATES + state], chances[2 * _STATES + state]
    c3, c4, c5 = chances[3 * _STATES + state], chances[4 * _STATES + state], chances[5 * _STATES + state]
    c6, c7, c8 = chances[6 * _STATES + state], chances[7 * _STATES + state], chances[8 * _STATES + state]
    for n in range(size):
        k = low + n
        new[u(k)] = (
            (c0 * old[u(k)] + c1 * old[u(k - step)] + c2 * old[u(k - 2 * step)])
            + (c3 * old[u(k - 3 * step)] + c4 * old[u(k - 4 * step)] + c5 * old[u(k - 5 * step)])
            + (c6 * old[u(k - 6 * step)] + c7 * old[u(k - 7 * step)] + c8 * old[u(k - 8 * step)])
        )


@fused_kernel
def _advance(old: Floats, new: Floats, ends: Integers, least: Floats, step: int, chances: Floats) -> None:
    """Add a block to the distribution in each state.

    `ends` holds the bounds of each state's distribution. The cells outside them hold stale values.
    """
    u, reach = np.uint64, _BLOCK * step
    for state in range(len(ends)):
        low, high, negligible = ends[state, 0], ends[state, 1], least[state]
        while old[u(high)] < negligible and high > low:
            high -= 1
        while old[u(low)] < negligible and low < high:
            low += 1
        for lane in range(step):
            for n in range(_BLOCK):
                old[u(low - reach + lane * _BLOCK + n)] = 0.0
                old[u(high + 1 + lane * _BLOCK + n)] = 0.0
        ends[state, 0], ends[state, 1] = low, high + reach
    for state in range(len(ends)):
        low, width = ends[state, 0], (ends[state, 1] - ends[state, 0] + _LANES) // _LANES * _LANES
        if step == 1:
            _add_block(old, new, low, width, 1, chances, state)
        else:
            _add_block(old, new, low, width, step, chances, state)


@fused_kernel
def gaussian_mixtures(
    thresholds: Floats,
    factors: Floats,
    weights: Floats,
    correlation: float,
    groups: Integers,
    steps: Integers,
    size: int,
) -> Floats:
    """The loss distribution for each row of default `thresholds`.

    `groups` and `steps` come from `in_blocks`.
    """
    mixtures, margin = np.zeros((len(thresholds), size)), _BLOCK * steps[-1] if len(steps) else 0
    room, states = size + 3 * margin + _LANES, len(thresholds) * len(factors)
    mass, spare = np.zeros(_STATES * room), np.zeros(_STATES * room)
    p, chances = np.zeros(_BLOCK * _STATES), np.empty((_BLOCK + 1) * _STATES)
    times, nodes = np.empty(_STATES, np.uint64), np.empty(_STATES, np.uint64)
    ends, shifts, least = np.empty((_STATES, 2), np.int64), np.empty(_STATES), np.empty(_STATES)
    loading, scale, u = math.sqrt(correlation), 1 / math.sqrt(1 - correlation), np.uint64
    for first in range(0, states, _STATES):
        for state in range(_STATES):
            # The last state is repeated to fill the batch.
            times[state], nodes[state] = divmod(min(first + state, states - 1), len(factors))
            shifts[state], least[state] = loading * factors[nodes[state]], _NEGLIGIBLE / weights[nodes[state]]
            ends[state, 0] = ends[state, 1] = state * room + margin
            mass[state * room + margin] = 1.0
        for block in range(len(steps)):
            for name in range(_BLOCK):
                group = groups[block, name]
                for state in range(_STATES):
                    threshold = thresholds[times[state], u(group)] if group >= 0 else -np.inf
                    p[name * _STATES + state] = (threshold - shifts[state]) * scale
            to_probabilities(p)
            _count_defaults(p, chances)
            _advance(mass, spare, ends, least, steps[block], chances)
            mass, spare = spare, mass
        for state in range(min(_STATES, states - first)):
            low, origin, weight = ends[state, 0], state * room + margin, weights[nodes[state]]
            time = times[state]
            for n in range(min(ends[state, 1] + 1, origin + size) - low):
                mixtures[time, u(low - origin + n)] += weight * mass[u(low + n)]
    return mixtures

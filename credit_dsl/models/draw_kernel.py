"""Default periods from uniform draws, given each path's factor."""

import math

import numpy as np

from credit_dsl.models.arrays import Floats, Integers
from credit_dsl.models.compiled import kernel


@kernel
def _given_factor(threshold: float, shift: float, scale: float) -> float:
    if scale == 0:
        return 1.0 if shift < threshold else 0.0
    return 0.5 * math.erfc((shift - threshold) / scale)


@kernel
def gaussian_defaults(
    factors: Floats,
    uniforms: Floats,
    thresholds: Floats,
    group: Integers,
    counts: Integers,
    correlation: float,
) -> tuple[Integers, Integers, Integers]:
    """A name defaults in the first period whose conditional default probability is above its uniform."""
    events = np.empty((3, uniforms.size), dtype=np.int64)
    last, scale, found = thresholds.shape[1] - 1, math.sqrt(2 * (1 - correlation)), 0
    # Conditional probabilities are worked out when first needed on a path, and `known` says for which.
    conditional, known = np.empty(thresholds.shape), np.full(thresholds.shape, -1)
    for path in range(len(factors)):
        shift, first = math.sqrt(correlation) * factors[path], 0
        for line in range(len(counts)):
            g = group[line]
            if known[g, last] != path:
                conditional[g, last], known[g, last] = _given_factor(thresholds[g, last], shift, scale), path
            ever = conditional[g, last]
            for name in range(first, first + counts[line]):
                if uniforms[path, name] < ever:
                    low, high = 0, last
                    while low < high:
                        k = (low + high) // 2
                        if known[g, k] != path:
                            conditional[g, k], known[g, k] = (
                                _given_factor(thresholds[g, k], shift, scale),
                                path,
                            )
                        if uniforms[path, name] < conditional[g, k]:
                            high = k
                        else:
                            low = k + 1
                    events[0, found], events[1, found], events[2, found] = path, line, low
                    found += 1
            first += counts[line]
    return events[0, :found].copy(), events[1, :found].copy(), events[2, :found].copy()

"""Default periods from uniform draws, given each path's factor."""

import math

import numpy as np

from credit_dsl.models.numerics.arrays import Floats, Integers
from credit_dsl.models.numerics.compiled import kernel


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
    curve_of: Integers,
    counts: Integers,
    correlation: float,
) -> tuple[Integers, Integers, Integers]:
    """A name defaults in the first period whose conditional default probability is above its uniform."""
    events = np.empty((3, uniforms.size), dtype=np.int64)
    last, scale, found = thresholds.shape[1] - 1, math.sqrt(2 * (1 - correlation)), 0
    chosen = np.empty(counts.max() + 1)
    # Each group's conditional probability of ever defaulting, and the path that it was worked out for.
    conditional, known = np.empty(len(thresholds)), np.full(len(thresholds), -1)
    for path in range(len(factors)):
        shift, first = math.sqrt(correlation) * factors[path], 0
        for group in range(len(counts)):
            curve = curve_of[group]
            if known[curve] != path:
                conditional[curve], known[curve] = _given_factor(thresholds[curve, last], shift, scale), path
            # A branch on who defaults would often be mispredicted, so they are gathered without one.
            ever, draws, defaulted = conditional[curve], uniforms[path, first : first + counts[group]], 0
            for name in range(len(draws)):
                chosen[defaulted] = draws[name]
                defaulted += draws[name] < ever
            events[0, found : found + defaulted] = path
            events[1, found : found + defaulted] = group
            if 2 * defaulted > last:
                # With many defaults, every period's probability is needed anyway.
                events[2, found : found + defaulted] = 0
                for k in range(last):
                    by_then = _given_factor(thresholds[curve, k], shift, scale)
                    for n in range(defaulted):
                        events[2, found + n] += chosen[n] >= by_then
            else:
                for n in range(defaulted):
                    low, high = 0, last
                    while low < high:
                        k = (low + high) // 2
                        is_by_then = chosen[n] < _given_factor(thresholds[curve, k], shift, scale)
                        low, high = (low, k) if is_by_then else (k + 1, high)
                    events[2, found + n] = low
            found += defaulted
            first += counts[group]
    return events[0, :found].copy(), events[1, :found].copy(), events[2, :found].copy()

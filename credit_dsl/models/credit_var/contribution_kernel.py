"""The loss recursion run backwards, which gives every name's contribution to a tail in a few passes."""

import math

import numpy as np

from credit_dsl.models.dependence.loss_kernel import NEGLIGIBLE, add_name, binomial
from credit_dsl.models.numerics.arrays import Floats, Integers
from credit_dsl.models.numerics.compiled import kernel


@kernel
def _advance(old: Floats, new: Floats, p: float, step: int, excess: float) -> tuple[int, int]:
    """Add a name to `old`, and put the result, trimmed of its negligible ends, at the start of `new`.

    Returns the number of levels trimmed from below, and the number that are left.
    """
    low, high = 0, len(old) + step + (excess > 0)
    add_name(old, new[:high], p, step, excess)
    while new[high - 1] < NEGLIGIBLE and high > 1:
        high -= 1
    while new[low] < NEGLIGIBLE and low < high - 1:
        low += 1
    for k in range(high - low if low else 0):
        new[k] = new[k + low]
    return low, high - low


@kernel
def tail_defaults(
    probabilities: Floats, weights: Floats, counts: Integers, steps: Integers, excess: Floats, payoff: Floats
) -> Floats:
    """E[payoff(loss); the name defaults], for one name of each group.

    Row 0 is for a default that moves the loss by its `steps`, and row 1 for one that moves it a step further.
    Each combines the loss distribution of the earlier names with the expected payoff over the later ones. To
    save memory, only checkpoints of those distributions are kept, and the rest are computed again.
    """
    size, largest = len(payoff), np.argmax(counts * (excess == 0) * (steps > 0))
    at_once = counts[largest] - 1 if excess[largest] == 0 and steps[largest] > 0 else 0
    singly = counts.copy()
    singly[largest] -= at_once
    order = np.repeat(np.arange(len(counts)), singly)
    span = int(math.sqrt(len(order))) + 1
    kept, run = np.empty((len(order) // span + 1, size)), np.empty((span + 1, size))
    starts, widths = np.zeros(len(order) + 1, np.int64), np.ones(len(order) + 1, np.int64)
    found, ahead = np.zeros((2, len(counts))), np.zeros(size + 1)
    for row in range(len(weights)):
        p = probabilities[row]
        run[0, : at_once * steps[largest] + 1] = 0.0
        low, high = binomial(run[0], at_once, p[largest], steps[largest])
        starts[0], widths[0] = low, high - low + 1
        kept[0, : widths[0]] = run[0, low : high + 1]
        for visit in range(2 * len(kept)):
            # Go forwards through the stretches between checkpoints, then backwards.
            rising = visit < len(kept)
            stretch = visit if rising else 2 * len(kept) - 1 - visit
            first, last = stretch * span, min((stretch + 1) * span, len(order))
            if visit == len(kept):
                reached = payoff[starts[-1] : starts[-1] + widths[-1]]
                if reached.min() == reached.max():
                    found[0] += weights[row] * reached[0] * p * (1 - excess)
                    found[1] += weights[row] * reached[0] * p * excess
                    break
                ahead[:size] = payoff
            run[0, : widths[first]] = kept[stretch, : widths[first]]
            for n in range(first, last):
                g, old = order[n], run[n - first, : widths[n]]
                cut, widths[n + 1] = _advance(old, run[n - first + 1], p[g], steps[g], excess[g])
                starts[n + 1] = starts[n] + cut
            if rising:
                if stretch + 1 < len(kept):
                    kept[stretch + 1, : widths[last]] = run[span, : widths[last]]
                continue
            for n in range(last - 1, first - 1, -1):
                g, before, here = order[n], run[n - first], ahead[starts[n] :]
                near, far, after = p[g] * (1 - excess[g]), p[g] * excess[g], here[steps[g] :]
                by_step = by_more = 0.0
                for k in range(widths[n]):
                    by_step += before[k] * after[k]
                    by_more += before[k] * after[k + 1]
                    here[k] = (1 - p[g]) * here[k] + near * after[k] + far * after[k + 1]
                found[0, g] += weights[row] * near * by_step / singly[g]
                found[1, g] += weights[row] * far * by_more / singly[g]
    return found

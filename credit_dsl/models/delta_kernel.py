"""How an expected payoff moves with each name's default probability, in one pass there and one back."""

import numpy as np

from credit_dsl.models.arrays import Floats, Integers
from credit_dsl.models.compiled import kernel


@kernel
def payoff_slopes(probabilities: Floats, steps: Integers, excess: Floats, payoff: Floats) -> Floats:
    """By state and name: the expected payoff if the name defaults, less that if it does not."""
    states, names = probabilities.shape
    slopes, before = np.zeros((states, names)), np.zeros((names, len(payoff)))
    tops = np.zeros(names, dtype=np.int64)
    for state in range(states):
        # The distribution of the loss of the names before each.
        before[0, 0] = 1.0
        for name in range(names - 1):
            p, step, extra = probabilities[state, name], steps[name], int(excess[name] > 0)
            old, new, top = before[name], before[name + 1], tops[name] + step + extra
            new[: top + 1] = 0.0
            for k in range(tops[name] + 1):
                new[k] += (1 - p) * old[k]
                new[k + step] += p * (1 - excess[name]) * old[k]
                new[k + step + extra] += p * excess[name] * old[k]
            tops[name + 1] = top
        # The expected payoff, given that loss.
        value = payoff.copy()
        for name in range(names - 1, -1, -1):
            p, step, extra = probabilities[state, name], steps[name], int(excess[name] > 0)
            slope = 0.0
            for k in range(tops[name] + 1):
                gain = (
                    (1 - excess[name]) * value[k + step] + excess[name] * value[k + step + extra] - value[k]
                )
                slope += before[name, k] * gain
                value[k] += p * gain
            slopes[state, name] = slope
    return slopes

"""The normal distribution by two polynomials, with no branch or library call, so that a loop vectorises."""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import erfcx

from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.models.numerics.compiled import fused_kernel

# Standard deviations past which the tail, 1e-19, is taken to be nothing.
_EDGE = 9.0


def _fitted(function: Callable[[Floats], Floats], degree: int) -> Floats:
    """A polynomial fitted on [-1, 1], as coefficients with the highest power first."""
    points = chebyshev.chebpts1(200)
    return np.array(chebyshev.cheb2poly(chebyshev.chebfit(points, function(points), degree))[::-1])


# The tail past x is exp(-x^2 / 2) times a ratio that is smooth in t = (17 x - 36) / (9 x + 36).
_RATIO = _fitted(lambda t: erfcx(36 * (1 + t) / (17 - 9 * t) / math.sqrt(2)) / 2, 17)
# The Taylor coefficients of exp(-y). With y = x^2 / 128, squaring six times gives exp(-x^2 / 2).
_DECAY = np.array([(-1) ** n / math.factorial(n) for n in range(14, -1, -1)])


@fused_kernel
def to_probabilities(values: Floats) -> None:
    """Replace each value by the chance that a standard normal variable is below it, to within 1e-14."""
    for n in range(len(values)):
        signed = values[n]
        x = min(abs(signed), _EDGE)
        t, y, ratio, decay = (17 * x - 36) / (9 * x + 36), x * x / 128, _RATIO[0], _DECAY[0]
        for k in range(1, len(_RATIO)):
            ratio = ratio * t + _RATIO[k]
        for k in range(1, len(_DECAY)):
            decay = decay * y + _DECAY[k]
        for _ in range(6):
            decay *= decay
        tail = ratio * decay if x < _EDGE else 0.0
        values[n] = tail if signed < 0 else 1 - tail

"""The standard normal distribution function."""

from __future__ import annotations

import math

from credit_dsl.models.numerics.arrays import FloatOrArray


def normal_cdf(x: float) -> float:
    """It keeps its relative accuracy in the lower tail, and needs no import of scipy."""
    return 0.5 * math.erfc(-x / math.sqrt(2))


def log_normal_cdf(x: FloatOrArray) -> FloatOrArray:
    from scipy.special import log_ndtr

    return log_ndtr(x)

"""The bivariate normal distribution, with relative accuracy far into its tails.

The derivative of the distribution function in the correlation is the density. Integrating the density adds
only positive terms, whereas formulas that subtract lose every digit of a small probability.
"""

from __future__ import annotations

import math

import numpy as np

from credit_dsl.models.numerics.normal import normal_cdf
from credit_dsl.models.numerics.quadrature import graded_rule


def _integrated_density(h: float, k: float, start: float, end: float) -> float:
    """The density at (h, k), integrated over correlations from cos(end) up to cos(start)."""
    if start == end or math.isinf(h) or math.isinf(k):
        return 0.0
    nodes, weights = graded_rule()
    angles = start + (end - start) * nodes
    exponents = (h - k) ** 2 / (2 * np.sin(angles) ** 2) + h * k / (1 + np.cos(angles))
    return float(weights @ np.exp(-exponents)) * (end - start) / (2 * math.pi)


def indicator_covariance(h: float, k: float, correlation: float) -> float:
    """P(X < h, Y < k) less P(X < h) P(Y < k)."""
    sign = math.copysign(1.0, correlation)
    return sign * _integrated_density(h, sign * k, math.acos(abs(correlation)), math.pi / 2)


def bivariate_normal(h: float, k: float, correlation: float) -> float:
    """P(X < h, Y < k) for standard normal X and Y. The limits may be infinite."""
    if correlation >= 0:
        return normal_cdf(h) * normal_cdf(k) + indicator_covariance(h, k, correlation)
    opposed = max(normal_cdf(min(h, k)) - normal_cdf(-max(h, k)), 0.0)
    return opposed + _integrated_density(h, -k, 0.0, math.acos(-correlation))

"""The probability that two correlated, driftless Brownian motions both reach their barriers (Zhou, 2001).

In independent coordinates, the pair is one motion inside a wedge. Zhou's Bessel series gives the probability
of staying inside it, but a rare joint default is then a difference of numbers near one. This module writes
the same solution as reflections in the wedge's sides plus an integral for its corner, so that the large terms
cancel analytically.
"""

from __future__ import annotations

import math

import numpy as np

from credit_dsl.base.errors import Fault
from credit_dsl.models.numerics.normal import normal_cdf
from credit_dsl.models.numerics.quadrature import graded_rule

_MOST_REFLECTIONS = 1_000_000


def _corner(radius: float, wedge: float, phase: float) -> float:
    nodes, weights = graded_rule()
    # Past this the normal density has fallen by exp(-50).
    reach = math.asinh(10 / radius)
    at = reach * nodes
    angles = np.arctan2(np.sinh(np.minimum(math.pi * at / wedge, 700)), abs(math.sin(phase)))
    density = np.exp(-0.5 * (radius * np.cosh(at)) ** 2) * radius * np.sinh(at) * math.sqrt(2 / math.pi)
    return float(weights @ (angles * density)) * reach / math.pi


def _side(own: float, other: float, correlation: float) -> float:
    """One barrier's part of the joint probability."""
    from scipy.special import ndtr

    wedge, sine = math.acos(-correlation), math.sqrt((1 - correlation) * (1 + correlation))
    along = (other - correlation * own) / sine
    radius, angle = math.hypot(own, along), math.atan2(own, along)
    phase = math.pi * (math.pi / 2 - angle) / wedge
    reflections = max(math.ceil(phase / math.pi), 0)
    # Later reflections are over 40 deviations away.
    needed = min(reflections, math.ceil(64 / (own + other)) + 2)
    if needed > _MOST_REFLECTIONS:
        message = "the defaults are too nearly certain for a correlation so near -100%"
        raise Fault("limit", message, "raise asset_correlation")
    turns = np.arange(1, needed)
    reflected = -2 * float((-1.0) ** turns @ ndtr(-radius * np.sin(angle + turns * wedge)))
    direct = 0.0 if reflections else 2 * normal_cdf(-own)
    return direct + reflected - (-1.0) ** (reflections % 2) * _corner(radius, wedge, phase)


def joint_passage_probability(first: float, second: float, correlation: float) -> float:
    """The probability that both reach their barriers, from the probability that each does.

    The correlation must be above -1.
    """
    from scipy.special import ndtri

    if correlation == 1 or min(first, second) == 0 or max(first, second) == 1:
        return min(first, second)
    one, two = -float(ndtri(first / 2)), -float(ndtri(second / 2))
    return _side(one, two, correlation) + _side(two, one, correlation)

"""Adaptive quadrature over one factor of any distribution.

The factor is written as a function of its normal score, which is the standard normal value with the same
quantile. So one rule serves every distribution.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from credit_dsl.base.errors import Fault
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.models.numerics.quadrature import gauss_legendre

# Normal scores beyond this are left out.
_REACH = 7.5
_NEGLIGIBLE = 1e-12
MOST_CELLS = 10**8


def check_size(states: int, probabilities: int) -> None:
    if states * probabilities > MOST_CELLS:
        message = f"the model needs {states:,} states of its factors, which is too many for this portfolio"
        raise Fault("limit", message, "group names that are alike, or use gaussian with one number", "model")


def panel_states(given: Callable[[Floats], Floats], size: int) -> tuple[Floats, Floats]:
    """Conditional default probabilities at the nodes of the factor, and the nodes' weights.

    `given` takes normal scores to probabilities, and must be monotone. A panel is halved while some
    probability changes too much across it, by either of two tests. One is a few standard errors of the
    default rate among `size` names, measured after the arcsine transform that makes that error constant. The
    other is a large change in the probability's own normal score.
    """
    from scipy.special import ndtr, ndtri

    edges = np.linspace(-_REACH, _REACH, 13)
    low, high, lows, highs = edges[:-1], edges[1:], [], []
    while len(low):
        ends = np.stack([given(each).reshape(len(low), -1) for each in (low, high)])
        arcsine_change = np.abs(np.diff(2 * np.arcsin(np.sqrt(ends)), axis=0)[0]).max(axis=1, initial=0)
        scores = ndtri(ends.clip(_NEGLIGIBLE, 1 - _NEGLIGIBLE))
        score_change = np.abs(scores[1] - scores[0]).max(axis=1, initial=0)
        split = ((arcsine_change > min(4 / math.sqrt(size), 0.6)) | (score_change > 2)) & (
            ndtr(high) - ndtr(low) > _NEGLIGIBLE
        )
        lows.append(low[~split])
        highs.append(high[~split])
        middle = (low + high)[split] / 2
        low, high = np.append(low[split], middle), np.append(middle, high[split])
        check_size(8 * (sum(map(len, lows)) + len(low)), ends.shape[2])
    nodes, weights = gauss_legendre(np.unique(np.concatenate(lows + highs)), 8)
    weights *= np.exp(-0.5 * nodes**2)
    return given(nodes), weights / weights.sum()

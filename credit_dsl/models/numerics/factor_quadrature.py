"""Quadrature over one factor of any distribution, taken as a function of its normal score."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from credit_dsl.base.errors import Fault
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.models.numerics.quadrature import gauss_legendre

_REACH = 7.5
_NEGLIGIBLE = 1e-12
MOST_CELLS = 10**8


def check_size(states: int, probabilities: int) -> None:
    if states * probabilities > MOST_CELLS:
        message = f"the model needs {states:,} states of its factors, which is too many for this portfolio"
        raise Fault("limit", message, "group names that are alike, or use gaussian with one number", "model")


def panel_states(given: Callable[[Floats], Floats], size: int) -> tuple[Floats, Floats]:
    """Conditional probabilities and their weights. `given` takes scores, and is monotone in them.

    A panel is halved until no probability moves far across it: by more than a few standard errors of a
    default rate among `size` names (which the arcsine makes constant), or by much on a normal scale.
    """
    from scipy.special import ndtr, ndtri

    edges = np.linspace(-_REACH, _REACH, 13)
    low, high, lows, highs = edges[:-1], edges[1:], [], []
    while len(low):
        ends = np.stack([given(each).reshape(len(low), -1) for each in (low, high)])
        turn = np.abs(np.diff(2 * np.arcsin(np.sqrt(ends)), axis=0)[0]).max(axis=1, initial=0)
        scores = ndtri(ends.clip(_NEGLIGIBLE, 1 - _NEGLIGIBLE))
        slide = np.abs(scores[1] - scores[0]).max(axis=1, initial=0)
        split = ((turn > min(4 / math.sqrt(size), 0.6)) | (slide > 2)) & (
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

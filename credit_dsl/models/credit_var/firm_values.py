"""Losses on firms with lognormal assets, each tested against its default point at the horizon."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from credit_dsl.models.credit_var.asset_returns import asset_returns, blocks
from credit_dsl.models.numerics.arrays import Floats


class FirmGroup(NamedTuple):
    """One firm, or several that are alike."""

    firms: int
    loading: float
    # The distance to default, in standard deviations at the horizon.
    distance: float
    # What one firm's default loses, valued at the horizon.
    at_risk: float
    # Seen from the horizon, the risk-neutral distance to default at maturity is offset + slope * (distance +
    # the asset return). The offset is infinite for an exposure that is due at the horizon.
    offset: float
    slope: float


def simulated_losses(firms: Sequence[FirmGroup], paths: int, seed: int) -> Iterator[Floats]:
    from scipy.special import ndtr

    each = np.repeat(np.array(firms, dtype=float), [firm.firms for firm in firms], axis=0)
    _, loadings, distances, at_risk, offsets, slopes = each.T.copy()
    for random, size in blocks(paths, seed, len(loadings)):
        ends = distances + asset_returns(random, size, loadings)
        later = ndtr(-offsets - slopes * ends) if slopes.any() else 0.0
        yield np.where(ends < 0, 1.0, later) @ at_risk

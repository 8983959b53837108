"""Seeded paths in blocks, and standard normal asset returns that share one factor."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.models.numerics.random_blocks import seeded_blocks

_NUMBERS_IN_BLOCK = 2**19


def blocks(paths: int, seed: int, width: int) -> Iterator[tuple[np.random.Generator, int]]:
    """A generator and a number of paths for each block, where one path holds `width` numbers."""
    return seeded_blocks(paths, seed, max(_NUMBERS_IN_BLOCK // width, 1))


def asset_returns(random: np.random.Generator, paths: int, loadings: Floats) -> Floats:
    """A row for each path, and a column for each name."""
    idiosyncratic = random.standard_normal((paths, len(loadings))) * np.sqrt(1 - loadings**2)
    return np.asarray(idiosyncratic + random.standard_normal((paths, 1)) * loadings)

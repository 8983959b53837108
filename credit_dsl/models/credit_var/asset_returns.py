"""Seeded paths in blocks, and standard normal asset returns that share one factor."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from credit_dsl.models.numerics.arrays import Floats

_NUMBERS_IN_BLOCK = 2**19


def blocks(paths: int, seed: int, width: int) -> Iterator[tuple[np.random.Generator, int]]:
    """A generator and a number of paths for each block. A path holds `width` numbers."""
    size = max(_NUMBERS_IN_BLOCK // width, 1)
    for block, start in enumerate(range(0, paths, size)):
        yield (
            np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(block,))),
            min(size, paths - start),
        )


def asset_returns(random: np.random.Generator, paths: int, loadings: Floats) -> Floats:
    """A row for each path, and a column for each name."""
    own = random.standard_normal((paths, len(loadings))) * np.sqrt(1 - loadings**2)
    return np.asarray(own + random.standard_normal((paths, 1)) * loadings)

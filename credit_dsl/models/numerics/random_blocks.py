"""Monte Carlo paths in blocks, so that memory does not grow with the number of paths."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np


def seeded_blocks(paths: int, seed: int, size: int) -> Iterator[tuple[np.random.Generator, int]]:
    """A generator and a number of paths for each block. All but the last block have `size` paths.

    Each block has its own stream, so its draws do not depend on how many numbers the earlier blocks used.
    """
    for block, start in enumerate(range(0, paths, size)):
        stream = np.random.SeedSequence(seed, spawn_key=(block,))
        yield np.random.default_rng(stream), min(size, paths - start)

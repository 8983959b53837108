"""Draw the periods in which names default."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np
from attrs import frozen

from credit_dsl.models.arrays import Floats, Integers


class Defaults(NamedTuple):
    """One item for each default, in order of path. Periods count from 0."""

    path: Integers
    line: Integers
    period: Integers


Draw = Callable[[np.random.Generator, int], Defaults]


class Sampler(Protocol):
    def prepare(self, probabilities: Floats, counts: Integers) -> Draw:
        """A function from a generator and a number of paths to their defaults.

        Each line has `counts` names and a row of cumulative default `probabilities`. The random numbers that
        a name gets must not depend on the probabilities, so that two runs differ only by what was moved.
        """


@frozen
class GaussianSampler:
    correlation: float

    def prepare(self, probabilities: Floats, counts: Integers) -> Draw:
        from scipy.special import ndtri

        from credit_dsl.models.draw_kernel import gaussian_defaults

        distinct, group = np.unique(probabilities, axis=0, return_inverse=True)
        thresholds, names = ndtri(distinct), int(counts.sum())

        def draw(generator: np.random.Generator, paths: int) -> Defaults:
            factors, uniforms = generator.standard_normal(paths), generator.random((paths, names))
            return Defaults(
                *gaussian_defaults(factors, uniforms, thresholds, group.ravel(), counts, self.correlation)
            )

        return draw

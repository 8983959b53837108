"""Draw the periods in which names default."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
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


def by_obligor(
    sampler: Sampler, probabilities: Floats, counts: Integers, obligors: Sequence[Hashable]
) -> Draw:
    """Lines that have the same obligor share one default time. None stands for an obligor of its own."""
    numbers: dict[Hashable, int] = {}
    owner = np.array([numbers.setdefault(name or line, len(numbers)) for line, name in enumerate(obligors)])
    if len(numbers) == len(obligors):
        return sampler.prepare(probabilities, counts)
    lines, held = np.argsort(owner, kind="stable"), np.bincount(owner)
    first = held.cumsum() - held
    # The obligor is at risk for as long as its longest loan, and a loan that has been repaid cannot default.
    draw = sampler.prepare(np.maximum.reduceat(probabilities[lines], first), counts[lines[first]])
    at_risk = np.diff(probabilities, prepend=0.0) > 0

    def draw_loans(generator: np.random.Generator, paths: int) -> Defaults:
        path, obligor, period = draw(generator, paths)
        loans = held[obligor]
        event = np.repeat(np.arange(len(path)), loans)
        line = lines[first[obligor[event]] + np.arange(len(event)) - (loans.cumsum() - loans)[event]]
        kept = at_risk[line, period[event]]
        return Defaults(path[event[kept]], line[kept], period[event[kept]])

    return draw_loans

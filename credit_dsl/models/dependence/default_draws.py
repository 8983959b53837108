"""Draw the defaults of loans, some of which have one obligor."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np
from attrs import evolve

from credit_dsl.models.dependence.base import Draw, Marginals, Model, SimulatedDefaults


def by_obligor(model: Model, names: Marginals, obligors: Sequence[Hashable]) -> Draw:
    """A sampler in which groups with the same obligor share one default time.

    A group whose obligor is None shares with no other.
    """
    numbers: dict[Hashable, int] = {}
    owner = np.array([numbers.setdefault(name or group, len(numbers)) for group, name in enumerate(obligors)])
    if len(numbers) == len(obligors):
        return model.sampler(names)
    groups, loan_counts = np.argsort(owner, kind="stable"), np.bincount(owner)
    first = loan_counts.cumsum() - loan_counts
    # The obligor is at risk for as long as its longest loan, and a loan that has been repaid cannot default.
    probabilities = names.probabilities.T
    longest = np.maximum.reduceat(probabilities[groups], first).T
    draw = model.sampler(evolve(names.only(groups[first]), probabilities=longest))
    at_risk = np.diff(probabilities, prepend=0.0) > 0

    def draw_loans(generator: np.random.Generator, paths: int) -> SimulatedDefaults:
        path, obligor, period = draw(generator, paths)
        loans = loan_counts[obligor]
        event = np.repeat(np.arange(len(path)), loans)
        group = groups[first[obligor[event]] + np.arange(len(event)) - (loans.cumsum() - loans)[event]]
        kept = at_risk[group, period[event]]
        return SimulatedDefaults(path[event[kept]], group[kept], period[event[kept]])

    return draw_loans

"""What every model of dependence between defaults takes, and what it gives."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import NamedTuple, Protocol, TypeVar

import numpy as np
from attrs import evolve, frozen

from credit_dsl.base.errors import Fault
from credit_dsl.models.dependence.losses import Distribution
from credit_dsl.models.numerics.arrays import Floats, Integers

T = TypeVar("T")


class Label(NamedTuple):
    """What a model's table of parameters may be keyed by."""

    name: str
    sector: str | None = None
    rating: str | None = None

    def entry(self, table: Mapping[str, T], field: str) -> T:
        """What the table has for the name, else for its sector, else for its rating."""
        for key in self:
            if key is not None and key in table:
                return table[key]
        hint = "add one for its name, its sector or its rating"
        raise Fault("unknown-entry", f"{field} has no entry for {self.name}", hint, "model")


@frozen(eq=False, kw_only=True)
class Marginals:
    """The default probabilities of groups of identical names, on a grid of times.

    Hazard rates are constant between the times.
    """

    times: Floats
    # Cumulative default probabilities, with a row for each time and a column for each group.
    probabilities: Floats
    counts: Integers
    # One name's share of the portfolio.
    weights: Floats
    # The mean and standard deviation of each group's recovery.
    recoveries: Floats
    deviations: Floats
    labels: tuple[Label, ...]

    @property
    def loss_amounts(self) -> Floats:
        """What the default of one name of each group loses, as a share of the portfolio."""
        return self.weights * (1 - self.recoveries)

    @property
    def recovery_amounts(self) -> Floats:
        """What the default of one name of each group recovers, as a share of the portfolio."""
        return self.weights * self.recoveries

    @property
    def name_groups(self) -> Integers:
        """The group of each single name."""
        return np.repeat(np.arange(len(self.counts)), self.counts)

    def only(self, groups: Integers) -> Marginals:
        arrays = {
            name: getattr(self, name)[groups] for name in ("counts", "weights", "recoveries", "deviations")
        }
        labels = tuple(self.labels[each] for each in groups)
        return evolve(self, probabilities=self.probabilities[:, groups], labels=labels, **arrays)


class Losses(Protocol):
    """A portfolio's losses and recoveries, as fractions of it, at each time of its marginals."""

    @property
    def loss(self) -> Distribution: ...

    def amortised(self, attach: float, detach: float) -> Floats:
        """The expected share of a tranche that recoveries have written down from the top."""


class SimulatedDefaults(NamedTuple):
    """One item for each default, in order of path. A period is a row of the names' times."""

    path: Integers
    group: Integers
    period: Integers


Draw = Callable[[np.random.Generator, int], SimulatedDefaults]
# Gives probabilities by path, time and group.
ConditionalDraw = Callable[[np.random.Generator, int], Floats]


class Model:
    """A model of dependence, as its kind's step `dependence` gives it.

    The kind's terms say which products the model cannot serve.
    """

    def losses(self, names: Marginals) -> Losses:
        raise NotImplementedError

    def sampler(self, names: Marginals) -> Draw:
        """A function that takes a generator and a number of paths, and draws their defaults.

        Where possible, a name's random numbers do not depend on the probabilities. Two runs then differ only
        by what was bumped, and not by sampling noise.
        """
        raise NotImplementedError

    def conditional_sampler(self, names: Marginals, others: Marginals) -> ConditionalDraw | None:
        """Draws the default probabilities of other names, given the common factors of `sampler(names)`.

        A generator in the same state gives the same factors in both. None if the model has no such factors.
        """
        return None

    def given_factors(self, names: Marginals) -> tuple[Floats, Floats] | None:
        """The states of the factors, given which the names are independent. None if there are no such states.

        The result is the default probabilities by state, time and group, and the states' weights. The states
        are the same at all times.
        """
        return None

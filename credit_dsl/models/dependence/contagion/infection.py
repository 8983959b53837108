"""Davis-Lo: a direct default may infect each other name of its sector. An infection goes no further."""

from __future__ import annotations

import functools
import math

import numpy as np
from attrs import frozen

from credit_dsl.base.errors import Fault
from credit_dsl.models.dependence.base import Draw, Losses, Marginals, Model
from credit_dsl.models.dependence.contagion.idiosyncratic import (
    ROUNDING,
    DrawPeriods,
    first_passage,
    hazards,
    loan_sampler,
)
from credit_dsl.models.dependence.default_counts import CountedLosses, alike, binomial, sectors_of
from credit_dsl.models.dependence.random_recovery import refuse_random_recovery
from credit_dsl.models.dependence.simulated_losses import simulated_losses
from credit_dsl.models.numerics.arrays import Floats, Integers


def _direct_in_sector(total: Floats, counts: Integers, infection: float) -> Floats:
    """The probabilities d of direct default in one sector, by time and group.

    They solve survival_i = (1 - d_i) * the product over j != i of (1 - infection * d_j). Given the product
    over all names, each d is explicit, so there is only one unknown at each time. A name that cannot be
    fitted gets a negative d.
    """

    def direct(infection_total: Floats) -> Floats:
        rest = -np.expm1(infection_total[:, None] - total)
        return np.asarray(rest / np.maximum(1 - infection + infection * rest, 1e-100))

    low, high = np.zeros(len(total)), total.max(axis=1)
    for _ in range(60):
        middle = (low + high) / 2
        above = -np.log1p(-infection * np.maximum(direct(middle), 0.0)) @ counts > middle
        low, high = np.where(above, middle, low), np.where(above, high, middle)
    return direct(low)


def _direct(names: Marginals, infection: float) -> Floats:
    sectors, total = sectors_of(names.labels), hazards(names)
    found = np.empty_like(total)
    for sector in np.unique(sectors):
        inside = sectors == sector
        found[:, inside] = _direct_in_sector(total[:, inside], names.counts[inside], infection)
    return found


def _least_rise(direct: Floats) -> Floats:
    return np.asarray(np.diff(direct, axis=0, prepend=0.0).min(axis=0, initial=0.0))


@frozen
class InfectionModel(Model):
    probability: float
    paths: int
    seed: int

    def direct_probabilities(self, names: Marginals) -> Floats:
        direct = _direct(names, self.probability)
        if _least_rise(direct).min() >= -ROUNDING:
            return np.maximum.accumulate(np.maximum(direct, 0.0), axis=0)
        low, high = 0.0, self.probability
        for _ in range(24):
            middle = (low + high) / 2
            low, high = (
                (middle, high) if _least_rise(_direct(names, middle)).min() >= -ROUNDING else (low, middle)
            )
        name = names.labels[int(_least_rise(_direct(names, high)).argmin())].name
        message = f"infection alone would make {name} default faster than its curve allows"
        hint = f"probability can be at most {math.floor(low * 1e6) / 1e6:.4%}"
        raise Fault("negative-hazard", message, hint, "model")

    def _in_sector(self, direct: Floats, counts: Integers) -> Floats:
        """The distribution of a sector's number of defaults, with a row for each time.

        The number infected depends only on the number that default directly.
        """
        size = int(counts.sum())
        seeds = np.array([functools.reduce(np.convolve, map(binomial, counts, row)) for row in direct])
        mass = np.zeros_like(seeds)
        for k in np.flatnonzero(seeds.max(axis=0) > 1e-18).tolist():
            mass[:, k:] += np.outer(seeds[:, k], binomial(size - k, 1 - (1 - self.probability) ** k))
        return mass

    def losses(self, names: Marginals) -> Losses:
        refuse_random_recovery(names)
        if not len(names.times):
            return CountedLosses(names, np.zeros((0, 1)))
        direct, sectors = self.direct_probabilities(names), sectors_of(names.labels)
        if not alike(names.weights, names.recoveries):
            return simulated_losses(self, names, self.paths, self.seed)
        parts = [
            self._in_sector(direct[:, sectors == each], names.counts[sectors == each])
            for each in np.unique(sectors)
        ]
        return CountedLosses(
            names, np.array([functools.reduce(np.convolve, rows) for rows in zip(*parts, strict=True)])
        )

    def _periods(self, names: Marginals) -> DrawPeriods:
        direct, group = self.direct_probabilities(names), names.name_groups
        sector, infection_hazard = sectors_of(names.labels)[group], -math.log1p(-self.probability)

        def draw(generator: np.random.Generator, paths: int) -> Integers:
            direct_periods = first_passage(generator.random((paths, len(group))), direct, group)
            path, name = np.nonzero(direct_periods < len(direct))
            seeds = np.zeros((len(direct), paths, sector.max() + 1))
            np.add.at(seeds, (direct_periods[path, name], path, sector[name]), infection_hazard)
            thresholds = generator.standard_exponential(direct_periods.shape)
            return np.minimum(direct_periods, first_passage(thresholds, seeds.cumsum(axis=0), sector))

        return draw

    def sampler(self, names: Marginals) -> Draw:
        return loan_sampler(names, self._periods)

"""Helpers for the models that split a name's hazard into a common part and an idiosyncratic part."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping

import numpy as np
from attrs import evolve

from credit_dsl.base.errors import Fault
from credit_dsl.models.dependence.base import Draw, Losses, Marginals, SimulatedDefaults
from credit_dsl.models.dependence.losses import PortfolioLosses
from credit_dsl.models.dependence.random_recovery import refuse_random_recovery
from credit_dsl.models.numerics.arrays import Floats, Integers

ByName = float | Mapping[str, float]
# Default probabilities by state and group, and the states' weights.
Mixture = tuple[Floats, Floats]
# Takes a generator and a number of paths, and gives the period of default by path and name. A survivor gets
# one past the last period.
DrawPeriods = Callable[[np.random.Generator, int], Integers]

ROUNDING = 1e-11


def for_each_group(value: ByName, names: Marginals, field: str) -> Floats:
    if not isinstance(value, Mapping):
        return np.full(len(names.counts), float(value))
    return np.array([label.entry(value, field) for label in names.labels], dtype=float)


def hazards(names: Marginals) -> Floats:
    """The cumulative hazards, by time and group."""
    return -np.log1p(-np.minimum(names.probabilities, 1 - 1e-16))


def idiosyncratic_hazards(names: Marginals, common: Floats, source: str, fields: str) -> Floats:
    """Each group's cumulative hazard less its `common` part, which must not take more than there is.

    For the refusal, `source` names the common part and `fields` says what the user should lower.
    """
    total = hazards(names)
    whole, part = (np.diff(each, axis=0, prepend=0.0) for each in (total, common))
    if (short := part > whole + ROUNDING).any():
        row = int(short.any(axis=1).argmax())
        group = int((part - whole)[row].argmax())
        length = np.diff(names.times, prepend=0.0)[row]
        message = (
            f"{source} would give {names.labels[group].name} a hazard rate of "
            f"{part[row, group] / length:.3%} in the period to {names.times[row]:.3g}Y, "
            f"and its curve allows at most {whole[row, group] / length:.3%}"
        )
        raise Fault("negative-hazard", message, f"lower {fields}", "model")
    return np.maximum.accumulate(np.maximum(total - common, 0.0), axis=0)


def mixed_losses(names: Marginals, mixtures: Iterable[Mixture]) -> Losses:
    """The losses of names that are independent in each state. Each time has its own mixture of states."""
    known = {row.tobytes(): each for row, each in zip(names.probabilities, mixtures, strict=True)}

    def states(row: Floats, count: int) -> Mixture:
        # The lattice is refined on trial probabilities, which have no mixture. Take the names as independent
        # there, which is the hardest case for the lattice.
        return known.get(row.tobytes(), (row[None], np.ones(1)))

    lost, recovered = names.loss_amounts, names.recovery_amounts
    return PortfolioLosses(names.probabilities, names.counts, lost, recovered, states)


def first_passage(thresholds: Floats, cumulative: Iterable[Floats], columns: Integers) -> Integers:
    """For each path and name, the period in which the hazard in its column passes its threshold."""
    periods = np.zeros(thresholds.shape, dtype=np.int32)
    for each in cumulative:
        periods += each[..., columns] <= thresholds
    return periods.astype(np.int64)


def loan_sampler(names: Marginals, periods_for: Callable[[Marginals], DrawPeriods]) -> Draw:
    """A sampler that also suits loans, whose default probabilities are flat between payments.

    A loan's probability is also flat after its last payment, but the borrower is at risk all the while. So
    defaults are drawn on smoothed probabilities. Each then counts in its payment period, or not at all if the
    loan has been repaid.
    """
    refuse_random_recovery(names)
    rises = np.diff(hazards(names), axis=0, prepend=0.0)
    rows = np.arange(len(rises))[:, None]
    at_risk = rows * (rises > 0)
    strides, last = np.maximum(np.gcd.reduce(at_risk, axis=0), 1), at_risk.max(axis=0, initial=0)
    strides[last + strides > len(rises)] = 1
    ends, smooth = last + strides, names
    if (ends < len(rises)).any() or (strides > 1).any():
        rates = np.take_along_axis(rises, np.minimum(rows // strides * strides, last), axis=0) / strides
        lengths = np.diff(names.times, prepend=0.0)
        rates = np.where(rows < ends, rates, rates * lengths[:, None] / np.maximum(lengths[last], 1e-9))
        smooth = evolve(names, probabilities=-np.expm1(-rates.cumsum(axis=0)))
    draw_periods, name_groups = periods_for(smooth), names.name_groups

    def draw(generator: np.random.Generator, paths: int) -> SimulatedDefaults:
        periods = draw_periods(generator, paths)
        path, name = np.nonzero(periods < np.minimum(ends, len(rises))[name_groups])
        group = name_groups[name]
        return SimulatedDefaults(path, group, periods[path, name] // strides[group] * strides[group])

    return draw

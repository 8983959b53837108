"""Jarrow-Yu: a name's intensity jumps permanently at each default of another."""

from __future__ import annotations

import functools
import math

import numpy as np
from attrs import evolve, frozen

from credit_dsl.base.errors import Fault
from credit_dsl.models.dependence.base import Draw, Losses, Marginals, Model
from credit_dsl.models.dependence.contagion.idiosyncratic import (
    ByName,
    DrawPeriods,
    for_each_group,
    hazards,
    idiosyncratic_hazards,
    loan_sampler,
    mixed_losses,
)
from credit_dsl.models.dependence.default_counts import CountedLosses, alike
from credit_dsl.models.dependence.random_recovery import refuse_random_recovery
from credit_dsl.models.dependence.simulated_losses import simulated_losses
from credit_dsl.models.numerics.arrays import Floats, Integers
from credit_dsl.models.numerics.quadrature import legendre_rule
from credit_dsl.models.numerics.roots import find_root

# In years. The idiosyncratic intensity is constant over a step, which is about a quarter or less.
_LONGEST_STEP = 0.27
_FITTING_ROUNDS, _FITTING_BLOCKS, _BLOCK = 4, 80, 256


def _in_steps(names: Marginals) -> tuple[Marginals, Integers]:
    """The marginals on a grid of short steps, and the rows of that grid that hold the original times."""
    starts, total = np.append(0.0, names.times), hazards(names)
    steps = np.maximum(np.ceil(np.diff(starts) / _LONGEST_STEP), 1).astype(np.int64)
    times = np.repeat(np.diff(starts) / steps, steps).cumsum()
    fine = np.repeat(np.diff(total, axis=0, prepend=0.0) / steps[:, None], steps, axis=0).cumsum(axis=0)
    return evolve(names, times=times, probabilities=-np.expm1(-fine)), steps.cumsum() - 1


def _idiosyncratic(names: Marginals, common: Floats) -> Floats:
    return idiosyncratic_hazards(names, common, "contagion", "jump")


def _uniformised(mass: Floats, rates: Floats, pieces: int) -> Floats:
    """Advance a distribution of the number of defaults through one of a step's `pieces` equal parts.

    It uses uniformisation. The number of defaults is on the last axis.
    """
    ticks, moving = rates.max() / pieces, rates / rates.max()
    term = mass * math.exp(-ticks)
    mass = term.copy()
    for tick in range(1, int(ticks + 9 * ticks**0.5) + 15):
        flow = term * moving
        term = term - flow
        term[..., 1:] += flow[..., :-1]
        term *= ticks / tick
        mass += term
    return mass


def _advanced(mass: Floats, idiosyncratic: float, jump: float) -> Floats:
    """The distribution of the number of defaults one step later.

    `idiosyncratic` and `jump` are hazards over the whole step.
    """
    defaulted: Floats = np.arange(len(mass), dtype=float)
    rates = defaulted[::-1] * (idiosyncratic + jump * defaulted)
    pieces = math.ceil(rates.max() / 200)
    # With so many pieces, it is quicker to square the transition matrix of a short one.
    if pieces > 3 + (len(mass) / 150) ** 3:
        halvings = math.ceil(math.log2(rates.max()))
        matrix = _uniformised(np.eye(len(mass)), rates, 2**halvings)
        for _ in range(halvings):
            # Products of smaller chances would be subnormal, and slow.
            matrix[matrix < 1e-150] = 0.0
            matrix = matrix @ matrix
            matrix /= matrix.sum(axis=1, keepdims=True)
        return mass @ matrix
    for _ in range(pieces):
        mass = _uniformised(mass, rates, pieces)
    return mass


def _chain(names: Marginals, jump: float) -> tuple[Floats, Floats]:
    """For identical names: the idiosyncratic cumulative hazard, and the number of defaults' distribution.

    Both have a row for each time. Each step's hazard is solved so that the names keep their survival curve.
    """
    size, total = int(names.counts.sum()), hazards(names)
    mass, idiosyncratic = np.zeros((len(total) + 1, size + 1)), np.zeros(len(total))
    mass[0, 0], alive = 1.0, np.linspace(1.0, 0.0, size + 1)

    def excess(row: int, step_jump: float, rise: float) -> float:
        return -math.log(max(float(_advanced(mass[row], rise, step_jump) @ alive), 1e-300)) - float(
            total[row, 0]
        )

    for row, length in enumerate(np.diff(names.times, prepend=0.0)):
        in_step = functools.partial(excess, row, jump * length)
        if (over := in_step(0.0)) < 0:
            idiosyncratic[row] = find_root(in_step, 0.0, 1e-9 - 2 * over, xtol=1e-15)
        else:
            # Contagion alone exceeds the curve's hazard. This raises, unless the excess is only rounding.
            _idiosyncratic(names, np.where(np.arange(len(total))[:, None] == row, over, 0.0) + total)
        mass[row + 1] = _advanced(mass[row], idiosyncratic[row], jump * length)
    return np.outer(idiosyncratic.cumsum(), np.ones(len(names.counts))), mass[1:]


def _from_primaries(names: Marginals, jumps: Floats, contagious: Integers) -> Floats:
    """The cumulative hazard due to independent primary names: -log E[exp(-jump * years since default)]."""
    from scipy.special import exprel

    sizes, which = np.unique(jumps, return_inverse=True)
    total, counts = hazards(names)[:, contagious > 0, None], names.counts[contagious > 0]
    rises, defaulted = np.diff(total, axis=0, prepend=0.0), np.zeros((len(counts), len(sizes)))
    common = np.empty((len(total), len(sizes)))
    for row, length in enumerate(np.diff(names.times, prepend=0.0)):
        rise, step_jump = rises[row], sizes * length
        fresh = (
            rise * np.exp(rise - total[row] - np.minimum(rise, step_jump)) * exprel(-np.abs(rise - step_jump))
        )
        defaulted = defaulted * np.exp(-step_jump) + fresh
        common[row] = -counts @ np.log(np.exp(-total[row]) + defaulted)
    return common[:, which] * (jumps > 0)


def _period_sampler(
    names: Marginals, idiosyncratic: Floats, jumps: Floats, contagious: Integers
) -> DrawPeriods:
    from credit_dsl.models.dependence.contagion.contagion_kernel import contagious_periods

    lengths, group = np.diff(names.times, prepend=0.0), names.name_groups
    rates = np.ascontiguousarray(
        np.diff(idiosyncratic, axis=0, prepend=0.0) / np.maximum(lengths, 1e-300)[:, None]
    )
    return lambda generator, paths: contagious_periods(
        generator.standard_exponential((paths, len(group))), rates, lengths, jumps, contagious, group
    )


def _from_each_other(names: Marginals, jumps: Floats, seed: int) -> Floats:
    """The cumulative hazard due to contagion, where every name's default counts.

    It is the integral of jump * E[the others' defaults | the name is alive]. The others' expected defaults
    are known exactly. Only the small part of them that comes with the name's own default is simulated.
    """
    p, group, rows = names.probabilities, names.name_groups, len(names.times)
    others, lengths = (p @ names.counts)[:, None] - p, np.diff(names.times, prepend=0.0)[:, None]

    def common(together: Floats) -> Floats:
        rates = jumps * np.maximum(others - together, 0.0) / np.maximum(1 - p, 1e-16)
        return np.asarray(((rates - np.diff(rates, axis=0, prepend=0.0) / 2) * lengths).cumsum(axis=0))

    found = common(p * others)
    for _ in range(_FITTING_ROUNDS):
        idiosyncratic = np.maximum(np.diff(hazards(names) - found, axis=0, prepend=0.0), 0.0).cumsum(axis=0)
        draw, generator = (
            _period_sampler(names, idiosyncratic, jumps, np.ones_like(names.counts)),
            np.random.default_rng(seed),
        )
        other_defaults, seen = np.zeros_like(p), np.zeros_like(p)
        for _ in range(_FITTING_BLOCKS):
            periods = draw(generator, _BLOCK)
            path, name = np.nonzero(periods < rows)
            when = periods[path, name]
            for row in range(rows):
                paths, groups = path[when <= row], group[name[when <= row]]
                other_defaults[row] += np.bincount(groups, np.bincount(paths)[paths] - 1, len(jumps))
                seen[row] += np.bincount(groups, minlength=len(jumps))
        found = common(p * np.where(seen > 0, other_defaults / np.maximum(seen, 1), others))
    return found


@frozen
class ContagionModel(Model):
    jump: ByName
    primary: tuple[str, ...] | None
    paths: int
    seed: int

    def _roles(self, names: Marginals) -> tuple[Floats, Integers]:
        """Each group's jump, and 1 where its defaults make others jump."""
        if self.primary is None:
            return for_each_group(self.jump, names, "jump"), np.ones_like(names.counts)
        for key in self.primary:
            if not any(key in label for label in names.labels):
                message = f'primary has "{key}", which is no name, sector or rating of the portfolio'
                raise Fault("unknown-entry", message, f'write one such as "{names.labels[0].name}"', "model")
        contagious = np.array(
            [any(key in label for key in self.primary) for label in names.labels], dtype=np.int64
        )
        jumps, secondary = np.zeros(len(contagious)), np.flatnonzero(contagious == 0)
        jumps[secondary] = for_each_group(self.jump, names.only(secondary), "jump")
        return jumps, contagious

    def given_factors(self, names: Marginals) -> tuple[Floats, Floats] | None:
        """There are states only with no jumps, or with one primary name, whose default time is the state."""
        refuse_random_recovery(names)
        jumps, contagious = self._roles(names)
        if not jumps.any():
            return names.probabilities[None], np.ones(1)
        if self.primary is None or names.counts @ contagious > 1:
            return None
        fine, rows = _in_steps(names)
        idiosyncratic = _idiosyncratic(fine, _from_primaries(fine, jumps, contagious))[rows]
        nodes, weights = legendre_rule(6)
        p, before_end = fine.probabilities[:, contagious.argmax()], (1 - nodes) / 2
        density = weights * np.exp(
            np.outer(np.diff(hazards(fine)[:, contagious.argmax()], prepend=0.0), before_end)
        )
        chances = density / density.sum(axis=1, keepdims=True) * np.diff(p, prepend=0.0)[:, None]
        when = fine.times[:, None] - np.outer(np.diff(fine.times, prepend=0.0), before_end)
        since = np.maximum(names.times - np.append(when, np.inf)[:, None], 0.0)[:, :, None]
        return np.where(contagious, since > 0, -np.expm1(-idiosyncratic - since * jumps)), np.append(
            chances, 1 - chances.sum().clip(max=1)
        )

    def losses(self, names: Marginals) -> Losses:
        if not len(names.times):
            return CountedLosses(names, np.zeros((0, 1)))
        if states := self.given_factors(names):
            return mixed_losses(
                names, ((np.ascontiguousarray(each), states[1]) for each in states[0].swapaxes(0, 1))
            )
        jumps, _ = self._roles(names)
        if self.primary is None and alike(jumps, names.probabilities, names.weights, names.recoveries):
            fine, rows = _in_steps(names)
            return CountedLosses(names, _chain(fine, jumps[0])[1][rows])
        return simulated_losses(self, names, self.paths, self.seed)

    def _periods(self, names: Marginals) -> DrawPeriods:
        (jumps, contagious), (fine, rows) = self._roles(names), _in_steps(names)
        if self.primary is not None or not jumps.any():
            idiosyncratic = _idiosyncratic(fine, _from_primaries(fine, jumps, contagious))
        elif alike(jumps, names.probabilities):
            idiosyncratic = _chain(fine, jumps[0])[0]
        else:
            idiosyncratic = _idiosyncratic(fine, _from_each_other(fine, jumps, self.seed))
        draw, period = (
            _period_sampler(fine, idiosyncratic, jumps, contagious),
            np.searchsorted(rows, np.arange(len(idiosyncratic) + 1)),
        )
        return lambda generator, paths: period[draw(generator, paths)]

    def sampler(self, names: Marginals) -> Draw:
        return loan_sampler(names, self._periods)

"""When the nth name of a basket defaults, and what that name loses."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from attrs import evolve

from credit_dsl.models.dependence.base import Marginals, Model, SimulatedDefaults
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.models.tranches.writedowns import PathSampler, Writedowns, marginal_covariance

_STEPS_A_YEAR = 128
# Where names default in a fixed order there is no integral over the factor, so finer steps are cheap.
_ORDERED_STEPS = 512
_GAUSS_POINTS = 0.5 + np.array([-0.5, 0.5]) / math.sqrt(3)

NamesAt = Callable[[Floats], Marginals]


def nth_default(names_at: NamesAt, ends: Floats, model: Model, nth: int, sampling: PathSampler) -> Writedowns:
    names = names_at(ends)
    if np.ptp(names.recoveries) == 0:
        return _by_count(names, model, nth)
    grids = [_steps(start, end) for start, end in zip([0.0, *ends[:-1]], ends, strict=True)]
    return _by_factors(names_at, grids, model, nth) or _by_paths(names_at, grids, model, nth, sampling)


def _steps(start: float, end: float) -> Floats:
    """The times within one period, both ends included.

    Which name defaults first depends on ratios of times, so the steps shrink towards today.
    """
    if start == 0:
        return np.append(0.0, end * np.geomspace(1e-3, 1, 128))
    return np.linspace(start, end, math.ceil((end - start) * _STEPS_A_YEAR - 1e-9) + 1)


def _by_count(names: Marginals, model: Model, nth: int) -> Writedowns:
    """Where all names have one recovery, only the number of defaults matters.

    That number is the loss on the same portfolio with nothing recovered.
    """
    none, count = np.zeros(len(names.counts)), int(names.counts.sum())
    losses = model.losses(evolve(names, recoveries=none, deviations=none))
    triggered, loss = losses.loss.tranche_loss((nth - 1) / count, nth / count), 1 - names.recoveries[0]
    found = Writedowns.exact(loss * triggered, 1 - triggered)
    if paths := getattr(losses, "paths", 0):
        scale = np.repeat([loss, 1.0], len(triggered))
        covariance = marginal_covariance(triggered * (1 - triggered), 0 * triggered, paths)
        return evolve(found, covariance=covariance * np.outer(scale, scale))
    return found


def _with_name(counts: Floats, probability: Floats) -> Floats:
    """Add one name to a distribution of the number of defaults, which is on the first axis and truncated."""
    more = counts * (1 - probability)
    more[1:] += counts[:-1] * probability
    return more


def _in_states(conditional: Floats, names: Marginals, nth: int) -> tuple[Floats, Floats]:
    """For each state: the probability of a trigger by each time, and the expected loss in each step.

    Name i is the nth to default at the rate dp(i) * P(exactly nth - 1 others have defaulted). Each step's
    exact probability of a trigger is shared among the names in proportion to those rates, so names that
    default at the same moment get equal shares.
    """
    rises = np.maximum(np.diff(conditional, axis=1), 0.0)
    fewer, others = np.zeros((nth, *conditional.shape[:2])), np.zeros((nth, 2, *rises.shape[:2]))
    rate, loss_rate = others.copy(), others.copy()
    fewer[0] = others[0] = 1.0
    for group in names.name_groups:
        rise = rises[..., group]
        within = conditional[:, :-1, group] + _GAUSS_POINTS[:, None, None] * rise
        rate = _with_name(rate, within) + others * rise
        loss_rate = _with_name(loss_rate, within) + others * rise * (1 - names.recoveries[group])
        others, fewer = _with_name(others, within), _with_name(fewer, conditional[..., group])
    triggered, total = 1 - fewer.sum(axis=0), rate[-1].sum(axis=0)
    loss = np.divide(loss_rate[-1].sum(axis=0), total, out=np.zeros_like(total), where=total > 0)
    return triggered, loss * np.diff(triggered, axis=1)


def _in_order(names: Marginals, nth: int) -> float:
    """The expected loss between the first and last times, where the riskier name always defaults first."""
    probabilities = np.repeat(names.probabilities, names.counts, axis=1)
    middle = (probabilities[1:] + probabilities[:-1]) / 2
    is_nth = np.isclose(middle, np.sort(middle)[:, [-nth]], rtol=1e-12, atol=0)
    loss = is_nth @ np.repeat(1 - names.recoveries, names.counts) / is_nth.sum(axis=1)
    return float(loss @ np.diff(np.sort(probabilities)[:, -nth]))


def _by_factors(names_at: NamesAt, grids: list[Floats], model: Model, nth: int) -> Writedowns | None:
    lost, triggered = [], []
    for times in grids:
        names = names_at(times[times > 0])
        if (states := model.given_factors(names)) is None:
            return None
        conditional, weights = states
        if times[0] == 0:
            conditional = np.pad(conditional, ((0, 0), (1, 0), (0, 0)))
        by_time, losses = _in_states(conditional, names, nth)
        triggered.append(weights @ by_time[:, -1])
        nth_riskiest = np.sort(np.repeat(names.probabilities[-1], names.counts))[-nth]
        if np.isin(conditional, (0.0, 1.0)).all() and math.isclose(triggered[-1], nth_riskiest):
            lost.append(_in_order(names_at(np.linspace(times[0], times[-1], _ORDERED_STEPS)), nth))
        else:
            lost.append(weights @ losses.sum(axis=1))
    return Writedowns.exact(np.cumsum(lost), 1 - np.array(triggered))


def _by_paths(
    names_at: NamesAt, grids: list[Floats], model: Model, nth: int, sampling: PathSampler
) -> Writedowns:
    # Every fourth step is enough beside the error of sampling.
    grids = [np.append(times[:-1:4], times[-1]) for times in grids]
    names = names_at(np.concatenate([times[1:] for times in grids]))
    last_steps, never = np.cumsum([len(times) - 1 for times in grids]) - 1, len(names.times)

    def payoff(defaults: SimulatedDefaults, paths: int) -> tuple[Floats, Floats]:
        order = np.lexsort((defaults.period, defaults.path))
        path, group, step = (each[order] for each in defaults)
        is_nth = np.arange(len(path)) - np.searchsorted(path, path) == nth - 1
        trigger = np.full(paths, never)
        trigger[path[is_nth]] = step[is_nth]
        tied = step == trigger[path]
        total = np.bincount(path[tied], 1 - names.recoveries[group[tied]], paths)
        loss = total / np.maximum(np.bincount(path[tied], minlength=paths), 1)
        triggered = trigger[:, None] <= last_steps
        return loss[:, None] * triggered, 1.0 - triggered

    lost, outstanding, covariance = sampling.mean(model, names, payoff)
    return evolve(Writedowns.exact(lost, outstanding), covariance=covariance)
